"""The room that text takes, in points, whatever the resolution at which it is drawn."""

import functools
import textwrap
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.gridspec import GridSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox, ScaledTranslation, Transform

# Letters that are fitted to pixels may be this much wider than their outlines.
_HINTING = 1.08
# In points, between text and the edge of its slot.
_EDGE = 10


def text_width(text: str, size: float | str, is_bold: bool = False) -> float:
    font = FontProperties(size=size, weight="bold" if is_bold else "normal")
    return max(_line_width(line, font) for line in text.split("\n"))


@functools.lru_cache(maxsize=4096)
def _line_width(line: str, font: FontProperties) -> float:
    return _HINTING * float(text_to_path.get_text_width_height_descent(line, font, False)[0])


def wrapped(text: str, letters: int) -> str:
    return text if len(text) <= letters else textwrap.fill(text, letters, break_on_hyphens=False)


def wrapped_to(text: str, points: float, size: float | str) -> str:
    """Each line of the text, broken until it is no wider than that."""
    lines = []
    for line in text.split("\n"):
        broken, letters = line, len(line)
        while letters > 8 and (width := text_width(broken, size)) > points:
            letters = max(min(letters - 1, int(letters * points / width) + 1), 8)
            broken = wrapped(line, letters)
        lines.append(broken)
    return "\n".join(lines)


def shifted(ax: Axes, transform: Transform, right: float, up: float = 0) -> Transform:
    return transform + ScaledTranslation(right / 72, up / 72, ax.figure.dpi_scale_trans)


def to_points(ax: Axes) -> float:
    return 72 / float(ax.figure.dpi)


def slot(ax: Axes) -> Bbox:
    """The part of the figure, in pixels, that these axes and their text can take from no other."""
    figure: Any = ax.figure
    spec: Any = ax.get_subplotspec()
    if spec is None:
        return Bbox(figure.bbox.get_points())
    grid = spec.get_gridspec()
    if grid is not spec.get_topmost_subplotspec().get_gridspec():
        return Bbox(spec.get_position(figure).transformed(figure.transSubfigure).get_points())
    _, tops, _, rights = grid.get_grid_positions(figure)
    rows, columns = spec.rowspan, spec.colspan
    # A gap belongs to the axes right of it and above it, whose tick labels stand there.
    left = 0 if spec.is_first_col() else rights[columns[0] - 1]
    right = 1 if spec.is_last_col() else rights[columns[-1]]
    bottom = 0 if spec.is_last_row() else tops[rows[-1] + 1]
    return Bbox([[left, bottom], [right, 1]]).transformed(figure.transSubfigure)


def make_room(ax: Axes) -> None:
    """For the text beside a user's axes, if no layout will make it."""
    figure: Any = ax.figure
    has_layout = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine | TightLayoutEngine)
    if not (has_layout or ax.get_axes_locator() is not None or _widen_margins(ax)):
        _shrink(ax)


def _widen_margins(ax: Axes) -> bool:
    """As a tight layout would, so that a later one agrees. False if the figure allows none."""
    figure: Any = ax.figure
    spec: Any = ax.get_subplotspec()
    if spec is None or figure is not figure.figure:
        return False
    grid = spec.get_gridspec()
    if not isinstance(grid, GridSpec) or grid.locally_modified_subplot_params():
        return False
    before = dict(vars(figure.subplotpars))
    with warnings.catch_warnings(record=True) as failures:
        warnings.simplefilter("always")
        TightLayoutEngine(pad=1.2, w_pad=2.5).execute(figure)
    # No margin gets narrower, since the user may yet write in it.
    wider = dict.fromkeys(["left", "bottom", "wspace", "hspace"], max) | {"right": min, "top": min}
    after = before if failures else vars(figure.subplotpars)
    figure.subplots_adjust(**{side: of(before[side], after[side]) for side, of in wider.items()})
    return not failures


def _shrink(ax: Axes) -> None:
    figure: Any = ax.figure
    box, room = ax.bbox.frozen(), slot(ax).padded(-_EDGE / to_points(ax))
    whole = ax.get_tightbbox(for_layout_only=True) or box
    left, right = box.x0 + max(room.x0 - whole.x0, 0), box.x1 - max(whole.x1 - room.x1, 0)
    bottom = box.y0 + max(room.y0 - whole.y0, 0)
    if left < right and bottom < box.y1:
        was_in_layout = ax.get_in_layout()
        smaller = Bbox([[left, bottom], [right, box.y1]])
        ax.set_position(smaller.transformed(figure.transSubfigure.inverted()))
        # Setting a position takes the axes out of any layout that the user asks for later.
        ax.set_in_layout(was_in_layout)
