"""The confidence level of a result's intervals, where its standard errors prove it."""

from typing import get_args

import numpy as np

from survframe.arrays import Floats
from survframe.curves.intervals import ConfType, Interval, normal_quantile

_USUAL = (0.95, 0.9, 0.99, 0.8, 0.85, 0.5, 0.975, 0.98, 0.995, 0.999)
# Close enough to refuse a t interval at another level, which can come within 0.2%.
_TOLERANCE = 1e-5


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
