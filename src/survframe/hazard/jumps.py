"""The jumps of the Nelson-Aalen curve, which are what a kernel smooths."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.events import EventTable, Segments
from survframe.events.ties import slack

# More pieces of one jump would change no curve visibly.
_MOST_PIECES = 64


@dataclass(frozen=True, eq=False)
class Jumps:
    """A row per (group, event time), sorted by both, with dΛ = d/Y and its variance d/Y²."""

    groups: Segments
    time: Floats
    n_event: Array
    size: Floats
    variance: Floats

    @classmethod
    def of(cls, table: EventTable) -> "Jumps":
        rows = np.flatnonzero(table.n_event > 0)
        groups = table.groups.select(rows)
        return cls.from_counts(groups, table.time[rows], table.n_event[rows], table.n_risk[rows])

    @classmethod
    def from_counts(cls, groups: Segments, time: Floats, n_event: Array, n_risk: Array) -> "Jumps":
        size = n_event / n_risk
        return cls(groups, time, n_event, size, size / n_risk)

    def between(self, group: Ints, start: Floats, end: Floats) -> tuple[Ints, Ints]:
        """The first row from `start` on and the first row after `end`, allowing for rounding."""
        margin = edge_margin(end)
        return (
            self.groups.search(self.time, group, start - margin, "left"),
            self.groups.search(self.time, group, end + margin, "right"),
        )


def edge_margin(edge: Floats) -> Floats:
    """How far a time may lie from a computed edge and still be on it."""
    # The tolerance for ties is capped, and at huge times it falls below rounding error.
    return np.maximum(slack(edge), 1e-14 * edge)


def recording_step(jumps: Jumps) -> Floats:
    """The unit to which each group's times were rounded, or 0 if its events are not heavily tied.

    Ties are heavy when three or more tied times hold most of the events. The step is the median
    gap between those times, by events, which a few exact times or empty stretches do not move.
    """
    rows = np.flatnonzero(jumps.n_event > 1)
    tied, time, count = jumps.groups.select(rows), jumps.time[rows], jumps.n_event[rows]
    is_heavy = (tied.sizes >= 3) & (2 * tied.sum(count) > jumps.groups.sum(jumps.n_event))
    if not is_heavy.any():
        return np.zeros(len(tied))
    gap = time - tied.previous(time, -np.inf)
    order = tied.argsort(gap)
    count = np.where(np.isfinite(gap), count, 0)[order]
    median = tied.median_position(count)
    return np.where(is_heavy, gap[order[median]], 0.0)


def untie(jumps: Jumps, step: Floats, origin: Floats) -> Jumps:
    """Spread each time's events evenly over its group's `step`, leaving the risk set in turn."""
    if not step.any():
        return jumps
    groups = jumps.groups
    width = groups.expand(step)
    end = jumps.time + groups.expand(step * _share_after(jumps, step))
    width = np.minimum(width, end - groups.expand(origin))
    pieces = Segments.of_sizes(np.where(width > 0, np.minimum(jumps.n_event, _MOST_PIECES), 1))
    row, count = pieces.ids, pieces.expand(pieces.sizes)
    elapsed = (pieces.count_from(0) + 0.5) / count
    time = end[row] - width[row] * (1 - elapsed)
    n_event = jumps.n_event[row]
    gone = np.where(count > 1, n_event * elapsed - 0.5, 0.0)
    n_risk = (jumps.size / jumps.variance)[row] - gone
    groups = pieces.merged(groups)
    # Steps overlap where times lie off the lattice.
    order = groups.argsort(time)
    return Jumps.from_counts(groups, time[order], (n_event / count)[order], n_risk[order])


def _share_after(jumps: Jumps, step: Floats) -> Floats:
    """How much of a step lies after its recorded time, as the events at time 0 reveal.

    Rounding up leaves none at 0, rounding to the nearest half as many as at the next time, and
    rounding down as many.
    """
    first = jumps.groups.starts
    at_zero, at_next = (jumps.size.take(first + ahead, mode="clip") for ahead in (0, 1))
    starts_at_zero = (step > 0) & (jumps.time.take(first, mode="clip") == 0)
    return np.where(starts_at_zero, np.minimum(at_zero / at_next, 1.0), 0.0)
