"""Ibis tables."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from survframe.errors import SurvError, show
from survframe.frames.engines.interface import Count, Engine
from survframe.frames.engines.limit import Limit
from survframe.frames.libraries.interface import ColumnRef, MemoryFrame
from survframe.frames.libraries.polars_frame import PolarsFrame


class IbisEngine(Engine):
    title = "Ibis table"

    def how_to_collect(self, native: Any) -> str:
        return ".select(...).to_pandas()"

    def is_expression(self, ref: object) -> bool:
        import ibis

        return isinstance(ref, ibis.Deferred | ibis.expr.types.Value)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        picked = {a: ref if self.is_expression(ref) else native[ref] for a, ref in columns.items()}
        rows = native.select(**picked)
        for alias, ref in columns.items():
            # Ibis can neither measure these on every backend, nor fetch them from DuckDB.
            if rows[alias].type().is_interval():
                raise SurvError(
                    f"{'An expression' if self.is_expression(ref) else show(ref)} holds intervals, "
                    "which survframe cannot read through Ibis.\nStart from the dates with "
                    "durations(start, end), or count the days with end.delta(start, unit='day')."
                )
        return rows

    def in_unit(self, duration: Any, dtype: Any, milliseconds: int) -> Any:
        raise AssertionError("`project` lets no interval pass.")

    def count(self, query: Count, limit: Limit) -> MemoryFrame:
        totals = query.grouped(limit)
        return PolarsFrame(pl.DataFrame(totals.to_pyarrow()))
