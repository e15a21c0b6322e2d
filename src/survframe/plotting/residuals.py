"""Residuals with a smooth through them, a panel to each term or covariate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, StrMethodFormatter

from survframe.arrays import Floats
from survframe.curves.intervals import normal_quantile
from survframe.display.levels import interval_name
from survframe.plotting.lettering import text_width, to_points, wrapped
from survframe.plotting.panels import finish_panels, panel_axes
from survframe.plotting.roomy_ticks import use_linear_axis
from survframe.plotting.style import LITERAL, PALETTE
from survframe.plotting.view import RESOLUTION

# More residuals than this hide their own trend, and set a scale on which the smooth looks level.
_MOST_EVENTS, _MOST_ROWS = 250, 1000
_N_MEANS = 40
_MOST_VECTOR_DOTS = 5000
_CURVE, _CONSTANT, _DOT = PALETTE[0], PALETTE[1], "0.45"


class ResidualPanel(NamedTuple):
    title: str
    x_label: str
    # The residuals' places in order, their values and their weights.
    residuals: tuple[Floats, Floats, Floats]
    # The smooth's places, values and standard errors.
    smooth: tuple[Floats, Floats, Floats]
    # Whether the smooth is a mean at each of a few values; and their names, if they have any.
    is_few: bool = False
    levels: list[str] | None = None
    constant: float | None = None
    # Where each residual lies along the axis, if that is not spaced by its own values.
    clock: Floats | None = None


def draw_residuals(
    ax: Any, panels: Sequence[ResidualPanel], y_label: str, dots: str | None, conf_level: float
) -> Any:
    below = max(_turned_levels(p) + 12 * wrapped(p.x_label, 40).count("\n") for p in panels)
    axes = panel_axes(ax, [panel.title for panel in panels], below=below)
    if dots is None:
        most = _MOST_ROWS if panels[0].constant is None else _MOST_EVENTS
        is_crowded = max(len(panel.residuals[0]) for panel in panels) > most
        dots = "means" if is_crowded else "residuals"
    keys: dict[str, Artist] = {}
    for one, panel in zip(axes, panels, strict=True):
        keys |= _draw_smooth(one, panel, conf_level) | _draw_dots(one, panel, dots)
        one.axhline(0, color="0.6", linewidth=0.8, zorder=1)
        if panel.constant is not None:
            look: dict[str, Any] = {"linestyle": "dashed", "linewidth": 1.3, "gid": "constant"}
            keys["Constant coefficient"] = one.axhline(panel.constant, color=_CONSTANT, **look)
        _mark_axis(one, panel)
        one.set_xlabel(wrapped(panel.x_label, 40), **LITERAL)
        one.set_ylabel(y_label)
    return finish_panels(axes, keys, is_new=ax is None)


def _draw_smooth(ax: Axes, panel: ResidualPanel, conf_level: float) -> dict[str, Artist]:
    x, value, std_error = panel.smooth
    low, high = (value + side * normal_quantile(conf_level) * std_error for side in (-1, 1))
    limits = "" if np.isnan(std_error).all() else f" with {interval_name(conf_level, 'limits')}"
    look: dict[str, Any] = {"color": _CURVE, "gid": "smooth", "zorder": 3}
    if panel.is_few:
        ax.vlines(x, low, high, color=_CURVE, linewidth=2, gid="limits", zorder=3)
        return {f"Mean{limits}": ax.plot(x, value, "s", **look)[0]}
    ax.fill_between(x, low, high, color=_CURVE, alpha=0.2, linewidth=0, gid="limits", zorder=2)
    return {f"Smooth{limits}": ax.plot(x, value, linewidth=2, **look)[0]}


def _draw_dots(ax: Axes, panel: ResidualPanel, dots: str) -> dict[str, Artist]:
    x, y, weight = panel.residuals
    if dots == "none" or (dots == "means" and panel.is_few):
        return {}
    look: dict[str, Any] = {"color": _DOT, "gid": "dots", "zorder": 1.5, "markeredgewidth": 0}
    if dots == "means":
        x, y = _means(x, y, weight)
        return {"Means of neighbouring residuals": ax.plot(x, y, "o", markersize=4.5, **look)[0]}
    if panel.is_few:
        # Rows of one value stand side by side, by a sequence that spreads them evenly.
        gap = np.diff(panel.smooth[0]).min(initial=np.inf)
        x = x + (gap if np.isfinite(gap) else 1) * 0.4 * (np.arange(len(x)) * 0.618034 % 1 - 0.5)
    is_many = len(x) > _MOST_VECTOR_DOTS
    look |= {"markersize": 1.5 if is_many else 3.5, "alpha": 0.5, "rasterized": is_many}
    return {"Residuals": ax.plot(x, y, "o", **look)[0]}


def _means(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """In bins of about equal weight. Rows with one value of x stay together."""
    before = np.cumsum(weight) - weight
    bins = (before[np.searchsorted(x, x)] / weight.sum() * _N_MEANS).astype(np.int64)
    total = np.bincount(bins, weight)
    sums = np.array([np.bincount(bins, weight * x), np.bincount(bins, weight * y)])
    means = sums[:, total > 0] / total[total > 0]
    return means[0], means[1]


def _level_names(panel: ResidualPanel) -> list[str]:
    """Many levels have room for one line each."""
    levels = panel.levels or []
    return [wrapped(level, 20) if len(levels) <= 6 else level for level in levels]


def _turned_levels(panel: ResidualPanel) -> float:
    """The height of the levels' names, in points, if they are too wide to stand side by side."""
    widths = [text_width(name, "medium") for name in _level_names(panel)]
    return max(widths) if len(widths) * max(widths, default=0) > 170 else 0.0


