"""What a call takes from all its groups, when it sees only a batch of them.

In memory these do nothing. In a batch they record its part, which `frames/batches/` merges with
the other batches' parts.
"""

import functools
import inspect
from collections.abc import Callable, Hashable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

Parameters = ParamSpec("Parameters")
Values = TypeVar("Values")

# The most distinct values of one column that batches tell each other of.
MAX_SHARED_VALUES = 100_000


class Note(NamedTuple):
    """A call of a `reported` function that is still to be made."""

    function: Callable[..., None]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    # The lines that led to it, which order notes that no one batch has together.
    lines: tuple[int, ...]


class Part(NamedTuple):
    """A batch's `own` values, and those that it `used` as the whole frame's."""

    title: str
    own: Any
    used: Any
    merge: Callable[[Sequence[Any]], Any]


@dataclass(eq=False)
class Batch:
    # The whole frame's values, as far as other batches have shown them.
    known: dict[Hashable, Any] = field(default_factory=dict)
    parts: dict[Hashable, Part] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


class BatchEndsError(Exception):
    """The batch has no result. Its notes will say whether the whole call fails."""


class NeedsWholeError(Exception):
    """Batches cannot give the result. The text is a cause and a remedy, as in a SurvError."""


BATCH: ContextVar[Batch | None] = ContextVar("survframe batch", default=None)


def in_batch() -> bool:
    return BATCH.get() is not None


def reported(function: Callable[Parameters, None]) -> Callable[Parameters, None]:
    """Mark a function that only warns, flags or refuses, and must see all groups to do so.

    In a batch the call is put off. It is then made once for all the batches that made it with
    the same plain arguments, with their arrays end to end, their labels sorted and distinct, and
    an `Output` of their groups. Lists and tuples are merged by position, and dicts by key.
    """

    @functools.wraps(function)
    def now_or_later(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> None:
        if (batch := BATCH.get()) is None:
            function(*arguments, **keywords)
            return
        # The caller may go on to write to its masks.
        kept = [a.copy() if isinstance(a, np.ndarray) and a.dtype == bool else a for a in arguments]
        batch.notes.append(Note(now_or_later, tuple(kept), keywords, _lines()))

    return now_or_later


def in_all_batches(
    title: str, use: Hashable, own: Values, merge: Callable[[Sequence[Values]], Values]
) -> Values:
    """The distinct values in the whole frame, of which `own` are these rows'.

    `title` and `use` together name them. A batch goes on with those known so far.
    If others turn up, it is run again.
    """
    if (batch := BATCH.get()) is None:
        return own
    name = title, use
    check_shared(title, own)
    used = merge([own, batch.known[name]] if name in batch.known else [own])
    batch.parts[name] = Part(title, own, used, merge)
    return used


def distinct(parts: Sequence[list[Any]]) -> list[Any]:
    """The merge of plain values, in an order that does not depend on the parts'."""
    values = {value for part in parts for value in part}
    return sorted(values, key=lambda value: (str(value), type(value).__name__))


def check_shared(title: str, values: Any) -> None:
    if len(values) > MAX_SHARED_VALUES:
        raise NeedsWholeError(
            f"{title} holds more than {MAX_SHARED_VALUES:,} distinct values, the limit for text, "
            "events and levels when groups are run in batches.\nCheck that it is the column you "
            "mean. If it holds numbers as text, convert it to numbers in the engine."
        )


def _lines() -> tuple[int, ...]:
    frame, lines = inspect.currentframe(), []
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("survframe."):
            lines.append(frame.f_lineno)
        frame = frame.f_back
    return tuple(reversed(lines))
