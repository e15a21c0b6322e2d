"""DuckDB relations."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from survframe.frames.engines.interface import Count, Engine
from survframe.frames.engines.limit import Limit, TooManyError, Watch
from survframe.frames.engines.polars_engine import as_totals
from survframe.frames.libraries.interface import ColumnRef, MemoryFrame
from survframe.frames.libraries.polars_frame import PolarsFrame

_BATCH = 2**17


class DuckDBEngine(Engine):
    title = "DuckDB relation"

    def __init__(self, has_pyarrow: bool) -> None:
        self._has_pyarrow = has_pyarrow

    def how_to_collect(self, native: Any) -> str:
        has_interval = any("INTERVAL" in str(dtype) for dtype in native.types)
        return (
            ".select(...).pl()" if self._has_pyarrow and not has_interval else ".select(...).df()"
        )

    def is_expression(self, ref: object) -> bool:
        import duckdb

        return isinstance(ref, duckdb.Expression)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        import duckdb

        # Names may differ only by case, so columns go by position. Straight after a join,
        # positions count its key twice; after a star, they are those of `columns`.
        names = native.columns
        expressions = [alias for alias, ref in columns.items() if self.is_expression(ref)]
        wide = native.select(duckdb.StarExpression(), *(columns[a].alias(a) for a in expressions))
        if len(wide.columns) != len(names) + len(expressions):
            raise ValueError("it gives other columns than expected")

        def pick(alias: str, ref: ColumnRef) -> str:
            at = len(names) + expressions.index(alias) if alias in expressions else names.index(ref)
            # A collation such as NOCASE would merge values that differ.
            collation = ' COLLATE "binary"' if str(wide.types[at]) == "VARCHAR" else ""
            return f"#{at + 1}{collation} AS {alias}"

        return wide.select(", ".join(pick(alias, ref) for alias, ref in columns.items()))

    def schema(self, rows: Any) -> Mapping[str, Any]:
        # To learn a time zone, narwhals would run a query on the relation.
        relation = rows.to_native()
        typed = zip(relation.columns, relation.types, strict=True)
        plain = [name for name, dtype in typed if "TIME ZONE" not in str(dtype)]
        return super().schema(rows.select(plain)) if plain else {}

    def in_unit(self, duration: Any, dtype: Any, milliseconds: int) -> Any:
        import narwhals as nw

        return duration.dt.total_microseconds().cast(nw.Float64) / (1000.0 * milliseconds)

    def count(self, query: Count, limit: Limit) -> MemoryFrame:
        if query.may_be_continuous and self._has_pyarrow:
            return _count_watched(query, limit)
        relation, dtypes = portable(query.grouped(limit))
        # DuckDB's own conversion needs pyarrow; polars from 1.3 on reads its stream without.
        totals = relation.pl() if self._has_pyarrow else pl.DataFrame(relation)
        return PolarsFrame(totals.cast(dtypes))


def portable(relation: Any) -> tuple[Any, dict[Any, Any]]:
    """The relation in types that reach polars whole, and the polars types to restore."""
    picked: list[str] = []
    dtypes: dict[Any, Any] = {}
    for name, dtype in zip(relation.columns, relation.types, strict=True):
        value = f'"{name}"'
        # On the way an enum would lose its order, and an interval would not arrive.
        if dtype.id == "enum":
            value, dtypes[name] = f"{value}::VARCHAR", pl.Enum(dtype.children[0][1])
        elif dtype.id == "interval":
            value, dtypes[name] = f"epoch_us({value})", pl.Duration("us")
        picked.append(f'{value} AS "{name}"')
    return relation.select(", ".join(picked)), dtypes


def _count_watched(query: Count, limit: Limit) -> MemoryFrame:
    """Stream the rows past a `Watch` into a second connection, as none can look inside a query."""
    import duckdb
    import narwhals as nw
    import pyarrow as pa

    relation, dtypes = portable(query.rows.to_native())
    stream = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    source, watch = stream(_BATCH), Watch(query.keys, limit)
    failures: list[BaseException] = []

    def batches() -> Iterator[Any]:
        # The second connection would keep only the text of an error.
        try:
            for batch in source:
                if watch.is_watching:
                    watch.see(pl.DataFrame(pa.Table.from_batches([batch])))
                if watch.excess is not None:
                    return
                yield batch
        except BaseException as error:
            failures.append(error)

    with source, duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        rows = connection.from_arrow(pa.RecordBatchReader.from_batches(source.schema, batches()))
        totals = query._replace(rows=nw.from_native(rows)).grouped(limit).pl()
        # A timestamp is shown in the zone of the user's connection.
        given = pl.DataFrame(source.schema.empty_table()).schema
    if failures:
        raise failures.pop()
    if watch.excess is not None:
        raise TooManyError(as_totals(watch.excess.cast(dtypes)))
    zoned = {name: dtype for name, dtype in given.items() if dtype == pl.Datetime}
    return PolarsFrame(totals.cast(zoned | dtypes))
