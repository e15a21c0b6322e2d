"""Fitting the local proportional hazards model (Volf, 1989) to all groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events import EventTable, Sample, Segments
from survframe.events.batches import Batch, Batches, joined
from survframe.options import check_size
from survframe.regression.linear import turned
from survframe.regression.local.axis import reach
from survframe.regression.local.cohort import WindowCohort, check_horizon, smallest_window
from survframe.regression.local.integrated import fit_integrated, integrate
from survframe.regression.local.knots import Knots
from survframe.regression.local.likelihood import fit_likelihood
from survframe.regression.local.model import Curve, Effect, LocalModel, Problems
from survframe.regression.local.neighbourhood import GRID_STEPS, Neighbourhood
from survframe.regression.local.points import same_in_each_group
from survframe.regression.local.windows import Space, Windows, is_swollen

LocalMethod = Literal["likelihood", "integrated"]

# Groups are fitted with others that need as much room for knots, whatever else is in the data.
_WIDTHS = np.array([4, 8, 16, 32, GRID_STEPS + 1])
# Matrix entries and rows that are fitted together.
_BATCH = 2**18
MOST_COVARIATES = 40
_EFFECT_ARRAYS = ("log", "variance", "next", "n", "mass", "between", "bounds")
_TABLE_COLUMNS = ("time", "n_risk", "n_event", "n_censor")


@dataclass(frozen=True, eq=False)
class WindowPlan:
    rule: Neighbourhood
    method: LocalMethod
    horizon: float | None
    # The half-width of each covariate's secondary moving average.
    smooth: Floats | None


def fit_local_model(
    sample: Sample, columns: Sequence[Floats], plan: WindowPlan
) -> tuple[LocalModel, Mask]:
    """The model, and the groups in which ties swell some window far beyond its k rows."""
    batches = Batches(sample.group, sample.n_groups)
    widths = _WIDTHS[np.searchsorted(_WIDTHS[:-1], batches.sizes)]

    def fit(batch: Batch) -> tuple[Columns, Columns]:
        groups, values = batch.groups, [x[batch.rows] for x in columns]
        cohort = WindowCohort.of(batch.of(sample), values, int(widths[groups[0]]), plan.horizon)
        of_groups, of_times = _fit(cohort, plan)
        of_times["group"] = cohort.table.groups.expand(groups)
        return of_groups | {"group": groups}, of_times

    cost = (widths * len(columns)) ** 2
    found = batches.run("Local proportional hazards", fit, kinds=widths, cost=cost, most=_BATCH)
    by_group, by_time = map(_in_group_order, joined(found))
    effects = [
        Effect(
            Knots(by_group["value"][:, j].copy(), by_group["count"][:, j]),
            *(by_group[name][:, j] for name in _EFFECT_ARRAYS),
        )
        for j in range(len(columns))
    ]
    segments = Segments.of_sizes(np.bincount(by_time["group"]))
    return LocalModel(
        EventTable(segments, *(by_time[name] for name in _TABLE_COLUMNS)),
        Estimate(by_time["baseline"], by_time["variance"]),
        by_group["horizon"],
        Problems(*by_group["problems"].T),
        effects,
    ), by_group["is_swollen"]


def effects_at(
    model: LocalModel,
    sample: Sample,
    columns: Sequence[Floats],
    plan: WindowPlan,
    at: Sequence[Floats | None],
) -> list[Curve]:
    """Each covariate's effect at its values in `at`, or on its grid."""
    count = sum(len(values) for values in at if values is not None) * sample.n_groups
    check_size("Groups × points", count, "Name fewer points with at=.")
    if plan.method == "likelihood" or plan.smooth is not None or len(at) > 1 or at[0] is None:
        return [
            effect.on_grid() if values is None else effect.at(values)
            for effect, values in zip(model.effects, at, strict=True)
        ]
    # The paper's estimator needs nothing but its own window, so it is not interpolated.
    space, points = Space.of(sample, columns), same_in_each_group(at[0][None], sample.n_groups)
    n_event = model.table.groups.sum(model.table.n_event)
    k = plan.rule.sizes(space.axis.size, smallest_window(space.axis.size, n_event))
    found = integrate(Windows.around(space, points, plan.rule, k), model.horizon)
    is_known = (found["effect"] > 0) & points.groups.expand(model.is_fitted)
    estimate = Estimate(*(np.where(is_known, found[n], np.nan) for n in ("effect", "variance")))
    return [Curve(points.groups, points.value[0], estimate, found["n"])]


