"""Ordered probabilities, rates and means (van Eeden, 1958)."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.codes import total as total_by
from survframe.events.levels import Levels
from survframe.ordering.bounds import find_conflict, fit_between
from survframe.ordering.layout import Layout
from survframe.ordering.limits import RANGES, Family, Limits, cell_limits
from survframe.ordering.orders import Chain
from survframe.ordering.parts import Parts
from survframe.ordering.spread import CellScatter, Variance

# Estimates this close, relatively, differ only by the rounding of their totals.
_SAME_ESTIMATE = 1e-13


class CellBounds(NamedTuple):
    """The least and the greatest estimate that each cell may have."""

    lower: Floats
    upper: Floats

    @classmethod
    def tightest(cls, cell: Ints, n_cells: int, lower: Array, upper: Array) -> "CellBounds":
        """From the bounds of rows, which are NaN where there is none."""
        bounds = cls(np.full(n_cells, -np.inf), np.full(n_cells, np.inf))
        np.fmax.at(bounds.lower, cell, lower)
        np.fmin.at(bounds.upper, cell, upper)
        return bounds

    def of_nodes(self, layout: Layout) -> "CellBounds":
        return CellBounds(layout.to_nodes(self.lower, -np.inf), layout.to_nodes(self.upper, np.inf))

    def conflict(self, layout: Layout) -> tuple[int, int] | None:
        """A cell whose lower bound the order sets against the upper bound of a second."""
        nodes = find_conflict(layout.order, *self.of_nodes(layout))
        return None if nodes is None else (layout.cell_at(nodes[0]), layout.cell_at(nodes[1]))


def cell_totals(cell: Ints, n_cells: int, values: Array | None, weight: Array | None) -> Array:
    """The sum of `values` in each cell, or for None the count, with rows repeated by `weight`."""
    if values is None:
        return total_by(cell, n_cells, weight)
    return total_by(cell, n_cells, values if weight is None else values * weight)


def fit_cells(
    layout: Layout, total: Floats, size: Floats, bounds: CellBounds | None = None
) -> Floats:
    """The x that minimises Σ size · (x − total / size)², (3.2;26); NaN where size is 0."""
    order, sums = layout.order, (layout.to_nodes(total, 0.0), layout.to_nodes(size, 0.0))
    if bounds is None:
        fitted = order.fit(Parts.whole(order.groups), *sums)
    else:
        fitted = fit_between(order, *sums, *bounds.of_nodes(layout))
    return np.where(size > 0, layout.to_cells(fitted), np.nan)


def isotonic(
    groups: Segments,
    layout: Layout,
    total: Floats,
    size: Array,
    bounds: CellBounds | None,
    family: Family,
) -> Columns:
    """The fit of each cell."""
    weight = size.astype(np.float64, copy=False)
    estimate = fit_cells(layout, total, weight, bounds)
    if not weight.all():
        estimate = _with_forced_values(layout, estimate, bounds, RANGES[family])
    observed = total / weight
    # Values of both signs cancel, which leaves a rounding error larger than their mean suggests.
    cancelled = groups.max(np.where(total < 0, -observed, 0.0), empty=0.0)
    return {
        "size": size,
        "observed": observed,
        "estimate": estimate,
        "block": _number_blocks(groups, estimate, cancelled, isinstance(layout.order, Chain)),
    }


def isotonic_limits(
    groups: Segments,
    layout: Layout,
    total: Floats,
    fit: Columns,
    bounds: CellBounds | None,
    family: Family,
    spread: CellScatter | Variance | None,
    conf_level: float,
) -> tuple[Limits, Mask]:
    """The limits of an `isotonic` fit, and the groups that have none for want of a variance."""
    weight = fit["size"].astype(np.float64, copy=False)
    free = fit if bounds is None else isotonic(groups, layout, total, weight, None, family)
    filled = np.flatnonzero(weight)
    block = (free["block"] + groups.expand(groups.starts))[filled]
    # Estimates that differ only by rounding take one value, so that they count as one block.
    shared, estimate = np.full(len(weight), -np.inf), np.full(len(weight), np.nan)
    np.maximum.at(shared, block, free["estimate"][filled])
    estimate[filled] = shared[block]

    scale = np.ones(len(groups))
    if isinstance(spread, CellScatter):
        lack_of_fit = np.where(weight > 0, weight * (free["observed"] - estimate) ** 2, 0.0)
        spread = Variance.about_fit(groups, spread, lack_of_fit, groups.sum(shared > -np.inf))
    if spread is not None:
        scale = spread.scale(conf_level)
    is_unknown = np.isnan(scale)
    unit = groups.expand(np.where(is_unknown, 1.0, scale))
    low, high = cell_limits(family, layout, total / unit, weight, estimate, conf_level)
    low, high = low * unit, high * unit
    if bounds is not None:
        least, most = layout.running_max(bounds.lower), layout.running_min(bounds.upper)
        low, high = np.clip(low, least, most), np.clip(high, least, most)
    low, high = np.fmin(low, fit["estimate"]), np.fmax(high, fit["estimate"])
    low[groups.expand(is_unknown)] = high[groups.expand(is_unknown)] = np.nan
    return Limits(low, high), is_unknown


def _with_forced_values(
    layout: Layout, estimate: Floats, bounds: CellBounds | None, limits: tuple[float, float]
) -> Floats:
    """Fill in each empty cell to which the other estimates and the bounds leave one value."""
    is_empty = np.isnan(estimate)
    lower, upper = limits if bounds is None else np.clip(bounds, *limits)
    least = layout.running_max(np.where(is_empty, lower, estimate))
    most = layout.running_min(np.where(is_empty, upper, estimate))
    is_forced = np.isfinite(least) & _is_same(most, least, 0.0)
    return np.where(is_empty & is_forced, least, estimate)


def _number_blocks(groups: Segments, estimate: Floats, scale: Floats, is_sorted: bool) -> Ints:
    """Number each group's distinct estimates as they appear. A missing one is like no other."""
    if is_sorted:
        opens = ~_is_same(estimate, groups.previous(estimate, np.nan), groups.expand(scale))
        count = np.cumsum(opens)
    else:
        runs, value, level = Levels.of(estimate, groups.ids, len(groups))
        is_new = ~_is_same(value, runs.previous(value, np.nan), runs.expand(scale))
        block, cells = (np.cumsum(is_new) - 1)[level], np.arange(len(estimate))
        first = np.full(len(value), len(estimate))
        np.minimum.at(first, block, cells)
        count = np.cumsum(first[block] == cells)[first[block]]
    return count - groups.expand(count.take(groups.starts, mode="clip"))


def _is_same(estimate: Floats, other: Floats, scale: Floats | float) -> Mask:
    return np.abs(estimate - other) <= _SAME_ESTIMATE * np.maximum(np.abs(other), scale)
