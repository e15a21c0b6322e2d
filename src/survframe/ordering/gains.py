"""What each node gains by lying above a threshold, as whole numbers.

In floats, the gain of one trial is lost in a sum with the gain of a billion. Whole numbers add
up exactly, so a cut is the exact one for data that differ from the given by one rounding.
"""

import numpy as np

from survframe.arrays import Array, Floats
from survframe.events import Segments

# Steps to the mean deviation within a part, for its lightest node.
_STEPS = 2.0**42
_FITS_INT64 = 2.0**60


def whole_gains(gain: Floats, weight: Floats, parts: Segments) -> Array:
    """`gain` in a unit of each part's own: int64, or Python integers where those are too short."""
    lightest = parts.min(np.where(weight > 0, weight, np.inf))
    steps = _STEPS * parts.sum(weight) / lightest
    size = parts.sum(np.abs(gain))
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
