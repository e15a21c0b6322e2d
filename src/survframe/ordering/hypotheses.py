"""Likelihood-ratio tests of equality against an order, and of the order against anything.

Equal means are the hardest case of the order too, so both tests take their p-values from there
(Robertson, Wright and Dykstra, 1988). Arrays with two rows hold the two tests.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.options import check_size
from survframe.ordering.chi_bar import LONGEST_EXACT, chain_level_probabilities
from survframe.ordering.deviances import deviances
from survframe.ordering.isotonic import fit_cells
from survframe.ordering.layout import Restriction
from survframe.ordering.null_draws import Design, drawn_p_values
from survframe.ordering.tested_cells import MAX_CELLS, ComparedCells
from survframe.progress import Progress

HYPOTHESES = ("equal", "ordered")
# A deviance exceeds its chi-square by about Σ 1 / (6 · expected), where the spread is √(2 · cells).
# Past this value of Σ (1 / expected) / √cells, tables are drawn instead.
_SMALL_SAMPLE = 0.15
_MOST_EVENTS = 2.0**53
_NEGLIGIBLE = 1e-10


class OrderTests(NamedTuple):
    """The tests, and the groups in which one or both are missing."""

    statistic: Floats
    p_value: Floats
    has_nothing_to_compare: Mask
    lacks_variance: Mask
    is_too_sparse: Mask


def order_tests(
    cells: ComparedCells, restriction: Restriction, variance: Floats | None
) -> OrderTests:
    """`variance` is each group's, where that of normal measurements is stated."""
    cells = cells.filled()
    no_group = np.zeros(len(cells.groups), dtype=bool)
    is_tabulated = cells.scatter.is_tabulated(cells.groups) if cells.scatter else no_group
    if restriction.is_chain:
        cells = cells.merged()
    family, groups = cells.family, cells.groups
    remedy = "Round the columns of along to fewer values."
    check_size("The cells of one group's order", groups.sizes.max(), remedy, MAX_CELLS)
    is_idle = (groups.sizes < 2) | ~(groups.sum(cells.information()) > 0)
    statistic, p_value = np.full((2, 2, len(groups)), np.nan)
    if is_idle.all():
        return OrderTests(statistic, p_value, is_idle, no_group, no_group)

    fit = fit_cells(restriction.lay_out(groups, cells.levels), cells.total, cells.size)
    statistic, n_rows = deviances(family, groups, cells.total, cells.size, fit), None
    if cells.scatter:
        n_rows, within = groups.sum(cells.scatter.n_rows), groups.sum(cells.scatter.squares)
        unexplained = np.array([within + statistic[1], within])
        # Without replicates, two or three cells leave too little to judge the noise by.
        is_known = (unexplained > 0) & ~is_tabulated & ((within > 0) | (groups.sizes > 3))
        statistic = np.where(is_known, n_rows * np.log1p(statistic / unexplained), np.nan)
    elif variance is not None:
        statistic /= variance
    lacks_variance = np.isnan(statistic).any(axis=0) & ~is_idle
    is_sparse = cells.is_too_sparse() & ~is_idle & (not restriction.is_chain)
    statistic[:, is_idle] = statistic[1, is_sparse] = np.nan
    statistic[statistic < _NEGLIGIBLE] = 0

    has_test = (statistic > 0).any(axis=0)
    is_drawn = has_test & _is_small(cells)
    for members, chances in _level_probabilities(cells, restriction, has_test & ~is_drawn):
        rows = None if n_rows is None else n_rows[members]
        p_value[:, members] = _mixed_tails(statistic[:, members], chances, rows)
    for members, design in _designs(cells, restriction, is_drawn, by_total=True):
        drawn = design.null_deviances(family, _events(cells, members[0]))
        for group in members:
            p_value[:, group] = drawn_p_values(statistic[:, group], drawn)
    p_value = np.where(statistic == 0, 1.0, np.minimum(p_value, 1))
    p_value[np.isnan(statistic)] = np.nan
    return OrderTests(statistic, p_value, is_idle, lacks_variance, is_sparse)


def _is_small(cells: ComparedCells) -> Mask:
    excess = cells.groups.sum(1 / cells.information()) / np.sqrt(cells.groups.sizes)
    can_be_drawn = (cells.groups.sum(cells.total) < _MOST_EVENTS) & (cells.family != "normal")
    return np.asarray((excess > _SMALL_SAMPLE) & can_be_drawn)


def _mixed_tails(statistic: Floats, chances: Floats, n_rows: Floats | None) -> Floats:
    """With `n_rows` the variance was estimated, and the share of squares explained is beta."""
    from scipy.special import betainc, chdtrc

    n_cells = chances.shape[1]
    n_levels, value = np.arange(1, n_cells + 1), statistic[:, :, None]
    df = np.array([n_levels - 1, n_cells - n_levels])[:, None]
    if n_rows is None:
        tails = chdtrc(df, value)
    else:
        left = n_rows[:, None] - np.array([n_levels, np.full(n_cells, n_cells)])[:, None]
        tails = np.where(left > 0, betainc(left / 2, df / 2, np.exp(-value / n_rows[:, None])), 1)
    return np.asarray((np.where(df > 0, tails, 0) * chances).sum(axis=-1))


def _level_probabilities(
    cells: ComparedCells, restriction: Restriction, wanted: Mask
) -> Iterator[tuple[Ints, Floats]]:
    """Groups with the same number of cells, and a row of probabilities for each or for all."""
    groups = cells.groups
    is_exact = wanted & (groups.sizes <= LONGEST_EXACT) & restriction.is_chain
    for n_cells in np.unique(groups.sizes[is_exact]):
        members = np.flatnonzero(is_exact & (groups.sizes == n_cells))
        sizes = cells.size[groups.padded(members)]
        yield members, chain_level_probabilities(sizes)
    for members, design in _designs(cells, restriction, wanted & ~is_exact, by_total=False):
        yield members, design.level_probabilities()[None]


def _designs(
    cells: ComparedCells, restriction: Restriction, wanted: Mask, by_total: bool
) -> Iterator[tuple[Ints, Design]]:
    """Each distinct design among the `wanted` groups, with those that share its simulation."""
    found: dict[tuple[object, ...], tuple[list[int], Design]] = {}
    for group in np.flatnonzero(wanted).tolist():
        own = slice(*cells.groups.offsets[group : group + 2])
        design = Design(restriction, [level[own] for level in cells.levels], cells.size[own])
        arrays = [design.size] if restriction.is_chain else [design.size, *design.levels]
        key = (by_total and _events(cells, group), *(array.tobytes() for array in arrays))
        found.setdefault(key, ([], design))[0].append(group)
    with Progress("Simulating tests", len(found)) as progress:
        for members, design in found.values():
            yield np.array(members), design
            progress.advance()


def _events(cells: ComparedCells, group: int) -> int:
    return round(float(cells.total[slice(*cells.groups.offsets[group : group + 2])].sum()))
