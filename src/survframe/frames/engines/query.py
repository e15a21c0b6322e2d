"""The group-by that every engine runs.

Its keys are the raw values of the columns that a method reads, so every odd value comes back and
meets the checks that in-memory rows meet. Only values that the engine has found valid are merged:
weights and amounts are summed under the key 1, times are rounded, and entries are counted apart
from exits.
"""

import math
from collections.abc import Mapping
from typing import Any

import narwhals as nw

from survframe.events.ties import RELATIVE_TOLERANCE
from survframe.frames.engines.interface import Count, Engine
from survframe.frames.engines.pairing import EXITS, WHOLE_ROWS
from survframe.frames.keywords.current_call import note_timedeltas_read
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import MAX_TIME, check_time, milliseconds_in
from survframe.frames.libraries.exported_values import FALSE_ZERO
from survframe.frames.parsing.parsers import Field

WEIGHT, SQUARED, SIDE, MARK = "weight", "squared_weight", "side", "mark"
_SPLITS = "splits"
# Engines round to 64-bit integers.
_LARGEST_WHOLE = 2.0**53
# Entries and exits are matched by their weights, whose sums must therefore be exact.
_HEAVIEST_SPLIT = 2.0**20


def amount_of(alias: str) -> str:
    return f"{alias}_total"


def merge_rows(
    engine: Engine, frame: Any, fields: Mapping[str, Field[Any]], settings: Settings
) -> list[Count]:
    """The readings of a narwhals frame of the fields: one, or with entries a second for them."""
    schema = engine.schema(frame)
    by_keyword = {field.keyword: alias for alias, field in fields.items() if not field.is_exact}
    keys: dict[str, nw.Expr] = {}
    sums: dict[str, nw.Expr] = {}
    wide: dict[str, nw.Expr] = {}

    def number(alias: str | None) -> nw.Expr | None:
        if alias is None or alias not in schema or not schema[alias].is_numeric():
            return None
        if not schema[alias].is_float():
            return nw.col(alias).cast(nw.Float64)
        # As a column of its own it is worked out once, however often it is used.
        mend = _widened if schema[alias] == nw.Float32 else _with_true_zeros
        wide[f"{alias}_wide"] = mend(nw.col(alias))
        return nw.col(f"{alias}_wide")

    def summed(alias: str, value: nw.Expr, is_valid: nw.Expr) -> nw.Expr:
        keys[alias] = nw.when(is_valid).then(1.0).otherwise(value)
        return nw.when(is_valid).then(value).otherwise(1.0)

    weight = None
    if (count := number(by_keyword.get("weights"))) is not None:
        is_count = (count > 0) & (count < _LARGEST_WHOLE) & (count % 1 == 0)
        weight = sums[WEIGHT] = summed(by_keyword["weights"], count, is_count)
    if (share := number(by_keyword.get("sampling_weights"))) is not None:
        share = summed(by_keyword["sampling_weights"], share, (share > 0) & (share <= MAX_TIME))
        weight = sums[WEIGHT] = share if weight is None else weight * share
        sums[SQUARED] = weight * share
    for alias, field in fields.items():
        if field.summed_from is not None and (value := number(alias)) is not None:
            is_amount = (value >= field.summed_from) & (value <= MAX_TIME) & (value != 0)
            amount = summed(alias, value, is_amount)
            sums[amount_of(alias)] = amount if weight is None else amount * weight

    def in_unit(alias: str) -> nw.Expr | None:
        if schema.get(alias) != nw.Duration:
            return number(alias)
        note_timedeltas_read()
        time: nw.Expr = engine.in_unit(nw.col(alias), schema[alias], milliseconds_in(settings.unit))
        return time

    clocks = [by_keyword[keyword] for keyword in ("time", "entry") if keyword in by_keyword]
    times = [time for time in map(in_unit, clocks) if time is not None]
    # Times held as text are left to the checks.
    times, step = times if len(times) == len(clocks) else [], 0.0
    if times and settings.resolution is not None:
        step = check_time("resolution", settings.resolution, settings.unit, positive=True)
        exits = [alias for alias, field in fields.items() if field.keyword == "time"]
        if len(exits) == 1:
            keys |= dict(zip(clocks, _rounded(step, *times), strict=True))
            times = [nw.col(alias) for alias in clocks]
        # Several endpoints may share an entry, which is then left for the checks to round.
        elif "entry" not in by_keyword:
            keys |= {a: _rounded(step, t)[0] for a in exits if (t := in_unit(a)) is not None}

    frame = frame.with_columns(**wide) if wide else frame
    prepared = frame.with_columns(**keys, **sums) if keys or sums else frame
    is_continuous = any(
        alias not in keys and (dtype.is_float() or dtype in (nw.Duration, nw.Decimal))
        for alias, dtype in schema.items()
    )

    def reading(rows: Any, by: list[str], totals: list[str]) -> Count:
        return Count(rows.select(*by, *totals), by, totals, is_continuous)

    if not times or not any(field.counted_apart for field in fields.values()):
        return [reading(prepared, list(fields), list(sums))]
    splits = _is_plainly_at_risk(times[0], times[1], step)
    if weight is not None:
        splits = splits & (nw.col(WEIGHT) < _HEAVIEST_SPLIT)
    time, entry = clocks
    mark = _mark(times[0], times[1], 1.0 if weight is None else nw.col(WEIGHT))
    prepared = prepared.with_columns(splits.fill_null(False).alias(_SPLITS))
    splits = nw.col(_SPLITS)
    leaving = prepared.with_columns(
        nw.when(splits).then(EXITS).otherwise(WHOLE_ROWS).alias(SIDE),
        # A difference is a zero of the column's own type.
        nw.when(splits).then(nw.col(entry) - nw.col(entry)).otherwise(nw.col(entry)).alias(entry),
        nw.when(splits).then(mark).otherwise(0.0).alias(MARK),
    )
    entries = prepared.filter(splits).with_columns(mark.alias(MARK))
    return [
        reading(leaving, [*fields, SIDE], [*sums, MARK]),
        reading(entries, [alias for alias in fields if alias != time], [*sums, MARK]),
    ]


