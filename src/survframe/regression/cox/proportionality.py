"""The test of proportional hazards (Grambsch and Therneau, 1994), as an exact score test."""

from dataclasses import replace
from typing import Literal

import numpy as np

from survframe.arrays import Columns, Floats, Ints
from survframe.chi_square import chi_square_columns
from survframe.curves.estimators import survival
from survframe.events import tabulate
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.model import Model
from survframe.regression.linear import invert, transform
from survframe.regression.newton import FADING

Transform = Literal["km", "rank", "identity", "log"]


def check_proportionality(model: Model, owners: Ints, scale: Transform, robust: bool) -> Columns:
    """Test θ = 0 in β + θ g(t), for each covariate and for all: columns (groups, covariates + 1).

    `owners` gives the covariate of each term.
    """
    point, best = model.point, model.maximum
    g = time_scale(model.likelihood, scale)
    score, mixed = point.score(g), point.information(g).matrix
    information, size = point.information(g * g)
    # Estimating β uses up part of the information about θ.
    slope = mixed @ best.variance
    covariance = information - slope @ mixed
    if robust:
        explained = transform(model.likelihood.rows, slope, point.score_residuals())
        covariance = model.spread(point.score_residuals(g) - explained)
        size = size * model.weight_scale[:, None]
    size = size * np.where(best.infinite.any(axis=1), FADING, 1.0)[:, None]

    statistic, df = [], []
    for terms in [*(owners == owner for owner in range(owners[-1] + 1)), owners >= 0]:
        block = covariance[:, terms][:, :, terms]
        inverse = invert(block, size[:, terms], best.is_estimated[:, terms])
        statistic.append(inverse.quadratic(score[:, terms]))
        df.append(inverse.kept.sum(axis=1))
    return chi_square_columns(np.column_stack(statistic), np.column_stack(df))


def time_scale(data: Likelihood, scale: Transform) -> Floats:
    """g at each step, centred and scaled in each group, which leaves the test as it is."""
    steps, g = data.steps, data.sets.time
    if scale == "log":
        g = np.log(g)
    elif scale != "identity":
        pooled = data.sample.regroup(data.group, len(steps))
        table = tabulate(replace(pooled, weight=pooled.subjects(), squared_weight=None))
        if scale == "km":
            by_time = 1 - table.groups.previous(survival(table), 1.0)
        else:
            leaving = table.n_event + table.n_censor
            by_time = table.groups.cumsum(leaving) - (leaving - 1) / 2
        g = by_time[table.first_from(steps.ids, g)]
    g = g - steps.expand(steps.sum(g * data.sets.n_event) / data.n_event)
    return np.asarray(g / steps.expand(steps.max(np.abs(g))))
