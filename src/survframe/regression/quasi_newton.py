"""Steps towards a maximum that need only the score, which costs far less than the information.

The information is guessed, and the BFGS update learns the difference. Newton's method then has
only to confirm the result, so nothing here bears on accuracy.
"""

from collections.abc import Callable

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.progress import Progress
from survframe.regression.linear import dot, matvec, outer

_MOST_STEPS = 16


def approach(
    score_at: Callable[[Floats], Floats],
    start: Floats,
    inverse: Floats,
    running: Mask,
    reach: Floats,
    tolerance: float,
    progress: Progress,
) -> tuple[Floats, Floats, Mask]:
    """Coefficients near each `running` group's maximum, the improved `inverse`, and the strays."""
    coef, running, has_strayed = start.copy(), running.copy(), np.zeros_like(running)
    score = score_at(coef)
    step = matvec(inverse, score)
    first_gain, last_change = dot(step, score), np.zeros(len(coef))
    for _ in range(_MOST_STEPS):
        coef[running] += step[running]
        change = (np.abs(step) * reach).max(axis=1)
        # Stop once the next step, if it shrinks as this one did, is well within the tolerance.
        running &= (change > tolerance) & (8 * change * change > tolerance * last_change)
        if not running.any():
            break
        earlier, score, last_change = score, score_at(coef), change
        progress.advance()
        inverse = np.where(running[:, None, None], _update(inverse, step, earlier - score), inverse)
        step = matvec(inverse, score)
        has_strayed |= running & ~(np.abs(dot(step, score)) < first_gain)
        running &= ~has_strayed
    return coef, inverse, has_strayed | ~np.isfinite(coef.sum(axis=1))


def _update(inverse: Floats, step: Floats, fall: Floats) -> Floats:
    """The BFGS update: the nearest inverse that turns the score's `fall` into `step`."""
    scaled, image = step / dot(step, fall)[:, None], matvec(inverse, fall)
    along = step + dot(fall, image)[:, None] * scaled - image
    return inverse + outer(scaled, along) - outer(image, scaled)
