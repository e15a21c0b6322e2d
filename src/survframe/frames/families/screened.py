"""Covariates read one at a time, each on its own complete rows, so that memory stays bounded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import counted
from survframe.frames.families.covariates import Covariate, Terms, check_cells, led_by
from survframe.frames.keywords.settings import Missing
from survframe.frames.libraries.interface import Key
from survframe.frames.libraries.stacking import with_all_levels
from survframe.frames.parsing.keys import find_level
from survframe.frames.parsing.parsers import Field, missing_in
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.lost_rows import Tally, Toll, first_reasons, report_missing
from survframe.frames.reading.row_selection import lacking_in, loss_of
from survframe.whole import in_batch, reported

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
    tallies, policy = [], data.settings.missing
    events = _in_frame(data, data.sample.event, np.nan)
    for field in fields:
        values = field.parse(data.frame)
        if isinstance(values, Key):
            values = with_all_levels(values.select(data.kept), field.keyword)
        elif data.kept is not None:
            values = values[data.kept]
        if policy != "drop" and (lacking := lacking_in(values)) is not None:
            loss = loss_of(data.frame, field, _in_frame(data, lacking, False))
            tallies.append(Tally.of(data.frame, [loss], events))
            if policy == "raise" and not in_batch():
                _report(policy, tallies)
        missing = missing_in(values)
        yield _terms(data, field, values, None if missing is None else ~missing, reference)
    _report(policy, tallies)


@reported
def _report(policy: Missing, tallies: list[Tally]) -> None:
    tallies = [tally for tally in tallies if tally.reasons()]
    if tallies and policy == "raise":
        report_missing(policy, "Some rows", tallies[0].reasons(), tallies[0].toll())
    reasons = [reason for tally in tallies for reason in tally.reasons()]
    biases = [toll.text for toll in map(Tally.toll, tallies) if toll.biases]
    if reasons:
        reasons = first_reasons(reasons, _NAMED)
        if (others := len(biases) - _NAMED) > 0:
            biases = [*biases[:_NAMED], f" The like holds for {counted(others, 'more column')}."]
        what = "rows from each covariate's own fit"
        report_missing(policy, what, reasons, Toll("".join(biases), bool(biases)))


def _terms(
    data: SurvivalData[Any],
    field: Field[Any],
    values: Array | Key,
    given: Mask | None,
    reference: Mapping[Any, object],
) -> Screened:
    group, n_groups = data.groups.codes, data.groups.count
    if not isinstance(values, Key) or not len(values.levels):
        column = np.zeros(len(group)) if isinstance(values, Key) else values
        return Screened(Covariate(field.ref).term_names(n_groups), given, [column])
    key = values
    if field.ref in reference:
        key = led_by(key, [find_level(key, reference[field.ref], "reference")])
    rows = slice(None) if given is None else given
    covariate = Covariate.of(field.ref, replace(key, codes=key.codes[rows]), group[rows], n_groups)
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
