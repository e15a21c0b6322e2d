"""Quantiles of a survival curve, with Brookmeyer and Crowley's intervals."""

import numpy as np

from survframe.arrays import Columns, Floats
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.events import EventTable, Segments

# A product of many factors misses a level such as 0.5 by rounding, but by far less than this.
_RELATIVE_ROUNDING = 1e-10


def crossing(groups: Segments, time: Floats, curve: Floats, level: float) -> Floats:
    """When each group's curve falls to `level`: the midpoint, if it rests there and then drops."""
    reaches = groups.first_where(curve <= level * (1 + _RELATIVE_ROUNDING))
    passes = groups.first_where(curve < level * (1 - _RELATIVE_ROUNDING))
    leaves = np.where(passes >= 0, passes, reaches)
    return np.where(reaches >= 0, (time[reaches] + time[leaves]) / 2, np.nan)


def quantiles(
    table: EventTable, estimate: Estimate, fractions: Floats, interval: Interval
) -> Columns:
    """The times by which `fractions` have had the event, a row per (group, fraction)."""
    found = crossings(table, bounding_curves(estimate, interval), fractions)
    return {name: times.ravel() for name, times in found.items()}


def median_columns(table: EventTable, estimate: Estimate, interval: Interval) -> Columns:
    median = quantiles(table, estimate, np.array([0.5]), interval)
    return dict(zip(("median", "median_low", "median_high"), median.values(), strict=True))


def bounding_curves(estimate: Estimate, interval: Interval) -> Columns:
    """A curve and its two limits, each under the name of the column that it gives a quantile."""
    limits = interval.columns(estimate)
    return {"time": estimate.value} | {name: limits[name] for name in ("conf_low", "conf_high")}


def crossings(table: EventTable, curves: Columns, fractions: Floats) -> Columns:
    """When each of `curves` has fallen by each fraction, shaped (groups, fractions)."""
    return {
        name: np.column_stack([crossing(table.groups, table.time, curve, 1 - q) for q in fractions])
        for name, curve in curves.items()
    }
