"""Likelihood-ratio tests that a covariate has no effect, and that its effect is log-linear.

The alternative has a fixed number of terms. A test of the curve as fitted would reject too often,
since its smoothness was chosen to suit the same data.
"""

import numpy as np

from survframe.arrays import Floats
from survframe.regression.linear import invert, scatter, transform
from survframe.regression.smooth.additive import (
    Additive,
    PartialLikelihood,
    Smoothed,
    with_terms,
)
from survframe.regression.smooth.penalised import Posterior, Prior, maximise_posterior

HYPOTHESES = ("no effect", "log-linear")
# With fewer events, the terms of a spline can order them all, and no test keeps its level.
LEAST_EVENTS = 10
_TESTED_MODES = 2
_TOLERANCE = 1e-8


def likelihood_ratios(model: Additive, fit: Posterior, tested: Smoothed) -> tuple[Floats, Floats]:
    """The statistics and their degrees of freedom, each shaped (groups, hypotheses)."""
    data = model.likelihood
    others = np.ones(len(data.x), dtype=bool)
    others[tested.terms] = False
    curve = data.x[tested.terms][tested.basis.order <= _TESTED_MODES]
    line = tested.scale.trend(data.rows.ids, tested.value)[None]

    def best(terms: Floats) -> tuple[Floats, Floats]:
        """The other covariates keep their smoothness."""
        x = np.vstack([terms, data.x[others]])
        if not len(x):
            terms = x = np.zeros((1, data.rows.length))
        free = np.tile(model.free_variance[:, None], len(terms))
        free *= fit.variance[:, tested.terms].any(axis=1, keepdims=True)
        variance = np.hstack([free, fit.variance[:, others]])
        none = np.zeros((0, len(x)), dtype=bool)
        prior = Prior(variance, none, np.zeros(0), np.zeros(len(x), dtype=bool), np.ones(len(x)))
        found = maximise_posterior(PartialLikelihood(with_terms(data, x)), prior, _TOLERANCE)
        return np.where(found.converged, found.value, np.nan), found.df.sum(axis=1)

    (full, full_df), *nulls = best(curve), best(curve[:0]), best(line)
    statistic = np.column_stack([2 * np.maximum(full - value, 0.0) for value, _ in nulls])
    df = np.column_stack([np.rint(full_df - null_df) for _, null_df in nulls])
    if not tested.basis.levels:
        # Bartlett's factor, as simulation finds it: without it, 11 events reject 15% of nulls.
        n_event = data.n_event[:, None]
        few_events = np.column_stack([full_df + null_df for _, null_df in nulls]) / n_event
        far_rows = _leverage(model, curve)[:, None] - np.outer(_leverage(model, line), [0, 1])
        statistic /= 1 + few_events + far_rows / (6 * np.maximum(df, 1))
        statistic = np.where(n_event < LEAST_EVENTS, np.nan, statistic)
    return statistic, df


def _leverage(model: Additive, terms: Floats) -> Floats:
    """The sum of the rows' squared leverages, which is large if a few rows set a coefficient."""
    rows, weight = model.likelihood.rows, model.weight
    x = terms - rows.expand(rows.sum(terms * weight) / rows.sum(weight))
    leverage = (transform(rows, invert(*scatter(rows, x, weight)).matrix, x) * x).sum(axis=0)
    return rows.sum(weight * leverage**2)
