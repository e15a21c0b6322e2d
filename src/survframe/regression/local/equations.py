"""The local likelihood equations, with their derivatives and the variance of their root.

At each knot the effect is the window's events over its exposure Σ A(Tᵢ), times the other
covariates' effects, and A is Breslow's estimator given all effects. The equations are exact. Their
derivatives pool the event times into spans, which keeps the cost linear in the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.events.codes import total
from survframe.regression.linear import turned
from survframe.regression.local.axis import Axis, Runs
from survframe.regression.local.cohort import WindowCohort
from survframe.regression.local.knots import KnotShares

_MOST_SPANS = 64


class Pieces(NamedTuple):
    """A covariate cut at its windows' edges: each row's piece, and each window's pieces."""

    of_row: Ints
    # (groups, knots, pieces) of 0 and 1.
    in_window: Floats

    @classmethod
    def of(cls, axis: Axis, runs: Runs) -> "Pieces":
        # The first and last knots are the extremes, so the edges cover every row.
        edges = np.sort(np.concatenate([runs.start, runs.stop], axis=1), axis=1)
        of_row = np.empty(len(axis.order), dtype=np.int64)
        of_row[axis.order] = Segments.of_sizes(np.diff(edges).ravel()).ids
        starts = edges[:, None, :-1]
        inside = (runs.start[..., None] <= starts) & (starts < runs.stop[..., None])
        return cls(of_row, inside.astype(float))

    def totals(self, values: Floats, label: Ints | None = None, n: int = 1) -> Floats:
        """Each window's total of `values`, as (groups, knots, `n` labels)."""
        groups, _, pieces = self.in_window.shape
        cell = self.of_row if label is None else self.of_row * n + label
        return self.in_window @ total(cell, groups * pieces * n, values).reshape(-1, pieces, n)


class Spans:
    """Each group's event times in up to 64 runs of equal length."""

    def __init__(self, cohort: WindowCohort) -> None:
        table, groups = cohort.table, cohort.table.groups
        width = cohort.mass.shape[-1]
        # Groups with few knots to spare have as few rows.
        self.count = width if width <= _MOST_SPANS // 2 else _MOST_SPANS
        passed = groups.cumsum(table.n_event > 0)
        times = groups.expand(np.maximum(passed[groups.ends - 1], self.count))
        self.of_time = np.maximum(passed - 1, 0) * self.count // times
        self.cell = groups.ids * self.count + self.of_time
        self._length = len(groups) * self.count
        self.n_event = self.totals(table.n_event)

    def totals(self, per_time: Floats) -> Floats:
        """Shaped (groups, 1, spans)."""
        return total(self.cell, self._length, per_time).reshape(-1, 1, self.count)

    def per_event(self, totals: Floats) -> Floats:
        return totals / np.maximum(self.n_event, 1)


class State(NamedTuple):
    """The rows at some log effects."""

    risk: Floats
    # For each covariate, the risk without its own factor.
    other_risk: list[Floats]
    jumps: Floats
    baseline: Floats
    # How much the baseline grows while each row is at risk.
    spent: Floats

    @classmethod
    def at(cls, cohort: WindowCohort, log_effect: Floats) -> "State":
        factors = cohort.factors(log_effect)
        risk = cohort.risk(factors)
        others = [cohort.risk(factors[:j] + factors[j + 1 :]) for j in range(len(factors))]
        jumps = cohort.breslow_jumps(risk)
        baseline = cohort.table.groups.cumsum(jumps)
        return cls(risk, others, jumps, baseline, cohort.rows.while_at_risk(baseline))


class Slopes(NamedTuple):
    """Derivatives, with the knots of all covariates along one axis."""

    # Of each window's log exposure in each log effect.
    exposure: Floats
    # Of each window's log exposure in an event of each span.
    event: Floats
    # Each knot's share of the risk set in each span.
    risk_share: Floats


