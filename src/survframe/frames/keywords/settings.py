"""The keywords that methods share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import ColumnRef
from survframe.options import check_choice

Missing = Literal["warn", "drop", "raise"]


class SharedByCauses(TypedDict, total=False):
    """The shared keywords of a method that has a `censored` of its own."""

    time: ColumnRef
    event: ColumnRef
    event_value: object
    by: ColumnRef | Sequence[ColumnRef]
    entry: ColumnRef
    weights: ColumnRef
    sampling_weights: ColumnRef
    unit: Unit
    missing: Missing
    resolution: object


class Shared(SharedByCauses, total=False):
    """The shared keywords, for type checkers."""

    censored: object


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
    censored: object = None

    def __post_init__(self) -> None:
        check_choice("unit", self.unit, Unit)
        check_choice("missing", self.missing, Missing)


DEFAULTS: Mapping[str, object] = {field.name: field.default for field in fields(Settings)}
