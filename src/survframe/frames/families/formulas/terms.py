"""The terms of a formula, as the fit fixed them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.frames.families.covariates import Covariate, Terms
from survframe.frames.families.formulas.expressions import Expression, as_input
from survframe.frames.families.formulas.quoting import KEYWORD
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Frame, Key, Labels
from survframe.frames.parsing.keys import tidy_key
from survframe.frames.parsing.numbers import read_numbers
from survframe.frames.reading.new_frames import match_levels


@dataclass(frozen=True, eq=False)
class Input:
    """A column that expressions use. `order` has its levels, if they can be compared."""

    name: Hashable
    is_category: bool
    is_boolean: bool
    order: Labels | None

    def read(self, frame: Frame, unit: Unit) -> Floats | Key:
        if not self.is_category:
            return read_numbers(frame.column(self.name, KEYWORD), unit)
        key = tidy_key(frame.key(self.name, KEYWORD))
        if self.order is None:
            return replace(key, ordering="category")
        return Key(self.name, match_levels(key, self.order), self.order, "ordered category")


@dataclass(frozen=True, eq=False)
class Factor:
    """A column or an expression, with its label and any levels in `covariate`."""

    covariate: Covariate
    source: Hashable | Expression
    # How many columns of numbers it gives: several for a spline.
    n_columns: int = 1

    @property
    def is_category(self) -> bool:
        return self.covariate.levels is not None

    def width(self, is_full: bool) -> int:
        if self.covariate.levels is None:
            return self.n_columns
        return len(self.covariate.levels) if is_full else self.covariate.width

    def columns(self, values: Array, group: Ints, is_full: bool) -> list[Array]:
        """`values` are codes of levels, or numbers shaped (columns, rows)."""
        if not self.is_category:
            return list(values)
        if is_full:
            return [values == level for level in range(self.width(is_full))]
        return self.covariate.indicators(values, group)

    def names(self, n_groups: int, is_full: bool) -> Array:
        if self.is_category and is_full:
            return self.covariate.level_names()
        if self.n_columns == 1:
            return self.covariate.term_names(n_groups)
        names = [f"{self.covariate.name}[{at + 1}]" for at in range(self.n_columns)]
        return np.tile(np.array(names, dtype=object), (n_groups, 1))


class Part(NamedTuple):
    """A factor's place in a product. If `is_full`, even its first level has a term there."""

    factor: int
    is_full: bool


