"""A lattice of narrow cells over the covariates, and how far follow-up reaches around each."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Sample
from survframe.events.blocks import blockwise_one
from survframe.events.codes import total
from survframe.regression.smooth.basis import Basis
from survframe.regression.smooth.scale import Scale, is_same

# Follow-up at a value is judged by the nearest n^0.6 rows, and by no fewer than this.
LEAST_NEIGHBOURS = 20


class Side(NamedTuple):
    """One covariate's cells: its few values, or `steps` equal parts of its even scale."""

    scale: Scale
    basis: Basis
    steps: int

    @property
    def size(self) -> int:
        return self.basis.levels or self.steps

    def locate(self, group: Ints, x: Floats) -> Ints:
        if self.basis.levels:
            return np.maximum(self.scale.level(group, x), 0)
        step = np.clip(self.scale.place(group, x) * self.steps, 0, self.steps - 1)
        return step.astype(np.int64)


class NearbyFollowUp(NamedTuple):
    """Of the rows nearest to each cell: their number, first entry, last time, and censored."""

    n: Ints
    start: Floats
    end: Floats
    n_censor: Ints


@dataclass(frozen=True, eq=False)
class CovariateCells:
    """A heap has a cell of its own, after the others of its side.

    `value` is each covariate's mean in each cell, shaped (covariates, groups, cells).
    """

    sides: Sequence[Side]
    of_row: Ints
    value: Floats
    is_used: Mask
    follow_up: NearbyFollowUp

    @classmethod
    def of(
        cls, sample: Sample, columns: Sequence[Floats], sides: Sequence[Side]
    ) -> "CovariateCells":
        cell = plain = sample.group
        for side, x in zip(sides, columns, strict=True):
            step = blockwise_one(side.locate, sample.group, x)
            plain = plain * side.size + step
            if side.basis.has_heap:
                step[is_same(x, side.scale.heap[sample.group])] = side.size
            cell = cell * (side.size + side.basis.has_heap) + step
        shape = sample.n_groups, math.prod(side.size + side.basis.has_heap for side in sides)
        size = math.prod(shape)
        n, weight = total(cell, size, sample.weight), 1 if sample.weight is None else sample.weight
        value = np.empty((len(sides), size))
        for mean, side, x in zip(value, sides, columns, strict=True):
            # Summing differences from one of its values keeps a cell of equal values exact.
            mean[:] = np.repeat(side.scale.centre, shape[1])
            mean[cell] = x
            mean += total(cell, size, (x - mean[cell]) * weight) / np.maximum(n, 1)
        follow_up = _follow_up(sample, plain, sides)
        return cls(sides, cell, value.reshape(-1, *shape), n.reshape(shape) > 0, follow_up)

    def follow_up_at(self, x: Floats) -> NearbyFollowUp:
        """For points shaped (covariates, groups, points)."""
        cell = group = np.arange(x.shape[1])[:, None]
        for side, values in zip(self.sides, x, strict=True):
            cell = cell * side.size + side.locate(group, values)
        return NearbyFollowUp._make(part.ravel()[cell] for part in self.follow_up)


def _follow_up(sample: Sample, cell: Ints, sides: Sequence[Side]) -> NearbyFollowUp:
    order = _by_distance(tuple((side.size, side.basis.levels > 0) for side in sides))
    size = sample.n_groups * len(order)

    def around(values: Array) -> Array:
        """(groups, cells, the other cells from the nearest on)."""
        return values.reshape(sample.n_groups, -1)[:, order]

    n = around(total(cell, size, sample.weight))
    wanted = np.maximum(n[:, :1].sum(axis=-1, keepdims=True) ** 0.6, LEAST_NEIGHBOURS)
    is_near = np.cumsum(n, axis=-1) - n < wanted
    n_censor = ~sample.event * (1 if sample.weight is None else sample.weight)
    end, start = np.zeros(size), np.zeros(size)
    np.maximum.at(end, cell, sample.time)
    if sample.entry is not None:
        start[:] = np.inf
        np.minimum.at(start, cell, sample.entry)
    return NearbyFollowUp(
        n.sum(axis=-1, where=is_near),
        around(start).min(axis=-1, where=is_near, initial=np.inf),
        around(end).max(axis=-1, where=is_near, initial=0.0),
        around(total(cell, size, n_censor)).sum(axis=-1, where=is_near),
    )


@functools.lru_cache(maxsize=8)
def _by_distance(sides: tuple[tuple[int, bool], ...]) -> Ints:
    """For each cell, all cells from the nearest on. A few values are as far apart as the ends."""
    steps = np.indices([count for count, _ in sides]).reshape(len(sides), -1)
    places = [
        step / (1 if is_few else count) for step, (count, is_few) in zip(steps, sides, strict=True)
    ]
    distance = sum((place - place[:, None]) ** 2 for place in places)
    return np.argsort(np.round(distance, 9), axis=1, kind="stable")
