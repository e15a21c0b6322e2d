"""What a fitted distribution says of new rows, with standard errors by the delta method."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Mask
from survframe.events import Segments
from survframe.progress import Progress
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.formula_curves import FormulaCurves
from survframe.regression.parametric.distributions import Distribution
from survframe.regression.parametric.jets import DerivativeOrder, Jet, where
from survframe.regression.parametric.likelihood import ParametricLikelihood
from survframe.regression.parametric.means import expected_time, log_survival_since
from survframe.regression.prediction import Points, Subjects

# A result at some points, from their distributions and their places among all the points.
Formula = Callable[[Distribution, slice], Jet]

# Rows in a cache-sized piece of a plain formula, and of a quadrature.
_PIECE, _AREA_PIECE = 8192, 512
# The hazard at time 0 is judged by its course this long before the end of follow-up, in log time.
_EARLY = 60.0


class Reading(NamedTuple):
    """A result at some points. It is missing at those that move with an infinite coefficient."""

    value: Floats
    std_error: Floats
    is_drifting: Mask

    def columns(self, z: float, is_log: bool = True) -> list[Floats]:
        """The estimate, its standard error and its limits; of the exponential, if it `is_log`."""
        value, error = self.value, self.std_error
        parts = [value, error, value - z * error, value + z * error]
        if is_log:
            parts = [np.exp(value), np.exp(value) * error, *np.exp(parts[2:])]
        return [finite_or_missing(part) for part in parts]


class ParametricCurves(FormulaCurves[ParametricLikelihood]):
    """A subject's ancillary parameters are followed by the knots of its group, if any."""

    @property
    def risk_sign(self) -> int:
        return -1 if self.model.likelihood.family.acts_on == "time" else 1

    def expected_time(self, subjects: Subjects, tau: float) -> Floats:
        return finite_or_missing(self.areas(subjects, np.full(len(subjects.stratum), tau)))

    def parameters(self, subjects: Subjects) -> tuple[Floats, Floats]:
        predictor, ancillary = super().parameters(subjects)
        knots = subjects.groups.expand(self.model.likelihood.knots)
        return predictor, np.vstack([ancillary, knots])

    def lives(self, predictor: Floats, ancillary: Floats, order: DerivativeOrder) -> Distribution:
        data = self.model.likelihood
        count = len(data.ancillary)
        return data.family.of(predictor, ancillary[:count], ancillary[count:], order)

    def log_hazard(
        self, predictor: Floats, ancillary: Floats, time: Floats
    ) -> tuple[Floats, Sequence[Floats]]:
        def formula(lives: Distribution, rows: slice) -> Jet:
            log_hazard = lives.law.log_cumulative_hazard(lives.position(np.log(time[rows])))
            return where((time[rows] != 0) | np.isnan(predictor[rows]), log_hazard, -np.inf)

        value, *slopes = _evaluate(self.lives(predictor, ancillary, 1), formula, _PIECE)
        return value, slopes

    def log_rate(self, subjects: Subjects, points: Points) -> Reading:
        """The log of the hazard itself. At time 0 that is a limit, which may be infinite."""
        data, owners = self.model.likelihood, points.owners
        time = points.time + owners.expand(age_of(subjects))
        early = owners.expand(subjects.groups.expand(np.log(data.last_time))) - _EARLY
        log_time = np.where(time == 0, early, np.log(time))

        def formula(lives: Distribution, rows: slice) -> Jet:
            log_rate = lives.log_hazard(log_time[rows])
            if lives.allows_time_zero or time[rows].all():
                return log_rate
            grows = lives.plain().log_hazard(log_time[rows] - 1).value > log_rate.value
            limit = Jet(np.where(grows, np.inf, -np.inf), {}, None)
            return where((time[rows] > 0) | np.isnan(lives.predictor.value), log_rate, limit)

        return self._read(subjects, owners, formula)

    def log_quantiles(self, subjects: Subjects, shares: Floats) -> Reading:
        """The log of the further time by which each share has had the event."""
        owners = Segments.regular(subjects.groups.length, len(shares))
        ages = owners.expand(age_of(subjects))
        wanted = np.tile(np.log1p(-shares), len(owners))

        def formula(lives: Distribution, rows: slice) -> Jet:
            plain, age = lives.plain(), ages[rows]
            reached = log_survival_since(plain, np.zeros(len(age)), np.log(age)).value
            log_time = plain.log_time_of(reached + wanted[rows])
            log_further = log_time + np.log1p(-np.exp(np.log(age) - log_time))
            # The quantile moves as far as keeps its survival where it is.
            steepness = np.exp(plain.log_hazard(log_time).value + log_further)
            return log_survival_since(lives, age, log_time).apply(log_further, 1 / steepness, 0.0)

        return self._read(subjects, owners, formula)

    def log_means(self, subjects: Subjects, tau: Floats) -> Reading:
        """The log of the expected further time, up to each `tau`; infinite if there is no mean."""
        owners = Segments.regular(subjects.groups.length, len(tau))
        formula = _area(owners.expand(age_of(subjects)), np.tile(tau, len(owners)))
        return self._read(subjects, owners, lambda *part: formula(*part).log(), _AREA_PIECE)

    def areas(self, subjects: Subjects, tau: Floats) -> Floats:
        """Each subject's expected further time up to its own `tau`, without an error."""
        lives = self.lives(*self.parameters(subjects), 0)
        return _evaluate(lives, _area(age_of(subjects), tau), _AREA_PIECE, has_slopes=False).ravel()

    def follow_up_left(self, subjects: Subjects) -> Floats:
        """How much further than each subject's age its group was followed."""
        return subjects.groups.expand(self.model.likelihood.last_time) - age_of(subjects)

    def unwatched_chance(self, subjects: Subjects) -> Floats:
        """Each subject's chance of the event between its age and its group's first entry."""
        wait = subjects.groups.expand(self.model.likelihood.first_time) - age_of(subjects)
        if not (wait > 0).any():
            return np.zeros(len(wait))
        points = Points(Segments.regular(len(wait), 1), np.maximum(wait, 0.0))
        return -np.expm1(-self.cumulative_hazard(subjects, points))

    def mean_margins(self) -> Reading:
        """For each group, a measure that is positive if its distribution has a mean."""
        subjects = self.origins()

        def formula(lives: Distribution, _: slice) -> Jet:
            return lives.mean_margin() or Jet(np.ones(len(lives)), {}, None)

        return self._read(subjects, subjects.groups, formula)

    def parameter_table(self, subjects: Subjects, z: float) -> tuple[list[str], Columns, Mask]:
        """The parameters' names, columns with those of each subject in turn, and who drifts."""
        lives = self.lives(*self.parameters(subjects), 1)
        each, count = Segments.regular(len(lives), 1), 1 + len(lives.ancillary)
        names, parts, is_drifting = [], [], np.zeros(len(lives), dtype=bool)
        for name, jet, is_log in lives.parameters():
            reading = self._reading(subjects, each, jet.value, list(jet.gradient(count)))
            if not jet.first:
                reading.std_error[:] = np.nan
            names.append(name)
            parts.append(reading.columns(z, is_log))
            is_drifting |= reading.is_drifting
        values = np.transpose(parts, (1, 2, 0)).reshape(4, -1)
        titles = "estimate", "std_error", "conf_low", "conf_high"
        return names, dict(zip(titles, values, strict=True)), is_drifting

    def origins(self) -> Subjects:
        """A subject in each group, with every number 0 and every reference level."""
        n_terms, n_groups = self.model.likelihood.centre.shape
        groups = Segments.regular(n_groups, 1)
        return Subjects(groups, groups.ids, np.zeros((n_terms, n_groups)))

    def _read(
        self, subjects: Subjects, owners: Segments, formula: Formula, piece: int = _PIECE
    ) -> Reading:
        predictor, ancillary = map(owners.expand, self.parameters(subjects))
        value, *slopes = _evaluate(self.lives(predictor, ancillary, 1), formula, piece)
        return self._reading(subjects, owners, value, slopes)

    def _reading(
        self, subjects: Subjects, owners: Segments, value: Floats, slopes: Sequence[Floats]
    ) -> Reading:
        variance, is_drifting = self.delta_method(subjects, owners, slopes)
        value = np.where(is_drifting, np.nan, value)
        return Reading(value, np.where(np.isnan(value), np.nan, np.sqrt(variance)), is_drifting)


def age_of(subjects: Subjects) -> Floats:
    return np.zeros(subjects.groups.length) if subjects.given is None else subjects.given


def _area(age: Floats, tau: Floats) -> Formula:
    def formula(lives: Distribution, rows: slice) -> Jet:
        area, margin = expected_time(lives, age[rows], tau[rows]), lives.mean_margin()
        if margin is None:
            return area
        is_endless = np.isinf(tau[rows]) & (margin.value <= 0)
        return where(~is_endless | np.isnan(lives.predictor.value + age[rows]), area, np.inf)

    return formula


def _evaluate(lives: Distribution, formula: Formula, piece: int, has_slopes: bool = True) -> Floats:
    """The formula's values, and below them its slopes."""
    count = (1 + len(lives.ancillary)) * has_slopes
    result = np.empty((1 + count, len(lives)))
    with Progress("predict", len(lives)) as progress:
        for start in range(0, len(lives), piece):
            rows = slice(start, start + piece)
            jet = formula(lives.take(rows), rows)
            result[0, rows] = jet.value
            if count:
                result[1:, rows] = jet.gradient(count)
            progress.advance(piece)
    return result
