"""A start for Newton's method, from steps that need only the score.

With many terms the information costs several times as much as the score. The covariance of the
terms among the rows that fail is close to it, and the BFGS update learns the difference. Newton's
method then has only to confirm the result, so nothing here bears on accuracy.
"""

import numpy as np

from survframe.arrays import Floats
from survframe.progress import Progress
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.linear import diagonal, dot, invert, times, weighted_gram, weighted_sum

_FEWEST_TERMS = 3
_EVENTS_PER_TERM = 25
_MOST_STEPS = 16


def warm_start(likelihood: Likelihood, tolerance: float, progress: Progress) -> Floats:
    """Coefficients near each group's maximum; 0 for a small group, or where the steps go astray."""
    rows, x, events = likelihood.rows, likelihood.x, likelihood.events
    coef = np.zeros((len(rows), len(x)))
    running = rows.sum(np.sign(events)) >= _EVENTS_PER_TERM * len(x)
    if len(x) < _FEWEST_TERMS or not running.any():
        return coef
    squares, sums = weighted_gram(rows, x, events), weighted_sum(rows, x, events)
    covariance = squares - _outer(sums, sums / likelihood.n_event[:, None])
    inverse = invert(covariance, diagonal(squares)).matrix
    score = likelihood.at(coef).score()
    step = times(inverse, score)
    first_gain = dot(step, score)
    for _ in range(_MOST_STEPS):
        coef[running] += step[running]
        running &= dot(np.abs(step), likelihood.reach) > tolerance
        if not running.any():
            break
        earlier, score = score, likelihood.at(coef).score()
        progress.advance()
        inverse = _update(inverse, step, earlier - score)
        step = times(inverse, score)
        astray = running & ~(np.abs(dot(step, score)) < first_gain)
        coef[astray], running[astray] = 0.0, False
    return coef


def _update(inverse: Floats, step: Floats, fall: Floats) -> Floats:
    """The BFGS update: the nearest inverse that turns the score's `fall` into `step`."""
    scaled, image = step / dot(step, fall)[:, None], times(inverse, fall)
    along = step + dot(fall, image)[:, None] * scaled - image
    return inverse + _outer(scaled, along) - _outer(image, scaled)


def _outer(left: Floats, right: Floats) -> Floats:
    return left[:, :, None] * right[:, None, :]
