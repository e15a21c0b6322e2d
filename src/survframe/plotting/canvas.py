"""Axes that remember what survframe drew on them, so that overlays continue it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from survframe.plotting.lettering import wrapped
from survframe.plotting.options import Scale
from survframe.plotting.reported import Comparison
from survframe.plotting.risk_table import RiskTable
from survframe.plotting.style import LITERAL, LONGEST_NAME
from survframe.plotting.units import without_unit

# A longer legend stands beside the axes.
LEGEND_INSIDE = 6
Direction = Literal["x", "y"]


class Drawn(NamedTuple):
    """An earlier plot: what it asked for, and the name of the scale that its values are on."""

    scale: Scale
    values: str


class Canvas(Artist):
    """A member of its axes that is drawn before the others, and brings them up to date.

    matplotlib announces no change of ticks or scales, and a pickled figure loses its callbacks.
    """

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.set(zorder=-np.inf, clip_on=False)
        self.ax = ax
        self.colors_used = 0
        # How far right of their values, in points, the last points with bars were drawn.
        self.last_shift: float | None = None
        self.entries: list[tuple[Artist, str]] = []
        self.table = RiskTable(ax)
        self.drawn: list[Drawn] = []
        # The lines of text above the axes, and the artist that shows them.
        self.notes: list[Comparison] = []
        self.note_text: Text | None = None
        # The top of the y axis that each plot here asked for.
        self.ceilings: set[float | None] = set()
        self._quantities: dict[Direction, list[str]] = {"x": [], "y": []}
        self._categories: dict[Direction, list[str]] = {"x": [], "y": []}
        self._followers: list[Callable[[Axes], None]] = []
        self._view: object = None
        ax.add_artist(self)
        ax.callbacks.connect("xlim_changed", self.table.update)

    @classmethod
    def of(cls, ax: Axes) -> "Canvas":
        return next((child for child in ax.artists if isinstance(child, cls)), None) or cls(ax)

    def follow(self, follower: Callable[[Axes], None]) -> None:
        self._followers.append(follower)
        self._view = None

    def update_view(self) -> None:
        ax = self.ax
        limits = ax.get_xlim(), ax.get_ylim(), tuple(ax.bbox.size)
        view = limits, ax.xaxis.get_transform(), ax.yaxis.get_transform()
        if view != self._view:
            self._view = view
            for follower in self._followers:
                follower(ax)

    def draw(self, renderer: RendererBase) -> None:
        self.update_view()
        # The axes listed their members before these were made.
        for text in self.table.update():
            text.draw(renderer)

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox | None:
        """The room of the table and the notes, which a layout asks for before they are drawn."""
        self.table.update()
        boxes = [text.get_window_extent(renderer) for text in self.table.texts]
        if self.note_text is not None:
            # Only its height counts, since it is broken to whatever width the axes get.
            top = self.note_text.get_window_extent(renderer).y1
            boxes.append(Bbox.from_extents(*self.ax.bbox.p0, self.ax.bbox.x0, top))
        return Bbox.union(boxes).padded(self.ax.figure.dpi / 20) if boxes else None

    def label(self, direction: Direction, quantity: str) -> None:
        """Name all that the axis shows, unless the user has renamed it since the last plot."""
        axis = self.ax.xaxis if direction == "x" else self.ax.yaxis
        quantities, separator = self._quantities[direction], "; " if direction == "x" else ";\n"
        is_ours = not quantities or axis.get_label_text() == separator.join(quantities)
        bare = without_unit(quantity)
        alike = [place for place, held in enumerate(quantities) if without_unit(held) == bare]
        if alike and bare in (quantity, quantities[alike[0]]):
            # A unit is named only if every plot here is known to have it.
            quantities[alike[0]] = bare
        elif quantity not in quantities:
            quantities.append(quantity)
        if is_ours:
            axis.set_label_text(separator.join(quantities), **LITERAL)

    def shows(self, direction: Direction, quantity: str) -> bool:
        return quantity in map(without_unit, self._quantities[direction])

    def use_layout(self) -> None:
        """For text outside the axes, in a figure that has no layout of its own."""
        figure: Any = self.ax.figure
        # A colour bar was placed for the layout that the figure had, which must then stay.
        has_bar = any(ax.get_label() == "<colorbar>" for ax in figure.axes)
        if figure.get_layout_engine() is None and not has_bar:
            with suppress(AttributeError):
                figure.set_layout_engine("constrained")

    def categories(self, direction: Direction, names: Iterable[str]) -> list[str]:
        """The names at 0, 1, 2 on an axis: those that it or a shared one has, then the new ones."""
        shared = self.ax.get_shared_x_axes() if direction == "x" else self.ax.get_shared_y_axes()
        canvases = [Canvas.of(ax) for ax in shared.get_siblings(self.ax)]
        earlier = max((canvas._categories[direction] for canvas in canvases), key=len)
        self._categories[direction] = list(dict.fromkeys([*earlier, *names]))
        return self._categories[direction]

    def name(self, artist: Artist, label: str) -> None:
        if label:
            # Escaped, so that a legend which the user makes later shows it as typed too.
            artist.set_label(label.replace("$", r"\$"))
            self.entries.append((artist, label))

    def legend(
        self,
        title: str | None,
        beside: bool | None = None,
        entries: list[tuple[Artist, str]] | None = None,
    ) -> None:
        """`entries` stand in for those of these axes. By default a long legend goes beside."""
        named = self.entries if entries is None else entries
        ours = [artist for artist, _ in self.entries]
        theirs = [
            entry
            for entry in zip(*self.ax.get_legend_handles_labels(), strict=True)
            if entry[0] not in ours
        ]
        if not named:
            return
        entries = theirs + named
        has_rug = any(ticks.get_gid() == "rug" for ticks in self.ax.collections)
        place: dict[str, Any] = {
            "loc": "best",
            "bbox_to_anchor": (0, 0.05, 1, 0.95) if has_rug else None,
        }
        if len(entries) > LEGEND_INSIDE if beside is None else beside:
            place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        # matplotlib would skip a label that begins with an underscore, so they are set afterwards.
        handles, blanks = [entry[0] for entry in entries], ["-"] * len(entries)
        legend = self.ax.legend(handles, blanks, title=title, frameon=False, **place)
        legend.get_title().set(**LITERAL)
        for position, (text, (_, label)) in enumerate(
            zip(legend.get_texts(), entries, strict=True)
        ):
            text.set(
                **(
                    {"text": wrapped(label, LONGEST_NAME), **LITERAL}
                    if position >= len(theirs)
                    else {"text": label}
                )
            )
