"""A fit beside its data, a group at a time, for the plots that check it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.curves.estimators import survival
from survframe.events import Sample, Segments, tabulate
from survframe.regression.linear import combine
from survframe.regression.parametric.curves import ParametricCurves
from survframe.regression.parametric.distributions import Distribution
from survframe.regression.parametric.means import log_survival_since
from survframe.regression.prediction import Points, Subjects
from survframe.turnbull.estimate import turnbull

# So many rows, evenly spread over the linear predictor, stand for a larger group.
_MOST_ROWS = 1000
_POINTS = 200
# A z that chance seldom gives, and a log hazard ratio of censoring for a standard deviation.
_CLEAR, _STRONG = 3.3, 0.5


class Observed(NamedTuple):
    """Survival falls to each value somewhere from `start` to `end`, and is known up to `last`."""

    start: Floats
    end: Floats
    survival: Floats
    last: float


class FittedCurve(NamedTuple):
    """Cumulative hazards at some times, with limits that may be missing."""

    time: Floats
    hazard: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Agreement:
    """Under delayed entry the data show only survival since the first entry, and so do these."""

    curves: ParametricCurves
    group: int

    def observed(self) -> Observed:
        return _estimate(self._sample, *self._bounds)

    def censors_by_risk(self) -> bool:
        """Whether censoring clearly and strongly follows the linear predictor, by a score test.

        Only right-censored rows that are followed from time 0 are judged.
        """
        sample, (lower, _), predictor = self._sample, self._bounds, self._predictor
        if np.ptp(predictor) == 0 or sample.entry is not None or (lower < sample.time).any():
            return False
        # An event comes before a censoring at the same time.
        place = 2 * np.unique(sample.time, return_inverse=True)[1] + ~sample.event
        x, count = (predictor - predictor.mean()) / predictor.std(), sample.subjects()
        size, first, second = (
            np.bincount(place, count * x**power)[::-1].cumsum()[::-1][place] for power in range(3)
        )
        lost, mean = count * ~sample.event, first / size
        score, information = abs(lost @ (x - mean)), lost @ (second / size - mean**2)
        return bool(score > max(_CLEAR * np.sqrt(max(information, 1.0)), _STRONG * information))

    def average(self, until: float, z: float) -> FittedCurve:
        """The mean of the rows' fitted curves, which has limits only if those are all alike."""
        first, last = _first_entry(self._sample), self._sample.time.max()
        time = np.union1d(np.linspace(first, max(until, first), _POINTS), min(last, until))
        predictor, weight = self._predictor, self._sample.weight
        if np.ptp(predictor) == 0:
            return self._of_mean_row(time, first, z)
        distinct, which = np.unique(predictor, return_inverse=True)
        weight = np.bincount(which, weight)
        if len(distinct) > _MOST_ROWS:
            shares = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS
            distinct = distinct[np.searchsorted(weight.cumsum() / weight.sum(), shares)]
            weight = np.ones(_MOST_ROWS)
        age = np.full(len(distinct), first)
        logs = log_survival_since(self._lives(distinct), age, np.log(time)[:, None]).value
        hazard = -np.log(np.exp(logs) @ weight / weight.sum())
        return FittedCurve(time, hazard, hazard * np.nan, hazard * np.nan)

    def adjusted(self, z: float) -> tuple[Observed, FittedCurve]:
        """The data as if every row were the mean row, and that row's fitted curve.

        Each time becomes the one at which the mean row has the same fitted survival.
        """
        sample, (lower, upper), predictor = self._sample, self._bounds, self._predictor
        if np.ptp(predictor) > 0:
            own, mean = self._lives(predictor), np.average(predictor, weights=sample.weight)
            usual = self._lives(np.full(len(predictor), mean))

            def move(time: Floats) -> Floats:
                # The mean row may never get as far as another, if its curve levels off.
                moved = np.fmin(np.exp(usual.log_time_at(own.position(np.log(time)).value)), 1e100)
                return np.where((time == 0) | np.isinf(time), time, moved)

            lower, upper = move(lower), move(upper)
            entry = None if sample.entry is None else move(sample.entry)
            sample = replace(sample, time=np.where(sample.event, upper, lower), entry=entry)
        observed = _estimate(sample, lower, upper)
        shown = observed.end[(observed.end > 0) & (observed.end < 1e100)]
        ends = (shown.min(), shown.max()) if len(shown) else (np.nan, np.nan)
        margin = max((ends[1] / ends[0]) ** 0.04, 1.01)
        time = np.geomspace(ends[0] / margin, ends[1] * margin, _POINTS)
        first = _first_entry(sample)
        return observed, self._of_mean_row(time[time > first], first, z)

    def _of_mean_row(self, time: Floats, first: float, z: float) -> FittedCurve:
        data = self.curves.model.likelihood
        groups = Segments.of_sizes(np.arange(len(data.rows)) == self.group)
        offset = None
        if data.offset is not None:
            offset = np.average(data.offset[self._rows], weights=self._sample.weight, keepdims=True)
        subject = Subjects(
            groups, groups.ids, data.centre[:, groups.ids], np.array([first]), offset
        )
        hazards = self.curves.hazards(subject, Points.each(subject, time - first), False)
        margin = np.where(hazards.is_drifting, np.nan, z * np.sqrt(hazards.variance))
        return FittedCurve(time, *np.exp([hazards.log, hazards.log - margin, hazards.log + margin]))

    def _lives(self, predictor: Floats) -> Distribution:
        shared = self.curves.parameters(self.curves.origins())[1][:, [self.group]]
        return self.curves.lives(predictor, np.repeat(shared, len(predictor), axis=1), 0)

    @property
    def _rows(self) -> slice:
        rows = self.curves.model.likelihood.rows
        return slice(rows.starts[self.group], rows.ends[self.group])

    @property
    def _sample(self) -> Sample:
        data = self.curves.model.likelihood
        sample = data.sample.take(data.order[self._rows])
        return sample.regroup(np.zeros(len(sample), dtype=np.int64), 1)

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        known, sample = self.curves.model.likelihood.response, self._sample
        lower = known["lower"][self._rows] if "lower" in known else sample.time
        return lower, np.where(sample.event, sample.time, np.inf)

    @property
    def _predictor(self) -> Floats:
        model = self.curves.model
        data, rows = model.likelihood, self._rows
        coef = model.maximum.coef[[self.group], : len(data.x)]
        linear = combine(Segments.regular(1, rows.stop - rows.start), coef, data.x[:, rows])
        return linear if data.offset is None else linear + data.offset[rows]


def _first_entry(sample: Sample) -> float:
    return 0.0 if sample.entry is None else float(sample.entry.min())


def _estimate(sample: Sample, lower: Floats, upper: Floats) -> Observed:
    """Kaplan-Meier's curve, or for intervals Turnbull's."""
    last = float(sample.time.max())
    if (sample.event & (lower < upper)).any():
        masses = turnbull(lower, upper, sample.group, 1, sample.weight)
        return Observed(masses.start, masses.end, masses.survival()[1], last)
    table = tabulate(sample)
    falls = table.n_event > 0
    return Observed(table.time[falls], table.time[falls], survival(table)[falls], last)
