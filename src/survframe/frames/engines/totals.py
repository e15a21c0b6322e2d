"""An engine's totals, presented as a frame whose rows each stand for many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl

from survframe.arrays import Array
from survframe.errors import SurvError
from survframe.frames.engines.interface import ROWS, Count, Engine
from survframe.frames.engines.limit import Limit, TooManyError
from survframe.frames.engines.pairing import ENTRIES, STORE_IT, check_marks, pair_up
from survframe.frames.engines.projection import project_fields
from survframe.frames.engines.query import MARK, SIDE, SQUARED, WEIGHT, amount_of, merge_rows
from survframe.frames.keywords.current_call import CURRENT
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import (
    Column,
    ColumnRef,
    Frame,
    Key,
    MemoryFrame,
    Merged,
)
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.numbers import as_floats
from survframe.frames.parsing.parsers import Field

MAX_TOTALS = 5_000_000
# The first rows to go by, which show whether the totals may grow too many.
_PROBE = 100_000
_NO_LIMIT = 2**32 - 2
_FOR_COMBINATIONS = "round or band the other columns, analyse groups apart with by="


class TotalsFrame(Frame):
    def __init__(
        self,
        engine: Engine,
        totals: MemoryFrame,
        fields: Mapping[str, Field[Any]],
        names: list[Any],
    ) -> None:
        self._engine, self._totals, self._fields = engine, totals, fields
        self.native, self.names = totals.native, names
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
        check_marks(self._total(SIDE), cell, self._total(MARK), merged.weight)
        pairs = pair_up(self._total(SIDE), cell, entry, time, merged.weight)
        # Only messages count rows, so all of an exit's go to its first pair.
        is_first = np.diff(pairs.exit, prepend=-1) != 0
        columns = {
            name: totals.take(name, pairs.entry if name == alias["entry"] else pairs.exit)
            for name in self._fields
        }
        sums = {ROWS: merged.n_rows[pairs.exit] * is_first, WEIGHT: pairs.weight}
        return self._of(columns | sums)

    def in_order(self) -> "TotalsFrame":
        """An engine's order varies from run to run, and with it would the last digits of a fit."""
        totals = self._totals
        keys = [totals.read_key(self.native[alias], alias) for alias in self._fields]
        order = np.argsort(Grouping.of([key.select(None) for key in keys], len(self)).codes)
        return self._of({name: totals.take(str(name), order) for name in totals.names})

    def _of(self, columns: Mapping[Any, Any]) -> "TotalsFrame":
        totals = self.kind(self._totals.build(columns))
        return TotalsFrame(self._engine, totals, self._fields, self.names)

    @property
    def kind(self) -> type[MemoryFrame]:
        return self._totals.kind

    def series(self, name: Any, keyword: str) -> Any:
        return self.native[self._alias(name, keyword)]

    def column(self, ref: ColumnRef, keyword: str) -> Column:
        alias = self._alias(ref, keyword)
        column = self._totals.read_column(self.native[alias], self._engine.title_of(ref, keyword))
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
        def is_same(other: ColumnRef) -> bool:
            # Comparing an expression builds another.
            are_names = not any(map(self._engine.is_expression, (ref, other)))
            return other is ref or (are_names and other == ref)

        fields = self._fields.items()
        return next(name for name, f in fields if f.keyword == keyword and is_same(f.ref))

    def _total(self, name: str) -> Array:
        return as_floats(self._totals.column(name, name))


def open_combinations(
    engine: Engine, native: Any, fields: Sequence[Field[Any]], settings: Settings
) -> Frame:
    """Totals that stand for equal rows, for a method that would otherwise need each row."""
    # Efron's rule for ties asks how many subjects had each weight, which sums would not tell.
    exact = [replace(field, is_exact=field.keyword == "sampling_weights") for field in fields]
    # polars can collect any number of rows, so its totals need no limit.
    most = _NO_LIMIT if isinstance(native, pl.LazyFrame) else MAX_TOTALS
    advice = _FOR_COMBINATIONS if settings.by is None else "round or band the other columns"
    return open_totals(engine, native, exact, settings, most, advice).in_order()


def open_totals(
    engine: Engine,
    native: Any,
    fields: Sequence[Field[Any]],
    settings: Settings,
    most: int | None = None,
    advice: str = "use fewer groups",
) -> TotalsFrame:
    limit = Limit(most or MAX_TOTALS, _PROBE)
    projected, aliased, remedy, names = project_fields(engine, native, fields)
    try:
        with engine.failing_as(remedy=remedy):
            first, *second = merge_rows(engine, nw.from_native(projected), aliased, settings)
            totals = _count(engine, first, limit)
        for query in second:
            with engine.failing_as("With entry=, the data is read twice, which failed", STORE_IT):
                totals = _with_entries(totals, _count(engine, query, limit))
        if len(totals) > limit.most:
            raise TooManyError(totals)
    except TooManyError as excess:
        # A wrong column is the likelier cause, and has the more useful message.
        if excess.sample is not None and set(aliased) <= set(excess.sample.names):
            for field in fields:
                field.parse(TotalsFrame(engine, excess.sample, aliased, names))
        raise SurvError(
            f"Merging equal rows of this {engine.title} leaves more than {limit.most:,}, the "
            "limit.\nRound the times with resolution= (they must be numbers or durations), "
            f"{advice}, or bring the rows into memory with {engine.how_to_collect(native)}."
            + _why_not_in_batches(settings)
        ) from None
    return TotalsFrame(engine, totals, aliased, names).paired(settings.unit)


def _why_not_in_batches(settings: Settings) -> str:
    call = CURRENT.get()
    return f"\n{call.needs_whole}" if call and call.needs_whole and settings.by is not None else ""


def _count(engine: Engine, query: Count, limit: Limit) -> MemoryFrame:
    totals = engine.count(query, limit)
    if len(totals) > limit.most:
        raise TooManyError(totals)
    return totals


def _with_entries(exits: MemoryFrame, entries: MemoryFrame) -> MemoryFrame:
    """Both readings in one frame, in which the entries have no time."""
    if not len(entries):
        return exits
    second = entries.extend(None, {SIDE: np.full(len(entries), ENTRIES)})
    if isinstance(second, pd.DataFrame):
        # Dask learns categories from the partitions that it meets, and the exits meet them all.
        for name in second.select_dtypes("category"):
            second[name] = second[name].cat.set_categories(exits.native[name].cat.categories)
        both = [exits.native, second] if len(exits) else [second.reindex(columns=exits.names)]
        return exits.kind(pd.concat(both, ignore_index=True))
    # Older releases of polars warn when they join two frames' categories, so these travel as text.
    coded = {name: dtype for name, dtype in second.schema.items() if dtype == pl.Categorical}
    parts = [part.cast(dict.fromkeys(coded, pl.String)) for part in (exits.native, second)]
    return exits.kind(pl.concat(parts, how="diagonal_relaxed").cast(coded))
