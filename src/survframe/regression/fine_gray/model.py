"""Cox's partial likelihood on lingering risk sets, and its sandwich."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survframe.arrays import Array, Columns, Floats, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.events.codes import total
from survframe.progress import Progress
from survframe.regression.cox.likelihood import Likelihood, Point
from survframe.regression.cox.start import warm_start
from survframe.regression.cox.state import likelihood_state, restore_likelihood
from survframe.regression.fine_gray.risk import CompetingOutcomes, LingeringSets
from survframe.regression.fitted import Fitted
from survframe.regression.linear import diagonal, weighted_gram, weighted_sum
from survframe.regression.newton import TOLERANCE, Maximum, maximise
from survframe.regression.state import restore_sample

# An effect on censoring counts from this z, and this log hazard ratio per standard deviation.
_CLEAR, _LARGE = 3.5, 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Subdistribution(Likelihood):
    """The sample's events are those of the one cause, and `outcomes` is in the sample's order."""

    sets: LingeringSets
    outcomes: CompetingOutcomes

    most_overflows = 40

    @classmethod
    def among(
        cls,
        sample: Sample,
        outcomes: CompetingOutcomes,
        strata: Segments,
        columns: Sequence[Array],
        offset: Floats | None,
    ) -> "Subdistribution":
        sets = LingeringSets.among(sample, outcomes)
        cox = Likelihood.of(sample, strata, columns, "breslow", offset, sets)
        return cls(**vars(cox), outcomes=outcomes)

    def select(self, groups: Mask, every: int = 1) -> "Subdistribution":
        rows = self.thinned_rows(groups, every)
        part = self.sample.take(self.order[rows])
        # Thinning may leave a stratum without rows.
        used, stratum = np.unique(part.group, return_inverse=True)
        return self.among(
            part.regroup(stratum, len(used)),
            self.outcomes.take(self.order[rows]),
            Segments.of_sizes(self.strata.select(used).sizes[groups]),
            list(self.x.take(rows, axis=1)),
            None if self.offset is None else self.offset[rows],
        )

    def part(self, groups: slice) -> "Subdistribution":
        chosen = np.zeros(len(self.strata), dtype=bool)
        chosen[groups] = True
        return self.select(chosen)

    def at(self, coef: Floats) -> "SubdistributionPoint":
        return SubdistributionPoint(**vars(super().at(coef)))

    def state(self) -> dict[str, Any]:
        return likelihood_state(self) | self.outcomes._asdict()

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Subdistribution":
        outcomes = CompetingOutcomes(state["competes"], state["curve"])
        sets = LingeringSets.among(restore_sample(state["rows"]), outcomes)
        return cls(**vars(restore_likelihood(state, sets)), outcomes=outcomes)


@dataclass(frozen=True, eq=False)
class SubdistributionPoint(Point):
    sets: LingeringSets

    def score_residuals(self, factor: Floats | None = None) -> Floats:
        """Fine and Gray's η + ψ: a row's part in the score, directly and by way of G."""
        residuals, sets, x = super().score_residuals(factor), self.sets, self.likelihood.x
        hazard = self.hazard if factor is None else self.hazard * factor
        for curve in sets.curves:
            risk, jumps = self.risk[curve.lingering], hazard * curve.uncensored
            lingering = sets.lingering_before(curve, risk)
            to_come = sets.index.groups.reverse_cumsum(sets.at_times(jumps))
            for term, mean in enumerate(self.means):
                # What the rows that linger at each time take from the score from then on.
                taken = sets.lingering_before(curve, risk * x[term, curve.lingering]) * to_come
                taken -= lingering * sets.index.groups.reverse_cumsum(sets.at_times(jumps * mean))
                residuals[term] += sets.against_censoring(curve, taken)
        return residuals


@dataclass(frozen=True, eq=False)
class FineGray(Fitted[Subdistribution]):
    """Always robust, since the weighted likelihood is not a true one."""

    @staticmethod
    def solve(likelihood: Subdistribution) -> Maximum:
        with Progress("fine_gray") as progress:
            return maximise(likelihood, warm_start(likelihood, TOLERANCE, progress), progress)

    @cached_property
    def point(self) -> SubdistributionPoint:
        return self.likelihood.at(np.nan_to_num(self.maximum.coef))

    def bears_on_censoring(self) -> Mask:
        """The terms with a large effect on censoring, by a score test, where weights are in use."""
        data, index = self.likelihood, self.likelihood.sets.index
        observed, expected = np.zeros((2, data.rows.length))
        for curve in data.sets.curves:
            observed += curve.is_censored
            expected += curve.members * index.while_at_risk(index.groups.cumsum(curve.hazard))
        if data.weight is not None:
            observed, expected = observed * data.weight, expected * data.weight
        score = weighted_sum(data.rows, data.x, observed - expected)
        statistic = score**2 / diagonal(weighted_gram(data.rows, data.x, expected))
        least = np.maximum(_CLEAR**2 * self.weight_scale, _LARGE**2 * data.rows.sum(observed))
        has_weights = data.rows.any(data.outcomes.competes[data.order])
        return (statistic > least[:, None]) & has_weights[:, None] & self.maximum.is_estimated

    def counts(self) -> Columns:
        data = self.likelihood
        competing = data.sample.subjects() * data.outcomes.competes
        return super().counts() | {"n_competing": total(data.group, len(data.rows), competing)}
