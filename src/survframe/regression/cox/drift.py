"""Where a cumulative hazard goes as the infinite coefficients grow on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.caching import cached_property
from survframe.regression.cox.model import Model
from survframe.regression.linear import matvec, transform
from survframe.regression.newton import UNMOVED

# A log hazard that moves more than this, or has already gone this far, is not moved by rounding.
_MOVED, _GONE = 1e-2, 12.0
# About how far a search lowers the log of a risk on its way to 0.
_FALL = 32.0


@dataclass(frozen=True, eq=False)
class InfiniteDrift:
    """The likelihood rises for ever in a cone of directions, which the flat ones span."""

    model: Model

    @cached_property
    def directions(self) -> Floats:
        """The flat directions as rows, each scaled to part the nearest risks by about 1."""
        best, reach = self.model.maximum, self.model.likelihood.reach
        flat = best.flat_directions(reach)
        if best.extreme is not None:
            # The further a search had to go, the nearer the risks that it had to part.
            extent = (np.abs(best.coef) * reach * best.infinite).max(axis=1)
            flat *= np.where(best.extreme, np.maximum(extent / _FALL, 1.0), 1.0)[:, None, None]
        return np.asarray(np.nan_to_num(flat))

    @cached_property
    def signs(self) -> Floats:
        """Which way each direction must be taken, or 0 if the data leave that open.

        No row may outgrow a risk set that it is in. So a row that differs from one in a single
        direction settles that direction's sign, and so does the score at 0, a sum of such gaps.
        """
        data, means = self.model.likelihood, self.model.point.means
        score = data.at(np.zeros(data.reach.shape)).score() / data.n_event[:, None]
        votes = _alone(matvec(self.directions, score).T)
        sets = data.sets
        first = sets.rows.expand(sets.steps.starts) if sets.first is None else sets.first
        for step in first, sets.last:
            gaps = transform(data.rows, self.directions, means[:, step] - data.x)
            votes += data.rows.sum(_alone(gaps))
        return np.asarray(np.sign(votes))

    @staticmethod
    def limit(log_hazard: Floats, slopes: Iterator[tuple[Floats, Floats]]) -> Floats:
        """The limits of log hazards, from each direction's slopes and signs; NaN if open."""
        is_open, rises, falls, is_clear = np.zeros((4, len(log_hazard)), dtype=bool)
        for slope, sign in slopes:
            moves: Mask = np.abs(slope) > UNMOVED
            is_open |= moves & (sign == 0)
            rises |= moves & (slope * sign > 0)
            falls |= moves & (slope * sign < 0)
            is_clear |= np.abs(slope) > _MOVED
        # A hazard that falls may yet level off, at a part of it that is still too small to see.
        is_clear = np.where(rises, is_clear | (log_hazard > _GONE), log_hazard < -_GONE)
        is_open |= (rises & falls) | ((rises | falls) & ~is_clear)
        return np.select([is_open, rises, falls], [np.nan, np.inf, -np.inf], log_hazard)


def _alone(gaps: Floats) -> Floats:
    """The sign of each gap, shaped (directions, gaps), that is the only one in its column."""
    moves = np.abs(gaps) > UNMOVED
    return np.where(moves & (moves.sum(axis=0) == 1), np.sign(gaps), 0.0)
