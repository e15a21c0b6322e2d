"""The rows' influences on the baseline hazard, summed over clusters in one pass.

A row's influence at time t is a combination of a few functions of t that its stratum shares. Its
loadings on them change once, when the row leaves. So sums of products of influences follow from
running sums of those changes, and nothing is rows × steps.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.events.codes import cross
from survframe.events.sorting import sort_into_runs
from survframe.regression.fine_gray.model import FineGray, SubdistributionPoint
from survframe.regression.linear import transform


class _Part(NamedTuple):
    """A function of the steps, and each row's loading on it, before or else after it leaves."""

    shape: Floats
    loading: Floats
    is_before: bool


class _Held(NamedTuple):
    """The loading of each row's cluster, just before and just after that row leaves."""

    before: Floats | float
    after: Floats | float


def baseline_influence(model: FineGray) -> tuple[Floats, Floats]:
    """At each step, Σ A² over clusters, and Σ A times their influence on each coefficient.

    A is the influence on the cumulative hazard at fixed coefficients (Fine and Gray, 1999).
    """
    data, clusters, point = model.likelihood, model.clusters, model.point
    sets, steps, parts = point.sets, point.sets.steps, _parts(point)
    held, cells = _by_cluster(model, parts), sets.index.groups

    def running(change: Floats | float, ends_at_zero: bool) -> Floats:
        """Summing from the side where the total is 0 keeps large terms from small."""
        changes = sets.index.leaving(np.broadcast_to(change, len(sets.order)))
        if ends_at_zero:
            return -cells.following(cells.reverse_cumsum(changes), 0.0)[sets.place]
        return cells.cumsum(changes)[sets.place]

    squares = np.zeros(steps.length)
    for i, j in combinations_with_replacement(range(len(parts)), 2):
        change = held[i].after * held[j].after - held[i].before * held[j].before
        sums = running(change, parts[i].is_before or parts[j].is_before)
        squares += (1 if i == j else 2) * parts[i].shape * parts[j].shape * sums

    on_coef = clusters.totals(transform(data.rows, model.maximum.variance, point.score_residuals()))
    products = np.zeros((len(on_coef), steps.length))
    for product, influence in zip(products, on_coef, strict=True):
        weighted = influence[clusters.codes] * clusters.weight
        for shape, loading, is_before in parts:
            product += shape * running((-1 if is_before else 1) * loading * weighted, is_before)
    return squares, products


def _parts(point: SubdistributionPoint) -> list[_Part]:
    sets, steps, cells = point.sets, point.sets.steps, point.sets.index.groups
    risk, per_risk = np.exp(point.predictor), point.hazard / point.total_risk
    drift = steps.cumsum(per_risk)
    level = (point.likelihood.events > 0) / point.total_risk[sets.last] - risk * drift[sets.last]
    parts = [_Part(-drift, risk, True)]
    for curve in sets.curves:
        jumps, rows = per_risk * curve.uncensored, curve.lingering
        late = steps.cumsum(jumps)
        # Censoring at u lowers the lingering rows' weights, by `lingering` × (late(t) − `earlier`).
        lingering = sets.lingering_before(curve, point.risk[rows])
        earlier = cells.previous(cells.cumsum(sets.at_times(jumps)), 0.0)
        slope = sets.against_censoring(curve, lingering)
        level -= sets.against_censoring(curve, lingering * earlier)
        slope[rows] -= risk[rows] * curve.boost
        level[rows] += risk[rows] * curve.boost * late[sets.last[rows]]
        expected = lingering * curve.per_risk * curve.hazard
        waiting = cells.cumsum(expected * earlier)[sets.place]
        waiting -= late * cells.cumsum(expected)[sets.place]
        parts += [_Part(late, slope, False), _Part(waiting, curve.members.astype(float), True)]
    return [*parts, _Part(np.ones(steps.length), level, False)]


def _by_cluster(model: FineGray, parts: list[_Part]) -> list[_Held]:
    clusters, strata = model.clusters, model.likelihood.sets.rows
    loadings = [(part.loading * clusters.weight, part.is_before) for part in parts]
    if model.cluster is None:
        return [_Held(own, 0.0) if is_before else _Held(0.0, own) for own, is_before in loadings]
    units = cross(strata.ids, len(strata), clusters.codes, clusters.groups.length)
    # The sort is stable, so each unit's rows stay in order of time.
    (order, members), held = sort_into_runs(units.codes, len(units.outer)), []
    for own, is_before in loadings:
        states = np.empty((2, len(own)))
        if is_before:
            remaining = members.reverse_cumsum(own[order])
            states[:, order] = remaining, members.following(remaining, 0.0)
        else:
            gone = members.cumsum(own[order])
            states[:, order] = members.previous(gone, 0.0), gone
        held.append(_Held(*states))
    return held
