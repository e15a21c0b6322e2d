"""How a reading asks that its call be run on batches of groups."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from survframe.frames.engines.adapters import engine_of
from survframe.frames.keywords.current_call import CURRENT
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.group_keys import GroupKey
from survframe.frames.reading.opening import Needs


class BatchesWantedError(Exception):
    """Carries what the method reads back to `public`. Its arguments are checked by then."""

    def __init__(self, keys: list[GroupKey], fields: Sequence[Field[Any]]) -> None:
        super().__init__("this call is to be run in batches")
        self.keys, self.fields = keys, fields


def ask_for_batches(
    native: Any, keys: list[GroupKey], fields: Sequence[Field[Any]], needs: Needs
) -> None:
    """Returns only if the frame is to be read in one piece."""
    call = CURRENT.get()
    if not keys or needs not in ("combinations", "rows") or engine_of(native) is None:
        return
    if call is None or call.needs_whole:
        return
    # Python objects cannot be written to a file.
    if not (isinstance(native, pl.LazyFrame) and _has_objects(native)):
        raise BatchesWantedError(keys, fields)


def _has_objects(native: pl.LazyFrame) -> bool:
    try:
        return pl.Object in native.collect_schema().dtypes()
    except (OSError, pl.exceptions.PolarsError):
        # The reading will say why.
        return False
