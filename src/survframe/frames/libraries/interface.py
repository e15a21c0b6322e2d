"""What survframe needs from a dataframe library."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.errors import SurvError, show, show_some, suggest
from survframe.events.codes import compact
from survframe.events.sorting import argsort, float_keys, opens_run
from survframe.frames.libraries.exported_values import as_text
from survframe.whole import distinct, in_all_batches, in_batch

# A column's label, or a native expression.
ColumnRef: TypeAlias = Any
# Where the order of a key's levels comes from. Only the first two carry meaning.
Ordering: TypeAlias = Literal["value", "ordered category", "category", "alphabet"]

# Of so many floats or more, a sample of this size shows whether they repeat.
_MANY_FLOATS, _SAMPLED_FLOATS = 2**16, 2**11
_FEW_CODES = 8


@dataclass(frozen=True, eq=False)
class Column:
    """A column freed from its library.

    Without `levels`, `values` holds booleans, numbers, timedeltas or datetimes (in UTC if there
    is a `zone`), with NaN or NaT for missing. With `levels`, it holds positions in that list of
    Python objects, and -1 for missing.
    """

    title: str
    values: Array
    levels: list[object] | None = None
    zone: Any = None
    # Whether the levels are declared categories, as value labels are once a file is read.
    is_categorical: bool = False
    # The number behind each value label, where the frame remembers it.
    codes: Mapping[object, float] = field(default_factory=dict)
    # For numeric events in a batch of groups, the distinct values of the whole frame.
    held: Array | None = None

    @classmethod
    def coded(cls, title: str, codes: Array, levels: Sequence[object]) -> "Column":
        """Keeps only the levels in use, so that an unused one is no error. Bytes become text."""
        shifted = codes.astype(np.int64) + 1
        renumbered, used = compact(shifted, len(levels) + 1)
        kept = [levels[code - 1] for code in used.tolist() if code]
        if bytes in set(map(type, kept)):
            kept = list(map(as_text, kept))
        return cls(title, renumbered - (len(used) - len(kept)), kept)

    def with_all_values(self, ref: ColumnRef, keyword: str) -> "Column":
        """Text and events mean what they do by the values that occur in any batch of groups."""
        use = keyword, str(ref)
        if self.levels is None:
            if keyword != "event" or self.values.dtype.kind in "mM":
                return self
            own = distinct_numbers(self.values)
            every = np.array(in_all_batches(self.title, use, own, distinct))
            is_narrow = self.values.dtype.kind == "f"
            return replace(self, held=every.astype(self.values.dtype) if is_narrow else every)
        # pandas holds these as objects, though each is read by itself.
        if keyword != "event" and not self.is_categorical and _are_measures(self.levels):
            return self
        levels = in_all_batches(self.title, use, self.levels, distinct)
        place = {level: at for at, level in enumerate(levels)}
        moved = np.array([*(place[level] for level in self.levels), -1])
        return replace(self, values=moved[self.values], levels=levels)


class Labels(ABC):
    """Values of a key in the library's own type, so that results keep the caller's dtype."""

    native: Any

    def __len__(self) -> int:
        return len(self.native)

    @abstractmethod
    def take(self, positions: Ints) -> "Labels":
        """The values at `positions`; -1 gives a missing value."""

    @abstractmethod
    def repeat(self, counts: Ints) -> "Labels": ...

    @abstractmethod
    def to_list(self) -> list[Any]:
        """Python objects, with None for missing."""


@dataclass(frozen=True, eq=False)
class Key:
    """A column as codes into its sorted distinct values. -1 marks a missing value."""

    name: Hashable
    codes: Ints
    levels: Labels
    ordering: Ordering

    def select(self, rows: Mask | None) -> "Key":
        """The key of some rows (all, for None), without the levels that they do not use."""
        codes, used = compact_with_missing(
            self.codes if rows is None else self.codes[rows], len(self.levels)
        )
        levels = self.levels if len(used) == len(self.levels) else self.levels.take(used)
        return Key(self.name, codes, levels, self.ordering)


ResultColumn: TypeAlias = Array | Labels


class Merged(NamedTuple):
    """What each row of an engine's totals stands for: rows, their weight, and its squares."""

    n_rows: Ints
    weight: Floats
    squared_weight: Floats


