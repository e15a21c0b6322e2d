"""Pinçon's (2004) test of several endpoints at once, and its power."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.chi_square import score_test
from survframe.comparison.arms import Arms, check_covariance_size
from survframe.comparison.margins import Margin
from survframe.comparison.pooled import pooled_covariance
from survframe.comparison.weighting import Weighting, weights_collapse
from survframe.errors import SurvError
from survframe.events.codes import grouped_gram, total
from survframe.events.sample import Endpoint
from survframe.options import check_size

Covariance = Literal["robust", "pooled", "groupwise"]

MAX_RESIDUALS = 200_000_000
# With covariates between 0 and 1, a variance below this share of Σ W² d is rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class JointScores:
    """Scores shaped (groups, endpoints, terms), with their covariance over both of the last."""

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
        size = self.score[0].size
        return score_test(self.score.reshape(-1, size), self.covariance.reshape(-1, size, size))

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


def arm_scores(
    endpoints: list[Endpoint],
    arms: Arms,
    group: Ints,
    weight: Array | None,
    weighting: Weighting,
    estimator: Covariance,
) -> JointScores:
    """A term for each arm but the first; one without information if there is no other."""
    later = np.arange(1, max(arms.width, 2))
    _check_residual_size(len(group), len(endpoints), len(later))
    z = (arms.place == later[:, None]).astype(np.float64)
    return _joint_scores(endpoints, z, group, weight, weighting, estimator)


def covariate_scores(
    endpoints: list[Endpoint],
    covariates: list[Array],
    group: Ints,
    weight: Array | None,
    weighting: Weighting,
    estimator: Covariance,
) -> JointScores:
    _check_residual_size(len(group), len(endpoints), len(covariates))
    z = np.array(covariates, dtype=np.float64)
    unit = np.empty((endpoints[0].sample.n_groups, len(z)))
    # Shifting and scaling change no test, and keep sums of squares from cancelling.
    for term, values in enumerate(z):
        low, high = np.full(len(unit), np.inf), np.full(len(unit), -np.inf)
        np.minimum.at(low, group, values)
        np.maximum.at(high, group, values)
        unit[:, term] = np.where(high > low, high - low, 1.0)
        values -= low[group]
        values /= unit[group, term]
    return replace(_joint_scores(endpoints, z, group, weight, weighting, estimator), unit=unit)


def _check_residual_size(n_subjects: int, n_endpoints: int, n_terms: int) -> None:
    size, remedy = n_subjects * n_endpoints * n_terms, "Use fewer arms, covariates or endpoints."
    check_size("Subjects × endpoints × terms", size, remedy, MAX_RESIDUALS)


def _joint_scores(
    endpoints: list[Endpoint],
    z: Floats,
    group: Ints,
    weight: Array | None,
    weighting: Weighting,
    estimator: Covariance,
) -> JointScores:
    """`z` holds each subject's covariates, from 0 to 1; indicators of arms for 'groupwise'."""
    n_groups = endpoints[0].sample.n_groups
    check_covariance_size(n_groups, len(endpoints) * len(z))
    if estimator == "pooled" and any(sample.entry is not None for sample, _ in endpoints):
        raise SurvError("covariance='pooled' does not support entry=.\nUse covariance='robust'.")
    margins = [Margin.of(endpoint, z, weighting) for endpoint in endpoints]
    if estimator == "pooled":
        counts = np.ones(len(group)) if weight is None else weight.astype(np.float64)
        covariance = pooled_covariance(margins, z, group, counts)
    else:
        residuals = np.zeros((len(margins), len(z), len(group)))
        for into, margin in zip(residuals, margins, strict=True):
            into[:, margin.endpoint.subject] = (
                margin.own_arm_residuals()
                if estimator == "groupwise"
                else margin.residuals(margin.table.hazard_jumps())
            )
        flat = residuals.reshape(-1, len(group))
        products = grouped_gram(flat if weight is None else flat * weight, flat, group, n_groups)
        covariance = products.reshape(n_groups, len(margins), len(z), len(margins), len(z))

    def per_endpoint(values: list[Array]) -> Array:
        return np.stack([m.table.groups.sum(v) for m, v in zip(margins, values, strict=True)], 1)

    scale = per_endpoint([margin.weight**2 * margin.table.n_event for margin in margins])
    informative = np.einsum("gatat->gat", covariance) > _NEGLIGIBLE * scale[..., None]
    covariance *= informative[..., None, None] & informative[:, None, None]
    n_event = per_endpoint([margin.table.n_event for margin in margins])
    return JointScores(
        np.stack([margin.score() for margin in margins], axis=1),
        covariance,
        total(group, n_groups, weight),
        n_event + per_endpoint([margin.table.n_censor for margin in margins]),
        n_event,
        np.ones((n_groups, len(z))),
        np.asarray(np.any([weights_collapse(m.table, weighting) for m in margins], axis=0)),
    )


def power(pilot: JointScores, sizes: Ints | None, alpha: float, bias_correct: bool) -> Columns:
    """Theorem 3.4, a row per (group, size): the noncentrality grows in step with the size."""
    from scipy.special import chdtri, chndtr

    test = pilot.test()
    statistic, df = test["statistic"][:, None], np.maximum(test["df"], 1)[:, None]
    if bias_correct:
        # A noncentral chi-square exceeds its noncentrality by its degrees of freedom, on average.
        statistic = np.maximum(statistic - df, 0)
    n = pilot.n[:, None] if sizes is None else np.tile(sizes, (len(pilot.n), 1))
    noncentrality = statistic * (n / pilot.n[:, None])
    # Far beyond the critical value the power is 1, and the series would not converge.
    missed = chndtr(chdtri(df, alpha), df, np.minimum(noncentrality, 1e6))
    return {"n": n.ravel(), "noncentrality": noncentrality.ravel(), "power": 1 - missed.ravel()}
