"""What the counts in a curve's rows can vouch for.

A frame may hold every time of its data, or requested times, or what a filter left. Steps and
numbers at risk are drawn only as far as its rows prove them.
"""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events.ties import is_later, slack
from survframe.plotting.series import Points, Result

# Weighted counts may have been rounded.
_LEEWAY = 0.05
# Without counts, this few times were asked for by name, as were somewhat more at even spacing.
_MOST_NAMED_TIMES, _MOST_EVEN_TIMES = 10, 30
# Coarser rounding could pass a stretch with several jumps for one.
_COARSEST_ROUNDING = 0.01
_FIRST_EVENTS = ("survival", "cumulative_hazard", "incidence")


class Witness(NamedTuple):
    """The rows whose rise the counts would explain, those they do, and those they rule out."""

    telling: Mask
    agrees: Mask
    refutes: Mask


def has_counts(points: Points) -> bool:
    """Whether the counts that make the curve are here. Recurrent events may have had costs."""
    return _has_turnover(points) and not _recurs(points)


def _has_turnover(points: Points) -> bool:
    return all(name in points for name in ("n_risk", "n_event", "n_censor"))


def _recurs(points: Points) -> bool:
    return "mean" in points and not any(name in points for name in _FIRST_EVENTS)


def are_weighted(result: Result) -> bool:
    """Counts are integers and sums of weights floats, as are integers beside a missing value."""
    n_risk = result.frame.column("n_risk", "plot").values
    if n_risk.dtype.kind != "f":
        return False
    return bool((n_risk % 1 > 0).any() or not np.isnan(n_risk).any())


def witness(result: Result, values: Floats, rounding: float) -> Witness:
    """Hold each row's rise to bounds that are true at requested times too."""
    rows, series = result.rows, result.series
    events, leaving = rows["n_event"], _leaving(rows)
    least, most = events / (rows["n_risk"] + leaving), events / rows["n_risk"]
    before = series.previous(values, result.kind.origin or 0.0)
    rise, surely_least = values - before, least
    if result.kind.y == "survival":
        rise, least, most = -rise, before * least, before * most
        surely_least = least
    elif result.kind.y == "incidence":
        # A filter may have taken the earlier rows, and with them the share still free of events.
        least, surely_least = least * _free(result), np.zeros(len(least))
    too_high = rise > most * (1 + _LEEWAY) + rounding
    is_enough = rise >= least * (1 - _LEEWAY) - rounding
    lost = series.previous(rows["n_risk"] - leaving, np.nan) - rows["n_risk"]
    # With no event at all, only the level at which a curve starts says anything.
    telling = events > 0 if events.any() else np.isnan(lost) & (rows["n_risk"] > 0)
    telling &= ~np.isnan(rise) & ~(lost > leaving + 1e-9)
    refutes = rise < surely_least * (1 - _LEEWAY) - rounding
    if "n_enter" not in rows:
        refutes |= too_high & _adjoins(result)
    refutes[series.starts] = False
    return Witness(telling, telling & is_enough & ~too_high, telling & refutes)


def single_jumps(result: Result, values: Floats, rounding: float) -> Mask:
    """Which rows' values are one jump from the row before, the first row's from time 0."""
    rows, series = result.rows, result.series
    before = series.previous(values, result.kind.origin or 0.0)
    if not has_counts(rows):
        return _likely_jumps(result, np.abs(values - before))
    jump = rows["n_event"] / _at_risk_or_infinite(rows)
    if result.kind.y == "incidence":
        jump = jump * _free(result)
    expected = before * (1 - jump) if result.kind.y == "survival" else before + jump
    allowed = np.where(_adjoins(result), rounding, min(rounding, _COARSEST_ROUNDING))
    return np.asarray(np.abs(values - expected) <= allowed + 1e-5 * np.abs(expected) + 1e-8)


def _likely_jumps(result: Result, jumps: Floats) -> Mask:
    gaps = np.diff(np.unique(result.x))
    if len(gaps) < _MOST_NAMED_TIMES or (
        len(gaps) < _MOST_EVEN_TIMES and np.allclose(gaps, gaps[0], rtol=0.05)
    ):
        return np.zeros(len(jumps), dtype=bool)
    # A first jump far above the next ones is what a filter on time leaves.
    starts, ends = result.series.starts, result.series.ends
    later = starts[:, None] + np.arange(1, 21)
    nearby = np.where(later < ends[:, None], jumps[np.minimum(later, len(jumps) - 1)], 0)
    is_single = np.ones(len(jumps), dtype=bool)
    is_single[starts] = jumps[starts] <= 2 * np.fmax.reduce(nearby, axis=1)
    return is_single


