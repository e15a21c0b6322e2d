"""A fitted distribution over the data's own curve: on plain axes, and on probability paper."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from survframe.arrays import Floats
from survframe.errors import SurvError
from survframe.frames.keywords.units import Unit
from survframe.plotting.canvas import Canvas, Drawn
from survframe.plotting.figure import given_axes, new_axes
from survframe.plotting.options import Scale
from survframe.plotting.scales import round_log_axis
from survframe.plotting.shapes import draw_line
from survframe.plotting.style import Style
from survframe.regression.parametric.agreement import FittedCurve, Observed

_DATA_COLOR = "0.25"
_BEYOND = "extrapolated"
_PERCENTAGES = [1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.999]
_MOST_DOTS = 1000


class Group(NamedTuple):
    label: str
    observed: Observed
    fitted: FittedCurve


def draw_over_data(
    ax: Any,
    groups: Sequence[Group],
    name: str,
    label: str | None,
    interval: bool,
    observed: bool,
    unit: Unit | None,
) -> Axes:
    """`name` is the distribution's. Dashes mark where the curves have left the data behind."""
    canvas = _canvas(ax)
    for earlier, values in canvas.drawn:
        is_other_unit = earlier.shown_unit not in (None, unit or earlier.unit)
        if (
            is_other_unit
            or values in ("log-log", "heat map")
            or earlier.percent
            or earlier.complement
        ):
            raise SurvError(
                "These axes have another unit or scale than a fit's plot().\n"
                "Draw predict(...).surv.plot(ax=ax), with the keywords of the first plot."
            )
    canvas.drawn.append(Drawn(Scale(unit=unit), "plain"))
    keys: dict[str, dict[str, Any]] = {}
    for number, (group, data, fitted) in enumerate(groups):
        color, dashes = _look(canvas.colors_used + number)
        if observed:
            is_exact = (data.start == data.end).all()
            look = {"color": color if len(groups) > 1 else _DATA_COLOR, "linewidth": 0.9}
            # Where the estimate is not determined, a sloping line crosses the gap.
            x = np.r_[fitted.time[0], np.column_stack([data.start, data.end]).ravel(), data.last]
            y = np.repeat(np.r_[1.0, data.survival], 2)
            # Those who outlive the follow-up are in a last interval that has no end.
            is_shown = np.logical_and.accumulate(np.isfinite(x))
            draw_line(canvas, x[is_shown], y[is_shown], zorder=2.5, **look)
            keys["Kaplan-Meier" if is_exact else "Turnbull"] = look | {"color": _DATA_COLOR}
        time, (curve, high, low) = fitted.time, np.exp(-np.array(fitted[1:]))
        within, beyond = time <= data.last, time >= data.last
        line = draw_line(
            canvas, time[within], curve[within], color=color, linewidth=1.8, linestyle=dashes
        )
        if beyond.sum() > 1:
            look = {"linewidth": 1.8, "linestyle": "dashed"}
            draw_line(canvas, time[beyond], curve[beyond], color=color, **look)
            keys[_BEYOND] = look | {"color": "0.5"}
        if interval:
            canvas.ax.fill_between(time, low, high, color=color, alpha=0.16, linewidth=0)
        canvas.name(line, ", ".join(filter(None, [label or name, group])))
    canvas.colors_used += len(groups)
    _explain(canvas, keys)
    canvas.label("x", f"Time ({unit})" if unit else "Time")
    is_late = any(group.fitted.time[0] > 0 for group in groups)
    canvas.label("y", "Survival since the first entry" if is_late else "Survival probability")
    canvas.ax.autoscale_view()
    if canvas.ax.get_autoscalex_on():
        canvas.ax.set_xlim(left=canvas.ax.dataLim.x0, auto=None)
    if canvas.ax.get_autoscaley_on():
        canvas.ax.set_ylim(-0.02, 1.02, auto=None)
    return canvas.ax


def draw_on_paper(
    ax: Any,
    groups: Sequence[Group],
    paper: tuple[str, Callable[[Floats], Floats]],
    x_label: str,
    label: str | None,
    interval: bool,
) -> Axes:
    """`paper` has a name, and turns a log survival into a height."""
    canvas, (name, height) = _canvas(ax), paper
    # What an earlier plot shows stays in view.
    heights = [np.array(canvas.ax.get_ylim() if canvas.colors_used else [])]
    for number, (group, data, fitted) in enumerate(groups):
        color, dashes = _look(canvas.colors_used + number)
        # An exact time is drawn halfway up its step, and an interval's end at the value there.
        halfway = (np.r_[1.0, data.survival[:-1]] + data.survival) / 2
        y = height(np.log(np.where(data.start == data.end, halfway, data.survival)))
        rows = np.flatnonzero(
            np.isfinite(y) & (data.end > 0) & (data.end <= fitted.time.max(initial=0))
        )
        if len(rows) > _MOST_DOTS:
            # Evenly in height, which keeps every point of the two tails.
            wanted = np.linspace(y[rows[0]], y[rows[-1]], _MOST_DOTS)
            rows = rows[np.unique(np.searchsorted(y[rows[:-1]], wanted))]
        marker = "o" if dashes == "solid" else "x"
        canvas.ax.plot(data.end[rows], y[rows], marker, color=color, markersize=3.5, alpha=0.7)
        curve, low, high = (height(-part) for part in fitted[1:])
        line = draw_line(canvas, fitted.time, curve, color=color, linewidth=1.4, linestyle=dashes)
        if interval:
            canvas.ax.fill_between(fitted.time, low, high, color=color, alpha=0.14, linewidth=0)
        canvas.name(line, ", ".join(filter(None, [label, group])))
        heights += [y[rows], curve[np.isfinite(curve)]]
    canvas.colors_used += len(groups)
    round_log_axis(canvas.ax, "x")
    if len(shown := np.concatenate(heights)):
        _mark_percentages(canvas.ax, height, shown)
    canvas.ax.grid(color="0.9", linewidth=0.6)
    canvas.ax.set_axisbelow(True)
    canvas.label("x", x_label)
    canvas.label("y", f"Had the event (%), on {name} paper")
    canvas.legend(None)
    return canvas.ax


def _look(number: int) -> tuple[Any, str]:
    """A colour that comes round again is dotted, since dashes mean extrapolation."""
    style = Style.numbered(number)
    return style.color, "solid" if style.linestyle == "solid" else "dotted"


def _canvas(ax: Any) -> Canvas:
    return Canvas.of((new_axes() if ax is None else given_axes(ax, 1))[0])


def _explain(canvas: Canvas, keys: dict[str, dict[str, Any]]) -> None:
    """Add what the kinds of line mean to the end of the legend, once."""
    meanings = "Kaplan-Meier", "Turnbull", _BEYOND
    named = {text for _, text in canvas.entries}
    canvas.entries += [(Line2D([], [], **keys[key]), key) for key in keys if key not in named]
    canvas.entries.sort(key=lambda entry: entry[1] in meanings)
    canvas.legend(None)


def _mark_percentages(ax: Axes, height: Callable[[Floats], Floats], shown: Floats) -> None:
    margin = 0.05 * np.ptp(shown) + 0.05
    low, high = shown.min() - margin, shown.max() + margin
    ticks: dict[float, str] = {}
    for percentage, place in zip(
        _PERCENTAGES, height(np.log1p(-np.array(_PERCENTAGES) / 100)), strict=True
    ):
        if low <= place <= high and place - max(ticks, default=-np.inf) > (high - low) / 25:
            ticks[place] = f"{percentage:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylim(low, high)
