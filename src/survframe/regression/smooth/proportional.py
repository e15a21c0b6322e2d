"""Fitting A(t) B(x) with a penalised spline for each log effect, to all groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events import Sample, Segments, tabulate
from survframe.events.batches import Batch, Batches, alike
from survframe.events.codes import total
from survframe.options import check_size
from survframe.regression.linear import diagonal
from survframe.regression.local.axis import Axis
from survframe.regression.local.cohort import check_horizon, default_horizon
from survframe.regression.local.model import Curve, Problems, exponentiate
from survframe.regression.local.points import points_at
from survframe.regression.smooth.additive import Additive, Smoothed
from survframe.regression.smooth.basis import MOST_MODES, Basis, bases, modes_for
from survframe.regression.smooth.effects import AdditiveEffects
from survframe.regression.smooth.hypotheses import HYPOTHESES, likelihood_ratios
from survframe.regression.smooth.model import Linear, SplineEffect, SplineModel
from survframe.regression.smooth.scale import Scale, rows_near
from survframe.threads import both

# Rows and matrix entries that are fitted together, and points that are read at once.
_BATCH, _POINTS = 2**18, 2**12
_TASK = "Local proportional hazards"
_MOST_CELLS = 1_000_000_000
# A spline gets more modes if the squared z-scores of its last two add up to more than this.
_CRAMPED = 10.0


class SplineCohort(NamedTuple):
    """The rows. `stratified` has the strata as its groups, and `strata` gives each group's."""

    sample: Sample
    stratified: Sample
    strata: Segments
    x: Sequence[Floats]
    linear: Sequence[Array]


@dataclass(frozen=True, eq=False)
class Request:
    """`spans` and `references` have NaN where the data choose: for the latter, the median."""

    spans: Floats
    at: Sequence[Floats | None]
    references: Floats | None
    horizon: float | None
    # Whether the lines and the tests are wanted.
    is_kept: bool


def fit_splines(cohort: SplineCohort, request: Request) -> tuple[SplineModel, list[Curve]]:
    """The model, and each covariate's effect at its points."""
    work, batches = _Work(cohort, request), Batches(cohort.sample.group, cohort.sample.n_groups)
    pending = np.flatnonzero(work.n_event > 0)
    kinds, width = work.prepare()
    while len(pending):
        cells = (width * batches.sizes)[pending].max()
        check_size("Terms × rows", cells, "Name fewer covariates.", _MOST_CELLS)
        batches.run(_TASK, work.fit, groups=pending, kinds=kinds, cost=width**2, most=_BATCH)
        pending = work.add_modes()
        kinds, width = work.prepare()
    return work.finish()


