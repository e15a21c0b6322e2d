"""Drawing one series."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from survframe.arrays import Floats
from survframe.plotting import boxes
from survframe.plotting.canvas import Canvas
from survframe.plotting.counts import has_counts, is_censored
from survframe.plotting.kinds import BAND, Kind
from survframe.plotting.series import Points
from survframe.plotting.style import Style
from survframe.plotting.view import RESOLUTION, CensorMarks, Dots, LongLine, Ribbon, thinned

_MOST_MARKERS = 30
# Half the width of the bar that shows a lone category's limits.
_BAR = 0.06


@dataclass(frozen=True)
class Extras:
    """What to draw beside the estimate."""

    interval: bool
    censor_marks: bool


@dataclass(frozen=True, eq=False)
class Path:
    """How a series' rows are joined, after an optional start at time 0."""

    points: Points
    start: float | None
    joining: Literal["lines", "steps", "stretches", "cells", "bars"]

    @classmethod
    def of(cls, points: Points, kind: Kind, joined: bool = True) -> "Path":
        if kind.shape == "stairs":
            return cls(points, None, "stretches")
        if kind.shape == "ordered":
            return cls(points, None, "cells" if joined and len(points.x) > 1 else "bars")
        if kind.shape in ("line", "along"):
            from_zero = kind.x == "end" and points["start"][0] == 0 and not np.isnan(points.y[0])
            return cls(points, kind.origin if from_zero else None, "lines")
        is_single, origin = (
            points.is_single_jump,
            None if _starts_late(points, kind) else kind.origin,
        )
        # Values at requested times say nothing of where the jumps between them are.
        if is_single[1:].all() or (kind.y == "incidence" and len(is_single) > _MOST_MARKERS):
            joining: Literal["lines", "steps"] = "steps" if is_single.any() else "lines"
            return cls(points, origin if is_single[0] else None, joining)
        return cls(points, origin, "lines")

    def along(self, values: Floats) -> tuple[Floats, Floats]:
        if self.start is None:
            return self.points.x, values
        return np.append(0.0, self.points.x), np.append(self.start, values)

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        """The outline, with each step's corner spelled out."""
        x, y = self.along(values)
        if self.joining == "lines":
            return x, y
        if self.joining == "steps":
            return np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        if self.joining == "cells":
            edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
            return np.repeat(edges, 2)[1:-1], np.repeat(y, 2)
        start, end = (x - _BAR, x + _BAR) if self.joining == "bars" else (x, self.points["end"])
        # Nothing is drawn across the gap that a filter leaves.
        gaps = 2 * np.flatnonzero(start[1:] > end[:-1] * (1 + 1e-6)) + 2
        x = np.column_stack([start, end]).ravel()
        return np.insert(x, gaps, x[gaps]), np.insert(np.repeat(y, 2), gaps, np.nan)


def _starts_late(points: Points, kind: Kind) -> bool:
    """Under delayed entry nobody is watched from 0. Predictions show it by their first time."""
    if "n_risk" in points:
        return "n_enter" in points
    is_late = len(points.x) > _MOST_MARKERS and points.x[0] > points.x[-1] / 4
    return bool(is_late and points.y[0] == kind.origin)


def _has_heap_at_zero(points: Points, kind: Kind) -> bool:
    """Whether a smoothed hazard's first value stands far above the next, too narrow to draw."""
    if kind.y != "hazard" or "bandwidth" not in points or len(points.x) < 3 or points.x[0] > 0:
        return False
    is_unresolved = points.x[1] >= points["bandwidth"][0]
    return bool(is_unresolved and points.y[0] > 2 * np.fmax.reduce(points.y[1:4]))


def outline(points: Points, kind: Kind) -> Floats:
    """The bare curve as (x, y) rows, for drawing among very many."""
    if kind.shape == "boxes":
        return boxes.outline(points, kind)
    path = Path.of(points, kind)
    return np.column_stack(
        path.along(points.y) if path.joining == "bars" else path.corners(points.y)
    )


