"""Median follow-up, from the Kaplan-Meier curve of the censorings (Schemper and Smith, 1996)."""

from dataclasses import replace

import numpy as np

from survframe.arrays import Columns, Ints, Mask
from survframe.curves.fitting import fit_kaplan_meier
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import median_columns
from survframe.events import Sample, tabulate


def median_follow_up(sample: Sample, interval: Interval, cluster: Ints | None = None) -> Columns:
    """``median, median_low, median_high``, counted from each row's entry."""
    time = sample.time if sample.entry is None else sample.time - sample.entry
    exchanged = replace(sample, time=time, entry=None, event=~sample.event)
    return median_columns(*fit_kaplan_meier(exchanged, cluster), interval)


def has_stretches(sample: Sample) -> Mask:
    """Groups in which every later row starts where another ends, as in start/stop data."""
    if sample.entry is None:
        return np.zeros(sample.n_groups, dtype=bool)
    table = tabulate(replace(sample, weight=sample.subjects(), squared_weight=None))
    assert table.n_enter is not None
    later = table.n_enter.copy()
    later[table.groups.starts] = 0
    is_new = later > table.n_censor + table.n_event
    return table.groups.any(later > 0) & ~table.groups.any(is_new)
