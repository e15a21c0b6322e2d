"""Elementwise formulas over long arrays, in pieces that fit the processor's cache."""

from collections.abc import Callable

import numpy as np

from survframe.arrays import Array

BLOCK = 16_384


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
    results += tuple(np.empty(length, part.dtype) for part in first[len(results) :])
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
