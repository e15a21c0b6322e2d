"""Arguments that may differ from one endpoint to the next."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, show, show_some, suggest
from survframe.frames.families.endpoints import Subjects
from survframe.frames.libraries.interface import Key, title_of
from survframe.frames.parsing.keys import find_level
from survframe.options import check_number


def per_endpoint(keyword: str, given: object, subjects: Subjects[Any], default: Any) -> list[Any]:
    """One value for every endpoint, or a dict's values with `default` where it has none."""
    names, labels = subjects.names, subjects.labels
    if not isinstance(given, Mapping):
        return [given] * len(names)
    known = list(labels) if isinstance(labels, np.ndarray) else labels.to_list()
    values = [default] * len(names)
    for name, value in given.items():
        if name not in known and str(name) not in names:
            raise SurvError(
                f"{keyword} names {show(name)}, which is no endpoint.{suggest(name, known)}\n"
                f"The endpoints are {show_some(known, 10)}."
            )
        values[known.index(name) if name in known else names.index(str(name))] = value
    return values


def require_reference(arms: Key, reference: object) -> int | None:
    """The level that hazard ratios refer to; None for the first in each group."""
    if reference is not None:
        return find_level(arms, reference, "reference")
    if arms.ordering == "alphabet":
        raise SurvError(
            f"hazard_ratio needs an arm to compare with, and {title_of(arms.name)} does not say "
            f"which.\nPass reference=, as one of {show_some(arms.levels.to_list(), 10)}."
        )
    return None


def hazard_ratios(
    given: object, subjects: Subjects[Any], arms: Key, reference: int | None
) -> Floats:
    """Shaped (endpoints, levels of `arms`). The reference's own entry is not to be used."""
    ratios = np.full((len(subjects.names), len(arms.levels)), np.nan)
    stated = per_endpoint("hazard_ratio", given, subjects, None)
    for name, row, ratio in zip(subjects.names, ratios, stated, strict=True):
        if ratio is None:
            raise SurvError(
                f"hazard_ratio has no value for the endpoint {show(name)}.\n"
                "Give every endpoint one; 1 means no effect."
            )
        if not isinstance(ratio, Mapping):
            row[:] = _check_ratio(ratio)
            continue
        if reference is None:
            raise SurvError("A hazard_ratio for each arm needs their reference.\nPass reference=.")
        row[reference] = 1
        for arm, value in ratio.items():
            row[find_level(arms, arm, "hazard_ratio")] = _check_ratio(value)
        if row[reference] != 1:
            raise SurvError("The reference arm's hazard_ratio can only be 1.\nLeave that arm out.")
        if len(lacking := np.flatnonzero(np.isnan(row))):
            absent = show_some(arms.levels.take(lacking).to_list())
            raise SurvError(
                f"hazard_ratio has no value for {absent} on the endpoint {show(name)}.\n"
                "Give one to every arm but the reference; 1 means no effect."
            )
    return ratios


def check_ratios(given: object) -> None:
    """One ratio, or mappings of them, as far as they can be judged without the data."""
    if isinstance(given, Mapping):
        for part in given.values():
            check_ratios(part)
    elif given is not None:
        _check_ratio(given)


def _check_ratio(value: object) -> float:
    ratio = check_number("hazard_ratio", value)
    if ratio <= 0:
        raise SurvError(
            f"hazard_ratio must be above 0, not {show(value)}.\nGive the ratio, not its logarithm."
        )
    return ratio
