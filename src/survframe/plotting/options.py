"""What a call of `plot` asks for, checked and in groups. This needs no matplotlib."""

from collections.abc import Sized
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, show
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Frame
from survframe.options import check_choice, check_flag, check_number, is_number, one_or_many

Count = Literal["at_risk", "events", "competing", "censored"]
MOST_TICKS = 200


@dataclass(frozen=True)
class Layers:
    """What is drawn beside the estimate. None leaves a choice to the number of curves."""

    interval: bool | None
    censor_marks: bool | None
    rug: bool | None
    median_lines: bool
    # The blocks of the table under the axes; empty for no table.
    counts: tuple[Count, ...] | None
    report: Frame | None

    def __post_init__(self) -> None:
        _check_flags(self, "interval", "censor_marks", "rug", "median_lines")


@dataclass(frozen=True)
class Scale:
    """The form in which the numbers are shown. `unit` is None if nobody has said what it is."""

    complement: bool = False
    percent: bool | None = None
    log_log: bool = False
    unit: Unit | None = None
    display_unit: Unit | None = None
    is_unit_given: bool = False

    def __post_init__(self) -> None:
        _check_flags(self, "complement", "percent", "log_log")
        if self.display_unit is not None:
            check_choice("display_unit", self.display_unit, Unit)
        if self.log_log and (self.complement or self.percent):
            raise SurvError(
                "log_log draws no probability, so it goes with neither complement nor percent.\n"
                "Choose one of them."
            )

    @property
    def shown_unit(self) -> Unit | None:
        return self.display_unit or self.unit


@dataclass(frozen=True)
class Wording:
    """Text of the user's own. `label` names the curves in the legend."""

    label: str | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (text := getattr(self, field.name)) is not None:
                if field.name != "label" and not isinstance(text, str):
                    raise SurvError(f"{field.name} must be text, not {show(text)}.")
                object.__setattr__(self, field.name, str(text))


@dataclass(frozen=True, eq=False)
class Ruler:
    """The x axis, in the unit that it shows. `ticks` are places, or the step between them."""

    ticks: Floats | float | None = None
    xlim: tuple[float | None, float | None] | None = None

    @classmethod
    def of(cls, ticks: Any, xlim: Any) -> "Ruler":
        return cls(_check_ticks(ticks), _check_limits(xlim))


@dataclass(frozen=True, eq=False)
class Options:
    layers: Layers
    scale: Scale
    wording: Wording
    ruler: Ruler
    heatmap: bool
    # A forest's columns, which are checked against those that it has.
    columns: object = None
    # The level of the result's intervals, if its own call noted it.
    conf_level: float | None = None


def check_counts(given: object) -> tuple[Count, ...] | None:
    """`risk_table`: a flag, or the names of the counts."""
    if given is None:
        return None
    if isinstance(given, bool | np.bool_):
        return ("at_risk",) if given else ()
    names: list[Any] = one_or_many("risk_table", given)
    for name in names:
        check_choice("risk_table", name, Count, "a list of them", "True", "False")
    if isinstance(given, set | frozenset):
        names.sort(key=get_args(Count).index)
    return tuple(dict.fromkeys(names))


def _check_flags(options: object, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) is not None:
            object.__setattr__(options, name, check_flag(name, value))


def _check_ticks(given: Any) -> Floats | float | None:
    if given is None:
        return None
    if is_number(given):
        if check_number("ticks", given) <= 0:
            raise SurvError(
                f"ticks={show(given)} is no step between ticks.\nPass a number above 0, or a list."
            )
        return float(given)
    if isinstance(given, Sized) and len(given) > MOST_TICKS:
        raise too_many_ticks(len(given))
    return np.unique([check_number("Each of ticks", tick) for tick in one_or_many("ticks", given)])


def too_many_ticks(count: float) -> SurvError:
    return SurvError(
        f"{count:,.0f} ticks would be unreadable; the limit is {MOST_TICKS}.\n"
        "Give ticks in the unit that the axis shows, and further apart."
    )


def _check_limits(given: Any) -> tuple[float | None, float | None] | None:
    if given is None:
        return None
    if len(ends := one_or_many("xlim", given)) == 2:
        low, high = (None if end is None else check_number("Each of xlim", end) for end in ends)
        if low is None or high is None or low < high:
            return low, high
    raise SurvError(
        f"xlim must be a start and a later end, not {show(given)}.\n"
        "Write xlim=(0, 24), with None for an end that should follow the data."
    )