def draw(
    canvas: Canvas, points: Points, kind: Kind, style: Style, extras: Extras, joined: bool
) -> Line2D:
    """`joined` is False where the order of x means nothing."""
    if kind.shape == "boxes":
        boxes.shade(canvas, points, style)
        return draw_line(canvas, *boxes.determined(points, kind).T, **asdict(style))
    if _has_heap_at_zero(points, kind):
        heap = {"marker": "o", "markersize": 4, "linestyle": "none", "clip_on": False}
        draw_line(canvas, points.x[:1], points.y[:1], color=style.color, gid="heap", **heap)
        points = points.rest()
    path, look = Path.of(points, kind, joined), asdict(style)
    if path.joining == "bars":
        look |= {"linestyle": "none", "marker": "_", "markersize": 22, "markeredgewidth": 2}
    elif path.joining in ("steps", "cells"):
        look["drawstyle"] = "steps-post" if path.joining == "steps" else "steps-mid"
    elif path.joining == "lines" and len(points.x) <= _MOST_MARKERS and "best" not in points:
        look |= {"marker": "o", "markersize": 3.5}
    if kind.shape == "ordered":
        _draw_observed(canvas, points, style)
    trace = path.corners if path.joining == "stretches" else path.along
    x, y = trace(points.y)
    if "extrapolated" in points and (within := np.count_nonzero(points["extrapolated"] == 0)) < len(
        x
    ):
        # The dashes start from the last point within follow-up.
        rest = slice(max(within - 1, 0), None)
        draw_line(canvas, x[rest], y[rest], **look | {"linestyle": "dashed"})
        x, y = x[:within], y[:within]
    line = draw_line(canvas, x, y, **look)
    if extras.interval:
        _draw_limits(canvas, path, kind, style)
    marks = {"color": style.color, "linestyle": "none"}
    if "best" in points:
        best = points["best"] == 1
        draw_line(canvas, points.x[best], points.y[best], marker="o", **marks)
    if path.joining == "steps" and has_counts(points) and extras.censor_marks:
        lost = np.column_stack([points.x, points.y])[is_censored(points)]
        ticks = canvas.ax.plot([], [], marker="|", markersize=6, markeredgewidth=0.9, **marks)[0]
        canvas.follow(CensorMarks(ticks, lost))
    return line


def draw_line(canvas: Canvas, x: Floats, y: Floats, **look: Any) -> Line2D:
    whole = np.column_stack([x, y])
    line = canvas.ax.plot(*thinned(None, whole).T, **look)[0]
    if len(whole) > RESOLUTION:
        canvas.follow(LongLine(line, whole))
    return line


def _draw_limits(canvas: Canvas, path: Path, kind: Kind, style: Style) -> None:
    points = path.points
    if kind.limits[0] in points:
        low, high = limits_of(points, kind)
        x, below, above = _ribbon(path, kind, low, high)
        patches = PolyCollection([], color=style.color, alpha=0.16, linewidth=0)
        canvas.ax.add_collection(patches, autolim=False)
        canvas.follow(Ribbon(patches, x, below, above))
        reach = _reach(points.y, low, high, kind)
        canvas.ax.update_datalim([(0, height) for height in reach], updatex=False)
        canvas.ax.autoscale_view()
    for name in BAND:
        if name in points:
            x, y = Path(points, None, path.joining).corners(points[name])
            draw_line(canvas, x, y, color=style.color, linewidth=0.8, linestyle="dashed")


def _ribbon(path: Path, kind: Kind, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    is_inspected = kind.shape == "steps" and "n" in path.points and "n_event" in path.points
    if is_inspected:
        path = Path(path.points, path.start, "steps")
    (x, below), (_, above) = path.corners(low), path.corners(high)
    if not is_inspected:
        return x, below, above
    # Between two inspections of current status, the curve can be anywhere between them.
    ahead = np.minimum(np.arange(len(x)) + 2, len(x) - 1)
    return x, np.minimum(below, below[ahead]), np.maximum(above, above[ahead])


def limits_of(points: Points, kind: Kind) -> tuple[Floats, Floats]:
    low, high = (points[name] for name in kind.limits)
    return low, np.where(np.isnan(high), np.inf, high) if kind.is_open_above else high


def _reach(estimate: Floats, low: Floats, high: Floats, kind: Kind) -> Floats:
    """The heights that the axes should hold for the sake of the limits."""
    scaled = [np.log(one) if kind.log == "y" else one for one in (estimate, low, high)]
    estimate, low, high = (one[np.isfinite(one)] for one in scaled)
    limits = np.concatenate([low, high])
    if not len(limits):
        return limits
    reach = np.array([limits.min(), limits.max()])
    if kind.crops_limits and len(estimate):
        # A usual interval fits, and the far wider ones at the ends run off the axes.
        usual = np.concatenate([estimate, *([np.median(one)] for one in (low, high) if len(one))])
        reach = reach.clip(usual.min() - np.ptp(usual) / 3, usual.max() + np.ptp(usual) / 3)
    return np.exp(reach) if kind.log == "y" else reach


def _draw_observed(canvas: Canvas, points: Points, style: Style) -> None:
    size = points.get("size")
    areas = 12 + 70 * size / max(np.nanmax(size), 1e-300)
    rows = slice(None, None, max(len(points.x) // RESOLUTION, 1))
    x, y = points.x, points["observed"]
    dots = canvas.ax.scatter(
        x[rows], y[rows], areas[rows], color=style.color, alpha=0.35, linewidths=0
    )
    if rows.step > 1:
        canvas.follow(Dots(dots, np.column_stack([x, y]), areas))
