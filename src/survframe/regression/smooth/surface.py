"""The hazard as a smooth surface over the covariates and time, and its profiles at some points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.curves.estimate import Estimate
from survframe.events import Sample
from survframe.events.running_sums import totals_before
from survframe.events.tabulate import tabulate_sorted
from survframe.regression.smooth.cells import CovariateCells, NearbyFollowUp, Side
from survframe.regression.smooth.clock import Clock
from survframe.regression.smooth.counts import MOST_LOG_RATE, Counts, PeriodLevels
from survframe.regression.smooth.layout import TermLayout
from survframe.regression.smooth.penalised import Posterior, maximise_posterior

# A curve ends when the nearest rows run out, unless they do so mostly by failing and it leaves only
# this share or this number of them alive. Then it goes on, with the hazard that other rows suggest.
OPEN_TAIL, _FEW_SURVIVORS = 0.1, 6.0
_MOST_CENSORED = 1 / 3
# The last step of the fit, in squared standard errors. Summed over dozens of terms, it is tiny.
_TOLERANCE = 0.02
_ERRORS_TO_LIMIT = 1.96
# Survival goes no lower than this gives, which keeps the logarithms in its limits finite.
MOST_HAZARD = 300.0


@dataclass(frozen=True, eq=False)
class Surface:
    """The fits of a batch of groups that are alike."""

    clock: Clock
    cells: CovariateCells
    layout: TermLayout
    fit: Posterior
    levels: PeriodLevels

    @classmethod
    def of(
        cls, sample: Sample, columns: Sequence[Floats], sides: Sequence[Side], layout: TermLayout
    ) -> "Surface":
        order, sample, table, rows = tabulate_sorted(sample)
        columns = [x[order] for x in columns]
        clock, cells = (
            Clock.of(table, len(layout.cosines)),
            CovariateCells.of(sample, columns, sides),
        )
        counts = Counts.of(sample, rows, clock, cells, layout)
        variance = np.repeat(layout.prior.variance, sample.n_groups, axis=0)
        fit = maximise_posterior(
            counts.evaluate, layout.prior._replace(variance=variance), _TOLERANCE
        )
        return cls(clock, cells, layout, fit, counts.levels(fit.coef))

    @property
    def df(self) -> Floats:
        """The degrees of freedom of the part that is constant in time."""
        return np.asarray(self.fit.df[:, self.layout.cosine == 0].sum(axis=1))

    def at(self, x: Floats) -> "Profiles":
        """For points shaped (covariates, groups, points)."""
        return Profiles(self, x, self.layout.terms(self.cells.sides, x))

    def common_end(self) -> Floats:
        """The time up to which each group has a curve wherever it has rows."""
        ends = self.at(self.cells.value).end
        return np.asarray(ends.min(axis=1, where=self.cells.is_used, initial=np.inf))

    @cached_property
    def level_variance(self) -> Floats:
        """(groups, 1, periods): that of each period's log level, were the coefficients known."""
        information = self.levels.information
        n_event = self.clock.per_period(self.clock.table.n_event)
        return 1 / np.where(information > 0, information, np.maximum(n_event, 1))[:, None]


