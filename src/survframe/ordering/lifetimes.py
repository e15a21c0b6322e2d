"""One lifetime distribution under an order in time: current status and a monotone hazard."""

import numpy as np

from survframe.arrays import Columns
from survframe.events import EventTable, Segments
from survframe.ordering.pooling import pool

# Exposures are differences of times, so equal rates can differ by far more than one rounding.
_SAME_RATE = 1e-9


def current_status(table: EventTable) -> Columns:
    """The non-increasing fit to the share still free of the event at each inspection time."""
    n = table.n_event + table.n_censor
    return {
        "time": table.time,
        "n": n,
        "n_event": table.n_event,
        "survival": np.abs(pool(table.groups, -table.n_censor, n)),
    }


def monotone_hazard(table: EventTable, increasing: bool) -> tuple[Segments, Columns]:
    """The monotone fit to events over exposure: each group's stretches of constant hazard."""
    groups, exposure = table.groups, table.exposure()
    # Events at time 0 have no exposure of their own, so they count in the first interval.
    n_event = table.n_event + groups.previous(np.where(table.time == 0, table.n_event, 0), 0)
    # A group with no time but 0 keeps its row, to show its events.
    rows = np.flatnonzero((exposure > 0) | groups.expand(groups.sizes == 1))
    start, end = groups.previous(table.time, 0.0)[rows], table.time[rows]
    groups, n_event, exposure = groups.select(rows), n_event[rows], exposure[rows]

    rate = pool(groups, n_event if increasing else -n_event, exposure)
    is_level = rate - groups.previous(rate, np.nan) <= _SAME_RATE * np.abs(rate)
    first = np.flatnonzero(~is_level)
    stretches = Segments.of_starts(first, len(rows))
    n_event, person_time = stretches.sum(n_event), stretches.sum(exposure)
    return groups.select(first), {
        "start": start[first],
        "end": end[stretches.ends - 1],
        "n_event": n_event,
        "person_time": person_time,
        "hazard": n_event / np.where(person_time > 0, person_time, np.nan),
    }
