"""A covariate sorted within groups, where a neighbourhood is a run of positions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.events.running_sums import totals_before
from survframe.events.sorting import argsort, float_keys

# Distances this close are equal, so that 0.1 and 0.3 are equally far from 0.2.
EDGE_TOLERANCE = 1e-10


class Runs(NamedTuple):
    """Positions `start` to `stop` of an axis, and how far they reach from their point."""

    start: Ints
    stop: Ints
    radius: Floats


def reach(point: Floats, radius: Floats) -> Floats:
    """`radius`, with room for the rounding in a distance from `point`."""
    return radius * (1 + EDGE_TOLERANCE) + np.abs(point) * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Axis:
    """``value`` is the covariate of the rows ``order``. A rank counts rows with their repeats."""

    order: Ints
    groups: Segments
    value: Floats
    # The total weight before each position; None when every row counts once.
    counted: Ints | None

    @classmethod
    def of(cls, sample: Sample, covariate: Floats) -> "Axis":
        order, groups = argsort(float_keys(covariate), sample.group, sample.n_groups)
        counted = None if sample.weight is None else totals_before(sample.weight[order])
        return cls(order, groups, covariate[order] + 0.0, counted)

    def rank(self, position: Ints) -> Ints:
        return position if self.counted is None else self.counted[position]

    def ranked(self, rank: Ints) -> Floats:
        """The value of each rank."""
        if self.counted is not None:
            rank = np.searchsorted(self.counted, rank, "right") - 1
        return self.value[rank]

    @cached_property
    def first_rank(self) -> Ints:
        return self.rank(self.groups.starts)

    @cached_property
    def size(self) -> Ints:
        """Each group's number of rows, with their repeats."""
        return np.diff(self.rank(self.groups.offsets))

    def count(self, runs: Runs) -> Ints:
        return self.rank(runs.stop) - self.rank(runs.start)

    def quantiles(self, numerators: Ints, denominator: int) -> Floats:
        """The least values with these fractions of the rows at or below, as (groups, fractions)."""
        rank = -(-self.size[:, None] * numerators // denominator) - 1
        return self.ranked(self.first_rank[:, None] + np.maximum(rank, 0))

    def grid(self, numerators: Ints, denominator: int) -> tuple[Segments, Floats]:
        """Each group's distinct quantiles, or its distinct values if there are no more of them."""
        is_new = self.value != self.groups.previous(self.value, np.nan)
        positions = np.flatnonzero(is_new)
        distinct = self.groups.select(positions)
        points = np.where(
            distinct.sizes[:, None] <= len(numerators),
            self.value[positions[distinct.padded(width=len(numerators))]],
            self.quantiles(numerators, denominator),
        )
        kept: Mask = np.diff(points, prepend=-np.inf) > 0
        return Segments.of_sizes(kept.sum(axis=1)), points[kept]

    def within(self, group: Ints, point: Floats, radius: Floats) -> Runs:
        """The rows no further than `radius` from each point."""
        margin = reach(point, radius)
        return Runs(*self._between(group, point - margin, point + margin), radius)

    def nearest(self, group: Ints, point: Floats, k: Ints) -> Runs:
        """The k nearest rows, and any that are as near as the furthest of them."""
        k = np.minimum(k, self.size[group])
        low = self.first_rank[group]
        last = low + self.size[group] - 1
        high = last + 1 - k
        # The nearest rows have consecutive ranks: bisect for the first.
        while (is_open := low < high).any():
            middle = (low + high) // 2
            ahead = self.ranked(np.minimum(middle + k, last))
            is_early = is_open & (point - self.ranked(middle) > ahead - point)
            low, high = np.where(is_early, middle + 1, low), np.where(is_early, high, middle)
        radius = np.maximum(point - self.ranked(low), self.ranked(low + k - 1) - point)
        return self.within(group, point, radius)

    def balanced(self, group: Ints, point: Floats, k: Ints) -> Runs:
        """k/2 rows from each side, with their ties. Rows at the point count half for each side."""
        below, up_to = map(self.rank, self._between(group, point, point))
        first = self.first_rank[group]
        last = first + self.size[group] - 1
        lowest = self.ranked(np.maximum((below + up_to - k) // 2, first))
        highest = self.ranked(np.minimum((below + up_to + k - 1) // 2, last))
        radius = np.maximum(point - lowest, highest - point)
        return Runs(*self._between(group, lowest, highest), radius)

    def _between(self, group: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        search = self.groups.search
        return search(self.value, group, low, "left"), search(self.value, group, high, "right")


def run_totals(values: Array, runs: Runs) -> Array:
    """The sum of sorted `values` over runs that are not empty. `values` ends in a spare entry."""
    # A difference of running totals would lose the small values that follow large ones.
    edges = np.stack([runs.start, runs.stop], axis=-1).ravel()
    return np.add.reduceat(values, edges)[::2].reshape(runs.start.shape)
