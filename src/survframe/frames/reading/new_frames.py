"""Placing the rows of a new frame in the groups and levels that a fit knows."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.errors import SurvError, show, show_some, suggest
from survframe.events.codes import cross
from survframe.frames.keywords.units import Unit, check_time, duration_in_unit
from survframe.frames.libraries.exported_values import missing_letters
from survframe.frames.libraries.interface import (
    ColumnRef,
    Frame,
    Key,
    Labels,
    MemoryFrame,
    title_of,
)
from survframe.frames.parsing.keys import Grouping, positions_in, tidy_key
from survframe.frames.parsing.numbers import read_times
from survframe.frames.reading.opening import check_supported, column_names, open_frame
from survframe.options import is_number


@dataclass
class Unseen:
    """The rows with levels that a fit has not seen, and sentences on those and on new groups."""

    rows: Mask
    notes: list[str]


_UNSEEN: ContextVar[Unseen | None] = ContextVar("unseen", default=None)


@contextmanager
def noting_unseen(n_rows: int) -> Iterator[Unseen]:
    """Take the levels and groups that a fit has not seen as missing, instead of refusing them."""
    unseen = Unseen(np.zeros(n_rows, dtype=bool), [])
    token = _UNSEEN.set(unseen)
    try:
        yield unseen
    finally:
        _UNSEEN.reset(token)


def open_new_frame(native: Any, needed: Sequence[Hashable], groups: Grouping) -> MemoryFrame:
    check_supported(native)
    _require_computed_keys(column_names(native), groups)
    frame = open_frame(native)
    if absent := [name for name in needed if name not in frame.names]:
        raise SurvError(
            f"The new frame has no column {show_some(absent)}, which the fit used."
            f"{suggest(absent[0], frame.names)}\nIt needs {show_some(needed, 12)}."
        )
    return frame


def collected(native: Any) -> Any:
    """A frame that can be read twice, which a lazy one with no order of rows cannot."""
    check_supported(native)
    return open_frame(native).native


def _require_computed_keys(names: Sequence[Hashable], groups: Grouping) -> None:
    """A fit keeps no expression: on other rows, one such as a quartile would mean another thing."""
    for name, hides_column in groups.computed.items():
        if hides_column:
            raise SurvError(
                f"The fit's key {show(name)} came from an expression that kept a column's name, so "
                f"a new frame's {show(name)} could mean either.\nFit again with a name of its own "
                "for the expression, and give the new frame a column of that name."
            )
        if name not in names:
            raise SurvError(
                f"The new frame has no column {show(name)}, the key that an expression in by gave "
                "the fit.\nA fit does not keep the expression: add its values under that name."
            )


def check_new_names(
    held: Sequence[Hashable], prefix: object, names: list[str], method: str
) -> None:
    if not isinstance(prefix, str):
        raise SurvError(f"prefix must be text, such as 'cox_', not {show(prefix)}.")
    # In pandas, the first part of a tuple stands for all the columns under it.
    taken = [name[0] if isinstance(name, tuple) else name for name in held]
    if clashes := [prefix + name for name in names if prefix + name in taken]:
        raise SurvError(
            f"The frame already has {show_some(clashes)}, and {method}() overwrites no column.\n"
            f"Pass {'another prefix' if prefix else 'a prefix'}, such as prefix='new_', or drop "
            "or rename what is there."
        )


def read_given(frame: Frame, given: ColumnRef, unit: Unit) -> Floats | None:
    """The time that each row has already survived, from a column or from one time for all."""
    if given is None:
        return None
    if is_number(given) or duration_in_unit(given, unit) is not None:
        return np.full(len(frame), check_time("given", given, unit))
    return read_times(frame.column(given, "given"), unit)


def match_levels(key: Key, known: Labels, unseen: int = -1) -> Ints:
    """Each row's position among the `known` values, and -1 where it is missing."""
    key = key.select(None)
    levels, held = known.to_list(), key.levels.to_list()
    found = positions_in(levels, held)
    letters = missing_letters(held) if None in found else set()
    found = [-1 if at is None and v in letters else at for v, at in zip(held, found, strict=True)]
    if unknown := [value for value, at in zip(held, found, strict=True) if at is None]:
        seen = dict.fromkeys(level for level in levels if level is not None)
        problem = f"{title_of(key.name)} holds {show_some(unknown)}, which the fit has not seen."
        rows = np.array([*(at is None for at in found), False])[key.codes]
        _report(problem, f"It knows {show_some(seen, 10)}.", rows)
    matched: Ints = np.array([*(unseen if at is None else at for at in found), -1])[key.codes]
    return matched


def match_groups(frame: Frame, groups: Grouping, keyword: str = "by") -> Ints:
    """The group of each row of `frame`, from its columns of the same names; -1 for none."""
    if not groups.labels:
        return np.zeros(len(frame), dtype=np.int64)
    # The known groups come first and the rows after them, so that one numbering serves both.
    codes, count = np.zeros(groups.count + len(frame), dtype=np.int64), 1
    is_reported = np.zeros(len(frame), dtype=bool)
    for name, labels in groups.labels.items():
        values = labels.to_list()
        position = {value: index for index, value in enumerate(values) if value is not None}
        known = np.array([position.get(value, -1) for value in values])
        # An unseen value must not join a group whose key is missing.
        rows = match_levels(tidy_key(frame.key(name, keyword)), labels, unseen=len(values))
        is_reported |= rows == len(values)
        pairs = cross(codes, count, np.concatenate([known, rows]) + 1, len(values) + 2)
        codes, count = pairs.codes, len(pairs.outer)
    group = np.full(count, -1)
    group[codes[: groups.count]] = np.arange(groups.count)
    matched: Ints = group[codes[groups.count :]]
    if len(strangers := np.flatnonzero((matched < 0) & ~is_reported)):
        problem = (
            f"The fit has no group for the {show_some(groups.labels)} of the rows at positions "
            f"{show_some(strangers)}."
        )
        _report(problem, "Leave those rows out." if _UNSEEN.get() is None else "")
    return matched


def _report(problem: str, remedy: str, rows: Mask | bool = False) -> None:
    if (unseen := _UNSEEN.get()) is None:
        raise SurvError(f"{problem}\n{remedy}")
    unseen.rows |= rows
    if (note := f"{problem} Those rows have no score. {remedy}".strip()) not in unseen.notes:
        unseen.notes.append(note)
