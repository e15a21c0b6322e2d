"""Axes that remember what survframe drew on them, so that overlays continue it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text

from survframe.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too faint.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dashed", "dotted", "dashdot")
# Users' text is never mathematics or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# A longer legend stands beside the axes.
_LEGEND_INSIDE = 6


@dataclass(frozen=True)
class Style:
    color: Any
    linestyle: str = "solid"
    alpha: float = 1.0
    linewidth: float = 1.6

    @classmethod
    def numbered(cls, number: int) -> "Style":
        rounds, place = divmod(number, len(PALETTE))
        return cls(PALETTE[place], DASHES[rounds % len(DASHES)])


class RiskRow(NamedTuple):
    label: str
    color: Any
    counts: Callable[[Floats], Floats]


class Canvas(Artist):
    """An invisible member of its axes, which holds the legend's entries and the at-risk table."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.set_visible(False)
        self.ax = ax
        self.colors_used = 0
        self.entries: list[tuple[Artist, str]] = []
        self.risk_rows: list[RiskRow] = []
        self._table: list[Text] = []
        ax.add_artist(self)
        ax.callbacks.connect("xlim_changed", self.draw_risk_table)

    @classmethod
    def of(cls, ax: Axes) -> "Canvas":
        return next((child for child in ax.artists if isinstance(child, cls)), None) or cls(ax)

    def name(self, artist: Artist, label: str) -> None:
        if label:
            # Escaped, so that a legend which the user makes later shows it as typed too.
            artist.set_label(label.replace("$", r"\$"))
            self.entries.append((artist, label))

    def legend(self, title: str | None, beside: bool = False) -> None:
        ours = [artist for artist, _ in self.entries]
        theirs = [
            entry
            for entry in zip(*self.ax.get_legend_handles_labels(), strict=True)
            if entry[0] not in ours
        ]
        if not ours:
            return
        entries = theirs + self.entries
        place: dict[str, Any] = {"loc": "best"}
        if beside or len(entries) > _LEGEND_INSIDE:
            place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        # matplotlib would skip a label that begins with an underscore, so they are set afterwards.
        handles, blanks = [entry[0] for entry in entries], ["-"] * len(entries)
        legend = self.ax.legend(handles, blanks, title=title, frameon=False, **place)
        legend.get_title().set(**LITERAL)
        for position, (text, (_, label)) in enumerate(
            zip(legend.get_texts(), entries, strict=True)
        ):
            text.set(text=label, **(LITERAL if position >= len(theirs) else {}))

    def draw_risk_table(self, _: object = None) -> None:
        """Counts under the ticks. They hang from the axes, so any layout keeps them aligned."""
        for text in self._table:
            text.remove()
        self._table = []
        if not self.risk_rows:
            return
        low, high = sorted(self.ax.get_xlim())
        ticks = np.array([tick for tick in self.ax.get_xticks() if low <= tick <= high])
        size = 0.9 * mpl.rcParams["font.size"]
        top, pitch = -4.3 * size, 1.4 * size

        def write(text: str, at: float | None, shift: float, line: int, **style: Any) -> None:
            coordinates: Any = "axes fraction" if at is None else ("data", "axes fraction")
            self._table.append(
                self.ax.annotate(
                    text,
                    (at or 0, 0),
                    (shift, top - line * pitch),
                    xycoords=coordinates,
                    textcoords="offset points",
                    annotation_clip=False,
                    fontsize=size,
                    va="top",
                    **style,
                    **LITERAL,
                )
            )

        cells = [[_count(value) for value in row.counts(ticks)] for row in self.risk_rows]
        # The labels end left of the first count, which is centred on the axes' edge.
        overhang = 0.33 * size * max((len(row[0]) for row in cells if row), default=0)
        write("Number at risk", None, -overhang, 0, ha="left", fontweight="bold")
        for line, (row, counts) in enumerate(zip(self.risk_rows, cells, strict=True), start=1):
            if row.label:
                write(row.label, None, -overhang - size, line, ha="right", color=row.color)
            for tick, count in zip(ticks, counts, strict=True):
                write(count, tick, 0, line, ha="center")


def _count(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if value >= 100 or abs(value - round(value)) < 1e-6 else f"{value:.1f}"
