"""A call's columns as the engine supplies them, and its arguments as a batch can take them."""

import operator
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import polars as pl

from survframe.frames.engines.interface import Engine, require_name
from survframe.frames.engines.projection import Projection, project_fields
from survframe.frames.families.survival import SPLIT_COLUMNS
from survframe.frames.libraries.interface import ColumnRef, Frame, MemoryFrame
from survframe.frames.libraries.polars_frame import PolarsFrame
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.batch_request import BatchesWantedError
from survframe.frames.reading.opening import column_names
from survframe.frames.reading.selectors import names_in


class Columns:
    """The engine evaluates each expression over all its rows, and a batch reads the result."""

    def __init__(
        self, engine: Engine, native: Any, wanted: BatchesWantedError, kind: type[MemoryFrame]
    ) -> None:
        self._native, names = native, column_names(native)
        for field in wanted.fields:
            if engine.is_expression(field.ref):
                with suppress(_AcceptedError):
                    field.parse(_NamesAlone(names))
        fields = [*wanted.fields, *_telltales(names, wanted.fields)]
        keys = [key.field() for key in wanted.keys]
        self.projection: Projection = project_fields(engine, native, [*fields, *keys])
        aliases = list(self.projection.fields)
        # The alias of each key, by its name.
        self.keys = dict(zip((k.name for k in wanted.keys), aliases[len(fields) :], strict=True))
        self.aliases: dict[Hashable, str] = {}
        self._stand_ins: dict[int, ColumnRef] = {}
        for alias, field in zip(aliases, fields, strict=False):
            if not engine.is_expression(ref := field.ref):
                self.aliases.setdefault(ref, alias)
            elif isinstance(ref, pl.Expr) and ref.meta.is_column():
                # It may also serve as a selector, which needs the column's own name.
                self.aliases.setdefault(ref.meta.output_name(), alias)
                self._stand_ins[id(ref)] = ref
            elif id(ref) not in self._stand_ins:
                self.aliases[name := f"{alias} (computed)"] = alias
                self._stand_ins[id(ref)] = (
                    pl.col(name) if kind is PolarsFrame else operator.itemgetter(name)
                )
        self.aliases |= self.keys

    def for_batch(self, given: Any) -> Any:
        """An argument with columns for its expressions, and names for its selectors."""
        if id(given) in self._stand_ins:
            return self._stand_ins[id(given)]
        if isinstance(given, Mapping):
            return {name: self.for_batch(value) for name, value in given.items()}
        parts = given if isinstance(given, list | tuple) else [given]
        # Among a batch's few columns, a selector might match others.
        if any(isinstance(part, pl.Expr) and id(part) not in self._stand_ins for part in parts):
            return names_in(self._native, "selector", given)
        if isinstance(given, list | tuple):
            return (list if isinstance(given, list) else tuple)(map(self.for_batch, given))
        return given


def _telltales(names: list[Any], fields: Sequence[Field[Any]]) -> list[Field[Any]]:
    """The columns by which a reading knows the stretches of `split`."""
    if not all(names.count(name) == 1 for name in SPLIT_COLUMNS):
        return []
    read = {field.ref for field in fields if isinstance(field.ref, str)}
    others = [name for name in SPLIT_COLUMNS if name not in read]
    return [Field(name, name, _AcceptedError.throw, deferred=True) for name in others]


class _AcceptedError(Exception):
    @classmethod
    def throw(cls, *_: object) -> NoReturn:
        raise cls


class _NamesAlone(Frame):
    """Refuses an expression where a field must name a column, as a frame in memory would."""

    def __init__(self, names: list[Any]) -> None:
        self.names = names

    @property
    def kind(self) -> type[MemoryFrame]:
        return PolarsFrame

    def series(self, name: Any, keyword: str) -> NoReturn:
        raise _AcceptedError

    def column(self, ref: ColumnRef, keyword: str) -> NoReturn:
        raise _AcceptedError

    def key(self, name: ColumnRef, keyword: str, or_expression: bool = False) -> NoReturn:
        if not or_expression:
            require_name([], Field(name, keyword, _AcceptedError.throw))
        raise _AcceptedError
