"""Where a search begins: a Weibull fit, which each distribution matches at one quantile.

Nothing here depends on the unit of time.
"""

import numpy as np

from survframe.arrays import Floats
from survframe.regression.newton import Maximum
from survframe.regression.parametric.jets import variables
from survframe.regression.parametric.likelihood import ParametricLikelihood
from survframe.regression.parametric.outcomes import typical_log_time
from survframe.regression.parametric.weibull import fit_weibull


def rough_weibull(data: ParametricLikelihood, groups: slice) -> Maximum:
    """The fit of consecutive groups if events came in the middle of intervals, and none entered."""
    runs, rows = data.rows.part(groups)
    log_time = typical_log_time({name: values[rows] for name, values in data.response.items()})
    if data.offset is not None and data.family.acts_on == "time":
        log_time = log_time - data.offset[rows]
    weight = None if data.weight is None else data.weight[rows]
    if log_time.min() == -np.inf:
        # A row that is censored at time 0 says nothing, at whatever time it stands.
        counts = log_time > -np.inf
        weight = np.where(counts, 1.0 if weight is None else weight, 0.0)
        log_time = np.where(
            counts, log_time, np.nan_to_num(runs.expand(runs.max(log_time)), neginf=0.0)
        )
    wanted = data.n_event[groups] > 0
    return fit_weibull(runs, data.x[:, rows], log_time, data.is_event[rows], weight, wanted)


def start(data: ParametricLikelihood) -> Floats:
    family, n_linear = data.family, len(data.x)
    if family.allows_time_zero:
        scale = np.ones(len(data.rows))
        linear = _level(data, scale)
    else:
        rough = rough_weibull(data, slice(0, len(data.rows)))
        is_sound = rough.converged & ~rough.infinite[:, -1]
        scale = np.where(is_sound, np.exp(rough.coef[:, -1]), 1.0)
        # An infinite coefficient must be found afresh, while it still has information to lose.
        is_sound &= ~rough.infinite.any(axis=1)
        linear = np.where(is_sound[:, None], rough.coef[:, :-1], _level(data, scale))
    # The cumulative hazard and the log time by which about half of the events have happened.
    hazard = -np.log1p(-data.n_event / data.rows.sum(data.weighted(data.x[0])) / 2)
    middle = linear[:, 0] + scale * np.log(hazard)

    coef = np.zeros(data.reach.shape)
    ancillary = coef[:, n_linear:].T
    if data.distribution == "spline":
        ancillary[0] = 1 / scale
    elif data.distribution == "gamma":
        ancillary[0] = -np.log(scale) * np.where(scale < 1, 2.0, 1.0)
    elif "log_scale" in data.ancillary:
        law = family.of(coef[:, 0], ancillary, data.knots, 0).law
        log_hazard = law.log_hazard(*variables([law.inverse(-hazard)], 0)).value
        ancillary[-1] = np.log(scale / hazard) + log_hazard
    lives = family.of(np.zeros(len(scale)), ancillary, data.knots, 0)
    if family.acts_on == "time":
        coef[:, :n_linear] = linear
        coef[:, 0] = middle - lives.log_time_of(-hazard)
    else:
        coef[:, :n_linear] = -linear / scale[:, None]
        coef[:, 0] = np.log(hazard) - lives.position(middle).value
        if data.offset is not None:
            coef[:, 0] -= data.rows.sum(data.offset) / data.rows.sizes
    return np.nan_to_num(coef, posinf=0.0, neginf=0.0)


def _level(data: ParametricLikelihood, scale: Floats) -> Floats:
    """Weibull coefficients for this scale: the best intercept while every term's is 0."""
    rows, log_time = data.rows, typical_log_time(data.response)
    log_entry = data.response.get("log_entry", -np.inf)
    share_seen = np.nan_to_num(-np.expm1((log_entry - log_time) / rows.expand(scale)))
    if data.offset is not None and data.family.acts_on == "time":
        log_time = log_time - data.offset
    # Counted back from the last time, so that powers of the times cannot overflow.
    last = rows.max(log_time)
    hazards = np.exp((log_time - rows.expand(last)) / rows.expand(scale)) * share_seen
    linear = np.zeros((len(rows), len(data.x)))
    linear[:, 0] = last + scale * np.log(rows.sum(data.weighted(hazards)) / data.n_event)
    return linear
