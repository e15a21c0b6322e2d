"""What each node gains by lying above a threshold, as whole numbers.

In floats, the gain of one trial is lost in a sum with the gain of a billion. Whole numbers add
up exactly, so a cut is the exact one for data that differ from the given in the 13th digit.
"""

import numpy as np

from survframe.arrays import Array, Floats
from survframe.events import Segments

# Rounding moves no node's value by more than 1 / _STEPS of itself or the threshold, whichever is
# larger, nor of its part's mean distance from the threshold.
_STEPS = 2.0**42
_FITS_INT64 = 2.0**60
_FITS_FLOAT = 1e300


def whole_gains(total: Floats, weight: Floats, threshold: Floats, parts: Segments) -> Array:
    """total − weight · threshold in a unit of each part's own: int64, or else Python integers."""
    expected = weight * threshold
    gain = total - expected
    size = parts.sum(np.abs(gain))
    scale = np.maximum(np.abs(total), np.abs(expected))
    scale = np.minimum(scale, weight * parts.expand(size / parts.sum(weight)))
    steps = np.minimum(_STEPS * size / parts.min(np.where(scale > 0, scale, np.inf)), _FITS_FLOAT)
    share = gain / parts.expand(np.where(size > 0, size, 1.0))
    return _rounded(share * parts.expand(steps), is_long=steps.max() > _FITS_INT64)


def balanced(gain: Array, weight: Floats, parts: Segments) -> Array:
    """Whole gains moved in proportion to weight, so that each part's add up to exactly 0."""
    running = parts.cumsum(weight)
    running /= parts.expand(running[parts.ends - 1])
    surplus = parts.expand(parts.sum(gain).astype(np.float64))
    taken = _rounded(surplus * running, is_long=gain.dtype == object)
    moved: Array = gain - (taken - parts.previous(taken, 0))
    # A surplus of more than 53 bits leaves a remainder, too small for the heaviest node to feel.
    if (remainder := parts.sum(moved)).any():
        moved[parts.first_where(weight == parts.expand(parts.max(weight)))] -= remainder
    return moved


def _rounded(values: Floats, is_long: bool) -> Array:
    whole = np.rint(values)
    if is_long:
        return np.array(list(map(int, whole.tolist())), dtype=object)
    return whole.astype(np.int64)
