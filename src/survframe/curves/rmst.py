"""Restricted mean survival time."""

from collections.abc import Callable

import numpy as np

from survframe.arrays import Floats
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import greenwood_terms, per_survivor, survival
from survframe.events import EventTable, RowIndex, Sample, tabulate
from survframe.events.grid import TimeGrid
from survframe.events.tabulate import tabulate_sorted


def fit_restricted_mean(sample: Sample, taus: Floats) -> tuple[EventTable, Estimate]:
    """The area under each curve up to each tau, a row per (group, tau).

    With A(t) the area from t to tau, the variance is Σ A(t)² d / (Y (Y − d)). Under sampling
    weights it is Σ w² I² over the subjects, whose influence I is ∫ A (dN − Y dΛ) / (Y − d).
    """
    if sample.squared_weight is None:
        table = tabulate(sample)
        terms = greenwood_terms(table)
        return table, _areas(table, taus, lambda area: table.groups.sum(area**2 * terms))
    _, sample, table, rows = tabulate_sorted(sample)
    return table, _areas(table, taus, area_jackknife(table, rows, sample))


def area_jackknife(table: EventTable, rows: RowIndex, sample: Sample) -> Callable[[Floats], Floats]:
    """What gives each group's Σ w² I², from the area that remains at each row of the table."""
    squares = np.asarray(sample.squared_weight)
    gain, drift = per_survivor(table)[rows.exit] * sample.event, greenwood_terms(table)

    def variance(area: Floats) -> Floats:
        influence = area[rows.exit] * gain - rows.while_at_risk(table.groups.cumsum(area * drift))
        return table.groups.sum(rows.leaving(squares * influence**2))

    return variance


def areas_up_to(table: EventTable, curve: Floats, tau: float) -> tuple[Floats, Floats]:
    """The area under each group's curve up to `tau`, and what remains of it at each row."""
    groups, starts = table.groups, np.minimum(table.time, tau)
    remaining = groups.reverse_cumsum(curve * (groups.following(starts, tau) - starts))
    return starts[groups.starts] + remaining[groups.starts], remaining


def _areas(table: EventTable, taus: Floats, variance_of: Callable[[Floats], Floats]) -> Estimate:
    groups = table.groups
    unobserved = TimeGrid.over(table, taus, "values of tau").is_unobserved
    curve = survival(table)
    value, variance = np.empty((2, len(groups), len(taus)))
    for column, tau in enumerate(taus):
        value[:, column], remaining = areas_up_to(table, curve, tau)
        variance[:, column] = variance_of(remaining)
    return Estimate(*(np.where(unobserved, np.nan, part.ravel()) for part in (value, variance)))
