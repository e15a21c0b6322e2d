"""Which estimate each pair of limits belongs to, and at what level."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.display.levels import interval_name, proven_level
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
        level = noted or _own_level(source)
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


def _own_level(source: Source) -> float | None:
    """The result's own column, unless rounding may have changed it."""
    levels = _levels(source)
    if len(levels) != 1 or not 0 < levels[0] < 1:
        return None
    decimals = next((d for d in (1, 2) if _is_rounded(source, d)), None)
    # At two decimals, only 0.95 and 0.9 are much likelier than what rounds to them.
    is_sure = decimals is None or (decimals == 2 and levels[0] in (0.9, 0.95))
    return float(levels[0]) if is_sure else None


def _is_rounded(source: Source, decimals: int) -> bool:
    values = np.concatenate([source.numbers.get(name, np.zeros(0)) for name in CONF])
    values = values[np.isfinite(values)]
    return bool(len(values) and np.allclose(values, values.round(decimals), rtol=0, atol=1e-12))


def _proven_level(source: Source, main: str) -> float | None:
    if not source.has_numbers("std_error"):
        return None
    value, error, low, high = (source.numbers[name] for name in (main, "std_error", *CONF))
    if main in _RATIOS:
        return proven_level(np.log(value), error, np.log(low), np.log(high))
    return proven_level(value, error, low, high)
