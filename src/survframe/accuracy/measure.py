"""An estimate for each group, with the influence of each row on it."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events import Sample
from survframe.events.codes import cross, total


class Measure(NamedTuple):
    """`influence` is the derivative of its group's `value` by each row's weight."""

    value: Floats
    influence: Floats

    def less(self, other: "Measure") -> "Measure":
        return Measure(self.value - other.value, self.influence - other.influence)

    def estimate(self, sample: Sample, cluster: Ints | None = None) -> Estimate:
        """With the variance of the infinitesimal jackknife, which one cluster cannot give."""
        if cluster is None:
            variance = group_sums(sample, weighted(self.influence**2, sample.squared_weights()))
        else:
            units = cross(sample.group, sample.n_groups, cluster, int(cluster.max()) + 1)
            sums = total(units.codes, len(units.outer), weighted(self.influence, sample.weight))
            variance = total(units.outer, sample.n_groups, sums**2)
            variance[total(units.outer, sample.n_groups) < 2] = np.nan
        return Estimate(self.value, np.where(np.isnan(self.value), np.nan, variance))


def weighted(values: Array, weight: Array | None) -> Array:
    return values if weight is None else values * weight


def effective_count(sample: Sample, share: Floats | Mask) -> Floats:
    """How many subjects with equal shares would be as precise as each group's (Kish, 1965)."""
    squares = group_sums(sample, weighted(share * share, sample.squared_weights()))
    sums = group_sums(sample, weighted(share, sample.weight))
    return np.where(sums > 0, sums**2 / squares, 0.0)


def group_sums(sample: Sample, values: Array) -> Floats:
    return sums_by(sample.group, sample.n_groups, values)


def sums_by(group: Ints, n_groups: int, values: Array) -> Floats:
    if n_groups == 1:
        return np.array([values.sum(dtype=np.float64)])
    return np.bincount(group, values, n_groups).astype(np.float64, copy=False)


def of_rows(per_group: Array, group: Ints) -> Array:
    """Each row's value, or the one value for them all."""
    return per_group if len(per_group) == 1 else per_group.take(group)
