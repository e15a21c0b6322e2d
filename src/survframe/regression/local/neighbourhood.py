"""The rule that says which rows are near a point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.kernels import Kernel
from survframe.regression.local.axis import Axis, Runs

Neighbors = Literal["nearest", "balanced"]

# The default grid is every second percentile.
GRID_STEPS = 50


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Windows of `k` rows, of half-width `bandwidth`, or with neither, of a default size."""

    k: int | None = None
    # One for each covariate.
    bandwidth: Floats | None = None
    # Whether the bandwidths count standard deviations.
    is_standardised: bool = False
    neighbors: Neighbors = "nearest"
    kernel: Kernel = "uniform"

    @property
    def is_default(self) -> bool:
        return self.k is None and self.bandwidth is None

    def sizes(self, n: Ints, default: Array | None = None) -> Ints:
        """k for groups of n rows."""
        if self.k is not None:
            # A balanced window at one end needs k = 2 n to reach the other.
            return np.minimum(2 * n if self.neighbors == "balanced" else n, min(self.k, 2**62))
        if default is None:
            # Slower than n^(2/3), so that bias fades against the standard error. In large
            # samples, wide enough that the windows of the default grid leave no row out.
            default = np.maximum(2 * n**0.6, n / GRID_STEPS)
        return np.clip(np.rint(default).astype(np.int64), 1, n)

    def runs(self, axis: Axis, group: Ints, point: Floats, k: Ints, covariate: int = 0) -> Runs:
        """The windows along one covariate, with `k` for each group."""
        if self.bandwidth is not None:
            return axis.within(group, point, np.full(point.shape, self.bandwidth[covariate]))
        find = axis.balanced if self.neighbors == "balanced" else axis.nearest
        return find(group, point, k[group])
