"""Covariate columns as a design matrix with named terms."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.errors import SurvError, show, show_some, suggest, warn
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import (
    Column,
    Frame,
    Key,
    Labels,
    require_column,
    title_of,
)
from survframe.frames.parsing.keys import find_level, tidy_key
from survframe.frames.parsing.numbers import number_in, read_numbers
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.parsing.text import as_label, unpadded
from survframe.frames.parsing.value_labels import KEEP_CODES, measured_levels
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.new_frames import match_levels
from survframe.options import check_size, is_number

MAX_LEVELS = 200
MAX_DESIGN_CELLS = 1_000_000_000
KEYWORD = "covariates"

# Numbers with thousands or decimal marks, and dates: text that nobody means as a category.
_MARKED_DIGITS = re.compile(r"[+-]?\d[\d.,'\s]*\d|\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T].*)?")
_QUANTITY = re.compile(r"-?([A-Z]{0,2}[$€£¥₹])?\s*-?\d[\d.,]*\s*([^\d\s.,]\D*\d?)?")
_FEW_DOSES = 5
_FEW_GRADES = 12
_FEW_SITES = 20
_FORMULA = re.compile(r"[~+*^]|\w\(")


def covariate_fields(
    names: Sequence[Hashable], unit: Unit, reference: Mapping[Any, object] | None = None
) -> list[Field[Any]]:
    """A field for each covariate: numbers, or a key if it is categorical or has a `reference`."""
    if not names:
        raise SurvError(f"{KEYWORD} is empty.\nName at least one column.")
    check_reference(reference, names[0])
    for name in reference or ():
        if name not in names:
            raise SurvError(
                f"reference names {show(name)}, which is not among the {KEYWORD}."
                f"{suggest(name, names)}\nThey are {show_some(names, 12)}."
            )
    return [
        covariate_field(name, KEYWORD, unit, bool(reference and name in reference))
        for name in names
    ]


def covariate_field(name: Hashable, keyword: str, unit: Unit, as_key: bool) -> Field[Any]:
    if as_key:
        return key_field(name, keyword)
    return Field(name, keyword, lambda frame: _numbers_or_key(frame, name, keyword, unit))


def check_reference(reference: object, example: Hashable) -> None:
    if reference is not None and not isinstance(reference, Mapping):
        raise SurvError(
            f"reference must map covariates to levels, not be {show(reference)}.\n"
            f"Write it as reference={{{show(example)}: level}}."
        )


def refuse_outcome(names: Sequence[Hashable], settings: Settings, keyword: str) -> None:
    """The time and the event cannot explain themselves."""
    for role in ("time", "event"):
        ref = getattr(settings, role)
        if any(isinstance(name, str) and isinstance(ref, str) and name == ref for name in names):
            raise SurvError(f"{keyword} names {show(ref)}, which is the {role}.\nLeave it out.")


def check_cells(n_terms: int, n_rows: int) -> None:
    check_size(
        f"The cells of {n_terms:,} terms in {n_rows:,} rows",
        n_terms * n_rows,
        f"Use fewer {KEYWORD}, or merge rare categories.",
        MAX_DESIGN_CELLS,
    )


@dataclass(frozen=True, eq=False)
class Covariate:
    """One column: numbers, or categories whose first level is the reference."""

    name: Hashable
    levels: Labels | None = None
    # Which levels each group holds, shaped (groups, levels).
    present: Mask | None = None

    @classmethod
    def of(cls, name: Hashable, key: Key, group: Ints, n_groups: int) -> "Covariate":
        present = np.zeros((n_groups, _check_levels(key)), dtype=bool)
        present[group, key.codes] = True
        return cls(name, key.levels, present)

    @property
    def width(self) -> int:
        return 1 if self.levels is None else max(len(self.levels) - 1, 1)

    def indicators(self, codes: Ints, group: Ints) -> list[Array]:
        """A column for each later level. A group's own first level has none in that group."""
        assert self.present is not None
        if not self.present[:, 0].all():
            codes = np.where(codes == self.present.argmax(axis=1)[group], 0, codes)
        return [codes == level for level in range(1, self.width + 1)]

    def codes_of(self, key: Key, group: Ints) -> Ints:
        """The levels of new rows: -1 for a missing one, or one that the row's group lacks."""
        assert self.levels is not None and self.present is not None
        codes = match_levels(key, self.levels)
        return np.where(self.present[group, codes], codes, -1)

    def level_texts(self) -> list[str]:
        assert self.levels is not None
        return _level_texts(self.levels.to_list())

    def level_names(self) -> Array:
        """Shaped (groups, levels), with None where a group has no such level."""
        assert self.levels is not None and self.present is not None
        names = [f"{self.name}: {text}" for text in self.level_texts()]
        return np.where(self.present, np.array(names, dtype=object), np.array(None))

    def term_names(self, n_groups: int) -> Array:
        """Shaped (groups, terms), with None where a group has no such term."""
        if self.levels is None or self.present is None:
            return np.full((n_groups, 1), str(self.name), dtype=object)
        texts = self.level_texts()
        first = self.present.argmax(axis=1)
        names = np.full((n_groups, self.width), None, dtype=object)
        for base in np.unique(first[first < len(texts) - 1]).tolist():
            later = [f"{self.name}: {text} vs {texts[base]}" for text in texts[base + 1 :]]
            inside = first == base
            names[inside, base:] = np.where(self.present[inside, base + 1 :], later, np.array(None))
        # A single level makes no contrast, but the covariate keeps a row to be missing in.
        names[self.present.sum(axis=1) <= 1, 0] = str(self.name)
        return names


