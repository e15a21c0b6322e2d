"""Numbers, times and weights from whatever type a column has."""

import datetime
import re
from decimal import Decimal

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, show, show_some, warn
from survframe.frames.keywords.current_call import note_timedeltas_read
from survframe.frames.keywords.units import MAX_TIME, Unit, duration_in_unit, in_unit
from survframe.frames.libraries.exported_values import (
    FALSE_ZERO,
    as_text,
    is_false_zero,
    with_true_zeros,
)
from survframe.frames.libraries.interface import Column
from survframe.frames.parsing.text import is_missing_text
from survframe.frames.parsing.value_labels import KEEP_CODES, measured_levels
from survframe.options import is_number
from survframe.whole import reported

# Beyond this, float64 no longer counts one by one.
MAX_TOTAL_WEIGHT = 2**53

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_GROUPED_DIGITS = re.compile(r"[+-]?[\d.,'\s]*\d")
_DATE_LIKE = re.compile(r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}")


def number_in(value: object) -> float | None:
    """One Python value as a number: NaN if it is missing, None if it is no number."""
    if isinstance(value, bytes):
        value = as_text(value)
    if isinstance(value, str):
        text = value.strip().replace("\u2212", "-")
        if _NUMBER.fullmatch(text):
            return 0.0 if is_false_zero(number := float(text)) else number
        return np.nan if is_missing_text(text) or text.casefold() == "none" else None
    if value is None:
        return np.nan
    if is_number(value) or isinstance(value, Decimal | bool | np.bool_):
        return 0.0 if is_false_zero(value) else float(value)  # type: ignore[arg-type]
    return None


def read_numbers(column: Column, unit: Unit | None = None) -> Floats:
    """Finite numbers, with NaN for missing. Timedeltas are accepted if there is a `unit`."""
    return _read_finite(column, unit)[0]


def _read_finite(column: Column, unit: Unit | None) -> tuple[Floats, bool]:
    """The numbers, and whether any is negative."""
    values = as_floats(column, unit)
    least = np.fmin.reduce(values, initial=np.inf)
    if least < FALSE_ZERO[1] and column.values.dtype.kind == "f":
        values = with_true_zeros(values)
    low, high = min(least, 0.0), np.fmax.reduce(values, initial=0.0)
    if low < -MAX_TIME or high > MAX_TIME:
        raise SurvError(
            f"{column.title} holds infinite or absurdly large values: "
            f"{offenders(values, np.abs(values) > MAX_TIME)}. The limit is {MAX_TIME:g}.\n"
            "Correct those rows or make them missing. A subject who never had the event is "
            "censored at the last time seen."
        )
    _refuse_tiny(column.title, np.array([max(-low, high)]))
    return values, bool(low < 0)


@reported
def _refuse_tiny(title: str, sizes: Floats) -> None:
    if 0 < (largest := sizes.max()) < 1 / MAX_TIME:
        raise SurvError(
            f"{title} holds nothing larger than {largest:g}, which is too small to "
            f"compute with. The limit is {1 / MAX_TIME:g}.\nUse a smaller unit."
        )


def read_times(column: Column, unit: Unit) -> Floats:
    levels = column.levels or []
    if column.values.dtype == bool or any(isinstance(v, bool | np.bool_) for v in levels):
        raise SurvError(
            f"{column.title} holds true and false, not times.\n"
            "Check that time= and event= are not swapped."
        )
    if column.values.dtype.kind == "m" or (levels and isinstance(levels[0], datetime.timedelta)):
        note_timedeltas_read()
    return _read_not_negative(column, unit, "times")


def read_sampling_weights(column: Column) -> Floats:
    return _read_not_negative(column, None, "weights")


def read_counts(column: Column) -> Floats:
    values = read_sampling_weights(column)
    if column.values.dtype.kind == "f" or column.levels is not None:
        fractional = np.floor(values) < values
        if fractional.any():
            raise SurvError(
                f"{column.title} holds fractions such as {offenders(values, fractional)}, but "
                "weights counts repeated rows.\n"
                "For survey or propensity weights, use sampling_weights=."
            )
    return values


def offenders(values: Array, wrong: Mask) -> str:
    return show_some(np.unique(values[wrong]))


