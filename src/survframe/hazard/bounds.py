"""The stretch of time over which each group's hazard is estimated."""

from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import EventTable
from survframe.events.ties import is_later

Boundary = Literal["both", "left", "none"]

# The default bounds keep this many at risk, or in a small group this share of the most at risk.
_ENOUGH_AT_RISK = 10
_ENOUGH_SHARE = 0.2


class Bounds(NamedTuple):
    low: Floats
    high: Floats

    @property
    def range(self) -> Floats:
        return self.high - self.low

    def take(self, groups: Ints) -> "Bounds":
        return Bounds(self.low[groups], self.high[groups])

    def contains(self, time: Floats) -> Mask:
        return ~is_later(self.low, time) & ~is_later(time, self.high)

    def within(self, other: "Bounds") -> "Bounds":
        return Bounds(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def corrected(self, boundary: Boundary) -> "Bounds":
        """The bounds that cut a kernel short; the others are infinitely far away."""
        far = np.full(len(self.low), np.inf)
        return Bounds(
            -far if boundary == "none" else self.low, self.high if boundary == "both" else far
        )


def observed(table: EventTable) -> Bounds:
    """From time 0, or the first entry, to the last time."""
    return Bounds(table.first_time(), table.last_time())


def with_defaults(table: EventTable, low: float | None, high: float | None) -> Bounds:
    """The bounds asked for. One that is None is set to where the risk set grows too small."""
    groups = table.groups
    enough = np.ceil(np.minimum(groups.max(table.n_risk) * _ENOUGH_SHARE, _ENOUGH_AT_RISK) - 1e-9)
    rows = np.flatnonzero(table.n_risk >= groups.expand(enough.astype(np.int64)))
    crowded = groups.select(rows)
    # Those at risk at a row have been so since the row before.
    start = 0.0 if table.n_enter is None else table.time[rows[crowded.starts] - 1]
    end = table.time[rows[crowded.ends - 1]]
    zeros = np.zeros(len(groups))
    return Bounds(zeros + (start if low is None else low), zeros + (end if high is None else high))
