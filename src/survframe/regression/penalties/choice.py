"""The penalty with the best cross-validated partial likelihood.

A fold's part is the likelihood of all rows less that of the training rows, both at the training
rows' coefficients (Verweij and van Houwelingen, 1993). So the held-out rows keep their risk sets.
"""

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events.codes import total
from survframe.progress import Progress
from survframe.regression.penalties.rows import PenalisedRows
from survframe.regression.penalties.search import ROUGH, maximise_penalised

# Ten penalties are tried in each power of ten.
_FACTOR = 10**-0.1
# No ridge makes a coefficient 0, so its penalties start where it leaves this many effective terms.
_FEWEST_TERMS = 0.01
# The rest are in units of log likelihood. A total penalty below this does next to nothing.
_NEGLIGIBLE = 0.1
# A smaller penalty must gain this much to be preferred, and none is tried after a fall this far.
_GAIN, _FALL = 1e-3, 10.0


def largest_penalty(rows: PenalisedRows, l1_ratio: float) -> Floats:
    """The penalty from which on every coefficient is 0, or under a ridge, next to it."""
    data = rows.likelihood
    slope = np.abs(data.at(np.zeros(data.reach.shape)).score()).max(axis=1)
    # A standardised term's information is about the number of events.
    ridge = data.n_event * (data.reach > 0).sum(axis=1) / _FEWEST_TERMS
    return np.asarray(np.fmin(slope / l1_ratio, ridge / (1 - l1_ratio)) / rows.size)


def choose(
    rows: PenalisedRows, held: Ints, top: Floats, l1_ratio: float, progress: Progress
) -> Floats:
    """Each group's best penalty, going down from its `top`. `held` is as `held_out` gives it."""
    count = total(rows.group, len(top), rows.sample.subjects())
    least = _NEGLIGIBLE / count
    penalty = np.maximum(top, least)
    chosen, best = penalty.copy(), np.full(len(top), -np.inf)
    validation, running = Validation(rows, held, l1_ratio), np.ones(len(top), dtype=bool)
    while running.any():
        # Sampling weights have an arbitrary scale.
        value = validation.at(penalty, progress) * count / rows.size
        is_better = running & (value > best + _GAIN)
        chosen[is_better], best[is_better] = penalty[is_better], value[is_better]
        running &= (value > best - _FALL) & (penalty * _FACTOR >= least)
        penalty = np.where(running, penalty * _FACTOR, penalty)
        progress.advance()
    return np.where(best > -np.inf, chosen, np.nan)


class Validation:
    """All folds of all groups, fitted together. Each penalty starts from the last one's fits."""

    def __init__(self, rows: PenalisedRows, held: Ints, l1_ratio: float) -> None:
        training = rows.copies(rows.sample.subjects() - held)
        self._whole = rows.likelihood
        self._training, self._size = training.likelihood, training.size
        self._l1_ratio, self._n_folds = l1_ratio, len(held)
        self._coef = np.zeros(self._training.reach.shape)

    def at(self, penalty: Floats, progress: Progress) -> Floats:
        """Each group's cross-validated log likelihood; NaN if a fold does not converge."""
        weight = np.tile(penalty, self._n_folds) * self._size
        l1, l2 = weight * self._l1_ratio, weight * (1 - self._l1_ratio)
        self._coef, converged = maximise_penalised(
            self._training, l1, l2, self._coef, progress, ROUGH
        )
        own = np.where(converged, self._training.at(self._coef).log_likelihood(), np.nan)
        whole = [
            self._whole.at(coef).log_likelihood() for coef in np.split(self._coef, self._n_folds)
        ]
        return np.asarray((np.array(whole) - own.reshape(self._n_folds, -1)).sum(axis=0))
