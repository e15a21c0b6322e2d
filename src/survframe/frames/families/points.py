"""Arguments that are values of covariates: the points `at`, and widths."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import polars as pl

from survframe.arrays import Floats
from survframe.errors import SurvError, show, show_some, suggest
from survframe.frames.keywords.units import MAX_TIME, Unit, duration_in_unit
from survframe.frames.libraries.arrow_frame import is_arrow_table
from survframe.frames.libraries.interface import Column, require_column
from survframe.frames.parsing.numbers import read_numbers
from survframe.frames.parsing.parsers import Field, column_field, number_field
from survframe.frames.reading.opening import column_names, open_frame
from survframe.options import check_number, check_size, one_or_many

# A value or several, a list of points, a mapping from covariates to values, or a frame.
At: TypeAlias = Any
# One width, or one for each covariate, in order or by name.
Widths: TypeAlias = Any
# A value, "median", or one of those for each covariate.
Reference: TypeAlias = Any


def x_fields(native: Any, names: Sequence[Hashable], unit: Unit) -> list[Field[Floats]]:
    """Numeric covariates. They name result columns, so an expression will not do."""
    if not names:
        raise SurvError("x names no column.\nName the covariate, for example x='age'.")
    for name in names:
        require_column(column_names(native), name, "x")

    def read(column: Column) -> Floats:
        if column.values.dtype.kind == "M":
            raise SurvError(
                f"{column.title} holds dates, and x takes numbers.\n"
                "Subtract a reference date, or use the year."
            )
        try:
            return read_numbers(column, unit)
        except SurvError as error:
            if "not numbers:" not in str(error):
                raise
            raise SurvError(f"{error} To compare categories, pass the column as by=.") from None

    return [column_field(name, "x", read) for name in names]


def read_points(at: At, names: Sequence[Hashable], unit: Unit) -> Floats | None:
    """Distinct, sorted points shaped (covariates, points). A mapping gives every combination."""
    if at is None:
        return None
    if isinstance(at, Mapping) or len(names) == 1:
        sides = read_values(at, names, unit)
        given = [side for side in sides if side is not None]
        if lacking := [name for name, side in zip(names, sides, strict=True) if side is None]:
            raise SurvError(f"at has no values for {show_some(lacking)}.\nGive some for each of x.")
        count = math.prod(map(len, given))
        check_size("The combinations in at", count, "Give fewer values.")
        return np.array(np.meshgrid(*given, indexing="ij")).reshape(len(names), -1)
    if _is_frame(at):
        return np.unique(_frame_columns(at, names, unit), axis=1)
    rows = one_or_many("at", at)
    if not any(isinstance(row, Iterable) for row in rows):
        rows = [rows]
    points = [_numbers("at", row, unit) for row in rows]
    if any(len(point) != len(names) for point in points):
        raise SurvError(
            f"Each point in at needs a value for each of {show_some(names)}.\n"
            "Give a list of such tuples, or a mapping from each covariate to its values."
        )
    return np.unique(points, axis=0).T


def read_values(at: At, names: Sequence[Hashable], unit: Unit) -> list[Floats | None]:
    """Each covariate's own sorted, distinct values; None where `at` gives none."""
    if at is None:
        return [None] * len(names)
    if _is_frame(at):
        return [np.unique(column) for column in _frame_columns(at, names, unit)]
    if not isinstance(at, Mapping):
        if len(names) > 1:
            raise SurvError(
                "With several covariates, at must say whose values it holds.\n"
                f"Give a mapping, for example at={{{show(names[0])}: [1, 2]}}."
            )
        at = {names[0]: at}
    _check_names("at", at, names)
    return [np.unique(_numbers("at", at[name], unit)) if name in at else None for name in names]


