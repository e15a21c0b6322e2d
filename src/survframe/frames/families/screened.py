"""Covariates read one at a time, each on its own complete rows, so that memory stays bounded."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import counted
from survframe.frames.families.covariates import Covariate, Terms, check_cells, led_by
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.keys import find_level
from survframe.frames.parsing.parsers import Field, missing_in
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.lost_rows import Toll, report_missing, toll_of
from survframe.frames.reading.row_selection import loss_of

_NAMED = 5


class Screened(NamedTuple):
    """The terms' names (groups, terms), the rows that have them (None for all), and the terms."""

    names: Array
    given: Mask | None
    columns: list[Array]


def read_each(
    data: SurvivalData[Any], fields: Sequence[Field[Any]], reference: Mapping[Any, object]
) -> Iterator[Screened]:
    """Parses the `deferred` fields, and at the end reports the rows that they lack."""
    reasons, biases = [], []
    events = _in_frame(data, data.sample.event, np.nan)
    for field in fields:
        values = field.parse(data.frame)
        if data.kept is not None:
            values = values.select(data.kept) if isinstance(values, Key) else values[data.kept]
        missing = missing_in(values)
        if missing is not None and data.settings.missing != "drop":
            loss = loss_of(data.frame, field, _in_frame(data, missing, False))
            reasons.append(f"{data.count(missing):,} {loss.reason}")
            if (toll := toll_of(data.frame, [loss], events)).biases:
                biases.append(toll.text)
            if data.settings.missing == "raise":
                report_missing(data.settings, "Some rows", reasons, toll)
        yield _terms(data, field, values, None if missing is None else ~missing, reference)
    if reasons:
        if (others := len(reasons) - _NAMED) > 0:
            reasons = [*reasons[:_NAMED], f"some for {counted(others, 'more column')}"]
        if (others := len(biases) - _NAMED) > 0:
            biases = [*biases[:_NAMED], f" The like holds for {counted(others, 'more column')}."]
        what = "rows from each covariate's own fit"
        report_missing(data.settings, what, reasons, Toll("".join(biases), bool(biases)))


def _terms(
    data: SurvivalData[Any],
    field: Field[Any],
    values: Array | Key,
    given: Mask | None,
    reference: Mapping[Any, object],
) -> Screened:
    group, n_groups = data.groups.codes, data.groups.count
    if not isinstance(values, Key) or (given is not None and not given.any()):
        column = np.zeros(len(group)) if isinstance(values, Key) else values
        return Screened(Covariate(field.ref).term_names(n_groups), given, [column])
    key = values.select(None)
    if field.ref in reference:
        key = led_by(key, [find_level(key, reference[field.ref], "reference")])
    covariate = Covariate.of(
        field.ref, key.select(given), group if given is None else group[given], n_groups
    )
    terms = Terms([covariate], n_groups, data.settings.unit)
    check_cells(len(terms), len(group))
    terms.check_matrices()
    return Screened(terms.names(), given, covariate.indicators(key.codes, group))


def _in_frame(data: SurvivalData[Any], values: Array, fill: object) -> Array:
    """Values of the usable rows, at their places among all the rows."""
    if data.kept is None:
        return values
    spread = np.full(len(data.kept), fill)
    spread[data.kept] = values
    return spread
