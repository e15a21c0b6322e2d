"""An engine's totals, presented as a frame whose rows each stand for many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from survframe.arrays import Array
from survframe.errors import SurvError
from survframe.frames.base import (
    Column,
    ColumnRef,
    Frame,
    Key,
    MemoryFrame,
    Merged,
    require_column,
    title_of,
)
from survframe.frames.engines.adapters import Engine
from survframe.frames.engines.query import ROWS, SQUARED, WEIGHT, amount_of, merge_rows
from survframe.frames.fields import Field
from survframe.frames.numbers import as_floats
from survframe.frames.settings import Settings

MAX_TOTALS = 5_000_000
# The first rows, from which a table that is bound to be too large is foreseen.
_PROBE = 100_000


class TotalsFrame(Frame):
    def __init__(
        self, engine: Engine, totals: MemoryFrame, fields: Mapping[str, Field[Any]]
    ) -> None:
        self._engine, self._totals, self._fields = engine, totals, fields
        self.native = totals.native
        n_rows = self._total(ROWS)
        weight = self._total(WEIGHT) if WEIGHT in totals.names else n_rows
        squared = self._total(SQUARED) if SQUARED in totals.names else weight
        self.merged = Merged(n_rows.astype(np.int64), weight, squared)

    @property
    def kind(self) -> type[MemoryFrame]:
        return self._totals.kind

    def column(self, ref: ColumnRef, keyword: str) -> Column:
        alias = self._alias(ref, keyword)
        is_expression = self._engine.is_expression(ref)
        title = f"the expression for {keyword}" if is_expression else title_of(ref)
        column = self._totals.read_column(self.native[alias], title)
        if self.merged and amount_of(alias) in self._totals.names:
            mean = self._total(amount_of(alias)) / self.merged.weight
            return replace(column, values=np.where(column.values == 1, mean, column.values))
        return column

    def key(self, name: ColumnRef, keyword: str, or_expression: bool = False) -> Key:
        alias = self._alias(name, keyword)
        if self._engine.is_expression(name):
            if not or_expression:
                raise SurvError(f"{keyword} must name a column.\nAdd the expression to the frame.")
            name = keyword
        return self._totals.read_key(self.native[alias], name)

    def _alias(self, ref: ColumnRef, keyword: str) -> str:
        return next(
            alias
            for alias, field in self._fields.items()
            if field.keyword == keyword
            and (field.ref is ref or (not self._engine.is_expression(ref) and field.ref == ref))
        )

    def _total(self, name: str) -> Array:
        return as_floats(self._totals.column(name, name))


def open_totals(
    engine: Engine, native: Any, fields: Sequence[Field[Any]], settings: Settings
) -> Frame:
    names = engine.names(native)
    for field in fields:
        if not engine.is_expression(field.ref):
            require_column(names, field.ref, field.keyword)
    aliased = {f"survframe_{number}": field for number, field in enumerate(fields)}
    frame = nw.from_native(project(engine, native, {alias: f.ref for alias, f in aliased.items()}))

    def totals(rows: int | None) -> TotalsFrame:
        query, _ = merge_rows(
            engine, frame if rows is None else frame.head(rows), aliased, settings
        )
        found = TotalsFrame(engine, engine.fetch(query.head(MAX_TOTALS + 1)), aliased)
        if len(found) > MAX_TOTALS:
            # A wrong column is the likelier cause, and has the more useful message.
            for field in fields:
                field.parse(found)
            raise SurvError(
                f"Merging equal rows of this {engine.title} leaves more than {MAX_TOTALS:,}, the "
                "limit.\nRound the times with resolution= (they must be numbers or durations), use "
                f"fewer groups, or bring the rows into memory with {engine.how_to_collect}."
            )
        return found

    # Grouping every continuous time could exhaust the engine before the limit is noticed.
    if merge_rows(engine, frame, aliased, settings)[1]:
        first = totals(_PROBE)
        if first.merged and first.merged.n_rows.sum() < _PROBE:
            return first
        if len(first) > 0.99 * _PROBE:
            first = totals(MAX_TOTALS * 5 // 4)
            if first.merged and first.merged.n_rows.sum() < MAX_TOTALS * 5 // 4:
                return first
    return totals(None)


def project(engine: Engine, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
    try:
        projected = engine.project(native, columns)
        engine.names(projected)
    except Exception as error:
        # Each engine has errors of its own, and only an expression can cause one here.
        if not any(map(engine.is_expression, columns.values())):
            raise
        raise SurvError(f"An expression failed: {str(error).partition(chr(10))[0]}") from error
    return projected
