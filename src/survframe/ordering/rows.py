"""The heaviest upper set of cells in a full grid, by dynamic programming over its rows."""

from itertools import pairwise

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.events import Segments
from survframe.events.sorting import sort_into_runs

_FITS_INT64 = 2.0**62


def heaviest_row_ends(parts: Segments, row: Ints, column: Ints, gain: Array) -> Mask:
    """In each part, the smallest set of greatest gain that is closed downwards and rightwards.

    Such a set takes some cells from the right end of each row, and a row reaches at least as far
    left as the one before. A slot stands for a row of a part and a number of cells taken. The
    k-th rows of all parts make one step, and their slots lie side by side.
    """
    first = np.flatnonzero(row != parts.previous(row, -1))
    rows, rows_of = Segments.of_starts(first, len(gain)), parts.select(first)
    step = rows_of.count_from(0)
    by_step, steps = sort_into_runs(step, int(rows_of.sizes.max()))
    position = np.empty(len(rows), dtype=np.int64)
    position[by_step] = np.arange(len(rows))

    end, width, above = rows.ends[by_step], rows.sizes[by_step], position[by_step - 1]
    slots = Segments.of_sizes(width + 1)
    taken = slots.count_from(0)
    # The slot of the row above that reaches as far left, or that takes all of it.
    overhang = column[end - 1][above] - column[end - 1]
    link = np.minimum(
        taken + slots.expand(slots.starts[above] + overhang), slots.expand(slots.ends[above] - 1)
    )

    # Lifting each part above all that those before it can gain lets one running maximum serve all.
    most = parts.sum(np.maximum(gain, 0))
    if most.astype(np.float64).sum() > _FITS_INT64:
        most = most.astype(object)
    # Where this sum wraps around, its differences are still exact.
    running = np.append(0, np.cumsum(gain))
    row_end = slots.expand(end)
    best = (running[row_end] - running[row_end - taken]).astype(most.dtype, copy=False)
    edges = slots.offsets[steps.offsets].tolist()
    best[: edges[1]] += np.repeat(np.cumsum(most) - most, width[: len(parts)] + 1)
    for start, stop in pairwise(edges):
        here = best[start:stop]
        if start:
            here += best[link[start:stop]]
        np.maximum.accumulate(here, out=here)

    improves = (taken == 0) | (best != np.roll(best, 1))
    choice = np.maximum.accumulate(np.where(improves, np.arange(slots.length), 0))
    allowed, onward = slots.ends - 1, link[choice]
    for start, stop in reversed(list(pairwise(steps.offsets[1:].tolist()))):
        allowed[above[start:stop]] = onward[allowed[start:stop]]
    n_taken = taken[choice[allowed]][position]
    return np.asarray(np.arange(len(gain)) >= rows.expand(rows.ends - n_taken))
