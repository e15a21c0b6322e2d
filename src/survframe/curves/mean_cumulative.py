"""The mean cumulative function of recurrent events (Lawless and Nadeau, 1995)."""

from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.curves.clusters import ClusterKnots
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.curves.robust import Influence, sum_of_jumps
from survframe.events import EventTable, RowIndex, Sample, Segments
from survframe.events.codes import total
from survframe.events.grid import TimeGrid
from survframe.events.tabulate import locate
from survframe.events.ties import is_later


@dataclass(frozen=True, eq=False)
class Histories:
    """Subjects with many rows, each subject at risk once while any of its rows is.

    Without entries a subject is observed up to its last time. With them, a row whose entry equals
    its time adds no observation, and stands for a further event at that time.
    """

    sample: Sample
    rows: RowIndex
    subjects: ClusterKnots
    # Each row's subject, and whether that is under observation at the row's time.
    subject: Ints
    is_observed: Mask
    # An event takes nobody out of this table: all who leave observation count as censored.
    table: EventTable
    # The knots at which several rows of one subject are at risk.
    overlaps: Mask

    @classmethod
    def of(cls, sample: Sample, ids: Ints) -> "Histories":
        time, rows = locate(sample)
        stretches = ClusterKnots.of(rows, replace(sample, weight=None), ids)
        own, exits = stretches.knots.groups, stretches.knots.exit
        subject, is_at_risk = own.ids[exits], stretches.n_risk > 0
        once = is_at_risk.astype(np.int64)
        weight: Array = once
        n_risk = stretches.up_to_knots(once)
        if sample.weight is not None:
            of_subject = np.empty(len(own))
            of_subject[subject] = sample.weight
            weight = once * own.expand(of_subject)
            # Entries minus exits leave rounding dust, which must not hide a small weight.
            least = stretches.at_knots(weight)
            n_risk = np.maximum(stretches.up_to_knots(weight) * (n_risk > 0), least)
        first_places = stretches.place[own.starts[own.any(is_at_risk)]]
        count = total(rows.groups.ids[first_places], sample.n_groups)
        subjects = replace(stretches, count=count, n_risk=once, weight=weight.astype(np.float64))
        is_observed = is_at_risk[exits]
        n_event = rows.leaving(sample.events() * is_observed)
        drop = weight - own.following(weight, 0)
        n_censor = stretches.at_knots(np.maximum(drop, 0))
        n_enter = None if rows.entry is None else stretches.at_knots(np.maximum(-drop, 0))
        table = EventTable(rows.groups, time, n_risk, n_event, n_censor, n_enter)
        return cls(sample, rows, subjects, subject, is_observed, table, stretches.n_risk > 1)

    def has_other_weight(self) -> Mask:
        """The rows whose weight is not that of their subject."""
        held = self.subjects.weight[self.subjects.knots.exit]
        return np.asarray(self.is_observed & ~np.isclose(held, self.sample.weights(), 1e-12, 0))

    def is_followed_further(self) -> Mask:
        """The rows whose subject has a later time."""
        knots = self.subjects.knots
        return np.asarray(knots.exit < knots.groups.ends[self.subject] - 1)

    def ends_at_events(self) -> Mask:
        """Groups with events, in which no subject who has one is known to be observed after it."""
        sample, n_subjects = self.sample, len(self.subjects.knots.groups)
        ends_quietly = np.zeros(n_subjects, dtype=bool)
        ends_quietly[self.subject[~sample.event & ~self.is_followed_further()]] = True
        group = sample.group[sample.event]
        outlived = group[ends_quietly[self.subject[sample.event]]]
        has_events = total(group, sample.n_groups) > 0
        return np.asarray(has_events & (total(outlived, sample.n_groups) == 0))

    def has_blind_stretch(self) -> Mask:
        """Groups with a stretch in which nobody is observed, between others in which some are."""
        groups, is_seen = self.table.groups, self.table.n_risk > 0
        return np.asarray(groups.sum(is_seen & ~groups.previous(is_seen, False)) > 1)


def mean_cumulative(histories: Histories, cost: Floats | None) -> Estimate:
    """Σ (events or their cost) / subjects at risk, with the jackknife variance over subjects."""
    sample, rows, table = histories.sample, histories.rows, histories.table
    amount = np.where(sample.event & histories.is_observed, 1.0 if cost is None else cost, 0.0)
    jump = table.per_risk(rows.leaving(amount * sample.weights()))
    per_subject = table.per_risk(np.ones(len(table)))
    influence = Influence(amount * per_subject[rows.exit], jump * per_subject)
    return sum_of_jumps(rows, sample, jump, influence, histories.subjects)


def mean_table(
    table: EventTable, estimate: Estimate, times: Floats | None, interval: Interval
) -> tuple[Segments, Columns]:
    """The result's rows. Past the last time that anyone is observed, the mean is missing."""
    last = table.groups.max(np.where(table.n_risk > 0, table.time, -np.inf))
    if times is not None:
        grid = TimeGrid.over(table, times)
        table, estimate = grid.table(), Estimate(*(grid.carry(part, 0.0) for part in estimate))
    is_past = is_later(table.time, table.groups.expand(last))
    estimate = Estimate(*(np.where(is_past, np.nan, part) for part in estimate))
    counts = table.columns()
    leading = {name: counts.pop(name) for name in ("time", "n_risk", "n_event")}
    return table.groups, leading | {"mean": estimate.value} | interval.columns(estimate) | counts
