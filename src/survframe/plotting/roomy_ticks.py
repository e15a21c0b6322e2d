"""Ticks for a narrow x axis: as many round ones as their labels have room for."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from survframe.arrays import Floats
from survframe.plotting.lettering import text_width, to_points

# In points, between one label and the next.
_GAP = 8


def use_linear_axis(ax: Axes, is_whole: bool = False) -> None:
    ax.xaxis.set_major_locator(_LinearLocator(steps=[1, 2, 5, 10], integer=is_whole))


def use_ratio_axis(ax: Axes) -> None:
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(_RatioLocator())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(NullLocator())


class _RatioLocator(LogLocator):
    """The finest round ratios, with 1 among them, whose labels have room on the axis."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        if low <= 0:
            return super().tick_values(vmin, vmax)
        powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        choices: list[Any] = []
        if high / low <= 3:
            for count in (6, 4, 3, 2):
                choices.append(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
        steps = [(1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)]
        choices += [np.outer(10**powers, each).ravel() for each in steps]
        choices += [10 ** powers[powers % stride == 0] for stride in (2, 3, 5, 10, 30, 100)]
        span = np.log(high / low)
        in_view = [ticks[(low <= ticks) & (ticks <= high)] for ticks in map(np.asarray, choices)]
        return next(
            (ticks for ticks in in_view if _have_room(self.axis, ticks, np.log(ticks) / span)),
            [1.0],
        )


class _LinearLocator(MaxNLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        for count in range(7, 0, -1):
            self.set_params(nbins=count, min_n_ticks=min(count, 2))
            ticks = np.asarray(super().tick_values(vmin, vmax))
            if _have_room(self.axis, ticks, ticks / abs(vmax - vmin)):
                break
        return ticks


def _have_room(axis: Any, ticks: Floats, places: Floats) -> bool:
    """`places` are in lengths of the axis."""
    size = mpl.rcParams["xtick.labelsize"]
    widths = np.array([text_width(f"{tick:,.8g}", size) for tick in ticks])
    gaps = np.diff(places) * axis.axes.bbox.width * to_points(axis.axes)
    return bool((gaps >= np.maximum(widths[1:], widths[:-1]) + _GAP).all())
