"""Where along a covariate the rows are."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from survframe.arrays import Ints
from survframe.plotting.canvas import Canvas
from survframe.plotting.lettering import shifted
from survframe.plotting.series import Result

_MOST_RUGS = 4
# As shares of the axes' height. A value with any rows keeps a tick that can be seen.
_TALLEST, _SHORTEST = 0.05, 0.012
# In points.
_WIDTH = 1.0


def draw_rugs(
    canvas: Canvas,
    result: Result,
    series: Ints,
    colors: Sequence[Any],
    shifts: Mapping[int, float],
    is_asked: bool,
) -> None:
    """A tick at each value, as tall as its `n`. Curves at several times or quantiles share one."""
    group_of, _ = result.classify([key for key in result.keys if key != result.kind.curves])
    groups = group_of[series]
    distinct = np.unique(groups)
    if len(distinct) > _MOST_RUGS and not is_asked:
        return
    ax = canvas.ax
    most = np.nanmax(np.concatenate([result.points(one)["n"] for one in series]), initial=1)
    for number, group in enumerate(distinct):
        members = np.flatnonzero(groups == group)
        curves = [result.points(one) for one in series[members]]
        x, rows = np.unique(np.concatenate([points.x for points in curves]), return_index=True)
        n = np.concatenate([points["n"] for points in curves])[rows]
        x, heights = x[n > 0], np.maximum(_TALLEST * n[n > 0] / most, _SHORTEST)
        under = [shifts[one] for one in series[members].tolist() if one in shifts]
        # Groups often share their values, where one's ticks would hide another's.
        shift = sum(under) / len(under) if under else _WIDTH * (number - (len(distinct) - 1) / 2)
        ticks = LineCollection(
            list(np.column_stack([x, np.zeros(len(x)), x, heights]).reshape(-1, 2, 2)),
            color=colors[members[0]] if len(members) == 1 else "0.3",
            linewidth=3 * _WIDTH if under else _WIDTH,
            alpha=0.7,
            transform=shifted(ax, ax.get_xaxis_transform(), shift),
            gid="rug",
        )
        ax.add_collection(ticks, autolim=False)
        # Values that have rows but no estimate stay in view.
        ax.update_datalim(np.column_stack([x, heights]), updatey=False)
    # The curves keep clear of the ticks.
    margins: Any = ax.margins()
    ax.set_ymargin(max(margins[1], 1.5 * _TALLEST))
