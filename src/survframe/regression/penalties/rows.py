"""The rows of a penalised model, from which its likelihood and those of its folds are made."""

from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.events.batches import Batch
from survframe.events.codes import total
from survframe.events.sorting import sort_into_runs
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.risk import Ties
from survframe.regression.linear import RANK_TOLERANCE, weighted_sum


@dataclass(frozen=True, eq=False)
class PenalisedRows:
    """`sample` has the strata as its groups, and `x` is shaped (terms, rows)."""

    sample: Sample
    strata: Segments
    x: Floats
    ties: Ties
    offset: Floats | None
    cluster: Ints | None

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood.of(self.sample, self.strata, list(self.x), self.ties, self.offset)

    @cached_property
    def group(self) -> Ints:
        return self.strata.ids[self.sample.group]

    @cached_property
    def size(self) -> Floats:
        """Each group's total weight."""
        return total(self.group, len(self.strata), self.sample.weight).astype(np.float64)

    def of_batch(self, batch: Batch) -> "PenalisedRows":
        return self._taken(batch.rows, *batch.in_strata(self.sample, self.strata))

    def copies(self, counts: Ints) -> "PenalisedRows":
        """All the groups once for each row of `counts`, which says how many subjects to keep."""
        copy, rows = np.nonzero(counts)
        strata = Segments.of_sizes(np.tile(self.strata.sizes, len(counts)))
        sample, kept = self.sample.take(rows), counts[copy, rows]
        sample = sample.regroup(sample.group + copy * self.strata.length, strata.length)
        if sample.squared_weight is not None:
            share = kept / sample.subjects()
            sample = replace(
                sample,
                weight=sample.weights() * share,
                squared_weight=sample.squared_weight * share,
            )
        elif sample.weight is not None:
            sample = replace(sample, weight=kept)
        return self._taken(rows, sample, strata)

    def standardised(self) -> tuple["PenalisedRows", Floats]:
        """The terms over their standard deviations, and the factors (groups, terms) that did it.

        The factor is 0 for a term that is constant among those at risk.
        """
        data, count = self.likelihood, len(self.strata)
        weight = 1.0 if self.sample.weight is None else self.sample.weight
        x, variance = np.empty(self.x.shape), np.empty((count, len(self.x)))
        for term, centred, squares in zip(self.x, x, variance.T, strict=True):
            centred[:] = term - (total(self.group, count, term * weight) / self.size)[self.group]
            squares[:] = total(self.group, count, centred**2 * weight) / self.size
        factor = np.where(_varies(data) & (variance > 0), 1 / np.sqrt(variance), 0.0)
        return replace(self, x=x * factor.T[:, self.group]), factor

    def spanned(self) -> tuple["PenalisedRows", Floats]:
        """As few terms as a group has rows at most, and their directions (groups, terms, fewer).

        A ridge's coefficients lie in the span of the rows, and no rotation changes its penalty
        (Hastie and Tibshirani, 2004).
        """
        order, groups = sort_into_runs(self.group, len(self.strata))
        place = np.empty(len(order), dtype=np.int64)
        place[order] = groups.count_from(0)
        padded = np.zeros((len(groups), len(self.x), groups.sizes.max()))
        padded[self.group, :, place] = self.x.T
        directions, x = np.linalg.qr(padded)
        return replace(self, x=np.ascontiguousarray(x[self.group, :, place].T)), directions

    def _taken(self, rows: Ints | slice, sample: Sample, strata: Segments) -> "PenalisedRows":
        offset = None if self.offset is None else self.offset[rows]
        cluster = None if self.cluster is None else self.cluster[rows]
        return PenalisedRows(sample, strata, self.x[:, rows], self.ties, offset, cluster)


def _varies(data: Likelihood) -> Mask:
    """The terms that have some information by themselves. The whole matrix would be too large."""
    point = data.at(np.zeros(data.reach.shape))
    squares = weighted_sum(data.rows, data.x**2, point.expected)
    between = weighted_sum(data.steps, point.means**2, data.sets.n_event)
    return np.asarray(squares - between > RANK_TOLERANCE * squares)
