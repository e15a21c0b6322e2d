"""Drawing one series."""

from dataclasses import asdict, dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from survframe.arrays import Floats, Ints
from survframe.plotting.canvas import Style
from survframe.plotting.counts import follows_from_counts, has_counts
from survframe.plotting.kinds import Kind
from survframe.plotting.series import Points

# Finer than any screen or printer resolves.
_RESOLUTION = 2000
_MOST_CENSOR_MARKS = 400
_MOST_MARKERS = 30


@dataclass(frozen=True)
class Extras:
    """What to draw beside the estimate. None leaves censoring marks out where they would smear."""

    interval: bool
    censor_marks: bool | None


@dataclass(frozen=True, eq=False)
class Path:
    """The rows to draw, after an optional start at time 0."""

    points: Points
    rows: Ints
    start: float | None
    is_stepped: bool

    @classmethod
    def of(cls, points: Points, kind: Kind) -> "Path":
        start, is_stepped = None, False
        if kind.shape == "steps":
            follows = follows_from_counts(points, kind.y)
            # Values at requested times say nothing of where the jumps between them are.
            is_stepped = bool(follows[1:].all()) or (
                kind.y == "incidence" and len(follows) > _MOST_MARKERS
            )
            start = kind.origin if follows[0] or not is_stepped else None
        elif kind.x == "end" and points["start"][0] == 0:
            start = kind.origin
        return cls(points, _visible(points.x, points.y), start, is_stepped)

    @property
    def x(self) -> Floats:
        x = self.points.x[self.rows]
        return x if self.start is None else np.append(0.0, x)

    def along(self, values: Floats) -> Floats:
        return values[self.rows] if self.start is None else np.append(self.start, values[self.rows])

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        """The outline, with each step's corner spelled out."""
        x, y = self.x, self.along(values)
        return (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if self.is_stepped else (x, y)


def outline(points: Points, kind: Kind) -> Floats:
    """The bare curve as (x, y) rows, for drawing among very many."""
    if kind.shape == "stairs":
        return np.column_stack(
            [np.column_stack([points.x, points["end"]]).ravel(), np.repeat(points.y, 2)]
        )
    return np.column_stack(Path.of(points, kind).corners(points.y))


def draw(
    ax: Axes, points: Points, kind: Kind, style: Style, extras: Extras, joined: bool
) -> Line2D:
    """`joined` is False where the order of x means nothing."""
    look = asdict(style)
    if kind.shape == "stairs":
        return ax.plot(*outline(points, kind).T, **look)[0]
    if kind.shape == "ordered":
        return _draw_ordered(ax, points, style, joined)
    path = Path.of(points, kind)
    if path.is_stepped:
        look["drawstyle"] = "steps-post"
    elif len(path.rows) <= _MOST_MARKERS and "best" not in points:
        look |= {"marker": "o", "markersize": 3.5}
    line = ax.plot(path.x, path.along(points.y), **look)[0]
    if extras.interval:
        _draw_limits(ax, path, kind, style)
    if "best" in points:
        best = points["best"] == 1
        ax.plot(points.x[best], points.y[best], "o", color=style.color)
    if path.is_stepped and has_counts(points) and extras.censor_marks is not False:
        rows = np.flatnonzero(points["n_censor"] > 0)
        if extras.censor_marks or len(rows) <= _MOST_CENSOR_MARKS:
            rows = rows[_visible(points.x[rows], points.y[rows])]
            ax.plot(points.x[rows], points.y[rows], "|", color=style.color, markersize=6)
    return line


def _draw_limits(ax: Axes, path: Path, kind: Kind, style: Style) -> None:
    points = path.points
    if all(name in points for name in kind.limits):
        (x, low), (_, high) = (path.corners(points[name]) for name in kind.limits)
        if kind.y == "median":
            # An upper limit that is never reached is open, not absent.
            known = np.concatenate([high, points.y])
            high = np.where(np.isnan(high), np.nanmax(known, initial=0), high)
        ax.fill_between(x, low, high, color=style.color, alpha=0.16, linewidth=0)
    for name in ("band_low", "band_high"):
        if name in points:
            x, y = path.corners(points[name])
            skip = 0 if path.start is None else 1 + path.is_stepped
            ax.plot(x[skip:], y[skip:], color=style.color, linewidth=0.8, linestyle="dashed")


def _draw_ordered(ax: Axes, points: Points, style: Style, joined: bool) -> Line2D:
    rows = slice(None, None, max(len(points.x) // _RESOLUTION, 1))
    size = points.get("size")[rows]
    area = 12 + 70 * size / max(np.nanmax(size), 1e-300)
    ax.scatter(
        points.x[rows], points["observed"][rows], area, color=style.color, alpha=0.35, linewidths=0
    )
    if not joined:
        return ax.plot(
            points.x, points.y, "_", color=style.color, markersize=22, markeredgewidth=2
        )[0]
    shown = _visible(points.x, points.y)
    return ax.plot(points.x[shown], points.y[shown], drawstyle="steps-mid", **asdict(style))[0]


def _visible(x: Floats, y: Floats) -> Ints:
    """The rows on either side of each move to another pixel."""
    if len(x) <= _RESOLUTION:
        return np.arange(len(x))
    moves = np.zeros(len(x) - 1, dtype=bool)
    for values in (x, y):
        pixel = np.floor(values / (np.fmax.reduce(values) - np.fmin.reduce(values)) * _RESOLUTION)
        moves |= np.diff(np.nan_to_num(pixel, nan=-1.0, posinf=0.0, neginf=0.0)) != 0
    return np.flatnonzero(np.append(True, moves) | np.append(moves, True))
