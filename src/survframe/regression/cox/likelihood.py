"""The partial likelihood and its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.regression.cox.risk import RiskSets, Ties
from survframe.regression.likelihood import GroupLikelihood, Information
from survframe.regression.linear import (
    centred,
    combine,
    diagonal,
    farthest,
    for_each_term,
    weighted_gram,
    weighted_sum,
)

# Beyond this or its inverse, a risk set's total is too close to overflow to be trusted.
_LARGEST_RISK = 1e290
# A stratum's linear predictors are lowered until none exceeds this, so that no risk overflows.
_HIGHEST_PREDICTOR = 300.0


@dataclass(frozen=True, eq=False)
class Likelihood(GroupLikelihood):
    """A model's data, with the rows in the order of its risk sets.

    Attributes
    ----------
    sample
        All rows, with the strata as its groups.
    strata
        The strata of each group.
    x, centre
        The terms of the rows that are ever at risk, less their means (terms, strata).
    weight, events
        Those rows' weights, if any, and their weighted events.
    offset, offset_centre
        Any fixed part of their linear predictors, less its mean in each stratum; and those means.
    """

    sample: Sample
    strata: Segments
    ties: Ties
    sets: RiskSets
    x: Floats
    centre: Floats
    weight: Floats | None
    events: Floats
    offset: Floats | None = None
    offset_centre: Floats | None = None

    is_concave = True
    # `rescue` takes over the groups that overflow.
    most_overflows = 4

    @classmethod
    def of(
        cls,
        sample: Sample,
        strata: Segments,
        columns: Sequence[Array],
        ties: Ties,
        offset: Floats | None = None,
        sets: RiskSets | None = None,
    ) -> "Likelihood":
        sets = sets or RiskSets.of(sample, ties)
        weight, events = weights(sample, sets)
        x, centre = centred(columns, sets.order, sets.rows, weight)
        if offset is None:
            return cls(sample, strata, ties, sets, x, centre, weight, events)
        fixed, means = centred([offset], sets.order, sets.rows, weight)
        return cls(sample, strata, ties, sets, x, centre, weight, events, fixed[0], means[0])

    def select(self, groups: Mask, every: int = 1) -> "Likelihood":
        """The likelihood of some groups, renumbered, from one row in `every` of each."""
        rows = self.thinned_rows(groups, every)
        part = self.sample.take(self.order[rows]).renumbered(self.strata.expand(groups))
        chosen = Segments.of_sizes(self.strata.sizes[groups])
        offset = None if self.offset is None else self.offset[rows]
        return Likelihood.of(part, chosen, list(self.x.take(rows, axis=1)), self.ties, offset)

    def thinned_rows(self, groups: Mask, every: int) -> Ints:
        """One in `every` of the rows of some groups."""
        taken = Segments.of_sizes((self.rows.sizes[groups] + every - 1) // every)
        return taken.expand(self.rows.starts[groups]) + every * taken.count_from(0)

    def part(self, groups: slice) -> "Likelihood":
        """The likelihood of some consecutive groups, renumbered. It sorts nothing anew."""
        if groups == slice(0, len(self.strata)):
            return self
        (strata, layers), (_, rows) = self.strata.part(groups), self.rows.part(groups)
        sets = self.sets.part(layers)
        return Likelihood(
            self.sample.take(self.order[rows]).regroup(sets.rows.ids, strata.length),
            strata,
            self.ties,
            sets,
            np.ascontiguousarray(self.x[:, rows]),
            self.centre[:, layers],
            None if self.weight is None else self.weight[rows],
            self.events[rows],
            None if self.offset is None else self.offset[rows],
            None if self.offset_centre is None else self.offset_centre[layers],
        )

    def without(self, terms: Mask) -> "Likelihood":
        return replace(self, x=np.where(terms[:, None], 0.0, self.x))

    @property
    def order(self) -> Ints:
        return self.sets.order

    @cached_property
    def rows(self) -> Segments:
        """The rows of each group."""
        return self.sets.rows.merged(self.strata)

    @cached_property
    def steps(self) -> Segments:
        """The steps of each group."""
        return self.sets.steps.merged(self.strata)

    @cached_property
    def group(self) -> Ints:
        """The group of each row of the sample."""
        return self.strata.ids[self.sample.group]

    @cached_property
    def n_event(self) -> Floats:
        return self.rows.sum(self.events)

    @cached_property
    def reach(self) -> Floats:
        """How far each term lies from its centre at most, shaped (groups, terms)."""
        return farthest(self.rows, self.x)

    def predictor(self, coef: Floats) -> Floats:
        linear = combine(self.rows, coef, self.x)
        return linear if self.offset is None else np.add(linear, self.offset, out=linear)

    def at(self, coef: Floats) -> "Point":
        predictor = self.predictor(coef)
        shift = np.maximum(self.sets.rows.max(predictor, 0.0) - _HIGHEST_PREDICTOR, 0.0)
        if shift.any():
            predictor -= self.sets.rows.expand(shift)
        risk = np.exp(predictor)
        if self.weight is not None:
            risk *= self.weight
        sets = self.sets.suited_to(risk, self.steps)
        return Point(self, sets, shift, predictor, risk, sets.at_risk(risk))


def weights(sample: Sample, sets: RiskSets) -> tuple[Floats | None, Floats]:
    """The weights of the rows that are ever at risk, if any, and their weighted events."""
    weight = None if sample.weight is None else sample.weight[sets.order].astype(np.float64)
    return weight, np.where(sample.event[sets.order], 1.0 if weight is None else weight, 0.0)


@dataclass(frozen=True, eq=False)
class Point:
    """The model at some coefficients: each row's weighted risk, and each step's total of it."""

    likelihood: Likelihood
    sets: RiskSets
    # How far each stratum's linear predictors were lowered.
    shift: Floats
    predictor: Floats
    risk: Floats
    total_risk: Floats

    @cached_property
    def hazard(self) -> Floats:
        """Each step's addition to the cumulative hazard, for a linear predictor of 0."""
        return self.sets.n_event / self.total_risk

    @cached_property
    def log_hazard(self) -> Floats:
        return np.log(self.hazard)

    @cached_property
    def expected(self) -> Floats:
        """Each row's expected events, weighted."""
        exposure = self.sets.while_at_risk(self.hazard)
        return np.multiply(exposure, self.risk, out=exposure)

    @cached_property
    def means(self) -> Floats:
        """The mean of each term over each step's risk set, weighted by risk."""
        x = self.likelihood.x
        means = np.empty((len(x), len(self.total_risk)))

        def fill(term: int) -> None:
            np.divide(self.sets.at_risk(x[term] * self.risk), self.total_risk, out=means[term])

        for_each_term(fill, x)
        return means

    def log_likelihood(self) -> Floats:
        """NaN for a group whose risks leave the range of floats."""
        rows, steps = self.likelihood.rows, self.likelihood.steps
        log_total = np.log(self.total_risk)
        observed = rows.sum(self.likelihood.events * self.predictor)
        value = observed - steps.sum(self.sets.n_event * log_total)
        return np.where(steps.max(np.abs(log_total), 0.0) < np.log(_LARGEST_RISK), value, np.nan)

    def score(self, factor: Floats | None = None) -> Floats:
        """Σ x (observed − expected), with each step's part times `factor`."""
        data = self.likelihood
        observed = data.events if factor is None else data.events * factor[self.sets.last]
        return weighted_sum(data.rows, data.x, observed - self._expected_times(factor))

    def information(self, factor: Floats | None = None) -> Information:
        """The covariance of the terms in each risk set, summed over events times `factor`."""
        data = self.likelihood
        n_event = self.sets.n_event if factor is None else self.sets.n_event * factor
        squares = weighted_gram(data.rows, data.x, self._expected_times(factor))
        matrix = squares - weighted_gram(data.steps, self.means, n_event)
        return Information(matrix, diagonal(squares))

    def score_residuals(self, factor: Floats | None = None) -> Floats:
        """∫ factor (x − mean) dM for one subject of each row, with a weight of 1."""
        data, sets = self.likelihood, self.sets
        factor = np.ones(len(self.hazard)) if factor is None else factor
        at_event = (data.events > 0) * factor[sets.last]
        residuals = data.x * (at_event - self.exposure(factor))
        for residual, mean in zip(residuals, self.means, strict=True):
            residual += self.exposure(factor * mean) - at_event * sets.at_exit(mean)
        return residuals

    def exposure(self, factor: Floats) -> Floats:
        """The expected events of one subject of each row, with each step's part times `factor`."""
        return self._own_risk * self.sets.while_at_risk(self.hazard * factor)

    @cached_property
    def _own_risk(self) -> Floats:
        return self.risk if self.likelihood.weight is None else np.exp(self.predictor)

    def _expected_times(self, factor: Floats | None) -> Floats:
        if factor is None:
            return self.expected
        return self.risk * self.sets.while_at_risk(self.hazard * factor)
