"""Pinçon's (2004) test of several endpoints at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeVar

import numpy as np

from survframe.arrays import Array, Columns, Floats, Mask
from survframe.chi_square import matrix_power, score_test
from survframe.comparison import studentised
from survframe.comparison.arms import Arms, check_covariance_size
from survframe.comparison.margins import Margin
from survframe.comparison.p_methods import (
    PValues,
    Routes,
    effective_events,
    fewest_expected,
    smallest_share,
)
from survframe.comparison.permutation import Statistic
from survframe.comparison.pooled import pooled_covariance
from survframe.comparison.roster import Labels, Trial
from survframe.comparison.weighting import tie_factor, weights_collapse
from survframe.errors import SurvError
from survframe.events.batches import ROWS
from survframe.events.codes import grouped_gram, total
from survframe.options import check_size
from survframe.threads import run_parts

Covariance = Literal["robust", "pooled", "groupwise"]
Result = TypeVar("Result")

MAX_RESIDUALS = 200_000_000
# With covariates between 0 and 1, a variance below this share of Σ W² d is rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class JointScores:
    """Scores shaped (groups, endpoints, terms), with their covariance over both of the last."""

    trial: Trial
    labels: Labels
    margins: list[Margin]
    score: Floats
    covariance: Floats
    # Subjects in each group; subjects and events shaped (groups, endpoints).
    n: Array
    n_with: Array
    n_event: Array
    # What each group's terms were divided by.
    unit: Floats
    weights_collapse: Mask

    def test(self) -> Columns:
        return _joint_test(self.score, self.covariance)

    def with_p_values(
        self, test: Columns, method: PValues, rescaled: bool
    ) -> tuple[Columns, Routes]:
        """The robust `test` with its p-values found by `method`: see `studentised.joint`."""
        n_scores = len(self.margins) * self.labels.n_terms
        routes = method.routes(self._fewest_expected(), self.n, n_scores, test["df"] > 0)
        p_value = test["p_value"]
        if rescaled and (between := ~routes.is_large & ~routes.is_permuted).any():
            rescaled_p = rescaled_test(self.score, self._hypergeometric(), self.covariance)
            p_value = np.where(between, rescaled_p["p_value"], p_value)
        statistic: Statistic = partial(studentised.joint, rescaled=rescaled)
        if rescaled and len(self.margins) == 1:
            statistic = studentised.logrank
        p_value = method.permute(p_value, routes, self.trial, self.labels, statistic)
        return test | {"p_value": p_value}, routes

    def detail(self, names: list[str]) -> Columns:
        """Arrays shaped like `score`."""
        # Each term with itself, across endpoints: (groups, endpoints, terms, endpoints).
        across = np.einsum("gatbt->gatb", self.covariance)
        variance = np.einsum("gata->gat", across)
        error = np.sqrt(np.where(variance > 0, variance, np.nan))
        correlation = across / error[..., None] / error.transpose(0, 2, 1)[:, None]
        return {
            "n_total": np.broadcast_to(self.n_with[..., None], error.shape),
            "n_event_total": np.broadcast_to(self.n_event[..., None], error.shape),
            "score": self.score * self.unit[:, None, :],
            "std_error": error * self.unit[:, None, :],
            "z": self.score / error,
        } | {f"correlation_{name}": correlation[..., k] for k, name in enumerate(names)}

    def _fewest_expected(self) -> Floats:
        """Over all arms and endpoints."""
        trial = self.trial
        events = [(m.table.groups.merged(trial.strata), m.weight, m.mass) for m in self.margins]
        if self.labels.are_arms:
            pairs = zip(events, self.margins, strict=True)
            return np.asarray(np.min([fewest_expected(*e, m.mean) for e, m in pairs], axis=0))
        share = smallest_share(self.labels.values, trial.group, len(self.n), trial.weight)
        return np.asarray(share * np.fmin.reduce([effective_events(*e) for e in events]))

    def _hypergeometric(self) -> Floats:
        """Each endpoint's log-rank covariance, shaped (groups, endpoints, terms, terms)."""
        blocks = [
            m.spread_at_risk(tie_factor(m.table.n_risk, m.table.n_event)) for m in self.margins
        ]
        return self.trial.strata.sum_first_axis(np.stack(blocks, axis=1))


def rescaled_test(score: Floats, within: Floats, covariance: Floats) -> Columns:
    """The test with covariances `within` endpoints, and only the correlation between them."""
    root, whitening = matrix_power(within, 0.5), matrix_power(within, -0.5)
    relative = whitening @ np.einsum("gatau->gatu", covariance) @ whitening
    # Of the maps that take one covariance to the other, this one ignores the choice of contrasts.
    stretch = root @ matrix_power(relative, 0.5) @ whitening
    return _joint_test((stretch @ score[..., None])[..., 0], covariance)


