"""The subjects whose labels are shuffled, in an order that the data alone decide.

Fixed shuffles of that order make a p-value independent of the order of the rows, the unit of
time, the names of the arms and the other groups in the frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.comparison.risk_sets import FEW_SUBJECTS, FewSubjects, ManySubjects, StackedRiskSets
from survframe.comparison.weighting import Weighting, time_weights
from survframe.events import EventTable, Segments, tabulate_rows
from survframe.events.codes import compact, total
from survframe.events.sample import Endpoint
from survframe.events.sorting import opens_run


class Trial(NamedTuple):
    """Subjects, their outcomes, and the weightings of each outcome."""

    # The groups of their samples are the strata.
    endpoints: Sequence[Endpoint]
    weightings: Sequence[Sequence[Weighting]]
    # Each subject's group and stratum, and how many it stands for; each group's run of strata.
    group: Ints
    stratum: Ints
    weight: Array | None
    strata: Segments


class Labels(NamedTuple):
    """What is shuffled: a place among the arms per subject, or rows of covariates from 0 to 1."""

    values: Array
    # Each group's number of arms but one, or of covariates that are not 0 throughout.
    n_terms: Ints

    @property
    def are_arms(self) -> bool:
        return self.values.ndim == 1


class _Outcome(NamedTuple):
    """An endpoint's event times in each group, and each subject's part in them: see `risk_sets`."""

    table: EventTable
    weight: Floats
    first: Ints
    stop: Ints
    fails: Mask

    @classmethod
    def of(
        cls, trial: Trial, endpoint: Endpoint, weightings: Sequence[Weighting], kept: Mask
    ) -> "_Outcome":
        inside = np.flatnonzero(kept[endpoint.subject])
        sample, subject = endpoint.sample.take(inside), np.arange(len(kept))[endpoint.subject]
        subject = subject[inside]
        table, rows = tabulate_rows(sample)
        events = table.take(np.flatnonzero(table.n_event > 0))
        weight = np.array([time_weights(events, weighting) for weighting in weightings])
        seen, of_group = np.cumsum(table.n_event > 0), events.groups.merged(trial.strata)
        entered = events.groups.starts[sample.group] if rows.entry is None else seen[rows.entry]
        span: Array = np.array([entered, seen[rows.exit]])
        span -= of_group.starts[trial.group[subject]]
        first, stop = edges = np.zeros((2, len(kept)), dtype=np.int64)
        edges[:, subject] = span * (span[0] < span[1])
        fails = np.zeros(len(kept), dtype=bool)
        fails[subject] = sample.event
        return cls(replace(events, groups=of_group), weight, first, stop, fails)

    def history(self, subjects: Ints) -> Ints:
        """A number that two subjects of a group share if the test cannot tell them apart."""
        stop = self.stop[subjects]
        return 2 * (stop * (stop + 1) // 2 + self.first[subjects]) + self.fails[subjects]


@dataclass(frozen=True, eq=False)
class Roster:
    """A position for each subject, and for each repeat of a weighted one, sorted by stratum."""

    groups: Segments
    subject: Ints
    stratum: Ints
    labels: Labels
    outcomes: list[_Outcome]

    @classmethod
    def of(cls, trial: Trial, labels: Labels, kept: Mask) -> "Roster":
        """Of the `kept` subjects."""
        outcomes = [
            _Outcome.of(trial, endpoint, weightings, kept)
            for endpoint, weightings in zip(trial.endpoints, trial.weightings, strict=True)
        ]
        subject = np.flatnonzero(kept)
        if trial.weight is not None:
            subject = np.repeat(subject, trial.weight[subject])
        group, stratum, n_groups = trial.group[subject], trial.stratum[subject], len(trial.strata)
        histories = np.array([outcome.history(subject) for outcome in outcomes])
        # The order in which endpoints are listed must not matter either.
        marks = np.array([np.bincount(group, history, n_groups) for history in histories])
        histories = np.take_along_axis(histories, marks.argsort(0, kind="stable")[:, group], 0)
        order = np.lexsort([*histories, stratum])
        subject, group, stratum = subject[order], group[order], stratum[order]
        is_new = np.any([opens_run(key) for key in (stratum, *histories[:, order])], axis=0)
        groups, kind = Segments.of_sorted(group, n_groups), np.cumsum(is_new)
        values = labels.values[..., subject]
        if labels.are_arms:
            values = _largest_first(values, groups, kind)
        order = np.lexsort([*np.atleast_2d(values), kind])
        labels = labels._replace(values=values[..., order])
        return cls(groups, subject[order], stratum, labels, outcomes)

    def terms(self, groups: Ints) -> Floats:
        """Shaped (groups, terms, subjects). Arms but the largest become indicators."""
        values = self.labels.values[..., self.groups.padded(groups)]
        n_terms = self.labels.n_terms[groups[0]]
        if self.labels.are_arms:
            return np.asarray(values[:, None] == np.arange(1, n_terms + 1)[:, None], np.float64)
        values = values.swapaxes(0, 1)
        varying = np.argsort(~values.any(axis=2), axis=1, kind="stable")[:, :n_terms]
        return np.take_along_axis(values, varying[..., None], axis=1)

    def risk_sets(self, groups: Ints) -> list[StackedRiskSets]:
        """For each endpoint that has an event in one of these groups."""
        subjects = self.subject[self.groups.padded(groups)][:, None]
        kind = FewSubjects if subjects.shape[-1] <= FEW_SUBJECTS else ManySubjects
        found: list[StackedRiskSets] = []
        for table, weight, first, stop, fails in self.outcomes:
            sizes = table.groups.sizes[groups, None]
            if not sizes.any():
                continue
            steps = np.arange(sizes.max())
            rows = np.minimum(table.groups.starts[groups, None] + steps, len(table) - 1)
            spans = first[subjects], stop[subjects], fails[subjects]
            n_risk = table.n_risk[rows][:, None].astype(np.float64)
            n_event = (table.n_event[rows] * (steps < sizes))[:, None].astype(np.float64)
            found.append(kind(*spans, n_risk, n_event, weight[:, rows].swapaxes(0, 1)))
        return found


def _largest_first(place: Ints, groups: Segments, kind: Ints) -> Ints:
    """Each group's arms renumbered by size, and then by their subjects' `kind` of history."""
    width = int(place.max()) + 1
    arm, used = compact(groups.ids * width + place, len(groups) * width)
    rank = (kind - groups.expand(kind.take(groups.starts, mode="clip"))).astype(np.float64)
    order = np.lexsort([total(arm, len(used), rank**2), -total(arm, len(used)), used // width])
    renumbered = np.empty(len(used), dtype=np.int64)
    renumbered[order] = Segments.of_sorted(used // width, len(groups)).count_from(0)
    return renumbered[arm]
