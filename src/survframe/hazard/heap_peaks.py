"""Heaps at any gaps, each of which stands out from the time on both sides of it.

Time is a share of each group's range.
"""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.running_sums import totals_before

# A heap's events are denser than this many times those on its denser side, by some z. The sides
# are twice its width. With no events beside them, four just make a heap and six a clear one.
_CONTRAST, _LEAST_Z, _CLEAR_Z = 2.5, 2.4, 3.2
_WIDEST = 1 / 16
# Anything wider against its gap is a bend of the hazard.
_MOST_OF_GAP = 1 / 3
# A turn of a cycle was left out if the root of its events is this far below that of the next.
_SKIPPED = 2.0
# Visits thin out with time, so a gap much longer than the next one hides heaps that were missed.
_MOST_OF_NEXT, _MOST_OF_PREVIOUS = 1.25, 2.0


class Peaks(NamedTuple):
    """A row per (group, heap), sorted by both."""

    groups: Segments
    centre: Floats
    gap: Floats
    width: Floats
    z: Floats

    def are_heaps(self) -> Mask:
        """The groups with three clear heaps, or with four of which two are clear."""
        is_narrow = self.width <= _MOST_OF_GAP * self.gap
        narrow, clear = self.groups.sum(np.stack([is_narrow, is_narrow & (self.z > _CLEAR_Z)]))
        return np.asarray((clear >= 2) & (narrow + clear >= 6) & (2 * narrow > self.groups.sizes))

    def skip_turns(self, counts: Floats, period: Floats) -> Mask:
        """The groups in which many heaps have none a period before them."""
        group, size = self.groups.ids[:, None], counts.shape[1]
        turn = np.nan_to_num(period)[group]
        edges = np.rint((self.centre[:, None] + turn * [-1.5, -0.5, 0.5]) * size)
        so_far = totals_before(counts)
        before, own = np.sqrt(np.diff(so_far[group, edges.clip(0, size).astype(np.int64)])).T
        is_skip = (own - before > _SKIPPED) & (own > 2 * before) & (edges[:, 0] > 0)
        sizes = self.groups.sizes
        return np.asarray((self.groups.sum(is_skip) >= np.maximum(2, sizes / 5)) & (sizes > 2))

    def heaps(self, chosen: Mask) -> tuple[Ints, Floats]:
        """The group of each heap, and its centre, gap and margin."""
        ahead = self.groups.following(self.centre, np.inf) - self.centre
        margin = np.minimum(1.5 * self.width, np.minimum(self.gap, ahead) / 2)
        rows = self.groups.expand(chosen)
        return self.groups.ids[rows], np.stack([self.centre, self.gap, margin])[:, rows]


def find_peaks(counts: Floats, step: Floats) -> Peaks:
    """From each group's events in equal cells, and the step over which its ties were spread."""
    count, size = counts.shape
    group, first, width, z = _dense_windows(counts, step)
    # Windows that overlap show one heap, and the clearest of them describes it.
    opens = group * 2 * size + first
    order = np.argsort(opens, kind="stable")
    closed = np.maximum.accumulate((opens + width)[order])
    starts = np.flatnonzero(opens[order] >= np.append(-1, closed[:-1]))
    runs, z = Segments.of_starts(starts, len(order)), z[order]
    best = runs.first_where(z == runs.expand(runs.max(z)))
    group, first, width = (part[order[best]] for part in (group, first, width))

    cells = Segments.of_sizes(width)
    cell = cells.count_from(first)
    events = counts[cells.expand(group), cell]
    centre = cells.sum(events * (cell + 0.5)) / cells.sum(events) / size + step[group] / 2
    groups = Segments.of_sorted(group, count)
    gap = centre - groups.previous(centre, 0.0)
    limit = _MOST_OF_NEXT * groups.following(gap, np.nan)
    limit = np.where(np.isnan(limit), _MOST_OF_PREVIOUS * groups.previous(gap, np.inf), limit)
    # Ties were spread over a step, which says nothing of how wide their heap was.
    width = np.maximum(width / size - step[group], 1 / size)
    return Peaks(groups, centre, np.minimum(gap, limit), width, z[best])


def _dense_windows(counts: Floats, step: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """The group, first cell, width in cells and z of every window that stands out."""
    size, found = counts.shape[1], []
    widest = int(_WIDEST * size)
    # The last visit may end the follow-up, but a start that is steep is no heap.
    inside = np.pad(counts, ((0, 0), (0, 4 * widest)))
    scale = 2 / np.sqrt(1 + _CONTRAST / 2)
    for width in 2 ** np.arange(widest.bit_length()):
        sides = inside[:, :-width] + inside[:, width:]
        places = size - 3 * width + 1
        own = inside[:, 2 * width :][:, :places]
        side = np.maximum(sides[:, :places], sides[:, 3 * width :][:, :places])
        side *= _CONTRAST / 2
        group, place = np.nonzero(own - side > (_LEAST_Z / scale) ** 2)
        z = scale * (np.sqrt(own[group, place]) - np.sqrt(side[group, place]))
        kept = (z > _LEAST_Z) & (2 * width >= step[group] * size)
        found.append((group[kept], place[kept] + 2 * width, np.full(kept.sum(), width), z[kept]))
        inside = sides
    group, first, widths, z = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return group, first, widths, z
