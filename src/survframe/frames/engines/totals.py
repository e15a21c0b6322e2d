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
from survframe.frames.engines.pairing import ENTRIES, pair_up
from survframe.frames.engines.query import ROWS, SIDE, SQUARED, WEIGHT, amount_of, merge_rows
from survframe.frames.fields import Field
from survframe.frames.keys import Grouping
from survframe.frames.numbers import as_floats
from survframe.frames.settings import Settings
from survframe.frames.units import Unit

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
        if SIDE in totals.names:
            n_rows = n_rows * (self._total(SIDE) != ENTRIES)
        self.merged = Merged(n_rows.astype(np.int64), weight, squared)

    @property
    def n_rows(self) -> int:
        """How many of the user's rows these stand for."""
        return self.count(np.ones(len(self), dtype=bool))

    def paired(self, unit: Unit) -> "TotalsFrame":
        """Whole rows again, if entries and exits were counted apart."""
        totals, merged = self._totals, self.merged
        if SIDE not in totals.names or merged is None:
            return self
        alias = {field.keyword: alias for alias, field in self._fields.items()}
        clocks = alias["entry"], alias["time"]
        others = [
            totals.read_key(self.native[name], field.ref if isinstance(field.ref, str) else name)
            for name, field in self._fields.items()
            if name not in clocks
        ]
        cell = Grouping.of([key.select(None) for key in others], len(self)).codes
        entry, time = (as_floats(totals.column(name, name), unit) for name in clocks)
        pairs = pair_up(self._total(SIDE), cell, entry, time, merged.weight)
        # Only messages count rows, so all of an exit's go to its first pair.
        is_first = np.diff(pairs.exit, prepend=-1) != 0
        columns = {
            name: totals.take(name, pairs.entry if name == alias["entry"] else pairs.exit)
            for name in self._fields
        }
        sums = {ROWS: merged.n_rows[pairs.exit] * is_first, WEIGHT: pairs.weight}
        return TotalsFrame(self._engine, self.kind(totals.build(columns | sums)), self._fields)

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
        part = frame if rows is None else frame.head(rows)
        # As branches of one query, polars would hold the rows in memory for the second.
        first, *others = (
            engine.fetch(query.head(MAX_TOTALS + 1))
            for query in merge_rows(engine, part, aliased, settings)[0]
        )
        found = TotalsFrame(engine, first.above(*others) if others else first, aliased)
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

    def all_totals() -> TotalsFrame:
        # Grouping every continuous time could exhaust the engine before the limit is noticed.
        if merge_rows(engine, frame, aliased, settings)[1]:
            for rows in (_PROBE, MAX_TOTALS * 5 // 4):
                first = totals(rows)
                if first.n_rows < rows:
                    return first
                if len(first) <= 0.99 * rows:
                    break
        return totals(None)

    return all_totals().paired(settings.unit)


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
