"""What tells apart the rows of a frame that a fit has made predictions for."""

from collections.abc import Hashable, Sequence
from typing import Any

from survframe.arrays import Ints
from survframe.errors import SurvError, show, show_some, suggest
from survframe.frames.libraries.interface import MemoryFrame, ResultColumn
from survframe.frames.parsing.text import with_name

# A legend names no more curves, and has no room for more covariates in an entry.
_MOST_ROWS, _MOST_COVARIATES = 14, 4


def row_names(frame: MemoryFrame, covariates: Sequence[Hashable]) -> list[str] | None:
    """A pandas index that holds names, or else the covariates that differ between the rows."""
    if not 1 < len(frame) <= _MOST_ROWS:
        return None
    index = getattr(frame.native, "index", None)
    if index is not None and (index.nlevels > 1 or not index.is_unique):
        index = None
    if index is not None and all(isinstance(label, str) for label in index):
        return list(index)
    if index is not None and index.name is not None:
        return [with_name(index.name, label) for label in index]
    columns = [[with_name(name, value) for value in _values(frame, name)] for name in covariates]
    differing = [column for column in columns if len(set(column)) > 1]
    if not 0 < len(differing) <= _MOST_COVARIATES:
        return None
    return [", ".join(parts) for parts in zip(*differing, strict=True)]


def kept_columns(
    frame: MemoryFrame, names: Sequence[Hashable], row: Ints, kind: type[MemoryFrame]
) -> dict[Hashable, ResultColumn]:
    """The frame's values at `row`, for a result of that `kind`."""
    if absent := [name for name in names if name not in frame.names]:
        raise SurvError(
            f"keep names {show(absent[0])}, which the new frame lacks."
            f"{suggest(absent[0], frame.names)}\nIt has {show_some(frame.names, 12)}."
        )
    if names and frame.kind is not kind:
        raise SurvError(
            "keep copies columns into the result, which is of the library that the model was "
            "fitted on.\nPass a frame of that library."
        )
    keys = [frame.key(name, "keep") for name in names]
    return {key.name: key.levels.take(key.codes[row]) for key in keys}


def _values(frame: MemoryFrame, name: Hashable) -> list[Any]:
    """With None for missing."""
    key = frame.key(name, "covariates")
    return key.levels.take(key.codes).to_list()
