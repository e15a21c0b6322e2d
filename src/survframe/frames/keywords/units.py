"""Timedeltas as numbers, in columns and in arguments."""

import datetime
import math
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from survframe.arrays import Array, Floats
from survframe.errors import SurvError, show
from survframe.frames.keywords.current_call import note_unit_used
from survframe.options import is_number, one_or_many

Unit = Literal["milliseconds", "seconds", "minutes", "hours", "days", "weeks", "months", "years"]
Time: TypeAlias = float | datetime.timedelta | np.timedelta64
Times: TypeAlias = Time | Iterable[Any]

# Larger times would overflow when squared and summed.
MAX_TIME = 1e100

_DAY = 86_400_000
# A year is 365.25 days and a month a twelfth of that, as is usual in survival work.
_MILLISECONDS = {
    "milliseconds": 1,
    "seconds": 1000,
    "minutes": 60_000,
    "hours": 3_600_000,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 1461 * _DAY // 48,
    "years": 1461 * _DAY // 4,
}


def milliseconds_in(unit: Unit) -> int:
    """The length of the unit, for converting a timedelta to it."""
    note_unit_used()
    return _MILLISECONDS[unit]


def in_unit(durations: Array, unit: Unit) -> Floats:
    """timedelta64 values as numbers, with NaN for NaT."""
    return np.asarray(durations / np.timedelta64(milliseconds_in(unit), "ms"))


def duration_in_unit(value: object, unit: Unit) -> float | None:
    """One timedelta as a number, or None if it is something else."""
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
        months = float(value / np.timedelta64(1, "M"))
        return months * _MILLISECONDS["months"] / milliseconds_in(unit)
    if isinstance(value, pd.Timedelta):
        value = value.to_timedelta64()
    if isinstance(value, np.timedelta64):
        return float(in_unit(np.asarray(value), unit))
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(milliseconds=milliseconds_in(unit))
    return None


def check_time(keyword: str, value: object, unit: Unit, *, positive: bool = False) -> float:
    """An argument that is one time: a number, or a timedelta to express in `unit`."""
    time = float(value) if is_number(value) else duration_in_unit(value, unit)  # type: ignore[arg-type]
    if time is None or math.isnan(time):
        kinds = (
            "one number or timedelta"
            if isinstance(value, list | tuple)
            else "numbers or timedeltas"
        )
        raise SurvError(f"{keyword} takes {kinds}, not {show(value)}.")
    if not 0 <= time <= MAX_TIME or (positive and time == 0):
        least = "above 0" if positive else "at least 0"
        raise SurvError(f"{keyword} must be {least} and finite, not {show(value)}.")
    return time + 0.0


def check_times(keyword: str, given: object, unit: Unit, *, positive: bool = False) -> Floats:
    """An argument that is one time or several, sorted and distinct."""
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iuf":
        # If both extremes are valid so is everything between, and a long array needs no loop.
        for extreme in one_or_many(keyword, [given.min(), given.max()] if len(given) else []):
            check_time(keyword, extreme, unit, positive=positive)
        return np.unique(given.astype(np.float64)) + 0.0
    values = one_or_many(keyword, given)
    return np.unique([check_time(keyword, value, unit, positive=positive) for value in values])


def check_breaks(given: object, unit: Unit) -> Floats | float:
    """The edges of intervals, of which the last may be infinite; or one width."""
    edges = one_or_many("breaks", given)
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return check_time("breaks", edges[0], unit, positive=True)
    finite = [edge for edge in edges if not (is_number(edge) and edge == math.inf)]
    breaks = check_times("breaks", [0, *finite], unit)
    if len(finite) < len(edges):
        return np.append(breaks, np.inf)
    if len(breaks) < 2:
        raise SurvError("breaks makes no interval.\nGive an edge above 0.")
    return breaks


def unknown_unit(display_unit: Unit, who: str, times: str = "this result's times") -> SurvError:
    return SurvError(
        f"To show {display_unit}, {who} must know what {times} are in.\n"
        f"Say so, as in unit='days', display_unit={show(display_unit)}."
    )
