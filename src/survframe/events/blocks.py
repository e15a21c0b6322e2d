"""Work on long arrays, in pieces that fit the processor's cache."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from survframe.arrays import Array, Ints
from survframe.threads import run_parts

BLOCK = 16_384
_FEWEST_SHARED = 2**18
_HUGE_PAGE = 2**21


def allocate(length: int, dtype: DTypeLike) -> Array:
    """`np.empty`, in memory that is quick to touch for the first time.

    numpy asks Linux for huge pages under an array of two or more. It gets them only between their
    boundaries, and the small pages at the two ends then cost more than all the rest.
    """
    size = np.dtype(dtype).itemsize
    if length * size < 2 * _HUGE_PAGE:
        return np.empty(length, dtype)
    padded = np.empty(length + 2 * _HUGE_PAGE // size, dtype)
    start = -padded.ctypes.data % _HUGE_PAGE // size
    return padded[start : start + length]


def in_pieces(values: Array, most: int, axis: int = 0) -> list[Array]:
    """Views of up to `most` consecutive entries each; none if there are no entries."""
    length = values.shape[axis]
    return np.split(values, range(most, length, most), axis) if length else []


def pieces_by_cost(costs: Ints, most: int) -> list[Ints]:
    """Consecutive positions whose `costs` come to about `most`, or more if the last is costly."""
    piece = (np.cumsum(costs) - costs) // most
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(piece)) + 1)


def blockwise(
    formula: Callable[..., tuple[Array, ...]], *arrays: Array, is_costly: bool = False
) -> tuple[Array, ...]:
    """``formula(*arrays)`` without full-length temporaries, which cost more than the arithmetic.

    A formula that `is_costly`, as with several exponentials, is shared among threads.
    """
    length, step = len(arrays[0]), 2 * BLOCK if is_costly else BLOCK
    first = formula(*(array[:step] for array in arrays))
    if length <= step:
        return first
    results = tuple(allocate(length, part.dtype) for part in first)

    def fill(start: int) -> None:
        block = slice(start, start + step)
        parts = formula(*(array[block] for array in arrays)) if start else first
        for result, part in zip(results, parts, strict=True):
            result[block] = part

    starts = range(0, length, step)
    if is_costly and length >= _FEWEST_SHARED:
        run_parts("Computing", fill, starts, [1] * len(starts))
    else:
        for start in starts:
            fill(start)
    return results


def blockwise_one(formula: Callable[..., Array], *arrays: Array) -> Array:
    """`blockwise` for a formula with one result."""
    if len(arrays[0]) <= BLOCK:
        return formula(*arrays)
    return blockwise(lambda *blocks: (formula(*blocks),), *arrays)[0]
