"""The one group-by that every engine runs.

Its keys are the raw values of the columns that a method reads, so every odd value comes back and
meets the checks that in-memory rows meet. Only values that the engine has found valid are merged:
weights and amounts are summed under the key 1, and times are rounded.
"""

from collections.abc import Mapping
from typing import Any

import narwhals as nw

from survframe.events.ties import RELATIVE_TOLERANCE
from survframe.frames.engines.adapters import Engine
from survframe.frames.fields import Field
from survframe.frames.settings import Settings
from survframe.frames.units import MAX_TIME, check_time, milliseconds_in

ROWS, WEIGHT, SQUARED = "n_rows", "weight", "squared_weight"
# Engines round to 64-bit integers.
_LARGEST_WHOLE = 2.0**53


def amount_of(alias: str) -> str:
    return f"{alias}_total"


def merge_rows(
    engine: Engine, frame: Any, fields: Mapping[str, Field[Any]], settings: Settings
) -> tuple[Any, bool]:
    """The query over a narwhals frame of the fields, and whether its keys may be continuous."""
    schema = frame.collect_schema()
    by_keyword = {field.keyword: alias for alias, field in fields.items()}
    keys: dict[str, nw.Expr] = {}
    sums: dict[str, nw.Expr] = {}

    def number(alias: str | None) -> nw.Expr | None:
        if alias is None or not schema[alias].is_numeric():
            return None
        # Through text, a float32 becomes the decimal that was typed, as it does in memory.
        column = nw.col(alias).cast(nw.String) if schema[alias] == nw.Float32 else nw.col(alias)
        return column.cast(nw.Float64)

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

    if settings.resolution is not None:
        step = check_time("resolution", settings.resolution, settings.unit, positive=True)
        per_unit = 1000.0 * milliseconds_in(settings.unit)
        times = {
            alias: engine.microseconds(nw.col(alias)).cast(nw.Float64) / per_unit
            if schema[alias] == nw.Duration
            else number(alias)
            for alias in (by_keyword[name] for name in ("time", "entry") if name in by_keyword)
        }
        if times and all(time is not None for time in times.values()):
            keys |= dict(zip(times, _rounded(step, *times.values()), strict=False))  # type: ignore[arg-type]

    totals = [nw.len().alias(ROWS), *(nw.col(name).sum() for name in sums)]
    prepared = frame.with_columns(**keys, **sums) if keys or sums else frame
    is_continuous = any(
        alias not in keys
        and (schema[alias].is_float() or schema[alias] in (nw.Duration, nw.Decimal))
        for alias in fields
    )
    return prepared.group_by(list(fields)).agg(totals), is_continuous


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
    is_valid = is_valid & (entry >= 0) & (time - entry > slack(time))
    # Half a step early rounds to the same place, yet shows that the row was at risk for a while.
    return [
        nw.when(is_valid).then(on_grid(time)).otherwise(time),
        nw.when(is_valid & (entry > 0)).then(on_grid(entry) - step / 2).otherwise(entry),
    ]
