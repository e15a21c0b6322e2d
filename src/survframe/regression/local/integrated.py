"""Volf's (1989) estimator: a window's Nelson-Aalen curve, averaged up to the horizon."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.events import Segments, tabulate_rows
from survframe.events.ties import is_later
from survframe.options import check_size
from survframe.regression.local.cohort import WindowCohort, smallest_window, time_left
from survframe.regression.local.neighbourhood import Neighbourhood
from survframe.regression.local.points import CovariatePoints
from survframe.regression.local.windows import Members, Space, Windows

# The settings of the other covariates that a projection averages over.
_SETTINGS = 10
_MOST_TERMS = 100_000_000
# A window with nobody at risk for more of the horizon than this understates its effect.
_UNWATCHED_SHARE = 0.025


class IntegratedFit(NamedTuple):
    # Missing where a window has no event before the horizon.
    log_effect: Floats
    covariance: Floats
    n: Ints
    k: Ints
    # Groups in which some window has nobody at risk for part of the time up to the horizon.
    is_exhausted: Mask


def integrate(windows: Windows, horizon: Floats) -> Columns:
    """`effect`, Σ dΛ (1 − s/horizon)₊, with `variance`, `is_exhausted` and `n` for each window."""

    def effect(members: Members) -> Columns:
        term, is_exhausted = _terms(members, horizon[windows.points.groups.ids[members.window]])
        weighted = term if members.sample.weight is None else term * members.sample.weight
        return {
            "effect": members.parts.sum(weighted),
            "variance": members.parts.sum(weighted * term),
            "is_exhausted": is_exhausted,
        }

    return windows.summarise(effect, dict.fromkeys(("effect", "variance", "is_exhausted"), ()))


def fit_integrated(cohort: WindowCohort, rule: Neighbourhood) -> IntegratedFit:
    """The estimate at the knots. Several covariates have joint windows, which are projected."""
    first, *others = cohort.covariates
    value = np.array([first.axis.value, *(x.value[first.axis.order] for x in others)])
    space = Space(cohort.sample, first.axis, value)
    k = rule.sizes(cohort.n, smallest_window(cohort.n, cohort.n_event))
    fits = [
        _project(cohort, Windows.around(space, _points(cohort, position), rule, k))
        for position in range(len(cohort.covariates))
    ]
    joined = IntegratedFit._make(np.stack(x, axis=1) for x in zip(*fits, strict=True))
    return joined._replace(is_exhausted=np.asarray(joined.is_exhausted.any(axis=1)))


def _terms(members: Members, horizon: Floats) -> tuple[Floats, Mask]:
    """What each subject adds to its window's estimate, and which windows miss part of the time."""
    table, rows = tabulate_rows(members.sample)
    left = time_left(table.time, table.groups.expand(horizon))
    # With delayed entry nobody may be at risk at the start, or in between.
    unwatched = table.groups.sum((table.groups.previous(left, 1.0) - left) * (table.n_risk == 0))
    is_exhausted = is_later(horizon, table.last_time()) | (unwatched > _UNWATCHED_SHARE)
    return members.sample.event * table.per_risk(left)[rows.exit], is_exhausted


def _points(cohort: WindowCohort, position: int) -> CovariatePoints:
    """Each knot of one covariate, at several settings of the others."""
    groups, count, width = cohort.mass.shape
    settings = _SETTINGS if count > 1 else 1
    value = np.empty((count, groups, width, settings))
    for other, covariate in enumerate(cohort.covariates):
        value[other] = covariate.axis.quantiles(2 * np.arange(settings) + 1, 2 * settings)[:, None]
    value[position] = cohort.covariates[position].knots.value[..., None]
    return CovariatePoints(Segments.regular(groups, width * settings), value.reshape(count, -1))


def _project(cohort: WindowCohort, windows: Windows) -> IntegratedFit:
    """Average each knot's windows. In a product, that leaves the knot's factor times a constant."""
    from scipy.sparse import csr_array

    groups, _, width = cohort.mass.shape
    settings = len(windows) // (groups * width)
    n, is_exhausted = np.zeros(len(windows), dtype=np.int64), np.zeros(len(windows), dtype=bool)
    knots, rows, terms = [np.empty(0, np.int32)], [np.empty(0, np.int64)], [np.empty(0)]
    for members in windows.members():
        horizon = cohort.horizon[windows.points.groups.ids[members.window]]
        term, is_exhausted[members.window] = _terms(members, horizon)
        n[members.window], counts = members.n, term > 0
        knots.append(members.parts.expand(members.window // settings)[counts].astype(np.int32))
        rows.append(members.row[counts])
        terms.append(term[counts] / settings)
        remedy = "Narrow the windows with k= or bandwidth=, or use method='likelihood'."
        check_size("The events in all windows", sum(map(len, terms)), remedy, _MOST_TERMS)
    influence = csr_array(
        (np.concatenate(terms), (np.concatenate(knots), np.concatenate(rows))),
        shape=(groups * width, len(cohort.sample)),
    )
    sizes = n.reshape(groups, width, settings)
    effect = np.asarray(influence @ cohort.weight).reshape(groups, width)
    effect[(effect == 0) | (sizes == 0).any(axis=-1)] = np.nan
    weighted = influence.copy()
    weighted.data *= cohort.weight[weighted.indices]
    products = (weighted @ influence.T).tocoo()
    covariance = np.zeros((groups * width, width))
    covariance[products.row, products.col % width] = products.data
    relative = covariance.reshape(groups, width, width) / effect[:, :, None] / effect[:, None, :]
    return IntegratedFit(
        np.log(effect),
        relative,
        sizes.sum(axis=-1) // settings,
        windows.k,
        windows.points.groups.any(is_exhausted),
    )