class Frame(ABC):
    """Columns to read."""

    native: Any
    merged: Merged | None = None

    def __len__(self) -> int:
        return len(self.native)

    @cached_property
    def names(self) -> list[Hashable]:
        return list(self.native.columns)

    def count(self, rows: Mask) -> int:
        """How many of the user's rows these stand for."""
        return int(
            np.count_nonzero(rows) if self.merged is None else self.merged.n_rows[rows].sum()
        )

    @property
    @abstractmethod
    def kind(self) -> type["MemoryFrame"]:
        """The kind of frame that results come in."""

    @abstractmethod
    def series(self, name: Any, keyword: str) -> Any:
        """The native column that was given as `keyword`."""

    @abstractmethod
    def column(self, ref: ColumnRef, keyword: str) -> Column:
        """The column or expression that was given as `keyword`."""

    @abstractmethod
    def key(self, name: ColumnRef, keyword: str, or_expression: bool = False) -> Key:
        """The column given as `keyword`, for grouping. Some levels may be unused."""


class MemoryFrame(Frame):
    """A pandas or polars frame."""

    def __init__(self, native: Any) -> None:
        self.native = native

    @property
    def kind(self) -> type["MemoryFrame"]:
        return type(self)

    def column(self, ref: ColumnRef, keyword: str) -> Column:
        if self.is_expression(ref):
            column = self.read_column(self.evaluate(ref, keyword), f"the expression for {keyword}")
        else:
            column = self.read_column(self.series(ref, keyword), title_of(ref))
        return column.with_all_values(ref, keyword) if in_batch() else column

    def key(self, name: ColumnRef, keyword: str, or_expression: bool = False) -> Key:
        if or_expression and self.is_expression(name):
            return self.read_key(self.evaluate(name, keyword), keyword)
        return self.read_key(self.series(name, keyword), name)

    def series(self, name: Any, keyword: str) -> Any:
        require_column(self.names, name, keyword)
        return self.native[name]

    @abstractmethod
    def take(self, name: str, rows: Ints) -> Labels:
        """Some rows of a column, in its own type."""

    @staticmethod
    @abstractmethod
    def is_expression(ref: object) -> bool: ...

    @abstractmethod
    def evaluate(self, expression: Any, keyword: str) -> Any:
        """The expression's series."""

    @abstractmethod
    def named(self, expression: Any, keyword: str) -> tuple[Hashable, ColumnRef]:
        """The name of the expression's series, and an expression for the same values."""

    @staticmethod
    @abstractmethod
    def read_column(series: Any, title: str) -> Column: ...

    @staticmethod
    @abstractmethod
    def read_key(series: Any, name: Hashable) -> Key: ...

    @classmethod
    @abstractmethod
    def build(cls, columns: Mapping[Any, ResultColumn]) -> Any:
        """A new native frame. NaN becomes the library's missing value, and objects text."""

    @abstractmethod
    def extend(self, rows: Mask | None, columns: Mapping[Any, Array]) -> Any:
        """A native frame of some rows (all, for None) with further columns."""

    @abstractmethod
    def repeat(self, rows: Ints, columns: Mapping[Any, Array], without: Sequence[Any]) -> Any:
        """A native frame of the rows at some positions, with `columns` set and others dropped."""


def require_column(names: Sequence[Hashable], name: object, keyword: str) -> None:
    """Refuse anything but the label of exactly one column."""
    if type(name) is str and names.count(name) == 1:
        return
    if not _is_label(name):
        raise SurvError(
            f"{keyword} must name a column, but got a {type(name).__name__}.\n"
            "Put the values in the frame and pass the column's name."
        )
    # In Python True == 1, but True is not the label 1.
    matches = sum(
        other == name and isinstance(other, bool) == isinstance(name, bool) for other in names
    )
    if matches > 1:
        raise SurvError(
            f"The frame has {matches} columns named {show(name)}.\n"
            "Rename or drop all but the one you mean."
        )
    if not matches:
        raise SurvError(
            f"There is no column {show(name)} for {keyword}.{suggest(name, names)}\n"
            f"{_remedy_for_absent(names, keyword)}"
        )


def only_name(names: Sequence[str]) -> str:
    """The name of the one column that an expression for a key gives."""
    if len(names) != 1:
        raise SurvError(
            f"An expression in by gives {len(names)} columns.\nList one expression for each key."
        )
    return names[0]


