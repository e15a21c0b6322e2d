"""Σ K dΛ and Σ K² d/Y² over many windows, without visiting every (window, event) pair.

A polynomial's sum over a window follows from running sums of the powers of time. Those cancel
badly far from their origin, so each batch of neighbouring windows has an origin of its own, and a
window whose sum still loses too many digits is added up directly.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.hazard import polynomials
from survframe.hazard.jumps import Jumps
from survframe.hazard.kernels import KernelWindows

# Up to this many events, a window's direct sum is the cheaper one.
_FEW = 16
# Terms this much larger than their sum leave it about nine digits.
_MOST_CANCELLATION = 1e6
_ROWS_AT_ONCE = 2**16


def kernel_sums(jumps: Jumps, windows: KernelWindows, first: Ints, end: Ints) -> Floats:
    """The estimate and its variance, stacked, from the rows `first` to `end` for each window."""
    sums = np.zeros((2, len(first)))
    is_direct = end - first <= _FEW
    many = np.flatnonzero(~is_direct)
    if len(many):
        sums[:, many], is_direct[many] = _running_sums(
            jumps, _take(windows, many), first[many], end[many]
        )
    few = np.flatnonzero(is_direct)
    sums[:, few] = _direct_sums(jumps, _take(windows, few), first[few], end[few])
    sums /= windows.half
    sums[1] /= windows.half
    return sums


def _direct_sums(jumps: Jumps, windows: KernelWindows, first: Ints, end: Ints) -> Floats:
    sums = np.zeros((2, len(first)))
    for chunk, runs, rows in _chunks(first, end):
        middle, half, polynomial = (runs.expand(part[..., chunk]) for part in windows)
        weight = polynomials.evaluate(polynomial, (jumps.time[rows] - middle) / half)
        sums[0, chunk] = runs.sum(weight * jumps.size[rows])
        sums[1, chunk] = runs.sum(weight * weight * jumps.variance[rows])
    return sums


def _running_sums(
    jumps: Jumps, windows: KernelWindows, first: Ints, end: Ints
) -> tuple[Floats, Mask]:
    """The sums, and which of them have lost too many digits."""
    middle, half, polynomial = windows
    # A power of two near the width. A long span reads fewer rows twice, but higher degrees need
    # their origin nearer.
    span = np.ldexp(1.0, np.frexp(half)[1] + (len(polynomial) <= 3) - (len(polynomial) > 5))
    origin = (np.floor(middle / span) + 0.5) * span
    group = np.searchsorted(jumps.groups.offsets, first, "right")
    opens = np.ones(len(first), dtype=bool)
    opens[1:] = (np.diff(origin) != 0) | (np.diff(span) != 0) | (np.diff(group) != 0)
    batch = np.cumsum(opens) - 1

    # The windows' edges cut each batch into pieces, and the running sums go piece by piece.
    stride = len(jumps.time) + 1
    keys = np.concatenate([batch * stride + first, batch * stride + end])
    edges, place = np.unique(keys, return_inverse=True)
    owner, piece_end = np.divmod(edges, stride)
    pieces = Segments.of_sorted(owner, int(batch[-1]) + 1)
    piece_first = np.roll(piece_end, 1)
    piece_first[pieces.starts] = piece_end[pieces.starts]
    centre, scale = origin[opens][owner], span[opens][owner]
    moments = pieces.cumsum(_moments(jumps, piece_first, piece_end, centre, scale, len(polynomial)))

    shifted = polynomials.substitute(polynomial, span / half, (origin - middle) / half)
    coefficients = np.concatenate([shifted, polynomials.square(shifted)])
    before, through = (coefficients * moments[:, at] for at in place.reshape(2, -1))
    parts = Segments(np.array([0, len(shifted), len(coefficients)]))
    sums = parts.sum_first_axis(through - before)
    magnitude = parts.sum_first_axis(np.abs(through) + np.abs(before))
    return sums, np.asarray((magnitude > _MOST_CANCELLATION * np.abs(sums)).any(axis=0))


def _moments(
    jumps: Jumps, first: Ints, end: Ints, centre: Floats, scale: Floats, count: int
) -> Floats:
    """Σ uᵏ dΛ for `count` powers, then Σ uᵏ d/Y² for the powers of the kernel's square."""
    moments = np.zeros((3 * count - 1, len(first)))
    for chunk, runs, rows in _chunks(first, end):
        u = jumps.time.take(rows)
        u -= runs.expand(centre[chunk])
        u /= runs.expand(scale[chunk])
        for weights, powers in ((jumps.size, moments[:count]), (jumps.variance, moments[count:])):
            term = weights.take(rows)
            powers[0, chunk] = runs.sum(term)
            for power in powers[1:]:
                term *= u
                power[chunk] = runs.sum(term)
    return moments


def _chunks(first: Ints, end: Ints) -> Iterator[tuple[slice, Segments, Ints]]:
    """A cache-sized number of ranges at a time: which ones, their runs, and their rows."""
    ranges = Segments.of_sizes(end - first)
    cuts = np.flatnonzero(np.diff(ranges.starts // _ROWS_AT_ONCE, prepend=-1))
    for start, stop in pairwise([*cuts.tolist(), len(first)]):
        runs, _ = ranges.part(slice(start, stop))
        yield slice(start, stop), runs, runs.count_from(first[start:stop])


def _take(windows: KernelWindows, chosen: Ints) -> KernelWindows:
    return KernelWindows(*(part[..., chosen] for part in windows))
