"""A line of totals and the median for each group."""

import numpy as np

from survframe.arrays import Columns, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import median_columns
from survframe.events import EventTable, Sample
from survframe.events.codes import total

FEWEST_SUBJECTS = 25


def summarise(table: EventTable, curve: Estimate, interval: Interval) -> Columns:
    n_event = table.groups.sum(table.n_event)
    person_time = table.groups.sum(table.exposure())
    return {
        "n": n_event + table.groups.sum(table.n_censor),
        "n_event": n_event,
        "person_time": person_time,
        "rate": n_event / np.where(person_time > 0, person_time, np.nan),
        **median_columns(table, curve, interval),
    }


def has_few_subjects(sample: Sample) -> Mask:
    """Groups whose sampling weights are worth few subjects, by (Σ w)² / Σ w²."""
    if sample.squared_weight is None:
        return np.zeros(sample.n_groups, dtype=bool)
    weight, squares = (
        total(sample.group, sample.n_groups, w) for w in (sample.weight, sample.squared_weight)
    )
    # Rounding keeps a whole number of equal weights on one side of the limit.
    return np.asarray((weight**2 / squares).round(6) < FEWEST_SUBJECTS)
