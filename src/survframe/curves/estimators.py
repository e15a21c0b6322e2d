"""The Kaplan-Meier and Nelson-Aalen estimators."""

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.curves.estimate import Estimate
from survframe.events import EventTable
from survframe.events.blocks import blockwise, blockwise_one


def survival(table: EventTable) -> Floats:
    """The product-limit curve, Π (1 − d/Y)."""
    factor = table.hazard_jumps()
    np.subtract(1.0, factor, out=factor)
    return table.groups.cumprod(factor, out=factor)


def greenwood_terms(table: EventTable) -> Floats:
    """d / (Y (Y − d)), and 0 where the curve reaches 0."""
    return blockwise_one(lambda d, y: _factor_and_term(d, y)[1], table.n_event, table.n_risk)


def _factor_and_term(n_event: Array, n_risk: Array) -> tuple[Floats, Floats]:
    d, y = n_event.astype(np.float64), n_risk.astype(np.float64)
    y[y <= 0] = 1.0
    jump = np.divide(d, y)
    survivors = np.subtract(y, d, out=y)
    survivors[survivors <= 0] = np.inf
    return np.subtract(1.0, jump, out=d), np.divide(jump, survivors, out=jump)


def per_survivor(table: EventTable) -> Floats:
    """1 / (Y − d), and 0 where the curve reaches 0."""
    survivors = table.n_risk - table.n_event
    return np.asarray(1 / np.where(survivors > 0, survivors, np.inf))


def kaplan_meier(table: EventTable) -> Estimate:
    """Survival, with Greenwood's variance, which is undefined once the curve reaches 0."""
    value, variance = blockwise(_factor_and_term, table.n_event, table.n_risk)
    table.groups.cumprod(value, out=value)
    table.groups.cumsum(variance, out=variance)
    variance *= value
    variance *= value
    variance[value == 0] = np.nan
    return Estimate(value, variance)


def nelson_aalen(table: EventTable) -> Estimate:
    """Cumulative hazard, with Aalen's variance."""
    jump = table.hazard_jumps()
    spread = table.per_risk(jump)
    return Estimate(table.groups.cumsum(jump, out=jump), table.groups.cumsum(spread, out=spread))


def dies_out_early(table: EventTable) -> Mask:
    """Groups whose curve reaches 0 although more rows enter afterwards."""
    if table.n_enter is None:
        return np.zeros(len(table.groups), dtype=bool)
    first = table.groups.first_where((table.n_event == table.n_risk) & (table.n_event > 0))
    return (first >= 0) & (first < table.groups.ends - 1)
