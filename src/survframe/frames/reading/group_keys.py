"""The keys of `by`: columns, selectors and the frame's own expressions, each with its name."""

import inspect
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import polars as pl

from survframe.errors import SurvError, show
from survframe.frames.engines.adapters import engine_of
from survframe.frames.libraries.interface import ColumnRef, Frame, Key
from survframe.frames.parsing.keys import tidy_key
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.reading.opening import column_names, is_expression, open_frame
from survframe.frames.reading.selectors import names_in


class GroupKey(NamedTuple):
    """`ref` is the column `name`, or if `is_computed` an expression whose key gets that name."""

    name: Hashable
    ref: ColumnRef
    is_computed: bool = False

    def field(self) -> Field[Key]:
        if not self.is_computed:
            return key_field(self.ref, "by", required=False)

        def parse(frame: Frame) -> Key:
            return tidy_key(replace(frame.key(self.ref, "by", or_expression=True), name=self.name))

        return Field(self.ref, "by", parse, required=False)


def group_keys(native: Any, given: object, others: Sequence[Field[Any]] = ()) -> list[GroupKey]:
    """The keys that `given` stands for, beside a call's `others`. No engine reads a row."""
    parts = list(given) if isinstance(given, list | tuple) else [given]
    computes = [_computes(native, part) for part in parts]
    if not any(computes):
        return [GroupKey(name, name) for name in names_in(native, "by", given)]
    plain = [part for part, is_computed in zip(parts, computes, strict=True) if not is_computed]
    # For its checks. A selector leaves out what is named beside it.
    names_in(native, "by", plain)
    taken = [part for part in plain if not isinstance(part, pl.Expr)]
    keys: list[GroupKey] = []
    for part, is_computed in zip(parts, computes, strict=True):
        if is_computed:
            keys.append(_computed(native, part))
        elif isinstance(part, pl.Expr):
            found = [name for name in names_in(native, "by", part) if name not in taken]
            keys += [GroupKey(name, name) for name in found]
            taken += found
        else:
            keys.append(GroupKey(part, part))
    _refuse_clashes(native, keys, others)
    return keys


def _computes(native: Any, part: object) -> bool:
    if isinstance(part, pd.Grouper):
        raise SurvError(
            "by takes no pd.Grouper.\nPass a function of the frame, such as "
            "by=lambda rows: rows['joined'].dt.to_period('M')."
        )
    if isinstance(part, pl.Expr) and part.meta.is_column_selection():
        return False
    if isinstance(part, pl.Expr) and not is_expression(native, part):
        raise SurvError(
            "by got a polars expression, and this is no polars frame.\n"
            "Pass an expression of the frame's own library, or a column."
        )
    return is_expression(native, part)


def _computed(native: Any, expression: Any) -> GroupKey:
    if (engine := engine_of(native)) is not None:
        with engine.failing_as("The expression for by failed", "Check the columns that it uses."):
            name = engine.name_of(native, expression)
        ref = expression
    else:
        name, ref = open_frame(native).named(expression, "by")
    # A Series keeps the name of the column that it came from, which says less than a function's.
    own = expression.__name__ if inspect.isfunction(expression) else ""
    if own.isidentifier() and name in [None, *column_names(native)]:
        name = own
    return GroupKey("group" if name is None else name, ref, is_computed=True)


def _refuse_clashes(native: Any, keys: list[GroupKey], others: Sequence[Field[Any]]) -> None:
    counts: Counter[Hashable] = Counter(
        key.name for key in keys if isinstance(key.name, str | int | tuple)
    )
    read = {field.ref: field.keyword for field in others if isinstance(field.ref, str | int)}
    for name, ref, is_computed in keys:
        if is_computed and (counts[name] > 1 or name in read):
            other = f"the column for {read[name]}" if name in read else "another of its keys"
            raise SurvError(
                f"An expression in by is named {show(name)}, and so is {other}.\n"
                f"Give it a name of its own, with {_how_to_name(ref)}."
            )


def _how_to_name(expression: object) -> str:
    if type(expression).__module__.startswith("ibis"):
        return ".name('cohort')"
    return ".rename('cohort') on its Series" if callable(expression) else ".alias('cohort')"
