"""The covariate values at which estimates are reported."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.events.blocks import in_pieces
from survframe.options import check_size
from survframe.regression.local.axis import Axis
from survframe.regression.local.neighbourhood import GRID_STEPS

_MOST_COMBINATIONS = 100
_GAP_STEPS = 30


class CovariatePoints(NamedTuple):
    """Each group's points, with `value` shaped (covariates, points)."""

    groups: Segments
    value: Floats

    def pieces(self, groups: Ints, most: int) -> list[Ints]:
        """The groups' padded positions, cut into pieces of up to `most` points from each."""
        return in_pieces(self.groups.padded(groups), most, axis=1)

    def including(self, wanted: Floats) -> "CovariatePoints":
        """One covariate's points, with each group's `wanted` value if it lies between two."""
        groups, (value,) = self
        own = groups.expand(wanted)
        below, above = (groups.sum(side.astype(np.int64)) for side in (value < own, value > own))
        is_new = (below > 0) & (above > 0) & (below + above == groups.sizes)
        value = np.insert(value, (groups.starts + below)[is_new], wanted[is_new])
        return CovariatePoints(Segments.of_sizes(groups.sizes + is_new), value[None])


def points_at(at: Floats | None, axes: Sequence[Axis]) -> CovariatePoints:
    """`at`, shaped (covariates, points), in each group; or for None, a grid for a smooth curve."""
    if at is not None:
        return same_in_each_group(at, len(axes[0].groups))
    points = default_points(axes)
    return _with_gaps_filled(points, axes[0]) if len(axes) == 1 else points


def same_in_each_group(at: Floats, n_groups: int) -> CovariatePoints:
    _check(n_groups * at.shape[1])
    return CovariatePoints(Segments.regular(n_groups, at.shape[1]), np.tile(at, n_groups))


def default_points(axes: Sequence[Axis]) -> CovariatePoints:
    """Every second percentile of one covariate; for several, a lattice of inner quantiles."""
    if len(axes) == 1:
        groups, value = axes[0].grid(np.arange(GRID_STEPS + 1), GRID_STEPS)
        return CovariatePoints(groups, value[None])
    side = max(int(_MOST_COMBINATIONS ** (1 / len(axes))), 2)
    grids = [axis.grid(2 * np.arange(side) + 1, 2 * side) for axis in axes]
    sizes = np.prod([grid.sizes for grid, _ in grids], axis=0, dtype=np.float64)
    _check(sizes.sum())
    groups = Segments.of_sizes(sizes.astype(np.int64))
    place = groups.count_from(0)
    columns = []
    for grid, value in reversed(grids):
        place, step = np.divmod(place, groups.expand(grid.sizes))
        columns.append(value[groups.expand(grid.starts) + step])
    return CovariatePoints(groups, np.array(columns[::-1]))


def _with_gaps_filled(points: CovariatePoints, axis: Axis) -> CovariatePoints:
    """Add some of the rows' values in wide gaps, where a long tail would be drawn as one chord."""
    groups, (value,) = points
    group, low = np.arange(len(groups))[:, None], value[groups.starts, None]
    step = (value[groups.ends - 1, None] - low) / _GAP_STEPS
    added = axis.value[axis.groups.search(axis.value, group, low + step * np.arange(_GAP_STEPS))]
    after = groups.search(value, group, added)
    is_in_gap = value[after] - value[np.maximum(after - 1, groups.starts[:, None])] > 2 * step
    both = np.hstack([value[groups.padded()], np.where(is_in_gap, added, low)])
    both.sort(axis=1)
    kept = np.diff(both, prepend=-np.inf) > 0
    return CovariatePoints(Segments.of_sizes(kept.sum(axis=1)), both[kept][None])


def _check(count: float) -> None:
    check_size("Groups × points", count, "Name fewer points with at=, or use fewer groups in by.")
