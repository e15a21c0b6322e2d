"""Maximising a likelihood under a Gaussian prior, whose variances the data choose.

Each of Newton's steps also moves the variances towards the maximum of the marginal likelihood, in
Laplace's approximation (Wood, 2011). Their own gamma prior (Chung and others, 2013) keeps them off
0: a curve is never taken to be exactly straight, which would make its intervals too narrow.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.regression.linear import diagonal, dot, matvec, outer
from survframe.regression.newton import shortened

# The prior of each block's standard deviation s is s^_SHAPE exp(−_RATE s).
_SHAPE, _RATE = 1.0, 1.0
_FIRST_VARIANCE = 0.1
_LOG_VARIANCES = (-25.0, 9.0)
_MOST_STEPS = 60
# After this many steps the variances stay put, so that the two searches cannot chase each other.
_TUNED_STEPS = 12
_SETTLED = 0.05
# The last step, which is still taken, is this many squared standard errors long at most.
TOLERANCE = 1e-3
# An infinite coefficient keeps taking steps of about 1, for no gain.
_LONGEST_FREE_STEP = 1e-3


class Quadratic(NamedTuple):
    """A log likelihood with its derivatives, for each group."""

    value: Floats
    score: Floats
    information: Floats


# From some groups, in increasing order, and their coefficients.
Objective: TypeAlias = Callable[[Ints, Floats], Quadratic]


class Prior(NamedTuple):
    """Independent coefficients with a mean of 0.

    Attributes
    ----------
    variance
        (groups, terms), and 0 for a term that is left out.
    blocks
        (blocks, terms): the terms whose variances are multiplied by one more, chosen, factor.
    df
        For each block, the degrees of freedom to give it, or NaN to let the data choose.
    is_free
        The terms whose prior is there only to stop an infinite coefficient.
    roughness
        How many times its variance each term gets in the prior that intervals allow for.
    """

    variance: Floats
    blocks: Mask
    df: Floats
    is_free: Mask
    roughness: Floats


class Posterior(NamedTuple):
    """`variance` is the prior's, as chosen, and `value` the penalised log likelihood.

    `error` is the mean squared error of the coefficients if the truth is rougher than the prior
    says. It serves for intervals, which then widen wherever the smoothing hides some of the data.
    """

    coef: Floats
    covariance: Floats
    error: Floats
    variance: Floats
    value: Floats
    converged: Mask

    @property
    def df(self) -> Floats:
        """Each term's part in the degrees of freedom."""
        return np.where(self.variance > 0, 1 - diagonal(self.covariance) / self.variance, 0.0)


def maximise_posterior(
    objective: Objective, prior: Prior, tolerance: float = TOLERANCE
) -> Posterior:
    n_groups, n_terms = prior.variance.shape
    trial = np.zeros((n_groups, n_terms))
    best = Posterior(
        coef=trial.copy(),
        covariance=np.zeros((n_groups, n_terms, n_terms)),
        error=np.zeros((n_groups, n_terms, n_terms)),
        variance=prior.variance.copy(),
        value=np.full(n_groups, -np.inf),
        converged=np.zeros(n_groups, dtype=bool),
    )
    log_factor = np.full((n_groups, len(prior.blocks)), np.log(_FIRST_VARIANCE))
    running, n_steps = np.arange(n_groups), np.zeros(n_groups, dtype=np.int64)
    for _ in range(_MOST_STEPS):
        found = objective(running, trial[running])
        value = found.value - _penalty(trial[running], best.variance[running])
        improves = np.isfinite(value + found.information.sum(axis=(1, 2)))
        improves &= value >= best.value[running] - tolerance - 1e-11 * np.abs(value)
        harmed, moved = running[~improves], running[improves]
        trial[harmed] = (trial[harmed] + best.coef[harmed]) / 2
        n_steps[moved] += 1

        coef, (value, score, information) = trial[moved], (part[improves] for part in found)
        pull = score + matvec(information, coef)
        variance, covariance, log_factor[moved], is_settled = _tune(
            prior._replace(variance=prior.variance[moved]),
            log_factor[moved],
            information,
            pull,
            is_frozen=n_steps[moved] > _TUNED_STEPS,
        )
        step = matvec(covariance, pull) - coef
        length = dot(step, matvec(information, step)) + 2 * _penalty(step, variance)
        is_done = is_settled & (length <= tolerance)
        is_done &= (np.abs(step) * prior.is_free).max(axis=1) <= _LONGEST_FREE_STEP
        trial[moved] += shortened(step, coef, 1.0)
        best.coef[moved] = coef + step * is_done[:, None]
        best.value[moved] = value - _penalty(coef, variance) + is_done * length / 2
        best.variance[moved], best.covariance[moved] = variance, covariance
        best.converged[moved] = is_done
        done, rougher = moved[is_done], variance[is_done] * prior.roughness
        best.error[done] = _error(best.coef[done], information[is_done], pull[is_done], rougher)
        if not len(running := running[~best.converged[running]]):
            break
    return best


