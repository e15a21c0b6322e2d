"""Each coefficient over time, as a spline through its scaled Schoenfeld residuals.

The residual at an event has about the mean β(t) and the variance d V, where V is the variance of
the constant coefficient and d the number of events (Grambsch and Therneau, 1994).
"""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.regression.cox.model import Model
from survframe.regression.cox.proportionality import Transform, time_scale
from survframe.regression.cox.residuals import scaled_schoenfeld
from survframe.regression.diagnostics import splines
from survframe.regression.diagnostics.splines import Scatter, Smooth
from survframe.regression.linear import combine, diagonal, transform, weighted_sum

N_POINTS = 40


@dataclass(frozen=True, eq=False)
class Drift:
    """The `x` of the scatter and of the smooth is time on the `scale` of the test."""

    model: Model
    scale: Transform
    df: int

    @cached_property
    def scatter(self) -> Scatter:
        data, rows = self.model.likelihood, self._failures
        groups = Segments.of_sizes(data.rows.sum(data.events > 0))
        residuals = scaled_schoenfeld(self.model).take(rows, axis=1)
        return Scatter(groups, self._clock[data.sets.last[rows]], residuals, data.events[rows])

    @cached_property
    def event_times(self) -> Floats:
        sets = self.model.likelihood.sets
        return np.asarray(sets.time[sets.last[self._failures]])

    def smooth(self, robust: bool) -> Smooth:
        """Missing for a term with no estimate, and where the event times are too few."""
        best, (events, x, residuals, weight) = self.model.maximum, self.scatter
        points = Segments.regular(len(events), N_POINTS)
        terms = splines.basis(events, x, self._knots)
        shown = splines.basis(points, self._grid, self._knots)
        inverse = splines.least_squares(events, terms, weight)
        heights = [inverse.solve(weighted_sum(events, terms, weight * one)) for one in residuals]
        value = np.array([combine(points, each, shown) for each in heights])
        if robust:
            covariances = self._jackknife(inverse.matrix, weighted_sum(events, terms, weight))
            std_error = np.array([splines.spread_at(points, shown, one) for one in covariances])
        else:
            variance = diagonal(best.variance).T * self.model.likelihood.n_event
            leverage = splines.spread_at(points, shown, inverse.matrix)
            std_error = points.expand(np.sqrt(variance)) * leverage
        has_times = events.sum(splines.is_first(events, x)) >= self.df
        is_known = points.expand(best.is_estimated.T & inverse.kept.all(axis=1) & has_times)
        has_error = is_known & points.expand(self.model.has_variance.T)
        value, std_error = np.where(is_known, value, np.nan), np.where(has_error, std_error, np.nan)
        return Smooth(points, self._grid, value, std_error)

    def times(self, smooth: Smooth) -> Floats:
        """The times at which the smooth is given, read between those of the events."""
        (events, x, _, _), group = self.scatter, smooth.groups.ids
        if not len(x):
            return np.full(len(group), np.nan)
        time = np.log(self.event_times) if self.scale == "log" else self.event_times
        after = np.minimum(events.search(x, group, smooth.x), events.ends[group] - 1)
        before = np.minimum(np.maximum(after - 1, events.starts[group]), len(x) - 1)
        back = np.nan_to_num((x[after] - smooth.x) / (x[after] - x[before]), posinf=0, neginf=0)
        read = time[after] - back * (time[after] - time[before])
        read[events.sizes[group] == 0] = np.nan
        return np.asarray(np.exp(read) if self.scale == "log" else read)

    @cached_property
    def _clock(self) -> Floats:
        """At each step. It is level in a group that the scale cannot spread out."""
        return np.nan_to_num(time_scale(self.model.likelihood, self.scale), posinf=0, neginf=0)

    @cached_property
    def _failures(self) -> Ints:
        """The rows that fail, in order of group and time, whatever their strata."""
        data = self.model.likelihood
        rows = np.flatnonzero(data.events > 0)
        return rows[data.rows.select(rows).argsort(data.sets.time[data.sets.last[rows]])]

    @cached_property
    def _grid(self) -> Floats:
        events, x, _, _ = self.scatter
        first, last = events.min(x, 0.0)[:, None], events.max(x, 0.0)[:, None]
        return np.asarray((first + (last - first) * np.linspace(0, 1, N_POINTS)).ravel())

    @cached_property
    def _knots(self) -> Floats:
        """Quantiles of the events and the grid together, which is where R has them."""
        data, (events, x, _, _) = self.model.likelihood, self.scatter
        places = np.repeat(events.ends, N_POINTS)
        count = np.insert(data.sample.subjects()[data.order[self._failures]], places, 1)
        both, x = Segments.of_sizes(events.sizes + N_POINTS), np.insert(x, places, self._grid)
        order = both.argsort(x)
        return splines.quantile_knots(both, x[order], count[order], np.linspace(0, 1, self.df))

    def _jackknife(self, inverse: Floats, totals: Floats) -> list[Floats]:
        """For each term, the covariance of the heights from the rows' or clusters' influence.

        A row moves the heights through its own residuals, and through the constant coefficients.
        """
        data, point, variance = self.model.likelihood, self.model.point, self.model.maximum.variance
        on_coef = transform(data.rows, variance, point.score_residuals())
        scale = variance * data.n_event[:, None, None]
        parts = []
        for knot, factor in enumerate(splines.basis(data.steps, self._clock, self._knots)):
            absorbed = transform(data.rows, point.information(factor).matrix, on_coef)
            direct = transform(data.rows, scale, point.score_residuals(factor) - absorbed)
            parts.append(direct + data.rows.expand(totals[:, knot]) * on_coef)
        by_term = (np.array([part[term] for part in parts]) for term in range(len(on_coef)))
        return [inverse @ self.model.spread(influence) @ inverse for influence in by_term]