def _is_label(name: object) -> bool:
    from_library = type(name).__module__.partition(".")[0] in ("pandas", "polars")
    is_expression = any("Expr" in kind.__name__ for kind in type(name).__mro__)
    holds_values = is_expression or hasattr(name, "__len__")
    return isinstance(name, Hashable) and not callable(name) and not (from_library and holds_values)


def _remedy_for_absent(names: Sequence[Hashable], keyword: str) -> str:
    if not names:
        return "The frame has no columns."
    remedy = f"The columns are {show_some(names, 12)}."
    texts = [str(name) for name in names]
    if len(names) == 1 and any(separator in texts[0] for separator in ";\t|,"):
        return f"{remedy} The file seems to use another separator: read it again with that one."
    if any("\x00" in text for text in texts):
        return f"{remedy} The file seems to be UTF-16: read it again with that encoding."
    unnamed = ("Unnamed: ", "_duplicated_", "__UNNAMED__")
    if 2 * sum(not text or text.startswith(unnamed) for text in texts) >= len(texts):
        return f"{remedy} The header may be further down the file: skip the rows above it."
    if keyword == "event":
        return f"{remedy} Name one with event=, or pass event=None if nothing is censored."
    return f"{remedy} Name one with {keyword}=."


def title_of(name: Hashable) -> str:
    return f"column {show(name)}"


def _are_measures(levels: Sequence[object]) -> bool:
    return bool(levels) and all(isinstance(level, Decimal | timedelta) for level in levels)


def distinct_numbers(values: Array) -> list[Any]:
    """Sorted. A few whole codes in a row are found without sorting the rows."""
    if not len(values):
        return []
    low, high = np.fmin.reduce(values).item(), np.fmax.reduce(values).item()
    if values.dtype.kind != "f" and high - low <= _FEW_CODES:
        between = [code for code in range(low + 1, high) if (values == code).any()]
        return list(dict.fromkeys([low, *between, high]))
    if high - low <= _FEW_CODES:
        counts = {low + n: np.count_nonzero(values == low + n) for n in range(int(high - low) + 1)}
        if sum(counts.values()) == np.count_nonzero(values == values):
            return [code for code, count in counts.items() if count]
    found = np.unique(values)
    return found[found == found].tolist()  # type: ignore[no-any-return]


def compact_with_missing(codes: Ints, bound: int) -> tuple[Ints, Ints]:
    """`compact` for codes in which -1, for missing, stays -1."""
    if codes.min(initial=0) >= 0:
        return compact(codes, bound)
    renumbered, used = compact(codes + 1, bound + 1)
    return renumbered - 1, used[1:] - 1


def offset_codes(values: Array) -> tuple[Ints, Array] | None:
    """Codes and levels of integers in a narrow range, found without hashing or sorting."""
    if values.dtype.kind not in "iu" or not len(values):
        return None
    low, high = int(values.min()), int(values.max())
    if high - low > max(len(values), 1024) or high >= 2**63 - 1:
        return None
    codes = values.astype(np.int64, copy=False)
    return (codes - low if low else codes), np.arange(low, high + 1).astype(values.dtype)


def ranked_codes(values: Array) -> tuple[Ints, Array] | None:
    """Codes and levels of many floats that seldom repeat, which sort faster than they hash."""
    if values.dtype != np.float64 or len(values) < _MANY_FLOATS:
        return None
    some = values[:: len(values) // _SAMPLED_FLOATS]
    if len(np.unique(some)) < 0.99 * len(some) or np.isnan(values.min()):
        return None
    order, _ = argsort(float_keys(values))
    ordered = values[order]
    is_new, codes = opens_run(ordered), np.empty(len(values), dtype=np.int64)
    codes[order] = np.cumsum(is_new) - 1
    return codes, ordered[is_new] + 0.0


def owned(columns: Mapping[Any, ResultColumn]) -> dict[Any, ResultColumn]:
    """Copy the arrays that a user could not safely write to: read-only or shared ones."""
    seen: set[int] = set()
    result = dict(columns)
    for name, values in columns.items():
        if isinstance(values, np.ndarray):
            memory = id(values if values.base is None else values.base)
            if memory in seen or not values.flags.writeable:
                result[name] = values.copy()
            seen.add(memory)
    return result