def _penalty(coef: Floats, variance: Floats) -> Floats:
    return np.asarray(np.where(variance > 0, coef**2 / variance, 0.0).sum(axis=1) / 2)


def _covariance(information: Floats, variance: Floats) -> Floats:
    # In units of the prior's deviations, a term that is left out needs no special case.
    scale = outer(np.sqrt(variance), np.sqrt(variance))
    return np.asarray(np.linalg.inv(information * scale + np.eye(scale.shape[1])) * scale)


def _error(coef: Floats, information: Floats, pull: Floats, variance: Floats) -> Floats:
    """The mean squared error of `coef`, if the truth was drawn from a prior with this variance."""
    covariance = _covariance(information, variance)
    shift = matvec(covariance, pull) - coef
    return np.asarray(covariance + outer(shift, shift))


def _tune(
    prior: Prior, log_factor: Floats, information: Floats, pull: Floats, is_frozen: Mask
) -> tuple[Floats, Floats, Floats, Mask]:
    """The variances and the covariance after a step of the blocks' factors, where one is due."""
    blocks = prior.blocks.astype(np.float64)
    variance = prior.variance * np.exp(log_factor @ blocks)
    covariance, is_settled = _covariance(information, variance), np.ones(len(pull), dtype=bool)
    if len(blocks):
        unit = np.where(variance > 0, variance, np.inf) ** -0.5
        coef, scaled = matvec(covariance, pull) * unit, covariance * outer(unit, unit)
        step = _factor_step(blocks * (variance > 0)[:, None], prior.df, log_factor, coef, scaled)
        step = np.clip(log_factor + step, *_LOG_VARIANCES) - log_factor
        is_settled = (np.abs(step).max(axis=1) <= _SETTLED) | is_frozen
        log_factor = log_factor + step * ~is_settled[:, None]
        variance = prior.variance * np.exp(log_factor @ blocks)
        covariance[~is_settled] = _covariance(information[~is_settled], variance[~is_settled])
    return variance, covariance, log_factor, is_settled


def _factor_step(
    blocks: Floats, wanted_df: Floats, log_factor: Floats, coef: Floats, covariance: Floats
) -> Floats:
    """Newton's step towards Σ coef² + shape = df + rate × deviation, in logarithms.

    The coefficients are in units of the prior's deviations, and `blocks` are each group's.
    """
    remaining = matvec(blocks, diagonal(covariance))
    df = np.maximum(blocks.sum(axis=2) - remaining, 1e-9)
    df_slope = remaining - ((blocks @ covariance**2) * blocks).sum(axis=2)
    part = coef[:, None, :] * blocks
    squares = (part**2).sum(axis=2)
    squares_slope = 2 * ((part @ covariance) * part).sum(axis=2) - squares
    held_back = _RATE * np.exp(log_factor / 2)
    shown, allowed = squares + _SHAPE, df + held_back
    slope = (df_slope + held_back / 2) / allowed - squares_slope / shown
    chosen = np.log(shown / allowed) / np.maximum(slope, 0.25)
    given = np.log(wanted_df / df) / np.maximum(df_slope / df, 0.05)
    step = np.clip(np.where(np.isnan(wanted_df), chosen, given), -3.0, 3.0)
    return np.where(blocks.any(axis=2), step, 0.0)
