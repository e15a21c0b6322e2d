"""The mean martingale residual along a covariate (Therneau, Grambsch and Fleming, 1990).

The sum of the residuals times any function of the covariate is that function's score, were it added
to the model. Its variance is therefore the information that the model's own terms leave over.
"""

from dataclasses import replace

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events import Segments
from survframe.regression.cox.model import Model
from survframe.regression.cox.residuals import martingale
from survframe.regression.diagnostics import splines
from survframe.regression.diagnostics.splines import Scatter, Smooth
from survframe.regression.linear import combine, diagonal, invert, transform, weighted_sum

# The share of rows in each end piece. A long tail then bends without pulling on the middle.
_TAIL = 0.05
_POINTS_TO_A_PIECE = 20
# A variance below this share of its size is rounding: the model fits that mean exactly.
_EXACT = 1e-10


def along(model: Model, x: Floats, df: int, has_variance: bool) -> tuple[Scatter, Smooth]:
    """`x` is for the rows at risk, and may be missing.

    A group with no more than `df` values gets the mean at each, and not a curve.
    """
    data = model.likelihood
    rows = np.flatnonzero(np.isfinite(x) & data.rows.expand(model.maximum.converged))
    groups = data.rows.select(rows)
    rows = rows[groups.argsort(x[rows])]
    weight = data.sample.weights()[data.order[rows]]
    scatter = Scatter(groups, x[rows], martingale(model)[rows], weight)
    shares = np.r_[0, 0.5, 1] if df == 3 else np.r_[0, np.linspace(_TAIL, 1 - _TAIL, df - 2), 1]
    knots = splines.quantile_knots(
        groups, x[rows], data.sample.subjects()[data.order[rows]], shares
    )
    own, is_few = _own_values(scatter, df)
    knots[is_few] = own[is_few]
    points, grid = _grid(scatter, knots, is_few)

    terms, shown = _basis(groups, scatter.x, knots), _basis(points, grid, knots)
    inverse = splines.least_squares(groups, terms, weight)
    value = combine(points, inverse.solve(weighted_sum(groups, terms, weight * scatter.y)), shown)
    # No residual exceeds 1, but a spline through them may.
    value = np.minimum(value, 1.0)
    std_error = np.full(len(grid), np.nan)
    if has_variance:
        in_place = np.zeros((df, data.rows.length))
        in_place[:, rows] = terms
        covariance = inverse.matrix @ _score_variance(model, in_place) @ inverse.matrix
        std_error = splines.spread_at(points, shown, covariance)
        is_exact = np.abs(value) < 1e-6
        value[is_exact & (std_error == 0)] = 0.0
    return scatter, Smooth(points, grid, value, std_error)


def _basis(groups: Segments, x: Floats, knots: Floats) -> Floats:
    """On a scale that is linear in the middle and logarithmic far out.

    On the covariate's own scale, a cubic would swing wide across a long and nearly empty tail.
    """
    if knots.shape[1] < 4:
        return splines.basis(groups, x, knots)
    middle, spread = np.median(knots, axis=1), (knots[:, -2] - knots[:, 1]) / 2
    drawn_in = np.arcsinh((x - groups.expand(middle)) / groups.expand(spread))
    return splines.basis(groups, drawn_in, np.arcsinh((knots - middle[:, None]) / spread[:, None]))


def _own_values(scatter: Scatter, count: int) -> tuple[Floats, Mask]:
    """Knots at each group's first distinct values and then beyond them; and where those are all."""
    groups, x = scatter.groups, scatter.x
    firsts = np.flatnonzero(splines.is_first(groups, x))
    distinct = groups.select(firsts)
    last = groups.max(x, 0.0)
    step = last - groups.min(x, 0.0)
    step = np.where(step > 0, step, np.abs(last) + 1)
    knots = last[:, None] + step[:, None] * (np.arange(count) + 1 - distinct.sizes[:, None])
    rank = distinct.count_from(0)
    knots[distinct.ids[rank < count], rank[rank < count]] = x[firsts[rank < count]]
    return knots, distinct.sizes <= count


def _grid(scatter: Scatter, knots: Floats, is_few: Mask) -> tuple[Segments, Floats]:
    """Evenly between each knot and the next, so that the points are dense where the rows are."""
    steps = np.arange(_POINTS_TO_A_PIECE) / _POINTS_TO_A_PIECE
    grid = knots[:, :-1, None] + np.diff(knots)[:, :, None] * steps
    grid = np.hstack([grid.reshape(len(knots), -1), knots[:, -1:]])
    is_knot = np.arange(grid.shape[1]) % _POINTS_TO_A_PIECE == 0
    is_kept = (grid <= scatter.groups.max(scatter.x)[:, None]) & (is_knot | ~is_few[:, None])
    return Segments.of_sizes(is_kept.sum(axis=1)), grid[is_kept]


def _score_variance(model: Model, terms: Floats) -> Floats:
    data, best, count = model.likelihood, model.maximum, len(model.likelihood.x)
    coef = np.pad(best.coef, ((0, 0), (0, len(terms))))
    wider = replace(data, x=np.vstack([data.x, terms]))
    point = replace(model, likelihood=wider, maximum=replace(best, coef=coef)).point
    information, size = point.information()
    own = invert(information[:, :count, :count], size[:, :count], best.is_estimated)
    slope = information[:, count:, :count] @ own.matrix
    if model.robust:
        scores = point.score_residuals()
        variance = model.spread(scores[count:] - transform(data.rows, slope, scores[:count]))
        size = size * model.weight_scale[:, None]
    else:
        variance = information[:, count:, count:] - slope @ information[:, :count, count:]
    is_free = diagonal(variance) > _EXACT * size[:, count:]
    return np.where(is_free[:, :, None] & is_free[:, None, :], variance, 0.0)
