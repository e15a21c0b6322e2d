"""Which estimate each pair of limits belongs to, and at what level."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.display.levels import held_level, interval_name, proven_level
from survframe.errors import SurvError, show
from survframe.tables.measures import has_quantiles
from survframe.tables.source import Source

CONF, BAND = ("conf_low", "conf_high"), ("band_low", "band_high")
# The first of these that a result has is the one that its `conf_low` and `conf_high` are for.
_MAIN = """
    effect time_ratio hazard_ratio coef concordance auc brier survival incidence cumulative_hazard
    hazard rate rmst difference estimate observed mean median
"""
_RATIOS = ("hazard_ratio", "time_ratio")


class Intervals(NamedTuple):
    # The columns of each estimate's limits.
    limits: dict[Hashable, tuple[str, str]]
    # The estimate that `std_error` and the band are for, if it is known.
    main: str | None
    level: float | None

    @classmethod
    def of(cls, source: Source, stated: float | None, noted: float | None) -> "Intervals":
        """The level may be `stated` by the user, or `noted` by the call that made the result."""
        candidates = ["time"] * has_quantiles(source) + _MAIN.split()
        main = next((name for name in candidates if source.has_numbers(name)), None)
        pairs = {name: (f"{name}_low", f"{name}_high") for name in source.numbers}
        if "ratio" not in source and "effect" in source:
            pairs["hazard_ratio"] = ("ratio_low", "ratio_high")
        if main is not None and not source.has_numbers(*pairs[main]):
            pairs[main] = CONF
        limits = {name: pair for name, pair in pairs.items() if _belongs(source, name, pair)}
        held_limits = np.concatenate([source.numbers.get(name, np.zeros(0)) for name in CONF])
        level = noted or held_level(_levels(source), held_limits)
        if level is None and main is not None and limits.get(main) == CONF:
            level = _proven_level(source, main)
        if stated is not None and (
            (level is not None and not np.isclose(level, stated)) or _has_several_levels(source)
        ):
            held = "of several levels" if level is None else interval_name(level, "ones")
            raise SurvError(
                f"conf_level={show(stated)} says what the result's intervals are, but they are "
                f"{held}.\nPass conf_level to the method that made the result."
            )
        return cls(limits, main, stated if level is None else level)


def _belongs(source: Source, name: Hashable, pair: tuple[str, str]) -> bool:
    """Limits that miss an estimate are another column's, or were not changed along with it."""
    if not source.has_numbers(name, *pair):
        return False
    value, low, high = (source.numbers[column] for column in (name, *pair))
    slack = 1e-9 * np.abs(value)
    if name == "coef" and (np.abs(low + high - 2 * value) > 0.02 * (high - low)).any():
        return False
    return not ((low > value + slack) | (high < value - slack)).any()


def _levels(source: Source) -> Floats:
    return np.unique(source.numbers.get("conf_level", np.zeros(0)))


def _has_several_levels(source: Source) -> bool:
    return bool(np.isfinite(_levels(source)).sum() > 1)


def _proven_level(source: Source, main: str) -> float | None:
    if not source.has_numbers("std_error"):
        return None
    value, error, low, high = (source.numbers[name] for name in (main, "std_error", *CONF))
    if main in _RATIOS:
        return proven_level(np.log(value), error, np.log(low), np.log(high))
    return proven_level(value, error, low, high)
