"""Elementwise formulas over long arrays, in pieces that fit the processor's cache."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from survframe.arrays import Array

BLOCK = 16_384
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


def blockwise(
    formula: Callable[..., tuple[Array, ...]], *arrays: Array, spare: Array | None = None
) -> tuple[Array, ...]:
    """``formula(*arrays)`` without full-length temporaries, which cost more than the arithmetic.

    The first result may be written over `spare`, which can be one of the arrays.
    """
    length = len(arrays[0])
    first = formula(*(array[:BLOCK] for array in arrays))
    if length <= BLOCK:
        return first
    results: tuple[Array, ...] = () if spare is None else (spare,)
    results += tuple(allocate(length, part.dtype) for part in first[len(results) :])
    for start in range(0, length, BLOCK):
        block = slice(start, start + BLOCK)
        parts = formula(*(array[block] for array in arrays)) if start else first
        for result, part in zip(results, parts, strict=True):
            result[block] = part
    return results


def blockwise_one(formula: Callable[..., Array], *arrays: Array) -> Array:
    """`blockwise` for a formula with one result."""
    if len(arrays[0]) <= BLOCK:
        return formula(*arrays)
    return blockwise(lambda *blocks: (formula(*blocks),), *arrays)[0]