@dataclass(frozen=True, eq=False)
class Terms:
    """What the columns of a design matrix stand for. It holds no rows, so a fit may keep it."""

    covariates: list[Covariate]
    n_groups: int
    unit: Unit
    # The column that is added to the linear predictor, if any.
    offset: Hashable = None

    def __len__(self) -> int:
        return sum(self.widths)

    @property
    def labels(self) -> list[str]:
        """The name of each covariate."""
        return [str(covariate.name) for covariate in self.covariates]

    @property
    def widths(self) -> list[int]:
        return [covariate.width for covariate in self.covariates]

    @property
    def columns(self) -> list[Hashable]:
        """What a new frame needs."""
        names = [covariate.name for covariate in self.covariates]
        return names if self.offset is None else list(dict.fromkeys([*names, self.offset]))

    @property
    def further_gaps(self) -> str:
        """Words to follow the usual reasons for which `encode` leaves a row missing."""
        return ""

    def main_effects(self) -> list[Covariate | None]:
        """For each of `labels`, its one column of numbers or of levels; None for anything else."""
        return list(self.covariates)

    def containers(self) -> Mask:
        """Row i marks the interactions in which covariate i takes part."""
        return np.zeros((len(self.covariates),) * 2, dtype=bool)

    def names(self) -> Array:
        """Shaped (groups, terms): what each group would call its terms alone, None for no term."""
        return np.hstack([covariate.term_names(self.n_groups) for covariate in self.covariates])

    def check_matrices(self) -> None:
        """Refuse a model whose terms × terms matrices, one to a group, would not fit."""
        check_size(
            f"The covariances of {len(self):,} terms in {self.n_groups:,} groups",
            self.n_groups * len(self) ** 2,
            f"Use fewer {KEYWORD} or levels, or fewer groups in by.",
        )

    def owners(self) -> Ints:
        """The position in `labels` of each term's covariate."""
        return np.repeat(np.arange(len(self.widths)), np.array(self.widths, dtype=np.int64))

    def encode(self, frame: Frame, group: Ints) -> Floats:
        """The matrix of new rows: NaN for a missing value, or a level that the group lacks."""
        columns: list[Array] = []
        for covariate in self.covariates:
            if covariate.levels is None or covariate.present is None:
                columns.append(read_numbers(frame.column(covariate.name, KEYWORD), self.unit))
                continue
            codes = covariate.codes_of(tidy_key(frame.key(covariate.name, KEYWORD)), group)
            columns += [np.where(codes < 0, np.nan, c) for c in covariate.indicators(codes, group)]
        return np.array(columns, dtype=np.float64)

    def offsets(self, frame: Frame) -> Floats | None:
        """The offsets of new rows, if the model has any."""
        return None if self.offset is None else read_numbers(frame.column(self.offset, "offset"))


@dataclass(frozen=True, eq=False)
class Design:
    """A column of floats or booleans for each term. They may be the caller's: never write."""

    terms: Terms
    columns: list[Array]
    offset: Floats | None = None

    @classmethod
    def of(
        cls,
        data: Data[Any],
        fields: Sequence[Field[Any]],
        reference: Mapping[Any, object] | None = None,
    ) -> "Design":
        """The design of `covariate_fields` in the usable rows."""
        group, n_groups = data.groups.codes, data.groups.count
        values = [data[field] for field in fields]
        width = sum(_check_levels(v) - 1 if isinstance(v, Key) else 1 for v in values)
        check_cells(width, len(data))
        covariates, columns = [], []
        for field, value in zip(fields, values, strict=True):
            if not isinstance(value, Key):
                covariates.append(Covariate(field.ref))
                columns.append(value)
                continue
            if reference and field.ref in reference:
                value = led_by(value, [find_level(value, reference[field.ref], "reference")])
            covariates.append(Covariate.of(field.ref, value, group, n_groups))
            columns += covariates[-1].indicators(value.codes, group)
        return cls(Terms(covariates, n_groups, data.settings.unit), columns)

    def matrix(self) -> Floats:
        """A new array shaped (terms, rows). A term that a group lacks is 0 in its rows."""
        return np.array(self.columns, dtype=np.float64)


