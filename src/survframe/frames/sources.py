"""From whatever the user has to an in-memory frame."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, Literal

import pandas as pd
import polars as pl

from survframe.errors import SurvError
from survframe.frames.base import Frame, MemoryFrame, require_column
from survframe.frames.engines.adapters import engine_of
from survframe.frames.fields import Field
from survframe.frames.pandas_frame import PandasFrame
from survframe.frames.polars_frame import PolarsFrame
from survframe.frames.settings import Settings

Backend = Literal["pandas", "polars"]


def check_supported(native: object) -> None:
    if not isinstance(native, pd.DataFrame | pl.DataFrame) and engine_of(native) is None:
        raise SurvError(
            "survframe works on a pandas, polars, DuckDB, Spark or Dask frame, not on a "
            f"{type(native).__name__}.\n"
            "Put the data in a DataFrame. For groups, pass the whole frame with by=."
        )


def column_names(native: Any) -> list[Any]:
    engine = engine_of(native)
    return list(native.columns) if engine is None else engine.names(native)


def open_frame(native: Any, fields: Sequence[Field[Any]] | None = None) -> MemoryFrame:
    """Each row, with at least the columns of `fields`; all columns, for None."""
    if isinstance(native, pd.DataFrame):
        return PandasFrame(native)
    if isinstance(native, pl.DataFrame):
        return PolarsFrame(native)
    if not isinstance(native, pl.LazyFrame) and (engine := engine_of(native)):
        raise SurvError(
            f"This method needs each row, and survframe takes only totals from a {engine.title}.\n"
            f"Bring the columns it needs into memory with {engine.how_to_collect}, after sampling "
            "if they are too many."
        )
    if fields is None:
        return PolarsFrame(native.collect())
    names, needed = column_names(native), []
    for field in fields:
        if not isinstance(field.ref, pl.Expr):
            require_column(names, field.ref, field.keyword)
            needed.append(field.ref)
        elif field.ref.meta.has_multiple_outputs() or not field.ref.meta.root_names():
            needed += names
        else:
            needed += [name for name in field.ref.meta.root_names() if name in names]
    return PolarsFrame(
        native.select(pl.nth([names.index(n) for n in dict.fromkeys(needed)])).collect()
    )


def open_merged(native: Any, fields: Sequence[Field[Any]], settings: Settings) -> Frame:
    """The rows, of which an engine may merge those that agree in all `fields`."""
    if (engine := engine_of(native)) is None:
        return open_frame(native)
    from survframe.frames.engines.totals import open_totals

    return open_totals(engine, native, fields, settings)


def register(name: str, accessor: type) -> None:
    pd.api.extensions.register_dataframe_accessor(name)(accessor)
    pl.api.register_dataframe_namespace(name)(accessor)
    pl.api.register_lazyframe_namespace(name)(accessor)


def read_csv(content: bytes, backend: Backend) -> Any:
    if backend == "pandas":
        return pd.read_csv(BytesIO(content))
    return pl.read_csv(content, infer_schema_length=None)
