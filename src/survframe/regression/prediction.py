"""What a fit asks of a model's curves, for the rows of a new frame."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.curves.intervals import ConfType, Interval
from survframe.events import Sample, Segments, tabulate
from survframe.events.ties import slack
from survframe.options import check_size
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.limits import survival_limits
from survframe.regression.linear import combine_in_turn, dot
from survframe.regression.newton import Maximum


class Subjects(NamedTuple):
    """New rows in order of group: each one's stratum, and the terms (terms, rows)."""

    groups: Segments
    stratum: Ints
    x: Floats
    # The time that each has already survived, from which its other times count.
    given: Floats | None = None
    offset: Floats | None = None


class Points(NamedTuple):
    """The times of each subject, or of each stratum."""

    owners: Segments
    time: Floats

    @classmethod
    def each(cls, subjects: Subjects, times: Floats) -> "Points":
        count = len(subjects.stratum)
        return cls(Segments.regular(count, len(times)), np.tile(times, count))

    def ends(self, subjects: Subjects) -> Floats:
        """The times on the fit's own clock."""
        given = subjects.given
        return self.time if given is None else self.time + self.owners.expand(given)


class Uncertainty(NamedTuple):
    """How to make a curve's interval."""

    conf_type: ConfType
    interval: Interval
    robust: bool


class Gaps(NamedTuple):
    """The groups in which some result is missing, by the reason."""

    infinite: Mask
    out_of_range: Mask
    no_variance: Mask


class Hazards(NamedTuple):
    """The log cumulative hazard at some points, and the variance of that log."""

    log: Floats
    variance: Floats
    # The points that should have a value: within follow-up, with all their terms and a fit.
    is_expected: Mask
    # The points whose hazard moves with an infinite coefficient.
    is_drifting: Mask


class Scorer(ABC):
    """A model's survival curves. Where subjects have a `given`, the curves start from it."""

    @property
    @abstractmethod
    def observed(self) -> Points:
        """The times that each stratum has in the fit."""

    @abstractmethod
    def risk_score(self, subjects: Subjects) -> Floats:
        """Higher for an earlier event."""

    @abstractmethod
    def cumulative_hazard(self, subjects: Subjects, points: Points) -> Floats: ...

    @abstractmethod
    def expected_time(self, subjects: Subjects, tau: float) -> Floats:
        """The area under each curve up to `tau`."""

    def survival(self, subjects: Subjects, at: float) -> Floats:
        return np.exp(-self.cumulative_hazard(subjects, Points.each(subjects, np.array([at]))))

    def points(self, subjects: Subjects, times: Floats | None, remedy: str) -> Points:
        """`times` for each subject; for None, those still to come in the subject's stratum."""
        stratum, given, count = subjects.stratum, subjects.given, len(subjects.stratum)
        if times is not None:
            check_size(f"The points on {count:,} curves", count * len(times), remedy)
            return Points.each(subjects, times)
        strata, time = self.observed
        first = strata.starts[stratum]
        if given is not None:
            first = next_step(strata, time, stratum, np.nan_to_num(given, nan=time.max()))
        owners = Segments.of_sizes(strata.ends[stratum] - first)
        check_size(f"The points on {count:,} curves", owners.length, remedy)
        time = time[owners.count_from(first)]
        return Points(owners, time if given is None else time - owners.expand(given))


class Predictor(Scorer):
    """Curves that have intervals."""

    @property
    @abstractmethod
    def sample(self) -> Sample:
        """The fitted rows, with the strata as its groups."""

    @abstractmethod
    def hazards(self, subjects: Subjects, points: Points, robust: bool) -> Hazards: ...

    @cached_property
    def observed(self) -> Points:
        """The times at which a row of each stratum fails or is censored."""
        table = tabulate(self.sample)
        leaves = np.flatnonzero(table.n_event + table.n_censor > 0)
        return Points(table.groups.select(leaves), table.time[leaves])

    def predict(self, subjects: Subjects, points: Points, how: Uncertainty) -> tuple[Columns, Gaps]:
        """``survival, cumulative_hazard, std_error, conf_low, conf_high`` at each point."""
        log, variance, is_expected, is_drifting = self.hazards(subjects, points, how.robust)
        hazard = np.exp(log)
        shown = finite_or_missing(hazard)
        # A hazard of 0 that rests on an infinite coefficient is an estimate, not a certainty.
        error = np.where(is_drifting, np.nan, np.sqrt(variance))
        limits = survival_limits(shown, error, how.conf_type, how.interval)
        is_finite = is_expected & ~is_drifting
        reasons = is_drifting, is_finite & np.isnan(shown), is_finite & np.isnan(error)
        gaps = Gaps(*map(points.owners.merged(subjects.groups).any, reasons))
        return {"survival": np.exp(-hazard), "cumulative_hazard": shown} | limits, gaps


def next_step(steps: Segments, times: Floats, stratum: Ints, time: Floats) -> Ints:
    """The first of its stratum's `times` that comes after each `time`; or the stratum's end."""
    if len(time) > len(steps) and time.min() == time.max():
        return next_step(steps, times, np.arange(len(steps)), np.full(len(steps), time[0]))[stratum]
    return steps.search(times, stratum, time + slack(time), "right")


def latest_step(steps: Segments, times: Floats, stratum: Ints, time: Floats) -> Ints:
    """The last of its stratum's `times` up to each `time`, or -1 before the first."""
    after = next_step(steps, times, stratum, time)
    return np.where(after > steps.starts[stratum], after - 1, -1)


def with_initial(per_step: Floats, initial: float = 0.0) -> Floats:
    """The values, and after them the one that a `latest_step` of -1 reads."""
    return np.concatenate([per_step, np.full((*per_step.shape[:-1], 1), initial)], axis=-1)


def log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(a − b), from log a and log b."""
    return np.where(larger <= smaller, -np.inf, larger + np.log(-np.expm1(smaller - larger)))


def relative_score(
    best: Maximum, subjects: Subjects, terms: slice, mean: Floats, mean_offset: Floats | None
) -> Floats:
    """The part of the `terms` and the offset in the linear predictor, less that of their means."""
    coef = best.coef[:, terms]
    # Centring an infinite term would move every row's score by an arbitrary amount.
    at_mean = dot(coef, np.where(best.infinite[:, terms], 0.0, mean))
    score = combine_in_turn(subjects.groups, coef, subjects.x) - subjects.groups.expand(at_mean)
    if subjects.offset is not None:
        score += subjects.offset
    return score if mean_offset is None else score - subjects.groups.expand(mean_offset)
