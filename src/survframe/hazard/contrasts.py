"""Each arm beside its reference arm, at the times when either has an event."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.comparison.arms import Arms, Pairs
from survframe.events import EventTable, Segments
from survframe.hazard.bounds import Bounds, observed, with_defaults
from survframe.hazard.follow_up import FEWEST_EVENTS, FEWEST_TIMES
from survframe.hazard.smoothing import most_at_risk_around


@dataclass(frozen=True, eq=False)
class Duels:
    """A row per (pair, time) at which both arms are at risk and one has an event."""

    groups: Segments
    time: Floats
    # The arm's events, and those of both arms.
    won: Floats
    n_event: Floats
    # The chance that an event is the arm's, if the hazards are equal.
    chance: Floats


@dataclass(frozen=True, eq=False)
class ComparedArms:
    """`table` has a group per entry of `Arms`, and `pairs` names two of them in each row."""

    table: EventTable
    pairs: Pairs
    asked: Bounds

    @classmethod
    def of(
        cls, table: EventTable, arms: Arms, reference: Ints, low: float | None, high: float | None
    ) -> "ComparedArms":
        """`reference` is each group's entry, or -1. An arm without one is paired with itself."""
        groups, arm, partner, _ = arms.against(reference)
        partner = np.where(partner < 0, arm, partner)
        each, pairs = with_defaults(table, low, high), Pairs(groups, arm, partner, {})
        return cls(table, pairs, each.take(arm).within(each.take(partner)))

    @property
    def sides(self) -> tuple[Ints, Ints]:
        return self.pairs.arm, self.pairs.reference

    @cached_property
    def bounds(self) -> Bounds:
        own, other = map(observed(self.table).take, self.sides)
        return self.asked.within(own).within(other)

    @cached_property
    def duels(self) -> Duels:
        table, (arm, reference) = self.table, self.sides
        # The two arms' rows at a time add up to a number that rises with it, which merges them.
        slots = Segments.of_sizes(table.groups.sizes[arm] + table.groups.sizes[reference])
        shift = slots.starts - table.groups.starts[arm] - table.groups.starts[reference]
        counts, rows = np.zeros((2, slots.length)), np.empty((2, slots.length), dtype=np.int64)
        for own, other in ((0, 1), (1, 0)):
            pair, row = self._event_rows(self.sides[own])
            rival = self.sides[other][pair]
            beside = np.minimum(
                table.first_from(rival, table.time[row]), table.groups.ends[rival] - 1
            )
            slot = shift[pair] + row + beside
            counts[own, slot], rows[own, slot], rows[other, slot] = table.n_event[row], row, beside
        filled = np.flatnonzero(counts[0] + counts[1])
        (won, lost), rows = counts.take(filled, axis=1), rows.take(filled, axis=1)
        n_event, time = won + lost, np.minimum(*table.time[rows])
        own_risk, other_risk = table.n_risk[rows]
        # Tied events leave the risk set in turn, as in Efron's likelihood.
        gone = (n_event - 1) / (2 * n_event)
        own_risk, other_risk = own_risk - gone * won, other_risk - gone * lost
        kept = np.flatnonzero((own_risk > 0) & (other_risk > 0))
        columns = time, won, n_event, own_risk / (own_risk + other_risk)
        return Duels(slots.select(filled[kept]), *(column[kept] for column in columns))

    @cached_property
    def is_paired(self) -> Mask:
        return np.asarray(self.pairs.arm != self.pairs.reference)

    @cached_property
    def can_compare(self) -> Mask:
        duels = self.duels
        won, both = duels.groups.sum(duels.won), duels.groups.sum(duels.n_event)
        has_events = np.minimum(won, both - won) >= FEWEST_EVENTS
        return np.asarray(self.is_paired & has_events & (duels.groups.sizes >= FEWEST_TIMES))

    def span(self) -> Bounds:
        """From each pair's first event to its last, or its bounds if it has too few."""
        first, last = (
            end(self.duels.time) for end in (self.duels.groups.min, self.duels.groups.max)
        )
        return Bounds(*np.where(self.can_compare, (first, last), self.asked))

    def is_watched(self, pair: Ints, time: Floats) -> Mask:
        """Whether these times lie between the bounds, with both arms at risk."""
        is_watched = self.can_compare[pair] & self.bounds.take(pair).contains(time)
        if self.table.n_enter is not None:
            for side in self.sides:
                n_risk = self.table.n_risk_at(side[pair], time)
                is_watched &= most_at_risk_around(self.table, side[pair], time, n_risk) > 0
        return np.asarray(is_watched)

    def _event_rows(self, side: Ints) -> tuple[Ints, Ints]:
        """The pair and the table's row of one side's events between the bounds."""
        table = self.table
        first = table.first_from(side, self.bounds.low)
        runs = Segments.of_sizes(np.maximum(table.first_after(side, self.bounds.high) - first, 0))
        rows = runs.count_from(first)
        events = np.flatnonzero(table.n_event[rows] > 0)
        return runs.select(events).ids, rows[events]