@dataclass(frozen=True, eq=False)
class Profiles:
    """Cumulative hazards at some points. Arrays are (groups, points), and then any periods."""

    surface: Surface
    x: Floats
    terms: Floats

    @cached_property
    def is_known(self) -> Mask:
        group, sides = np.arange(len(self.terms))[:, None], self.surface.cells.sides
        covered = [side.scale.covers(group, x) for side, x in zip(sides, self.x, strict=True)]
        return np.asarray(np.all(covered, axis=0) & self.surface.fit.converged[:, None])

    @cached_property
    def added(self) -> Floats:
        """What each period adds to the cumulative hazard."""
        surface = self.surface
        log = surface.layout.predictor(surface.fit.coef, self.terms) + surface.levels.log[..., None]
        # A period that says nothing about the covariates has the clock's own hazard.
        log *= surface.levels.information[..., None] > 0
        rate = np.exp(np.clip(log, -MOST_LOG_RATE, MOST_LOG_RATE))
        return np.ascontiguousarray((rate * surface.clock.width[..., None]).swapaxes(1, 2))

    @cached_property
    def hazard(self) -> Floats:
        """The cumulative hazard at the start of each period, and at the end of the last."""
        return totals_before(self.added)

    @cached_property
    def follow_up(self) -> NearbyFollowUp:
        return self.surface.cells.follow_up_at(self.x)

    @cached_property
    def end(self) -> Floats:
        """The last time at which each curve is known."""
        near, last = self.follow_up, self.surface.clock.table.last_time()[:, None]
        tail = np.exp(-self.hazard_by(near.end))
        is_open = (near.n_censor > 0) & (tail > OPEN_TAIL) & (tail * near.n > _FEW_SURVIVORS)
        is_open |= near.n_censor > _MOST_CENSORED * near.n
        return np.where(is_open, near.end, last)

    @cached_property
    def reaches_zero(self) -> Mask:
        """The curves that end with their group's, when everyone who is left fails."""
        clock = self.surface.clock
        return np.asarray(clock.dies_out[:, None] & (self.end == clock.table.last_time()[:, None]))

    @property
    def starts_late(self) -> Mask:
        """The curves that have fallen a long way before any row near them enters."""
        return np.asarray(np.exp(-self.hazard_by(self.follow_up.start)) < 1 - OPEN_TAIL)

    def hazard_by(self, time: Floats) -> Floats:
        """The cumulative hazard at one time for each point."""
        period, share = self.surface.clock.read(time)
        return _between(self.hazard, period[..., None], share[..., None])[..., 0]

    def cumulative(self, period: Ints, share: Floats) -> Estimate:
        """The cumulative hazard at moments shaped (groups, 1 or points, moments)."""
        level_variance, shape_error = self._errors
        variance = _between(level_variance, period, share)
        variance += _between(shape_error, period, share) ** 2
        value = _between(self.hazard, period, share)
        # Before events begin and after they end, the logarithm has a huge error. But a cumulative
        # hazard cannot fall, so it lies between earlier lower limits and later upper ones.
        earlier, later = self._log_limits
        held = np.minimum(value, MOST_HAZARD)
        below = np.where(held > 1, np.log(held) - _at(earlier, period), np.inf)
        room = np.maximum(np.fmin(_at(later, period + 1) - np.log(held), below), 0.0)
        return Estimate(value, np.fmin(variance, (held * room / _ERRORS_TO_LIMIT) ** 2))

    def influences(self, slope: Floats) -> Floats:
        """Independent errors whose sum is that of a quantity with this `slope` in each log rate."""
        surface, layout = self.surface, self.surface.layout
        gradient = (slope @ layout.cosines)[..., layout.cosine] * self.terms[..., layout.term]
        gradient -= slope @ layout.by_coefficient(surface.levels.means)
        return np.concatenate([gradient @ self._root, slope * np.sqrt(surface.level_variance)], -1)

    @cached_property
    def _log_limits(self) -> tuple[Floats, Floats]:
        """Like `hazard`: its log's greatest lower limit so far, and least upper one to come."""
        level_variance, shape_error = self._errors
        margin = _ERRORS_TO_LIMIT * np.sqrt(level_variance + shape_error**2) / self.hazard
        log = np.log(self.hazard)
        later = np.fmin.accumulate((log + margin)[..., ::-1], axis=-1)[..., ::-1]
        return np.fmax.accumulate(log - margin, axis=-1), later

    @cached_property
    def _root(self) -> Floats:
        """R with R Rᵀ the coefficients' covariance."""
        fit = self.surface.fit
        spare = np.where(
            fit.converged[:, None], 1e-12 * fit.variance + (fit.variance == 0) * 1e-300, 1
        )
        return np.asarray(np.linalg.cholesky(fit.error + spare[:, None] * np.eye(spare.shape[1])))

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """Like `hazard`: its variance from the levels, and its error from the coefficients."""
        surface, layout = self.surface, self.surface.layout
        count, n_points, n_periods = self.added.shape
        gradient = self.terms[..., layout.term][:, :, None] * layout.cosines[:, layout.cosine]
        gradient -= layout.by_coefficient(surface.levels.means)[:, None]
        gradient = (np.tri(n_periods) * self.added[:, :, None]) @ gradient
        errors = gradient.reshape(count, n_points * n_periods, -1) @ self._root
        error = np.sqrt(np.einsum("gij,gij->gi", errors, errors)).reshape(self.added.shape)
        return (
            totals_before(self.added**2 * surface.level_variance),
            np.pad(error, [(0, 0), (0, 0), (1, 0)]),
        )


def _at(at_edges: Floats, edge: Ints) -> Floats:
    count, n_points, n_edges = at_edges.shape
    first = np.arange(count * n_points).reshape(count, n_points, 1) * n_edges
    return np.asarray(at_edges.take(first + edge))


def _between(at_edges: Floats, period: Ints, share: Floats) -> Floats:
    start = _at(at_edges, period)
    return np.asarray(start + share * (_at(at_edges, period + 1) - start))
