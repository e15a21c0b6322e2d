"""The innermost intervals, the only places where the estimate can have mass (Peto, 1973)."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.events.cells import find_cells
from survframe.events.running_sums import totals_before


class Places(NamedTuple):
    """Each group's run of places, in order. Row i holds those from `first[i]` to `last[i]`."""

    groups: Segments
    start: Floats
    end: Floats
    first: Ints
    last: Ints

    @classmethod
    def of(cls, lower: Floats, upper: Floats, group: Ints, n_groups: int) -> "Places":
        """A place runs from a lower bound to an upper one, with no other bound between them."""
        closed = np.flatnonzero(np.isfinite(upper))
        cells = find_cells(
            np.append(group, group[closed]), n_groups, np.append(lower, upper[closed])
        )
        # Step 2c is the time of cell c itself, and step 2c + 1 all that lies before the next.
        to = (2 * cells.groups.ends - 1)[group]
        to[closed] = 2 * cells.of_value[len(lower) :]
        since = np.minimum(2 * cells.of_value[: len(lower)] + 1, to)

        opens, closes = np.zeros((2, 2 * len(cells.time)), dtype=bool)
        opens[since], closes[to] = True, True
        ends = np.flatnonzero(closes)
        starts = np.maximum.accumulate(opens * np.arange(len(opens)))[ends]
        is_innermost = starts > np.append(-1, ends[:-1])
        starts, ends = starts[is_innermost], ends[is_innermost]

        closes[:] = False
        closes[ends] = True
        before = totals_before(closes)
        end = np.where(ends % 2, np.inf, cells.time[ends // 2])
        groups = Segments(before[2 * cells.groups.offsets])
        return cls(groups, cells.time[starts // 2], end, before[since], before[to + 1] - 1)
