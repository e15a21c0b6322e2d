"""From whatever the user has to an in-memory frame."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, Literal

import pandas as pd
import polars as pl

from survframe.errors import SurvError
from survframe.frames.base import Frame, require_column
from survframe.frames.fields import Field
from survframe.frames.pandas_frame import PandasFrame
from survframe.frames.polars_frame import PolarsFrame

Backend = Literal["pandas", "polars"]


def check_supported(native: object) -> None:
    if not isinstance(native, pd.DataFrame | pl.DataFrame | pl.LazyFrame):
        raise SurvError(
            f"survframe works on a pandas or polars frame, not on a {type(native).__name__}.\n"
            "Put the data in a DataFrame. For groups, pass the whole frame with by=."
        )


def column_names(native: Any) -> list[Any]:
    return list(native.collect_schema() if isinstance(native, pl.LazyFrame) else native.columns)


def open_frame(native: Any, fields: Sequence[Field[Any]] | None = None) -> Frame:
    """A frame holding at least the columns of `fields`; all columns, for None."""
    if isinstance(native, pd.DataFrame):
        return PandasFrame(native)
    if isinstance(native, pl.DataFrame):
        return PolarsFrame(native)
    if fields is None or any(isinstance(field.ref, pl.Expr) for field in fields):
        return PolarsFrame(native.collect())
    names = column_names(native)
    for field in fields:
        require_column(names, field.ref, field.keyword)
    return PolarsFrame(native.select(*dict.fromkeys(field.ref for field in fields)).collect())


def register(name: str, accessor: type) -> None:
    pd.api.extensions.register_dataframe_accessor(name)(accessor)
    pl.api.register_dataframe_namespace(name)(accessor)
    pl.api.register_lazyframe_namespace(name)(accessor)


def read_csv(content: bytes, backend: Backend) -> Any:
    if backend == "pandas":
        return pd.read_csv(BytesIO(content))
    return pl.read_csv(content, infer_schema_length=None)