@dataclass(frozen=True, eq=False)
class FormulaTerms(Terms):
    """Each of `products` takes the place of a covariate. `summands` add up to an offset."""

    factors: list[Factor] = field(default_factory=list)
    products: list[list[Part]] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    summands: list[Expression] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return [
            ":".join(str(self.factors[part.factor].covariate.name) for part in parts)
            for parts in self.products
        ]

    @property
    def widths(self) -> list[int]:
        return [
            prod(self.factors[at].width(is_full) for at, is_full in parts)
            for parts in self.products
        ]

    @property
    def columns(self) -> list[Hashable]:
        plain = [f.source for f in self.factors if not isinstance(f.source, Expression)]
        return list(dict.fromkeys([*plain, *(one.name for one in self.inputs), *super().columns]))

    @property
    def further_gaps(self) -> str:
        if not self.inputs:
            return ""
        return ", or lie where the formula is undefined, as bs() is beyond the fitted range"

    def main_effects(self) -> list[Covariate | None]:
        firsts = [(self.factors[parts[0].factor], len(parts)) for parts in self.products]
        return [f.covariate if count == f.n_columns == 1 else None for f, count in firsts]

    def containers(self) -> Mask:
        sets = [{part.factor for part in parts} for parts in self.products]
        pairs = [inner < outer for inner in sets for outer in sets]
        return np.array(pairs, dtype=bool).reshape(len(sets), len(sets))

    def names(self) -> Array:
        blocks = [np.empty((self.n_groups, 0), dtype=object)]
        for parts in self.products:
            each = [self.factors[at].names(self.n_groups, is_full) for at, is_full in parts]
            if len(parts) > 1:
                each = [
                    _enclose(names, self.factors[part.factor].covariate.name)
                    if self.factors[part.factor].is_category
                    else names
                    for names, part in zip(each, parts, strict=True)
                ]
            blocks.append(reduce(_cross, each))
        return np.hstack(blocks)

    def multiply(self, values: Sequence[Array], group: Ints) -> list[Array]:
        """The design's columns from each factor's values. The first factor varies fastest."""
        columns: list[Array] = []
        for parts in self.products:
            each = [self.factors[at].columns(values[at], group, is_full) for at, is_full in parts]
            columns += [reduce(np.multiply, cell) for cell in product(*reversed(each))]
        return columns

    def encode(self, frame: Frame, group: Ints) -> Floats:
        inputs = {one.name: one.read(frame, self.unit) for one in self.inputs}
        values: list[Array] = []
        is_known = np.ones(len(frame), dtype=bool)
        for factor in self.factors:
            value = self._values(factor, frame, inputs)
            if isinstance(value, Key):
                values.append(factor.covariate.codes_of(value, group))
                is_known &= values[-1] >= 0
            else:
                values.append(value)
        matrix = np.array(self.multiply(values, group), dtype=np.float64)
        return np.where(is_known, matrix.reshape(len(self), len(frame)), np.nan)

    def offsets(self, frame: Frame) -> Floats | None:
        total = super().offsets(frame)
        for summand in self.summands:
            used = (one for one in self.inputs if one.name in summand.inputs.values())
            inputs = {one.name: one.read(frame, self.unit) for one in used}
            values = self._values(Factor(Covariate(summand.label), summand), frame, inputs)
            assert not isinstance(values, Key)
            total = values[0] if total is None else total + values[0]
        return total

    def _values(
        self, factor: Factor, frame: Frame, inputs: dict[Hashable, Floats | Key]
    ) -> Floats | Key:
        source, levels = factor.source, factor.covariate.levels
        if not isinstance(source, Expression):
            if factor.is_category:
                return tidy_key(frame.key(source, KEYWORD))
            return read_numbers(frame.column(source, KEYWORD), self.unit)[None]
        used = [one for one in self.inputs if one.name in source.inputs.values()]
        rows = np.logical_and.reduce([_is_given(inputs[one.name]) for one in used])
        codes, numbers = np.full(len(frame), -1), np.full((factor.n_columns, len(frame)), np.nan)
        if not rows.any():
            return numbers if levels is None else Key(source.label, codes, levels, "category")
        columns = {
            one.name: as_input(_some(inputs[one.name], rows), one.is_boolean) for one in used
        }
        found = source.values(columns, factor.is_category)
        if isinstance(found, Key):
            codes[rows] = found.codes
            return replace(found, codes=codes)
        numbers[:, rows] = found
        return numbers


def coded(products: Sequence[tuple[int, ...]], is_category: Sequence[bool]) -> list[list[Part]]:
    """A category leaves out its first level where the rest of the product is in the model."""
    coding: list[list[Part]] = []
    for at, factors in enumerate(products):
        earlier = [set(), *map(set, products[:at])]
        coding.append([])
        for factor in factors:
            rest = set(factors) - {factor}
            is_full = is_category[factor] and not any(
                rest <= other and all(is_category[extra] for extra in other - rest)
                for other in earlier
            )
            coding[-1].append(Part(factor, is_full))
    return coding


def _is_given(values: Floats | Key) -> Mask:
    return values.codes >= 0 if isinstance(values, Key) else ~np.isnan(values)


def _some(values: Floats | Key, rows: Mask) -> Floats | Key:
    return replace(values, codes=values.codes[rows]) if isinstance(values, Key) else values[rows]


def _enclose(names: Array, label: Hashable) -> Array:
    """Brackets keep the colon of a level apart from that of a product."""
    enclose = np.frompyfunc(lambda name: name if name in (None, label) else f"({name})", 1, 1)
    return np.asarray(enclose(names))


def _cross(left: Array, right: Array) -> Array:
    join = np.frompyfunc(lambda a, b: None if a is None or b is None else f"{a}:{b}", 2, 1)
    return np.asarray(join(left[:, None, :], right[:, :, None])).reshape(len(left), -1)
