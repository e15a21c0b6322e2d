"""The Kaplan-Meier and Nelson-Aalen estimators."""

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.curves.estimate import Estimate
from survframe.events import EventTable


def kaplan_meier(table: EventTable) -> Estimate:
    """Survival, with Greenwood's variance, which is 0 × ∞ and so undefined once it is 0."""
    value = survival(table)
    return Estimate(value, value**2 * table.running_sum(lambda d, y: d / (y * (y - d))))


def nelson_aalen(table: EventTable) -> Estimate:
    """Cumulative hazard, with Aalen's variance."""
    return Estimate(
        value=table.running_sum(lambda d, y: d / y),
        variance=table.running_sum(lambda d, y: d / y**2),
    )


def survival(table: EventTable) -> Floats:
    """The product-limit curve."""
    return table.running_product(lambda d, y: 1 - d / y)


def greenwood_terms(table: EventTable) -> Floats:
    """d / (Y (Y − d)), and 0 where the curve reaches 0."""
    return table.terms(lambda d, y: np.where(y > d, d / (y * (y - d)), 0.0))


def per_survivor(table: EventTable) -> Floats:
    """1 / (Y − d), and 0 where the curve reaches 0."""
    survivors = table.n_risk - table.n_event
    return np.asarray(1 / np.where(survivors > 0, survivors, np.inf))


def dies_out_early(table: EventTable) -> Mask:
    """Groups whose curve reaches 0 although more rows enter afterwards."""
    if table.n_enter is None:
        return np.zeros(len(table.groups), dtype=bool)
    first = table.groups.first_where(table.all_fail())
    return (first >= 0) & (first < table.groups.ends - 1)
