"""What the models refuse, and how they word their degenerate groups."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from survframe.arrays import Array, Columns, Mask
from survframe.errors import SurvError
from survframe.frames.results.output import Output
from survframe.frames.results.term_tables import flag_terms
from survframe.options import check_flag
from survframe.regression.buckley_james import Estimates
from survframe.regression.coefficients import ratio_is_lost
from survframe.regression.cox.model import Model
from survframe.regression.fitted import Fitted
from survframe.regression.prediction import Gaps

# With fewer clusters than this, a robust 95% interval covers less than about 90% of the time.
FEWEST_CLUSTERS = 10
# With fewer than this, a robust test at the 5% level rejects about twice as often.
CLUSTERS_PER_DF = 20
# No known hazard ratio is anywhere near e to this power.
_WIDEST_OFFSET = 25
_LOST_RATIO = (
    "the hazard ratio for one unit of {}, or a limit of it, is beyond the range of a float, "
    "and shown as missing or 0. Rescale the column, so that 1 is a usual difference in it"
)

# The groups that have a problem, or the terms (groups, terms), whose names then replace the {}.
Problem: TypeAlias = tuple[Mask, str]


def check_robust(robust: bool | None, needed_by: str | None) -> bool:
    """`robust`, which by default is true only if the keyword `needed_by` was given."""
    if robust is None:
        return needed_by is not None
    if not check_flag("robust", robust) and needed_by:
        raise SurvError(
            f"robust=False contradicts {needed_by}=, which needs a robust variance.\n"
            "Leave one of them out."
        )
    return bool(robust)


def flag_problems(output: Output[Any], names: Array, problems: Iterable[Problem]) -> None:
    for chosen, text in problems:
        if chosen.ndim == 1:
            output.flag(chosen, text)
        else:
            flag_terms(output, names, chosen, text)


def flag_fit(output: Output[Any], names: Array, model: Fitted[Any]) -> None:
    flag_problems(output, names, fit_problems(model))


def fit_problems(model: Fitted[Any]) -> Iterator[Problem]:
    best = model.reported
    has_events = model.likelihood.n_event > 0
    yield ~has_events, "there are no events, so there is no fit"
    yield has_events & ~best.converged, "the fit does not converge"
    yield (
        best.infinite & ~best.converged[:, None],
        "the effect of {} keeps growing. Look for extreme values, or "
        "for a covariate that is known only once the event has happened",
    )
    yield (
        best.aliased,
        "there is no estimate for {}: constant among those at risk, or collinear with "
        "earlier terms",
    )
    yield (
        best.infinite & best.converged[:, None],
        "the coefficient of {} is infinite, and shown as missing. A level may have no "
        "events, or a covariate may put the events in perfect order",
    )
    yield (
        best.is_estimated & ~model.has_variance,
        "there are too few clusters or events for a robust standard error of {}",
    )
    if model.robust:
        yield from _cluster_problems(model)


def cox_problems(model: Model, z: float) -> Iterator[Problem]:
    """What a Cox model adds to `fit_problems`."""
    yield (
        model.foretells,
        "{} puts the events in almost perfect order. It may be known only once the event has "
        "happened; if so, leave it out",
    )
    yield from ratio_problems(model, z)


def dependence_problems(model: Model, robust: bool | None, what: str) -> Iterator[Problem]:
    """R's curves and tests, which are the default, hold only if no cluster has several events."""
    has_clusters = model.robust and model.cluster is not None
    if robust is None and has_clusters and not model.has_sampling_weights:
        data, clusters = model.likelihood, model.clusters
        n_event = clusters.totals(data.sample.event[None, data.order].astype(float))[0]
        yield (
            clusters.groups.any(n_event > 1) & model.maximum.converged,
            f"a cluster has several events, and the {what} treat them as independent. Pass "
            "robust=True to allow for the clusters, or robust=False to keep R's numbers",
        )


def ratio_problems(model: Fitted[Any], z: float) -> Iterator[Problem]:
    """Of any model with a partial likelihood."""
    yield ratio_is_lost(*model.estimates, z), _LOST_RATIO
    if (offset := model.likelihood.offset) is not None:
        rows = model.likelihood.rows
        yield (
            rows.max(offset, 0.0) - rows.min(offset, 0.0) > _WIDEST_OFFSET,
            f"the offsets differ by more than {_WIDEST_OFFSET}. An offset is added to the log of "
            "the hazard, so for an exposure or a ratio, pass its logarithm",
        )


def flag_ratios(output: Output[Any], names: Array, terms: Mask) -> None:
    flag_terms(output, names, terms, _LOST_RATIO)


