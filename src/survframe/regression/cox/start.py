"""A start for Newton's method, from steps that need only the score.

With many terms the information costs several times as much as the score. So it is guessed, and the
BFGS update learns the difference. Newton's method then has only to confirm the result, and nothing
here bears on accuracy.
"""

import numpy as np

from survframe.arrays import Floats
from survframe.progress import Progress
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.linear import dot, invert, outer, scatter, times

_FEWEST_TERMS = 3
_EVENTS_PER_TERM = 25
_MOST_STEPS = 16
# A group with this many events to a stratum is first fitted on one row in so many.
MANY_EVENTS, _THINNING = 50_000, 17


def warm_start(likelihood: Likelihood, tolerance: float, progress: Progress) -> Floats:
    """Coefficients near each group's maximum; 0 for a small group, or where the steps go astray."""
    coef = np.zeros(likelihood.reach.shape)
    n_terms = (likelihood.reach > 0).sum(axis=1)
    n_failing = likelihood.rows.sum(likelihood.events > 0)
    running = (n_terms >= _FEWEST_TERMS) & (n_failing >= _EVENTS_PER_TERM * n_terms)
    if not running.any():
        return coef
    is_large = running & (n_failing >= MANY_EVENTS * likelihood.strata.sizes)
    inverse = np.empty((*coef.shape, len(likelihood.x))) if is_large.all() else _guess(likelihood)
    if is_large.any():
        thinned = likelihood.select(is_large, every=_THINNING)
        coef[is_large] = warm_start(thinned, 0.01, progress)
        inverse[is_large] = invert(*thinned.at(coef[is_large]).information()).matrix / _THINNING

    score = likelihood.at(coef).score()
    step = times(inverse, score)
    first_gain, last_change = dot(step, score), np.zeros(len(coef))
    for _ in range(_MOST_STEPS):
        coef[running] += step[running]
        change = (np.abs(step) * likelihood.reach).max(axis=1)
        # Stop once the next step, if it shrinks as this one did, is well within the tolerance.
        running &= (change > tolerance) & (8 * change * change > tolerance * last_change)
        if not running.any():
            break
        earlier, score, last_change = score, likelihood.at(coef).score(), change
        progress.advance()
        inverse = _update(inverse, step, earlier - score)
        step = times(inverse, score)
        astray = running & ~(np.abs(dot(step, score)) < first_gain)
        coef[astray], running[astray] = 0.0, False
    return np.where(np.isfinite(coef.sum(axis=1, keepdims=True)), coef, 0.0)


def _guess(likelihood: Likelihood) -> Floats:
    """The inverse information, if the terms vary in each risk set as among the rows that fail."""
    return invert(*scatter(likelihood.rows, likelihood.x, likelihood.events)).matrix


def _update(inverse: Floats, step: Floats, fall: Floats) -> Floats:
    """The BFGS update: the nearest inverse that turns the score's `fall` into `step`."""
    scaled, image = step / dot(step, fall)[:, None], times(inverse, fall)
    along = step + dot(fall, image)[:, None] * scaled - image
    return inverse + outer(scaled, along) - outer(image, scaled)
