"""Events over person-time, in periods (start, end]."""

import numpy as np

from survframe.arrays import Columns, Floats, Ints
from survframe.events import EventTable, Segments
from survframe.events.periods import Periods
from survframe.events.ties import is_later


def rates(
    table: EventTable, periods: Periods, per: float, conf_level: float
) -> tuple[Segments, Columns]:
    """A row for each period in which a group has time at risk or an event."""
    groups, period = periods.spanned(table.first_time(), table.last_time())
    start, end = periods.edge(period), periods.edge(period + 1)
    n_event = table.groups.sum_up_to(table.n_event, groups, table.first_after(groups.ids, end))
    at_risk = person_time(table, groups, start, end)
    scale = per / np.where(at_risk > 0, at_risk, np.nan)
    low, high = poisson_limits(n_event, conf_level)
    columns = {
        "start": start,
        "end": end,
        "n_event": n_event,
        "person_time": at_risk,
        "rate": n_event * scale,
        "conf_low": low * scale,
        "conf_high": high * scale,
    }
    is_shown = (at_risk > 0) | (n_event > 0)
    is_shown[groups.starts] |= ~groups.any(is_shown)
    shown = np.flatnonzero(is_shown)
    return groups.select(shown), {name: values[shown] for name, values in columns.items()}


def person_time(table: EventTable, groups: Segments, start: Floats, end: Floats) -> Floats:
    """The area under the number at risk, in adjoining periods that begin before anyone is.

    Each period is summed on its own, so a thin one loses no digits to those before it.
    """
    stop = table.first_after(groups.ids, end)
    first = groups.previous(stop, 0)
    first[groups.starts] = table.groups.starts
    group_end = groups.expand(table.groups.ends)

    def area(row: Ints, since: Floats, until: Floats) -> Floats:
        counts = (row < group_end) & is_later(until, since)
        return np.where(counts, table.n_risk.take(row, mode="clip") * (until - since), 0.0)

    # A period has a head up to its first row, whole steps between its rows, and a tail.
    steps = table.exposure()
    steps[first[first < group_end]] = 0
    head = area(first, start, np.minimum(table.time.take(first, mode="clip"), end))
    tail = area(stop, np.where(stop > first, table.time[stop - 1], end), end)
    return np.asarray(head + table.groups.sum_up_to(steps, groups, stop) + tail)


def poisson_limits(count: Ints, conf_level: float) -> tuple[Floats, Floats]:
    """The means at which a count this large, or this small, is just improbable enough."""
    from scipy.special import gammainccinv, gammaincinv

    # Many groups share few counts, and the inverses are costly.
    distinct, place = np.unique(count, return_inverse=True)
    tail = (1 - conf_level) / 2
    low = np.where(distinct > 0, gammaincinv(np.maximum(distinct, 1), tail), 0.0)
    high = np.asarray(gammainccinv(distinct + 1, tail), dtype=np.float64)
    return low[place], high[place]
