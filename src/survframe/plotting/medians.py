"""Lines from half way down a curve's axis to its median time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from survframe.errors import SurvError, show
from survframe.plotting.canvas import Canvas
from survframe.plotting.series import EVENT_FREE, Points, Result
from survframe.plotting.shapes import Path

# As in `quantile`, a product of fractions this near to a half rests on it.
_ROUNDING = 1e-9


def find_medians(result: Result) -> list[float]:
    """Each curve's median, and NaN for one that is not reached."""
    if EVENT_FREE not in result.measures or result.is_own_column or result.kind.shape == "boxes":
        raise SurvError(
            f"median_lines has no meaning for this plot of {show(result.kind.y_label)}.\nIt goes "
            "with curves that are known at every time, as from kaplan_meier or predict."
        )
    return [_median(points, result) for points in result.curves()]


def _median(points: Points, result: Result) -> float:
    x, free = points.x, points[EVENT_FREE]
    if not (is_past := free <= 0.5 + _ROUNDING).any():
        return np.nan
    row = int(is_past.argmax())
    if result.kind.shape == "line":
        if row == 0 and "start" in points and points["start"][0] == 0:
            return float(np.interp(0.5, [free[0], 1], [x[0], 0]))
        if row > 0:
            return float(np.interp(0.5, free[[row, row - 1]], x[[row, row - 1]]))
    elif Path.of(points, result.kind).joining == "steps" and (row or points.is_single_jump[0]):
        is_below = free < 0.5 - _ROUNDING
        return float((x[row] + x[is_below.argmax() if is_below.any() else row]) / 2)
    raise SurvError(
        "median_lines needs the whole curve, and these rows do not show where it crosses a half.\n"
        "Leave times= and any filter on time out, and choose the view with ticks= and xlim=."
    )


def draw_medians(
    canvas: Canvas, medians: Sequence[float], colors: Sequence[Any], height: float
) -> None:
    reached = [pair for pair in zip(medians, colors, strict=True) if not np.isnan(pair[0])]
    if not reached:
        return
    look: dict[str, Any] = {"linestyle": (0, (4, 3)), "linewidth": 0.9, "zorder": 1.5}
    level = Line2D([], [], color="0.4", gid="half", **look)
    drops = [Line2D([time] * 2, [height] * 2, color=c, gid="median", **look) for time, c in reached]
    for line in (level, *drops):
        # Unlike add_line, this leaves the limits of the axes to the curves.
        canvas.ax.add_artist(line)
    canvas.follow(_ToTheAxes(level, drops, max(time for time, _ in reached), height))


@dataclass(frozen=True, eq=False)
class _ToTheAxes:
    level: Line2D
    drops: list[Line2D]
    last: float
    height: float

    def __call__(self, ax: Axes) -> None:
        self.level.set_data([min(*ax.get_xlim(), self.last), self.last], [self.height] * 2)
        for drop in self.drops:
            drop.set_ydata([self.height, min(*ax.get_ylim(), self.height)])