class _Covariate:
    """What is found for one covariate, filled in a batch at a time."""

    def __init__(
        self, sample: Sample, x: Floats, at: Floats | None, span: float, reference: float | None
    ) -> None:
        axis, n_groups = Axis.of(sample, x), sample.n_groups
        self.scale = Scale.of(axis, smooth_all=not np.isnan(span))
        self.points = points_at(None if at is None else at[None], [axis])
        self.reference = None
        if reference is not None:
            median = axis.quantiles(np.array([1]), 2)[:, 0]
            self.reference = median if np.isnan(reference) else np.full(n_groups, reference)
            if at is None:
                # A plot finds the reference as the row whose ratio is exactly 1.
                is_known = self.scale.covers(np.arange(n_groups), self.reference)
                self.points = self.points.including(np.where(is_known, self.reference, np.nan))
        self.effect, self.ratio = np.full((2, 2, self.points.groups.length), np.nan)
        self.offset, self.df = np.full((2, n_groups), np.nan)
        self.coef, self.line = np.zeros((n_groups, 0)), np.full((n_groups, 3), np.nan)
        self.statistic = np.full((n_groups, len(HYPOTHESES)), np.nan)
        self.test_df = np.zeros(self.statistic.shape, dtype=np.int64)
        self._axis = axis

    def use(self, modes: Ints) -> Ints:
        """Take the bases with these modes, and make room for them. Returns their widths."""
        self.basis, width = bases(self.scale, modes), np.empty(len(modes), dtype=np.int64)
        for kind, groups in alike(self.basis, np.arange(len(modes))):
            width[groups] = Basis(*kind.tolist()).width
        self.coef = np.pad(self.coef, [(0, 0), (0, width.max() - self.coef.shape[1])])
        return width

    def record(self, groups: Ints, effects: AdditiveEffects, own: Smoothed, is_kept: bool) -> None:
        fit, width = effects.fit, own.basis.width
        for some in self.points.pieces(groups, _POINTS):
            x = self.points.value[0, some]
            self.effect[:, some] = effects.log_effect(own, x)
            if self.reference is not None:
                self.ratio[:, some] = effects.log_ratio(own, x, self.reference[groups])
        self.coef[groups, :width], self.offset[groups] = fit.coef[:, own.terms], effects.offset(own)
        self.df[groups] = fit.df[:, own.terms].sum(axis=1)
        if is_kept:
            self.line[groups] = effects.line(own)
            self.statistic[groups], self.test_df[groups] = likelihood_ratios(
                effects.model, fit, own
            )

    def finish(self, is_fitted: Mask) -> tuple[SplineEffect, Curve]:
        groups, (value,) = self.points
        self.effect[:, groups.expand(~is_fitted)] = self.line[~is_fitted, 0] = np.nan
        n = rows_near(self._axis, self.scale, groups.ids, value, self.df)
        ratio = None if self.reference is None else exponentiate(*self.ratio)
        arrays = self.offset, self.coef, self.df, self.line, self.statistic, self.test_df
        spline = SplineEffect(self.scale, self.basis, *arrays)
        return spline, Curve(groups, value, exponentiate(*self.effect), n, ratio)


