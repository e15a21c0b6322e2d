"""The keywords that methods share."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from survframe.errors import SurvError, join, show, suggest
from survframe.frames.base import ColumnRef
from survframe.frames.units import Unit
from survframe.options import check_choice

Missing = Literal["warn", "drop", "raise"]


class Shared(TypedDict, total=False):
    """The shared keywords, for type checkers."""

    time: ColumnRef
    event: ColumnRef
    event_value: object
    by: Hashable | Sequence[Hashable]
    entry: ColumnRef
    weights: ColumnRef
    sampling_weights: ColumnRef
    unit: Unit
    missing: Missing
    resolution: object


@dataclass(frozen=True, eq=False)
class Settings:
    """The shared keywords of one call, with their defaults."""

    time: ColumnRef = "time"
    event: ColumnRef = "event"
    event_value: object = None
    by: Any = None
    entry: ColumnRef = None
    weights: ColumnRef = None
    sampling_weights: ColumnRef = None
    unit: Unit = "days"
    missing: Missing = "warn"
    resolution: object = None

    def __post_init__(self) -> None:
        check_choice("unit", self.unit, Unit)
        check_choice("missing", self.missing, Missing)


DEFAULTS: Mapping[str, object] = {field.name: field.default for field in fields(Settings)}


def check_keywords(caller: str, given: Sequence[str], known: Sequence[str]) -> None:
    for keyword in given:
        if keyword not in known:
            raise SurvError(
                f"{caller} has no keyword {show(keyword)}.{suggest(keyword, known)}\n"
                f"It takes {join(known) or 'none'}."
            )
