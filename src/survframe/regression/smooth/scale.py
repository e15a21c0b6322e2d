"""How a covariate is spread in each group, and the even scale on which its effect is smooth."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.blocks import BLOCK
from survframe.events.running_sums import totals_before
from survframe.regression.local.axis import Axis
from survframe.threads import run_parts

MOST_LEVELS = 10
# Fewer rows than this for each value are a small sample, not a covariate with few values.
_ROWS_PER_LEVEL = 4
# In the quantiles that set the scale, no one value counts for more than this share of the rows.
_LARGEST_SHARE = 20
# A heap is the most common value. It has this share of the rows and twice any other's; or it has so
# many rows, and is either 0 at an end of the range, or five times as common as any other.
_HEAP_SHARE, _HEAP_ROWS = 0.15, 20
_MOST_SKEW = 30.0
# The distance between the 5th and 95th percentiles of a normal variable, in standard deviations.
_NORMAL_SPREAD = 3.29
# No value is placed further from the median than so many standard deviations: of the symmetric
# logarithm, and of the covariate itself.
_FURTHEST_LOG, _FURTHEST_PLAIN = 4.0, 8.0
# Beyond this many spreads from the median, a value's pull on the trend grows only as a logarithm.
_STRAIGHT_REACH = 10.0
_SAME_PLACE = 1e-12


@dataclass(frozen=True, eq=False)
class Scale:
    """Arrays with an entry for each group. Methods take the group of each value.

    Attributes
    ----------
    levels
        (groups, MOST_LEVELS): the values of a covariate that has few, and then NaN.
    heap
        A value that very many rows share, such as 0, or NaN.
    centre, spread, skew
        The median, the distance from the 5th to the 95th percentile, and the ratio of the parts
        of that distance above and below the median.
    ends
        (groups, 2): the least and the greatest value.
    bounds
        (groups, 2): the values beyond which nothing is estimated.
    """

    levels: Floats
    heap: Floats
    centre: Floats
    spread: Floats
    skew: Floats
    ends: Floats
    bounds: Floats

    @classmethod
    def of(cls, axis: Axis, smooth_all: bool) -> "Scale":
        """With `smooth_all`, there are no heaps, and only two values count as few."""
        values = _Values.of(axis)
        n, count = axis.size, values.groups.sizes
        is_few = (count <= MOST_LEVELS) & (n >= _ROWS_PER_LEVEL * count)
        is_few = (count <= 2) | (is_few & (not smooth_all))
        step = np.arange(MOST_LEVELS)
        levels = values.value.take(values.groups.starts[:, None] + step, mode="clip")
        low, inner_low, centre, inner_high, high = values.percentiles([5, 10, 50, 90, 95]).T
        ends = values.value[np.column_stack([values.groups.starts, values.groups.ends - 1])]
        spread = np.where(high > low, high - low, ends[:, 1] - ends[:, 0])
        return cls(
            levels=np.where(is_few[:, None] & (step < count[:, None]), levels, np.nan),
            heap=np.where(is_few | smooth_all, np.nan, values.heap(n, ends)),
            centre=centre,
            spread=np.where(spread > 0, spread, 1.0),
            skew=np.clip(
                np.nan_to_num((high - centre) / (centre - low), nan=1.0), 1 / _MOST_SKEW, _MOST_SKEW
            ),
            ends=ends,
            bounds=2 * ends - np.column_stack([inner_low, inner_high]),
        )

    def take(self, groups: Ints) -> "Scale":
        return replace(self, **{name: values[groups] for name, values in vars(self).items()})

    @property
    def n_levels(self) -> Ints:
        """0 where the covariate is smoothed."""
        return np.asarray((~np.isnan(self.levels)).sum(axis=1))

    def level(self, group: Ints, x: Floats) -> Ints:
        """Which of its group's few values each one is, or -1."""
        found = np.full(np.broadcast_shapes(group.shape, x.shape), -1)
        for number in range(self.n_levels.max()):
            found[is_same(x, self.levels[:, number][group])] = number
        return found

    def covers(self, group: Ints, x: Floats) -> Mask:
        is_near = (self.bounds[:, 0][group] <= x) & (x <= self.bounds[:, 1][group])
        return np.where(self.n_levels[group] > 0, self.level(group, x) >= 0, is_near)

    def trend(self, group: Ints, x: Floats) -> Floats:
        """The covariate in about its standard deviations, with wild outliers drawn in."""
        distance = (x - self.centre[group]) / self.spread[group]
        inner = np.clip(distance, -_STRAIGHT_REACH, _STRAIGHT_REACH)
        if (excess := distance - inner).any():
            inner += np.sign(excess) * np.log1p(np.abs(excess))
        return np.asarray(_NORMAL_SPREAD * inner)

    def place(self, group: Ints, x: Floats) -> Floats:
        """A smooth, rising map of the group's values onto 0 to 1, which spreads them evenly."""
        low, high = self._evened(np.arange(len(self.ends)), self.ends.T)
        width = np.where(high > low, high - low, 1.0)
        return np.asarray((self._evened(group, x) - low[group]) / width[group])

    def _evened(self, group: Ints, x: Floats) -> Floats:
        """The shifted logarithm that makes the covariate symmetric, plus the covariate itself.

        The first makes room for detail where rows are dense, and the second along a long tail.
        """
        skew = np.where(np.abs(self.skew - 1) < 1e-6, 1 + 1e-6, self.skew)
        below, bend = 1 / (1 + skew), skew - 1 / skew
        distance = (x - self.centre[group]) / self.spread[group] * bend[group]
        # Past the percentile on the short side, the logarithm gives way to its tangent.
        edge = np.where(bend > 0, -below, 1 - below) * bend
        inner = np.maximum(distance, edge[group])
        log = np.log1p(inner) + (distance - inner) / (1 + inner)
        score = log * (_NORMAL_SPREAD / 2 / np.log(skew))[group]
        plain = (x - self.centre[group]) / self.spread[group] * _NORMAL_SPREAD
        return _drawn_in(score, _FURTHEST_LOG) + _drawn_in(plain, _FURTHEST_PLAIN)