class _Work:
    def __init__(self, cohort: SplineCohort, request: Request) -> None:
        self._cohort, self._request = cohort, request
        sample, n_groups = cohort.sample, cohort.sample.n_groups
        references = [None] * len(cohort.x) if request.references is None else request.references
        asked = list(zip(cohort.x, request.at, request.spans, references, strict=True))
        self._table, self._covariates = both(
            _TASK,
            lambda: tabulate(cohort.stratified),
            lambda: [_Covariate(sample, *each) for each in asked],
            is_large=len(sample) > _BATCH,
        )
        pooled = self._table
        if cohort.stratified.n_groups > n_groups:
            pooled = tabulate(sample)
        given = request.horizon
        self._horizon = default_horizon(pooled) if given is None else np.full(n_groups, given)
        self._horizon_problems = check_horizon(pooled, self._horizon)
        self.n_event = pooled.groups.sum(pooled.n_event)
        size = total(cohort.stratified.group, cohort.stratified.n_groups, sample.weight)
        self._share = size / cohort.strata.expand(cohort.strata.sum(size))
        self.modes = np.column_stack([modes_for(self.n_event, span) for span in request.spans])
        self._converged = np.zeros(n_groups, dtype=bool)
        self._is_cramped = np.zeros(self.modes.shape, dtype=bool)
        self._jumps = np.zeros((2, len(self._table)))
        shape = (n_groups, len(cohort.linear))
        self._linear = Linear(*np.full((3, *shape), np.nan), *np.zeros((2, *shape), dtype=bool))

    def prepare(self) -> tuple[Ints, Ints]:
        """Each group's bases, shaped (groups, covariates, 3), and its number of terms."""
        each = zip(self._covariates, self.modes.T, strict=True)
        widths = [covariate.use(modes) for covariate, modes in each]
        kinds = np.stack([covariate.basis for covariate in self._covariates], axis=1)
        return kinds, np.sum(widths, axis=0) + len(self._cohort.linear)

    def add_modes(self) -> Ints:
        """Give the cramped splines more modes. Returns the groups to fit again."""
        is_cramped, self._is_cramped = self._is_cramped, np.zeros_like(self._is_cramped)
        self.modes[is_cramped] = np.minimum(2 * self.modes[is_cramped], MOST_MODES)
        return np.flatnonzero(is_cramped.any(axis=1))

    def fit(self, batch: Batch) -> None:
        """Fit some groups that have the same bases, and write to their own entries alone."""
        cohort, (groups, rows, _) = self._cohort, batch
        sample, strata = batch.in_strata(cohort.stratified, cohort.strata)
        chosen = [Basis(*each.basis[groups[0]].tolist()) for each in self._covariates]
        layers = strata.count_from(cohort.strata.starts[groups])
        scales = [covariate.scale.take(groups) for covariate in self._covariates]
        smoothed = list(zip((x[rows] for x in cohort.x), scales, chosen, strict=True))
        model = Additive.of(sample, strata, smoothed, [z[rows] for z in cohort.linear])
        fit = model.fit(self._request.spans)
        effects = AdditiveEffects(model, fit, self._horizon[groups], self._share[layers])
        self._converged[groups] = fit.converged
        for covariate, own in zip(self._covariates, model.smoothed, strict=True):
            covariate.record(groups, effects, own, self._request.is_kept)
        self._record_linear(groups, effects)
        self._record_jumps(layers, effects)
        squared = np.nan_to_num(fit.coef**2 / diagonal(fit.covariance))
        last = np.column_stack(
            [squared[:, own.terms][:, -2:].sum(axis=1) for own in model.smoothed]
        )
        can_grow = np.array([0 < basis.modes < MOST_MODES for basis in chosen])
        self._is_cramped[groups] = (last > _CRAMPED) & can_grow & np.isnan(self._request.spans)

    def finish(self) -> tuple[SplineModel, list[Curve]]:
        no_early_event, is_short = self._horizon_problems
        is_usable = ~no_early_event & ~is_short
        is_fitted, table = is_usable & self._converged, self._table
        baseline = table.groups.cumsum(self._jumps)
        baseline[:, table.groups.expand(self._cohort.strata.expand(~is_fitted))] = np.nan
        never = np.zeros_like(is_fitted)
        problems = Problems(no_early_event, is_short, is_usable & ~is_fitted, never, never)
        splines, curves = zip(*(each.finish(is_fitted) for each in self._covariates), strict=True)
        parts = table, Estimate(*baseline), self._horizon, problems
        return SplineModel(*parts, list(splines), self._linear), list(curves)

    def _record_linear(self, groups: Ints, effects: AdditiveEffects) -> None:
        model, fit, linear = effects.model, effects.fit, self._linear
        own, unit = model.linear, np.where(fit.converged[:, None], model.unit, np.nan)
        linear.coef[groups] = fit.coef[:, own] / unit
        linear.variance[groups] = diagonal(fit.covariance)[:, own] / unit**2
        linear.mean[groups] = model.centre + effects.centre[:, own] * unit
        linear.aliased[groups] = model.aliased[:, own]
        linear.infinite[groups] = effects.is_infinite[:, own]

    def _record_jumps(self, layers: Ints, effects: AdditiveEffects) -> None:
        """Add up the steps of each event time, which under Efron's rule are several."""
        sets, table = effects.model.likelihood.sets, self._table
        starts = np.flatnonzero(sets.time != sets.steps.previous(sets.time, np.nan))
        rows = Segments.of_sizes(table.groups.sizes[layers]).count_from(table.groups.starts[layers])
        jumps = effects.jumps()
        totals = Segments.of_starts(starts, len(jumps)).sum(
            np.array([jumps, jumps**2 / sets.n_event])
        )
        self._jumps[:, rows[table.n_event[rows] > 0]] = totals
