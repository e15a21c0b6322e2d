"""A fitted model: its coefficients, their variance and the tests of them all."""

from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.chi_square import chi_square_columns
from survframe.events import Segments
from survframe.events.codes import cross, total
from survframe.progress import Progress
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.likelihood import Derivatives, GroupLikelihood
from survframe.regression.linear import (
    RANK_TOLERANCE,
    diagonal,
    invert,
    matvec,
    turned,
    weighted_gram,
)
from survframe.regression.newton import UNMOVED, Maximum, maximise
from survframe.regression.state import maximum_state

LikelihoodT = TypeVar("LikelihoodT", bound=GroupLikelihood)


class Clusters(NamedTuple):
    """The clusters of each group; and each row at risk's cluster, and its weight there."""

    groups: Segments
    codes: Ints
    weight: Floats

    def totals(self, values: Floats) -> Floats:
        return np.array([total(self.codes, self.groups.length, v * self.weight) for v in values])


@dataclass(frozen=True, eq=False)
class Fitted(Generic[LikelihoodT]):
    """`cluster` has a code for each row of the sample; without it each subject is a cluster."""

    likelihood: LikelihoodT
    maximum: Maximum
    robust: bool
    cluster: Ints | None

    @classmethod
    def of(cls, likelihood: LikelihoodT, robust: bool = False, cluster: Ints | None = None) -> Self:
        return cls(likelihood, cls.solve(likelihood), robust, cluster)

    @staticmethod
    def solve(likelihood: LikelihoodT) -> Maximum:
        """The whole numeric fit. Slices of the groups can be solved apart, and then joined."""
        with Progress("fit") as progress:
            return maximise(likelihood, likelihood.start(), progress)

    def state(self) -> dict[str, Any]:
        """All but the likelihood."""
        maximum = maximum_state(self.maximum)
        return {"cluster": self.cluster, "robust": self.robust, "maximum": maximum}

    @classmethod
    def restore(cls, likelihood: LikelihoodT, state: dict[str, Any]) -> Self:
        return cls(likelihood, Maximum(**state["maximum"]), state["robust"], state["cluster"])

    @cached_property
    def point(self) -> Derivatives:
        """The model at its maximum. Mask the groups that have none: they are taken at 0."""
        return self.likelihood.at(np.nan_to_num(self.maximum.coef))

    @cached_property
    def variance(self) -> Floats:
        return self.sandwich if self.robust else self.maximum.variance

    @cached_property
    def sandwich(self) -> Floats:
        """The robust variance of Lin and Wei (1989)."""
        bread = self.maximum.variance
        return bread @ self.spread(self.point.score_residuals()) @ bread

    @cached_property
    def has_variance(self) -> Mask:
        """The estimated terms, less those whose influences cancel, as in a single cluster."""
        floor = RANK_TOLERANCE * self.weight_scale[:, None] * diagonal(self.reported.variance)
        return self.reported.is_estimated & (finite_or_missing(self._reported_variance) > floor)

    def trusted_variance(self, robust: bool) -> Floats:
        """The variance, or the sandwich if `robust`; missing in groups where a term lacks one."""
        lacks = np.asarray((self.reported.is_estimated & ~self.has_variance).any(axis=1))
        return np.where(lacks[:, None, None], np.nan, self.sandwich if robust else self.variance)

    @property
    def has_sampling_weights(self) -> bool:
        return self.likelihood.sample.squared_weight is not None

    @cached_property
    def squared_weight(self) -> Floats:
        """Σ w² over the subjects that each row at risk stands for."""
        data = self.likelihood
        if (squares := data.sample.squared_weights()) is None:
            return np.ones(data.rows.length)
        return squares[data.order].astype(np.float64, copy=False)

    @cached_property
    def weight_scale(self) -> Floats:
        """Σ w² / Σ w: the factor by which sampling weights alone put variances out."""
        data = self.likelihood
        if data.weight is None:
            return np.ones(len(data.rows))
        return data.rows.sum(self.squared_weight) / data.rows.sum(data.weight)

    @cached_property
    def clusters(self) -> Clusters:
        data = self.likelihood
        if self.cluster is None:
            return Clusters(data.rows, np.arange(data.rows.length), np.sqrt(self.squared_weight))
        codes = self.cluster[data.order]
        pairs = cross(data.rows.ids, len(data.rows), codes, int(codes.max(initial=0)) + 1)
        weight = np.ones(data.rows.length) if data.weight is None else data.weight
        return Clusters(Segments.of_sorted(pairs.outer, len(data.rows)), pairs.codes, weight)

    @cached_property
    def n_clusters(self) -> Ints:
        """How many independent units each group has among those at risk."""
        data = self.likelihood
        if self.cluster is None:
            return data.rows.sum(data.sample.subjects()[data.order])
        return self.clusters.groups.sizes

    def spread(self, influence: Floats) -> Floats:
        """Σ u uᵀ over clusters, where u adds up the weighted `influence` of a cluster's rows."""
        if self.cluster is None:
            return weighted_gram(self.likelihood.rows, influence, self.squared_weight)
        groups = self.clusters.groups
        return weighted_gram(groups, self.clusters.totals(influence), np.ones(groups.length))

    @cached_property
    def reported(self) -> Maximum:
        """The maximum in the parameters that the user sees, whose terms are not centred."""
        best, turn = self.maximum, self.likelihood.uncentring
        if turn is None:
            return best
        flat = turn @ best.flat
        # The reach costs a pass over the rows, and matters only along a flat direction.
        extent = np.abs(flat) * self.likelihood.reach[:, :, None] if flat.any() else flat
        moves = (extent > UNMOVED * extent.max(axis=1, keepdims=True)).any(axis=2)
        is_turned = (turn != np.eye(turn.shape[1])).any(axis=2) & best.converged[:, None]
        return replace(
            best,
            coef=matvec(turn, best.coef),
            variance=turned(turn, best.variance),
            infinite=np.where(is_turned, moves, best.infinite),
            flat=flat,
        )

    @cached_property
    def estimates(self) -> tuple[Floats, Floats]:
        """The coefficients and their standard errors, shaped (groups, parameters)."""
        coef = np.where(self.reported.is_estimated, self.reported.coef, np.nan)
        return coef, np.sqrt(np.where(self.has_variance, self._reported_variance, np.nan))

    @cached_property
    def is_term(self) -> Mask:
        """Which parameters are the design's terms."""
        is_term = np.zeros(self.maximum.coef.shape[1], dtype=bool)
        is_term[self.likelihood.terms] = True
        return is_term

    @cached_property
    def null_coef(self) -> Floats:
        """The best coefficients when every term's is 0."""
        if self.is_term.all():
            return np.zeros(self.maximum.coef.shape)
        return self.solve(self.likelihood.without(self.is_term[self.is_term])).coef

    @property
    def _reported_variance(self) -> Floats:
        return diagonal(turned(self.likelihood.uncentring, self.variance))

    def concordance_columns(self, value: Floats, influence: Floats) -> Columns:
        """From each group's concordance, and the `influence` on it of each row that counts."""
        std_error = np.sqrt(self.spread(influence[None])[:, 0, 0])
        columns = {"concordance": value, "concordance_std_error": std_error}
        return {name: np.where(self.maximum.converged, v, np.nan) for name, v in columns.items()}

    def counts(self) -> Columns:
        """Subjects and events, whatever their sampling weights."""
        data = self.likelihood
        count, n_groups = data.sample.subjects(), len(data.rows)
        return {
            "n": total(data.group, n_groups, count),
            "n_event": total(data.group, n_groups, count * data.sample.event),
        }

    def tests(self) -> Columns:
        """The likelihood-ratio, Wald and score tests that every term's coefficient is 0."""
        best, has_events = self.maximum, self.likelihood.n_event > 0
        tested = self.is_term & ~best.aliased & has_events[:, None]
        df = tested.sum(axis=1)
        null = self.likelihood.at(self.null_coef)
        score, (information, size) = null.score(), null.information()
        efficient = None
        if not self.is_term.all():
            # Estimating the other parameters uses up part of the information about the terms.
            others = invert(information, size, ~self.is_term & ~best.aliased).matrix
            efficient = np.eye(len(self.is_term)) - information @ others
            score, information = matvec(efficient, score), turned(efficient, information)
        in_wald = self.is_term & self.has_variance
        statistics = {
            "lr": 2 * np.maximum(best.log_likelihood - null.log_likelihood(), 0.0),
            "wald": quadratic_form(best.coef, self.variance, diagonal(self.variance), in_wald, df),
            "score": quadratic_form(score, information, size, tested, df),
        }
        if self.robust:
            spread = turned(efficient, self.spread(null.score_residuals()))
            size = size * self.weight_scale[:, None]
            statistics["robust_score"] = quadratic_form(score, spread, size, tested, df)
        if self.has_sampling_weights:
            # These two grow with the weights' scale, which is arbitrary.
            statistics["lr"] = statistics["score"] = np.full(len(df), np.nan)
        columns: Columns = {"log_likelihood": best.log_likelihood, "df": df}
        for name, statistic in statistics.items():
            test = chi_square_columns(statistic, df)
            columns |= {f"{name}_{part}": test[part] for part in ("statistic", "p_value")}
        return columns


def quadratic_form(
    vector: Floats, covariance: Floats, size: Floats, terms: Mask, df: Ints
) -> Floats:
    """v' C⁻¹ v on `terms`; missing unless that has all `df` degrees of freedom."""
    inverse = invert(covariance, size, terms)
    return np.where(inverse.kept.sum(axis=1) == df, inverse.quadratic(vector), np.nan)
