"""What a fit of A(t) B(x) gives the rows of a new frame."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.caching import cached_property
from survframe.events.ties import is_later
from survframe.regression.local.model import Proportional
from survframe.regression.prediction import Points, Scorer, Subjects, latest_step
from survframe.regression.step_area import StepHazard


@dataclass(frozen=True, eq=False)
class ProportionalScorer(Scorer):
    """A subject's terms are the columns that the model's `log_effect` takes."""

    model: Proportional

    @property
    def observed(self) -> Points:
        return Points(self.model.table.groups, self.model.table.time)

    def risk_score(self, subjects: Subjects) -> Floats:
        log_effect = self.model.log_effect(subjects.groups.ids, list(subjects.x))
        is_known = self.model.is_fitted[subjects.stratum] & (np.exp(log_effect) < np.inf)
        return np.where(is_known, log_effect, np.nan)

    def cumulative_hazard(self, subjects: Subjects, points: Points) -> Floats:
        owners = points.owners
        baseline = self._baseline(owners.expand(subjects.stratum), points.ends(subjects))
        if subjects.given is not None:
            baseline -= owners.expand(self._baseline(subjects.stratum, subjects.given))
        return np.asarray(baseline * owners.expand(np.exp(self.risk_score(subjects))))

    def expected_time(self, subjects: Subjects, tau: float) -> Floats:
        steps, time = self.observed
        total = steps.accumulate(np.fmax, np.nan_to_num(self.model.baseline.value))
        jumps = total - steps.previous(total, 0.0)
        rises = np.flatnonzero(jumps)
        hazard = StepHazard(steps.select(rises), time[rises], *np.log([jumps[rises], total[rises]]))
        log_risk = np.where(
            np.isnan(self.survival(subjects, tau)), np.nan, self.risk_score(subjects)
        )
        return hazard.area(subjects.stratum, log_risk, subjects.given, tau)

    def _baseline(self, stratum: Ints, time: Floats) -> Floats:
        steps, times = self.observed
        step = latest_step(steps, times, stratum, time)
        value = np.where(step < 0, 0.0, self.model.baseline.value[step])
        return np.where(np.isnan(time) | is_later(time, self._known_until[stratum]), np.nan, value)

    @cached_property
    def _known_until(self) -> Floats:
        """Each stratum's last time, unless the model carries its baseline on from there."""
        last = self.model.table.last_time()
        _, beyond = self.model.baseline_at(np.array([2 * last.max() + 1]))
        return np.where(np.isnan(beyond.value), last, np.inf)
