"""An arm against a reference arm, on the rows of those two alone."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.comparison.arms import Arms
from survframe.comparison.logrank import LogRank
from survframe.comparison.robust_logrank import RobustLogRank
from survframe.events import Sample, Segments
from survframe.events.batches import Batch
from survframe.events.codes import cross, total
from survframe.events.sorting import sort_into_runs
from survframe.options import check_size
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.model import Model
from survframe.regression.cox.risk import Ties

# The reference's rows are copied for each other arm.
MAX_PAIRED_ROWS = 200_000_000


class Pairing(NamedTuple):
    """A pair for each arm but the reference. An arm with no reference to meet is paired alone."""

    # The pairs of each group, and each pair's entry of `Arms`.
    groups: Segments
    arm: Ints
    # The rows of all pairs: their places in the sample, their pair, and which are the arm's.
    rows: Ints | slice
    pair: Ints
    in_arm: Mask

    @classmethod
    def of(cls, arms: Arms, reference: Ints) -> "Pairing":
        """`reference` is each group's entry, or -1."""
        groups, arm, partner, _ = arms.against(reference)
        if len(arm) == len(groups):
            is_arm = np.isin(np.arange(arms.groups.length), arm)
            pair = arms.groups.ids[arms.of_row]
            return cls(groups, arm, slice(None), pair, is_arm[arms.of_row])
        order, runs = sort_into_runs(arms.of_row, arms.groups.length)
        sides = np.column_stack([partner, arm])
        sizes = runs.sizes[sides]
        sizes[:, 0] *= (sides[:, 0] >= 0) & (sides[:, 0] != arm)
        remedy = "Compare fewer arms at a time."
        check_size("The rows of all pairs of arms", sizes.sum(), remedy, MAX_PAIRED_ROWS)
        taken = Segments.of_sizes(sizes.ravel())
        rows = order[taken.count_from(runs.starts[sides].ravel())]
        return cls(groups, arm, rows, taken.ids // 2, taken.ids % 2 == 1)


@dataclass(frozen=True, eq=False)
class Contrasts:
    """A sample in each of whose groups one arm meets a reference. Other arrays are by row."""

    sample: Sample
    in_arm: Mask
    # Codes from 0, which need not differ between groups.
    stratum: Ints | None
    cluster: Ints | None
    ties: Ties

    @classmethod
    def of(
        cls,
        sample: Sample,
        pairing: Pairing,
        stratum: Ints | None,
        cluster: Ints | None,
        ties: Ties,
    ) -> "Contrasts":
        whole = cls(sample, sample.event, stratum, cluster, ties)
        paired = whole.take(pairing.rows, pairing.pair, len(pairing.arm))
        return replace(paired, in_arm=pairing.in_arm)

    def __len__(self) -> int:
        return self.sample.n_groups

    @property
    def is_robust(self) -> bool:
        return self.cluster is not None or self.sample.squared_weight is not None

    def take(self, rows: Array | slice, group: Ints, n_groups: int) -> "Contrasts":
        """Some rows, in new groups."""
        stratum, cluster = (None if x is None else x[rows] for x in (self.stratum, self.cluster))
        sample = self.sample.take(rows).regroup(group, n_groups)
        return Contrasts(sample, self.in_arm[rows], stratum, cluster, self.ties)

    def batch(self, batch: Batch) -> "Contrasts":
        return self.take(batch.rows, batch.group, len(batch.groups))

    def within(self, level: Ints) -> "Contrasts":
        """With each stratum divided by `level`."""
        if self.stratum is not None:
            level = cross(self.stratum, _bound(self.stratum), level, _bound(level)).codes
        return replace(self, stratum=level)

    def totals(self, values: Mask) -> Array:
        """The weight of some rows, shaped (groups, 2): the reference's and then the arm's."""
        side = (2 * self.sample.group + self.in_arm)[values]
        weight = None if self.sample.weight is None else self.sample.weight[values]
        return total(side, 2 * len(self), weight).reshape(-1, 2)

    def cox(self, *further: Array) -> Model:
        """The model of the arm, and of any `further` terms."""
        sample, strata = self._layered()
        columns = [column.astype(np.float64) for column in (self.in_arm, *further)]
        likelihood = Likelihood.of(sample, strata, columns, self.ties)
        return Model.of(likelihood, self.is_robust, self.cluster)

    def logrank(self, model: Model) -> Floats:
        """The p-value. Over clusters, it is that of the robust score test in `model`."""
        if self.cluster is not None:
            return model.tests()["robust_score_p_value"]
        place, count = self.in_arm.astype(np.int64), len(self)
        sides = np.tile([0, 1], count)
        arms = Arms(Segments.regular(count, 2), sides, 2 * self.sample.group + place, place)
        sample, strata = self._layered()
        fit = (RobustLogRank if self.is_robust else LogRank).of(sample, arms, strata, "logrank")
        return fit.test(fit.scores(), None)["p_value"]

    def _layered(self) -> tuple[Sample, Segments]:
        """The sample with the strata as its groups, and the strata of each group."""
        if self.stratum is None:
            return self.sample, Segments.regular(len(self), 1)
        layers = cross(self.sample.group, len(self), self.stratum, _bound(self.stratum))
        sample = self.sample.regroup(layers.codes, len(layers.outer))
        return sample, Segments.of_sorted(layers.outer, len(self))


def _bound(codes: Ints) -> int:
    return int(codes.max(initial=0)) + 1