def _mark_axis(ax: Axes, panel: ResidualPanel) -> None:
    if panel.levels is not None:
        names, is_crowded = _level_names(panel), _turned_levels(panel) > 0
        turn: dict[str, Any] = (
            {"rotation": 90, "fontsize": min(8.5, 160 / len(names))} if is_crowded else {}
        )
        ax.set_xticks(range(len(names)), names, **turn, **LITERAL)
        ax.set_xlim(-0.6, len(names) - 0.4)
    elif panel.clock is not None and np.ptp(panel.clock) > 0:
        # The data stay in units of time, so that the user's own ticks and limits are times.
        time, first = np.unique(panel.residuals[0], return_index=True)
        kept = np.unique(np.linspace(0, len(time) - 1, RESOLUTION).astype(int))
        # A curve that reaches 0 before the last event leaves the clock standing.
        time, clock = time[kept], panel.clock[first][kept] + np.linspace(0, 1e-6, len(kept))
        ax.set_xscale("function", functions=(_Polyline(time, clock), _Polyline(clock, time)))
        ax.xaxis.set_major_locator(_RoundTimes(time[0], time[-1]))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        use_linear_axis(ax, is_whole=not (panel.residuals[0] % 1).any())


@dataclass(frozen=True, eq=False)
class _Polyline:
    """A rising function through some points, which goes on beyond them at its mean slope."""

    x: Floats
    y: Floats

    def __call__(self, values: Floats) -> Floats:
        beyond = values - np.clip(values, self.x[0], self.x[-1])
        slope = (self.y[-1] - self.y[0]) / (self.x[-1] - self.x[0])
        return np.asarray(np.interp(values, self.x, self.y) + slope * beyond)


class _RoundTimes(Locator):
    """The roundest times among the events' whose labels have room on an uneven axis."""

    def __init__(self, first: float, last: float) -> None:
        self.first, self.last = first, last

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        low, high = max(low, self.first), min(high, self.last)
        if not low < high:
            return []
        scale, ax = axis.get_transform(), axis.axes
        start, end = scale.transform(np.array([low, high]))
        even = scale.inverted().transform(np.linspace(start, end, 40))
        ticks: dict[float, tuple[float, float]] = {}
        for digits in range(1, 6):
            rounded = {float(f"{time:.{digits}g}") for time in even}
            # 1, 5 and 2 are rounder than the other leading digits.
            for tick in sorted(rounded, key=lambda t: (-"251".find(f"{t:e}"[0]), -t)):
                place = ax.get_xaxis_transform().transform((tick, 0))[0] * to_points(ax)
                half = text_width(f"{tick:g}", "medium") / 2 + 7
                is_free = all(abs(place - at) >= half + other for at, other in ticks.values())
                if low <= tick <= high and is_free:
                    ticks[tick] = place, half
            if len(ticks) >= 4:
                break
        return sorted(ticks)
