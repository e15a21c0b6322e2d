"""What the counts in a curve's rows can vouch for.

A frame may hold every time of its data, or requested times, or what a filter left. Steps and
numbers at risk are drawn only as far as its rows prove them.
"""

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events.ties import is_later, slack
from survframe.plotting.series import Points


def has_counts(points: Points) -> bool:
    return all(name in points for name in ("n_risk", "n_event", "n_censor"))


def follows_from_counts(points: Points, y: str) -> Mask:
    """Which rows' values are one jump from the row before, the first row's from time 0."""
    if not has_counts(points):
        return np.ones(len(points.x), dtype=bool)
    at_risk = np.where(points["n_risk"] > 0, points["n_risk"], np.inf)
    jump = points["n_event"] / at_risk
    if y == "incidence":
        free = np.cumprod(1 - (points["n_event"] + points.get("n_competing")) / at_risk)
        jump = jump * np.append(1, free[:-1])
    if y == "survival":
        expected = np.append(1, points.y[:-1]) * (1 - jump)
    else:
        expected = np.append(0, points.y[:-1]) + jump
    return np.asarray(np.isclose(points.y, expected))


def is_complete(points: Points) -> bool:
    """Whether nobody leaves or enters between the rows."""
    if not has_counts(points) or len(points.x) < 2:
        return False
    return bool(np.allclose(_remaining(points)[:-1], points["n_risk"][1:], rtol=1e-9, atol=1e-9))


def at_risk(points: Points, y: str, times: Floats) -> Floats:
    """The number at risk at `times`, and NaN where the rows cannot tell."""
    row = np.searchsorted(points.x, times - slack(times))
    count = np.append(points["n_risk"], 0)[row]
    is_known = ~is_later(np.append(points.x, np.inf)[row], times) & (row < len(points.x))
    if is_complete(points):
        is_known |= (row > 0) & (row < len(points.x))
        is_known |= (row == 0) & follows_from_counts(points, y)[0]
        is_known |= (row == len(points.x)) & np.isclose(_remaining(points)[-1], 0, atol=1e-9)
    return np.where(is_known, count, np.nan)


def _remaining(points: Points) -> Floats:
    leaving = points["n_event"] + points["n_censor"] + points.get("n_competing")
    return points["n_risk"] - leaving + points.get("n_enter")
