"""The baseline hazard, and the survival curves of new subjects."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import crossing
from survframe.events import Segments, tabulate
from survframe.events.ties import is_later, slack
from survframe.options import check_size
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.cox.jackknife import hazard_jackknife
from survframe.regression.cox.model import Model
from survframe.regression.linear import combine, transform

# A log hazard that moves less than this, as the infinite coefficients grow on, has a limit.
_UNMOVED = 1e-4


class Subjects(NamedTuple):
    """New rows in order of group: each one's stratum, and the terms (terms, rows)."""

    groups: Segments
    stratum: Ints
    x: Floats


class Points(NamedTuple):
    """The times of each subject, or of each stratum."""

    owners: Segments
    time: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Breslow's cumulative hazard, with Efron's rule for ties if the fit used it."""

    model: Model

    @cached_property
    def observed(self) -> Points:
        """The times at which a row of each stratum fails or is censored."""
        table = tabulate(self.model.likelihood.sample)
        leaves = np.flatnonzero(table.n_event + table.n_censor > 0)
        return Points(table.groups.select(leaves), table.time[leaves])

    def baseline(self, times: Floats | None) -> tuple[Points, Floats, Mask]:
        """The cumulative hazard where every term is 0, and which points lie within follow-up."""
        data = self.model.likelihood
        subjects = Subjects(data.strata, np.arange(data.strata.length), np.zeros(data.centre.shape))
        points = self.points(subjects, times, "Ask for fewer times.")
        reading = _Reading.of(self, subjects, points)
        return points, reading.cumulative_hazard, reading.is_observed

    def points(self, subjects: Subjects, times: Floats | None, remedy: str) -> Points:
        """`times` for each subject; for None, those observed in the subject's stratum."""
        strata, count = self.observed.owners, len(subjects.stratum)
        sizes = strata.sizes[subjects.stratum] if times is None else np.full(count, len(times))
        check_size(f"The points on {count:,} curves", sizes.sum(), remedy)
        owners = Segments.of_sizes(sizes)
        if times is not None:
            return Points(owners, np.tile(times, count))
        rows = owners.count_from(strata.starts[subjects.stratum])
        return Points(owners, self.observed.time[rows])

    def predict(
        self, subjects: Subjects, points: Points, interval: Interval, robust: bool
    ) -> Columns:
        reading = _Reading.of(self, subjects, points)
        hazard = reading.cumulative_hazard
        survival = np.exp(-hazard)
        variance = (survival * hazard) ** 2 * reading.relative_variance(robust)
        limits = interval.columns(Estimate(survival, np.where(hazard == 0, 0.0, variance)))
        return {"survival": survival, "cumulative_hazard": hazard} | limits

    def median(self, subjects: Subjects) -> Floats:
        """The first time at which each subject's survival is at most a half."""
        sets, each = self.model.likelihood.sets, Segments.regular(len(subjects.stratum), 1)
        target = np.log(2) * np.exp(-self.predictor(subjects))
        step = sets.steps.search(self.running_hazard[:-1], subjects.stratum, target)
        reached = step < sets.steps.ends[subjects.stratum]
        time = np.where(reached, np.append(sets.time, 0.0)[step], np.nan)
        is_known = _Reading.of(self, subjects, Points(each, time)).cumulative_hazard > 0
        return np.where(is_known, time, np.nan)

    def median_limits(self, subjects: Subjects, interval: Interval, robust: bool) -> Columns:
        """Where the limits of each curve first fall to a half (Brookmeyer and Crowley, 1982)."""
        points = self.points(subjects, None, "Ask for fewer rows, or leave out interval=True.")
        curve = self.predict(subjects, points, interval, robust)
        return {name: crossing(*points, curve[name], 0.5) for name in ("conf_low", "conf_high")}

    def centred(self, subjects: Subjects) -> Floats:
        return subjects.x - self.model.likelihood.centre[:, subjects.stratum]

    def predictor(self, subjects: Subjects) -> Floats:
        linear = combine(subjects.groups, self.model.maximum.coef, self.centred(subjects))
        return linear - self.model.point.shift[subjects.stratum]

    @cached_property
    def running_hazard(self) -> Floats:
        return self._running(self.model.point.hazard)

    @cached_property
    def running_variance(self) -> Floats:
        """Σ d / (total risk)²: the variance if the coefficients were known."""
        point = self.model.point
        return self._running(point.hazard / point.total_risk)

    @cached_property
    def jackknife(self) -> list[Floats]:
        return list(map(_padded, hazard_jackknife(self.model)))

    @cached_property
    def running_means(self) -> Floats:
        """The mean of the terms over the risk sets so far, weighted by their hazard."""
        point = self.model.point
        return self._running(point.means * point.hazard) / self.running_hazard

    def _running(self, per_step: Floats) -> Floats:
        return _padded(self.model.likelihood.sets.steps.cumsum(per_step))


