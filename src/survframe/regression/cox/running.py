"""Sums of each stratum's hazard up to each step, in forms that hold hazards of any size."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.regression.cox.likelihood import Point
from survframe.regression.prediction import with_initial

# Squares of hazards stay well inside a float's range while their logs are within this of 0.
_MODERATE = 250.0


@dataclass(frozen=True, eq=False)
class Running:
    """Each array has a last place for position -1, which stands for 'before any step'."""

    point: Point

    @cached_property
    def log_hazard(self) -> Floats:
        """The log of the cumulative hazard, for a linear predictor of 0."""
        if self._is_moderate:
            return with_initial(np.log(self._hazard), -np.inf)
        return with_initial(self._steps.accumulate(np.logaddexp, self.point.log_hazard), -np.inf)

    @cached_property
    def variance(self) -> Floats:
        """The variance of that log if the coefficients were known: Σ d / (total risk)², over H²."""
        point = self.point
        if self._is_moderate:
            return with_initial(
                self._steps.cumsum(point.hazard / point.total_risk) / self._hazard**2
            )
        kept, added = self._shares
        return with_initial(_fading_sum(self._steps, added**2 / point.sets.n_event, kept**2))

    @cached_property
    def means(self) -> Floats:
        """The mean of the terms over the risk sets so far, weighted by their hazard."""
        point = self.point
        if self._is_moderate:
            return with_initial(self._steps.cumsum(point.means * point.hazard) / self._hazard)
        kept, added = self._shares
        return with_initial(_fading_sum(self._steps, point.means * added, kept))

    @property
    def _steps(self) -> Segments:
        return self.point.sets.steps

    @cached_property
    def _is_moderate(self) -> bool:
        point = self.point
        return type(point) is Point and bool((np.abs(point.log_hazard) < _MODERATE).all())

    @cached_property
    def _hazard(self) -> Floats:
        return self._steps.cumsum(self.point.hazard)

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        """The shares of the cumulative hazard that come from earlier steps, and from this one."""
        odds = self.point.log_hazard - self._steps.previous(self.log_hazard[:-1], -np.inf)
        return 1 / (1 + np.exp(odds)), 1 / (1 + np.exp(-odds))


def _fading_sum(runs: Segments, values: Floats, kept: Floats) -> Floats:
    """Along each run, `values` plus `kept` times the previous result, by doubling the reach."""
    place, values, kept = runs.count_from(0), values.copy(), kept.copy()
    for power in range(int(place.max(initial=0)).bit_length()):
        later = np.flatnonzero(place >= 1 << power)
        values[..., later] += kept[later] * values[..., later - (1 << power)]
        kept[later] *= kept[later - (1 << power)]
    return values
