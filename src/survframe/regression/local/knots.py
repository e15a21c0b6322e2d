"""The grid on which an effect is estimated. Between its points the logarithm is linear."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.codes import total
from survframe.regression.local.axis import Axis
from survframe.regression.local.points import default_points


class KnotShares(NamedTuple):
    """For some values: the knot on the left, as a flat index, and the share of the way onward."""

    left: Ints
    share: Floats
    # Of the knots.
    shape: tuple[int, int]

    def interpolate(self, at_knots: Floats) -> Floats:
        """Finite values at the knots, read at the places."""
        flat = at_knots.ravel()
        values = np.diff(flat, append=0.0)[self.left]
        values *= self.share
        values += flat[self.left]
        return values

    def blend(self, at_knots: Floats) -> Floats:
        """`interpolate` where some knots are missing, which matters only if they have a share."""
        is_missing = np.isnan(at_knots)
        values = self.interpolate(np.where(is_missing, 0.0, at_knots))
        return np.where(self.interpolate(is_missing.astype(float)) > 0, np.nan, values)

    def totals(self, values: Floats, label: Ints | None = None, n: int = 1) -> Floats:
        """`values` shared between the two knots of each place, as (groups, knots, `n` labels)."""
        length = self.shape[0] * self.shape[1]
        cell = self.left if label is None else self.left * n + label
        onward = values * self.share
        totals = total(cell, length * n, values - onward)
        totals[n:] += total(cell, length * n, onward)[:-n]
        return totals.reshape(*self.shape, n)


@dataclass(frozen=True, eq=False)
class Knots:
    """`value` is (groups, width): each group's `count` knots, and then its last one repeated."""

    value: Floats
    count: Ints

    @classmethod
    def on(cls, axis: Axis, width: int) -> "Knots":
        groups, value = default_points([axis])
        return cls(value[0, groups.padded(width=width)], groups.sizes)

    @property
    def group(self) -> Ints:
        """The group of each knot."""
        return np.broadcast_to(np.arange(len(self.count))[:, None], self.value.shape)

    @property
    def is_own(self) -> Mask:
        """Which knots are not repeats."""
        return np.arange(self.value.shape[1]) < self.count[:, None]

    def locate(self, group: Ints, x: Floats) -> KnotShares:
        """The places of `x`. A value outside its group's knots is at the nearer end."""
        count, width = self.value.shape
        flat, first = self.value.ravel(), group * width
        left = Segments.regular(count, width).search(flat, group, x, "right") - 1
        left = np.clip(left, first, first + np.maximum(self.count - 2, 0)[group])
        gap = np.diff(flat, append=0.0)
        share = (x - flat[left]) / np.where(gap > 0, gap, np.inf)[left]
        return KnotShares(left, np.clip(share, 0, 1), (count, width))
