"""The calls that batches put off, merged and made once, as they would have been in memory."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survframe.frames.libraries.interface import Labels
from survframe.frames.libraries.stacking import distinct_labels, stack_labels
from survframe.frames.parsing.keys import Grouping
from survframe.frames.results.output import Output
from survframe.whole import Note

_NO_ROWS = np.zeros(0, dtype=np.int64)


def portable(note: Note) -> Note:
    """Without the group of each row, which an `Output` holds."""
    arguments: Iterable[Any] = (
        Output(value.kind, replace(value.groups, codes=_NO_ROWS))
        if isinstance(value, Output)
        else value
        for value in note.arguments
    )
    return note._replace(arguments=tuple(arguments))


def replay(batches: Sequence[list[Note]], only: list[Note] | None = None) -> None:
    """Make each call once. With `only`, just those that are among one batch's notes."""
    named = list(map(_by_name, batches))
    wanted = None if only is None else _by_name(only)
    merger = _Merger()
    for name in _in_order(named):
        if wanted is None or name in wanted:
            notes = [own[name] for own in named if name in own]
            sizes = list(map(_n_groups, notes))
            arguments = merger.merged([note.arguments for note in notes], sizes)
            keywords = merger.merged([note.keywords for note in notes], sizes)
            notes[0].function(*arguments, **keywords)


def _by_name(notes: list[Note]) -> dict[Hashable, Note]:
    """A name that the same call has in every batch: what it says, and how often it was said."""
    seen: Counter[Hashable] = Counter()
    named: dict[Hashable, Note] = {}
    for note in notes:
        said = note.function, _plain(note.arguments), _plain(sorted(note.keywords.items()))
        seen[said] += 1
        named[said, seen[said]] = note
    return named


def _plain(value: Any) -> Hashable:
    """An argument without what may differ from batch to batch."""
    if isinstance(value, Output):
        return Output, *value.groups.labels
    if isinstance(value, np.ndarray | Labels | Mapping):
        return ...
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else repr(value)


def _in_order(batches: Sequence[Mapping[Hashable, Note]]) -> list[Hashable]:
    """Each batch's own order, and where that leaves a choice, the order of the code."""
    order: list[Hashable] = []
    lines: dict[Hashable, tuple[int, ...]] = {}
    for own in batches:
        at = 0
        for name, note in own.items() if own.keys() - lines.keys() else ():
            if name in lines:
                at = order.index(name) + 1
                continue
            while at < len(order) and order[at] not in own and lines[order[at]] <= note.lines:
                at += 1
            order.insert(at, name)
            lines[name], at = note.lines, at + 1
    return order


def _n_groups(note: Note) -> int:
    return next((value.groups.count for value in note.arguments if isinstance(value, Output)), 0)


class _Merger:
    """Every `Output` that it makes adds to one warning."""

    def __init__(self) -> None:
        self._flags: list[str] = []

    def merged(self, values: Sequence[Any], sizes: Sequence[int]) -> Any:
        """One argument from each batch's. `sizes` are the batches' numbers of groups."""
        first = values[0]
        if isinstance(first, np.ndarray):
            return np.concatenate(values)
        if isinstance(first, Labels):
            return distinct_labels(values)
        if isinstance(first, Output):
            labels = {
                name: stack_labels([output.groups.labels[name] for output in values])
                for name in first.groups.labels
            }
            count = sum(output.groups.count for output in values)
            return Output(first.kind, Grouping(_NO_ROWS, count, labels), self._flags)
        if isinstance(first, Mapping):
            names = dict.fromkeys(name for value in values for name in value)
            return {name: self._entry(name, values, sizes) for name in names}
        if isinstance(first, list | tuple):
            parts = [self.merged(same, sizes) for same in zip(*values, strict=True)]
            return getattr(first, "_make", type(first))(parts)
        return first

    def _entry(self, name: Hashable, values: Sequence[Any], sizes: Sequence[int]) -> Any:
        """An array that a batch lacks is zero in its groups."""
        example = next(value[name] for value in values if name in value)
        parts = [
            value[name] if name in value else np.zeros((size, *example.shape[1:]), example.dtype)
            for value, size in zip(values, sizes, strict=True)
        ]
        return self.merged(parts, sizes)
