"""The distinct values of any numbers in each group. Unlike times, only equal ones are tied."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.events.codes import total
from survframe.events.segments import Segments
from survframe.events.sorting import argsort, float_keys, opens_run


class Levels(NamedTuple):
    """Each group's run of levels, in increasing order, and the level of each value that went in."""

    groups: Segments
    value: Floats
    of_value: Ints

    @classmethod
    def of(cls, values: Floats, group: Ints, n_groups: int) -> "Levels":
        order, runs = argsort(float_keys(values), group, n_groups)
        ordered = values.take(order)
        opens = opens_run(ordered)
        opens[runs.starts[runs.sizes > 0]] = True
        of_value = np.empty(len(values), dtype=np.int64)
        of_value[order] = np.cumsum(opens) - 1
        starts = np.flatnonzero(opens)
        return cls(runs.select(starts), ordered.take(starts), of_value)

    def share_below(self, weight: Array | None) -> Floats:
        """At each level, the share of the group's weight that lies lower. A tie is a half."""
        groups, own = self.groups, total(self.of_value, self.groups.length, weight)
        running = groups.cumsum(own)
        return np.asarray((running - own / 2) / groups.expand(running[groups.ends - 1]))
