"""A line of totals and the median for each group."""

import numpy as np

from survframe.arrays import Columns
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import quantiles
from survframe.events import EventTable


def summarise(table: EventTable, interval: Interval) -> Columns:
    n_event = table.groups.sum(table.n_event)
    person_time = table.groups.sum(table.exposure())
    median = quantiles(table, np.array([0.5]), interval)
    return {
        "n": n_event + table.groups.sum(table.n_censor),
        "n_event": n_event,
        "person_time": person_time,
        "rate": n_event / np.where(person_time > 0, person_time, np.nan),
        "median": median["time"],
        "median_low": median["conf_low"],
        "median_high": median["conf_high"],
    }
