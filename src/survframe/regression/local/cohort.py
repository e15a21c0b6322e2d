"""The rows of a local proportional hazards fit, and the steps that both of its methods take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import EventTable, RowIndex, Sample, Segments, tabulate_rows
from survframe.events.codes import total
from survframe.events.grid import TimeGrid
from survframe.events.ties import is_later
from survframe.regression.local.axis import Axis
from survframe.regression.local.knots import Knots, KnotShares
from survframe.regression.local.neighbourhood import GRID_STEPS


@dataclass(frozen=True, eq=False)
class Covariate:
    value: Floats
    axis: Axis
    knots: Knots
    places: KnotShares
    # The share of its group's rows that each knot stands for.
    mass: Floats

    def at_knots(self, values: Floats) -> Floats:
        """The rows' `values`, shared among the knots."""
        return self.places.totals(values)[..., 0]


@dataclass(frozen=True, eq=False)
class WindowCohort:
    """Groups that are fitted together. Their log effects are (groups, covariates, knots)."""

    sample: Sample
    table: EventTable
    rows: RowIndex
    weight: Floats
    covariates: list[Covariate]
    horizon: Floats

    @classmethod
    def of(
        cls, sample: Sample, columns: Sequence[Floats], width: int, horizon: float | None
    ) -> "WindowCohort":
        table, rows = tabulate_rows(sample)
        weight = sample.weights()
        covariates = []
        for value in columns:
            axis = Axis.of(sample, value)
            knots = Knots.on(axis, width)
            places = knots.locate(sample.group, value)
            mass = places.totals(weight)[..., 0] / axis.size[:, None]
            covariates.append(Covariate(value, axis, knots, places, mass))
        horizons = default_horizon(table) if horizon is None else np.full(sample.n_groups, horizon)
        return cls(sample, table, rows, weight, covariates, horizons)

    @property
    def n(self) -> Ints:
        return self.covariates[0].axis.size

    @cached_property
    def n_event(self) -> Ints:
        return self.table.groups.sum(self.table.n_event)

    @cached_property
    def events(self) -> Floats:
        """Each row's number of events."""
        return self.weight * self.sample.event

    @cached_property
    def mass(self) -> Floats:
        return np.stack([covariate.mass for covariate in self.covariates], axis=1)

    def between(self) -> Floats:
        """Σ share × (1 − share) of the rows after each knot, over the group's size."""
        spreads = [
            total(x.places.left, x.mass.size, self.weight * x.places.share * (1 - x.places.share))
            for x in self.covariates
        ]
        return np.asarray(
            np.stack([part.reshape(len(self.n), -1) for part in spreads], 1) / self.n[:, None, None]
        )

    @cached_property
    def time_left(self) -> Floats:
        """(1 − t/horizon)₊ at each time: what a jump there adds to a curve's average."""
        return time_left(self.table.time, self.table.groups.expand(self.horizon))

    def centre(self, log_effect: Floats) -> Floats:
        """Each covariate's log effect, less its mean over the rows."""
        return np.asarray(log_effect - (self.mass * log_effect).sum(axis=-1, keepdims=True))

    def factors(self, log_effect: Floats) -> list[Floats]:
        """Each covariate's effect at each row."""
        return [
            np.exp(covariate.places.interpolate(log_effect[:, position]))
            for position, covariate in enumerate(self.covariates)
        ]

    def risk(self, factors: Sequence[Floats]) -> Floats:
        """Each row's weight times the product of `factors`."""
        risk = self.weight
        for factor in factors:
            risk = risk * factor
        return risk

    def breslow_jumps(self, risk: Floats) -> Floats:
        """dA = d / S, with S the risk set's total of B."""
        n_event = self.table.n_event
        return np.where(n_event > 0, n_event / self.rows.at_risk(risk), 0.0)


def smallest_window(n: Ints, n_event: Ints) -> Floats:
    """Rows for √events events, and enough that the windows of adjacent knots meet."""
    return np.asarray(np.ceil(n / np.minimum(np.sqrt(np.maximum(n_event, 1)), GRID_STEPS)))


def time_left(time: Floats, horizon: Floats) -> Floats:
    return np.where(is_later(horizon, time), 1 - time / horizon, 0.0)


def check_horizon(table: EventTable, horizon: Floats) -> tuple[Mask, Mask]:
    """The groups with no event before their horizon, and the others whose follow-up ends sooner."""
    groups = table.groups
    has_early_event = groups.any(table.n_event * time_left(table.time, groups.expand(horizon)) > 0)
    is_short = TimeGrid(table, Segments.regular(len(groups), 1), horizon).is_unobserved
    return ~has_early_event, has_early_event & is_short


def default_horizon(table: EventTable) -> Floats:
    """The 60% quantile of each group's observed times, censored or not."""
    groups = table.groups
    left = groups.cumsum(table.n_event + table.n_censor)
    return table.time[groups.first_where(5 * left >= 3 * groups.expand(left[groups.ends - 1]))]
