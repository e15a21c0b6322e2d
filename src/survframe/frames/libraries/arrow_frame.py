"""Reading and building pyarrow Tables, a column at a time through polars."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import polars as pl

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, show
from survframe.frames.libraries.interface import (
    ColumnRef,
    Labels,
    ResultColumn,
    require_column,
)
from survframe.frames.libraries.polars_frame import PolarsFrame, PolarsLabels, failed

_LONGEST_NAME = 40


def is_arrow_table(native: object) -> bool:
    """Told by name, since pyarrow need not be installed."""
    return type(native).__name__ == "Table" and type(native).__module__.startswith("pyarrow")


class ArrowFrame(PolarsFrame):
    def __init__(self, native: Any) -> None:
        self.native, self.names = native, list(native.column_names)

    @staticmethod
    def is_expression(ref: object) -> bool:
        return type(ref).__name__ == "Expression" and type(ref).__module__.startswith("pyarrow")

    @classmethod
    def build(cls, columns: Mapping[Any, ResultColumn]) -> Any:
        import pyarrow as pa

        built = PolarsFrame.build(columns)
        return pa.Table.from_arrays(list(map(_to_arrow, built)), names=built.columns)

    def extend(self, rows: Mask | None, columns: Mapping[Any, Array]) -> Any:
        return self._with(self.native if rows is None else self.native.filter(rows), columns)

    def repeat(self, rows: Ints, columns: Mapping[Any, Array], without: Sequence[Any]) -> Any:
        return self._with(self.native.take(rows), columns).drop_columns(list(without))

    def take(self, name: str, rows: Ints) -> Labels:
        return PolarsLabels(self.series(name, name)).take(rows)

    def series(self, name: Any, keyword: str) -> Any:
        require_column(self.names, name, keyword)
        return _to_polars(self.native.column(self.names.index(name)), f"column {show(name)}")

    def evaluate(self, expression: Any, keyword: str) -> pl.Series:
        import pyarrow as pa
        from pyarrow import dataset

        try:
            evaluated = dataset.dataset(self.native).to_table(columns={"values": expression})
        except pa.ArrowException as error:
            raise failed(keyword, error) from error
        return _to_polars(evaluated.column(0), f"the expression for {keyword}")

    def named(self, expression: Any, keyword: str) -> tuple[Hashable, ColumnRef]:
        # Arrow's expressions have no alias, and their text spells out every option.
        text = str(expression)
        return text if len(text) <= _LONGEST_NAME else None, expression

    def _with(self, table: Any, columns: Mapping[Any, Array]) -> Any:
        built = self.build(columns)
        for name, values in zip(built.column_names, built.columns, strict=True):
            if name in self.names:
                table = table.set_column(self.names.index(name), name, values)
            else:
                table = table.append_column(name, values)
        return table


def _to_polars(column: Any, title: str) -> pl.Series:
    import pyarrow as pa

    dtype, order = column.type, None
    try:
        if pa.types.is_dictionary(dtype):
            # polars has categories only of text, and would forget that they are ordered.
            if dtype.ordered and "string" in str(dtype.value_type):
                order = column.combine_chunks().dictionary.drop_null().to_pylist()
            column = column.cast(dtype.value_type)
        series = pl.DataFrame(pa.table({"values": column})).to_series()
    except (pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise SurvError(
            f"{title} has the type {dtype}, which cannot be read.\n"
            "Cast it to numbers, text, dates or durations."
        ) from error
    if order is not None:
        return series.cast(pl.Enum(list(dict.fromkeys(order))))
    is_coded_text = pa.types.is_dictionary(dtype) and series.dtype == pl.String
    return series.cast(pl.Categorical) if is_coded_text else series


def _to_arrow(series: pl.Series) -> Any:
    import pyarrow as pa

    if isinstance(series.dtype, pl.Enum):
        codes = series.to_physical().cast(pl.Int32).to_arrow()
        levels = _to_arrow(series.dtype.categories)
        return pa.DictionaryArray.from_arrays(codes, levels, ordered=True)
    if series.dtype == pl.Categorical:
        return _to_arrow(series.cast(pl.String)).dictionary_encode()
    values = series.to_arrow()
    return values.cast(pa.string()) if series.dtype == pl.String else values
