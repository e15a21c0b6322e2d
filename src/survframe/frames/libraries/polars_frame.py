"""Reading and building polars frames."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, show
from survframe.frames.libraries.exported_values import missing_letters, with_true_zeros
from survframe.frames.libraries.interface import (
    Column,
    ColumnRef,
    Key,
    Labels,
    MemoryFrame,
    Ordering,
    ResultColumn,
    compact_with_missing,
    offset_codes,
    only_name,
    owned,
    ranked_codes,
    require_column,
    title_of,
)
from survframe.options import is_number


class PolarsLabels(Labels):
    def __init__(self, native: pl.Series) -> None:
        self.native = native

    def take(self, positions: Ints) -> Labels:
        if positions.min(initial=0) >= 0:
            return PolarsLabels(self.native.gather(positions))
        # Position -1 counts from the end, where the null is.
        padded = pl.concat([self.native, self.native.clear(1)])
        return PolarsLabels(padded.gather(positions % len(padded)))

    def repeat(self, counts: Ints) -> Labels:
        if self.native.dtype in (pl.Int64, pl.Int32) and not self.native.has_nulls():
            return PolarsLabels(pl.Series(np.repeat(self.native.to_numpy(), counts)))
        positions = np.repeat(np.arange(len(self), dtype=np.uint32), counts)
        return PolarsLabels(self.native.gather(pl.Series(positions)))

    def to_list(self) -> list[Any]:
        return self.native.to_list()  # type: ignore[no-any-return]


class PolarsFrame(MemoryFrame):
    @staticmethod
    def is_expression(ref: object) -> bool:
        return isinstance(ref, pl.Expr)

    @staticmethod
    def read_column(series: Any, title: str) -> Column:
        return _free(series, title)

    @staticmethod
    def read_key(series: Any, name: Hashable) -> Key:
        if series.dtype == pl.Object:
            series = _plain_key(series, title_of(name))
        codes, levels = _factorize(series, title_of(name))
        if series.dtype == pl.Float64:
            codes, levels = _with_true_zero(codes, levels)
        ordering: Ordering = "value"
        if series.dtype == pl.Enum:
            ordering = "ordered category"
        elif series.dtype in (pl.String, pl.Categorical, pl.Binary):
            ordering = "alphabet"
        return Key(name, codes, PolarsLabels(levels), ordering)

    @classmethod
    def build(cls, columns: Mapping[Any, ResultColumn]) -> pl.DataFrame:
        return pl.DataFrame([_series(name, values) for name, values in owned(columns).items()])

    def extend(self, rows: Mask | None, columns: Mapping[Any, Array]) -> Any:
        kept = self.native if rows is None else self.native.filter(pl.Series(rows))
        return kept.with_columns(_series(name, values) for name, values in columns.items())

    def repeat(self, rows: Ints, columns: Mapping[Any, Array], without: Sequence[Any]) -> Any:
        repeated = PolarsFrame(self.native[rows]).extend(None, columns)
        for name in without:
            # Unlike drop, this never reads a name as a pattern.
            repeated.drop_in_place(name)
        return repeated

    def take(self, name: str, rows: Ints) -> Labels:
        return PolarsLabels(self.native[name]).take(rows)

    def series(self, name: Any, keyword: str) -> Any:
        require_column(self.names, name, keyword)
        # A series named like a pattern, '^a$' or '*', breaks its own methods.
        return self.native.to_series(self.names.index(name)).alias("values")

    def evaluate(self, expression: pl.Expr, keyword: str) -> pl.Series:
        try:
            evaluated: pl.DataFrame = self.native.select(expression)
        except pl.exceptions.PolarsError as error:
            raise failed(keyword, error) from error
        if evaluated.width != 1 or evaluated.height not in (1, len(self)):
            raise SurvError(
                f"The expression for {keyword} gives {evaluated.width} columns of "
                f"{evaluated.height:,} rows.\nIt must give one value for each row of the frame."
            )
        series = evaluated.to_series().alias("values")
        return series if len(series) == len(self) else series.new_from_index(0, len(self))

    def named(self, expression: Any, keyword: str) -> tuple[Hashable, ColumnRef]:
        try:
            return name_in(self.native.lazy(), expression), expression
        except pl.exceptions.PolarsError as error:
            raise failed(keyword, error) from error


def name_in(rows: pl.LazyFrame, expression: pl.Expr) -> str:
    return only_name(rows.select(expression).collect_schema().names())


def failed(keyword: str, error: Exception) -> SurvError:
    reason = str(error).partition("\n")[0]
    return SurvError(f"The expression for {keyword} failed: {reason}")


def _series(name: str, values: ResultColumn) -> pl.Series:
    if isinstance(values, Labels):
        return values.native.alias(name)  # type: ignore[no-any-return]
    if values.dtype.kind in "OU":
        return pl.Series(name, values.tolist(), dtype=pl.String)
    # The minimum is NaN if any value is, and finding it is cheaper than building a mask.
    has_nan = values.dtype.kind == "f" and bool(np.isnan(values.min(initial=0)))
    return pl.Series(name, values, nan_to_null=has_nan)


def _free(series: pl.Series, title: str) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pl.Datetime):
        return Column(title, series.to_numpy(), zone=dtype.time_zone)
    if dtype in (pl.Date, pl.Duration, pl.Float32) or (
        dtype == pl.Boolean and not series.has_nulls()
    ):
        return Column(title, series.to_numpy())
    if dtype.is_numeric() or dtype == pl.Null:
        return Column(
            title, (series if _is_plain_integer(series) else series.cast(pl.Float64)).to_numpy()
        )
    if dtype == pl.Object:
        return Column.coded(title, *_factorize_objects(series, title))
    codes, levels = _factorize(series, title)
    column = Column.coded(title, codes, levels.to_list())
    return replace(column, is_categorical=dtype in (pl.Categorical, pl.Enum))


def _factorize_objects(series: pl.Series, title: str) -> tuple[Ints, list[object]]:
    """Numbers mixed with text, as pyreadstat gives labels and special missing values."""
    position: dict[object, int] = {}
    codes = np.full(len(series), -1)
    for row, value in enumerate(series.to_list()):
        if value is not None and not isinstance(value, str) and not is_number(value):
            raise _not_plain(title)
        if value is not None and value == value:
            codes[row] = position.setdefault(value, len(position))
    return codes, list(position)


def _plain_key(series: pl.Series, title: str) -> pl.Series:
    """Objects as numbers if they all are, and otherwise as text, since polars cannot sort them."""
    codes, levels = _factorize_objects(series, title)
    letters = missing_letters(levels)
    levels = [None if level in letters else level for level in levels]
    if any(isinstance(level, str) for level in levels):
        levels = [level if isinstance(level, str) else show(level) for level in levels]
    return PolarsLabels(pl.Series(levels, strict=False)).take(codes).native  # type: ignore[no-any-return]


def _with_true_zero(codes: Ints, levels: pl.Series) -> tuple[Ints, pl.Series]:
    numbers = levels.to_numpy()
    if (mended := with_true_zeros(numbers)) is numbers:
        return codes, levels
    distinct, merged = np.unique(mended, return_inverse=True)
    return np.append(merged, -1)[codes], pl.Series(distinct)


def _not_plain(title: str) -> SurvError:
    return SurvError(
        f"{title} holds lists, structs or Python objects.\n"
        "Use a column with one plain value to a row."
    )


def _is_plain_integer(series: pl.Series) -> bool:
    """Whether numpy has a type for these integers: it has none for nulls or 128 bits."""
    return series.dtype.is_integer() and not series.has_nulls() and "128" not in str(series.dtype)


def _factorize(series: pl.Series, title: str) -> tuple[Ints, pl.Series]:
    dtype = series.dtype
    if dtype.is_nested() or dtype == pl.Object:
        raise _not_plain(title)
    if dtype == pl.Null:
        return np.full(len(series), -1), series.clear()
    if _is_plain_integer(series) and (narrow := offset_codes(series.to_numpy())):
        return narrow[0], pl.Series(narrow[1])
    if dtype == pl.Float64 and (ranked := ranked_codes(series.to_numpy())):
        return ranked[0], pl.Series(ranked[1])
    if dtype == pl.Date:
        codes, days = _factorize(series.to_physical(), title)
        return codes, days.cast(pl.Date)
    if dtype == pl.Boolean:
        # Early polars misses some of the distinct values in a slice of booleans.
        codes, flags = _factorize(series.cast(pl.UInt8), title)
        return codes, flags.cast(pl.Boolean)
    if isinstance(dtype, pl.Enum):
        return _codes(series.to_physical()), dtype.categories.cast(dtype)
    if dtype == pl.String:
        levels = series.unique().drop_nulls().sort()
        return _codes(series.cast(pl.Enum(levels)).to_physical()), levels
    if dtype == pl.Categorical:
        # Its numbers follow first appearance, which row order must not decide.
        return _in_sorted_order(series, _codes(series.to_physical()))
    if dtype == pl.Decimal:
        # Early polars cannot rank decimals, and floats would merge long ones.
        return _in_sorted_order(series, _factorize(series.cast(pl.String), title)[0])
    if dtype.is_float():
        series = series.fill_nan(None)
    levels = series.unique().drop_nulls().sort()
    # Early polars gives a lone null the rank 1.
    return (_codes(series.rank("dense") - 1) if len(levels) else np.full(len(series), -1)), levels


def _in_sorted_order(series: pl.Series, arbitrary: Ints) -> tuple[Ints, pl.Series]:
    """Codes and levels in the order of the values, from codes in any order."""
    codes, used = compact_with_missing(arbitrary, int(arbitrary.max(initial=0)) + 1)
    example = np.empty(len(used) + 1, dtype=np.int64)
    example[codes] = np.arange(len(codes))
    levels = series.gather(example[:-1])
    order = np.argsort(np.array(levels.to_list(), dtype=object))
    return np.append(np.argsort(order), -1)[codes], levels.gather(order)


def _codes(numbers: pl.Series) -> Ints:
    if numbers.has_nulls():
        numbers = numbers.cast(pl.Int64).fill_null(-1)
    return numbers.to_numpy().astype(np.int64, copy=False)
