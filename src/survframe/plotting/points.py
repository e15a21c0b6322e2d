"""Points with bars, for a covariate whose few values have nothing between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import CARETUP
from matplotlib.ticker import AutoLocator

from survframe.arrays import Floats, Ints
from survframe.plotting.canvas import Canvas
from survframe.plotting.kinds import BAND, Kind
from survframe.plotting.lettering import shifted
from survframe.plotting.series import Points, Result
from survframe.plotting.shapes import limits_of
from survframe.plotting.style import DASHES, Style
from survframe.plotting.view import Bars

_MOST_VALUES, _MOST_SERIES = 10, 7
# The distance between neighbouring series, and the most that all of them take, in points.
_GAP, _WIDEST = 7.0, 30.0
# In place of dashes, once the colours repeat.
_MARKERS = dict(zip(DASHES, "os^D", strict=True))


def side_by_side(canvas: Canvas, result: Result, series: Ints) -> dict[int, float]:
    """The series that are drawn as points, each with a shift so that no bar hides another."""
    if result.kind.shape != "along":
        return {}
    if result.kind.has_diagonal:
        # A shift would move a point off the line that it is read against.
        return dict.fromkeys(series.tolist(), 0.0)
    # Bars of very many series, as from a lattice of two covariates, would bury each other.
    most = _MOST_VALUES if len(series) <= _MOST_SERIES else 1
    is_few = (result.series.sizes[series] <= most) | (result.x_ticks is not None)
    if not (few := series[is_few].tolist()):
        return {}
    gap = min(_GAP, _WIDEST / len(few))
    first = -gap * (len(few) - 1) / 2 if canvas.last_shift is None else canvas.last_shift + gap
    canvas.last_shift = first + gap * (len(few) - 1)
    return {one: first + gap * number for number, one in enumerate(few)}


def draw_points(
    canvas: Canvas, points: Points, kind: Kind, style: Style, interval: bool, shift: float
) -> Line2D:
    ax, heights = canvas.ax, [points.y]
    look: dict[str, Any] = {"color": style.color, "transform": shifted(ax, ax.transData, shift)}
    marker = _MARKERS[style.linestyle]
    line = ax.plot(points.x, points.y, linestyle="none", marker=marker, markersize=5, **look)[0]
    if interval and kind.limits[0] in points:
        bars, limits = LineCollection([], linewidth=1.4, **look), limits_of(points, kind)
        ax.add_collection(bars, autolim=False)
        canvas.follow(Bars(bars, points.x, *limits))
        heights += limits
        _mark_open_ends(ax, points.x[np.isposinf(limits[1]) & np.isfinite(limits[0])], style, shift)
    for name in BAND:
        if interval and name in points:
            ax.plot(points.x, points[name], linestyle="none", marker="_", **look)
            heights.append(points[name])
    if kind.has_diagonal:
        # Both axes hold every value, so the diagonal runs from corner to corner.
        values = np.concatenate([points.x, *heights])
        ax.update_datalim(np.column_stack([values, values]))
        ax.autoscale_view()
    else:
        _widen_limits(ax, points.x, np.concatenate(heights))
    return line


def _mark_open_ends(ax: Axes, x: Floats, style: Style, shift: float) -> None:
    if len(x):
        top = shifted(ax, ax.get_xaxis_transform(), shift)
        look: dict[str, Any] = {"color": style.color, "marker": CARETUP, "markersize": 8}
        ax.add_artist(Line2D(x, np.ones(len(x)), linestyle="none", transform=top, **look))


def _widen_limits(ax: Axes, x: Floats, heights: Floats) -> None:
    """matplotlib leaves shifted artists out of its limits."""
    x = x[np.isfinite(x)]
    ax.update_datalim(np.column_stack([x, np.ones(len(x))]), updatey=False)
    ax.update_datalim(np.column_stack([np.ones(len(heights)), heights]), updatex=False)
    margins: Any = ax.margins()
    ax.set_xmargin(max(margins[0], 0.5 / max(len(x), 2)))
    ax.autoscale_view()
    locator = ax.xaxis.get_major_locator()
    if type(locator) is AutoLocator:
        ax.xaxis.set_major_locator(locator := _ValueLocator())
    if isinstance(locator, _ValueLocator):
        locator.values = np.union1d(locator.values, x)


class _ValueLocator(AutoLocator):
    """Ticks at the values, where those fill the view and their labels have room."""

    def __init__(self) -> None:
        super().__init__()
        self.values: Floats = np.empty(0)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted([vmin, vmax])
        values = self.values[(low <= self.values) & (self.values <= high)]
        is_filled = len(values) == 1 == len(self.values) or (
            len(values) > 1 and np.ptp(values) >= 0.6 * (high - low)
        )
        if is_filled and (np.diff(values) >= 0.07 * (high - low)).all():
            return list(values)
        return super().tick_values(vmin, vmax)
