"""A fitted Cox model."""

from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Mask
from survframe.caching import cached_property
from survframe.events.batches import in_ranges, joined
from survframe.progress import Progress
from survframe.regression.cox.extreme import ExtremePoint
from survframe.regression.cox.likelihood import Likelihood, Point
from survframe.regression.cox.rescue import rescue
from survframe.regression.cox.start import warm_start
from survframe.regression.fitted import Clusters, Fitted
from survframe.regression.newton import TOLERANCE, Maximum, maximise

# Pickles of release 0.1.0 look for Clusters here.
__all__ = ["Clusters", "Model"]

# An outlier makes the log baseline hazard leap this far once or twice, not this many times.
_LEAP, _MANY_LEAPS = 5.0, 10


@dataclass(frozen=True, eq=False)
class Model(Fitted[Likelihood]):
    @staticmethod
    def solve(likelihood: Likelihood) -> Maximum:
        def fit(groups: slice) -> Maximum:
            part = likelihood.part(groups)
            with Progress("cox") as progress:
                first = maximise(part, warm_start(part, TOLERANCE, progress), progress)
            return rescue(part, first)

        best = joined(in_ranges("cox", fit, likelihood.rows.sizes))
        return (
            best if best.extreme is not None and best.extreme.any() else replace(best, extreme=None)
        )

    @cached_property
    def point(self) -> Point:
        """The model at its maximum. Mask the groups that have none: they are taken at 0."""
        coef, extreme = np.nan_to_num(self.maximum.coef), self.maximum.extreme
        if extreme is None or not extreme.any():
            return self.likelihood.at(coef)
        return ExtremePoint.at(self.likelihood, coef, extreme)

    @cached_property
    def foretells(self) -> Mask:
        """The finite terms that all but give away the order of the events."""
        best, data = self.maximum, self.likelihood
        if best.extreme is None:
            return np.zeros(best.coef.shape, dtype=bool)
        log_hazard = self.point.log_hazard
        leaps = data.steps.sum(log_hazard - data.sets.steps.previous(log_hazard, np.inf) > _LEAP)
        is_suspect = best.extreme & ~best.infinite.any(axis=1) & (leaps >= _MANY_LEAPS)
        extent = np.abs(best.coef) * data.reach
        return np.asarray(is_suspect[:, None] & (extent == extent.max(axis=1, keepdims=True)))
