"""The event table: who is at risk, fails and is censored at each distinct time of each group."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.events.blocks import blockwise_one
from survframe.events.segments import Segments
from survframe.events.ties import slack

# Of the events d and the number at risk Y.
Formula: TypeAlias = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class EventTable:
    """A row per (group, distinct time), sorted by both.

    Counts are int64, or float64 with sampling weights. Convert them before multiplying: two
    weighted counts can overflow. `n_enter` is None without delayed entry; with it, the table
    also has rows at entry times, where nobody need be at risk.
    """

    groups: Segments
    time: Floats
    n_risk: Array
    n_event: Array
    n_censor: Array
    n_enter: Array | None = None

    @classmethod
    def from_counts(
        cls,
        groups: Segments,
        time: Floats,
        n_event: Array,
        n_censor: Array,
        n_enter: Array | None = None,
    ) -> "EventTable":
        n_risk = at_risk(groups, n_event + n_censor, n_enter)
        return cls(groups, time, n_risk, n_event, n_censor, n_enter)

    def __len__(self) -> int:
        return len(self.time)

    def columns(self) -> Columns:
        names = ("time", "n_risk", "n_event", "n_censor", "n_enter")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def take(self, rows: Ints) -> "EventTable":
        """Some rows, in increasing order. What happens at the others is not carried over."""
        kept = {name: values.take(rows) for name, values in self.columns().items()}
        return EventTable(self.groups.select(rows), **kept)

    def per_risk(self, values: Array) -> Floats:
        """`values` divided by the number at risk, and 0 where nobody is."""
        if self.n_enter is None:
            return np.asarray(values / self.n_risk)
        return np.divide(values, self.n_risk, out=np.zeros(values.shape), where=self.n_risk > 0)

    def hazard_jumps(self) -> Floats:
        """dΛ = d / Y."""
        return self.per_risk(self.n_event)

    def terms(self, formula: Formula) -> Floats:
        """``formula(d, Y)`` at each row. Where nobody is at risk, Y is given as 1."""

        def on_floats(n_event: Array, n_risk: Array) -> Floats:
            y = n_risk if self.n_enter is None else np.where(n_risk > 0, n_risk, 1)
            return formula(n_event.astype(np.float64), y.astype(np.float64))

        with np.errstate(divide="ignore"):
            return blockwise_one(on_floats, self.n_event, self.n_risk)

    def running_sum(self, formula: Formula) -> Floats:
        """Σ `terms` up to each time."""
        terms = self.terms(formula)
        return self.groups.accumulate(np.add, terms, out=terms)

    def running_product(self, formula: Formula) -> Floats:
        """Π `terms` up to each time."""
        terms = self.terms(formula)
        return self.groups.accumulate(np.multiply, terms, out=terms)

    def exposure(self) -> Floats:
        """Time at risk since the previous row."""
        return np.asarray(self.n_risk * (self.time - self.groups.previous(self.time, 0.0)))

    def all_fail(self) -> Mask:
        """The rows at which everyone at risk fails, so that a survival curve reaches 0."""
        return np.asarray((self.n_event == self.n_risk) & (self.n_event > 0))

    def n_subjects(self) -> Array:
        """Each group's subjects, or their weight."""
        return self.groups.sum(self.n_event + self.n_censor)

    def first_time(self) -> Floats:
        """Where each group's follow-up begins: at 0, or at its first entry."""
        return np.zeros(len(self.groups)) if self.n_enter is None else self.time[self.groups.starts]

    def last_time(self) -> Floats:
        """Each group's last time. Every group must have a row."""
        return self.time[self.groups.ends - 1]

    def first_from(self, group: Ints, time: Floats) -> Ints:
        """The group's first row at or after `time`; the group's end if there is none."""
        return self.groups.search(self.time, group, time - slack(time), "left")

    def first_after(self, group: Ints, time: Floats) -> Ints:
        """The group's first row after `time`; the group's end if there is none."""
        return self.groups.search(self.time, group, time + slack(time), "right")

    def n_risk_at(self, group: Ints, time: Floats) -> Array:
        """The number at risk at any time, in the table or not."""
        row = self.first_from(group, time)
        return np.where(row < self.groups.ends[group], self.n_risk.take(row, mode="clip"), 0)


def at_risk(groups: Segments, leaving: Array, entering: Array | None = None) -> Array:
    """The total at risk at each row, from what leaves and enters there. Overwrites `leaving`."""
    if entering is not None:
        leaving -= entering
    return groups.reverse_cumsum(leaving, spare=leaving)
