"""The actuarial life table."""

from dataclasses import replace

import numpy as np

from survframe.arrays import Array, Columns, Floats, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import kaplan_meier
from survframe.curves.intervals import Interval
from survframe.curves.rates import person_time
from survframe.errors import SurvError, show, show_some
from survframe.events import EventTable, Segments
from survframe.events.ties import is_later, round_up, slack
from survframe.options import check_size

_REMEDY = "Use wider intervals in breaks, or fewer groups in by."
# A hazard is poor if it misses events over person-time by this factor, and by a standard error.
_POOR = 1.2


def check_steps(breaks: Floats | float, resolution: float) -> None:
    """Refuse breaks across which rounding would move a time."""
    edges = np.atleast_1d(breaks)
    edges = edges[np.isfinite(edges)]
    if len(between := edges[is_later(round_up(edges, resolution), edges)]):
        raise SurvError(
            f"breaks holds {show_some(between)}, which resolution={show(resolution)} does not "
            "divide.\nUse breaks that are multiples of it."
        )


def within_steps(table: EventTable, breaks: Floats | float, resolution: float) -> EventTable:
    """Move rounded times back into their steps, or those on a break would count after it."""
    check_steps(breaks, resolution)
    return replace(table, time=np.maximum(table.time - resolution / 2, 0))


def intervals(table: EventTable, breaks: Floats | float) -> tuple[Segments, Floats, Floats]:
    """Each group's intervals, from 0: between `breaks`, or of one width up to its last time."""
    count = len(table.groups)
    if isinstance(breaks, float):
        sizes = np.floor((table.last_time() + slack(table.last_time())) / breaks) + 1
        check_size("The life table's rows", sizes.sum(), _REMEDY)
        groups = Segments.of_sizes(sizes.astype(np.int64))
        step: Floats = groups.count_from(0).astype(np.float64)
        return groups, step * breaks, (step + 1) * breaks
    edges = np.union1d(0.0, breaks)
    check_size("The life table's rows", count * (len(edges) - 1), _REMEDY)
    groups = Segments.regular(count, len(edges) - 1)
    return groups, np.tile(edges[:-1], count), np.tile(edges[1:], count)


def life_table(
    table: EventTable, groups: Segments, start: Floats, end: Floats, interval: Interval
) -> Columns:
    """Whoever is censored or enters within [start, end) is taken to be at risk for half of it."""
    edges = table.first_from(groups.ids, end)

    def within(counts: Array) -> Array:
        return table.groups.sum_up_to(counts, groups, edges)

    n_risk = table.n_risk_at(groups.ids, start)
    n_event, n_censor = within(table.n_event), within(table.n_censor)
    entries: Columns = {}
    if table.n_enter is not None:
        row = np.minimum(table.first_from(groups.ids, start), table.groups.ends[groups.ids] - 1)
        is_tied = ~is_later(table.time[row], start) & ~is_later(start, table.time[row])
        at_start = table.n_enter[row] * is_tied
        n_risk, entries = n_risk + at_start, {"n_enter": within(table.n_enter) - at_start}
    exposed = np.maximum(n_risk + (entries.get("n_enter", 0) - n_censor) / 2, n_event)
    # An interval may have nobody at risk, which a table allows only if it has a column of entries.
    value, variance = kaplan_meier(EventTable(groups, end, exposed, n_event, n_censor, 0 * n_risk))
    is_known = ~is_later(start, groups.expand(table.last_time())) | (value == 0)
    estimate = Estimate(np.where(is_known, value, np.nan), np.where(is_known, variance, np.nan))
    assumed_time = (end - start) * (exposed - n_event / 2)
    return {
        "start": start,
        "end": end,
        "n_risk": n_risk,
        "n_event": n_event,
        "n_censor": n_censor,
        "survival": estimate.value,
        **interval.columns(estimate),
        "hazard": np.where(np.isfinite(end), n_event / assumed_time, np.nan),
        **entries,
    }


def has_poor_hazard(table: EventTable, groups: Segments, columns: Columns) -> Mask:
    """Groups with delayed entry in which half an interval is far from the true time at risk."""
    if table.n_enter is None:
        return np.zeros(len(groups), dtype=bool)
    n_event = columns["n_event"]
    at_risk = person_time(table, groups, columns["start"], columns["end"])
    miss = np.abs(np.log(columns["hazard"] * at_risk / n_event))
    return groups.any((at_risk > 0) & (miss > np.maximum(np.log(_POOR), 1 / np.sqrt(n_event))))
