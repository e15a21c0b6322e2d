"""The design of a formula in the rows that a fit uses."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.errors import SurvError, show, show_some, suggest
from survframe.frames.families.covariates import (
    Covariate,
    Design,
    check_cells,
    covariate_field,
    led_by,
)
from survframe.frames.families.formulas.expressions import Expression, Inputs, as_input
from survframe.frames.families.formulas.factors import Written
from survframe.frames.families.formulas.learning import check_learning
from survframe.frames.families.formulas.quoting import KEYWORD
from survframe.frames.families.formulas.syntax import Parsed
from survframe.frames.families.formulas.terms import Factor, FormulaTerms, Input, coded
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Frame, Key
from survframe.frames.libraries.stacking import with_all_levels
from survframe.frames.parsing.keys import find_level
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.checked_data import Data

# Knots and means count each row as often as its weight, thinned to about this many in all.
_MOST_REPEATS = 5_000_000


@dataclass(frozen=True, eq=False)
class FormulaFields:
    """A field for each column, and for whether it is read as categories whatever it holds."""

    parsed: Parsed
    by_use: dict[tuple[Hashable, bool], Field[Any]]

    @classmethod
    def of(cls, parsed: Parsed, unit: Unit, reference: Mapping[Any, object]) -> "FormulaFields":
        parsed = replace(parsed, factors=_with_references(parsed.factors, reference))
        by_use: dict[tuple[Hashable, bool], Field[Any]] = {}
        for written in (*parsed.factors, *parsed.offsets):
            check_learning(written)
            as_key = written.is_column and written.is_category
            for name in written.inputs.values():
                if (name, as_key) not in by_use:
                    by_use[name, as_key] = covariate_field(name, KEYWORD, unit, as_key)
        return cls(parsed, by_use)

    def design(self, data: Data[Any]) -> Design:
        parsed, groups = self.parsed, data.groups
        computed = [*(w for w in parsed.factors if not w.is_column), *parsed.offsets]
        names = dict.fromkeys(name for written in computed for name in written.inputs.values())
        inputs = [_input(data.frame, name, data[self.by_use[name, False]]) for name in names]
        columns = {
            one.name: as_input(data[self.by_use[one.name, False]], one.is_boolean) for one in inputs
        }
        repeats = _repeats(data, columns) if computed else None
        learned = {written: Expression.learn(written, columns, repeats) for written in computed}
        factors, values = [], []
        for written in parsed.factors:
            source, value = learned.get(written) or self._column(written, data)
            factor, array = _factor(written, source, value, data)
            factors.append(factor)
            values.append(array)
        _check_nesting(
            [factors[at] for at in parsed.nesting], [values[at] for at in parsed.nesting]
        )
        terms = FormulaTerms(
            [],
            groups.count,
            data.settings.unit,
            factors=factors,
            products=coded(parsed.products, [factor.is_category for factor in factors]),
            inputs=inputs,
            summands=[learned[written][0] for written in parsed.offsets],
        )
        check_cells(len(terms), len(data))
        terms.check_matrices()
        offsets = [_offset(*learned[written]) for written in parsed.offsets]
        offset = np.sum(offsets, axis=0) if offsets else None
        return Design(terms, terms.multiply(values, groups.codes), offset)

    def _column(self, written: Written, data: Data[Any]) -> tuple[Hashable, Floats | Key]:
        value = data[self.by_use[written.column, written.is_category]]
        return written.column, value if isinstance(value, Key) else value[None]


def _with_references(factors: list[Written], reference: Mapping[Any, object]) -> list[Written]:
    """`reference` names a factor by its column, or else by its label."""
    keys = [written.column if written.is_column else written.label for written in factors]
    for name in reference:
        if name not in keys:
            raise SurvError(
                f"reference names {show(name)}, which is not a term of the {KEYWORD}."
                f"{suggest(name, keys)}\nIts terms are made of {show_some(keys, 12)}."
            )
    declared = [key for key, written in zip(keys, factors, strict=True) if written.is_category]
    result = []
    for key, written in zip(keys, factors, strict=True):
        # Beside C(stage), a bare stage is meant as a number.
        if key in reference and (written.is_category or key not in declared):
            if written.leading and not written.lists_all:
                raise SurvError(
                    f"Both reference and the {KEYWORD} choose a level of {show(key)}.\n"
                    "Leave one of them out."
                )
            leading = reference[key], *written.leading
            written = replace(written, is_category=True, leading=leading)
        result.append(written)
    return result


def _factor(
    written: Written, source: Hashable | Expression, value: Floats | Key, data: Data[Any]
) -> tuple[Factor, Array]:
    if not isinstance(value, Key):
        return Factor(Covariate(written.label), source, len(value)), value
    key = _in_order(with_all_levels(value.select(None), written.label), written)
    covariate = Covariate.of(written.label, key, data.groups.codes, data.groups.count)
    return Factor(covariate, source), key.codes


def _in_order(key: Key, written: Written) -> Key:
    if not written.leading:
        return key
    if not written.lists_all:
        return led_by(key, [find_level(key, written.leading[0], "reference")])
    first = list(dict.fromkeys(find_level(key, level, "levels") for level in written.leading))
    if others := [level for at, level in enumerate(key.levels.to_list()) if at not in first]:
        raise SurvError(
            f"The levels of {written.label} in {KEYWORD} leave out {show_some(others)}.\n"
            "List every level, or leave those rows out."
        )
    return led_by(key, first)


def _input(frame: Frame, name: Hashable, value: Floats | Key) -> Input:
    if isinstance(value, Key):
        is_ordered = value.ordering == "ordered category"
        return Input(name, True, False, value.levels if is_ordered else None)
    column = frame.column(name, KEYWORD)
    levels = column.levels or [None]
    is_boolean = column.values.dtype == bool or all(isinstance(v, bool | np.bool_) for v in levels)
    return Input(name, False, bool(is_boolean), None)


def _repeats(data: Data[Any], columns: Inputs) -> Ints | None:
    """Each row's position, once for each subject that it counts for."""
    if (counts := data.counts) is None:
        return None
    if (n_subjects := counts.sum()) <= _MOST_REPEATS:
        return np.repeat(np.arange(len(data)), counts)
    # Even steps through the sorted subjects keep their quantiles, and each column keeps its ends.
    ranks = [column.factorize(sort=column.dtype.kind != "O")[0] for column in columns.values()]
    order = np.lexsort(ranks)
    steps = (np.arange(_MOST_REPEATS) + 0.5) * (n_subjects / _MOST_REPEATS)
    ends = [end(rank) for rank in ranks for end in (np.argmin, np.argmax)]
    return np.append(order[np.searchsorted(np.cumsum(counts[order]), steps)], ends)


def _check_nesting(factors: list[Factor], values: list[Array]) -> None:
    for factor, numbers in zip(factors, values, strict=True):
        if not factor.is_category and not np.isin(numbers, (0, 1)).all():
            name = factor.covariate.name
            raise SurvError(
                f"{KEYWORD} nests terms within {name}, which holds numbers: there, / is no "
                f"division.\nFor a ratio, write I({name} / ...). To nest, write C({name}) / ..."
            )


def _offset(expression: Expression, values: Floats | Key) -> Floats:
    if isinstance(values, Key) or len(values) > 1:
        raise SurvError(
            f"{expression.label} in {KEYWORD} is not one column of numbers.\n"
            "An offset is added to the linear predictor as it is."
        )
    return np.asarray(values[0])
