"""What every table of coefficients shows."""

import numpy as np

from survframe.arrays import Columns, Floats


def wald_columns(coef: Floats, variance: Floats, z: float) -> Columns:
    """``coef, std_error, conf_low, conf_high, z, p_value``, with limits `z` errors either side."""
    from scipy.special import ndtr

    std_error = np.sqrt(variance)
    statistic = coef / std_error
    return {
        "coef": coef,
        "std_error": std_error,
        "conf_low": coef - z * std_error,
        "conf_high": coef + z * std_error,
        "z": statistic,
        "p_value": 2 * ndtr(-np.abs(statistic)),
    }


def finite_or_missing(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
