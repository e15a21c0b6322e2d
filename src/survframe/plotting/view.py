"""What depends on the view: the rows of a long curve that show, and where an open limit ends.

Each class holds all of its rows, and is called with the axes when their limits or scales change.
"""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.lines import Line2D

from survframe.arrays import Floats, Ints, Mask
from survframe.plotting.lettering import to_points

# Finer than any screen or printer resolves.
RESOLUTION = 2000
# In points.
_MARK_GAP = 3.0


def visible(ax: Axes | None, x: Floats, *heights: Floats) -> Ints:
    """The rows on either side of each move to another pixel, in the view or else over all rows."""
    if len(x) <= RESOLUTION:
        return np.arange(len(x))
    moves = np.zeros(len(x) - 1, dtype=bool)
    for values in (x, *heights):
        if ax is not None:
            axis = ax.xaxis if values is x else ax.yaxis
            moves |= _moves(_scaled(axis, values), *_scaled(axis, axis.get_view_interval()))
        elif len(finite := values[np.isfinite(values)]):
            moves |= _moves(values, finite.min(), finite.max())
    return np.flatnonzero(np.append(True, moves) | np.append(moves, True))


def _scaled(axis: Axis, values: Floats | tuple[float, float]) -> Floats:
    return np.asarray(axis.get_transform().transform(np.asarray(values)))


def _moves(values: Floats, first: float, last: float) -> Mask:
    with np.errstate(all="ignore"):
        pixel = np.floor((values - first) / ((last - first) or 1) * RESOLUTION)
    return np.asarray(np.diff(np.nan_to_num(pixel.clip(-1, RESOLUTION + 1), nan=-2)) != 0)


def thinned(ax: Axes | None, outline: Floats) -> Floats:
    return outline[visible(ax, *outline.T)]


@dataclass(frozen=True, eq=False)
class LongLine:
    line: Line2D
    outline: Floats

    def __call__(self, ax: Axes) -> None:
        self.line.set_data(*thinned(ax, self.outline).T)


@dataclass(frozen=True, eq=False)
class LongLines:
    lines: LineCollection
    outlines: list[Floats]

    def __call__(self, ax: Axes) -> None:
        self.lines.set_segments([thinned(ax, outline) for outline in self.outlines])


@dataclass(frozen=True, eq=False)
class CensorMarks:
    """Upright ticks on a curve, less those that would touch the one before."""

    line: Line2D
    places: Floats

    def __call__(self, ax: Axes) -> None:
        places = thinned(ax, self.places)
        kept, last_x, last_y = [], -np.inf, -np.inf
        for row, (x, y) in enumerate((ax.transData.transform(places) * to_points(ax)).tolist()):
            if abs(x - last_x) >= _MARK_GAP or abs(y - last_y) > self.line.get_markersize():
                kept.append(row)
                last_x, last_y = x, y
        self.line.set_data(*places[kept].T)


@dataclass(frozen=True, eq=False)
class Dots:
    """An even sample of the dots in view, which are in order along x."""

    dots: PathCollection
    places: Floats
    areas: Floats

    def __call__(self, ax: Axes) -> None:
        low, high = sorted(ax.get_xlim())
        x = self.places[:, 0]
        rows = np.flatnonzero((low <= x) & (x <= high))
        rows = rows[:: max(len(rows) // RESOLUTION, 1)]
        self.dots.set_offsets(self.places[rows])
        self.dots.set_sizes(self.areas[rows])


@dataclass(frozen=True, eq=False)
class Bars:
    """Upright intervals. An infinite limit runs off the axes, wherever they end."""

    lines: LineCollection
    x: Floats
    low: Floats
    high: Floats

    def __call__(self, ax: Axes) -> None:
        low, high = _closed(ax, self.low, self.high)
        ends = np.column_stack([self.x, low, self.x, high])
        self.lines.set_segments(list(ends[np.isfinite(ends).all(axis=1)].reshape(-1, 2, 2)))


def _closed(ax: Axes, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    known = np.concatenate([low, high, ax.get_ylim()])
    known = known[np.isfinite(known)]
    return low.clip(known.min(), known.max()), high.clip(known.min(), known.max())


@dataclass(frozen=True, eq=False)
class Ribbon:
    """Broken where a limit is missing. An infinite one runs off the axes, wherever they end."""

    patches: PolyCollection
    x: Floats
    low: Floats
    high: Floats

    def __call__(self, ax: Axes) -> None:
        rows = visible(ax, self.x, self.low, self.high)
        x, (low, high) = self.x[rows], _closed(ax, self.low[rows], self.high[rows])
        is_drawn = np.isfinite(x + low + high)
        edges = np.flatnonzero(np.diff(is_drawn, prepend=False, append=False)).reshape(-1, 2)
        below, above = np.column_stack([x, low]), np.column_stack([x, high])
        self.patches.set_verts([np.vstack([below[a:b], above[a:b][::-1]]) for a, b in edges])
