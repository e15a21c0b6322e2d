"""The rows that a table shows, as plain values, and the words for them."""

import datetime
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from survframe.arrays import Floats
from survframe.caching import cached_property
from survframe.display.numbers import MINUS
from survframe.errors import SurvError, show
from survframe.frames.keywords.units import Unit, milliseconds_in
from survframe.frames.libraries.exported_values import as_text
from survframe.frames.libraries.interface import MemoryFrame, require_column
from survframe.options import check_size

MAX_COLUMNS, MAX_ROWS = 400, 5_000


@dataclass(frozen=True)
class Units:
    """The unit that a result's times are in, if it is known, and the one to show."""

    held: Unit | None = None
    wanted: Unit | None = None

    @property
    def shown(self) -> Unit | None:
        return self.wanted or self.held

    @property
    def factor(self) -> float:
        if self.held is None or self.wanted is None:
            return 1.0
        return milliseconds_in(self.held) / milliseconds_in(self.wanted)


@dataclass(frozen=True, eq=False)
class Source:
    """`values` has the first rows of each column, with None for missing."""

    values: dict[Hashable, list[Any]]
    n_rows: int
    # The rows of the whole frame.
    n_total: int
    labels: Mapping[Any, str]
    units: Units

    @classmethod
    def of(cls, frame: MemoryFrame, most: int, labels: Mapping[Any, str], units: Units) -> "Source":
        if not len(frame) or not frame.names:
            raise SurvError("The result has nothing to show.\nCheck the filters that came before.")
        check_size("The columns of a table", len(frame.names), "Select fewer.", MAX_COLUMNS)
        if indexed := [n for n in getattr(frame.native, "index", _NoIndex).names if n is not None]:
            raise SurvError(
                f"{show(indexed[0])} is in the index, which survframe never reads.\n"
                "Call .reset_index() first."
            )
        rows = np.arange(min(len(frame), most))
        values = {}
        for name in frame.names:
            require_column(frame.names, name, "table")
            values[name] = list(map(_or_none, frame.take(name, rows).to_list()))  # type: ignore[arg-type]
        return cls(values, len(rows), len(frame), labels, units)

    def __contains__(self, name: Hashable) -> bool:
        return name in self.values

    @property
    def names(self) -> list[Hashable]:
        return list(self.values)

    @cached_property
    def numbers(self) -> dict[Hashable, Floats]:
        """The columns that hold nothing but numbers."""
        return {
            name: np.array([np.nan if value is None else value for value in values], np.float64)
            for name, values in self.values.items()
            if all(value is None or _is_number(value) for value in values)
        }

    def has_numbers(self, *names: Hashable) -> bool:
        return all(name in self.numbers for name in names)

    def title(self, name: Hashable) -> str:
        """The user's label for a column, or else its name."""
        return self.labels.get(name, as_words(name))

    def texts(self, name: Hashable) -> list[str]:
        """A key's values. Floats get digits enough to tell them apart."""
        values = self.values[name]
        floats = {value for value in values if isinstance(value, float)}
        digits = next(d for d in (6, 10, 17) if len({f"{x:.{d}g}" for x in floats}) == len(floats))
        return [as_words(value, digits) for value in values]

    def named(self, name: Hashable, key: Hashable = None) -> list[str]:
        """Text as it is; anything else after the name of `key`, since '1' alone says nothing."""
        title = self.title(name if key is None else key)
        pairs = zip(self.values[name], self.texts(name), strict=True)
        return [text if isinstance(value, str) else f"{title} = {text}" for value, text in pairs]

    def groups(self, keys: Sequence[Hashable]) -> list[str]:
        """A label such as 'site: north, sex: 1' for each row."""
        parts = [[f"{self.title(key)}: {text}" for text in self.texts(key)] for key in keys]
        return [", ".join(part) for part in zip(*parts, strict=True)] or [""] * self.n_rows


class _NoIndex:
    names = ()


def as_words(value: object, digits: int = 6) -> str:
    """A name or a label, on one line."""
    if value is None:
        return "missing"
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 1e15
        return (f"{value:.0f}" if is_whole else f"{value:.{digits}g}").replace("-", MINUS)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    printable = (c if c.isprintable() else " " for c in str(as_text(value)))
    return " ".join("".join(printable).split())


def _or_none(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
