"""A call's fields as columns of an engine's frame, checked as far as they can be without a row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import polars as pl

from survframe.errors import join
from survframe.frames.engines.interface import Engine, require_name
from survframe.frames.libraries.interface import (
    Column,
    ColumnRef,
    Frame,
    Key,
    MemoryFrame,
)
from survframe.frames.libraries.polars_frame import PolarsFrame
from survframe.frames.parsing.events import read_events
from survframe.frames.parsing.parsers import Field


class Projection(NamedTuple):
    """The native frame `rows` has a column for each of `fields`, under its alias there."""

    rows: Any
    fields: dict[str, Field[Any]]
    # What to check if reading it fails.
    remedy: str
    # Those of the user's own columns.
    names: list[Any]


def project_fields(engine: Engine, native: Any, fields: Sequence[Field[Any]]) -> Projection:
    """Refuses a wrong name, expression or type. The engine runs no query."""
    with engine.failing_as():
        names = engine.names(native)
    for field in fields:
        if not engine.is_expression(field.ref):
            require_name(names, field)
    aliased = {f"survframe_{number}": field for number, field in enumerate(fields)}
    expressions = join(field.keyword for field in fields if engine.is_expression(field.ref))
    remedy = expressions and f"Check the expression for {expressions}, and the frame's own steps."
    with engine.failing_as(expressions and "An expression failed", remedy):
        rows = engine.project(native, {alias: field.ref for alias, field in aliased.items()})
        schema = engine.schema(nw.from_native(rows))
    for alias, field in aliased.items():
        if not field.deferred and (dtype := _telling(schema.get(alias), field)) is not None:
            title = engine.title_of(field.ref, field.keyword)
            column = _TypeAlone(pl.Series(dtype=dtype), title, names)
            # A column of causes is read as a key, which may be of any type.
            if field.keyword == "event":
                read_events(column.column(field.ref, field.keyword), None)
            field.parse(column)
    return Projection(rows, aliased, remedy, names)


def _telling(dtype: Any, field: Field[Any]) -> Any:
    """A polars type, if a field may refuse it whatever the values. Text may yet hold numbers."""
    # DuckDB's schema leaves out what has a time zone.
    if dtype is None or dtype in (nw.Date, nw.Datetime):
        return pl.Datetime("us")
    if dtype == nw.Duration:
        return pl.Duration("us")
    if dtype in (nw.List, nw.Array):
        return pl.List(pl.Int64)
    return pl.Boolean if dtype == nw.Boolean and field.keyword in ("time", "entry") else None


class _TypeAlone(Frame):
    """One column without rows, for its field's own parser to judge."""

    def __init__(self, native: pl.Series, title: str, names: list[Any]) -> None:
        self.native, self.title, self.names = native, title, names

    @property
    def kind(self) -> type[MemoryFrame]:
        return PolarsFrame

    def series(self, name: Any, keyword: str) -> Any:
        return self.native

    def column(self, ref: ColumnRef, keyword: str) -> Column:
        if self.native.dtype == pl.Boolean:
            return Column(self.title, np.zeros(0, dtype=bool))
        return PolarsFrame.read_column(self.native, self.title)

    def key(self, name: ColumnRef, keyword: str, or_expression: bool = False) -> Key:
        return PolarsFrame.read_key(self.native, name if isinstance(name, str) else keyword)
