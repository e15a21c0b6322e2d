"""The confidence level of a result's intervals, where the result holds it or proves it."""

from typing import get_args

import numpy as np

from survframe.arrays import Floats
from survframe.curves.intervals import ConfType, Interval, normal_quantile

_USUAL = (0.95, 0.9, 0.99, 0.8, 0.85, 0.5, 0.975, 0.98, 0.995, 0.999)
# Close enough to refuse a t interval at another level, which can come within 0.2%.
_TOLERANCE = 1e-5


def held_level(column: Floats, limits: Floats) -> float | None:
    """The one level in a result's own column, unless its limits show that it may be rounded."""
    levels = np.unique(column)
    if len(levels) != 1 or not 0 < levels[0] < 1:
        return None
    decimals = next((d for d in (1, 2) if _are_rounded(limits[np.isfinite(limits)], d)), None)
    # At two decimals, only 0.95 and 0.9 are much likelier than what rounds to them.
    is_sure = decimals is None or (decimals == 2 and levels[0] in (0.9, 0.95))
    return float(levels[0]) if is_sure else None


def proven_level(value: Floats, std_error: Floats, low: Floats, high: Floats) -> float | None:
    """The usual level at which some kind of interval gives these limits in every row, or None."""
    known = np.isfinite(value + std_error + low + high) & (high > low)
    if not known.any():
        return None
    value, std_error, limits = value[known], std_error[known], np.array([low, high])[:, known]
    allowed = _TOLERANCE * (limits[1] - limits[0])
    ceiling = 1.0 if limits.max() <= 1 else np.inf
    floor = 0.0 if limits.min() >= 0 else -np.inf
    if ((limits[0] == floor) & (limits[1] == ceiling)).all():
        return None
    for level in _USUAL:
        z = normal_quantile(level)
        for kind in get_args(ConfType):
            found = Interval(kind, z, floor, ceiling).limits(value, z * std_error)
            if (np.abs(found - limits) <= allowed).all():
                return level
    return None


def interval_name(level: float | None, noun: str = "CI") -> str:
    """'95% CI', or 'CI' where the level is not known."""
    return noun if level is None else f"{100 * level:.6g}% {noun}"


def _are_rounded(values: Floats, decimals: int) -> bool:
    return bool(len(values) and np.allclose(values, values.round(decimals), rtol=0, atol=1e-12))