def _fit(cohort: WindowCohort, plan: WindowPlan) -> tuple[Columns, Columns]:
    """Arrays with an entry for each group, and arrays with one for each time."""
    table, groups = cohort.table, cohort.table.groups
    has_no_early_event, is_short = check_horizon(table, cohort.horizon)
    usable = ~has_no_early_event & ~is_short
    if plan.method == "likelihood":
        log, covariance, n, k, is_fitted = fit_likelihood(cohort, plan.rule, usable)
        is_exhausted = np.zeros_like(usable)
    else:
        log, covariance, n, k, is_exhausted = fit_integrated(cohort, plan.rule)
        is_fitted = usable
    has_empty = np.isnan(log).any(axis=(1, 2))
    problems = [has_no_early_event, is_short, usable & ~is_fitted]
    problems += [usable & has_empty, usable & is_exhausted]
    is_fitted = is_fitted & ~np.isnan(log).all(axis=-1).any(axis=-1)
    if plan.smooth is not None:
        log, covariance = _moving_average(cohort, plan.smooth, log, covariance)

    # For the baseline, rows near a knot without an estimate count with the least one there is.
    filled = np.nan_to_num(np.fmax(log, np.fmin.reduce(log, axis=-1, keepdims=True)))
    is_rescaled = plan.method == "likelihood" or len(cohort.covariates) > 1
    if is_rescaled:
        centred = cohort.centre(filled)
        log, filled = log + (centred - filled), centred
    jumps = cohort.breslow_jumps(cohort.risk(cohort.factors(filled)))
    if is_rescaled:
        average = groups.sum(jumps * cohort.time_left)
        log += np.log(average)[:, None, None] / len(cohort.covariates)
        jumps /= groups.expand(average)
    log[~is_fitted] = jumps[groups.expand(~is_fitted)] = np.nan

    knots = [covariate.knots for covariate in cohort.covariates]
    at_knots = {
        "value": np.stack([each.value for each in knots], axis=1),
        "log": log,
        "variance": np.maximum(np.diagonal(covariance, 0, 2, 3), 0.0),
        "next": np.diagonal(covariance, 1, 2, 3),
        "n": n,
        "mass": cohort.mass,
        "between": cohort.between(),
    }
    of_groups = {
        name: np.pad(values, [(0, 0), (0, 0), (0, _WIDTHS[-1] - values.shape[-1])], "edge")
        for name, values in at_knots.items()
    } | {
        "count": np.stack([each.count for each in knots], axis=1),
        "bounds": _bounds(cohort, plan.rule, n),
        "horizon": cohort.horizon,
        "problems": np.column_stack(problems),
        "is_swollen": _is_swollen(cohort, plan.rule, n, k),
    }
    return of_groups, {name: getattr(table, name) for name in _TABLE_COLUMNS} | {
        "baseline": groups.cumsum(jumps),
        "variance": groups.cumsum(jumps**2 / np.maximum(table.n_event, 1)),
    }


def _is_swollen(cohort: WindowCohort, rule: Neighbourhood, n: Ints, k: Ints) -> Mask:
    """Whether the rows of another value, tied at its edge, make some window far larger than k."""
    swollen = np.zeros(n.shape, dtype=bool)
    if rule.bandwidth is None:
        for position, (axis, knots) in enumerate((x.axis, x.knots) for x in cohort.covariates):
            runs = rule.runs(axis, knots.group, knots.value, k[:, position])
            size = np.minimum(axis.count(runs), n[:, position])
            swollen[:, position] = is_swollen(size, k[:, position, None]) & (runs.radius > 0)
    return np.asarray(swollen.any(axis=(1, 2)))


def _moving_average(
    cohort: WindowCohort, half_widths: Floats, log: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """The mean log effect over the knots within a half-width that have one."""
    value = np.stack([covariate.knots.value for covariate in cohort.covariates], axis=1)
    counts = np.stack([x.knots.is_own for x in cohort.covariates], axis=1) & ~np.isnan(log)
    distance = np.abs(value[..., :, None] - value[..., None, :])
    near = (distance <= reach(value, half_widths[:, None])[..., None]) & counts[..., None, :]
    average = near / near.sum(axis=-1, keepdims=True)
    return (
        (average @ np.nan_to_num(log)[..., None])[..., 0],
        turned(average, np.nan_to_num(covariance)),
    )


def _bounds(cohort: WindowCohort, rule: Neighbourhood, n: Ints) -> Floats:
    """Each covariate's range, extended by the width of the window at each end."""
    bounds = []
    for position, covariate in enumerate(cohort.covariates):
        axis, ends = covariate.axis, covariate.knots.value[:, [0, -1]]
        if rule.bandwidth is None:
            inner = np.column_stack([n[:, position, 0] - 1, axis.size - n[:, position, -1]])
            bounds.append(2 * ends - axis.ranked(axis.first_rank[:, None] + inner))
        else:
            bounds.append(ends + rule.bandwidth[position] * np.array([-1, 1]))
    return np.stack(bounds, axis=1)


def _in_group_order(columns: Columns) -> Columns:
    if (np.diff(columns["group"]) >= 0).all():
        return columns
    order = np.argsort(columns["group"], kind="stable")
    return {name: values[order] for name, values in columns.items()}