def is_complete(points: Points) -> bool:
    """Whether nobody leaves or enters between the rows."""
    if not _has_turnover(points):
        return False
    if len(points.x) == 1:
        # Only a jump that takes everybody shows that nobody left before it.
        takes_all = points["n_event"][0] == points["n_risk"][0] > 0
        return bool(takes_all and points.is_single_jump[0] and remaining(points)[0] == 0)
    # At a few requested times, the counts can match by chance.
    if len(points.x) <= _MOST_EVEN_TIMES and not points.is_single_jump[1:].all():
        return False
    return bool(np.allclose(remaining(points)[:-1], points["n_risk"][1:], rtol=1e-9, atol=1e-9))


def at_risk(points: Points, complete: bool, times: Floats) -> Floats:
    """The number at risk at `times`, and NaN where the rows cannot tell."""
    row = np.searchsorted(points.x, times - slack(times))
    is_within = row < len(points.x)
    nearest = np.minimum(row, len(points.x) - 1)
    is_known = is_within & ~is_later(points.x[nearest], times)
    if complete:
        is_known |= is_within & ((row > 0) | points.is_single_jump[0]) & (times >= 0)
        is_known |= ~is_within & np.isclose(remaining(points)[-1], 0, atol=1e-9)
    n_risk = points["n_risk"][nearest]
    if "n_enter" in points and _has_turnover(points):
        first = (points["n_risk"] + points["n_enter"] > 0).argmax()
        # A row is at risk only after its entry, but a table that opens with nobody would mislead.
        opens = (nearest == first) & (n_risk == 0) & ~is_later(points.x[first], times)
        n_risk = np.where(opens, remaining(points)[first], n_risk)
    return np.where(is_known, n_risk * is_within, np.nan)


def is_whole(points: Points) -> bool:
    """Whether the rows hold every time from the curve's start to their last."""
    starts = points.is_single_jump[0] or points["n_risk"][0] == 0
    is_all = len(points.x) == 1 and _has_turnover(points) and remaining(points)[0] == 0
    return bool(starts and (is_all or is_complete(points)))


def so_far(points: Points, name: str, times: Floats) -> Floats:
    """The sum of a count up to and including `times`, and NaN where the rows cannot tell."""
    sums = np.append(0, np.cumsum(points[name]))[
        np.searchsorted(points.x, times + slack(times), "right")
    ]
    is_known = ~is_later(times, points.x[-1]) | np.isclose(remaining(points)[-1], 0, atol=1e-9)
    return np.where(is_known & (times >= 0) & is_whole(points), sums, np.nan)


def rows_between(points: Points) -> tuple[float, float]:
    """The least and the most rows that the curve can have come from."""
    if "n_enter" in points:
        return (entered := points["n_enter"].sum()), entered if _is_finished(points) else np.inf
    first = points["n_risk"][0]
    return first, first + (0 if is_whole(points) else _leaving(points)[0])


def events_between(points: Points) -> tuple[float, float]:
    """The least and the most events that the curve's rows can have in all."""
    seen = points["n_event"].sum()
    if _is_finished(points):
        return seen, seen
    return seen, seen + rows_between(points)[1] - _leaving(points).sum()


def _is_finished(points: Points) -> bool:
    return is_whole(points) and remaining(points)[-1] == 0


def has_stretches(points: Points) -> bool:
    """Whether every late entry comes just as a row ends, as in start/stop data."""
    entering = points.get("n_enter")[1:]
    if not (entering.any() and _has_turnover(points)):
        return False
    return bool((entering <= (points["n_event"] + points["n_censor"])[1:] + 1e-9).all())


def is_censored(points: Points) -> Mask:
    """The rows at which someone is lost. A stretch that the next one continues loses nobody."""
    continued = points["n_enter"] + 1e-9 if has_stretches(points) else 0
    return np.asarray(points.get("n_censor") > continued)


def _adjoins(result: Result) -> Mask:
    rows = result.rows
    before = result.series.previous(remaining(rows), np.nan)
    return np.asarray(np.isclose(before, rows["n_risk"], rtol=1e-9, atol=1e-9))


def _free(result: Result) -> Floats:
    """The share with no event of any cause, just before each row."""
    rows = result.rows
    failing = (rows["n_event"] + rows.get("n_competing")) / _at_risk_or_infinite(rows)
    return result.series.previous(result.series.cumprod(1 - np.minimum(failing, 1)), 1.0)


def _at_risk_or_infinite(points: Points) -> Floats:
    return np.where(points["n_risk"] > 0, points["n_risk"], np.inf)


def _leaving(points: Points) -> Floats:
    if _recurs(points):
        return points["n_censor"]
    return points["n_event"] + points["n_censor"] + points.get("n_competing")


def remaining(points: Points) -> Floats:
    return points["n_risk"] - _leaving(points) + points.get("n_enter")
