"""Which rows end in an event."""

import math
from collections.abc import Hashable

import numpy as np

from survframe.arrays import Array
from survframe.errors import SurvError, join, show, show_some, suggest, warn
from survframe.frames.base import Column
from survframe.frames.numbers import number_in, widen
from survframe.frames.text import fold, is_missing_text
from survframe.options import one_or_many

_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
# A column with more distinct values than this is a measurement, not a coding.
_MOST_CODES = 8


def meaning(value: object) -> Hashable | None:
    """What a code stands for, so that 1, 1.0, '1', True and ' Yes' are equal. None if missing."""
    if isinstance(value, str):
        if is_missing_text(value):
            return None
        if fold(value) in _WORDS:
            return _WORDS[fold(value)]
    number = number_in(value)
    if number is not None and not math.isnan(number):
        return number
    if isinstance(value, str):
        return fold(value)
    return value if number is None and isinstance(value, Hashable) else None


def read_events(column: Column, event_value: object) -> Array:
    """Booleans, or if any row is missing, floats: 1, 0 and NaN."""
    if column.values.dtype.kind in "mM":
        raise SurvError(
            f"{column.title} holds dates or durations, not events.\n"
            "Check time= and event=. To get both from dates, use .surv.durations(start, end)."
        )
    if event_value is None:
        return _read_flags(column)
    wanted = one_or_many("event_value", event_value)
    meanings = [meaning(value) for value in wanted]
    if None in meanings:
        raise SurvError(
            f"event_value={show(event_value)} holds a missing value, which matches no row.\n"
            "Give the value or values that mean an event."
        )
    if column.levels is not None:
        held = [meaning(level) for level in column.levels]
        flags = [np.nan if level is None else level in meanings for level in held]
        found = [target in held for target in meanings]
        events = _by_level(column, flags)
    else:
        values = widen(column.values) if column.values.dtype.kind == "f" else column.values
        events, found = np.zeros(len(values), dtype=bool), []
        for target in meanings:
            matches = values == target if isinstance(target, float) else np.False_
            events |= matches
            found.append(bool(matches.any()))
        events = _with_missing(events, values)
    if absent := [value for value, hit in zip(wanted, found, strict=True) if not hit]:
        held_values = _distinct(column)
        warn(
            f"event_value {show_some(absent)} matches no row of {column.title}, which holds "
            f"{show_some(held_values)}.{suggest(absent[0], held_values[:100])}"
        )
    return events


def _read_flags(column: Column) -> Array:
    values = column.values
    if column.levels is not None:
        held = [meaning(level) for level in column.levels]
        if all(level in (0.0, 1.0, None) for level in held):
            return _by_level(column, [np.nan if level is None else level for level in held])
    elif values.dtype == bool:
        return values
    else:
        events = values == 1
        nonzero = np.count_nonzero(values != 0)
        if nonzero == np.count_nonzero(events):
            return np.asarray(events)
        if nonzero == np.count_nonzero(events) + np.count_nonzero(values != values):
            return _with_missing(events, values)
    raise _unknown_coding(column)


def _by_level(column: Column, flags: list[object] | list[float]) -> Array:
    by_level: Array = np.array([*flags, np.nan], dtype=np.float64)[column.values]
    return by_level


def _with_missing(events: Array, values: Array) -> Array:
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        return np.where(missing, np.nan, events)
    return events


def _distinct(column: Column) -> list[object]:
    if column.levels is not None:
        return sorted((level for level in column.levels if meaning(level) is not None), key=str)
    values = np.unique(column.values)
    return values[values == values].tolist()  # type: ignore[no-any-return]


def _unknown_coding(column: Column) -> SurvError:
    held = _distinct(column)
    problem = f"{column.title} holds {show_some(held)}, not 0 and 1."
    if len(held) > _MOST_CODES:
        return SurvError(
            f"{problem} With {len(held):,} distinct values, it looks like a measurement.\n"
            "Name the column that says whether the event happened with event=. If this is it, "
            "list the values that are events with event_value=."
        )
    # A guess would be pasted, and a wrong one inverts the analysis. 1/2 is R's custom.
    options = [2] if held == [1, 2] else held
    examples = join((f"event_value={show(value)}" for value in options), last="or")
    return SurvError(f"{problem}\nSay which value is the event, for example {examples}.")
