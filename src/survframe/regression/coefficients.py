"""What every table of coefficients shows."""

import numpy as np

from survframe.arrays import Columns, Floats, Mask
from survframe.chi_square import normal_p_value

_LARGEST_LOG = np.log(np.finfo(float).max)


def wald_columns(coef: Floats, variance: Floats, z: float) -> Columns:
    """``coef, std_error, conf_low, conf_high, z, p_value``, with limits `z` errors either side."""
    std_error = np.sqrt(variance)
    statistic = coef / std_error
    return {
        "coef": coef,
        "std_error": std_error,
        "conf_low": coef - z * std_error,
        "conf_high": coef + z * std_error,
        "z": statistic,
        "p_value": normal_p_value(statistic),
    }


def hazard_ratio_columns(coef: Floats, std_error: Floats, z: float) -> Columns:
    """``coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value``, of any one shape.

    The limits are those of the ratio, `z` errors either side of its log.
    """
    wald = wald_columns(coef, std_error**2, z)
    logs = {"hazard_ratio": coef, "conf_low": wald["conf_low"], "conf_high": wald["conf_high"]}
    ratios = {name: finite_or_missing(np.exp(log)) for name, log in logs.items()}
    test = {name: wald[name] for name in ("z", "p_value")}
    return {"coef": coef, "std_error": std_error} | ratios | test


def ratio_is_lost(coef: Floats, std_error: Floats, z: float) -> Mask:
    """Where the hazard ratio, or a limit of it, is too large or too small for a float."""
    return np.asarray(np.abs(coef) + z * np.nan_to_num(std_error) > _LARGEST_LOG)


def finite_or_missing(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
