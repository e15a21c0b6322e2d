"""Maximising a partial likelihood less an elastic net, by proximal Newton steps in all groups."""

from dataclasses import replace

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.progress import Progress
from survframe.regression.cox.likelihood import Likelihood, Point
from survframe.regression.likelihood import Information
from survframe.regression.linear import dot, matvec
from survframe.regression.newton import shortened
from survframe.regression.penalties.quadratic import ROUNDING, lasso_step

_MOST_STEPS = 200
# A search ends with a step that gains less than this per event. It is still taken.
PRECISE, ROUGH = 1e-14, 1e-8
# With more terms than events the information is singular, so steps are taken as if it were this
# much larger. That moves no maximum.
_DAMPING = 1e-9
# A step considers at least this many of the terms that are at 0 and should not be.
_NEWCOMERS = 16


def maximise_from_zero(
    data: Likelihood, l1: Floats, l2: Floats, progress: Progress
) -> tuple[Floats, Mask]:
    """As `maximise_penalised`, with no start.

    A weak lasso on many terms would let in far more of them at first than it keeps. So it is
    approached from a strong one.
    """
    coef = np.zeros(data.reach.shape)
    if (is_crowded := (l1 > 0) & (4 * len(data.x) > data.rows.sum(data.events > 0))).any():
        stronger = np.where(is_crowded, np.abs(data.at(coef).score()).max(axis=1), 0.0)
        while ((stronger := stronger / 2) > l1).any():
            coef, converged = maximise_penalised(
                data, np.fmax(stronger, l1), l2, coef, progress, ROUGH
            )
            stronger[~converged] = 0.0
    return maximise_penalised(data, l1, l2, coef, progress)


def maximise_penalised(
    data: Likelihood,
    l1: Floats,
    l2: Floats,
    start: Floats,
    progress: Progress,
    least_gain: float = PRECISE,
) -> tuple[Floats, Mask]:
    """The maximum of ℓ(β) − l1 Σ |β| − l2 Σ β² / 2, and whether each group reached it."""
    coef, step = start.copy(), np.zeros(start.shape)
    height, converged = np.full(len(coef), -np.inf), data.n_event == 0
    members = np.arange(len(coef))
    for _ in range(_MOST_STEPS):
        if not (running := ~converged[members]).any():
            break
        if 4 * data.rows.sizes[running].sum() <= data.rows.length:
            data, members, running = data.select(running), members[running], running[running]
        trial, lasso, ridge = (coef + step)[members], l1[members], l2[members]
        point = data.at(trial)
        value = point.log_likelihood()
        value -= lasso * np.abs(trial).sum(axis=1) + ridge * dot(trial, trial) / 2
        rounding = 1e-11 * (np.abs(value) + data.n_event)
        improves = running & (value + rounding >= height[members])
        step /= 2
        if improves.any():
            moved, trial = members[improves], trial[improves]
            onward, gain = _next_step(point, improves, trial, lasso[improves], ridge[improves])
            converged[moved] = is_done = gain <= least_gain * data.n_event[improves]
            coef[moved], height[moved] = trial + onward * is_done[:, None], value[improves]
            step[moved] = shortened(onward, trial, data.reach[improves]) * ~is_done[:, None]
        progress.advance(0)
    return coef, converged


def _next_step(
    point: Point, groups: Mask, coef: Floats, l1: Floats, l2: Floats
) -> tuple[Floats, Floats]:
    """The steps of some `groups`, and about twice what they should gain."""
    slope = point.score()[groups] - l2[:, None] * coef
    free = _working_terms(coef, slope, l1)
    width = max(int(free.sum(axis=1).max()), 1)
    if 2 * width > coef.shape[1]:
        terms, (matrix, size) = np.indices(coef.shape)[1], point.information()
    else:
        terms = np.argsort(~free, axis=1, kind="stable")[:, :width]
        matrix, size = _information_of(terms, point.likelihood, groups, coef)
    n_event = point.likelihood.n_event[groups]
    added = l2[:, None] + _DAMPING * (size[groups] + _DAMPING * n_event[:, None])
    curvature = matrix[groups] + added[:, :, None] * np.eye(terms.shape[1])
    chosen = np.arange(len(coef))[:, None], terms
    slope = slope[chosen]
    is_finite = np.isfinite(curvature.sum(axis=(1, 2)) + slope.sum(axis=1))
    curvature[~is_finite], slope[~is_finite] = np.eye(terms.shape[1]), 0.0
    step = np.zeros(coef.shape)
    step[chosen] = short = lasso_step(curvature, slope, coef[chosen], l1, free[chosen])
    return step, np.where(is_finite, dot(short, matvec(curvature, short)), np.inf)


def _working_terms(coef: Floats, slope: Floats, l1: Floats) -> Mask:
    """The terms in the model, and about as many more: those with the steepest slopes."""
    if not l1.any():
        return np.ones(coef.shape, dtype=bool)
    is_in = coef != 0
    pull = np.where(is_in, 0.0, np.abs(slope))
    count = np.minimum(np.maximum(is_in.sum(axis=1), _NEWCOMERS), coef.shape[1])
    weakest = np.sort(pull, axis=1)[np.arange(len(coef)), -count]
    return np.asarray(is_in | (pull > np.maximum(weakest * (1 - ROUNDING), l1)[:, None]))


def _information_of(terms: Ints, data: Likelihood, groups: Mask, coef: Floats) -> Information:
    """The information about each of some groups' `terms`, which include all that are not 0."""
    every = np.zeros((len(groups), terms.shape[1]), dtype=np.int64)
    at = np.zeros(every.shape)
    every[groups], at[groups] = terms, np.take_along_axis(coef, terms, axis=1)
    x = np.take_along_axis(data.x, data.rows.expand(every.T), axis=0)
    return replace(data, x=x).at(at).information()
