"""Natural cubic splines for each group, whose coefficients are their heights at the knots."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.events import Segments
from survframe.regression.linear import Inverse, diagonal, invert, weighted_gram


class Scatter(NamedTuple):
    """Residuals in order of group and `x`. `y` may have a row for each term."""

    groups: Segments
    x: Floats
    y: Floats
    weight: Floats


class Smooth(NamedTuple):
    """A curve through each group's residuals. `value` and `std_error` are shaped as their `y`."""

    groups: Segments
    x: Floats
    value: Floats
    std_error: Floats


def quantile_knots(groups: Segments, x: Floats, count: Array, shares: Floats) -> Floats:
    """Quantiles of sorted `x`, shaped (groups, shares); if they tie, of its distinct values.

    A group with fewer than two values gets knots that are merely in order.
    """
    if not len(x):
        return np.tile(shares, (len(groups), 1))
    knots = _quantiles(groups, x, count, shares)
    distinct = _quantiles(groups, x, is_first(groups, x).astype(np.int64), shares)
    for fallback in (distinct, shares):
        knots = np.where((np.diff(knots) > 0).all(axis=1, keepdims=True), knots, fallback)
    return knots


def is_first(groups: Segments, x: Floats) -> Mask:
    """The first place of each distinct value of sorted `x`."""
    return np.asarray(x != groups.previous(x, np.nan))


def _quantiles(groups: Segments, x: Floats, count: Array, shares: Floats) -> Floats:
    """Between the two nearest values, with each value repeated `count` times."""
    rank = (groups.sum(count)[:, None] - 1) * shares
    reached, owner = groups.cumsum(count), np.arange(len(groups))[:, None]
    below, above = (
        x.take(groups.search(reached, owner, whole, "right"), mode="clip")
        for whole in (np.floor(rank), np.ceil(rank))
    )
    return np.where(groups.sizes[:, None] > 0, below + (rank % 1) * (above - below), np.nan)


def basis(groups: Segments, x: Floats, knots: Floats) -> Floats:
    """The spline that is 1 at each knot and 0 at the others, for `x` between the outer two."""
    gaps, group = np.diff(knots), groups.ids
    piece = np.zeros(len(x), dtype=np.int64)
    for inner in knots.T[1:-1]:
        piece += x >= groups.expand(inner)
    along = (x - knots[group, piece]) / gaps[group, piece]
    scale = gaps[group, piece] ** 2 / 6
    left, right = ((share * share - 1) * share * scale for share in (1 - along, along))
    rows = []
    for knot, bends in enumerate(_bends(gaps).transpose(2, 0, 1)):
        straight = (piece == knot) * (1 - along) + (piece + 1 == knot) * along
        rows.append(straight + left * bends[group, piece] + right * bends[group, piece + 1])
    return np.array(rows)


def _bends(gaps: Floats) -> Floats:
    """Second derivatives at the knots from the heights there, shaped (groups, knots, knots)."""
    count = gaps.shape[1] + 1
    inner, before, after = np.arange(1, count - 1), gaps[:, :-1], gaps[:, 1:]
    system = np.tile(np.eye(count), (len(gaps), 1, 1))
    slopes = np.zeros_like(system)
    share = before / (before + after)
    system[:, inner, inner - 1], system[:, inner, inner + 1] = share / 2, (1 - share) / 2
    slopes[:, inner, inner - 1] = 3 / before / (before + after)
    slopes[:, inner, inner + 1] = 3 / after / (before + after)
    slopes[:, inner, inner] = -3 / (before * after)
    return np.asarray(np.linalg.solve(system, slopes))


def least_squares(groups: Segments, terms: Floats, weight: Floats) -> Inverse:
    """The inverse of each group's normal equations."""
    gram = weighted_gram(groups, terms, weight)
    return invert(gram, diagonal(gram))


def spread_at(groups: Segments, terms: Floats, covariance: Floats) -> Floats:
    """The standard error of a spline at the places whose basis is `terms`."""
    variance = np.einsum("an,nab,bn->n", terms, covariance[groups.ids], terms)
    return np.asarray(np.sqrt(np.maximum(variance, 0.0)))
