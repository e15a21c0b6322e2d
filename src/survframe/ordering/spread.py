"""The variance of normal measurements: stated, or estimated from the rows."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.curves.intervals import normal_quantile
from survframe.events import Segments
from survframe.events.codes import total as total_by

# A sum of squares that is this small a share of the raw one is rounding error.
_ROUNDING = 1e-28
# The degrees of freedom that a block uses up (Meyer and Woodroofe, 2000).
_PER_BLOCK = 1.5
# Without replicates the residuals are the fit's own violations, and a few of them say little.
_FEWEST_UNREPLICATED = 10


class CellScatter(NamedTuple):
    """Each cell's rows, and their sum of squares about its mean."""

    n_rows: Floats
    squares: Floats

    @classmethod
    def of(
        cls, cell: Ints, mean: Floats, y: Floats, size: Floats | None, weight: Array | None
    ) -> "CellScatter":
        size = np.ones(len(y)) if size is None else size
        copies = (size > 0) * (1.0 if weight is None else weight.astype(np.float64))
        value, mass = np.where(size > 0, y / size, 0.0), copies * size
        residual = np.where(size > 0, value - mean[cell], 0.0)
        drift, masses, squares, raw = (
            total_by(cell, len(mean), mass * values)
            for values in (residual, 1.0, residual**2, value**2)
        )
        # The rounding of a long sum leaves the mean a little off, and this takes that back.
        squares -= np.where(masses > 0, drift * (drift / masses), 0.0)
        return cls(
            total_by(cell, len(mean), copies), np.where(squares > _ROUNDING * raw, squares, 0)
        )

    def is_tabulated(self, groups: Segments) -> Mask:
        """Groups whose rows only repeat their cells' means, as a table of means and counts does."""
        is_repeated = groups.sum(self.n_rows) >= 2 * groups.sum(self.n_rows > 0)
        return np.asarray(is_repeated & (groups.sum(self.squares) == 0))


class Variance(NamedTuple):
    """Each group's variance of one measurement, NaN if unknown, and its degrees of freedom."""

    value: Floats
    df: Floats

    @classmethod
    def stated(cls, groups: Segments, squares: Floats, size: Floats) -> "Variance":
        """From each cell's total of size · sd²."""
        value = groups.sum(squares) / groups.sum(size)
        return cls(np.where(value > 0, value, np.nan), np.full(len(groups), np.inf))

    @classmethod
    def about_fit(
        cls, groups: Segments, scatter: CellScatter, lack_of_fit: Floats, n_blocks: Array
    ) -> "Variance":
        """From the residuals of an isotonic fit, given each cell's size · (mean − estimate)²."""
        n_rows, n_cells = groups.sum(scatter.n_rows), groups.sum(scatter.n_rows > 0)
        df = n_rows - np.minimum(n_cells, _PER_BLOCK * n_blocks)
        squares = groups.sum(scatter.squares + lack_of_fit)
        is_known = (n_rows > n_cells) | (df >= _FEWEST_UNREPLICATED)
        is_known &= (squares > 0) & ~scatter.is_tabulated(groups)
        return cls(np.where(is_known, squares / df, np.nan), df)

    def scale(self, conf_level: float) -> Floats:
        """The standard deviation, enlarged by the ratio of Student's quantile to the normal one."""
        from scipy.special import stdtrit

        student = -stdtrit(self.df, (1 - conf_level) / 2)
        ratio = np.where(np.isinf(self.df), 1.0, student / normal_quantile(conf_level))
        return np.asarray(np.sqrt(self.value) * ratio)
