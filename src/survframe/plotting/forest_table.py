"""The labels and columns on either side of a forest.

A line of the table is one unit of the y axis, and the header lies above the first. The texts hang
from the axes' edges by fixed distances, so any layout keeps them aligned.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from survframe.plotting.forest_marks import Marks
from survframe.plotting.forest_rows import Column, Entry, Forest, Place, Row, arrange
from survframe.plotting.lettering import shifted, text_width, to_points, wrapped
from survframe.plotting.style import LITERAL

COLUMNS: tuple[Column, ...] = get_args(Column)
_LEFT: tuple[Column, ...] = ("n", "n_event", "arm", "reference")
# The counts of each arm show only when they are asked for.
USUAL_COLUMNS = [column for column in COLUMNS if column not in ("arm", "reference")]
_INTERACTION: Column = "interaction_p_value"
LONGEST_LABEL = 38
# In font sizes.
PITCH, _GAP, _INDENT = 1.75, 1.3, 1.1
# In lines of the table: what a further line of a label adds, and a further series in a row.
_WRAP, _FURTHER = 0.72, 0.85

Widths = dict[Column | None, float]


class Cell(NamedTuple):
    """The labels are in the column None."""

    column: Column | None
    y: float
    text: str
    is_bold: bool = False
    is_indented: bool = False
    color: Any = None


class ForestTable(Artist):
    """All the forests on its axes. It draws the rules and stripes, and the axes draw the texts."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.set(zorder=0, clip_on=False, in_layout=False)
        self.ax = ax
        self.layers: list[tuple[Forest, list[Marks]]] = []
        self.guides: list[Line2D] = []
        # The columns to show if the forests have them, and whether the user named those.
        self.columns: Sequence[Column] = USUAL_COLUMNS
        self.is_chosen = False
        # The tables of a figure that was made for them, which is resized to hold them.
        self.panels: list[ForestTable] = []
        self.size, self.letters = 0.9 * mpl.rcParams["font.size"], LONGEST_LABEL
        self.n_lines = self.left = self.right = 0.0
        self._cells: list[Cell] = []
        self._labels: list[Cell] = []
        self._stripes: list[tuple[float, float]] = []
        self._texts: list[Text] = []
        ax.add_artist(self)

    @classmethod
    def on(cls, ax: Axes) -> "ForestTable | None":
        return next((child for child in ax.artists if isinstance(child, cls)), None)

    @property
    def sharing_rows(self) -> list["ForestTable"]:
        siblings = self.ax.get_shared_y_axes().get_siblings(self.ax)
        tables = (self.on(ax) for ax in self.ax.figure.axes if ax in siblings)
        return [table for table in tables if table is not None] or [self]

    def lay_out(self) -> None:
        """Give each entry and text its height, among the rows of all axes that share this y."""
        tables = self.sharing_rows
        depths: dict[Place, int] = {}
        for table in tables:
            for place, count in Counter(place for place, *_ in table._entries()).items():
                depths[place] = max(depths.get(place, 0), count)
        terms = {p for table in tables for p, forest, *_ in table._entries() if forest.has_terms}
        rows = arrange(depths, terms)
        for table in tables:
            tests = table._interactions() if _INTERACTION in table.columns else {}
            rows = [
                row._replace(depth=max(row.depth, len(tests.get(row.text, ()))))
                if row.place[1] is None
                else row
                for row in rows
            ]
        middles = self._place_rows(rows)
        self._cells, taken = [], Counter[Place]()
        for place, _, marks, at in self._entries():
            marks.y[at] = middles[place] + _FURTHER * (taken[place] - (depths[place] - 1) / 2)
            taken[place] += 1
            self._add_cells(marks.entries[at], marks.y[at])
        for heading, found in self._interactions().items():
            for at, (text, color) in enumerate(found):
                y = middles[heading, None] + _FURTHER * (at - (len(found) - 1) / 2)
                self._cells.append(Cell(_INTERACTION, y, text, color=color))
        n_header = max(text.count("\n") for t in tables for text in t._headers().values())
        top = -1.6 - _WRAP * n_header
        self._cells += [
            Cell(column, -1.05 - _WRAP * text.count("\n") / 2, text, is_bold=True)
            for column, text in self._headers().items()
        ]
        bottom = self._stripes[-1][1]
        self.n_lines = bottom - top
        self.ax.set_ylim(bottom, top)
        for guide in self.guides:
            guide.set_ydata([0, (bottom + 0.5) / self.n_lines])

    def widths(self) -> Widths:
        """Of the labels, if they show, and of each column that has something to show."""
        widths: Widths = {}
        has_labels = self.ax.yaxis.get_major_ticks(1)[0].label1.get_visible()
        for cell in (*self._labels, *self._cells):
            if cell.column in self.columns or (cell.column is None and has_labels):
                width = text_width(cell.text, self.size, cell.is_bold)
                width += self.size * (_GAP + _INDENT * cell.is_indented)
                widths[cell.column] = max(widths.get(cell.column, 0.0), width)
        return widths

    def write(self, widths: Widths) -> None:
        """`widths` may be those of several panels, so that their columns line up."""
        ax, gap = self.ax, _GAP * self.size
        self.left = sum(widths.get(column, 0.0) for column in (None, *_LEFT))
        self.right = sum(widths.values()) - self.left
        # Each column's edge of the axes, its distance from that, and its alignment.
        anchors: dict[Column | None, tuple[int, float, str]] = {None: (0, -self.left, "left")}
        reached = widths.get(None, 0.0) - self.left
        for column in COLUMNS:
            reached += widths.get(column, 0.0)
            if column in _LEFT:
                anchors[column] = 0, reached - gap, "right"
            elif column == "estimate":
                anchors[column] = 1, gap, "left"
            else:
                anchors[column] = 1, reached, "right"
        for text in self._texts:
            if text in ax.texts:
                text.remove()
        shown = self.widths()
        self._texts = [self._text(c, *anchors[c.column]) for c in self._cells if c.column in shown]
        if "estimate" not in shown:
            self._texts += self._explain_gaps()
        ax.tick_params(axis="y", length=0, pad=self.left)
        labels = self._labels
        ticks = ax.set_yticks([cell.y for cell in labels], [cell.text for cell in labels])
        for tick, cell in zip(ticks, labels, strict=True):
            shift = _INDENT * self.size * cell.is_indented - self.left
            place = shifted(ax, ax.get_yaxis_transform(), shift)
            tick.label1.set(transform=place, ha="left", **self._look(cell))
        ax.yaxis.grid(False)
        ax.spines[["left", "top", "right"]].set_visible(False)

    def draw(self, renderer: RendererBase) -> None:
        if not self.get_visible() or not self._stripes:
            return
        ax, pixels = self.ax, 1 / to_points(self.ax)
        left = ax.bbox.x0 - (self.left + 2) * pixels
        right = ax.bbox.x1 + (self.right + 2) * pixels

        def height(y: float) -> float:
            return float(ax.get_yaxis_transform().transform((0, y))[1])

        for top, bottom in self._stripes[1::2]:
            corner, size = (left, height(top)), (right - left, height(bottom) - height(top))
            Rectangle(corner, *size, color="0.5", alpha=0.09, linewidth=0).draw(renderer)
        Line2D([left, right], [height(-0.5)] * 2, color="0.3", linewidth=0.8).draw(renderer)

    def _entries(self) -> Iterator[tuple[Place, Forest, Marks, int]]:
        is_mixed = self._common() is None
        for forest, series in self.layers:
            for marks in series:
                for at, entry in enumerate(marks.entries):
                    words = [entry.label, forest.common * is_mixed]
                    yield (entry.heading, ", ".join(filter(None, words))), forest, marks, at

    def _common(self) -> str | None:
        """The words that hold for every row; None if they differ from one forest to the next."""
        each = {forest.common for table in self.sharing_rows for forest, _ in table.layers}
        return each.pop() if len(each) == 1 else None

    def _place_rows(self, rows: list[Row]) -> dict[Any, float]:
        middles, self._labels, self._stripes, y = {}, [], [], -0.5
        overall = {p for p, _, marks, at in self._entries() if marks.entries[at].role == "overall"}
        is_shallow = max(row.depth for row in rows) == 1
        for row in rows:
            text = wrapped(row.text, self.letters)
            height = 1 + max(_WRAP * text.count("\n"), _FURTHER * (row.depth - 1))
            middles[row.place] = y + height / 2
            is_bold = row.place[1] is None or row.place in overall
            self._labels.append(Cell(None, y + height / 2, text, is_bold, row.is_indented))
            # A heading shares its stripe with all its levels, or if they are deep with the first.
            is_joined = row.is_indented and (is_shallow or self._labels[-2].is_bold)
            self._stripes.append((self._stripes.pop()[0] if is_joined else y, y + height))
            y += height
        return middles

    def _add_cells(self, entry: Entry, y: float) -> None:
        is_bold = entry.role == "overall"
        cells = (Cell(column, y, text, is_bold) for column, text in entry.cells.items())
        self._cells += [cell for cell in cells if cell.column != _INTERACTION]

    def _interactions(self) -> dict[str, list[tuple[str, Any]]]:
        """The tests beside each heading: one for each series, in its colour if several."""
        tests: dict[str, dict[tuple[Marks, str], None]] = {}
        for (heading, _), _, marks, at in self._entries():
            if heading and (text := marks.entries[at].cells.get(_INTERACTION)):
                tests.setdefault(heading, {})[marks, text] = None
        is_alone = sum(len(series) for _, series in self.layers) == 1
        return {
            heading: [(text, None if is_alone else marks.color) for marks, text in found]
            for heading, found in tests.items()
        }

    def _headers(self) -> dict[Column | None, str]:
        forests = [forest for forest, _ in self.layers]
        stub = ", ".join(dict.fromkeys(forest.stub for forest in forests if forest.stub))
        common = self._common()
        stub = f"{stub} ({common})" if stub and common else stub or common or ""
        headers: dict[Column | None, str] = {None: wrapped(stub, self.letters)}
        for column in COLUMNS:
            texts = list(dict.fromkeys(f.headers[column] for f in forests if column in f.headers))
            if texts and column in self.columns:
                headers[column] = "\nor ".join(texts)
        return headers

    def _explain_gaps(self) -> list[Text]:
        """With no column to say so, a line that is empty says why."""
        return [
            self._text(Cell(None, marks.y[at], entry.cells.get("estimate", "")), 0.5, 0, "center")
            for _, _, marks, at in self._entries()
            if np.isnan([(entry := marks.entries[at]).value, entry.low]).all()
        ]

    def _text(self, cell: Cell, edge: float, shift: float, alignment: str) -> Text:
        place = shifted(self.ax, self.ax.get_yaxis_transform(), shift)
        look: dict[str, Any] = self._look(cell) | {
            "ha": alignment,
            "gid": cell.column,
            "clip_on": False,
        }
        return self.ax.text(edge, cell.y, cell.text, transform=place, color=cell.color, **look)

    def _look(self, cell: Cell) -> dict[str, Any]:
        weight = "bold" if cell.is_bold else "normal"
        return {"fontsize": self.size, "fontweight": weight, "va": "center"} | LITERAL
