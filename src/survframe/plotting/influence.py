"""Each row's influence on a coefficient, with the largest named."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.plotting.lettering import text_width, wrapped
from survframe.plotting.panels import finish_panels, panel_axes
from survframe.plotting.roomy_ticks import use_linear_axis
from survframe.plotting.style import LITERAL, PALETTE
from survframe.plotting.view import RESOLUTION

_LONGEST_NAME = 40
# As shares of the axes: how far right the names begin, and how far apart they are at least.
_MARGIN, _APART = 1.05, 0.095


class InfluencePanel(NamedTuple):
    title: str
    x: Ints
    dfbetas: Floats
    # The names of the most influential, by their positions in `x`.
    named: dict[int, str]


def draw_influence(ax: Any, panels: Sequence[InfluencePanel], x_label: str) -> Any:
    widest = max(text_width(_short(name), "small") for p in panels for name in p.named.values())
    axes = panel_axes(ax, [panel.title for panel in panels], beside=widest)
    for one, panel in zip(axes, panels, strict=True):
        one.vlines(*_stems(panel.x, panel.dfbetas), color="0.5", linewidth=0.8, gid="stems")
        one.axhline(0, color="0.3", linewidth=0.8)
        _name_largest(one, panel)
        use_linear_axis(one, is_whole=True)
        one.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        one.set_xlabel(wrapped(x_label, 40), **LITERAL)
        one.set_ylabel("Influence (standard errors)")
    return finish_panels(axes, {}, is_new=ax is None)


def _stems(x: Ints, y: Floats) -> tuple[Ints, Floats, Floats]:
    """A stem for each row; or where several share a pixel, one that covers them all."""
    starts = np.unique(np.linspace(0, len(x), RESOLUTION, endpoint=False).astype(np.int64))
    runs = Segments.of_starts(starts, len(x))
    return x[starts], np.minimum(runs.min(y), 0), np.maximum(runs.max(y), 0)


def _name_largest(ax: Axes, panel: InfluencePanel) -> None:
    """The names stand beside the axes, as near the heights of their points as they have room."""
    rows = sorted(panel.named, key=lambda row: panel.dfbetas[row])
    x, y = panel.x[rows], panel.dfbetas[rows]
    ax.plot(x, y, "o", color=PALETTE[1], markersize=5, gid="largest")
    low, high = ax.get_ylim()
    stack = _APART * np.arange(len(rows))
    heights = np.maximum.accumulate(np.maximum((y - low) / (high - low), 0.04) - stack)
    heights = np.minimum(heights, 0.96 - stack[-1]) + stack
    leader = {"arrowstyle": "-", "color": PALETTE[1], "linewidth": 0.6, "alpha": 0.6}
    for row, height in reversed(list(zip(rows, heights, strict=True))):
        ax.annotate(
            _short(panel.named[row]),
            (panel.x[row], panel.dfbetas[row]),
            (_MARGIN, height),
            textcoords="axes fraction",
            arrowprops=leader | {"relpos": (0, 0.5)},
            fontsize="small",
            va="center",
            **LITERAL,
        )


def _short(name: str) -> str:
    """On one line. Long names often differ only at their ends."""
    name, half = " ".join(name.split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
