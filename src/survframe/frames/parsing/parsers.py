"""A column that a method needs, and how to read it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.errors import show_some
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Column, ColumnRef, Frame, Key
from survframe.frames.parsing.events import read_events, stray_values
from survframe.frames.parsing.keys import tidy_key
from survframe.frames.parsing.numbers import read_numbers, read_times

Values = TypeVar("Values", bound=Array | Key, covariant=True)


@dataclass(frozen=True, eq=False)
class Field(Generic[Values]):
    """`parse` gives a key, or an array with NaN or NaT for missing.

    A row that lacks a `required` field is handled as `missing=` says.
    """

    ref: ColumnRef
    keyword: str
    parse: Callable[[Frame], Values]
    required: bool = True
    # If only the field's total matters, the least value that an engine may add to others.
    summed_from: float | None = None
    # Whether an engine may count these entries apart from the times at which their rows leave.
    counted_apart: bool = False
    # Whether an engine must keep unequal weights apart, where it would otherwise sum them.
    is_exact: bool = False
    # Words to follow "missing" in a report, if other values than empty ones count as such.
    also_missing: Callable[[Frame], str] | None = None
    # Whether the method parses it later by itself, and only needs the frame to have its column.
    deferred: bool = False


def column_field(
    ref: ColumnRef, keyword: str, read: Callable[[Column], Array], *, required: bool = True
) -> Field[Array]:
    return Field(ref, keyword, lambda frame: read(frame.column(ref, keyword)), required)


def key_field(name: ColumnRef, keyword: str, *, required: bool = True) -> Field[Key]:
    return Field(
        name, keyword, lambda frame: tidy_key(frame.key(name, keyword), required), required
    )


def number_field(
    ref: ColumnRef, keyword: str, unit: Unit | None = None, *, required: bool = True
) -> Field[Floats]:
    return column_field(ref, keyword, lambda column: read_numbers(column, unit), required=required)


def time_field(ref: ColumnRef, keyword: str, unit: Unit, *, required: bool = True) -> Field[Floats]:
    return column_field(ref, keyword, lambda column: read_times(column, unit), required=required)


def event_field(
    ref: ColumnRef,
    keyword: str,
    event_value: object,
    *,
    required: bool = True,
    censored: object = None,
) -> Field[Array]:
    def strays(frame: Frame) -> str:
        values = stray_values(frame.column(ref, keyword), event_value, censored)
        return f" or in neither event_value nor censored ({show_some(values)})" if values else ""

    field = column_field(
        ref,
        keyword,
        lambda column: read_events(column, event_value, censored, ref),
        required=required,
    )
    return field if censored is None else replace(field, also_missing=strays)


def missing_in(values: Array | Key) -> Mask | None:
    """The rows without a value, or None if there are none."""
    if isinstance(values, Key):
        return values.codes < 0 if values.codes.min(initial=0) < 0 else None
    if values.dtype.kind == "f":
        return np.isnan(values) if np.isnan(values.min(initial=0)) else None
    if values.dtype.kind in "mM" and (missing := np.isnat(values)).any():
        return np.asarray(missing)
    return None
