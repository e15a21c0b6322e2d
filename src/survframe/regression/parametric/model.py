"""Fitting a distribution to every group."""

import functools
from dataclasses import replace

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events.batches import in_ranges, joined
from survframe.progress import Progress
from survframe.regression.fitted import Fitted
from survframe.regression.linear import diagonal
from survframe.regression.newton import Maximum, maximise
from survframe.regression.parametric.likelihood import ParametricLikelihood
from survframe.regression.parametric.start import rough_weibull, start

# A spread of log times below this is the rounding error of a perfect fit.
_LEAST_LOG_SCALE = np.log(1e-8)
# The fast fit's steps are so brief that threads need larger batches than usual to gain.
_WEIBULL_ROWS = 2**18


class ParametricModel(Fitted[ParametricLikelihood]):
    @staticmethod
    def solve(likelihood: ParametricLikelihood) -> Maximum:
        """Groups that the fast Weibull fit does not plainly settle are searched again."""
        if likelihood.distribution != "weibull" or not likelihood.is_right_censored:
            return _search(likelihood)
        solve = functools.partial(rough_weibull, likelihood)
        best = joined(in_ranges("fit", solve, likelihood.rows.sizes, _WEIBULL_ROWS))
        log_times = np.where(likelihood.is_event, likelihood.response["log_time"], 0.0)
        best.log_likelihood[:] -= likelihood.rows.sum(likelihood.weighted(log_times))
        is_plain = best.converged & ~best.infinite.any(axis=1) & ~_has_no_shape(likelihood, best)
        if best.aliased.any():
            is_plain &= (best.aliased == likelihood.aliased).all(axis=1)
        _without(best, ~is_plain)
        if (is_left := ~is_plain & (likelihood.n_event > 0)).any():
            best.put(is_left, _search(likelihood.select(is_left)))
        return best

    def log_ratios(self, kind: str) -> tuple[Floats, Floats]:
        """The terms' log ratios of 'time' or 'hazard', and their standard errors.

        Only Weibull and exponential models have a ratio of the kind that they do not act on.
        """
        data = self.likelihood
        coef, std_error = (part[:, data.terms] for part in self.estimates)
        if kind == data.family.acts_on:
            return coef, std_error
        if not data.ancillary:
            return -coef, std_error
        # The log hazard ratio is -coef / scale.
        shape, with_scale = np.exp(-self.maximum.coef[:, -1:]), self.variance[:, -1]
        variance = (
            std_error**2 - 2 * coef * with_scale[:, data.terms] + coef**2 * with_scale[:, -1:]
        )
        return -coef * shape, np.sqrt(variance) * shape


def _search(data: ParametricLikelihood) -> Maximum:
    """The general way, for any distribution and any censoring."""
    return joined(in_ranges("fit", lambda some: _solve(data.part(some)), data.rows.sizes))


def _solve(data: ParametricLikelihood) -> Maximum:
    first = start(data)
    if data.distribution == "generalized-gamma":
        first = _from_special_cases(data, first)
    with Progress("fit") as progress:
        best = maximise(data, first, progress)
    return _without(best, ~best.converged | _has_no_shape(data, best))


def _from_special_cases(data: ParametricLikelihood, rough: Floats) -> Floats:
    """The better of the Weibull and log-normal fits, which the search can then only improve on."""
    first, highest = rough, np.full(len(rough), -np.inf)
    for name, q in (("lognormal", 0.0), ("weibull", 1.0)):
        best = _solve(replace(data, distribution=name))
        is_better = best.log_likelihood > highest
        coef = np.insert(np.where(best.infinite, rough[:, :-1], best.coef), -1, q, axis=1)
        first = np.where(is_better[:, None], coef, first)
        highest = np.fmax(highest, best.log_likelihood)
    return first


def _has_no_shape(data: ParametricLikelihood, best: Maximum) -> Mask:
    """The groups whose search ended where an ancillary parameter has run off, or is free."""
    has_none = (best.infinite | ~(diagonal(best.variance) > 0))[:, len(data.x) :].any(axis=1)
    if "log_scale" in data.ancillary:
        has_none |= best.coef[:, -1] < _LEAST_LOG_SCALE
    return np.asarray(has_none)


def _without(best: Maximum, failed: Mask) -> Maximum:
    best.coef[failed] = best.log_likelihood[failed] = np.nan
    best.converged[failed] = best.infinite[failed] = best.aliased[failed] = False
    best.flat[failed] = best.variance[failed] = 0.0
    return best
