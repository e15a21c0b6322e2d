"""A forest's points and intervals, and the axis that they lie along."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.markers import CARETLEFT, CARETRIGHT, MarkerStyle

from survframe.arrays import Floats
from survframe.plotting.forest_rows import Entry, Forest
from survframe.plotting.style import Style

# Shapes tell the series apart in black and white too.
_MARKERS = "so^vPXp"
# A ratio further from 1 than this is left off the axis, unless all are.
_FARTHEST_RATIO = 100
_HALF_DIAMOND = 0.28


class Marks:
    """One series. It is called with the axes when their limits change, and moves its arrows."""

    def __init__(self, ax: Axes, entries: Sequence[Entry], number: int) -> None:
        self.entries, self.y = entries, np.zeros(len(entries))
        self.color, marker = Style.numbered(number).color, _MARKERS[number % len(_MARKERS)]
        self.points = ax.plot([], [], marker, color=self.color, markersize=5.5, zorder=3)[0]
        self.bars = LineCollection([], colors=self.color, linewidths=1.4, gid="intervals")
        self.diamonds = PolyCollection([], facecolors=self.color, zorder=3, gid="overall")
        ax.add_collection(self.bars, autolim=False)
        ax.add_collection(self.diamonds, autolim=False)
        look: dict[str, Any] = {"color": self.color, "zorder": 3, "clip_on": False, "s": 36}
        self.arrows = [
            ax.scatter(
                [], [], marker=MarkerStyle(caret), linewidths=0, gid=gid, in_layout=False, **look
            )
            for caret, gid in ((CARETLEFT, "below"), (CARETRIGHT, "above"))
        ]
        self.references = ax.scatter(
            [], [], 26, "white", marker=marker, edgecolors=self.color, zorder=3, gid="reference"
        )

    def __call__(self, ax: Axes) -> None:
        (first, last), y = sorted(ax.get_xlim()), self.y
        role = np.array([entry.role for entry in self.entries], dtype=object)
        value, low, high = _numbers(self.entries)
        start, end = np.fmin(low, value), np.fmax(high, value)
        is_below, is_above = start < first, end > last
        is_diamond = (role == "overall") & (start < value) & ~is_below & ~is_above
        is_point = ~is_diamond & (role != "reference")
        self.points.set_data(np.where(is_point, value, np.nan), y)
        ends = np.column_stack([start.clip(first, last), y, end.clip(first, last), y])
        self.bars.set_segments(list(ends[is_point & (start < end)].reshape(-1, 2, 2)))
        across = np.column_stack([start, value, end, value])
        down = y[:, None] + _HALF_DIAMOND * np.array([0, 1, 0, -1])
        self.diamonds.set_verts(list(np.stack([across, down], axis=-1)[is_diamond]))
        self.references.set_offsets(np.column_stack([value, y])[role == "reference"])
        for arrows, edge, rows in zip(
            self.arrows, (first, last), (is_below, is_above), strict=True
        ):
            arrows.set_offsets(np.column_stack([np.full(len(y), edge), y])[rows])


def _numbers(entries: Sequence[Entry]) -> Floats:
    listed = [(np.nan,) * 3 if e.role == "text" else (e.value, e.low, e.high) for e in entries]
    return np.array(listed, dtype=np.float64).reshape(-1, 3).T


def reach(forest: Forest) -> Floats:
    """The values that the axis should hold. One wild interval does not squeeze all the others."""
    numbers, origin = _numbers(forest.entries), forest.origin
    if forest.is_log:
        numbers, origin = np.log(numbers), 0.0
    has_open_end = np.isposinf(numbers[2]).any()
    numbers[~np.isfinite(numbers)] = np.nan
    is_usual = np.abs(numbers[0]) <= np.log(_FARTHEST_RATIO)
    if forest.is_log and (is_usual & (numbers[0] != 0)).any():
        numbers = numbers[:, is_usual]
    # Where an estimate is never reached, its lower limit is all that there is to see.
    core = _known(np.where(np.isnan(numbers[0]), numbers[1], numbers[0]), origin)
    if not len(core):
        return core
    widths = _known(np.abs(numbers[1:] - numbers[0]))
    usual = np.median(widths) if len(widths) else 0.0
    beyond = max(np.log(4), 2 * usual) if forest.is_log else max(np.ptp(core), 3 * usual)
    held = _known(numbers, origin).clip(core.min() - beyond, core.max() + beyond)
    ends = np.array([held.min(), held.max() + 0.1 * np.ptp(held) * has_open_end])
    if not forest.is_log:
        return ends
    # Some of each side of 1 shows, and a lone 1 gets an axis around it.
    margin = 0.08 * np.ptp(ends) or 0.5
    return np.exp([min(ends[0], -margin), max(ends[1], margin)])


def _known(values: Floats, more: float | None = None) -> Floats:
    every = np.append(values, np.nan if more is None else more)
    return np.asarray(every[~np.isnan(every)])