@dataclass(frozen=True, eq=False)
class Equations:
    cohort: WindowCohort
    spans: Spans
    pieces: Sequence[Pieces]

    @cached_property
    def n_event(self) -> Floats:
        return self._in_windows([self.cohort.events] * len(self.pieces))

    def exposure(self, state: State) -> Floats:
        return self._in_windows([risk * state.spent for risk in state.other_risk])

    def update(self, state: State) -> Floats:
        """The centred log effects after one round of plain alternation."""
        ratio = np.log(self.n_event / self.exposure(state))
        return self.cohort.centre(ratio.reshape(self.cohort.mass.shape))

    def slopes(self, state: State) -> Slopes:
        cohort, spans = self.cohort, self.spans
        groups, _, width = cohort.mass.shape
        growth = spans.totals(state.jumps)
        before = np.cumsum(growth, axis=-1) - growth
        into_span = state.baseline - before.ravel()[spans.cell]
        ends = [(1, cohort.rows.exit), (-1, cohort.rows.entry)]
        stays = [(sign, spans.of_time[at], into_span[at]) for sign, at in ends if at is not None]

        def by_span(bins: Pieces | KnotShares, risk: Floats) -> Floats:
            """Σ risk × the baseline's growth while at risk, for each knot and span."""
            summed = np.zeros((groups, width, spans.count))
            for sign, span, part in stays:
                leaving, partial = (
                    bins.totals(values, span, spans.count) for values in (risk, risk * part)
                )
                partial[..., :-1] += (
                    np.cumsum(leaving[..., :0:-1], -1)[..., ::-1] * growth[..., :-1]
                )
                summed += sign * partial
            return summed

        in_windows = np.hstack(list(map(by_span, self.pieces, state.other_risk)))
        exposure = in_windows.sum(axis=-1, keepdims=True)
        at_knots = np.hstack([by_span(x.places, state.risk) for x in cohort.covariates])
        risk_share = spans.per_event(at_knots)
        slope = self._through_other_effects(state) - in_windows @ _transposed(risk_share)
        return Slopes(slope / exposure, spans.per_event(in_windows) / exposure, risk_share)

    def jacobian(self, slopes: Slopes) -> Floats:
        """The derivative of the log effects less their `update`."""
        return np.eye(slopes.exposure.shape[-1]) + self._centring @ slopes.exposure

    def covariance(self, state: State, slopes: Slopes, inverse: Floats) -> Floats:
        """Σ over events of the products of their influences on the rescaled log effects."""
        cohort, spans, share = self.cohort, self.spans, 1 / len(self.pieces)
        # The scale is the baseline's average up to the horizon, which the covariates share.
        scale = spans.totals(state.jumps * cohort.time_left)
        scale /= scale.sum(axis=-1, keepdims=True)
        solved = inverse @ self._centring
        solved = solved - share * (scale @ _transposed(slopes.risk_share)) @ solved
        # An event acts through the windows that hold it, and through the baseline in its span.
        by_window = solved / self.n_event[:, None, :]
        by_span = share * spans.per_event(scale) - solved @ slopes.event
        span = spans.of_time[cohort.rows.exit]
        in_spans = np.hstack([p.totals(cohort.events, span, spans.count) for p in self.pieces])
        mixed = by_window @ in_spans @ _transposed(by_span)
        return (
            turned(by_window, self._shared_events())
            + (mixed + _transposed(mixed))
            + (by_span * spans.n_event) @ _transposed(by_span)
        )

    @cached_property
    def _centring(self) -> Floats:
        groups, count, width = self.cohort.mass.shape
        same_covariate = np.kron(np.eye(count), np.ones((width, width)))
        return np.eye(count * width) - same_covariate * self.cohort.mass.reshape(groups, 1, -1)

    def _in_windows(self, values: Sequence[Floats]) -> Floats:
        return np.hstack([p.totals(v)[..., 0] for p, v in zip(self.pieces, values, strict=True)])

    def _through_other_effects(self, state: State) -> Floats:
        """The derivative of each window's exposure with the baseline held still."""
        groups, count, width = self.cohort.mass.shape
        blocks = np.zeros((groups, count, width, count, width))
        for own, other in np.argwhere(~np.eye(count, dtype=bool)):
            left, share, _ = self.cohort.covariates[other].places
            exposure, knot = state.other_risk[own] * state.spent, left % width
            totals = self.pieces[own].totals
            blocks[:, own, :, other] = totals(exposure * (1 - share), knot, width)
            blocks[:, own, :, other, 1:] += totals(exposure * share, knot, width)[..., :-1]
        return blocks.reshape(groups, count * width, -1)

    def _shared_events(self) -> Floats:
        """The events that each two windows have in common."""

        def common(first: Pieces, second: Pieces) -> Floats:
            count = second.in_window.shape[-1]
            by_piece = first.totals(self.cohort.events, second.of_row % count, count)
            return by_piece @ _transposed(second.in_window)

        return np.block([[common(a, b) for b in self.pieces] for a in self.pieces])


def _transposed(matrices: Floats) -> Floats:
    return matrices.transpose(0, 2, 1)
