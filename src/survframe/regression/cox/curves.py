"""The baseline hazard, and the survival curves of new subjects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.curves.quantiles import crossing
from survframe.events import Sample, Segments
from survframe.events.ties import is_later
from survframe.options import check_size
from survframe.progress import Progress
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.cox.drift import InfiniteDrift
from survframe.regression.cox.jackknife import hazard_jackknife
from survframe.regression.cox.model import Model
from survframe.regression.cox.running import Running
from survframe.regression.cox.scores import against_baseline, against_group, centred_terms
from survframe.regression.linear import transform
from survframe.regression.prediction import (
    Gaps,
    Hazards,
    Points,
    Predictor,
    Subjects,
    Uncertainty,
    latest_step,
    log_difference,
    with_initial,
)
from survframe.regression.step_area import StepHazard

_LOG_HAZARD_AT_MEDIAN = np.log(np.log(2))


@dataclass(frozen=True, eq=False)
class Curves(Predictor):
    """Breslow's cumulative hazard, with Efron's rule for ties if the fit used it."""

    model: Model

    @property
    def sample(self) -> Sample:
        return self.model.likelihood.sample

    def baseline(self, times: Floats | None) -> tuple[Points, Floats, Mask]:
        """The cumulative hazard where every term is 0, and the points at which it is lost."""
        data = self.model.likelihood
        subjects = Subjects(data.strata, np.arange(data.strata.length), np.zeros(data.centre.shape))
        points = self.points(subjects, times, "Ask for fewer times.")
        reading = _Reading.of(self, subjects, points)
        hazard = finite_or_missing(np.exp(reading.log_hazard))
        is_lost = reading.is_expected & (reading.step >= 0) & ~(hazard > 0)
        return points, hazard, is_lost

    def risk_score(self, subjects: Subjects) -> Floats:
        return against_group(self.model.likelihood, self.model.maximum, subjects)

    def cumulative_hazard(self, subjects: Subjects, points: Points) -> Floats:
        return np.exp(_Reading.of(self, subjects, points).log_hazard)

    def expected_time(self, subjects: Subjects, tau: float) -> Floats:
        point, sets = self.model.point, self.model.likelihood.sets
        hazard = StepHazard(sets.steps, sets.time, point.log_hazard, self.running.log_hazard[:-1])
        log_risk = np.where(
            np.isnan(self.survival(subjects, tau)), np.nan, self.predictor(subjects)
        )
        return hazard.area(subjects.stratum, log_risk, subjects.given, tau)

    def hazards(self, subjects: Subjects, points: Points, robust: bool) -> Hazards:
        reading = _Reading.of(self, subjects, points)
        variance = reading.relative_variance(robust)
        return Hazards(reading.log_hazard, variance, reading.is_expected, reading.is_drifting)

    def median(self, subjects: Subjects) -> tuple[Floats, Mask]:
        """When each survival first falls to a half; and where infinite coefficients hide that."""
        sets, predictor = self.model.likelihood.sets, self.predictor(subjects)
        target = _LOG_HAZARD_AT_MEDIAN - predictor
        step = sets.steps.search(self.running.log_hazard[:-1], subjects.stratum, target)
        is_hidden = np.zeros(len(step), dtype=bool)
        if self.model.maximum.flat.any():
            is_hidden = self._median_may_move(subjects, step)
        is_known = (step < sets.steps.ends[subjects.stratum]) & ~is_hidden & ~np.isnan(predictor)
        return np.where(is_known, np.append(sets.time, 0.0)[step], np.nan), is_hidden

    def median_limits(self, subjects: Subjects, how: Uncertainty) -> tuple[Columns, Gaps]:
        """Where the limits of each curve first fall to a half (Brookmeyer and Crowley, 1982)."""
        points = self.points(subjects, None, "Ask for fewer rows, or leave out interval=True.")
        curve, gaps = self.predict(subjects, points, how)
        limits = {}
        for name in ("conf_low", "conf_high"):
            values = curve[name]
            if (is_missing := np.isnan(values) & (curve["survival"] < 1)).any():
                # A limit may have fallen to a half where it is missing, so no later time counts.
                values = np.where(points.owners.cumsum(is_missing) > 0, np.nan, values)
            limits[name] = crossing(*points, values, 0.5)
        lacks = subjects.groups.any(np.isnan(limits["conf_low"] + limits["conf_high"]))
        return limits, Gaps(*(groups & lacks for groups in gaps))

    def predictor(self, subjects: Subjects) -> Floats:
        return against_baseline(self.model.point, self.model.maximum, subjects)

    @cached_property
    def running(self) -> Running:
        return Running(self.model.point)

    @cached_property
    def drift(self) -> InfiniteDrift:
        return InfiniteDrift(self.model)

    @cached_property
    def jackknife(self) -> list[Floats]:
        return list(map(with_initial, hazard_jackknife(self.model)))

    @cached_property
    def last_time(self) -> Floats:
        return self.sample.last_time()

    def latest_step(self, stratum: Ints, time: Floats) -> Ints:
        """The stratum's last step up to each time, or -1 before its first."""
        sets = self.model.likelihood.sets
        return latest_step(sets.steps, sets.time, stratum, time)

    def _median_may_move(self, subjects: Subjects, step: Ints) -> Mask:
        """Where the `step` that reaches a half may change as the infinite coefficients grow on."""
        steps, each = self.model.likelihood.sets.steps, Segments.regular(len(step), 1)
        start, end = steps.starts[subjects.stratum], steps.ends[subjects.stratum]
        before, at = (
            _Reading(self, subjects, each, np.where(place < start, -1, place), start < end)
            for place in (step - 1, np.minimum(step, end - 1))
        )
        stays = before.log_hazard < _LOG_HAZARD_AT_MEDIAN
        stays &= (step == end) | (at.log_hazard == np.inf)
        return np.asarray(at.is_drifting & ~stays)


