"""Every subject's Cox curve under each arm, averaged (Zhang, Loberiza, Klein and Zhang, 2007)."""

import numpy as np

from survframe.adjustment.cohort import Block, Cohort
from survframe.adjustment.influence import AdjustedCurves, OwnHazard
from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.regression.cox.likelihood import Likelihood, Point
from survframe.regression.cox.model import Model
from survframe.regression.linear import combine
from survframe.regression.prediction import latest_step, with_initial

_MANY_ROWS = 50_000
# For risks within this share of their middle, so many terms leave an error of about 1e-15.
_NEAR, _TERMS = 0.04, 10


def outcome_model(cohort: Cohort) -> Model:
    """The arms are its strata, so their hazards need not be proportional."""
    return Model.of(Likelihood.of(cohort.sample, cohort.arms.groups, list(cohort.x), "efron"))


def standardise(cohort: Cohort, model: Model, times: Floats) -> AdjustedCurves:
    """`times` is shaped (groups, times)."""
    data, best, entries = model.likelihood, model.maximum, cohort.entries
    is_fitted = (best.converged & ~best.infinite.any(axis=1)) | (data.n_event == 0)
    if best.extreme is not None:
        is_fitted &= ~best.extreme
    coef = np.where(is_fitted[:, None], np.nan_to_num(best.coef), 0.0)
    point, steps = data.at(coef), data.sets.steps
    step = latest_step(steps, data.sets.time, *np.broadcast_arrays(entries[..., None], times))

    # The fit centres each arm on its own rows. From here on, risks are against the group's mean.
    centre = data.centre.T[entries]
    level = np.exp(-(centre * coef).sum(axis=-1) - point.shift[entries])[..., None]
    hazard = level * with_initial(steps.cumsum(point.hazard))[step]
    risk = np.exp(combine(cohort.rows, coef, cohort.x))
    position = data.order
    if cohort.clusters is None and cohort.rows.sizes.max() >= _MANY_ROWS:
        # In order of risk, the rows of a block are alike enough for a series.
        order = Segments.of_sorted(cohort.sample.group, cohort.sample.n_groups).argsort(risk)
        moved = np.empty_like(order)
        moved[order] = np.arange(len(order))
        cohort, risk, position = cohort.take(order), risk[order], moved[position]
    share = 1 / cohort.rows.sum(cohort.weight)

    # The means of S, of S × risk, and of S × risk × each term.
    means = np.zeros((*hazard.shape, len(cohort.x) + 2))
    for block in cohort.blocks(times.shape[1]):
        weight, own = cohort.weight[block.rows], risk[block.rows]
        factors = np.vstack([weight, weight * own, weight * own * cohort.x[:, block.rows]])
        for place, sums in enumerate(means):
            if series := _series(of_rows := block.per_row(hazard[place]), own):
                sums[block.groups, block.times] += series[0] @ (series[1] @ factors.T)
            else:
                sums[block.groups, block.times] += block.members.gram(
                    np.exp(of_rows * -own), factors
                )
    means *= share[:, None, None]
    survival, fall = np.where(hazard > 0, np.minimum(means[..., 0], 1.0), 1.0), means[..., 1]

    on_baseline = np.moveaxis(
        with_initial(steps.cumsum(point.means * point.hazard))[:, step], 0, -1
    )
    gradient = (fall * level)[..., None] * on_baseline
    gradient -= hazard[..., None] * (means[..., 2:] - fall[..., None] * centre[:, :, None])
    residuals = point.score_residuals()
    scores = np.zeros(cohort.x.shape)
    scores[:, position] = residuals
    del residuals
    own_hazard, pull = _own_hazard(cohort, point, position, step), fall * level

    def direct(block: Block, place: int) -> Floats:
        of_rows, mean = block.per_row(hazard[place]), block.per_row(survival[place])
        part = block.members.expand(share[block.groups])
        if series := _series(of_rows, risk[block.rows]):
            poisson, powers = series
            poisson[:, :1] -= mean
            influence = poisson @ (powers * part)
        else:
            influence = (np.exp(of_rows * -risk[block.rows]) - mean) * part
        if (own := own_hazard.on(block, place)) is not None:
            own *= block.per_row(pull[place])
            influence -= own
        return np.asarray(influence)

    return AdjustedCurves(cohort, survival, direct, gradient @ best.variance, scores, is_fitted)


def _series(hazard: Floats, risk: Floats) -> tuple[Floats, Floats] | None:
    """Two thin matrices whose product is exp(−hazard × risk); None unless the rows are alike.

    For one hazard and risks near their middle m, it is Σ Poisson(k; hazard × m) (1 − risk / m)ᵏ,
    which costs a fraction of the exponentials.
    """
    low, high = risk.min(), risk.max()
    if hazard.shape[1] > 1 or not high - low < _NEAR * (high + low):
        return None
    middle, powers = (low + high) / 2, np.ones((_TERMS, len(risk)))
    below, mean = 1 - risk / middle, hazard * middle
    for k in range(1, _TERMS):
        np.multiply(powers[k - 1], below, out=powers[k])
    return np.hstack([np.exp(-mean), mean / np.arange(1, _TERMS)]).cumprod(axis=1), powers


def _own_hazard(cohort: Cohort, point: Point, position: Ints, step: Ints) -> OwnHazard:
    """`position` is where the rows of the risk sets are in the cohort."""
    sets, count = point.sets, len(cohort.sample)
    per_risk = point.hazard / point.total_risk
    last, risk, final = np.zeros(count, dtype=np.int64), np.zeros(count), np.zeros(count)
    last[position], risk[position] = sets.last, np.exp(point.predictor)
    final[position] = (point.likelihood.events > 0) * sets.at_exit(1 / point.total_risk)
    final[position] -= risk[position] * sets.while_at_risk(per_risk)
    drift = with_initial(sets.steps.cumsum(per_risk))[step]
    return OwnHazard(cohort.place, last, risk, final, step, drift)
