"""Checks of plain arguments: choices, flags, numbers and size limits."""

import math
import numbers
from collections.abc import Iterable
from typing import get_args

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, join, show, suggest

MAX_RESULT_ROWS = 50_000_000


def check_choice(keyword: str, value: object, literal: object, *others: str) -> None:
    """Refuse a value that the `Literal` type does not list. `others` describe further options."""
    choices = get_args(literal)
    if not (isinstance(value, str) and value in choices):
        raise SurvError(
            f"{keyword}={show(value)} is not an option.{suggest(value, choices)}\n"
            f"Choose {join([*map(show, choices), *others], last='or')}."
        )


def check_flag(keyword: str, value: object) -> bool:
    """Refuse anything but True or False, since the text 'false' would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise SurvError(f"{keyword} must be True or False, not {show(value)}.")
    return bool(value)


def check_flag_or(keyword: str, value: object, default: bool) -> bool:
    """A flag for which None stands for `default`."""
    return default if value is None else check_flag(keyword, value)


def is_number(value: object) -> bool:
    """Whether `value` is a real number; booleans and timedeltas are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def check_number(keyword: str, value: object) -> float:
    """A finite number."""
    if not is_number(value) or not math.isfinite(number := float(value)):  # type: ignore[arg-type]
        raise SurvError(f"{keyword} must be a finite number, not {show(value)}.")
    return number


def check_count(keyword: str, value: object, least: int = 1) -> int:
    """A whole number of at least `least`."""
    number = check_number(keyword, value)
    if not number.is_integer() or number < least:
        raise SurvError(f"{keyword} must be a whole number of at least {least}, not {show(value)}.")
    return int(number)


def check_fraction(keyword: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    number = check_number(keyword, value)
    if not 0 < number < 1:
        hint = f" For {show(number)}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise SurvError(f"{keyword} must lie strictly between 0 and 1, not {show(value)}.{hint}")
    return number


def one_or_many(keyword: str, given: object) -> list[object]:
    """A single value or a collection of values, as a list that is not empty."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        return [given[()]]
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    values = list(given)
    if not values:
        raise SurvError(f"{keyword} is empty. Give at least one value.")
    return values


def check_fractions(keyword: str, given: object) -> Floats:
    """One or several fractions, sorted and distinct."""
    return np.unique([check_fraction(keyword, value) for value in one_or_many(keyword, given)])


def check_size(what: str, size: float, remedy: str, limit: float = MAX_RESULT_ROWS) -> None:
    """Refuse absurd work before any of it is allocated."""
    if size > limit:
        raise SurvError(f"{what} would come to {size:,.0f}; the limit is {limit:,.0f}.\n{remedy}")
