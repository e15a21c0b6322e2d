"""What a call knew of its result that the columns do not say, such as the unit of its times.

Results stay plain frames, so a note is kept here for as long as its frame lives. It holds for that
very frame alone, and only while the columns that it describes keep their values. A frame that is
derived from it has no note, since nothing shows whether the step rescaled a column.
"""

import weakref
import zlib
from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from survframe.arrays import Array
from survframe.frames.libraries.arrow_frame import is_arrow_table

Topic = Literal["unit", "logarithms", "conf_level", "row names"]
# The columns of results that are in a unit of time, or per one.
_TIMED = """
    time start end tau bandwidth median rmst mean difference follow_up hazard rate person_time
"""
TIMED = frozenset(_TIMED.split())
LIMITS = frozenset(["conf_low", "conf_high", "median_low", "median_high"])


class _Note(NamedTuple):
    value: Any
    checksums: dict[Hashable, int | None]
    can_change: bool = True


_NOTES: dict[int, dict[Topic, _Note]] = {}


def remember(frame: Any, topic: Topic, value: Any, columns: Mapping[Hashable, Array]) -> None:
    """`columns` are those of the frame that `value` describes."""
    if columns:
        _keep(frame, topic, _Note(value, {name: _checksum(v) for name, v in columns.items()}))


def remember_of_query(query: Any, topic: Topic, value: Any, column: Hashable) -> None:
    """For a lazy frame that nothing can change, so that no row need be read to check the note."""
    _keep(query, topic, _Note(value, {column: None}, can_change=False))


def _keep(frame: Any, topic: Topic, note: _Note) -> None:
    if id(frame) not in _NOTES:
        _NOTES[id(frame)] = {}
        weakref.finalize(frame, _NOTES.pop, id(frame), None)
    _NOTES[id(frame)][topic] = note


def recall(frame: Any, topic: Topic, column: Hashable = None) -> Any:
    """The note's value, or None. With `column`, only a note that describes that column."""
    note = _NOTES.get(id(frame), {}).get(topic)
    if note is None or (column is not None and column not in note.checksums):
        return None
    if not note.can_change:
        return note.value
    names = frame.column_names if is_arrow_table(frame) else frame.columns
    for name, checksum in note.checksums.items():
        if name not in names or _checksum(frame[name].to_numpy()) != checksum:
            return None
    return note.value


def described(frame: Any, topic: Topic) -> list[Hashable]:
    """The columns that the frame's note describes, if it has one."""
    note = _NOTES.get(id(frame), {}).get(topic)
    return [] if note is None else list(note.checksums)


def _checksum(values: Array) -> int | None:
    if values.dtype.kind not in "iuf":
        return None
    # Every missing value gets the same bits.
    alike = np.where(np.isnan(values), np.nan, values)
    return zlib.crc32(alike.astype(np.float64, order="C", copy=False).data)
