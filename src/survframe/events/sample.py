"""Checked rows, ready to be counted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Sample:
    """Complete, valid rows in any order. The arrays may be the caller's: never write to them.

    Attributes
    ----------
    time
        Exit time, finite and not negative.
    event
        Whether the row ends in an event.
    group, n_groups
        Each row's group, from 0 to ``n_groups - 1``.
    entry
        Entry time, below `time`; None when every row is at risk from the start.
    weight
        Positive weights: int64 when they only count repeats, float64 with sampling weights.
    squared_weight
        With sampling weights, the sum of their squares over the subjects a row stands for.
    """

    time: Floats
    event: Mask
    group: Ints
    n_groups: int
    entry: Floats | None = None
    weight: Array | None = None
    squared_weight: Floats | None = None

    def __len__(self) -> int:
        return len(self.time)

    def weights(self) -> Floats:
        """Each row's weight, also where there are none."""
        return np.ones(len(self)) if self.weight is None else self.weight.astype(np.float64)

    def squared_weights(self) -> Array | None:
        """Σ w² over the subjects that each row stands for; None without weights."""
        return self.weight if self.squared_weight is None else self.squared_weight

    def subjects(self) -> Ints:
        """How many subjects each row stands for, whatever their sampling weight."""
        if self.weight is None:
            return np.ones(len(self), dtype=np.int64)
        if self.squared_weight is None:
            return self.weight
        return subjects_behind(self.weight, self.squared_weight)

    def events(self) -> Array:
        """Each row's events, with its weight."""
        return self.event * (1 if self.weight is None else self.weight)

    def last_time(self) -> Floats:
        """Where each group's follow-up ends."""
        last = np.zeros(self.n_groups)
        np.maximum.at(last, self.group, self.time)
        return last

    def renumbered(self, groups: Mask) -> "Sample":
        """The same rows, which all lie in the chosen `groups`, with those numbered from 0."""
        return self.regroup((np.cumsum(groups) - 1)[self.group], int(groups.sum()))

    def regroup(self, group: Ints, n_groups: int) -> "Sample":
        """The same rows in other groups."""
        return replace(self, group=group, n_groups=n_groups)

    def take(self, rows: Array | slice) -> "Sample":
        """The rows picked by an index, a mask or a slice."""
        arrays = {name: value for name, value in vars(self).items() if name != "n_groups"}
        return replace(self, **{k: v[rows] for k, v in arrays.items() if v is not None})


class Endpoint(NamedTuple):
    """One of several outcomes of the same subjects, and which subjects its rows are."""

    sample: Sample
    subject: Ints | slice


def subjects_behind(weight: Array, squared_weight: Floats) -> Ints:
    """How many subjects of equal sampling weight give these sums of weights and of squares."""
    count: Array = np.rint(weight / squared_weight * weight)
    return np.where(np.isfinite(count), count, 1).astype(np.int64)