def _drawn_in(score: Floats, furthest: float) -> Floats:
    return np.asarray(score / np.sqrt(1 + (score / furthest) ** 2))


def rows_near(axis: Axis, scale: Scale, group: Ints, x: Floats, df: Floats) -> Ints:
    """The rows in a window that is 1/df of the even scale wide, or at one of a few values."""
    is_few = scale.n_levels[group] > 0
    place = np.clip(scale.place(group, x), 0, 1)
    half = np.where(is_few, 0.0, 0.5 / np.fmax(df, 1.0)[group])
    low, high = axis.groups.starts[group], axis.groups.ends[group]

    def first_past(edge: Floats) -> Ints:
        start, stop = low, high
        while (is_open := start < stop).any():
            middle = (start + stop) // 2
            is_before = scale.place(group, axis.value.take(middle, mode="clip")) < edge
            start = np.where(is_open & is_before, middle + 1, start)
            stop = np.where(is_before, stop, middle)
        return axis.rank(start)

    edges = [place - half - _SAME_PLACE, place + half + _SAME_PLACE]
    before, through = run_parts("Counting rows", first_past, edges, [1, 1], len(x) > BLOCK)
    return np.where(scale.covers(group, x), through - before, 0)


def is_same(x: Floats, value: Floats) -> Mask:
    """Equal but for rounding, so that at=0.3 finds a level of 0.1 + 0.2."""
    return np.asarray(np.abs(x - value) <= 4 * np.finfo(float).eps * np.abs(value))


class _Values(NamedTuple):
    """Each group's distinct values, and their numbers of rows."""

    groups: Segments
    value: Floats
    n: Ints

    @classmethod
    def of(cls, axis: Axis) -> "_Values":
        starts = np.flatnonzero(~is_same(axis.groups.previous(axis.value, np.nan), axis.value))
        count = np.diff(axis.rank(np.append(starts, len(axis.value))))
        return cls(axis.groups.select(starts), axis.value[starts], count)

    def percentiles(self, percents: list[int]) -> Floats:
        groups = self.groups
        most = -(-groups.sum(self.n) // _LARGEST_SHARE)
        through = totals_before(np.minimum(self.n, groups.expand(most)))
        before, size = through[groups.starts, None], np.diff(through[groups.offsets])[:, None]
        rank: Array = before + size * np.array(percents) // 100
        return self.value[np.searchsorted(through, rank, "right") - 1]

    def heap(self, n: Ints, ends: Floats) -> Floats:
        groups = self.groups
        most = groups.max(self.n, 0)
        value = self.value[groups.first_where(self.n == groups.expand(most))]
        second = groups.max(np.where(self.value == groups.expand(value), 0, self.n), 0)
        stands_out = (most >= 5 * second) | ((value == 0) & (ends == 0).any(axis=1))
        is_large = (most >= _HEAP_SHARE * n) & (most >= 2 * second)
        return np.where(is_large | (stands_out & (most >= _HEAP_ROWS)), value, np.nan)