def _joint_test(score: Floats, covariance: Floats) -> Columns:
    size = score[0].size
    return score_test(score.reshape(-1, size), covariance.reshape(-1, size, size))


def arm_scores(trial: Trial, arms: Arms, estimator: Covariance) -> JointScores:
    """A term for each arm but the first; one without information if there is no other."""
    later = np.arange(1, max(arms.width, 2))
    _check_residual_size(trial, len(later))
    z = (arms.place == later[:, None]).astype(np.float64)
    return _joint_scores(trial, Labels(arms.place, arms.groups.sizes - 1), z, estimator)


def covariate_scores(trial: Trial, covariates: list[Array], estimator: Covariance) -> JointScores:
    _check_residual_size(trial, len(covariates))
    z, group = np.array(covariates, dtype=np.float64), trial.group
    unit, n_terms = np.empty((len(trial.strata), len(z))), np.zeros(len(trial.strata), np.int64)
    # Shifting and scaling change no test, and keep sums of squares from cancelling.
    for term, values in enumerate(z):
        low, high = np.full(len(unit), np.inf), np.full(len(unit), -np.inf)
        np.minimum.at(low, group, values)
        np.maximum.at(high, group, values)
        unit[:, term] = np.where(high > low, high - low, 1.0)
        n_terms += high > low
        values -= low[group]
        values /= unit[group, term]
    return replace(_joint_scores(trial, Labels(z, n_terms), z, estimator), unit=unit)


def _check_residual_size(trial: Trial, n_terms: int) -> None:
    size = len(trial.group) * len(trial.endpoints) * n_terms
    remedy = "Use fewer arms, covariates or endpoints."
    check_size("Subjects × endpoints × terms", size, remedy, MAX_RESIDUALS)


def _joint_scores(trial: Trial, labels: Labels, z: Floats, estimator: Covariance) -> JointScores:
    """`z` holds each subject's covariates, from 0 to 1; indicators of arms for 'groupwise'."""
    endpoints, group, weight = trial.endpoints, trial.group, trial.weight
    n_groups = len(trial.strata)
    check_covariance_size(trial.strata.length, len(endpoints) * len(z))
    if estimator == "pooled" and any(sample.entry is not None for sample, _ in endpoints):
        raise SurvError("covariance='pooled' does not support entry=.\nUse covariance='robust'.")
    weightings = [weighting for (weighting,) in trial.weightings]

    def for_each_endpoint(work: Callable[[int], Result]) -> list[Result]:
        sizes = [len(sample) for sample, _ in endpoints]
        return run_parts("Scoring endpoints", work, range(len(sizes)), sizes, len(group) > 2 * ROWS)

    margins = for_each_endpoint(lambda k: Margin.of(endpoints[k], z, weightings[k]))
    if estimator == "pooled":
        counts = np.ones(len(group)) if weight is None else weight.astype(np.float64)
        covariance = trial.strata.sum_first_axis(
            pooled_covariance(margins, z, trial.stratum, counts)
        )
    else:
        residuals = np.zeros((len(margins), len(z), len(group)))
        for_each_endpoint(
            lambda k: margins[k].write_residuals(residuals[k], estimator == "groupwise")
        )
        flat = residuals.reshape(-1, len(group))
        products = grouped_gram(flat if weight is None else flat * weight, flat, group, n_groups)
        covariance = products.reshape(n_groups, len(margins), len(z), len(margins), len(z))

    def per_endpoint(values: list[Array]) -> Array:
        totals = [m.table.groups.sum(v) for m, v in zip(margins, values, strict=True)]
        return trial.strata.sum_first_axis(np.stack(totals, axis=1))

    scale = per_endpoint([margin.mass for margin in margins])
    informative = np.einsum("gatat->gat", covariance) > _NEGLIGIBLE * scale[..., None]
    covariance *= informative[..., None, None] & informative[:, None, None]
    n_event = per_endpoint([margin.table.n_event for margin in margins])
    collapses = [weights_collapse(m.table, w) for m, w in zip(margins, weightings, strict=True)]
    return JointScores(
        trial,
        labels,
        margins,
        trial.strata.sum_first_axis(np.stack([margin.score() for margin in margins], axis=1)),
        covariance,
        total(group, n_groups, weight),
        n_event + per_endpoint([margin.table.n_censor for margin in margins]),
        n_event,
        np.ones((n_groups, len(z))),
        trial.strata.any(np.logical_or.reduce(collapses)),
    )
