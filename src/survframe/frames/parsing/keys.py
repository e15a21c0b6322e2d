"""Key columns, and the groups that several of them make."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from survframe.arrays import Ints, Mask
from survframe.errors import SurvError, join, show, show_some, suggest, warn
from survframe.events.codes import cross
from survframe.frames.libraries.exported_values import as_text, is_false_zero, missing_letters
from survframe.frames.libraries.interface import Key, Labels, title_of
from survframe.frames.libraries.stacking import key_of
from survframe.frames.parsing.text import MISSING_MARKS, fold, unpadded
from survframe.whole import in_batch, reported

_NAMED = 5
_MOST_REPORTED = 10_000


@dataclass(frozen=True, eq=False)
class Grouping:
    """The combinations of some keys that occur, in sorted order with missing values last."""

    codes: Ints
    count: int
    # Each key's value in each group.
    labels: dict[Hashable, Labels]
    # The keys that expressions gave, and whether each took the name of a column of the frame.
    computed: dict[Hashable, bool] = field(default_factory=dict)

    @classmethod
    def of(cls, keys: Sequence[Key], n_rows: int) -> "Grouping":
        """The groups of keys that have no unused levels; one group if there are no keys."""
        if in_batch():
            # There a key may have the levels of other batches too.
            keys = [key.select(None) for key in keys]
        codes, count = np.zeros(n_rows, dtype=np.int64), 1
        levels: list[Ints] = []
        for key in keys:
            inner, size = key.codes, len(key.levels)
            level = np.arange(size)
            if inner.min(initial=0) < 0:
                inner, level = np.where(inner < 0, size, inner), np.append(level, -1)
            if count == 1:
                pairs = inner, np.zeros(len(level), dtype=np.int64), np.arange(len(level))
            else:
                pairs = cross(codes, count, inner, len(level))
            codes, count = pairs[0], len(pairs[1])
            levels = [*(earlier[pairs[1]] for earlier in levels), level[pairs[2]]]
        labels = {key.name: key.levels.take(at) for key, at in zip(keys, levels, strict=True)}
        return cls(codes, count, labels)

    def name(self, chosen: Mask) -> str:
        """'the group sex=1', or 'the data' when there are no keys."""
        if not self.labels:
            return "the data"
        groups = np.flatnonzero(chosen)
        parts = [
            [f"{name}={show(value)}" for value in labels.take(groups[:_NAMED]).to_list()]
            for name, labels in self.labels.items()
        ]
        names = [
            f"({', '.join(part)})" if len(part) > 1 else part[0]
            for part in zip(*parts, strict=True)
        ]
        return f"{'group' if len(groups) == 1 else 'groups'} {join(names, len(groups))}"


def as_names(keyword: str, given: object, columns: Callable[[], list[Any]]) -> list[Hashable]:
    """An argument that is no column, one, or a list of them."""
    if given is None:
        return []
    if isinstance(given, set | frozenset):
        raise SurvError(f"{keyword} is a set, which has no order.\nPass a list of column names.")
    # A pandas label can itself be a tuple.
    is_list = isinstance(given, list) or (isinstance(given, tuple) and given not in columns())
    is_list |= type(given).__name__ == "Index"
    names: list[Hashable] = list(given) if is_list else [given]  # type: ignore[call-overload]
    repeats = Counter(name for name in names if isinstance(name, str | int | tuple))
    if twice := [name for name, count in repeats.items() if count > 1]:
        raise SurvError(f"{keyword} names {show_some(twice)} more than once.\nList it once.")
    return names


def tidy_key(key: Key, is_compared: bool = False) -> Key:
    """Make blank text missing, and warn of values that differ only by case or spaces.

    Levels that are compared with each other also lose special missing values, and get a warning
    for text such as 'NA'.
    """
    if key.ordering == "value":
        return key
    key = key.select(None)
    values = key.levels.to_list()
    texts = values
    if set(map(type, values)) != {str}:
        letters = missing_letters(values) if is_compared and key.ordering == "alphabet" else set()
        texts = ["" if value in letters else str(as_text(value)) for value in values]
    folded = list(map(fold, texts))
    if "" in folded:
        kept = np.append(np.where(np.array(folded, dtype=object) == "", -1, range(len(folded))), -1)
        key = replace(key, codes=kept[key.codes])
    if in_batch():
        _report_spellings(key.name, _to_report(key, folded, is_compared), is_compared)
        return key
    if (
        is_compared
        and key.ordering == "alphabet"
        and (marks := MISSING_MARKS.intersection(folded) - {""})
    ):
        found = show_some(values[folded.index(mark)] for mark in sorted(marks))
        warn(
            f"{title_of(key.name)} holds {found}, which counts as a value of its own. If it means "
            "missing, make it so (in polars, read the file with null_values=). If not, make the "
            "column a pandas category or a polars Enum."
        )
    if len(set(folded)) < len(folded):
        repeated = {text for text, count in Counter(folded).items() if count > 1 and text}
        alike = sorted(
            (i for i, text in enumerate(folded) if text in repeated), key=folded.__getitem__
        )
        if alike:
            warn(
                f"{title_of(key.name)} holds values that differ only by letter case, spaces or "
                f"type: {show_some([values[i] for i in alike], 6)}. They are kept apart; make "
                "them alike if they mean the same."
            )
    return key


def _to_report(key: Key, folded: list[str], is_compared: bool) -> Labels:
    """A batch's levels. Of very many identifiers, only those that are doubtful within it."""
    if not is_compared or len(folded) <= _MOST_REPORTED:
        return key.levels
    counts = Counter(folded)
    return key.levels.take(np.flatnonzero([counts[t] > 1 or t in MISSING_MARKS for t in folded]))


@reported
def _report_spellings(name: Hashable, levels: Labels, is_compared: bool) -> None:
    tidy_key(key_of(levels, name), is_compared)


def positions_in(levels: Sequence[object], values: Sequence[object]) -> list[int | None]:
    """Where each value is among the levels, or None.

    Failing an equal level, it is the only one that differs as exports make it: by being bytes,
    padded or a false zero.
    """
    exact = {level: index for index, level in enumerate(levels) if level is not None}
    found = [exact.get(value) for value in values]
    if None not in found:
        return found
    near: dict[object, int | None] = {}
    for level, index in exact.items():
        near[_cleaned(level)] = None if _cleaned(level) in near else index
    return [
        near.get(_cleaned(v)) if at is None else at for v, at in zip(values, found, strict=True)
    ]


def _cleaned(value: object) -> object:
    return 0.0 if is_false_zero(value) else unpadded(value)


def find_level(key: Key, value: object, keyword: str) -> int:
    """The code of a value that an argument names."""
    levels = key.levels.to_list()
    if isinstance(value, Hashable) and (code := positions_in(levels, [value])[0]) is not None:
        return code
    raise SurvError(
        f"{keyword} names {show(value)}, which is not in {title_of(key.name)}."
        f"{suggest(value, levels[:1000])}\nThe column holds {show_some(levels, 10)}."
    )
