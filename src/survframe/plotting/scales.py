"""The scales, limits and ticks of a panel. Limits that the user has set stay as they are."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from survframe.errors import SurvError, show
from survframe.plotting.canvas import Canvas, Direction
from survframe.plotting.series import Result
from survframe.plotting.style import LITERAL

# The share of a time axis that may stay empty for the sake of showing 0.
_LATE = 0.15


def place_categories(canvas: Canvas, result: Result) -> Result:
    """The result with its categories where earlier plots on these axes have them."""
    if result.x_ticks is None:
        return result
    ticks = canvas.categories("x", result.x_ticks)
    places = np.array([*map(ticks.index, result.x_ticks), np.nan])
    if (np.diff(places) < 0).any():
        raise SurvError(
            f"These axes hold other values of {show(result.x_name)}, in an order that these do not "
            "fit.\nJoin the results into one frame, and plot that with by=."
        )
    return replace(result, x_ticks=ticks, x=places[np.nan_to_num(result.x, nan=-1).astype(int)])


def set_scales(canvas: Canvas, result: Result) -> None:
    ax, kind = canvas.ax, result.kind
    is_first = not canvas.ceilings
    canvas.ceilings.add(kind.ceiling)
    if kind.log is not None and is_first:
        _use_log(ax, result)
    if kind.shape == "ordered" and is_first and not np.any(result.x % 1 > 0):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if result.x_ticks is not None:
        tilt: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if sum(map(len, result.x_ticks)) > 50 else {}
        )
        ax.set_xticks(range(len(result.x_ticks)), result.x_ticks, **tilt, **LITERAL)
        ax.set_xlim(-0.5, len(result.x_ticks) - 0.5)
    if not (kind.is_over_time or kind.curves == "time"):
        return
    # Autoscaling stays on, so that an overlay can still widen the axes.
    ax.autoscale_view()
    # Rates by age begin where the cohort does.
    from_zero = kind.is_over_time and kind.shape != "along" and kind.y != "rate"
    if from_zero and ax.get_autoscalex_on() and ax.get_xscale() == "linear":
        _start_time_axis(ax)
    if ax.get_autoscaley_on() and ax.get_yscale() == "linear" and not kind.is_signed:
        top = max(ceiling or np.inf for ceiling in canvas.ceilings)
        if np.isfinite(top):
            ax.set_ylim(-0.02 * top, 1.02 * top, auto=None)
        elif ax.dataLim.y0 >= -1e-9:
            ax.set_ylim(bottom=0, auto=None)


def _start_time_axis(ax: Axes) -> None:
    """At 0, unless nothing is drawn until long after, as when time is age."""
    spans = np.array([one.dataLim.intervalx for one in ax.get_shared_x_axes().get_siblings(ax)])
    first, last = spans[:, 0].min(), spans[:, 1].max()
    if _LATE * last < first < last:
        ax.set_xlim(first, last + (last - first) * 0.05, auto=None)
    else:
        ax.set_xlim(left=0, auto=None)


def _use_log(ax: Axes, result: Result) -> None:
    kind = result.kind
    if np.any((result.x if kind.log == "x" and kind.x else result.measures[kind.y]) > 0):
        round_log_axis(ax, "x" if kind.log == "x" else "y")


def round_log_axis(ax: Axes, direction: Direction) -> None:
    axis = ax.xaxis if direction == "x" else ax.yaxis
    ax.set(**{f"{direction}scale": "log"})
    axis.set_major_locator(_RoundLogLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


class _RoundLogLocator(LogLocator):
    """Round numbers on a log axis, however little or much of it is in view."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        if low <= 0 or high / low >= 1000:
            return super().tick_values(vmin, vmax)
        if high / low <= 3:
            return [tick for tick in MaxNLocator(6).tick_values(low, high) if tick > 0]
        steps = (1, 2, 5) if high / low > 20 else (1, 1.5, 2, 3, 5, 7)
        decades = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        return np.outer(10**decades, steps).ravel()
