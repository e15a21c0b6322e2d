"""Windows around points, and their rows as samples in which each window is a group."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.events import Sample, Segments
from survframe.events.blocks import pieces_by_cost
from survframe.events.running_sums import totals_before
from survframe.kernels import KERNEL_POWER
from survframe.options import check_size
from survframe.progress import Progress
from survframe.regression.local.axis import EDGE_TOLERANCE, Axis, Runs, reach
from survframe.regression.local.neighbourhood import Neighbourhood
from survframe.regression.local.points import CovariatePoints, default_points, same_in_each_group

# (window, row) pairs that are held at once, and that one call may visit.
_BATCH = 2**19
MAX_PAIRS = 3_000_000_000
# Among this many distances, selecting the nearest is worth a Python call.
_LONG = 1024
# A few tied rows may double a tiny window without changing what it says.
_SPARE_ROWS = 10


class Members(NamedTuple):
    """Some windows that are not empty, with their rows."""

    window: Ints
    parts: Segments
    # Positions in the original sample.
    row: Ints
    # Its groups are the windows, and its weights include the kernel.
    sample: Sample
    n: Ints


@dataclass(frozen=True, eq=False)
class Space:
    """The rows' covariates, sorted by group and then by the first of them."""

    sample: Sample
    axis: Axis
    value: Floats

    @classmethod
    def of(cls, sample: Sample, covariates: Sequence[Floats]) -> "Space":
        return cls.along(sample, Axis.of(sample, covariates[0]), covariates)

    @classmethod
    def along(cls, sample: Sample, axis: Axis, covariates: Sequence[Floats]) -> "Space":
        return cls(sample, axis, np.array([axis.value, *(x[axis.order] for x in covariates[1:])]))

    def counts(self, position: Ints) -> Ints:
        return self.axis.rank(position + 1) - self.axis.rank(position)

    def deviations(self) -> Floats:
        """Standard deviations as (covariates, groups), and 1 for a constant."""
        groups, weight = self.axis.groups, self.counts(np.arange(len(self.sample)))
        shifted = self.value - groups.expand(groups.min(self.value))
        shifted -= groups.expand(groups.sum(weight * shifted) / self.axis.size)
        variance = groups.sum(weight * shifted**2) / np.maximum(self.axis.size - 1, 1)
        return np.where(variance > 0, np.sqrt(variance), 1.0)


@dataclass(frozen=True, eq=False)
class Windows:
    """A window for each point: the rows within a radius, in units of `scale`.

    `runs` are the windows themselves for one covariate. For several they are the strips along the
    first covariate that hold them.
    """

    space: Space
    rule: Neighbourhood
    points: CovariatePoints
    # Shaped (covariates, points).
    scale: Floats
    runs: Runs
    # For each group.
    k: Ints

    @classmethod
    def over(
        cls, sample: Sample, covariates: Sequence[Floats], at: Floats | None, rule: Neighbourhood
    ) -> "Windows":
        """Windows at `at`, shaped (covariates, points), or on each group's default grid."""
        space = Space.of(sample, covariates)
        if at is None:
            points = default_points([space.axis, *(Axis.of(sample, x) for x in covariates[1:])])
        else:
            points = same_in_each_group(at, sample.n_groups)
        return cls.around(space, points, rule, rule.sizes(space.axis.size))

    @classmethod
    def around(
        cls, space: Space, points: CovariatePoints, rule: Neighbourhood, k: Ints
    ) -> "Windows":
        group, axis = points.groups.ids, space.axis
        if len(space.value) == 1:
            scale = np.ones_like(points.value)
            runs = rule.runs(axis, group, points.value[0], k)
        else:
            if rule.bandwidth is None:
                scale = space.deviations()[:, group]
                radius = _kth_distance(space, points, scale, k[group])
            else:
                unit = space.deviations()[:, group] if rule.is_standardised else 1.0
                scale = np.broadcast_to(rule.bandwidth[:, None] * unit, points.value.shape)
                radius = np.ones(len(group))
            runs = axis.within(group, points.value[0], radius * scale[0])._replace(radius=radius)
        if rule.bandwidth is None:
            # Even a remote point has nearest rows. They say nothing about it.
            low, high = axis.groups.min(space.value), axis.groups.max(space.value)
            outside = points.value - np.clip(points.value, low[:, group], high[:, group])
            is_remote = 2 * np.linalg.norm(outside / scale, axis=0) > runs.radius
            runs = runs._replace(stop=np.where(is_remote, runs.start, runs.stop))
        return cls(space, rule, points, scale, runs, k)

    def __len__(self) -> int:
        return self.points.groups.length

    def are_swollen(self, n: Ints) -> Mask:
        """The windows of k rows whose `n` is far larger, since other values tie at their edge."""
        if self.rule.bandwidth is not None:
            return np.zeros(len(self), dtype=bool)
        return is_swollen(n, self.points.groups.expand(self.k)) & (self.runs.radius > 0)

    def members(self, sample: Sample | None = None) -> Iterator[Members]:
        """The windows' rows, a batch at a time. `sample` is the same rows with other weights."""
        space, power = self.space, KERNEL_POWER[self.rule.kernel]
        source = space.sample if sample is None else sample
        for window, parts, position in _batches(self.runs.start, self.runs.stop):
            closeness = None
            if power or len(space.value) > 1:
                inside, u = self._place(window, parts, position)
                kept = np.flatnonzero(inside)
                parts, position = parts.select(kept), position[kept]
                closeness = (1 - u[kept] ** 2) ** power if power else None
            if not len(position):
                continue
            window, parts = window[parts.sizes > 0], Segments.of_sizes(parts.sizes[parts.sizes > 0])
            row = space.axis.order[position]
            rows = source.take(row).regroup(parts.ids, len(parts))
            n = parts.sizes if space.axis.counted is None else parts.sum(space.counts(position))
            rows = rows if closeness is None else reweigh(rows, closeness)
            yield Members(window, parts, row, rows, n)

    def summarise(
        self,
        estimator: Callable[[Members], Columns],
        shapes: Mapping[str, tuple[int, ...]],
        sample: Sample | None = None,
    ) -> Columns:
        """The estimator's columns, missing for an empty window, then `n` and `n_event`.

        `shapes` names the columns, and gives the shape of one window's entry.
        """
        columns: Columns = {name: np.full((len(self), *s), np.nan) for name, s in shapes.items()}
        n, n_event = np.zeros((2, len(self)), dtype=np.int64)
        repeats = self.space.sample.weight
        for members in self.members(sample):
            for name, values in estimator(members).items():
                columns[name][members.window] = values
            events = members.sample.event * (1 if repeats is None else repeats[members.row])
            n[members.window], n_event[members.window] = members.n, members.parts.sum(events)
        return columns | {"n": n, "n_event": n_event}

    def _place(self, window: Ints, parts: Segments, position: Ints) -> tuple[Mask, Floats]:
        """Which rows count in their window, and their distance as a share of its radius."""
        point, scale = self.points.value[:, window], self.scale[:, window]
        distance = _distances(self.space, point, scale, parts, position)
        radius = self.runs.radius[window]
        u = distance / parts.expand(np.where(radius > 0, radius, np.inf))
        if self.rule.kernel != "uniform":
            # These kernels are 0 at the edge, whatever rounding says.
            return (u < 1 - EDGE_TOLERANCE) & ((u > 0) | (distance == 0)), u
        return distance <= parts.expand(reach(np.abs(point / scale).sum(axis=0), radius)), u


