"""Predicted survival beside the Kaplan-Meier estimate, among rows with like predictions."""

from typing import NamedTuple

import numpy as np

from survframe.accuracy.censoring import Censoring
from survframe.accuracy.measure import effective_count, group_sums, weighted
from survframe.arrays import Columns, Floats, Ints
from survframe.curves import estimators, robust
from survframe.curves.intervals import Interval
from survframe.events import Sample, Segments, tabulate_rows
from survframe.events.codes import total
from survframe.events.grid import TimeGrid
from survframe.events.levels import Levels
from survframe.events.sorting import opens_run

# A share that rounding leaves just short of a bin's edge is on that edge.
_ROUNDING = 1e-12


class Bins(NamedTuple):
    """Each group's run of the bins that have rows, their numbers, and the bin of each row."""

    groups: Segments
    number: Ints
    of_row: Ints

    @classmethod
    def of(cls, predicted: Floats, sample: Sample, bins: int | Floats) -> "Bins":
        """So many bins of equal weight, or those between edges. Equal predictions stay together."""
        levels = Levels.of(predicted, sample.group, sample.n_groups)
        if isinstance(bins, int):
            share = levels.share_below(sample.weight) + _ROUNDING
            place = np.minimum((bins * share).astype(np.int64), bins - 1)
        else:
            place = np.searchsorted(bins, levels.value)
        opens = opens_run(place)
        opens[levels.groups.starts] = True
        groups = levels.groups.select(np.flatnonzero(opens))
        number = groups.count_from(1) if isinstance(bins, int) else place[opens] + 1
        return cls(groups, number, (np.cumsum(opens) - 1)[levels.of_value])


def calibration(
    sample: Sample, predicted: Floats, bins: Bins, at: float, conf_level: float
) -> Columns:
    binned = sample.regroup(bins.of_row, bins.groups.length)
    table, rows = tabulate_rows(binned)
    is_sampled = sample.squared_weight is not None
    curve = (
        robust.kaplan_meier(table, rows, binned) if is_sampled else estimators.kaplan_meier(table)
    )
    observed = curve.at(TimeGrid.over(table, np.array([at]), "bins"), 1.0)
    limits = Interval.for_probability("log-log", conf_level).columns(observed)
    # Where nobody or everybody fails there is no variance, and the binomial limits stand in.
    none_fail, all_fail, tail = observed.value == 1, observed.value == 0, (1 - conf_level) / 2
    known = Censoring(table, rows, sample.event, at).weight
    nearest = tail ** (1 / effective_count(binned, known))
    low = np.select([none_fail, all_fail], [nearest, 0.0], limits["conf_low"])
    high = np.where(all_fail, 1 - nearest, limits["conf_high"])
    n = total(binned.group, binned.n_groups, binned.weight)
    return {
        "bin": bins.number,
        "n": n,
        "predicted": group_sums(binned, weighted(predicted, binned.weight)) / n,
        "observed": observed.value,
        "conf_low": low,
        "conf_high": high,
    }
