"""Reading and building pandas frames."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, show
from survframe.frames.libraries.exported_values import is_false_zero, with_true_zeros
from survframe.frames.libraries.interface import (
    Column,
    ColumnRef,
    Key,
    Labels,
    MemoryFrame,
    Ordering,
    ResultColumn,
    offset_codes,
    owned,
    ranked_codes,
    title_of,
)
from survframe.options import is_number

_SCRATCH = "survframe expression"
# What pd.col gives, from pandas 3 on.
_EXPRESSION: Any = getattr(pd.api.typing, "Expression", ())


class PandasLabels(Labels):
    def __init__(self, native: Any) -> None:
        self.native = native

    def take(self, positions: Ints) -> Labels:
        fill = bool(positions.min(initial=0) < 0)
        return PandasLabels(self.native.take(positions, allow_fill=fill))

    def repeat(self, counts: Ints) -> Labels:
        return PandasLabels(self.native.repeat(counts))

    def to_list(self) -> list[Any]:
        values = np.array(self.native.astype(object), dtype=object)
        values[pd.isna(values)] = None
        return values.tolist()  # type: ignore[no-any-return]

    def series(self) -> "pd.Series[Any]":
        # Stating the dtype stops pandas from guessing a new one for objects.
        dtype = object if self.native.dtype == "object" or _holds_objects(self.native) else None
        return pd.Series(self.native, dtype=dtype, copy=False)


class PandasFrame(MemoryFrame):
    @staticmethod
    def is_expression(ref: object) -> bool:
        return callable(ref) or isinstance(ref, _EXPRESSION)

    @staticmethod
    def read_column(series: Any, title: str) -> Column:
        return _free(series, title)

    @staticmethod
    def read_key(series: Any, name: Hashable) -> Key:
        ordering: Ordering = "value"
        if isinstance(series.dtype, pd.CategoricalDtype):
            if series.dtype.categories.dtype.kind == "f" and 0 not in series.dtype.categories:
                series = series.cat.rename_categories(lambda v: 0.0 if is_false_zero(v) else v)
            codes = series.cat.codes.to_numpy().astype(np.int64)
            every = np.arange(len(series.dtype.categories))
            levels: Any = pd.Categorical.from_codes(every, dtype=series.dtype)
            ordering = "ordered category" if series.dtype.ordered else "category"
        elif isinstance(series.dtype, np.dtype) and (narrow := offset_codes(series.to_numpy())):
            codes, levels = narrow[0], pd.array(narrow[1], dtype=series.dtype)
        else:
            if series.dtype == np.float64 and (ranked := ranked_codes(series.to_numpy())):
                codes, levels = ranked[0], pd.arrays.NumpyExtensionArray(ranked[1])
            else:
                codes, levels = _sorted(*_factorize(series, title_of(name)))
            if levels.dtype.kind == "f":
                codes, levels = _with_true_zero(codes, levels)
            if pd.api.types.infer_dtype(np.asarray(levels)).startswith(("string", "mixed", "byt")):
                ordering = "alphabet"
        return Key(name, codes, PandasLabels(levels), ordering)

    @classmethod
    def build(cls, columns: Mapping[Any, ResultColumn]) -> pd.DataFrame:
        arrays = {
            name: values.series() if isinstance(values, PandasLabels) else values
            for name, values in owned(columns).items()
        }
        return pd.DataFrame(arrays, copy=False)

    def extend(self, rows: Mask | None, columns: Mapping[Any, Array]) -> Any:
        extended = (self.native if rows is None else self.native[rows]).copy()
        for name, values in columns.items():
            extended[name] = values
        return extended

    def repeat(self, rows: Ints, columns: Mapping[Any, Array], without: Sequence[Any]) -> Any:
        return self.native.drop(columns=without).take(rows).assign(**columns)

    def take(self, name: str, rows: Ints) -> Labels:
        return PandasLabels(self.native[name].array).take(rows)

    def series(self, name: Any, keyword: str) -> Any:
        if isinstance(name, str) and name in self.native.index.names and name not in self.names:
            raise SurvError(
                f"{show(name)}, given as {keyword}, is in the index, which survframe never reads.\n"
                "Call .reset_index() first."
            )
        return super().series(name, keyword)

    def evaluate(self, expression: Any, keyword: str) -> Any:
        try:
            return self.native.assign(**{_SCRATCH: expression})[_SCRATCH]
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise SurvError(f"The expression for {keyword} failed: {error}") from error

    def named(self, expression: Any, keyword: str) -> tuple[Hashable, ColumnRef]:
        names: list[Hashable] = []

        def noted(values: Any) -> Any:
            names.append(getattr(values, "name", None))
            return values

        if isinstance(expression, _EXPRESSION):
            series = self.evaluate(expression.pipe(noted), keyword)
        else:
            series = self.evaluate(lambda rows: noted(expression(rows)), keyword)
        return names[0], lambda _: series


def _holds_objects(array: Any) -> bool:
    return isinstance(array, pd.arrays.NumpyExtensionArray) and array.dtype.name == "object"


def _free(series: Any, title: str) -> Column:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biufm":
        return Column(title, series.to_numpy())
    if isinstance(dtype, pd.SparseDtype):
        return _free(series.sparse.to_dense(), title)
    if dtype.kind == "M" and not str(dtype).startswith("date3"):
        stamps = pd.DatetimeIndex(series)
        naive = stamps if stamps.tz is None else stamps.tz_convert(None)
        return Column(title, naive.to_numpy(), zone=stamps.tz)
    if dtype.kind == "m":
        return Column(title, pd.TimedeltaIndex(series).to_numpy())
    if dtype.kind in "biuf" and not series.hasnans:
        return Column(title, series.to_numpy(dtype.numpy_dtype))
    if dtype.kind in "iuf":
        floating = dtype.numpy_dtype if dtype.kind == "f" else np.float64
        return Column(title, series.to_numpy(floating, na_value=np.nan))
    codes, levels = _factorize(series, title)
    column = Column.coded(title, codes, PandasLabels(levels).to_list())
    if isinstance(dtype, pd.CategoricalDtype):
        return replace(column, is_categorical=True, codes=_label_codes(series))
    return column


def _label_codes(series: Any) -> dict[object, float]:
    """The number behind each value label, which read_spss notes in the frame's attrs."""
    noted = series.attrs.get("variable_value_labels")
    labels = noted.get(series.name) if isinstance(noted, Mapping) else None
    if not isinstance(labels, Mapping):
        return {}
    uses = Counter(map(str, labels.values()))
    return {
        str(label): float(code)
        for code, label in labels.items()
        if is_number(code) and uses[str(label)] == 1
    }