@dataclass(frozen=True, eq=False)
class _Reading:
    """Subjects' curves at their points. `step` is each point's latest, or -1 before the first."""

    curves: Curves
    subjects: Subjects
    owners: Segments
    step: Ints
    is_observed: Mask

    @classmethod
    def of(cls, curves: Curves, subjects: Subjects, points: Points) -> "_Reading":
        sets, (owners, time) = curves.model.likelihood.sets, points
        stratum = owners.expand(subjects.stratum)
        after = sets.steps.search(sets.time, stratum, time + slack(time), "right")
        step = np.where(after > sets.steps.starts[stratum], after - 1, -1)
        last_time = curves.observed.time[curves.observed.owners.ends - 1]
        return cls(curves, subjects, owners, step, ~is_later(time, last_time[stratum]))

    @cached_property
    def cumulative_hazard(self) -> Floats:
        risk = np.exp(self.curves.predictor(self.subjects))
        hazard = self.owners.expand(risk) * self.curves.running_hazard[self.step]
        is_known = self.is_observed
        if (flat := self.curves.model.maximum.flat).any():
            reach = self.curves.model.likelihood.reach[:, :, None]
            # Each direction is scaled to move a linear predictor by about 1.
            flat = np.nan_to_num(flat / (np.abs(flat) * reach).max(axis=1, keepdims=True))
            moves = self._gradient_form(flat @ flat.transpose(0, 2, 1)) > _UNMOVED**2
            is_known = is_known & ~moves
        return finite_or_missing(np.where(is_known, hazard, np.nan))

    def relative_variance(self, robust: bool) -> Floats:
        """The variance of the log cumulative hazard (Tsiatis, 1981), or its jackknife."""
        curves, model, step = self.curves, self.curves.model, self.step
        hazard = curves.running_hazard
        if robust:
            squares, products = curves.jackknife
            own = (squares / hazard**2)[step]
            for term, gradient in enumerate(self._gradient()):
                own += 2 * gradient * (products[term] / hazard)[step]
        else:
            own = (curves.running_variance / hazard**2)[step]
        lacks = np.asarray((model.maximum.is_estimated & ~model.has_variance).any(axis=1))
        variance = model.sandwich if robust else model.variance
        through_coef = self._gradient_form(np.where(lacks[:, None, None], np.nan, variance))
        return finite_or_missing(np.maximum(own + through_coef, 0.0))

    def _gradient(self, matrices: Floats | None = None) -> Iterator[Floats]:
        """Term by term, x − mean: the log cumulative hazard's gradient; or `matrices` times it."""
        x, means = self.curves.centred(self.subjects), self.curves.running_means
        if matrices is not None:
            x = transform(self.subjects.groups, matrices, x)
            means = _padded(transform(self.curves.model.likelihood.steps, matrices, means[:, :-1]))
        for own, mean in zip(x, means, strict=True):
            yield self.owners.expand(own) - mean[self.step]

    def _gradient_form(self, matrices: Floats) -> Floats:
        pairs = zip(self._gradient(), self._gradient(matrices), strict=True)
        return np.asarray(sum(gradient * turned for gradient, turned in pairs))


def _padded(per_step: Floats) -> Floats:
    """With a 0 at position -1, which stands for 'before any step'."""
    return np.concatenate([per_step, np.zeros((*per_step.shape[:-1], 1))], axis=-1)
