"""Running sums: from 0, and restarting in many segments within one call of numpy."""

import numpy as np

from survframe.arrays import Array, Ints

SHORTEST = 3
# It swallows sums up to 1e291.
_HUGE = 2.0**1023


def totals_before(values: Array) -> Array:
    """The totals of the first 0, 1, 2, … values along the last axis, up to all of them."""
    dtype = np.float64 if values.dtype.kind == "f" else np.int64
    totals = np.empty((*values.shape[:-1], values.shape[-1] + 1), dtype)
    totals[..., 0] = 0
    np.cumsum(values, axis=-1, out=totals[..., 1:])
    return totals


def restarting_cumsum(values: Array, ends: Ints, out: Array) -> bool:
    """Write the running sums of flat floats, which restart at `ends`, to another array.

    One call of numpy lets other threads work meanwhile. Adding a huge number and then taking it
    away leaves exactly 0, whatever the sum was before. Those two numbers stand in for each
    segment's last two, whose own sums are then made separately.

    Returns False if a sum was too large to be wiped out, or no number. `out` is then spoilt.
    """
    last, before_last = ends - 1, ends - 2
    # Summing in place would keep the other threads waiting.
    marked = values.copy()
    marked[before_last], marked[last] = _HUGE, -_HUGE
    with np.errstate(all="ignore"):
        np.add.accumulate(marked, out=out)
    if out[last].any():
        return False
    out[before_last] = out[ends - 3] + values[before_last]
    out[last] = out[before_last] + values[last]
    return True
