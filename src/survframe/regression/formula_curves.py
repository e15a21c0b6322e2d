"""The curves of a model whose cumulative hazard has a formula."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from survframe.accuracy.concordance import Comparisons
from survframe.arrays import Columns, Floats, Mask
from survframe.events import Sample, Segments
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.fitted import Fitted
from survframe.regression.independent import RowLikelihood
from survframe.regression.linear import combine_in_turn, transform
from survframe.regression.newton import UNMOVED
from survframe.regression.prediction import (
    Hazards,
    Points,
    Predictor,
    Subjects,
    log_difference,
    relative_score,
)

RowsT = TypeVar("RowsT", bound=RowLikelihood)


@dataclass(frozen=True, eq=False)
class FormulaCurves(Predictor, Generic[RowsT]):
    """A subclass gives the `log_hazard` and `expected_time`. Intervals come by the delta method."""

    model: Fitted[RowsT]

    @property
    @abstractmethod
    def risk_sign(self) -> int:
        """1 if a higher linear predictor means an earlier event, and -1 if a later one."""

    @abstractmethod
    def log_hazard(
        self, predictor: Floats, ancillary: Floats, time: Floats
    ) -> tuple[Floats, Sequence[Floats]]:
        """The log cumulative hazard, and its slopes in the predictor and each ancillary one."""

    @property
    def sample(self) -> Sample:
        return self.model.likelihood.sample

    def risk_score(self, subjects: Subjects) -> Floats:
        data, best = self.model.likelihood, self.model.maximum
        mean_offset = None
        if data.offset is not None:
            total, size = (data.rows.sum(data.weighted(v)) for v in (data.offset, data.x[0]))
            mean_offset = total / size
        score = relative_score(best, subjects, data.terms, data.centre.T, mean_offset)
        return np.where(subjects.groups.expand(best.converged), self.risk_sign * score, np.nan)

    def concordance(self) -> Columns:
        """Harrell's, among the fitted rows. Their times must be exact or right-censored."""
        model, data = self.model, self.model.likelihood
        x = data.x[1:] + data.rows.expand(data.centre)
        score = self.risk_score(Subjects(data.rows, data.rows.ids, x, offset=data.offset))
        rows = data.sample.take(data.order)
        index, _ = Comparisons(rows, rows, "harrell", None).judge(np.nan_to_num(score))
        return model.concordance_columns(*index)

    def cumulative_hazard(self, subjects: Subjects, points: Points) -> Floats:
        return np.exp(self._since_given(subjects, points)[0])

    def hazards(self, subjects: Subjects, points: Points, robust: bool) -> Hazards:
        log, slopes = self._since_given(subjects, points)
        variance, is_drifting = self.delta_method(subjects, points.owners, slopes, robust)
        is_zero = log == -np.inf
        return Hazards(
            log, np.where(is_zero, 0.0, variance), ~np.isnan(log), is_drifting & ~is_zero
        )

    def parameters(self, subjects: Subjects) -> tuple[Floats, Floats]:
        """Each subject's linear predictor, and ancillary parameters (parameters, subjects)."""
        coef, x = self.model.maximum.coef, self._design(subjects)
        predictor = combine_in_turn(subjects.groups, coef[:, : len(x)], x)
        if subjects.offset is not None:
            predictor += subjects.offset
        return predictor, subjects.groups.expand(coef[:, len(x) :].T)

    def delta_method(
        self, subjects: Subjects, owners: Segments, slopes: Sequence[Floats], robust: bool = False
    ) -> tuple[Floats, Mask]:
        """The variance of a result at each subject's points, from `slopes` as in `log_hazard`.

        Also gives the points at which it moves with an infinite coefficient.
        """
        model, groups = self.model, owners.merged(subjects.groups)
        gradient = np.vstack([owners.expand(self._design(subjects)) * slopes[0], *slopes[1:]])
        variance = (gradient * transform(groups, model.trusted_variance(robust), gradient)).sum(0)
        is_drifting = np.zeros(len(variance), dtype=bool)
        if model.maximum.flat.any():
            directions = model.maximum.flat_directions(model.likelihood.reach)
            along = np.abs(transform(groups, directions, gradient))
            # An ancillary parameter may have a unit, which its reach takes out of its slope.
            reach = groups.expand(model.likelihood.reach[:, len(subjects.x) + 1 :].T)
            unitless = np.vstack([slopes[0], *map(np.divide, slopes[1:], reach)])
            is_drifting = (along > UNMOVED * np.abs(unitless).max(axis=0)).any(axis=0)
        return finite_or_missing(np.maximum(variance, 0.0)), is_drifting

    def _since_given(self, subjects: Subjects, points: Points) -> tuple[Floats, Sequence[Floats]]:
        """`log_hazard` at the points, for the hazard that comes after each subject's `given`."""
        expand, (predictor, ancillary) = points.owners.expand, self.parameters(subjects)
        log, slopes = self.log_hazard(expand(predictor), expand(ancillary), points.ends(subjects))
        if subjects.given is None:
            return log, slopes
        before, slopes_before = self.log_hazard(predictor, ancillary, subjects.given)
        share = np.exp(expand(before) - log)
        return log_difference(log, expand(before)), [
            np.where(share > 0, (slope - share * expand(earlier)) / (1 - share), slope)
            for slope, earlier in zip(slopes, slopes_before, strict=True)
        ]

    def _design(self, subjects: Subjects) -> Floats:
        centred = subjects.x - subjects.groups.expand(self.model.likelihood.centre)
        return np.vstack([np.ones(subjects.groups.length), centred])
