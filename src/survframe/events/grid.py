"""Reading an event table, and the step functions on it, at requested times."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events.segments import Segments
from survframe.events.table import EventTable
from survframe.events.ties import is_later
from survframe.options import check_size


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """The same sorted times in every group of a table: a point per (group, time)."""

    source: EventTable
    groups: Segments
    time: Floats

    @classmethod
    def over(cls, table: EventTable, times: Floats, keyword: str = "times") -> "TimeGrid":
        count = len(table.groups)
        check_size(
            f"Rows for {count:,} groups at {len(times):,} times",
            count * len(times),
            f"Ask for fewer {keyword}, or fewer groups in by.",
        )
        return cls(table, Segments.regular(count, len(times)), np.tile(times, count))

    @cached_property
    def next_row(self) -> Ints:
        """The table's first row after each point."""
        return self.source.first_after(self.groups.ids, self.time)

    @cached_property
    def is_unobserved(self) -> Mask:
        """Points past their group's last time, unless its survival curve has reached 0."""
        table = self.source
        dies_out = table.groups.any(table.all_fail())
        past = is_later(self.time, self.groups.expand(table.last_time()))
        return np.asarray(past & ~self.groups.expand(dies_out))

    def carry(self, values: Array, initial: float) -> Array:
        """The latest of the table's `values` at each point, and `initial` before the first."""
        started = self.next_row > self.groups.expand(self.source.groups.starts)
        return np.where(started, values[..., self.next_row - 1], initial)

    def step(self, values: Floats, initial: float) -> Floats:
        """An estimate at each point: carried forward, but never past the data."""
        return np.where(self.is_unobserved, np.nan, self.carry(values, initial))

    def since_previous(self, counts: Array) -> Array:
        """The total of the table's `counts` after the previous point, up to each point."""
        return self.source.groups.sum_up_to(counts, self.groups, self.next_row)

    def table(self) -> EventTable:
        """The counts at the points, for display: it is no basis for an estimate."""
        source = self.source
        return EventTable(
            self.groups,
            self.time,
            source.n_risk_at(self.groups.ids, self.time),
            self.since_previous(source.n_event),
            self.since_previous(source.n_censor),
            None if source.n_enter is None else self.since_previous(source.n_enter),
        )