def _with_true_zero(codes: Ints, levels: Any) -> tuple[Ints, Any]:
    numbers = levels.to_numpy(np.float64, na_value=np.nan)
    if (mended := with_true_zeros(numbers)) is numbers:
        return codes, levels
    distinct, merged = np.unique(mended, return_inverse=True)
    return np.append(merged, -1)[codes], pd.array(distinct, dtype=levels.dtype)


def _factorize(series: Any, title: str) -> tuple[Ints, Any]:
    try:
        if series.dtype == object or isinstance(series.array, pd.arrays.StringArray):
            codes, objects = _factorize_objects(np.asarray(series))
            if series.dtype == object:
                return codes, pd.arrays.NumpyExtensionArray(objects)
            return codes, pd.array(objects, dtype=series.dtype)
        codes, levels = series.array.factorize()
    except (TypeError, NotImplementedError) as error:
        raise SurvError(
            f"{title} holds lists or other nested values.\nUse a column with one value to a row."
        ) from error
    return codes.astype(np.int64, copy=False), levels


def _factorize_objects(values: Array) -> tuple[Ints, Array]:
    # Among nothing but text, pandas compares only up to a NUL character. A None stops that.
    padded = np.append(np.array([None]), values)
    try:
        codes, objects = pd.factorize(padded)
    except TypeError:
        # Stata's special missing values cannot be hashed.
        padded[[type(value).__name__ == "StataMissingValue" for value in padded]] = None
        codes, objects = pd.factorize(padded)
    return codes[1:], objects


def _sorted(codes: Ints, levels: Any) -> tuple[Ints, Any]:
    try:
        order = levels.argsort()
    except (TypeError, NotImplementedError):
        # Values that do not compare, such as numbers and text, are ordered by kind first.
        ranks = [
            ("", value, "") if isinstance(value, int | float) else (type(value).__name__, 0, value)
            for value in levels
        ]
        order = np.array(sorted(range(len(ranks)), key=lambda i: (*ranks[i][:2], str(ranks[i][2]))))
    rank = np.full(len(order) + 1, -1)
    rank[order] = np.arange(len(order))
    levels = levels.take(order)
    if levels.dtype.kind == "f":
        # Nullable and Arrow floats can hold NaN beside their own missing value.
        is_nan = np.isnan(levels.to_numpy(np.float64, na_value=np.nan))
        rank[order[is_nan]] = -1
    return rank[codes], levels
