"""polars LazyFrames."""

from collections.abc import Hashable, Mapping
from typing import Any

import polars as pl

from survframe.frames.engines.interface import ROWS, Count, Engine
from survframe.frames.engines.limit import Limit, TooManyError, Watch
from survframe.frames.libraries.interface import ColumnRef, MemoryFrame
from survframe.frames.libraries.polars_frame import PolarsFrame, name_in

_TICKS_PER_MILLISECOND = {"ms": 1, "us": 1000, "ns": 1_000_000}
_CAN_STREAM = tuple(int(part) for part in pl.__version__.split(".")[:2]) >= (1, 25)


class PolarsEngine(Engine):
    title = "LazyFrame"

    def names(self, native: Any) -> list[Any]:
        return list(native.collect_schema())

    def how_to_collect(self, native: Any) -> str:
        return ".collect()"

    def is_expression(self, ref: object) -> bool:
        return isinstance(ref, pl.Expr)

    def name_of(self, native: Any, expression: Any) -> Hashable:
        return name_in(native, expression)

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

    def in_unit(self, duration: Any, dtype: Any, milliseconds: int) -> Any:
        import narwhals as nw

        ticks = float(milliseconds * _TICKS_PER_MILLISECOND[dtype.time_unit])
        return duration.cast(nw.Int64).cast(nw.Float64) / ticks

    def count(self, query: Count, limit: Limit) -> MemoryFrame:
        import narwhals as nw

        if not _CAN_STREAM:
            return PolarsFrame(query.grouped(limit).collect())
        watch = Watch(query.keys, limit)

        # Rows pass unchanged, so the result cannot depend on how polars batches them.
        def watched(batch: pl.DataFrame) -> pl.DataFrame:
            if watch.is_watching:
                watch.see(batch)
            if watch.excess is not None:
                raise TooManyError(None)
            return batch

        rows = query.rows.to_native().map_batches(
            watched, streamable=True, predicate_pushdown=False, slice_pushdown=False
        )
        try:
            totals = query._replace(rows=nw.from_native(rows)).grouped(limit)
            return PolarsFrame(totals.collect(engine="streaming"))
        except Exception:
            # Some releases wrap what a function raises in an error of their own.
            if watch.excess is None:
                raise
            raise TooManyError(as_totals(watch.excess)) from None


def as_totals(rows: pl.DataFrame) -> MemoryFrame:
    """Rows that each stand for themselves."""
    return PolarsFrame(rows.with_columns(pl.lit(1).alias(ROWS)))
