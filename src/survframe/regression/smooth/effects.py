"""Reading B and A from a fitted additive model, in Volf's (1989) normalisation."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.caching import cached_property
from survframe.curves.estimate import Estimate
from survframe.regression.cox.likelihood import Point
from survframe.regression.linear import combine, diagonal, dot, weighted_sum
from survframe.regression.local.cohort import time_left
from survframe.regression.local.model import FLAT
from survframe.regression.smooth.additive import Additive, Smoothed
from survframe.regression.smooth.penalised import Posterior

# A logarithm with a larger variance says nothing, and its limits could overflow.
_MOST_VARIANCE = 100.0
# The share of its variance that an estimate may owe to the prior of the free terms.
_MOST_OWED = 5e-3


@dataclass(frozen=True, eq=False)
class AdditiveEffects:
    """`share` is each stratum's share of its group's rows."""

    model: Additive
    fit: Posterior
    horizon: Floats
    share: Floats

    @cached_property
    def is_infinite(self) -> Mask:
        """The free terms that only their prior has stopped."""
        owed = diagonal(self.fit.covariance) / self.fit.variance
        return np.asarray(self.model.is_free & (owed > _MOST_OWED))

    @cached_property
    def centre(self) -> Floats:
        """The terms' means: over the events, where an infinite effect would swamp the others."""
        by_events = np.asarray(self.is_infinite.any(axis=1))
        data = self.model.likelihood
        return self.model.means(
            np.where(data.rows.expand(by_events), data.events, self.model.weight)
        )

    @cached_property
    def log_level(self) -> Floats:
        """The logarithm of B where every term is at its mean."""
        return np.asarray(np.log(self._level) + dot(self.fit.coef, self.centre))

    def jumps(self) -> Floats:
        """What each step adds to A."""
        return self._hazard / self.model.likelihood.steps.expand(self._level)

    def log_effect(self, covariate: Smoothed, x: Floats) -> Estimate:
        """The logarithm of the covariate's factor of B at `x`, shaped (groups, points)."""
        count = len(self.model.smoothed)
        contrast = self._terms(covariate, x)
        contrast[..., covariate.terms] -= self.centre[:, None, covariate.terms]
        log = (contrast @ self.fit.coef[..., None])[..., 0] + self.log_level[:, None] / count
        gradient = contrast + (self.centre - self._level_means)[:, None] / count
        variance = self._variance(gradient) + self._level_variance[:, None] / count**2
        return self._where_known(covariate, x, log, variance)

    def log_ratio(self, covariate: Smoothed, x: Floats, reference: Floats) -> Estimate:
        """The log hazard ratio at `x` against each group's `reference`."""
        contrast = self._terms(covariate, x) - self._terms(covariate, reference[:, None])
        log = (contrast @ self.fit.coef[..., None])[..., 0]
        is_inside = covariate.scale.covers(np.arange(len(x)), reference)[:, None]
        variance = np.where(is_inside, self._variance(contrast), np.nan)
        return self._where_known(covariate, x, log, variance)

    def line(self, covariate: Smoothed) -> Floats:
        """(groups, 3): the intercept, slope and correlation of the rows' log effects."""
        data, own, scale = self.model.likelihood, covariate.terms, covariate.scale
        rows = data.rows
        weight = self.model.weight / rows.expand(rows.sum(self.model.weight))
        x = (covariate.value - rows.expand(scale.centre)) / rows.expand(scale.spread)
        y = combine(rows, self.fit.coef[:, own], data.x[own])
        mean_x, mean_y = rows.sum(weight * x), rows.sum(weight * y)
        x, y = x - rows.expand(mean_x), y - rows.expand(mean_y)
        spread_x, spread_y = (np.sqrt(rows.sum(weight * v**2)) for v in (x, y))
        slope = rows.sum(weight * x * y) / spread_x**2
        correlation = np.where(spread_y > FLAT, np.clip(slope * spread_x / spread_y, -1, 1), np.nan)
        intercept = mean_y + self.offset(covariate) - slope * (mean_x + scale.centre / scale.spread)
        line = np.column_stack([intercept, slope / scale.spread, correlation])
        line[self.is_infinite[:, own].any(axis=1) | self.model.aliased[:, own].all(axis=1)] = np.nan
        return line

    def offset(self, covariate: Smoothed) -> Floats:
        """The covariate's log effect where its terms are 0."""
        own = covariate.terms
        mean = dot(self.fit.coef[:, own], self.centre[:, own])
        return self.log_level / len(self.model.smoothed) - mean

    def _terms(self, covariate: Smoothed, x: Floats) -> Floats:
        """(groups, points, terms), with 0 for the terms of other covariates."""
        terms = np.zeros((*x.shape, self.fit.coef.shape[1]))
        own = covariate.basis.terms(covariate.scale, np.arange(len(x))[:, None], x)
        terms[..., covariate.terms] = np.moveaxis(own, 0, -1)
        return terms

    def _variance(self, gradient: Floats) -> Floats:
        """NaN for an estimate that depends on an infinite coefficient."""
        spread = gradient @ self.fit.error
        variance = (spread * gradient).sum(axis=-1)
        owed = (spread**2 * self.model.is_free).sum(axis=-1) / self.model.free_variance[:, None]
        return np.where(owed > _MOST_OWED * variance, np.nan, np.maximum(variance, 0.0))

    def _where_known(
        self, covariate: Smoothed, x: Floats, log: Floats, variance: Floats
    ) -> Estimate:
        is_known = covariate.scale.covers(np.arange(len(x))[:, None], x)
        is_known &= (variance <= _MOST_VARIANCE) & (np.abs(log) < 300)
        is_lost = self.model.aliased[:, covariate.terms].any(axis=1) & (covariate.basis.levels != 1)
        is_known &= (self.fit.converged & ~is_lost)[:, None]
        return Estimate(np.where(is_known, log, np.nan), np.where(is_known, variance, np.nan))

    @cached_property
    def _point(self) -> Point:
        return self.model.likelihood.at(self.fit.coef)

    @cached_property
    def _hazard(self) -> Floats:
        """Each step's hazard where every term is 0."""
        return self._point.hazard * self._point.sets.steps.expand(np.exp(-self._point.shift))

    @cached_property
    def _parts(self) -> Floats:
        """What each step adds to the mean of the cumulative hazard up to the horizon."""
        data = self.model.likelihood
        left = time_left(data.sets.time, data.steps.expand(self.horizon))
        return self._hazard * left * data.sets.steps.expand(self.share)

    @cached_property
    def _level(self) -> Floats:
        level = self.model.likelihood.steps.sum(self._parts)
        return np.where(level > 0, level, np.nan)

    @cached_property
    def _level_means(self) -> Floats:
        """The risk sets' mean terms, averaged as the level averages their hazards."""
        data, point = self.model.likelihood, self._point
        weight = point.risk * point.sets.while_at_risk(self._parts / point.total_risk)
        return np.asarray(weighted_sum(data.rows, data.x, weight) / self._level[:, None])

    @cached_property
    def _level_variance(self) -> Floats:
        data = self.model.likelihood
        return data.steps.sum(
            (self._parts / data.steps.expand(self._level)) ** 2 / data.sets.n_event
        )