def _cluster_problems(model: Fitted[Any]) -> Iterator[Problem]:
    best = model.maximum
    has_errors = model.has_variance.any(axis=1)
    # Influences add up to 0, so their covariance has a rank below the number of clusters.
    lacks_rank = has_errors & (model.n_clusters <= best.is_estimated.sum(axis=1))
    yield (
        lacks_rank,
        "there are too few clusters for so many terms: the robust standard errors cannot be "
        "trusted, and there is no Wald test. Use fewer terms, or smaller clusters",
    )
    if model.cluster is not None:
        yield (
            has_errors & ~lacks_rank & (model.n_clusters < FEWEST_CLUSTERS),
            f"there are too few clusters (under {FEWEST_CLUSTERS}) for a robust variance, whose "
            "intervals are then too narrow. For a few sites, use strata= in place of cluster=",
        )


def flag_summary(output: Output[Any], model: Fitted[Any], columns: Columns) -> None:
    """Explain the missing values that neither the fit's warning nor the design accounts for."""
    best = model.maximum
    is_tested = best.converged & (columns["df"] > 0)
    is_whole = (model.has_variance | best.aliased).all(axis=1)
    has_rank = (not model.robust) | (model.n_clusters > best.is_estimated.sum(axis=1))
    expected = {"wald": is_whole & has_rank, "score": not model.has_sampling_weights}
    if model.robust:
        expected["robust_score"] = has_rank
    for name, is_expected in expected.items():
        if f"{name}_statistic" not in columns:
            continue
        output.flag(
            is_tested & is_expected & np.isnan(columns[f"{name}_statistic"]),
            f"there is no {name}_statistic, since its covariance is singular. The terms may be "
            "nearly collinear or have extreme values, or the events or clusters may be too few",
        )
    if "concordance" in columns:
        output.flag(
            best.converged & np.isnan(columns["concordance"]),
            "no row outlives an event in its stratum, so there is no concordance",
        )


def flag_term_tests(output: Output[Any], labels: Array, model: Fitted[Any], tests: Columns) -> None:
    is_missing = model.maximum.converged[:, None] & np.isnan(tests["statistic"])
    idle = "there is no test of {}: constant, or collinear with the other terms"
    flag_terms(output, labels, is_missing & (tests["df"] <= 0), idle)
    failed = (
        "there is no Wald test of {}: a coefficient is infinite, or the clusters are too few"
        if model.robust
        else "there is no test of {}, since the smaller model does not converge"
    )
    flag_terms(output, labels, is_missing & (tests["df"] > 0), failed)
    if model.robust:
        is_thin = model.n_clusters[:, None] < CLUSTERS_PER_DF * tests["df"]
        optimistic = (
            f"the p-value of {{}} is too small: Wald's test needs about {CLUSTERS_PER_DF} clusters "
            "for each degree of freedom. For a few sites, use strata= in place of cluster="
        )
        flag_terms(output, labels, is_thin & ~np.isnan(tests["statistic"]), optimistic)


def flag_gaps(output: Output[Any], names: Array, model: Fitted[Any], gaps: Gaps) -> None:
    flag_terms(
        output,
        names,
        model.reported.infinite & gaps.infinite[:, None],
        "some results depend on the infinite coefficient of {}. A survival is then its limit, 0 or "
        "1, and has no interval; what has no finite limit is missing",
    )
    output.flag(
        gaps.out_of_range,
        "some new rows have a cumulative hazard too large for a float, so their survival is 0 and "
        "the rest is missing. Check that their covariates are in the units of the fit",
    )
    output.flag(
        gaps.no_variance,
        "some intervals are missing: there are too few clusters or events for a robust variance, "
        "or the risks are too far apart",
    )


def flag_buckley_james(output: Output[Any], names: Array, fit: Estimates) -> None:
    output.flag(
        fit.has_zero_time,
        "an event at time 0 has no logarithm, so there is no fit. Give such events a small "
        "positive time, or pass scale='time'",
    )
    output.flag(fit.has_few_events, "there are no more events than terms, so there is no fit")
    output.flag(fit.is_unsettled, "the fit neither converges nor settles into a cycle")
    aliased = "there is no estimate for {}: constant, or collinear with earlier terms"
    flag_terms(output, names, fit.aliased, aliased)
    unidentified = (
        "there is no fit, since the rows with events leave {} constant or collinear. A level "
        "may have no events"
    )
    flag_terms(output, names, fit.unidentified, unidentified)
    output.flag(fit.is_perfect, "the events are fitted exactly, so there are no standard errors")