def read_widths(
    keyword: str, given: Widths, names: Sequence[Hashable], unit: Unit
) -> Floats | None:
    """A positive width for each covariate."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        _check_names(keyword, given, names)
        given = [given[name] for name in names if name in given]
    widths = _numbers(keyword, given, unit)
    if isinstance(given, Iterable):
        _check_one_each(keyword, len(widths), names)
    if widths.min() <= 0:
        raise SurvError(f"{keyword} must be above 0, not {show(widths.min())}.")
    return np.resize(widths, len(names))


def one_for_each(keyword: str, given: object, names: Sequence[Hashable]) -> list[object]:
    """From one value for all, a list with one for each, or a mapping with None for the rest."""
    if isinstance(given, Mapping):
        _check_names(keyword, given, names)
        return [given.get(name) for name in names]
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given] * len(names)
    values = one_or_many(keyword, given)
    _check_one_each(keyword, len(values), names)
    return values


def read_references(
    given: Reference, names: Sequence[Hashable], adjusted: Sequence[Hashable], unit: Unit
) -> tuple[Floats | None, dict[Hashable, object]]:
    """Each covariate's reference, with NaN for its median; and the `adjusted` ones' levels."""
    if given is None:
        return None, {}
    levels = {}
    if isinstance(given, Mapping):
        _check_names("reference", given, [*names, *adjusted])
        levels = {name: level for name, level in given.items() if name not in names}
        given = {name: value for name, value in given.items() if name in names}
    elif not isinstance(given, str):
        require_width_for_each("reference", given, names, "value")

    def value_of(value: object) -> float:
        if value is None or (isinstance(value, str) and value == "median"):
            return math.nan
        if isinstance(value, bool | np.bool_):
            return float(value)
        if isinstance(value, Iterable):
            raise SurvError(
                f"reference={show(value)} is no value of x.\nGive a number, or 'median'."
            )
        return float(_numbers("reference", value, unit)[0])

    return np.array([value_of(value) for value in one_for_each("reference", given, names)]), levels


def require_width_for_each(
    keyword: str, given: Widths, names: Sequence[Hashable], noun: str = "width"
) -> None:
    """Refuse one number for several covariates, where it cannot count standard deviations."""
    if len(names) > 1 and given is not None and not isinstance(given, Iterable):
        example = ", ".join(f"{show(name)}: ..." for name in names[:2])
        raise SurvError(
            f"{keyword}={show(given)} is one {noun} for {show_some(names)}, whose units may "
            f"differ.\nGive each its own, as in {keyword}={{{example}}}."
        )


def _is_frame(at: object) -> bool:
    return isinstance(at, pd.DataFrame | pl.DataFrame | pl.LazyFrame) or is_arrow_table(at)


def _frame_columns(native: Any, names: Sequence[Hashable], unit: Unit) -> Floats:
    fields = [number_field(name, "at", unit) for name in names]
    frame = open_frame(native, fields)
    columns = np.array([field.parse(frame) for field in fields])
    if not columns.size or np.isnan(columns).any():
        raise SurvError("The frame in at is empty or has missing values.\nGive complete rows.")
    return columns + 0.0


def _check_names(keyword: str, given: Mapping[Any, Any], names: Sequence[Hashable]) -> None:
    for name in given:
        if name not in names:
            raise SurvError(
                f"{keyword} names {show(name)}, which is not in x.{suggest(name, names)}\n"
                f"The covariates are {show_some(names)}."
            )


def _check_one_each(keyword: str, count: int, names: Sequence[Hashable]) -> None:
    if count != len(names):
        raise SurvError(
            f"{keyword} must be one number, or hold one for each of {show_some(names)}."
        )


def _numbers(keyword: str, given: object, unit: Unit) -> Floats:
    def number(value: object) -> float:
        duration = duration_in_unit(value, unit)
        checked = check_number(keyword, value if duration is None else duration)
        if abs(checked) > MAX_TIME:
            raise SurvError(f"{keyword} holds {show(value)}; the limit is {MAX_TIME:g}.")
        return checked + 0.0

    return np.array([number(value) for value in one_or_many(keyword, given)])
