"""Bands that hold a whole survival curve at once."""

from typing import Literal

import numpy as np

from survframe.arrays import Columns
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.curves.suprema import bridge_critical_value, standardised_critical_value
from survframe.events import EventTable
from survframe.events.blocks import blockwise, blockwise_one

Band = Literal["hall-wellner", "equal-precision"]


def band_columns(
    table: EventTable, curve: Estimate, band: Band, interval: Interval, conf_level: float
) -> Columns:
    """From each group's first event for as long as its curve is above 0; missing elsewhere."""
    groups = table.groups
    is_inside = curve.variance > 0
    log_variance = np.where(is_inside, curve.variance / curve.value**2, np.nan)
    largest = groups.max(np.where(is_inside, log_variance, 1e-300))
    if band == "hall-wellner":
        n = table.n_subjects()
        end = n * largest / (1 + n * largest)
        critical = blockwise_one(lambda end: bridge_critical_value(end, conf_level), end)
        margin = groups.expand(critical / np.sqrt(n)) * (1 + groups.expand(n) * log_variance)
    else:
        ratio = np.maximum(largest / groups.min(np.where(is_inside, log_variance, np.inf)), 1)
        critical = blockwise_one(lambda r: standardised_critical_value(r, conf_level), ratio)
        margin = groups.expand(critical) * np.sqrt(log_variance)
    margin *= curve.value
    low, high = blockwise(interval.limits, curve.value, margin)
    if band == "equal-precision":
        # Among the first few events only the arcsine scale keeps this band's level.
        arcsine = blockwise(
            Interval.for_probability("arcsine", conf_level).limits, curve.value, margin
        )
        low, high = np.minimum(low, arcsine[0]), np.maximum(high, arcsine[1])
    return {"band_low": low, "band_high": high}
