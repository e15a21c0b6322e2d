"""Partial orders, and the least-squares fit that respects one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.levels import Levels
from survframe.ordering.flow import heaviest_closure
from survframe.ordering.gains import balanced, whole_gains
from survframe.ordering.parts import Parts, locate_levels
from survframe.ordering.pooling import pool
from survframe.ordering.rows import heaviest_row_ends
from survframe.ordering.sweep import heaviest_staircase
from survframe.progress import Progress

_ROUNDING = 2 * np.finfo(np.float64).eps


@dataclass(frozen=True, eq=False)
class Order(ABC):
    """An order among the nodes of each group.

    An upper set holds, with a node, all that come after it. The parts that methods are given
    hold, with two nodes, all that lie between them.
    """

    groups: Segments

    @abstractmethod
    def heaviest_upper_set(self, parts: Parts, gain: Array) -> Mask:
        """Within each part, the smallest of the upper sets with the greatest whole `gain`."""

    @abstractmethod
    def components(self, parts: Parts) -> Ints:
        """A number for each set of a part's nodes that are linked by restrictions within it."""

    def fit(self, parts: Parts, total: Floats, weight: Floats) -> Floats:
        """The isotonic fit to total / weight within each part; arbitrary where there is no weight.

        The nodes fitted above a part's mean are its heaviest upper set under the gains
        total − weight · mean. So a part splits there in two, until that set is empty.
        """
        fitted = np.full(len(total), np.nan)
        # Holding each side of a split to its side of the mean keeps the order through rounding.
        least, most = np.full(len(total), -np.inf), np.full(len(total), np.inf)
        with Progress("Splitting blocks") as progress:
            while len(parts.nodes):
                nodes, segments = parts
                totals, weights = total[nodes], weight[nodes]
                mean = segments.expand(segments.sum(totals) / segments.sum(weights))
                fitted[nodes] = mean
                differs = np.abs(totals - weights * mean) > _ROUNDING * np.abs(totals)
                varies = segments.expand(segments.any(differs))
                if not varies.any():
                    break
                nodes, segments = parts = parts.where(varies)
                totals, weights, mean = totals[varies], weights[varies], mean[varies]
                gain = balanced(whole_gains(totals, weights, mean, segments), weights, segments)
                upper = self.heaviest_upper_set(parts, gain)
                splits = segments.expand(segments.any(upper))
                threshold = np.clip(mean, least[nodes], most[nodes])
                least[nodes[upper]] = threshold[upper]
                most[nodes[splits & ~upper]] = threshold[splits & ~upper]
                parts = parts.where(splits).split(upper[splits])
                progress.advance()
        return np.asarray(np.clip(fitted, least, most))

    def running_max(self, values: Floats) -> Floats:
        """The greatest value at or before each node."""
        return self._running(values, other=0)

    def running_min(self, values: Floats) -> Floats:
        """The least value at or after each node."""
        return self._running(values, other=-len(values))

    def _running(self, values: Floats, other: int) -> Floats:
        """The level of each node, when a value above a threshold gains 1 and any other `other`."""

        def exceeds(parts: Parts, threshold: Floats) -> Mask:
            gain = np.where(values[parts.nodes] > threshold, np.int64(1), np.int64(other))
            return self.heaviest_upper_set(parts, gain)

        levels = Levels.of(values, self.groups.ids, len(self.groups))
        return levels.value[locate_levels(levels, self.groups, exceeds)[0]]


class Chain(Order):
    """Each node comes before the next."""

    def heaviest_upper_set(self, parts: Parts, gain: Array) -> Mask:
        segments = parts.segments
        from_here = segments.reverse_cumsum(gain)
        best = segments.expand(np.maximum(segments.max(from_here), 1))
        position = np.arange(len(gain))
        start = segments.max(np.where(from_here == best, position, -1))
        return np.asarray(position >= segments.expand(np.where(start < 0, len(gain), start)))

    def components(self, parts: Parts) -> Ints:
        return parts.segments.ids

    def fit(self, parts: Parts, total: Floats, weight: Floats) -> Floats:
        if not weight.all():
            parts = parts.where(weight[parts.nodes] > 0)
        fitted = np.full(len(total), np.nan)
        fitted[parts.nodes] = pool(parts.segments, total[parts.nodes], weight[parts.nodes])
        return fitted

    def running_max(self, values: Floats) -> Floats:
        return self.groups.accumulate(np.maximum, values)

    def running_min(self, values: Floats) -> Floats:
        backwards = Segments.of_sizes(self.groups.sizes[::-1])
        return backwards.accumulate(np.minimum, values[::-1])[::-1]


@dataclass(frozen=True, eq=False)
class Grid(Order):
    """The product of two chains, with every node present: each group is a matrix of `shape`."""

    shape: tuple[int, int]

    def heaviest_upper_set(self, parts: Parts, gain: Array) -> Mask:
        return heaviest_row_ends(parts.segments, *np.divmod(parts.nodes, self.shape[1]), gain)

    def components(self, parts: Parts) -> Ints:
        return _planar_components(parts.segments, parts.nodes % self.shape[1])

    def running_max(self, values: Floats) -> Floats:
        return self._accumulate(np.maximum, values)

    def running_min(self, values: Floats) -> Floats:
        return self._accumulate(np.minimum, values[::-1])[::-1]

    def _accumulate(self, ufunc: np.ufunc, values: Floats) -> Floats:
        return ufunc.accumulate(ufunc.accumulate(values.reshape(-1, *self.shape), 1), 2).ravel()


@dataclass(frozen=True, eq=False)
class Plane(Order):
    """Scattered points in a plane: a node comes before the later ones that are at least as high."""

    height: Ints

    def heaviest_upper_set(self, parts: Parts, gain: Array) -> Mask:
        # With each part wholly below the one before, no two are related and one sweep serves all.
        height = self.height[parts.nodes]
        return heaviest_staircase(parts.segments.ids * (height.max() + 1) - height, gain)

    def components(self, parts: Parts) -> Ints:
        return _planar_components(parts.segments, self.height[parts.nodes])


@dataclass(frozen=True, eq=False)
class Graph(Order):
    """Any order: each edge's `low` node comes before its `high` one. No edge is listed twice."""

    low: Ints
    high: Ints

    def heaviest_upper_set(self, parts: Parts, gain: Array) -> Mask:
        return heaviest_closure(parts.segments, *self._edges_within(parts), gain)

    def components(self, parts: Parts) -> Ints:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        low, high = self._edges_within(parts)
        edges = coo_array((np.ones(len(low)), (low, high)), shape=(len(parts.nodes),) * 2)
        return connected_components(edges, directed=False)[1].astype(np.int64)

    def _edges_within(self, parts: Parts) -> tuple[Ints, Ints]:
        """The ends of the edges that stay within a part, as positions in `parts`."""
        position = np.full(self.groups.length, -1)
        position[parts.nodes] = np.arange(len(parts.nodes))
        low, high = position[self.low], position[self.high]
        part = np.append(parts.segments.ids, -1)
        within = (low >= 0) & (part[low] == part[high])
        return low[within], high[within]


def _planar_components(segments: Segments, height: Ints) -> Ints:
    """A component begins where every node so far is above every node to come."""
    level = height.astype(np.float64)
    lowest = segments.previous(segments.accumulate(np.minimum, level), np.inf)
    return np.cumsum(lowest > -Chain(segments).running_min(-level)) - 1