def is_swollen(n: Array, k: Array) -> Mask:
    """Whether windows hold far more rows than the k that were asked for."""
    return np.asarray(n > np.maximum(2.5 * k, k + _SPARE_ROWS))


def reweigh(sample: Sample, factor: Floats) -> Sample:
    """The sample with each subject's weight multiplied, as by a sampling weight."""
    weight: Array | int = 1 if sample.weight is None else sample.weight
    squared = weight if sample.squared_weight is None else sample.squared_weight
    return replace(sample, weight=weight * factor, squared_weight=squared * factor**2)


def _batches(start: Ints, stop: Ints) -> Iterator[tuple[Ints, Segments, Ints]]:
    """Windows, their parts and the positions from `start` to `stop` of each, in batches."""
    sizes = stop - start
    n_pairs = int(sizes.sum())
    remedy = "Name fewer points with at=, or narrow the windows with k= or bandwidth=."
    check_size("Rows to visit in all windows", n_pairs, remedy, MAX_PAIRS)
    with Progress("Windows", n_pairs) as progress:
        for window in pieces_by_cost(sizes, _BATCH):
            parts = Segments.of_sizes(sizes[window])
            yield window, parts, parts.count_from(start[window])
            progress.advance(parts.length)


def _distances(
    space: Space, point: Floats, scale: Floats, parts: Segments, position: Ints
) -> Floats:
    total = np.zeros(len(position))
    for values, centre, unit in zip(space.value, point, scale, strict=True):
        offset = values[position]
        offset -= parts.expand(centre)
        if len(space.value) == 1:
            return np.asarray(np.abs(offset))
        offset /= parts.expand(unit)
        total += np.square(offset, out=offset)
    return np.sqrt(total, out=total)


def _kth_distance(space: Space, points: CovariatePoints, scale: Floats, k: Ints) -> Floats:
    groups, group = space.axis.groups, points.groups.ids
    radius = np.empty(len(group))
    for window, parts, position in _batches(groups.starts[group], groups.ends[group]):
        distance = _distances(space, points.value[:, window], scale[:, window], parts, position)
        # With repeats the kth distance can only be smaller than that of the kth row.
        bound = np.full(len(window), np.inf)
        for part in np.flatnonzero((parts.sizes >= _LONG) & (k[window] < parts.sizes)):
            own, kth = distance[parts.starts[part] : parts.ends[part]], k[window[part]] - 1
            bound[part] = np.partition(own, kth)[kth]
        near = np.flatnonzero(distance <= parts.expand(bound))
        parts = parts.select(near)
        near = near[parts.argsort(distance[near])]
        counted = totals_before(space.counts(position[near]))
        found = np.searchsorted(counted, counted[parts.starts] + k[window]) - 1
        radius[window] = distance[near[found]]
    return radius
