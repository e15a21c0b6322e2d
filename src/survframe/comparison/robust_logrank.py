"""The log-rank family under sampling weights, with a covariance from each subject's residual."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.comparison.arms import Arms, check_covariance_size
from survframe.comparison.logrank import LogRank, Scores
from survframe.comparison.weighting import Weighting, time_weights, weights_collapse
from survframe.events import EventTable, RowIndex, Sample, Segments
from survframe.events.codes import grouped_gram, total
from survframe.events.split import SplitTable
from survframe.events.tabulate import locate_in_turn
from survframe.options import check_size

# Residuals understate the variance if an arm expects fewer events than this, or if the typical
# risk set is smaller. Both are counted in subjects of equal weight.
_FEW_EVENTS, _SMALL_RISK_SET = 30, 10


class _Subjects(NamedTuple):
    """Rows, with their places in the table."""

    rows: RowIndex
    event: Mask
    weight: Floats
    squared_weight: Floats
    place: Ints
    group: Ints

    def among(self, places: list[int]) -> "_Subjects":
        """Those of some arms, in increasing order, which are numbered anew."""
        kept, rows = np.flatnonzero(np.isin(self.place, places)), self.rows
        entry = None if rows.entry is None else rows.entry[kept]
        return _Subjects(
            RowIndex(rows.groups, rows.exit[kept], entry),
            self.event[kept],
            self.weight[kept],
            self.squared_weight[kept],
            np.searchsorted(places, self.place[kept]),
            self.group[kept],
        )

    def tabulate(self, time: Floats, width: int) -> SplitTable:
        """Each arm's weights. Counts of rows clear the dust that entries minus exits leave."""
        rows, counts = self.rows, []
        for place in range(width):
            is_in_arm = self.place == place
            weight = self.weight * is_in_arm
            n_event = rows.leaving(weight * self.event)
            some_survive = rows.at_risk(is_in_arm) > rows.leaving(is_in_arm & self.event)
            survivors = np.maximum(rows.at_risk(weight) - n_event, 0) * some_survive
            counts.append((n_event + survivors, n_event, rows.groups.sum(rows.leaving(weight))))
        n_risk, n_event, n = map(np.array, zip(*counts, strict=True))
        # No test reads the censorings. A column of entries allows rows with nobody at risk.
        none = np.zeros(len(time))
        pooled = EventTable(rows.groups, time, n_risk.sum(axis=0), n_event.sum(axis=0), none, none)
        return SplitTable(pooled, n_risk, n_event, n)


@dataclass(frozen=True, eq=False)
class RobustLogRank(LogRank):
    """Here `split` has every time, since subjects enter and leave between the events."""

    subjects: _Subjects

    @classmethod
    def of(
        cls, sample: Sample, arms: Arms, strata: Segments, weighting: Weighting
    ) -> "RobustLogRank":
        assert sample.squared_weight is not None
        check_covariance_size(len(strata), arms.width)
        remedy = "Merge arms, or compare fewer at a time."
        check_size("With sampling_weights, arms × rows", arms.width * len(sample), remedy)
        order, time, rows = locate_in_turn(sample)
        subjects = _Subjects(
            rows,
            sample.event[order],
            sample.weights()[order],
            sample.squared_weight[order],
            arms.place[order],
            strata.ids[sample.group[order]],
        )
        split = subjects.tabulate(time, arms.width)
        return cls(arms, split, strata, weighting, strata.sum(split.n).T, subjects)

    def weights_collapse(self) -> Mask:
        return self.strata.any(weights_collapse(self.split.at_events().pooled, self.weighting))

    @property
    def pair_work(self) -> int:
        return len(self.subjects.event) + len(self.split.pooled)

    def scores(self, places: list[int] | None = None) -> Scores:
        """A subject's residual for an arm is ∫ W (in that arm − its share) (dN − Y dΛ)."""
        subjects, split = self._among(places)
        rows, table, groups = subjects.rows, split.pooled, split.pooled.groups
        weight, share = self._time_weights(subjects, table), table.per_risk(split.n_risk)
        # Where everyone at risk fails nothing is learnt, and rounding must not say otherwise.
        weight = weight * (table.n_event < table.n_risk)
        residual = rows.while_at_risk(groups.cumsum(weight * share * table.hazard_jumps()))
        residual -= (weight * share)[:, rows.exit] * subjects.event
        # Residuals add up to 0. Taking its own from that makes it exactly 0 for an arm on its own.
        own = subjects.place, np.arange(len(subjects.place))
        residual[own] = 0
        residual[own] = -residual.sum(axis=0)
        covariance = grouped_gram(
            residual * subjects.squared_weight, residual, subjects.group, len(self.strata)
        )
        expected = share * table.n_event
        score = groups.sum(weight * (split.n_event - expected))
        return Scores(self.strata.sum(score).T, covariance, self.strata.sum(groups.sum(expected)).T)

    def is_too_small(self) -> Mask:
        """Groups in which the residuals are likely to understate the variance."""
        subjects, table = self.subjects, self.split.pooled
        rows, shape = subjects.rows, self.arms.present.shape
        expected = rows.while_at_risk(table.groups.cumsum(table.hazard_jumps()))
        arm = subjects.group * shape[1] + subjects.place
        mean, variance = (
            total(arm, shape[0] * shape[1], weight * expected).reshape(shape)
            for weight in (subjects.weight, subjects.squared_weight)
        )
        information = table.n_event * (1 - (table.per_risk(self.split.n_risk) ** 2).sum(axis=0))
        leverage = table.per_risk(table.per_risk(rows.at_risk(subjects.squared_weight)))
        groups = table.groups.merged(self.strata)
        is_thin = _SMALL_RISK_SET * groups.sum(information * leverage) > groups.sum(information)
        return np.asarray(is_thin | (mean**2 < _FEW_EVENTS * variance).any(axis=1))

    def _among(self, places: list[int] | None) -> tuple[_Subjects, SplitTable]:
        if places is None:
            return self.subjects, self.split
        n_risk, n_event = self.split.n_risk[places], self.split.n_event[places]
        pooled = replace(self.split.pooled, n_risk=n_risk.sum(axis=0), n_event=n_event.sum(axis=0))
        return self.subjects.among(places), SplitTable(
            pooled, n_risk, n_event, self.split.n[places]
        )

    def _time_weights(self, subjects: _Subjects, table: EventTable) -> Floats:
        """From counts of subjects of equal weight, or Peto's Y + 1 would depend on the scale."""
        weights, squares = (
            total(subjects.group, len(self.strata), values)
            for values in (subjects.weight, subjects.squared_weight)
        )
        scale = table.groups.merged(self.strata).expand(np.where(squares > 0, weights / squares, 1))
        counted = replace(table, n_risk=table.n_risk * scale, n_event=table.n_event * scale)
        return time_weights(counted, self.weighting)
