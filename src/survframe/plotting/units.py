"""A result's times, and its rates per time, in the unit that is shown."""

import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from survframe.display.rates import rate_per
from survframe.errors import SurvError, show
from survframe.frames.keywords.units import Unit, milliseconds_in, unknown_unit
from survframe.plotting.kinds import BAND, Kind
from survframe.plotting.options import Scale
from survframe.plotting.series import Result

_UNITS: tuple[Unit, ...] = get_args(Unit)
_SUFFIX = re.compile(rf" \((per [^()]*)?({'|'.join(unit[:-1] for unit in _UNITS)})s?\)$")
_TIME_COLUMNS = ("time", "start", "end", "tau", "bandwidth")


def without_unit(label: str) -> str:
    return _SUFFIX.sub("", label)


def in_shown_unit(result: Result, scale: Scale) -> Result:
    kind, power = result.kind, _time_power(result)
    keys = [key for key in result.keys if key in _TIME_COLUMNS]
    has_time_axis = kind.x in _TIME_COLUMNS
    if not (has_time_axis or power or keys):
        if scale.is_unit_given or scale.display_unit:
            keyword = "display_unit" if scale.display_unit else "unit"
            raise SurvError(
                f"{keyword} has no meaning for a plot of {show(kind.y_label)}, which shows no "
                f"time.\nLeave {keyword} out."
            )
        return result
    if scale.unit is None:
        if scale.display_unit is not None:
            raise unknown_unit(scale.display_unit, "plot()")
        return result
    unit, measures = scale.display_unit or scale.unit, dict(result.measures)
    factor = milliseconds_in(scale.unit) / milliseconds_in(unit)
    if has_time_axis:
        kind = replace(kind, x_label=f"{kind.x_label} ({unit})")
        measures |= {name: measures[name] * factor for name in _TIME_COLUMNS if name in measures}
        result = replace(result, x=result.x * factor)
    if power:
        suffix, value_factor = (unit, factor) if power > 0 else (f"per {unit[:-1]}", 1 / factor)
        if kind.y == "rate":
            suffix, value_factor = _rate_unit(result, scale.unit, unit)
        kind = replace(kind, y_label=f"{kind.y_label} ({suffix})" if suffix else kind.y_label)
        for name in {kind.y, *kind.limits, *BAND} & measures.keys():
            measures[name] = result.measures[name] * value_factor
    texts: dict[Hashable, Any] = {key: partial(_time_key, key, factor, unit) for key in keys}
    return replace(result, kind=kind, measures=measures, key_texts={**result.key_texts, **texts})


def short_time(time: float) -> str:
    """Three digits, or a whole number for a time as near to one as 365 days are to a year."""
    if not np.isfinite(time):
        return "∞"
    is_whole = abs(time) >= 100 or abs(time - round(time)) <= 0.001 * abs(time)
    return f"{time:.0f}" if is_whole else f"{time:.3g}"


def _time_key(name: object, factor: float, unit: Unit, time: float) -> str:
    number = short_time(time * factor)
    text = f"{number} {unit[:-1] if number == '1' else unit}"
    return text if name == "time" else f"{name}={text}"


def _time_power(result: Result) -> int:
    """1 if the estimate is a time, and -1 if it is a rate. The user's own column is neither."""
    kind: Kind = result.kind
    if result.is_own_column:
        return 0
    if kind.y in ("hazard", "rate"):
        return -1
    is_time = kind.y in ("time", "median", "rmst", "mean", "difference")
    return int(is_time and kind.shape != "steps")


def _rate_unit(result: Result, held: Unit, shown: Unit) -> tuple[str, float]:
    """A rate for one unit of time follows the unit. One for a chosen `per` stays as it is."""
    rows = result.rows
    # A label may be short of digits, so it can allow for rates that were rounded.
    if (per := rate_per(rows.y, rows.get("person_time"), rows.get("n_event"), 0.1)) is None:
        return "", 1.0
    if abs(per - 1) < 0.05:
        return f"per person-{shown[:-1]}", milliseconds_in(shown) / milliseconds_in(held)
    sizes = {u: per * milliseconds_in(held) / milliseconds_in(u) for u in (held, shown, *_UNITS)}
    for unit, size in sizes.items():
        if size > 0.99 and abs(size / (power := 10 ** round(np.log10(size))) - 1) < 0.002:
            return f"per person-{unit[:-1]}" if power == 1 else f"per {power:,} person-{unit}", 1.0
    return f"per {short_time(sizes[shown])} person-{shown}", 1.0
