"""The cumulative incidence 1 − exp(−H) of new subjects, where H is the subdistribution hazard."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample
from survframe.events.ties import is_later
from survframe.regression.cox.scores import against_baseline, against_group, centred_terms
from survframe.regression.fine_gray.influence import baseline_influence
from survframe.regression.fine_gray.model import FineGray
from survframe.regression.linear import transform
from survframe.regression.newton import UNMOVED
from survframe.regression.prediction import (
    Hazards,
    Points,
    Predictor,
    Subjects,
    latest_step,
)
from survframe.regression.step_area import StepHazard


@dataclass(frozen=True, eq=False)
class Incidence(Predictor):
    """Its "survival" is the chance of not having had the event, whether or not another came."""

    model: FineGray

    @property
    def sample(self) -> Sample:
        return self.model.likelihood.sample

    def risk_score(self, subjects: Subjects) -> Floats:
        return against_group(self.model.likelihood, self.model.maximum, subjects)

    def cumulative_hazard(self, subjects: Subjects, points: Points) -> Floats:
        step, log = self._read(subjects, points)
        return np.where(self._is_drifting(subjects, points, step, log), np.nan, np.exp(log))

    def expected_time(self, subjects: Subjects, tau: float) -> Floats:
        sets = self.model.point.sets
        real = np.flatnonzero(sets.n_event)
        logs = np.log(self.model.point.hazard[real]), np.log(self._baseline[real])
        is_known = ~np.isnan(self.survival(subjects, tau))
        return StepHazard(sets.steps.select(real), sets.time[real], *logs).area(
            subjects.stratum, np.where(is_known, self._predictor(subjects), np.nan), None, tau
        )

    def hazards(self, subjects: Subjects, points: Points, robust: bool) -> Hazards:
        step, log = self._read(subjects, points)
        squares, products = self._influence
        baseline, gradient = self._baseline[step], self._gradient(subjects, points, step)
        groups = points.owners.merged(subjects.groups)
        turned = transform(groups, self.model.trusted_variance(True), gradient)
        through_coef = (gradient * (turned + 2 * products[:, step] / baseline)).sum(axis=0)
        variance = np.maximum(squares[step] / baseline**2 + through_coef, 0.0)
        is_drifting = self._is_drifting(subjects, points, step, log)
        variance = np.where(baseline > 0, variance, 0.0)
        return Hazards(np.where(is_drifting, np.nan, log), variance, ~np.isnan(log), is_drifting)

    def _read(self, subjects: Subjects, points: Points) -> tuple[Ints, Floats]:
        """Each point's latest step, and its log cumulative hazard."""
        sets, stratum = self.model.point.sets, points.owners.expand(subjects.stratum)
        step = latest_step(sets.steps, sets.time, stratum, points.time)
        log = points.owners.expand(self._predictor(subjects)) + np.log(self._baseline[step])
        last_time = self.sample.time[sets.order[sets.rows.ends - 1]]
        return step, np.where(is_later(points.time, last_time[stratum]), np.nan, log)

    def _predictor(self, subjects: Subjects) -> Floats:
        return against_baseline(self.model.point, self.model.maximum, subjects)

    def _gradient(self, subjects: Subjects, points: Points, step: Ints) -> Floats:
        """Of the log cumulative hazard in the coefficients, shaped (terms, points)."""
        x = centred_terms(self.model.likelihood, subjects)
        return points.owners.expand(x) - self._means[:, step]

    def _is_drifting(self, subjects: Subjects, points: Points, step: Ints, log: Floats) -> Mask:
        """The points whose hazard moves with an infinite coefficient."""
        best = self.model.maximum
        if not best.flat.any():
            return np.zeros(len(step), dtype=bool)
        directions = best.flat_directions(self.model.likelihood.reach)
        groups = points.owners.merged(subjects.groups)
        slopes = transform(groups, directions, self._gradient(subjects, points, step))
        return np.asarray((np.abs(slopes) > UNMOVED).any(axis=0) & np.isfinite(log))

    @cached_property
    def _baseline(self) -> Floats:
        return self.model.point.sets.steps.cumsum(self.model.point.hazard)

    @cached_property
    def _means(self) -> Floats:
        """The terms' means in the risk sets so far, weighted by the hazard."""
        point = self.model.point
        return np.asarray(point.sets.steps.cumsum(point.means * point.hazard) / self._baseline)

    @cached_property
    def _influence(self) -> tuple[Floats, Floats]:
        return baseline_influence(self.model)
