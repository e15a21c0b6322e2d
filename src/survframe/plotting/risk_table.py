"""Numbers at risk, and of events so far, under whichever ticks the axes have."""

from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from survframe.arrays import Floats
from survframe.plotting.lettering import to_points, wrapped
from survframe.plotting.options import Count
from survframe.plotting.style import LITERAL, LONGEST_NAME

# The width of a digit, the height of a line, and the depth of the ticks, all in font sizes.
_DIGIT, _LINE, _TICKS = 0.66, 1.4, 5.1
# In lines: between two blocks, and from one line of a long name to the next.
BLOCK_GAP, _WITHIN_NAME = 0.3, 0.9
_HEADINGS: dict[Count, str] = {
    "at_risk": "number at risk",
    "events": "cumulative events",
    "competing": "cumulative competing events",
    "censored": "cumulative censored",
}


class RiskRow(NamedTuple):
    block: Count
    label: str
    color: Any
    most: float
    counts: Callable[[Floats], Floats]
    is_weighted: bool
    # Whether a row that ends may be a subject's stretch, which the next row continues.
    has_stretches: bool


class RiskTable:
    """Its texts hang from the axes, so any layout keeps them aligned."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.rows: list[RiskRow] = []
        self._size = 0.9 * mpl.rcParams["font.size"]
        self.texts: list[Text] = []
        self._shown: object = None

    @property
    def blocks(self) -> tuple[Count, ...]:
        return tuple(dict.fromkeys(row.block for row in self.rows))

    def update(self, _: object = None) -> list[Text]:
        """Rewrite the table if its rows or the ticks have changed, and return the new texts."""
        if not self.rows:
            return []
        width = _DIGIT * self._size * max(len(_count(row.most)) for row in self.rows)
        ticks, line = self._ticks(width), float(self.ax.get_xlabel().count("\n"))
        if self._shown == (len(self.rows), ticks, line):
            return []
        self._shown = len(self.rows), ticks, line
        for text in self.texts:
            # Axes that are being drawn have already listed it.
            text.set_visible(False)
            if text in self.ax.texts:
                text.remove()
        self.texts = []
        for block in self.blocks:
            rows = [row for row in self.rows if row.block == block]
            line = self._write_block(rows, ticks, width, line) + BLOCK_GAP
        return self.texts

    def _write_block(
        self, rows: list[RiskRow], ticks: list[float], width: float, top: float
    ) -> float:
        """Returns the first line below it."""
        block, all_weighted = rows[0].block, all(row.is_weighted for row in rows)
        heading = ("weighted " * all_weighted + _HEADINGS[block]).capitalize()
        if block == "censored" and any(row.has_stretches for row in rows):
            heading += " rows"
        # The labels end left of the first count, which is centred on the axes' edge.
        self._write(heading, None, -width / 2, top, ha="left", fontweight="bold")
        line = top + 1
        for row in rows:
            label = row.label
            if row.is_weighted and not all_weighted:
                label = f"{label} (weighted)".lstrip()
            parts, edge = wrapped(label, LONGEST_NAME).splitlines(), -width / 2 - self._size
            for number, part in enumerate(parts):
                self._write(
                    part, None, edge, line + _WITHIN_NAME * number, ha="right", color=row.color
                )
            for tick, count in zip(ticks, row.counts(np.array(ticks)), strict=True):
                self._write(_count(count), tick, 0, line, ha="center", gid=block)
            line += 1 + _WITHIN_NAME * max(len(parts) - 1, 0)
        return line

    def _ticks(self, width: float) -> list[float]:
        """Those in view, less any whose count would run into the one before."""
        low, high = sorted(self.ax.get_xlim())
        kept, last = [], -np.inf
        for tick in np.sort(self.ax.get_xticks()).tolist():
            place = self.ax.get_xaxis_transform().transform((tick, 0))[0] * to_points(self.ax)
            is_in_view = low <= tick <= high or np.isclose(tick, [low, high], 1e-10, 0).any()
            if is_in_view and abs(place - last) >= width + self._size / 3:
                kept.append(tick)
                last = place
        return kept

    def _write(self, text: str, at: float | None, shift: float, line: float, **style: Any) -> None:
        coordinates: Any = "axes fraction" if at is None else ("data", "axes fraction")
        written = self.ax.annotate(
            text,
            (at or 0, 0),
            (shift, -(_TICKS + _LINE * line) * self._size),
            xycoords=coordinates,
            textcoords="offset points",
            annotation_clip=False,
            fontsize=self._size,
            in_layout=False,
            va="baseline",
            **style,
            **LITERAL,
        )
        self.texts.append(written)


def _count(value: float) -> str:
    if np.isnan(value):
        return ""
    if 1e-6 <= value < 0.95:
        # Weights may be scaled to add up to 1.
        return f"{value:.2g}"
    return f"{value:,.0f}" if value >= 100 or abs(value - round(value)) < 1e-6 else f"{value:.1f}"
