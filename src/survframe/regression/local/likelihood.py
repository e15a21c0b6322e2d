"""The local likelihood fit: its windows, their default size, and Newton's method."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events.running_sums import totals_before
from survframe.progress import Progress
from survframe.regression.local.axis import Runs, run_totals
from survframe.regression.local.cohort import WindowCohort, smallest_window
from survframe.regression.local.equations import Equations, Pieces, Spans, State
from survframe.regression.local.neighbourhood import Neighbourhood

_MOST_ROUNDS = 60
_TOLERANCE, _PILOT_TOLERANCE = 1e-10, 0.05
_LONGEST_STEP, _DAMPING = 4.0, 0.05
# After a shorter step than this, the derivatives are still good.
_SHORT_STEP = 0.5
# A root that moves this much more than its equations is not determined by them.
_MOST_SENSITIVITY, _SINGULAR = 1e4, 1e7
_CANDIDATES = 7
_WIDENINGS = 2
# Intervals need less bias than the best estimate has.
_UNDERSMOOTHING = 0.75


class LikelihoodFit(NamedTuple):
    # Centred, and so still to be rescaled.
    log_effect: Floats
    # Of each covariate's rescaled log effect: (groups, covariates, knots, knots).
    covariance: Floats
    n: Ints
    # The windows' size as asked or chosen: (groups, covariates).
    k: Ints
    has_converged: Mask


def fit_likelihood(cohort: WindowCohort, rule: Neighbourhood, usable: Mask) -> LikelihoodFit:
    groups, count, width = cohort.mass.shape
    spans, finder = Spans(cohort), _WindowFinder(cohort, rule)
    k = [rule.sizes(cohort.n, smallest_window(cohort.n, cohort.n_event))] * count
    start = np.zeros(cohort.mass.shape)
    if rule.is_default:
        pilot, settled = _solve(finder.equations(spans, k)[0], start, usable, _PILOT_TOLERANCE)
        start = np.where(settled[:, None, None], pilot, 0.0)
        state = State.at(cohort, start)
        k = [
            finder.best_size(j, start[:, j], state.other_risk[j] * state.spent)
            for j in range(count)
        ]
    equations, n = finder.equations(spans, k)
    log_effect, has_converged = _solve(equations, start, usable, _TOLERANCE)
    # Small windows can separate early from late failures so well that the effect is infinite.
    for _ in range(_WIDENINGS if rule.is_default else 0):
        if not (failed := usable & ~has_converged).any():
            break
        k = [np.where(failed, np.minimum(2 * size, cohort.n), size) for size in k]
        equations, n = finder.equations(spans, k)
        retried, has_recovered = _solve(equations, np.zeros_like(start), failed, _TOLERANCE)
        log_effect[failed], has_converged = retried[failed], has_converged | has_recovered
    state = State.at(cohort, log_effect)
    slopes = equations.slopes(state)
    inverse = _invert(equations.jacobian(slopes), has_converged)
    has_converged &= np.abs(inverse).max(axis=(1, 2)) < _MOST_SENSITIVITY
    joint = equations.covariance(state, slopes, inverse).reshape(groups, count, width, count, width)
    covariance = np.einsum("gjajb->gjab", joint)
    return LikelihoodFit(log_effect, covariance, n, np.column_stack(k), has_converged)


def _solve(
    equations: Equations, start: Floats, usable: Mask, tolerance: float
) -> tuple[Floats, Mask]:
    """The fixed point of the alternation, and which groups reach it. Each stops on its own."""
    log_effect, groups = start.copy(), len(start)
    size = start[0].size
    inverse, length = np.zeros((groups, size, size)), np.full(groups, np.inf)
    is_active, is_stale = usable.copy(), usable.copy()
    with Progress("Local likelihood") as progress:
        for _ in range(_MOST_ROUNDS):
            state = State.at(equations.cohort, log_effect)
            residual = (equations.update(state) - log_effect).reshape(groups, size, 1)
            if is_stale.any():
                jacobian = equations.jacobian(equations.slopes(state))
                # Far from the root this leans toward plain alternation, which is slow but safe.
                jacobian += _DAMPING * np.abs(residual).max(axis=1, keepdims=True) * np.eye(size)
                inverse[is_stale] = _invert(jacobian, is_stale)[is_stale]
            step = (inverse @ residual).reshape(start.shape)
            previous, length = length, np.where(is_active, np.abs(step).max(axis=(1, 2)), length)
            is_active &= np.isfinite(length)
            step *= np.minimum(_LONGEST_STEP / length, 1.0)[:, None, None]
            log_effect[is_active] += step[is_active]
            is_active &= (length > tolerance) & (np.abs(inverse).max(axis=(1, 2)) < _SINGULAR)
            is_stale = is_active & ((length > _SHORT_STEP) | (length > previous / 4))
            progress.advance()
            if not is_active.any():
                break
    has_converged = length <= tolerance
    return np.where(has_converged[:, None, None], log_effect, 0.0), has_converged


def _invert(matrices: Floats, wanted: Mask) -> Floats:
    """The `wanted` inverses: huge for a singular matrix, and missing for the rest."""
    inverse = np.full(matrices.shape, np.nan)
    wanted = wanted & np.isfinite(matrices).all(axis=(1, 2))
    inverse[wanted] = np.linalg.inv(matrices[wanted] + 1e-12 * np.eye(matrices.shape[-1]))
    return inverse


class _WindowFinder:
    """Windows around the knots that each hold an event."""

    def __init__(self, cohort: WindowCohort, rule: Neighbourhood) -> None:
        self._cohort, self._rule = cohort, rule
        self._least = smallest_window(cohort.n, cohort.n_event).astype(np.int64)
        self._at_least = [
            x.axis.nearest(x.knots.group, x.knots.value, self._least[x.knots.group])
            for x in cohort.covariates
        ]
        self._to_event = [self._reach_an_event(j) for j in range(len(cohort.covariates))]

    def equations(self, spans: Spans, k: list[Ints]) -> tuple[Equations, Ints]:
        """The equations with `k` for each covariate, and the rows in their windows."""
        windows = [(x.axis, self._runs(j, k[j])) for j, x in enumerate(self._cohort.covariates)]
        n = np.stack([axis.count(runs) for axis, runs in windows], axis=1)
        return Equations(self._cohort, spans, [Pieces.of(*window) for window in windows]), n

    def best_size(self, position: int, pilot: Floats, exposure: Floats) -> Ints:
        """The k with the best penalised Poisson likelihood, given each row's pilot exposure."""
        cohort, covariate = self._cohort, self._cohort.covariates[position]
        observed, expected = covariate.at_knots(cohort.events), covariate.at_knots(exposure)
        ordered = [np.append(v[covariate.axis.order], 0.0) for v in (cohort.events, exposure)]
        least = self._least
        # The score holds A still, so it misses the bias that builds up through A when the hazard
        # changes much within a window. The second bound keeps that below the standard error.
        events, spread = np.maximum(cohort.n_event, 1), np.sqrt((covariate.mass * pilot**2).sum(1))
        most = np.maximum(cohort.n * np.minimum(events**-0.2, 0.7 * events**-0.25 / spread), least)
        sizes = self._rule.sizes(cohort.n, np.geomspace(least, most, _CANDIDATES))
        scores = np.empty(sizes.shape)
        for candidate, k in enumerate(sizes):
            runs = self._runs(position, k)
            n_event, total = (run_totals(values, runs) for values in ordered)
            effect = n_event / total
            leverage = np.minimum(observed / n_event, 1.0)
            scores[candidate] = (observed * np.log(effect) - expected * effect - leverage).sum(1)
        # Among scores that differ by rounding only, the smallest window wins.
        best = np.argmax(scores >= scores.max(axis=0) - 1e-9 * cohort.n_event, axis=0)
        chosen = np.take_along_axis(sizes, best[None], axis=0).ravel()
        return self._rule.sizes(cohort.n, np.maximum(_UNDERSMOOTHING * chosen, least))

    def _runs(self, position: int, k: Ints) -> Runs:
        covariate, wider = self._cohort.covariates[position], self._to_event[position]
        knots = covariate.knots
        runs = self._rule.runs(covariate.axis, knots.group, knots.value, k, position)
        if self._rule.is_default and self._rule.neighbors == "balanced":
            # Near an end one side runs out, and the other makes up the smallest window.
            is_small = covariate.axis.count(runs) < self._least[:, None]
            pairs = zip(self._at_least[position], runs, strict=True)
            runs = Runs._make(np.where(is_small, *pair) for pair in pairs)
        seen = wider.events_before
        is_empty = seen[runs.stop] == seen[runs.start]
        return Runs(
            np.where(is_empty, np.minimum(runs.start, wider.runs.start), runs.start),
            np.where(is_empty, np.maximum(runs.stop, wider.runs.stop), runs.stop),
            runs.radius,
        )

    def _reach_an_event(self, position: int) -> "_Widening":
        covariate = self._cohort.covariates[position]
        axis, group, point = covariate.axis, covariate.knots.group, covariate.knots.value
        is_event = self._cohort.sample.event[axis.order]
        positions = np.flatnonzero(is_event)
        groups, value = axis.groups.select(positions), np.append(axis.value[positions], np.inf)
        after = groups.search(value, group, point)
        radius = np.minimum(
            np.where(after > groups.starts[group], point - value[after - 1], np.inf),
            np.where(after < groups.ends[group], value[after] - point, np.inf),
        )
        return _Widening(axis.within(group, point, radius), totals_before(is_event))


class _Widening(NamedTuple):
    """The windows that just reach the nearest event, and the events before each position."""

    runs: Runs
    events_before: Ints
