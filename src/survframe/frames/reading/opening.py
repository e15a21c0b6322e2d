"""From whatever the user has to an in-memory frame."""

import os
from collections.abc import Sequence
from io import BytesIO
from typing import Any, Literal

import pandas as pd
import polars as pl

from survframe.errors import SurvError
from survframe.frames.engines.adapters import engine_of
from survframe.frames.engines.polars_engine import PolarsEngine
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.arrow_frame import ArrowFrame, is_arrow_table
from survframe.frames.libraries.interface import Frame, MemoryFrame
from survframe.frames.libraries.pandas_frame import PandasFrame
from survframe.frames.libraries.polars_frame import PolarsFrame
from survframe.frames.parsing.parsers import Field

Backend = Literal["pandas", "polars"]
# What a method must know. An engine can supply the first three as totals: the event table, how many
# rows have each entry and exit, and how many have each combination of values. A fit takes
# combinations too, but prefers rows, for its residuals.
Needs = Literal["table", "spells", "combinations", "fit", "rows"]
_OUTCOME = ("time", "event", "entry", "weights", "between")


def check_supported(native: object) -> None:
    is_in_memory = isinstance(native, pd.DataFrame | pl.DataFrame) or is_arrow_table(native)
    if not is_in_memory and engine_of(native) is None:
        remedy = "Put the data in a DataFrame. For groups, pass the whole frame with by=."
        if isinstance(native, str | os.PathLike):
            remedy = "Open a file first, as with polars.scan_parquet or duckdb.read_parquet."
        raise SurvError(
            "survframe works on a pandas, polars, pyarrow, DuckDB, Spark, Dask or Ibis frame, "
            f"not on a {type(native).__name__}.\n{remedy}"
        )


def column_names(native: Any) -> list[Any]:
    if (engine := engine_of(native)) is None:
        return list(native.column_names if is_arrow_table(native) else native.columns)
    with engine.failing_as():
        return engine.names(native)


def is_expression(native: Any, ref: object) -> bool:
    """Whether `ref` is an expression of the frame's own library."""
    return (engine_of(native) or open_frame(native)).is_expression(ref)


def open_frame(native: Any, fields: Sequence[Field[Any]] | None = None) -> MemoryFrame:
    """Each row, with at least the columns of `fields`; all columns, for None."""
    if isinstance(native, pd.DataFrame):
        return PandasFrame(native)
    if isinstance(native, pl.DataFrame):
        return PolarsFrame(native)
    if is_arrow_table(native):
        return ArrowFrame(native)
    if fields:
        check_fields(native, fields)
    if not isinstance(native, pl.LazyFrame) and (engine := engine_of(native)):
        raise SurvError(
            f"This method needs each row, and survframe takes only totals from a {engine.title}.\n"
            f"Bring the columns it needs into memory with {engine.how_to_collect(native)}, after "
            "sampling if they are too many."
        )
    with PolarsEngine().failing_as():
        return PolarsFrame((native if fields is None else _needed(native, fields)).collect())


def check_fields(native: Any, fields: Sequence[Field[Any]]) -> None:
    """Refuse what the names and types of an engine's frame show to be wrong, before any query."""
    if (engine := engine_of(native)) is not None:
        from survframe.frames.engines.projection import project_fields

        project_fields(engine, native, fields)


def _needed(native: pl.LazyFrame, fields: Sequence[Field[Any]]) -> pl.LazyFrame:
    """Only the columns that `fields` read."""
    names, needed = column_names(native), []
    for field in fields:
        if not isinstance(field.ref, pl.Expr):
            needed.append(field.ref)
        elif _reads_unnamed_columns(field.ref):
            return native
        else:
            needed += [name for name in field.ref.meta.root_names() if name in names]
    return native.select(pl.nth([names.index(name) for name in dict.fromkeys(needed)]))


def _reads_unnamed_columns(expression: pl.Expr) -> bool:
    # Early polars counts a column that is picked by position among neither outputs nor roots.
    by_position = any(word in str(expression) for word in ("nth(", "index_columns("))
    return by_position or expression.meta.has_multiple_outputs() or not expression.meta.root_names()


def open_merged(
    native: Any, fields: Sequence[Field[Any]], settings: Settings, needs: Needs
) -> Frame:
    """The rows, of which an engine may merge those that agree in all `fields`."""
    if needs == "rows" or (engine := engine_of(native)) is None:
        return open_frame(native, fields)
    from survframe.frames.engines.totals import open_combinations, open_totals

    if needs in ("table", "spells"):
        return open_totals(engine, native, fields, settings)
    if isinstance(native, pl.LazyFrame) and (needs == "fit" or not _may_repeat(native, fields)):
        return open_frame(native, fields)
    return open_combinations(engine, native, fields, settings)


def _may_repeat(native: pl.LazyFrame, fields: Sequence[Field[Any]]) -> bool:
    """Whether rows are likely to agree, so that merging is cheaper than collecting them."""
    with PolarsEngine().failing_as():
        schema = native.collect_schema()
    others = [field.ref for field in fields if field.keyword not in _OUTCOME]
    return all(
        isinstance(ref, str) and ref in schema and not schema[ref].is_float() for ref in others
    )


class _Uncached:
    """An attribute that makes a new accessor at each use.

    polars, and pandas before 3, store the accessor on the frame. As it holds the frame in turn,
    both would stay in memory until the garbage collector next ran.
    """

    def __init__(self, accessor: type) -> None:
        self._accessor = accessor

    def __get__(self, frame: object, owner: type | None = None) -> Any:
        return self._accessor if frame is None else self._accessor(frame)


def register(name: str, accessor: type) -> None:
    # Registering lists the name for completion, and warns if another package has taken it.
    pd.api.extensions.register_dataframe_accessor(name)(accessor)
    pl.api.register_dataframe_namespace(name)(accessor)
    pl.api.register_lazyframe_namespace(name)(accessor)
    for kind in (pd.DataFrame, pl.DataFrame, pl.LazyFrame):
        setattr(kind, name, _Uncached(accessor))


def read_csv(content: bytes, backend: Backend) -> Any:
    if backend == "pandas":
        return pd.read_csv(BytesIO(content))
    return pl.read_csv(content, infer_schema_length=None)
