"""The factors that divide a trial into subgroups, each on the rows that have it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survframe.arrays import Array, Ints
from survframe.errors import SurvError, show
from survframe.frames.keywords.settings import Missing
from survframe.frames.libraries.interface import Key, title_of
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.parsing.text import as_label
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.lost_rows import Toll, first_reasons, report_missing
from survframe.whole import reported

# More distinct numbers than this are a measurement, and more labels than that an identifier.
MOST_NUMBERS, MOST_LEVELS = 10, 200
_NAMED = 5


def factor_fields(names: Sequence[Hashable], group: Hashable) -> list[Field[Key]]:
    if not names:
        raise SurvError("factors names no column.\nList some, as in ['sex', 'stage'].")
    if any(
        isinstance(name, Hashable) and type(name) is type(group) and name == group for name in names
    ):
        raise SurvError(
            f"factors holds {show(group)}, the column of arms, and no level of that has two arms "
            "to compare.\nLeave it out of factors."
        )
    return [replace(key_field(name, "factors"), required=False) for name in names]


def read_factors(data: Data[Any], fields: Sequence[Field[Key]]) -> list[Key]:
    """The factors' keys. Rows that lack one are reported as `missing=` says."""
    keys = [data[field] for field in fields]
    for key in keys:
        _check_levels(key)
    lacking = np.array([[data.count(key.codes < 0) for key in keys]])
    _report_lacking(data.settings.missing, [key.name for key in keys], lacking)
    return keys


@reported
def _report_lacking(policy: Missing, names: list[Hashable], by_batch: Ints) -> None:
    lacking = zip(by_batch.sum(axis=0).tolist(), names, strict=True)
    reasons = [f"{count:,} with {show(name)} missing" for count, name in lacking if count]
    reasons = first_reasons(reasons, _NAMED)
    if reasons:
        what = "Some rows" if policy == "raise" else "rows from each factor's own subgroups"
        report_missing(policy, what, reasons, Toll())


def level_names(key: Key) -> Array:
    """The levels as text, so that factors of any types can share a column."""
    return np.array(list(map(as_label, key.levels.to_list())), dtype=object)


def _check_levels(key: Key) -> None:
    count, title = len(key.levels), title_of(key.name)
    if not count:
        raise SurvError(f"{title} is missing in every usable row.\nLeave it out of factors.")
    if key.ordering == "value" and count > MOST_NUMBERS:
        raise SurvError(
            f"{title} looks continuous: each of its {count:,} values would be a subgroup.\n"
            "Cut it into bands, with pandas.cut or polars' cut, or test its interaction with the "
            "arm by cox(formula=). If the values are labels, convert them to text."
        )
    if count > MOST_LEVELS:
        raise SurvError(
            f"{title} has {count:,} levels; the limit for a factor is {MOST_LEVELS}.\n"
            "Merge levels, or run report(by=) for a row in each."
        )