@dataclass(frozen=True, eq=False)
class _Reading:
    """Subjects' curves at their points, from the hazard after the step `since` and up to `step`.

    Either is -1 for none. Without a time already survived, `since` is None.
    """

    curves: Curves
    subjects: Subjects
    owners: Segments
    step: Ints
    is_observed: Mask
    since: Ints | None = None

    @classmethod
    def of(cls, curves: Curves, subjects: Subjects, points: Points) -> "_Reading":
        owners, time = points.owners, points.ends(subjects)
        stratum = owners.expand(subjects.stratum)
        step, is_past = curves.latest_step(stratum, time), is_later(time, curves.last_time[stratum])
        if subjects.given is None:
            return cls(curves, subjects, owners, step, ~is_past)
        since = owners.expand(curves.latest_step(subjects.stratum, subjects.given))
        is_observed = ~is_past & ~np.isnan(time)
        step, since = np.where(is_observed & (since < step), [step, since], -1)
        return cls(curves, subjects, owners, step, is_observed, since)

    @cached_property
    def log_hazard(self) -> Floats:
        """The log cumulative hazard; under infinite coefficients, its limit."""
        curves = self.curves
        if not curves.model.maximum.flat.any():
            return self._at_maximum
        groups = self.owners.merged(self.subjects.groups)
        slopes = self._gradient(curves.drift.directions)
        signs = map(groups.expand, curves.drift.signs)
        limit = curves.drift.limit(self._at_maximum, zip(slopes, signs, strict=True))
        return np.where(np.isfinite(self._at_maximum), limit, self._at_maximum)

    @cached_property
    def is_expected(self) -> Mask:
        """The points within follow-up, of subjects who have all their terms and a fit."""
        return ~np.isnan(self._at_maximum)

    @cached_property
    def is_drifting(self) -> Mask:
        """The points whose hazard moves with an infinite coefficient."""
        return np.isfinite(self._at_maximum) & ~np.isfinite(self.log_hazard)

    @cached_property
    def _at_maximum(self) -> Floats:
        predictor = self.owners.expand(self.curves.predictor(self.subjects))
        running = self.curves.running.log_hazard
        baseline = running[self.step]
        if self.since is not None:
            baseline = log_difference(baseline, running[self.since])
        return np.where(self.is_observed, predictor + baseline, np.nan)

    @cached_property
    def _spent(self) -> Floats:
        """The share of the hazard up to `step` that came before the time already survived."""
        running = self.curves.running.log_hazard
        return np.where(self.step < 0, 0.0, np.exp(running[self.since] - running[self.step]))

    def _over_span(self, per_step: Floats, power: int = 1) -> Floats:
        """A running sum that is relative to that `power` of the hazard, over each point's steps."""
        if self.since is None:
            return per_step[self.step]
        spent = self._spent**power * per_step[self.since]
        return np.asarray((per_step[self.step] - spent) / (1 - self._spent) ** power)

    def relative_variance(self, robust: bool) -> Floats:
        """The variance of the log cumulative hazard (Tsiatis, 1981), or its jackknife."""
        curves, model, step = self.curves, self.curves.model, self.step
        if robust:
            own, products = self._jackknife()
            for term, gradient in enumerate(self._gradient()):
                own += 2 * gradient * products[term]
        else:
            own = self._over_span(curves.running.variance, 2)
        through_coef = self._gradient_form(model.trusted_variance(robust))
        return np.where(step < 0, 0.0, finite_or_missing(np.maximum(own + through_coef, 0.0)))

    def _jackknife(self) -> tuple[Floats, Floats]:
        """The sums of `hazard_jackknife` at each point. Each `since` in a stratum takes a pass."""
        model, step = self.curves.model, self.step
        if self.since is None:
            squares, products = self.curves.jackknife
            return squares[step], products[:, step]
        steps, stratum = model.likelihood.sets.steps, self.owners.expand(self.subjects.stratum)
        first, is_wanted = np.maximum(self.since + 1, steps.starts[stratum]), step >= 0
        opens = np.zeros(steps.length, dtype=np.int64)
        opens[first[is_wanted]] = 1
        rank = steps.cumsum(opens)
        n_passes, turn = int(rank.max(initial=0)), np.where(is_wanted, with_initial(rank)[first], 0)
        check_size(
            f"Robust intervals from {n_passes:,} values of given, times the fitted rows,",
            (n_passes - 1) * len(model.likelihood.sample),
            "Round given, or use augment(), which needs no interval.",
        )
        squares, products = np.zeros(len(step)), np.zeros((len(self.subjects.x), len(step)))
        with Progress("predict", n_passes) as progress:
            for number in range(1, n_passes + 1):
                points = np.flatnonzero(turn == number)
                sums = hazard_jackknife(model, rank >= number)
                squares[points], products[:, points] = (part[..., step[points]] for part in sums)
                progress.advance()
        return squares, products

    def _gradient(self, matrices: Floats | None = None) -> Iterator[Floats]:
        """Term by term, x − mean: the log cumulative hazard's gradient; or `matrices` times it."""
        data, means = self.curves.model.likelihood, self.curves.running.means
        x = centred_terms(data, self.subjects)
        if matrices is not None:
            x = transform(self.subjects.groups, matrices, x)
            means = with_initial(transform(data.steps, matrices, means[:, :-1]))
        for own, mean in zip(x, means, strict=True):
            yield self.owners.expand(own) - self._over_span(mean)

    def _gradient_form(self, matrices: Floats) -> Floats:
        pairs = zip(self._gradient(), self._gradient(matrices), strict=True)
        return np.asarray(sum(gradient * turned for gradient, turned in pairs))
