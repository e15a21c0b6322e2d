"""The cells that an order test compares: none empty, and a sparse chain merged into bins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.ordering.chi_bar import LONGEST_EXACT
from survframe.ordering.limits import Family
from survframe.ordering.spread import CellScatter

MAX_CELLS = 1000
# This many cells are compared as they stand, however small they are.
FEW_CELLS = 10
# Cochran's rule: a table is sparse if over a fifth of its cells expect fewer than five.
_SMALL_COUNT, _SMALL_SHARE = 5, 0.2
# These keep a value that lies on a threshold to one side of it, through rounding.
_UP, _NUDGE = 1 + 1e-9, 1e-9


@dataclass(frozen=True, eq=False)
class ComparedCells:
    family: Family
    groups: Segments
    levels: Sequence[Ints]
    total: Floats
    size: Floats
    # Only for normal measurements whose variance is to be estimated.
    scatter: CellScatter | None

    def filled(self) -> "ComparedCells":
        kept = np.flatnonzero(self.size)
        scatter = self.scatter and CellScatter(*(column[kept] for column in self.scatter))
        levels, sums = [level[kept] for level in self.levels], (self.total[kept], self.size[kept])
        return ComparedCells(self.family, self.groups.select(kept), levels, *sums, scatter)

    def pooled(self) -> Floats:
        """The mean of each cell's group."""
        return self.groups.expand(self.groups.sum(self.total) / self.groups.sum(self.size))

    def information(self) -> Floats:
        """What each cell expects under equality: its rarer outcome, its events, or its rows."""
        if self.family == "normal":
            return self.scatter.n_rows if self.scatter else np.full(len(self.size), _SMALL_COUNT)
        mean = self.pooled()
        return self.size * (np.minimum(mean, 1 - mean) if self.family == "binomial" else mean) * _UP

    def is_too_sparse(self) -> Mask:
        """Groups of many cells that expect less than one each: no misfit could show there."""
        n_cells = self.groups.sizes
        return np.asarray((n_cells > FEW_CELLS) & (self.groups.sum(self.information()) < n_cells))

    def merged(self) -> "ComparedCells":
        """Long, sparse chains in bins of about equal size. Means in order give bins in order."""
        groups, information = self.groups, self.information()
        is_sparse = groups.sum(information < _SMALL_COUNT) > _SMALL_SHARE * groups.sizes
        merges = (is_sparse & (groups.sizes > FEW_CELLS)) | (groups.sizes > MAX_CELLS)
        if not merges.any():
            return self
        n_bins = np.clip(np.floor(2 * np.cbrt(groups.sum(information) * _UP)), 2, LONGEST_EXACT)
        middle = groups.cumsum(self.size) - self.size / 2
        place = np.floor(middle * groups.expand(n_bins / groups.sum(self.size)) + _NUDGE)
        place = np.minimum(place, groups.expand(n_bins - 1))
        first = np.flatnonzero((place != groups.previous(place, -1)) | ~groups.expand(merges))
        bins = Segments.of_starts(first, groups.length)
        total, size, scatter = bins.sum(self.total), bins.sum(self.size), None
        if self.scatter:
            between = self.size * (self.total / self.size - bins.expand(total / size)) ** 2
            scatter = CellScatter(
                bins.sum(self.scatter.n_rows), bins.sum(self.scatter.squares + between)
            )
        return ComparedCells(
            self.family, groups.select(first), [self.levels[0][first]], total, size, scatter
        )
