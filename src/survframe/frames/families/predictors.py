"""What a regression explains the times by: covariates or a formula, and perhaps an offset."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from survframe.arrays import Floats
from survframe.errors import CallError, SurvError, show
from survframe.frames.families.covariates import (
    Design,
    check_reference,
    covariate_fields,
    refuse_outcome,
)
from survframe.frames.families.formulas.design import FormulaFields
from survframe.frames.families.formulas.quoting import PARSING
from survframe.frames.families.formulas.syntax import parse
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.interface import require_column
from survframe.frames.parsing.parsers import Field, number_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.opening import column_names
from survframe.frames.reading.selectors import names_in


@dataclass(frozen=True, eq=False)
class Predictors:
    """Read `fields` with the rest of a method's columns, and then ask for the `design`."""

    term_fields: list[Field[Any]]
    reference: Mapping[Any, object] | None
    formula: FormulaFields | None = None
    offset: Field[Floats] | None = None

    @classmethod
    def of(
        cls,
        native: Any,
        settings: Settings,
        covariates: object,
        formula: str | None,
        reference: Mapping[Any, object] | None,
        *,
        offset: Hashable = None,
        takes_offset: bool = False,
        intercept: bool = False,
        optional: bool = False,
    ) -> "Predictors":
        """`intercept` says that the model has one, and `optional` that it needs no other term."""
        if formula is None:
            wanted = _of_columns(native, settings, covariates, reference, optional)
        elif covariates is not None:
            raise SurvError("Both covariates and formula are given.\nPut all the terms in one.")
        else:
            wanted = _of_formula(native, settings, formula, reference)
            wanted._check_formula(takes_offset, intercept, optional)
        if intercept and "intercept" in wanted._labels():
            raise SurvError(
                f"{'covariates' if formula is None else 'formula'} names 'intercept', a term that "
                "the model adds itself.\nLeave that column out, or rename it."
            )
        if offset is None:
            return wanted
        # A new frame must have the offset too, so an expression will not do.
        require_column(column_names(native), offset, "offset")
        refuse_outcome([offset], settings, "offset")
        return replace(wanted, offset=number_field(offset, "offset"))

    @property
    def fields(self) -> list[Field[Any]]:
        return self.term_fields if self.offset is None else [*self.term_fields, self.offset]

    def deferred(self) -> "Predictors":
        """With no terms in the design, for a method that reads each covariate by itself."""
        if self.formula is not None:
            raise SurvError(
                "separately=True takes columns, not a formula.\n"
                "List them in covariates, after adding any transforms to the frame."
            )
        fields = [replace(field, deferred=True) for field in self.term_fields]
        return replace(self, term_fields=fields)

    @property
    def columns(self) -> list[Hashable]:
        return [field.ref for field in self.fields]

    def design(self, data: Data[Any]) -> Design:
        if self.formula is None:
            parsed = [field for field in self.term_fields if not field.deferred]
            design = Design.of(data, parsed, self.reference)
            design.terms.check_matrices()
        else:
            design = self.formula.design(data)
        if self.offset is None:
            return design
        offset = data[self.offset] if design.offset is None else data[self.offset] + design.offset
        return Design(replace(design.terms, offset=self.offset.ref), design.columns, offset)

    def _labels(self) -> list[str]:
        if self.formula is None:
            return [str(field.ref) for field in self.term_fields]
        return [factor.label for factor in self.formula.parsed.factors]

    def _check_formula(self, takes_offset: bool, intercept: bool, optional: bool) -> None:
        assert self.formula is not None
        parsed = self.formula.parsed
        if parsed.offsets and not takes_offset:
            raise SurvError(
                f"formula has {parsed.offsets[0].label}, but this model takes no offset.\n"
                "Leave it out."
            )
        if intercept and not parsed.has_intercept:
            raise SurvError(
                "formula removes the intercept, which this model always has.\n"
                "Leave out the - 1 or the 0."
            )
        if not parsed.products and not optional:
            raise SurvError("formula has no term to estimate.\nName at least one column.")


def _of_columns(
    native: Any,
    settings: Settings,
    covariates: object,
    reference: Mapping[Any, object] | None,
    optional: bool,
) -> Predictors:
    names = names_in(native, "covariates", covariates)
    if optional and not names:
        if reference:
            raise SurvError(
                f"reference={show(reference)} has no covariate to apply to.\nName the covariates."
            )
        return Predictors([], None)
    if covariates is None:
        raise CallError(
            "The model needs covariates or a formula.\n"
            "Pass a list such as ['age', 'sex'], or formula='age * sex'."
        )
    refuse_outcome(names, settings, "covariates")
    return Predictors(covariate_fields(names, settings.unit, reference), reference)


def _of_formula(
    native: Any, settings: Settings, formula: str, reference: Mapping[Any, object] | None
) -> Predictors:
    names = column_names(native)
    with PARSING:
        parsed = parse(formula, names)
        check_reference(reference, "arm")
        wanted = FormulaFields.of(parsed, settings.unit, reference or {})
    fields = list(wanted.by_use.values())
    refuse_outcome([field.ref for field in fields], settings, "formula")
    return Predictors(fields, None, wanted)
