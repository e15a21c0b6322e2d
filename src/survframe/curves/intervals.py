"""Pointwise confidence intervals, by the delta method on a chosen scale."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Literal

import numpy as np

from survframe.arrays import Columns, Floats
from survframe.chi_square import normal_p_value
from survframe.curves.estimate import Estimate
from survframe.events.blocks import blockwise
from survframe.options import check_choice, check_fraction

ConfType = Literal["log-log", "log", "plain", "logit", "arcsine"]
PositiveConfType = Literal["log", "plain"]
# From an estimate and z times its standard error to the lower and upper limit.
_Formula = Callable[[Floats, Floats], tuple[Floats, Floats]]


def normal_quantile(conf_level: float) -> float:
    """The z of a two-sided interval."""
    return -NormalDist().inv_cdf((1 - check_fraction("conf_level", conf_level)) / 2)


def _plain(value: Floats, margin: Floats) -> tuple[Floats, Floats]:
    return value - margin, value + margin


def _log(value: Floats, margin: Floats) -> tuple[Floats, Floats]:
    factor = np.exp(margin / value)
    return value / factor, value * factor


def _log_log(value: Floats, margin: Floats) -> tuple[Floats, Floats]:
    log = np.log(value)
    factor = np.exp(margin / (value * log))
    return np.exp(log / factor), np.exp(log * factor)


def _logit(value: Floats, margin: Floats) -> tuple[Floats, Floats]:
    odds_against = (1 - value) / value
    factor = np.exp(margin / (value * (1 - value)))
    return 1 / (1 + odds_against * factor), 1 / (1 + odds_against / factor)


def _arcsine(value: Floats, margin: Floats) -> tuple[Floats, Floats]:
    angle, width = np.arcsin(np.sqrt(value)), margin / (2 * np.sqrt(value * (1 - value)))
    low, high = np.maximum(angle - width, 0), np.minimum(angle + width, np.pi / 2)
    return np.sin(low) ** 2, np.sin(high) ** 2


_LIMITS: dict[str, _Formula] = {
    "log-log": _log_log,
    "log": _log,
    "plain": _plain,
    "logit": _logit,
    "arcsine": _arcsine,
}


class Interval:
    """A kind of interval at a level. Making one checks both, before any data is read."""

    def __init__(self, conf_type: str, z: float, floor: float, ceiling: float) -> None:
        self._limits, self.z, self._range = _LIMITS[conf_type], z, (floor, ceiling)

    @classmethod
    def for_probability(cls, conf_type: ConfType, conf_level: float) -> "Interval":
        check_choice("conf_type", conf_type, ConfType)
        return cls(conf_type, normal_quantile(conf_level), 0.0, 1.0)

    @classmethod
    def for_positive(cls, conf_type: PositiveConfType, conf_level: float) -> "Interval":
        check_choice("conf_type", conf_type, PositiveConfType)
        return cls(conf_type, normal_quantile(conf_level), 0.0, np.inf)

    @classmethod
    def symmetric(cls, conf_level: float) -> "Interval":
        return cls("plain", normal_quantile(conf_level), -np.inf, np.inf)

    def limits(self, value: Floats, margin: Floats) -> tuple[Floats, Floats]:
        """The limits for any margin on the estimate's own scale; a point where it is 0."""
        with np.errstate(all="ignore"):
            low, high = self._limits(value, margin)
        if len(certain := (margin == 0).nonzero()[0]):
            low[certain] = high[certain] = value[certain]
        # The other scales cannot leave the range.
        if self._limits in (_plain, _log):
            low, high = np.maximum(low, self._range[0]), np.minimum(high, self._range[1])
        return low, high

    def columns(self, estimate: Estimate) -> Columns:
        def formula(value: Floats, variance: Floats) -> tuple[Floats, ...]:
            std_error = np.sqrt(variance)
            return std_error, *self.limits(value, self.z * std_error)

        names = ("std_error", "conf_low", "conf_high")
        return dict(zip(names, blockwise(formula, *estimate, is_costly=True), strict=True))


def difference_columns(difference: Estimate, conf_level: float) -> Columns:
    """A difference with its plain limits, and the test that it is 0 if it has any variance."""
    limits = Interval.symmetric(conf_level).columns(difference)
    z = difference.value / np.where(difference.variance > 0, limits["std_error"], np.nan)
    return {"difference": difference.value, **limits, "p_value": normal_p_value(z)}
