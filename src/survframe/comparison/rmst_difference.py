"""Restricted mean survival of each arm against a reference arm."""

import numpy as np

from survframe.arrays import Ints
from survframe.chi_square import normal_p_value
from survframe.comparison.arms import Arms, Pairs
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval, difference_columns


def against_reference(mean: Estimate, arms: Arms, reference: Ints, conf_level: float) -> Pairs:
    """`mean` has a value per entry of `arms`; `reference` is each group's entry, or -1."""
    groups, arm, partner, _ = arms.against(reference)
    own = Estimate(mean.value[arm], mean.variance[arm])
    other = Estimate(
        *(np.where((partner < 0) | (partner == arm), np.nan, x[partner]) for x in mean)
    )

    difference = Estimate(own.value - other.value, own.variance + other.variance)
    ratio = own.value / np.where(other.value > 0, other.value, np.nan)
    log_error = np.hypot(*(np.sqrt(side.variance) / side.value for side in (own, other)))
    ratio_limits = Interval.for_positive("log", conf_level).columns(
        Estimate(ratio, (ratio * log_error) ** 2)
    )
    columns = difference_columns(difference, conf_level) | {
        "ratio": ratio,
        "ratio_low": ratio_limits["conf_low"],
        "ratio_high": ratio_limits["conf_high"],
        "ratio_p_value": normal_p_value(np.log(ratio) / np.where(log_error > 0, log_error, np.nan)),
    }
    return Pairs(groups, arm, partner, columns)
