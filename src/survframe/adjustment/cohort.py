"""The rows of an adjusted comparison, and blocks of rows × times that fit the cache."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.caching import cached_property
from survframe.comparison.arms import Arms
from survframe.events import Sample, Segments
from survframe.events.codes import cross
from survframe.events.sorting import sort_into_runs
from survframe.progress import Progress
from survframe.regression.linear import centred

_BLOCK_CELLS, _MOST_TIMES = 65_536, 128


class Block(NamedTuple):
    """Consecutive rows, with whole clusters, at consecutive times. Its arrays are (times, rows)."""

    groups: slice
    rows: slice
    units: slice
    times: slice
    # Which of its rows, and of its independent units, each of its groups has.
    members: Segments
    member_units: Segments

    def per_row(self, per_group: Array) -> Array:
        """From an array (groups, times), each row's values."""
        values = per_group[self.groups, self.times].T
        return values if len(self.members) == 1 else self.members.expand(values)


@dataclass(frozen=True, eq=False)
class Cohort:
    """Rows in order of group, and then of cluster or else of arm.

    Attributes
    ----------
    sample
        Its groups are the entries of `arms`.
    x
        The terms, less their means in each group.
    clusters
        The rows of each cluster; None if each subject is one.
    """

    sample: Sample
    arms: Arms
    rows: Segments
    x: Floats
    clusters: Segments | None

    @classmethod
    def of(
        cls, sample: Sample, arms: Arms, columns: Sequence[Array], cluster: Ints | None
    ) -> "Cohort":
        codes, of_group = arms.of_row, arms.groups
        if cluster is not None:
            pairs = cross(sample.group, sample.n_groups, cluster, int(cluster.max()) + 1)
            codes, of_group = pairs.codes, Segments.of_sorted(pairs.outer, sample.n_groups)
        order, runs = sort_into_runs(codes, of_group.length)
        rows, part = runs.merged(of_group), sample.regroup(arms.of_row, arms.groups.length)
        part = part.take(order)
        x, _ = centred(columns, order, rows, None if part.weight is None else part.weights())
        return cls(part, arms, rows, x, None if cluster is None else runs)

    def take(self, order: Ints) -> "Cohort":
        """In an `order` that keeps each row within its arm or cluster."""
        return replace(self, sample=self.sample.take(order), x=self.x.take(order, axis=1))

    @cached_property
    def weight(self) -> Floats:
        return self.sample.weights()

    @cached_property
    def place(self) -> Ints:
        """Each row's arm, numbered within its group."""
        return self.sample.group - self.rows.expand(self.arms.groups.starts)

    @cached_property
    def entries(self) -> Ints:
        """The entry of each (place, group). A place that a group lacks repeats its last arm."""
        return np.ascontiguousarray(self.arms.groups.padded().T)

    @cached_property
    def units(self) -> Segments:
        """The clusters of each group, or else its rows."""
        if self.clusters is None:
            return self.rows
        return Segments(np.searchsorted(self.clusters.offsets, self.rows.offsets))

    def by_unit(self, influence: Floats, block: Block | None = None) -> Floats:
        """From one subject's influence in each row, values whose squares add up to a variance."""
        if self.sample.weight is not None:
            influence = influence * self._unit_weight[block.rows if block else slice(None)]
        if self.clusters is None:
            return influence
        return (self.clusters.part(block.units)[0] if block else self.clusters).sum(influence)

    def typical_weight(self, place: int) -> Floats:
        """Σ w² / Σ w over the independent units of each group's arm: what one of them weighs."""
        is_own = (self.place == place).astype(np.float64)
        squares = self.units.sum(self.by_unit(is_own) ** 2)
        return np.asarray(squares / self.rows.sum(is_own * self.weight))

    def blocks(self, n_times: int) -> Iterator[Block]:
        edges = np.arange(0, len(self.sample), _BLOCK_CELLS // min(n_times, _MOST_TIMES))
        if self.clusters is not None:
            edges = np.searchsorted(self.clusters.offsets, edges)
        edges = np.unique(np.append(edges, self.units.length))
        with Progress("adjusted_survival", len(edges) - 1) as progress:
            for units in map(slice, edges[:-1].tolist(), edges[1:].tolist()):
                rows = units if self.clusters is None else self.clusters.part(units)[1]
                first, last = np.searchsorted(self.rows.ends, [rows.start, rows.stop - 1], "right")
                groups = slice(int(first), int(last) + 1)
                members = _within(self.rows, groups, rows), _within(self.units, groups, units)
                # A large cluster leaves room for few times.
                width = max(2 * _BLOCK_CELLS // (rows.stop - rows.start), 1)
                for start in range(0, n_times, width):
                    yield Block(groups, rows, units, slice(start, start + width), *members)
                progress.advance()

    @cached_property
    def _unit_weight(self) -> Floats:
        if self.clusters is not None:
            return self.weight
        squares = self.sample.squared_weight
        return np.sqrt(self.weight if squares is None else squares)


def _within(segments: Segments, chosen: slice, span: slice) -> Segments:
    offsets = segments.offsets[chosen.start : chosen.stop + 1]
    return Segments(np.minimum(np.maximum(offsets, span.start), span.stop) - span.start)
