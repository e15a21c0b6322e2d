"""Linear algebra for a model in each group. Design matrices are shaped (terms, rows)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.batches import ROWS
from survframe.events.blocks import blockwise_one
from survframe.threads import run_parts

# A term that adds less than this share of its own size to the terms before it adds nothing.
RANK_TOLERANCE = 1e-10
# From this many rows on, a call to BLAS for each group beats a pass over all groups for each term.
_LONG = 256
_FEWEST_TILED, _MOST_TILED_ROWS, _MOST_TILED_TERMS = 8, 8192, 24
# Products go in pieces of about this many numbers, which fit the processor's cache.
_PIECE = 32_768
# OpenBLAS gives a larger product to threads, whose waits cost 100 times as much on a busy machine.
_UNTHREADED = 250_000


class Inverse(NamedTuple):
    """Symmetric matrices (groups, terms, terms), inverted on the terms that are `kept`."""

    matrix: Floats
    kept: Mask
    # Column j is the direction in which a dropped term j leaves the form at 0; otherwise 0.
    null: Floats
    # What each term adds to the kept terms before it.
    pivot: Floats

    def solve(self, vectors: Floats) -> Floats:
        return matvec(self.matrix, vectors)

    def quadratic(self, vectors: Floats) -> Floats:
        return dot(vectors, self.solve(vectors))


def invert(matrices: Floats, size: Floats, allowed: Mask | None = None) -> Inverse:
    """Sweep the terms in order, dropping one whose pivot is rounding error beside its `size`."""
    scale = np.where(size > 0, 1 / np.sqrt(size), 0.0).T
    # With the groups last, each operation runs along them.
    swept = np.ascontiguousarray(matrices.transpose(1, 2, 0)) * scale * scale[:, None]
    kept = np.ones(scale.shape, dtype=bool) if allowed is None else allowed.T.copy()
    pivot = np.empty(scale.shape)
    for term, keeps in enumerate(kept):
        column = swept[term].copy()
        pivot[term] = column[term]
        keeps &= column[term] > RANK_TOLERANCE
        ratio = np.where(keeps, column / column[term], 0.0)
        swept -= ratio * column[:, None]
        ratio[term] = -1 / column[term]
        swept[term] = swept[:, term] = np.where(keeps, ratio, column)
    inverse = np.where(kept & kept[:, None], -swept, 0.0) * scale * scale[:, None]
    null = np.where(kept[:, None], -swept, np.eye(len(kept))[:, :, None]) * scale[:, None]
    null = np.where(kept if allowed is None else kept | ~allowed.T, 0.0, null)
    return Inverse(inverse.transpose(2, 0, 1), kept.T, null.transpose(2, 0, 1), pivot.T * size)


def undetermined(inverse: Inverse, size: Floats) -> Mask:
    """The terms that take part in a null direction."""
    part = np.abs(inverse.null) * np.sqrt(size)[:, :, None]
    return np.asarray((part > 1e-4 * part.max(axis=1, keepdims=True)).any(axis=2))


def matvec(matrices: Floats, vectors: Floats) -> Floats:
    """Each group's matrix times its vector."""
    return np.einsum("gij,gj->gi", matrices, vectors)  # type: ignore[no-any-return]


def dot(left: Floats, right: Floats) -> Floats:
    """Each group's inner product."""
    return np.einsum("gi,gi->g", left, right)  # type: ignore[no-any-return]


def outer(left: Floats, right: Floats) -> Floats:
    return left[:, :, None] * right[:, None, :]


def turned(turn: Floats | None, covariance: Floats) -> Floats:
    """The covariance of `turn` times a vector, from the vector's own. None changes nothing."""
    return covariance if turn is None else turn @ covariance @ turn.swapaxes(-1, -2)


def diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=1, axis2=2)


