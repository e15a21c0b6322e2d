"""Where the ticks of an x axis stand, by default and on request."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

from survframe.errors import SurvError, show
from survframe.frames.keywords.units import Unit
from survframe.plotting.options import MOST_TICKS, Ruler, too_many_ticks
from survframe.plotting.series import Result
from survframe.plotting.units import short_time

# Readers count months in years, and hours in days.
_STEPS = {"months": (1, 2, 3, 6, 12, 24, 36, 60, 120), "hours": (1, 2, 3, 6, 12, 24, 48)}


class RoomyLocator(MaxNLocator):
    """Ticks far enough apart for counts under them, at steps that suit the unit."""

    def __init__(self, most_steps: int, unit: Unit | None) -> None:
        super().__init__(most_steps, steps=[1, 2, 2.5, 5, 10])
        self._most_steps, self._unit_steps = most_steps, _STEPS.get(unit or "", ())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        steps = [
            step for step in self._unit_steps if 3 <= (high - low) / step <= 1.25 * self._most_steps
        ]
        if not steps:
            return super().tick_values(vmin, vmax)
        return steps[0] * np.arange(np.floor(low / steps[0]), high // steps[0] + 2)


def suit_unit(ax: Axes, result: Result, unit: Unit | None) -> None:
    """For an axis of time whose ticks nobody has chosen."""
    is_free = type(ax.xaxis.get_major_locator()) is AutoLocator
    if is_free and unit in _STEPS and result.kind.is_over_time:
        ax.xaxis.set_major_locator(
            RoomyLocator(max(int(ax.bbox.width / ax.figure.dpi / 0.6), 3), unit)
        )


def short_tick(place: float, _: object = None) -> str:
    return short_time(place)


def _plain_tick(place: float, _: object = None) -> str:
    return f"{place:.10g}".replace("-", "\N{MINUS SIGN}")


def check_ruler(result: Result, ruler: Ruler) -> None:
    """Before any figure is made."""
    kind = result.kind
    if result.x_ticks is not None and (ruler.ticks is not None or ruler.xlim is not None):
        raise SurvError(
            f"ticks and xlim take numbers, and the x axis shows the categories of "
            f"{show(result.x_name)}.\nFilter the result to choose among them."
        )
    places = [*(ruler.xlim or ()), *np.ravel([] if ruler.ticks is None else ruler.ticks)]
    if kind.log == "x" and any(place is not None and place <= 0 for place in places):
        raise SurvError(
            "The x axis is logarithmic, so ticks and xlim must be above 0.\n"
            "List the ticks, as in ticks=[0.5, 1, 2]."
        )
    if isinstance(ruler.ticks, float):
        values = result.measures[kind.y] if kind.shape == "forest" else result.x
        values = values[np.isfinite(values)]
        low, high = ruler.xlim or (None, None)
        low = values.min(initial=np.inf) if low is None else low
        high = values.max(initial=-np.inf) if high is None else high
        if (high - low) / ruler.ticks > MOST_TICKS:
            raise too_many_ticks((high - low) / ruler.ticks)


def set_ruler(axes: Sequence[Axes], ruler: Ruler) -> None:
    for ax in axes:
        if ruler.ticks is not None:
            if isinstance(ruler.ticks, float):
                ax.xaxis.set_major_locator(MultipleLocator(ruler.ticks))
            else:
                ax.set_xticks(ruler.ticks)
            ax.xaxis.set_major_formatter(FuncFormatter(_plain_tick))
            ax.xaxis.set_minor_locator(NullLocator())
        if ruler.xlim is not None:
            ax.set_xlim(*ruler.xlim)
