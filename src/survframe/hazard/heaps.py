"""Events heaped at visits or renewals, and their spreading over the time since the heap before."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.sorting import sort_into_runs
from survframe.hazard.bounds import observed
from survframe.hazard.follow_up import FollowUp
from survframe.hazard.jumps import Jumps, edge_margin, untie

# A bandwidth covers at least this many gaps between heaps.
FEWEST_GAPS = 1.5
# A stretch is spread as one piece for each of its events, within these limits.
_FEWEST_PIECES, _MOST_PIECES = 16, 256
# A visit at which everyone fails implies an infinite rate, so its dΛ is at most doubled.
_MOST_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class Heaps:
    """A row per (group, heap), sorted by both. Time is a share of each group's range.

    The events within `margin` of a heap's `centre` stand for the `gap` that ends there. The
    margin is 0 where heaps lie at exact times.
    """

    groups: Segments
    centre: Floats
    gap: Floats
    margin: Floats

    @classmethod
    def gather(cls, count: int, parts: list[tuple[Ints, Floats]]) -> "Heaps":
        """From batches of heaps: each one's group, and its centre, gap and margin stacked."""
        group = np.concatenate([part[0] for part in parts])
        values = np.concatenate([part[1] for part in parts], axis=1)
        order, groups = sort_into_runs(group, count)
        return cls(groups, *values[:, order])

    def of_groups(self, chosen: Mask) -> "Heaps":
        rows = np.flatnonzero(self.groups.expand(chosen))
        return Heaps(self.groups.select(rows), self.centre[rows], self.gap[rows], self.margin[rows])

    def gap_at(self, group: Ints, time: Floats) -> Floats:
        """The gap that holds each time; down to half of the next between gaps, or the last."""
        row = self.groups.search(self.centre, group, time)
        row = np.minimum(row, self.groups.ends[group] - 1)
        ahead = np.maximum(self.centre[row] - self.gap[row] - time, 0)
        return np.maximum(self.gap[row] - ahead / FEWEST_GAPS, self.gap[row] / 2)


def spread(follow_up: FollowUp, heaps: Heaps) -> Jumps:
    """The jumps, with those since the heap before laid evenly over each heap's gap."""
    jumps, group = follow_up.untied, heaps.groups.ids
    if (is_exact := heaps.groups.any(heaps.margin == 0)).any():
        step = np.where(is_exact, 0.0, follow_up.step)
        jumps = untie(follow_up.jumps, step, observed(follow_up.table).low)
    low, length = follow_up.bounds.low[group], follow_up.bounds.range[group]
    centre, gap, margin = low + length * heaps.centre, length * heaps.gap, length * heaps.margin
    origin = follow_up.origin[group]
    start, end = centre - gap, centre.copy()
    # A first stretch takes in what little lies before it.
    is_first = start < origin + 1.25 * gap
    is_first &= np.arange(len(group)) == heaps.groups.starts[group]
    start = np.where(is_first, origin, np.maximum(start, origin))

    opens, closes = jumps.between(group, centre - margin, centre + margin)
    since = jumps.groups.search(jumps.time, group, start + margin, "right")
    since = np.where(is_first, jumps.groups.starts[group], since)
    adjoins = start <= heaps.groups.previous(centre + margin, -np.inf) + edge_margin(centre)
    closed = heaps.groups.previous(closes, 0)
    since = np.minimum(np.where(adjoins, closed, np.maximum(since, closed)), closes)
    opens = opens.clip(since, closes)

    runs = Segments.of_starts(np.column_stack([since, opens, closes]).ravel(), len(jumps.time))
    totals = runs.sum(np.stack([jumps.n_event, jumps.size, jumps.variance]))
    between, heaped = totals[:, 0::3], totals[:, 1::3]
    # Whoever reaches a visit is at risk for all of it, though some are seen and censored early.
    reached = np.fmax(follow_up.table.n_risk_at(group, centre - margin), heaped[0] / heaped[1])
    at_visit = -np.log1p(-heaped[0] / reached)
    n_event, size, variance = between + heaped * _scaling(np.fmin(at_visit / heaped[1], _MOST_GAIN))

    # Events after the last heap would surface at a visit yet to come, so its rate is carried on.
    high = low + length
    is_last = (np.arange(len(group)) == heaps.groups.ends[group] - 1) & (high - centre < gap)
    end[is_last] = np.maximum(high, centre)[is_last]
    closes = np.where(is_last, np.maximum(jumps.between(group, end, end)[1], closes), closes)
    values = np.stack([n_event, size, variance]) * _scaling((end - start) / (centre - start))
    return _replace(jumps, heaps.groups, since, closes, (start, end), values)


def _scaling(factor: Floats) -> Floats:
    """What a factor on dΛ does to a count, to dΛ and to its variance."""
    return np.asarray(factor ** np.arange(3)[:, None])


def _replace(
    jumps: Jumps,
    stretches: Segments,
    first: Ints,
    end: Ints,
    times: tuple[Floats, Floats],
    totals: Floats,
) -> Jumps:
    """Put even pieces of each stretch's `totals` in place of its rows from `first` to `end`."""
    sizes = np.where(totals[0] > 0, np.rint(totals[0]).clip(_FEWEST_PIECES, _MOST_PIECES), 0)
    pieces = Segments.of_sizes(sizes.astype(np.int64))
    row, count = pieces.ids, pieces.expand(sizes)
    time = times[0][row] + (times[1] - times[0])[row] * (pieces.count_from(0) + 0.5) / count

    kept = np.delete(np.arange(len(jumps.time)), Segments.of_sizes(end - first).count_from(first))
    old = np.stack([jumps.time, jumps.n_event, jumps.size, jumps.variance])[:, kept]
    new = np.vstack([time, totals[:, row] / count])
    values = np.insert(old, np.searchsorted(kept, first)[row], new, axis=1)
    groups = Segments(jumps.groups.select(kept).offsets + pieces.merged(stretches).offsets)
    return Jumps(groups, *values.take(groups.argsort(values[0]), axis=1))