def widen(values: Array) -> Floats:
    """Numbers as float64. A narrow float becomes the short decimal that was typed to get it.

    A plain cast turns a float32 0.1 into 0.10000000149, which then falls after ``times=0.1``.
    """
    wide = values.astype(np.float64, copy=False)
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return wide
    result = wide.copy()
    fractional = np.flatnonzero((np.floor(wide) < wide) & (np.abs(wide) > 1e-15))
    exact, narrow = wide[fractional], values[fractional]
    magnitude = np.floor(np.log10(np.abs(exact)))
    precision = np.finfo(values.dtype).precision
    for digits in (precision + 1, precision):
        scale = 10.0 ** np.maximum(digits - 1 - magnitude, 0)
        decimal = np.round(exact * scale) / scale
        was_typed = decimal.astype(values.dtype) == narrow
        result[fractional[was_typed]] = decimal[was_typed]
    return result


def _read_not_negative(column: Column, unit: Unit | None, noun: str) -> Floats:
    values, has_negative = _read_finite(column, unit)
    if has_negative:
        raise SurvError(
            f"{column.title} holds negative {noun}: {offenders(values, values < 0)}.\n"
            "Correct those rows, or make them missing if the value is a code for unknown."
        )
    return values


def as_floats(column: Column, unit: Unit | None = None) -> Floats:
    """The column's numbers, finite or not."""
    if column.levels is not None:
        levels = measured_levels(column)
        numbers = [number_in(level) for level in levels]
        if unit is not None:
            numbers = [
                duration_in_unit(level, unit) if number is None else number
                for level, number in zip(levels, numbers, strict=True)
            ]
        if unread := [v for v, n in zip(levels, numbers, strict=True) if n is None]:
            may_be_labels = column.is_categorical or any(map(is_number, levels))
            raise _not_numbers(column.title, sorted(unread, key=str), may_be_labels)
        _check_dots(column.title, levels)
        return np.array([*numbers, np.nan])[column.values]
    kind = column.values.dtype.kind
    if kind == "m" and unit is not None:
        return in_unit(column.values, unit)
    if kind == "m":
        raise SurvError(f"{column.title} holds timedeltas, not numbers.\nUse a numeric column.")
    if kind == "M":
        raise _holds_dates(column.title)
    return widen(column.values)


def _check_dots(title: str, levels: list[object]) -> None:
    """Text like '1.200' is 1200 in much of the world, unless another value shows otherwise."""
    texts = [level.strip() for level in levels if isinstance(level, str)]
    dotted = sorted(text for text in texts if "." in text)
    whole = [text for text in texts if text.isdigit()]
    if (
        not dotted
        or not all(map(_THOUSANDS.fullmatch, dotted))
        or max(map(len, whole), default=0) > 3
    ):
        return
    problem = (
        f"{title} holds text such as {show_some(dotted, 3)}, whose dot could mark decimals or "
        "thousands.\nIf thousands, remove the dots. Either way, convert the column to numbers."
    )
    if whole:
        raise SurvError(problem)
    warn(f"{problem} It is read as decimals.")


def _holds_dates(title: str, example: str = "") -> SurvError:
    return SurvError(
        f"{title} holds dates{example and f' such as {example}'}, not numbers or durations.\n"
        "Turn start and end dates into times first, and analyse the result: "
        "survframe.surv(frame).durations(start, end, censor_at=last_day). For a LazyFrame to stay "
        "lazy, add lazy=True."
    )


def _not_numbers(title: str, unread: list[object], may_be_labels: bool) -> SurvError:
    first, examples = unread[0], show_some(unread)
    text = first.strip() if isinstance(first, str) else ""
    if isinstance(first, datetime.date | np.datetime64) or (
        _DATE_LIKE.match(text) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", text)
    ):
        return _holds_dates(title, text or show(first))
    if _GROUPED_DIGITS.fullmatch(text):
        return SurvError(
            f"{title} holds text such as {examples}, whose marks could be decimal or thousands "
            "separators.\nSay which when you read the file: decimal=',' or thousands=',' in "
            "pandas. In polars, decimal_comma=True, or remove thousands marks with str.replace_all."
        )
    return SurvError(
        f"{title} holds values that are not numbers: {examples}.\n"
        "Correct them, or make them missing." + (f" {KEEP_CODES}" if may_be_labels else "")
    )