def _numbers_or_key(frame: Frame, name: Hashable, keyword: str, unit: Unit) -> Floats | Key:
    if not isinstance(name, str):
        # An expression would give the term no name.
        require_column(frame.names, name, KEYWORD)
    elif name not in frame.names and _FORMULA.search(name):
        raise SurvError(
            f"There is no column {show(name)}, and {KEYWORD} takes no formula.\n"
            f"Pass a list of columns, or in a regression formula={show(name)}."
        )
    column = frame.column(name, keyword)
    if column.levels is None:
        return read_numbers(column, unit)
    if column.is_categorical or str(frame.series(name, keyword).dtype).startswith("dictionary"):
        return _categories_or_numbers(frame, name, keyword, column)
    levels = measured_levels(column)
    words = [level for level in levels if _is_word(level)]
    if not words:
        return read_numbers(column, unit)
    n_numbers = sum(not _is_word(v) and not _is_absent(v) for v in levels)
    if n_numbers > len(words):
        problem = (
            f"mostly numbers, but also {show_some(words)}.\nCorrect those or make them missing"
        )
    elif _are_quantities(words):
        problem = f"numbers with a unit, such as {show_some(words, 3)}.\nRemove the unit"
    else:
        return tidy_key(frame.key(name, keyword), is_compared=True)
    labels = f" {KEEP_CODES}" if any(map(is_number, levels)) else ""
    raise SurvError(f"{column.title} holds {problem}.{labels} {_if_categories(name)}")


def _categories_or_numbers(
    frame: Frame, name: Hashable, keyword: str, column: Column
) -> Floats | Key:
    """Declared categories, unless a reader made them of a measurement that has value labels."""
    levels = column.levels or []
    numbers = np.array([level for level in levels if is_number(level)], dtype=np.float64)
    n_labels = len(levels) - len(numbers)
    if n_labels and len(numbers) > max(_FEW_DOSES, n_labels):
        if words := list(filter(_is_word, measured_levels(column))):
            raise SurvError(
                f"{column.title} holds mostly numbers, but also {show_some(words)}.\n"
                f"{KEEP_CODES} {_if_categories(name)}"
            )
        return read_numbers(column)
    if not n_labels and column.codes and not np.isin(numbers, list(column.codes.values())).any():
        return read_numbers(column)
    key = tidy_key(frame.key(name, keyword), is_compared=True)
    # A column with value labels becomes categories even if no row has one. read_stata orders them,
    # and pyreadstat does not, but its numbers are floats, which labels seldom are.
    is_ordered = key.ordering == "ordered category"
    if n_labels or len(numbers) <= (_FEW_GRADES if is_ordered else _FEW_SITES):
        return key
    steps = np.diff(np.sort(numbers))
    if is_ordered and not np.allclose(steps, steps[0], atol=0):
        return read_numbers(column)
    if is_ordered or isinstance(levels[0], float):
        warn(
            f"{column.title} is a category of {len(numbers):,} numbers, so each gets a term of its "
            "own. For one term, convert it to numbers, or read the file without its value labels. "
            f"{_if_categories(name)}"
        )
    return key


def _if_categories(name: Hashable) -> str:
    return (
        "If the values are categories, name the level to compare with: "
        f"reference={{{show(name)}: level}}."
    )


def _level_texts(levels: Sequence[object]) -> list[str]:
    """Levels as terms show them: without padding, unless that alone tells two apart."""
    plain = list(map(unpadded, levels))
    shown = plain if len(set(plain)) == len(plain) else levels
    return list(map(as_label, shown))


def _are_quantities(words: Sequence[object]) -> bool:
    """Whether most are numbers in one currency or unit, and too many to pass for a few doses."""
    matches = (_QUANTITY.fullmatch(word.strip()) for word in words if isinstance(word, str))
    units = Counter(match.groups() for match in matches if match)
    return max(units.values(), default=0) > max(_FEW_DOSES, len(words) / 2)


def _is_word(value: object) -> bool:
    if not isinstance(value, str):
        return False
    return number_in(value) is None and not _MARKED_DIGITS.fullmatch(value.strip())


def _is_absent(value: object) -> bool:
    number = number_in(value)
    return number is not None and bool(np.isnan(number))


def _check_levels(key: Key) -> int:
    check_size(
        f"The levels of {title_of(key.name)}",
        len(key.levels),
        "Each level is a term of the model. Merge rare ones, or pass the column as by= or strata=.",
        MAX_LEVELS,
    )
    return len(key.levels)


def led_by(key: Key, first: list[int]) -> Key:
    order = np.append(first, np.delete(np.arange(len(key.levels)), first))
    return replace(key, codes=np.argsort(order)[key.codes], levels=key.levels.take(order))
