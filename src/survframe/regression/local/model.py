"""A fitted model L(t, x) = A(t) B₁(x₁) B₂(x₂) …, and what is read from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events import EventTable, Segments
from survframe.events.grid import TimeGrid
from survframe.regression.local.knots import Knots

# A log effect that varies by less than this is flat, and has no correlation with anything.
FLAT = 1e-9


class Curve(NamedTuple):
    """One covariate's effect at each group's points."""

    groups: Segments
    value: Floats
    effect: Estimate
    n: Ints
    # The hazard ratio against a reference value, if there is one.
    ratio: Estimate | None = None


@dataclass(frozen=True, eq=False)
class Effect:
    """One covariate's log effect, with arrays shaped like the knots."""

    knots: Knots
    log: Floats
    variance: Floats
    # Each knot's covariance with the next.
    covariance: Floats
    n: Ints
    mass: Floats
    # Of the rows between each knot and the next, Σ share × (1 − share) over the group's size.
    between: Floats
    # Shaped (groups, 2): the effect is held at its end values out to here, and then missing.
    bounds: Floats

    def on_grid(self) -> Curve:
        own = self.knots.is_own
        estimate = exponentiate(self.log[own], self.variance[own])
        groups = Segments.of_sizes(self.knots.count)
        return Curve(groups, self.knots.value[own], estimate, self.n[own])

    def at(self, values: Floats) -> Curve:
        """The effect at the same `values` in every group; `n` is the nearest knot's."""
        groups = Segments.regular(len(self.log), len(values))
        group, x = groups.ids, np.tile(values, len(groups))
        left, share, _ = self.knots.locate(group, x)
        variance, covariance = np.nan_to_num(self.variance.ravel()), self.covariance.ravel()
        blended = (1 - share) ** 2 * variance[left] + share**2 * variance[left + 1]
        blended += 2 * share * (1 - share) * np.nan_to_num(covariance[left])
        n = np.where(self.covers(group, x), self.n.ravel()[left + (share > 0.5)], 0)
        return Curve(groups, x, exponentiate(self.log_at(group, x), blended), n)

    def covers(self, group: Ints, x: Floats) -> Mask:
        return np.asarray((self.bounds[group, 0] <= x) & (x <= self.bounds[group, 1]))

    def log_at(self, group: Ints, x: Floats) -> Floats:
        log = self.knots.locate(group, np.nan_to_num(x)).blend(self.log)
        return np.where(self.covers(group, x), log, np.nan)

    def line(self) -> Columns:
        """Least squares through the rows' log effects.

        Sharing each row between its two knots keeps the means, and adds to each second moment a
        term in `between`, which is taken off again.
        """
        groups, own = Segments.of_sizes(self.knots.count), self.knots.is_own
        is_known = ~np.isnan(self.log[own])
        x, y = self.knots.value[own], np.nan_to_num(self.log[own])
        weight = self.mass[own] * is_known
        known_mass = groups.expand(groups.sum(weight))
        weight /= known_mass
        between = self.between[own] * (is_known & groups.following(is_known, False)) / known_mass
        mean_x, mean_y = groups.sum(weight * x), groups.sum(weight * y)
        x, y = x - groups.expand(mean_x), y - groups.expand(mean_y)

        def moment(a: Floats, b: Floats) -> Floats:
            steps = (groups.following(a, 0.0) - a) * (groups.following(b, 0.0) - b)
            return groups.sum(weight * a * b - between * steps)

        spread_x, spread_y = np.sqrt(moment(x, x)), np.sqrt(moment(y, y))
        spread_x[groups.sum(is_known.astype(np.int64)) < 2] = np.nan
        slope = moment(x, y) / spread_x**2
        correlation = np.clip(slope * spread_x / spread_y, -1, 1)
        return {
            "intercept": mean_y - slope * mean_x,
            "slope": slope,
            "correlation": np.where(spread_y > FLAT, correlation, np.nan),
        }


class Problems(NamedTuple):
    """Masks of the groups that have each."""

    no_early_event: Mask
    short_follow_up: Mask
    no_convergence: Mask
    empty_window: Mask
    exhausted_window: Mask


@dataclass(frozen=True, eq=False)
class Proportional(ABC):
    """What any fit of A(t) B(x) gives. The groups of `table` and `baseline` are the strata."""

    table: EventTable
    baseline: Estimate
    horizon: Floats
    problems: Problems

    @abstractmethod
    def log_effect(self, group: Ints, columns: Sequence[Floats]) -> Floats:
        """log B for new rows."""

    @abstractmethod
    def lines(self) -> list[Columns]:
        """``intercept, slope, correlation`` of each covariate's log effect, for each group."""

    @property
    def is_fitted(self) -> Mask:
        return ~np.isnan(self.baseline.value[self.table.groups.starts])

    def baseline_at(self, times: Floats) -> tuple[TimeGrid, Estimate]:
        grid = TimeGrid.over(self.table, times)
        is_fitted = grid.groups.expand(self.is_fitted)
        parts = self.baseline.at(grid, 0.0)
        return grid, Estimate(*(np.where(is_fitted, part, np.nan) for part in parts))


@dataclass(frozen=True, eq=False)
class LocalModel(Proportional):
    """A fit in Volf's windows."""

    effects: list[Effect]

    def log_effect(self, group: Ints, columns: Sequence[Floats]) -> Floats:
        logs = [effect.log_at(group, x) for effect, x in zip(self.effects, columns, strict=True)]
        return np.asarray(np.sum(logs, axis=0))

    def lines(self) -> list[Columns]:
        return [effect.line() for effect in self.effects]


def side_by_side(curves: Sequence[Curve]) -> tuple[Curve, Ints]:
    """The covariates' curves as one, ordered by group, and each point's covariate."""
    order = np.argsort(np.concatenate([curve.groups.ids for curve in curves]), kind="stable")

    def joined(parts: Iterable[Array]) -> Array:
        return np.concatenate(list(parts))[order]

    def estimate(parts: Iterable[Estimate]) -> Estimate:
        return Estimate(*map(joined, zip(*parts, strict=True)))

    ratios = [curve.ratio for curve in curves if curve.ratio is not None]
    return Curve(
        Segments.of_sizes(np.sum([curve.groups.sizes for curve in curves], axis=0)),
        joined(curve.value for curve in curves),
        estimate(curve.effect for curve in curves),
        joined(curve.n for curve in curves),
        estimate(ratios) if ratios else None,
    ), joined(np.full(len(curve.n), position) for position, curve in enumerate(curves))


def exponentiate(log: Floats, variance: Floats) -> Estimate:
    effect = np.exp(log)
    return Estimate(effect, effect**2 * variance)
