"""Sorting unsigned keys, alone or within groups, quickly on any processor.

numpy's AVX-512 sort is four times slower than its other sorts on AMD's Zen 4, except on pieces
of up to 256 values. There, a radix pass first deals the keys into such pieces. Both routes give
the same sorted keys.
"""

import functools
import time

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.events.blocks import blockwise_one
from survframe.events.segments import Segments

# numpy's stable sort of 16-bit numbers is a radix sort.
_RADIX = 2**16
# Pieces end at the first bin edge past a multiple of this, so that most stay below 256.
_PIECE = 176
# Fewer keys than this are sorted directly.
_MANY = 30_000


def unsigned_type(bound: int) -> type[np.uint32] | type[np.uint64]:
    """The narrowest type that sorts fast and holds every number below `bound`."""
    return np.uint32 if bound <= 2**32 else np.uint64


def sort(keys: Array, group: Ints | None = None, n_groups: int = 1) -> tuple[Array, Segments]:
    """The keys sorted by (group, key), and each group's run. `keys` may be overwritten."""
    order, pieces, runs = _deal(keys, group, n_groups)
    dealt = keys if order is None else keys.take(order)
    pieces.sort(dealt)
    return dealt, runs


def argsort(keys: Array, group: Ints | None = None, n_groups: int = 1) -> tuple[Ints, Segments]:
    """An order by (group, key), and each group's run. Equal keys come in any order."""
    if group is None or n_groups == 1:
        runs, group = Segments.regular(1, len(keys)), None
        if len(keys) < _MANY:
            return keys.argsort(), runs
    else:
        runs = Segments.of_sizes(np.bincount(group, minlength=n_groups))
    # Sorting by as many leading bits as fit beside the position leaves few keys undecided.
    room = 64 - len(keys).bit_length() - (n_groups - 1).bit_length()
    low, high = (keys.min(), keys.max()) if len(keys) else (0, 0)
    dropped = np.uint64(max(int(high - low).bit_length() - room, 0))
    coarse = blockwise_one(lambda key: (key - low).astype(np.uint64, copy=False) >> dropped, keys)
    if group is not None:
        coarse |= group.astype(np.uint64) << np.uint64(room)
    order, coarse = sort_codes(coarse, n_groups << room)
    opens = opens_run(coarse)
    undecided = np.flatnonzero(~opens | np.append(~opens[1:], False))
    ties = Segments.of_starts(np.flatnonzero(opens[undecided]), len(undecided))
    rows = order[undecided]
    tied = keys[rows]
    if (tied < ties.previous(tied, 0)).any():
        order[undecided] = rows[ties.argsort(tied)]
    return order, runs


def opens_run(keys: Array) -> Mask:
    """Which sorted keys differ from the one before."""
    opens = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=opens[1:])
    return opens


def pop_tags(keys: Array, n_tags: int) -> Array:
    """Shift out the low bits that hold a number below `n_tags`, in place, and return it."""
    bits = (n_tags - 1).bit_length()
    tags = keys.astype(np.min_scalar_type(n_tags - 1))
    tags &= (1 << bits) - 1
    keys >>= keys.dtype.type(bits)
    return tags


def float_keys(values: Array) -> Array:
    """Unsigned keys that sort as these floats do."""
    bits = (values + 0.0).view(np.int64)
    return (bits ^ ((bits >> 63) | np.int64(-(2**63)))).view(np.uint64)


def sort_codes(codes: Array, bound: int) -> tuple[Ints, Array]:
    """The stable order of codes below `bound`, and the codes in that order."""
    shift = max(len(codes) - 1, 1).bit_length()
    if bound << shift > 2**64 or (bound <= _RADIX and _prefers_radix(len(codes))):
        narrow = codes.astype(np.uint16) if bound <= _RADIX else codes
        order = np.argsort(narrow, kind="stable")
        return order, narrow[order]
    # Sorting the code and the position as one number is several times faster than argsort.
    dtype = unsigned_type(bound << shift)
    packed: Array = np.arange(len(codes), dtype=dtype)
    packed |= blockwise_one(lambda code: code.astype(dtype) << dtype(shift), codes)
    packed, _ = sort(packed)
    order = blockwise_one(lambda key: (key & dtype((1 << shift) - 1)).astype(np.int64), packed)
    packed >>= dtype(shift)
    return order, packed


def sort_into_runs(codes: Array, bound: int) -> tuple[Ints, Segments]:
    """The stable order of codes below `bound`, and the run of each code in that order."""
    if bound == 1:
        return np.arange(len(codes)), Segments.regular(1, len(codes))
    order, ordered = sort_codes(codes, bound)
    return order, Segments.of_sorted(ordered, bound)


def _deal(keys: Array, group: Ints | None, n_groups: int) -> tuple[Ints | None, Segments, Segments]:
    """An order that leaves only pieces to sort, those pieces, and each group's run."""
    bins = _RADIX // n_groups
    if bins < 2 or len(keys) < n_groups * _PIECE or not _prefers_radix(len(keys)):
        if group is None or n_groups == 1:
            whole = Segments.regular(1, len(keys))
            return None, whole, whole
        order, runs = sort_into_runs(group, n_groups)
        return order, runs, runs

    # Keys outside a sample's range share the end bins, as does time 0, far from all others in bits.
    sample = np.sort(keys[:: max(len(keys) // 2048, 1)])
    sample = sample[np.searchsorted(sample, 2) :] if sample[-1] >= 2 else sample
    low, high = sample[0], sample[-1]
    shift = keys.dtype.type((int(high - low) // bins).bit_length())

    def bin_of(key: Array, group: Array) -> Array:
        within: Array = ((np.minimum(np.maximum(key, low), high) - low) >> shift).astype(np.uint16)
        return within if n_groups == 1 else within + group.astype(np.uint16) * np.uint16(bins)

    dealt = blockwise_one(bin_of, keys, keys if group is None else group)
    order = np.argsort(dealt, kind="stable")
    edges = Segments.of_sizes(np.bincount(dealt, minlength=bins * n_groups)).offsets
    is_cut = np.diff(edges // _PIECE, prepend=-1) > 0
    is_cut[::bins] = True
    return order, Segments(edges[is_cut]), Segments(edges[::bins].copy())


def _prefers_radix(length: int) -> bool:
    return length >= _MANY and long_sorts_are_slow()


@functools.cache
def long_sorts_are_slow() -> bool:
    """Whether one long sort costs far more than short sorts of the same keys; about 1 ms, once."""
    keys = np.arange(4096, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    keys ^= keys >> np.uint64(29)

    def seconds(array: Array) -> float:
        started = time.perf_counter()
        np.sort(array)
        return time.perf_counter() - started

    long, short = (min(seconds(a) for _ in range(5)) for a in (keys, keys.reshape(-1, 128)))
    return long > 5 * short