def _with_true_zeros(column: nw.Expr) -> nw.Expr:
    """The twin of `exported_values.with_true_zeros`."""
    value = column.cast(nw.Float64)
    return nw.when((value > FALSE_ZERO[0]) & (value < FALSE_ZERO[1])).then(0.0).otherwise(value)


def _widened(narrow: nw.Expr) -> nw.Expr:
    """A float32 as the short decimal that was typed to get it: the twin of `numbers.widen`."""
    exact = narrow.cast(nw.Float64)
    # From 2**23 on, every float32 is whole.
    is_plain = (exact.abs() > 1e-15) & (exact.abs() < 2.0**23)
    # Engines raise errors for the logarithm of 0, and for rounding what is not finite.
    value = nw.when(is_plain).then(exact).otherwise(1.0)
    magnitude = value.abs().log(10).floor().cast(nw.Float64)
    result = exact
    for digits in (7, 6):
        scale = 10.0 ** (digits - 1 - magnitude).clip(lower_bound=0.0)
        decimal = (value * scale + 0.5).floor().cast(nw.Float64) / scale
        was_typed = is_plain & (decimal.cast(nw.Float32) == narrow)
        result = nw.when(was_typed).then(decimal).otherwise(result)
    return result


def _mark(time: nw.Expr, entry: nw.Expr, weight: nw.Expr | float) -> nw.Expr:
    """A number between 0 and 1 whose sum over other rows would almost surely differ."""
    return (entry + weight) / (time + weight * math.pi)


def _is_plainly_at_risk(time: nw.Expr, entry: nw.Expr, step: float) -> nw.Expr:
    """Rows that no check will drop for their times. Doubtful ones stay whole, and meet it."""
    stay = time - entry
    # Rounded within one step, a row stays for half of it.
    is_long = (stay > time * (10 * RELATIVE_TOLERANCE)) & (stay > 0.75 * step)
    return _are_ordered(time, entry) & (time <= MAX_TIME) & is_long


def _are_ordered(time: nw.Expr, entry: nw.Expr) -> nw.Expr:
    # Most engines rank NaN above every number, so it passes a test that is only from below.
    return (entry >= 0) & (entry < time)


def _rounded(step: float, time: nw.Expr, entry: nw.Expr | None = None) -> list[nw.Expr]:
    """Valid times on the grid; the others as they are, for the checks to find."""

    def slack(value: nw.Expr) -> nw.Expr:
        return (
            nw.when(value * RELATIVE_TOLERANCE < 0.5)
            .then(value * RELATIVE_TOLERANCE)
            .otherwise(0.5)
        )

    def on_grid(value: nw.Expr) -> nw.Expr:
        return ((value - slack(value)) / step).ceil().cast(nw.Float64) * step

    is_valid = (time > 0) & (time < min(_LARGEST_WHOLE * step, MAX_TIME))
    if entry is None:
        return [nw.when(is_valid).then(on_grid(time)).otherwise(time)]
    is_valid = is_valid & _are_ordered(time, entry) & (time - entry > slack(time))
    # Half a step early rounds to the same place, yet shows that the row was at risk for a while.
    return [
        nw.when(is_valid).then(on_grid(time)).otherwise(time),
        nw.when(is_valid & (entry > 0)).then(on_grid(entry) - step / 2).otherwise(entry),
    ]
