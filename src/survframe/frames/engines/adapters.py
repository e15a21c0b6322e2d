"""What differs between engines: recognising them, naming columns, and fetching a result.

Columns are picked natively and given plain names, so that no text of the user's reaches a query
unquoted. An engine is imported only once the user has passed one of its frames.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import polars as pl

from survframe.frames.base import ColumnRef, MemoryFrame
from survframe.frames.pandas_frame import PandasFrame
from survframe.frames.polars_frame import PolarsFrame


class Engine(ABC):
    title: str
    # How the user brings some columns into memory.
    how_to_collect: str

    def names(self, native: Any) -> list[Any]:
        return list(native.columns)

    @abstractmethod
    def is_expression(self, ref: object) -> bool: ...

    @abstractmethod
    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        """The columns or expressions under new names."""

    @abstractmethod
    def fetch(self, query: Any) -> MemoryFrame:
        """Run a narwhals query."""

    def microseconds(self, duration: Any) -> Any:
        return duration.dt.total_microseconds()


class PolarsEngine(Engine):
    title, how_to_collect = "LazyFrame", ".collect()"

    def names(self, native: Any) -> list[Any]:
        return list(native.collect_schema())

    def is_expression(self, ref: object) -> bool:
        return isinstance(ref, pl.Expr)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        expressions = {alias: ref for alias, ref in columns.items() if self.is_expression(ref)}
        # pl.col would take a name like '^a$' or '*' for a pattern; renaming does not.
        plain = {name: f"survframe_input_{n}" for n, name in enumerate(self.names(native))}
        evaluated = {alias: f"{alias}_evaluated" for alias in expressions}
        prepared = native.with_columns(ref.alias(evaluated[a]) for a, ref in expressions.items())
        return prepared.rename(plain).select(
            pl.col(evaluated.get(alias) or plain[ref]).alias(alias)
            for alias, ref in columns.items()
        )

    def fetch(self, query: Any) -> MemoryFrame:
        major, minor = (int(part) for part in pl.__version__.split(".")[:2])
        streaming = {"engine": "streaming"} if (major, minor) >= (1, 25) else {}
        return PolarsFrame(query.to_native().collect(**streaming))


class DuckDBEngine(Engine):
    title, how_to_collect = "DuckDB relation", ".select(...).pl()"

    def is_expression(self, ref: object) -> bool:
        import duckdb

        return isinstance(ref, duckdb.Expression)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        import duckdb

        def pick(ref: Any) -> Any:
            if self.is_expression(ref):
                return ref
            return duckdb.SQLExpression(f"#{native.columns.index(ref) + 1}")

        return native.select(*(pick(ref).alias(alias) for alias, ref in columns.items()))

    def fetch(self, query: Any) -> MemoryFrame:
        import narwhals as nw

        # On the way to polars an enum would lose its order, and an interval would not arrive.
        restored: dict[Any, Any] = {}
        for name, dtype in query.collect_schema().items():
            if isinstance(dtype, nw.Enum):
                query = query.with_columns(nw.col(name).cast(nw.String))
                restored[name] = pl.Enum(list(dtype.categories))
            elif dtype == nw.Duration:
                query = query.with_columns(self.microseconds(nw.col(name)))
                restored[name] = pl.Duration("us")
        # DuckDB's own conversion needs pyarrow; polars from 1.3 on reads its stream without.
        relation = query.to_native()
        totals = relation.pl() if find_spec("pyarrow") else pl.DataFrame(relation)
        return PolarsFrame(totals.cast(restored))


class SparkEngine(Engine):
    title, how_to_collect = "Spark DataFrame", ".select(...).toPandas()"

    def is_expression(self, ref: object) -> bool:
        return type(ref).__module__.startswith("pyspark") and type(ref).__name__ == "Column"

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        picked = native.select(
            *(
                (ref if self.is_expression(ref) else native[f"`{ref.replace('`', '``')}`"]).alias(
                    alias
                )
                for alias, ref in columns.items()
            )
        )
        # An interval casts to a number of its smallest unit, so that unit is made the second.
        return picked.select(
            *(
                picked[name].cast("interval day to second").alias(name)
                if _is_interval(dtype)
                else name
                for name, dtype in picked.dtypes
            )
        )

    def fetch(self, query: Any) -> MemoryFrame:
        return PandasFrame(query.to_native().toPandas())

    def microseconds(self, duration: Any) -> Any:
        import narwhals as nw

        return duration.cast(nw.Decimal(24, 6)) * 1_000_000


class DaskEngine(Engine):
    title, how_to_collect = "Dask DataFrame", "[columns].compute()"

    def is_expression(self, ref: object) -> bool:
        return callable(ref)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        picked = {
            alias: ref(native) if self.is_expression(ref) else native[ref]
            for alias, ref in columns.items()
        }
        return native.assign(**picked)[list(picked)]

    def fetch(self, query: Any) -> MemoryFrame:
        return PandasFrame(query.to_native().compute())


def engine_of(native: object) -> Engine | None:
    if isinstance(native, pl.LazyFrame):
        return PolarsEngine()
    module, name = type(native).__module__, type(native).__name__
    if name == "DuckDBPyRelation":
        return DuckDBEngine()
    if name == "DataFrame" and module.startswith("pyspark.sql"):
        return SparkEngine()
    if name == "DataFrame" and module.startswith("dask"):
        return DaskEngine()
    return None


def _is_interval(dtype: str) -> bool:
    return dtype.startswith(("interval day", "interval hour", "interval minute", "interval second"))
