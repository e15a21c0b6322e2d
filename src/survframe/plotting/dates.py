"""Keys that are dates, such as cohorts: their places in time and their short names."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from survframe.arrays import Floats

# Only text with the year first, which has one reading: 2024, 2024-01, 2024-01-15, 2024Q1, 2024-W05.
_TEXT = re.compile(r"([12]\d{3})(?:[-/](\d\d)(?:[-/](\d\d))?|[- ]?Q([1-4])|-?W(\d\d))?")


def days_of(values: Sequence[Any]) -> Floats | None:
    """Days on one calendar, with NaN for a missing value; None unless the rest are all dates."""
    days = [np.nan if value is None else _day(value) for value in values]
    if None in days or all(value is None for value in values):
        return None
    return np.array(days, dtype=float)


def date_format(values: Sequence[Any]) -> str | None:
    """The shortest `strftime` format that loses nothing of these, if they are dates."""
    dates = [value for value in values if value is not None]
    if not dates or not all(isinstance(value, datetime.date) for value in dates):
        return None
    clocks = {value.time() for value in dates if isinstance(value, datetime.datetime)}
    if any(clock.microsecond for clock in clocks):
        return "%Y-%m-%d %H:%M:%S.%f"
    if clocks - {datetime.time()}:
        return "%Y-%m-%d %H:%M" + ":%S" * any(clock.second for clock in clocks)
    if any(value.day != 1 for value in dates):
        return "%Y-%m-%d"
    # A lone January may well be a month.
    return "%Y" if len(set(dates)) > 1 and all(value.month == 1 for value in dates) else "%Y-%m"


def is_period(value: object) -> bool:
    return hasattr(value, "start_time") and hasattr(value, "freqstr")


def _day(value: Any) -> float | None:
    value = value.start_time if is_period(value) else value
    if isinstance(value, datetime.datetime):
        return value.toordinal() + (value.hour + value.minute / 60 + value.second / 3600) / 24
    if isinstance(value, datetime.date):
        return value.toordinal()
    if not isinstance(value, str) or not (match := _TEXT.fullmatch(value)):
        return None
    year, month, day, quarter, week = (int(part or 1) for part in match.groups())
    try:
        return datetime.date(year, month + 3 * (quarter - 1), day).toordinal() + 7 * (week - 1)
    except ValueError:
        return None
