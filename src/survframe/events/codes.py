"""Whole-number codes for groups: renumbering, crossing and counting them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.events.blocks import BLOCK, blockwise_one
from survframe.events.sorting import opens_run, sort_codes, sort_into_runs, unsigned_type


class Crossed(NamedTuple):
    """The pairs that occur of two codings, numbered in sorted order."""

    codes: Ints
    outer: Ints
    inner: Ints


def is_dense(bound: int, length: int) -> bool:
    """Whether counting into `bound` bins beats sorting `length` values."""
    return bound <= max(length, 1024)


def compact(codes: Ints, bound: int) -> tuple[Ints, Ints]:
    """Renumber codes below `bound` without gaps. Returns the new codes and the old ones in use."""
    # Marking a code takes a byte where counting takes eight, so it pays on sparser codes.
    if is_dense(bound // 8, len(codes)):
        present = np.zeros(bound, dtype=bool)
        present[codes[:BLOCK]] = True
        # A few labels all show up early.
        if not present.all():
            present[codes[BLOCK:]] = True
        used = np.flatnonzero(present)
        if len(used) == bound:
            return codes, used
        lookup: Array = np.empty(bound, dtype=unsigned_type(len(used)))
        lookup[used] = np.arange(len(used))
        return blockwise_one(
            lambda code: np.asarray(lookup.take(code)).astype(np.int64), codes
        ), used
    order, ordered = sort_codes(codes, bound)
    is_new = opens_run(ordered)
    renumbered = np.empty(len(codes), dtype=np.int64)
    renumbered[order] = np.cumsum(is_new) - 1
    return renumbered, ordered[is_new].astype(np.int64)


def cross(outer: Ints, n_outer: int, inner: Ints, n_inner: int) -> Crossed:
    """Split each `outer` group by `inner`."""
    pairs = inner if n_outer == 1 else blockwise_one(lambda a, b: a * n_inner + b, outer, inner)
    codes, used = compact(pairs, n_outer * n_inner)
    return Crossed(codes, *np.divmod(used, n_inner))


def total(codes: Ints, bound: int, weight: Array | None = None) -> Array:
    """Rows, or their weight, per code. Whole-number weights give whole numbers."""
    totals = np.bincount(codes, weight, bound)
    # Exact, since the weights of a sample add up to less than 2**53.
    return totals.astype(np.int64) if weight is not None and weight.dtype.kind != "f" else totals


def count_codes(
    encode: Callable[..., Ints], arrays: Sequence[Array], bound: int, weight: Array | None = None
) -> Array:
    """``total(encode(*arrays), bound, weight)``, without storing the codes if they are few."""
    if weight is not None or bound > 2 * BLOCK:
        return total(blockwise_one(encode, *arrays), bound, weight)
    counts, step = np.zeros(bound, dtype=np.int64), 4 * BLOCK
    for start in range(0, len(arrays[0]), step):
        counts += total(encode(*(array[start : start + step] for array in arrays)), bound)
    return counts


def grouped_gram(left: Floats, right: Floats, group: Ints, n_groups: int) -> Floats:
    """``left @ right.T`` within each group, for columns in any order."""
    if n_groups == 1:
        return (left @ right.T)[None]
    order, groups = sort_into_runs(group, n_groups)
    return groups.gram(left.take(order, 1), right.take(order, 1))
