"""A fast Weibull fit of right-censored times, which is also where every other search starts.

The log cumulative hazard z is linear in the terms and the log time, whose coefficient is the
shape. In those coefficients the likelihood is concave, and the one matrix Σ exp(z) d dᵀ, over the
rows d of the design, holds its value, its score and its information.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.progress import Progress
from survframe.regression.likelihood import Information
from survframe.regression.linear import (
    combine,
    diagonal,
    dot,
    farthest,
    invert,
    turned,
    weighted_gram,
    weighted_sum,
)
from survframe.regression.newton import TOLERANCE, Maximum, maximise
from survframe.regression.quasi_newton import approach

# The standard deviation of the extreme-value law.
_SPREAD = np.pi / np.sqrt(6)
# With fewer events to a coefficient, least squares would be a worse start than none.
_EVENTS_PER_TERM = 4
# With this many, the information can be guessed well enough for steps that do without it.
_MANY_EVENTS_PER_TERM = 25
_COARSE = 1e-5
# At the start, no row's log hazard lies further above that of the mean event, besides log n.
_HIGHEST = 3.0


class _Point(NamedTuple):
    value: Floats
    slopes: Floats
    matrix: Floats

    def log_likelihood(self) -> Floats:
        return self.value

    def score(self) -> Floats:
        return self.slopes

    def information(self) -> Information:
        return Information(self.matrix, diagonal(self.matrix))


@dataclass(frozen=True, eq=False)
class _Concave:
    """The likelihood of the log times, as far as Newton's method needs it."""

    rows: Segments
    design: Array
    weight: Array | None
    # The design's weighted totals over the events, shaped (groups, coefficients).
    of_events: Floats

    is_concave: ClassVar[bool] = True
    most_overflows: ClassVar[int] = 40

    @property
    def aliased(self) -> None:
        return None

    @property
    def n_event(self) -> Floats:
        return self.of_events[:, 0]

    @cached_property
    def reach(self) -> Floats:
        return farthest(self.rows, self.design)

    def hazards(self, z: Floats) -> Floats:
        np.exp(z, out=z)
        return z if self.weight is None else np.multiply(z, self.weight, out=z)

    def at(self, coef: Floats) -> _Point:
        hazards = self.hazards(combine(self.rows, coef, self.design))
        matrix, shape = weighted_gram(self.rows, self.design, hazards), coef[:, -1]
        value = dot(self.of_events, coef) + self.n_event * np.log(shape) - matrix[:, 0, 0]
        slopes = self.of_events - matrix[:, 0]
        slopes[:, -1] += self.n_event / shape
        matrix[:, -1, -1] += self.n_event / shape**2
        return _Point(value, slopes, matrix)

    def score_at(self, coef: Floats) -> Floats:
        hazards = self.hazards(combine(self.rows, coef.astype(self.design.dtype), self.design))
        slopes = self.of_events - weighted_sum(self.rows, self.design, hazards)
        slopes[:, -1] += self.n_event / coef[:, -1]
        return slopes

    def select(self, groups: Mask) -> Self:
        kept = self.rows.expand(groups)
        return replace(
            self,
            rows=Segments.of_sizes(self.rows.sizes[groups]),
            design=self.design.compress(kept, axis=1),
            weight=None if self.weight is None else self.weight[kept],
            of_events=self.of_events[groups],
        )


def fit_weibull(
    rows: Segments, x: Floats, log_time: Floats, is_event: Mask, weight: Floats | None, wanted: Mask
) -> Maximum:
    """The `wanted` groups' coefficients of `x`, whose first row is 1, and their log scales.

    The likelihood is that of the log times, so it lacks the sum of those of the events.
    """
    events = is_event.astype(np.float64) if weight is None else is_event * weight
    middle = np.nan_to_num(rows.sum(events * log_time) / rows.sum(events))
    design = np.vstack([x, log_time])
    design[-1] -= middle if len(rows) == 1 else rows.expand(middle)
    squares = weighted_gram(rows, design, events)
    data = _Concave(rows, design, weight, np.where(wanted[:, None], squares[:, 0], 0.0))
    n_failing = rows.sum(is_event)
    first = _start(data, squares, n_failing)
    with Progress("fit") as progress:
        if (is_large := wanted & (n_failing >= _MANY_EVENTS_PER_TERM * len(design))).any():
            first = _nearer(data, first, _guess(squares, first[:, -1]), is_large, progress)
        best = maximise(data, first, progress)

    # From z = coef · (x, log time - middle) to z = (log time - usual · x) / scale.
    shape = best.coef[:, -1:]
    usual = np.hstack([-best.coef[:, :-1] / shape, -np.log(shape)])
    turn = np.eye(len(design)) / -shape[:, None]
    turn[:, :-1, -1] = -usual[:, :-1] / shape
    usual[:, 0] += middle
    return replace(best, coef=usual, variance=turned(turn, best.variance))


def _nearer(
    data: _Concave, first: Floats, inverse: Floats, large: Mask, progress: Progress
) -> Floats:
    """Most of the way is gone in single precision, which takes under half the time."""
    weight = None if data.weight is None else data.weight.astype(np.float32)
    coarse = replace(data, design=data.design.astype(np.float32), weight=weight)
    for part, tolerance in (coarse, _COARSE), (data, TOLERANCE):
        near, inverse, astray = approach(
            part.score_at, first, inverse, large, data.reach, tolerance, progress
        )
        first, large = np.where(astray[:, None], first, near), large & ~astray
    return first


def _guess(squares: Floats, shape: Floats) -> Floats:
    """The inverse of the information that is expected, given the events' sums of squares."""
    # Weighted by cumulative hazard, log times lie later than the events', by 1 / shape on average.
    shift = np.tile(np.eye(squares.shape[1]), (len(shape), 1, 1))
    shift[:, -1, 0] = 1 / shape
    expected = turned(shift, squares)
    expected[:, -1, -1] += 2 * squares[:, 0, 0] / shape**2
    return invert(expected, diagonal(expected)).matrix


def _start(data: _Concave, squares: Floats, n_failing: Floats) -> Floats:
    """Least squares among the events, at the level that gives the right number of them."""
    rows, count = data.rows, len(data.design)
    allowed = np.zeros((len(rows), count), dtype=bool)
    allowed[:, :-1] = (n_failing >= _EVENTS_PER_TERM * count)[:, None]
    coef = -invert(squares, diagonal(squares), allowed).solve(squares[:, -1])
    coef[:, -1] = 1.0
    spread = np.sqrt(dot(coef, squares[:, -1]) / squares[:, 0, 0])
    shape = np.where(spread > 1e-8, _SPREAD / spread, 1.0)

    residual = combine(rows, coef, data.design)
    top = rows.max(residual)
    shape = np.minimum(shape, (_HIGHEST + np.log(rows.sizes)) / np.abs(top))
    residual -= rows.expand(top)
    residual *= rows.expand(shape)
    coef *= shape[:, None]
    coef[:, 0] += np.log(data.n_event / rows.sum(data.hazards(residual))) - shape * top
    return np.nan_to_num(coef, posinf=0.0, neginf=0.0)