def centred(
    columns: Sequence[Array],
    order: Ints,
    runs: Segments,
    weight: Array | None,
    out: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The columns' rows in `order`, less their mean in each run; and the means (terms, runs)."""
    x = np.empty((len(columns), len(order))) if out is None else out
    means = np.empty((len(columns), len(runs)))
    total = np.maximum(runs.sizes, 1) if weight is None else runs.sum(weight)
    total = np.where(total > 0, total, 1)

    def fill(term: int) -> None:
        column, into, mean = columns[term], x[term], means[term]
        # Checking the positions would make `take` fill a buffer first.
        column.astype(np.float64, copy=False).take(order, out=into, mode="wrap")
        mean[:] = runs.sum(into if weight is None else into * weight) / total
        into -= mean if len(runs) == 1 else runs.expand(mean)

    for_each_term(fill, x)
    return x, means


def for_each_term(work: Callable[[int], None], x: Floats) -> None:
    """Do independent work for each term of `x`, on threads if the terms are long."""
    if x.shape[1] >= 2 * ROWS:
        run_parts("Terms", work, range(len(x)), [1] * len(x))
    else:
        for term in range(len(x)):
            work(term)


def farthest(groups: Segments, x: Floats) -> Floats:
    """How far each term lies from 0 at most, shaped (groups, terms)."""
    return np.maximum(groups.max(x, 0.0), -groups.min(x, 0.0)).T


def combine(groups: Segments, coef: Floats, x: Floats) -> Floats:
    """Each row's terms, weighted by its group's `coef` (groups, terms) and added up."""
    if not _are_long(groups):
        return combine_in_turn(groups, coef, x)
    if _suit_tiles(groups, x):
        return groups.tiles.combine(coef, x)
    result = np.empty(groups.length, x.dtype)
    for b, rows in zip(coef, _slices(groups), strict=True):
        np.matmul(b, x[:, rows], out=result[rows])
    return result


def combine_in_turn(groups: Segments, coef: Floats, x: Floats) -> Floats:
    """`combine`, term by term, so that equal rows get equal results.

    BLAS rounds the last rows of an array differently, which would break ties between scores.
    """
    if len(groups) == 1 and len(x):
        return blockwise_one(lambda *terms: np.asarray(sum(map(np.multiply, coef[0], terms))), *x)
    parts = (groups.expand(b) * term for b, term in zip(coef.T, x, strict=True))
    return sum(parts, np.zeros(groups.length, x.dtype))


def transform(groups: Segments, matrices: Floats, x: Floats) -> Floats:
    """Each row's terms, multiplied by its group's matrix."""
    return np.array([combine(groups, row, x) for row in matrices.transpose(1, 0, 2)])


def weighted_sum(groups: Segments, x: Floats, weight: Floats) -> Floats:
    """Σ weight x in each group, shaped (groups, terms)."""
    if not _are_long(groups):
        return np.column_stack([groups.sum(term * weight) for term in x])
    if _suit_tiles(groups, x):
        return groups.tiles.weighted_sum(x, weight)
    return np.array([x[:, rows] @ weight[rows] for rows in _slices(groups)])


def weighted_gram(groups: Segments, x: Floats, weight: Array) -> Floats:
    """Σ weight x xᵀ in each group."""
    if not _are_long(groups):
        return groups.gram(x * weight, x)
    if _suit_tiles(groups, x):
        return groups.tiles.weighted_gram(x, weight)
    result = np.zeros((len(groups), len(x), len(x)))
    width = min(_PIECE // len(x), _UNTHREADED // len(x) ** 2)
    if width < _LONG:
        width = 4 * _LONG
    for total, rows in zip(result, _slices(groups), strict=True):
        for start in range(rows.start, rows.stop, width):
            piece = slice(start, min(start + width, rows.stop))
            total += (x[:, piece] * weight[piece]) @ x[:, piece].T
    return result


def scatter(groups: Segments, x: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Σ weight (x − mean)(x − mean)ᵀ in each group, and the sums of squares that it comes from."""
    squares, sums = weighted_gram(groups, x, weight), weighted_sum(groups, x, weight)
    return squares - outer(sums, sums / groups.sum(weight)[:, None]), diagonal(squares)


def _are_long(groups: Segments) -> bool:
    return len(groups) == 1 or groups.length >= _LONG * len(groups)


def _suit_tiles(groups: Segments, x: Floats) -> bool:
    """Whether calls for each group would be many and short, in a job that threads may share."""
    is_short = groups.length < _MOST_TILED_ROWS * len(groups) and 0 < len(x) <= _MOST_TILED_TERMS
    is_many = len(groups) >= _FEWEST_TILED and groups.length >= ROWS // 2
    return is_short and is_many and bool(groups.sizes.all())


def _slices(groups: Segments) -> list[slice]:
    return list(map(slice, groups.starts.tolist(), groups.ends.tolist()))
