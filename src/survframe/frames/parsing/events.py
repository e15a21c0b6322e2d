"""Which rows end in an event."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import SurvError, join, show, show_some, suggest, warn
from survframe.frames.libraries.exported_values import as_text, missing_letters, with_true_zeros
from survframe.frames.libraries.interface import Column, distinct_numbers
from survframe.frames.parsing.event_codings import (
    marks_censoring,
    says_censored,
    says_death,
    says_event,
    unknown_among,
)
from survframe.frames.parsing.numbers import number_in, widen
from survframe.frames.parsing.text import fold, is_missing_text, says_unknown
from survframe.frames.parsing.value_labels import KEEP_CODES
from survframe.options import one_or_many

_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
# A column with more distinct values than this is a measurement, not a coding.
_MOST_CODES = 8


def meaning(value: object) -> Hashable | None:
    """What a code stands for, so that 1, 1.0, '1', True and ' Yes' are equal. None if missing."""
    value = as_text(value)
    if isinstance(value, str):
        if is_missing_text(value):
            return None
        if fold(value) in _WORDS:
            return _WORDS[fold(value)]
    number = number_in(value)
    if number is not None and not math.isnan(number):
        return number
    if isinstance(value, str):
        return fold(value)
    return value if number is None and isinstance(value, Hashable) else None


def meanings_in(column: Column, values: Sequence[object]) -> list[Hashable]:
    """What an argument's values stand for in a column, where a code stands for its label."""
    held = set(map(meaning, column.levels or ()))
    labels: dict[Hashable, Hashable] = {
        code: meaning(label) for label, code in column.codes.items() if meaning(label) in held
    }
    return [sense if sense in held else labels.get(sense, sense) for sense in map(meaning, values)]


def read_events(
    column: Column, event_value: object, censored: object = None, name: object = None
) -> Array:
    """Booleans, or if any row is missing, floats: 1, 0 and NaN. `name` is the column's label."""
    if column.values.dtype.kind in "mM":
        raise SurvError(
            f"{column.title} holds dates or durations, not events.\n"
            "Check time= and event=. To get both from dates, use .surv.durations(start, end)."
        )
    if event_value is None and censored is None:
        return _read_unaided(column, name)
    coding = _Coding(column, event_value, censored)
    coding.warn_of_doubts()
    return coding.events()


def stray_values(column: Column, event_value: object, censored: object) -> list[object]:
    """The values that are missing only because neither keyword names them."""
    return [] if censored is None else list(_Coding(column, event_value, censored).rest.values())


def warn_if_censoring_flag(name: object, as_events: str, as_censored: str) -> None:
    """Warn of a flag named for censoring. The keywords say that 1 is an event, or is censored."""
    if (verdict := marks_censoring(name)) is None:
        return
    custom = (
        "usually marks the censored"
        if verdict == "surely"
        else "often marks the censored, though in some published data 1 is the event"
    )
    warn(
        f"Rows where {show(name)} is 1 or true are read as events, but such a name {custom}. "
        f"If 1 means censored, pass {as_censored}. If 1 means the event, pass {as_events}, which "
        "silences this warning."
    )


class _Coding:
    """A column's distinct values, sorted into events, censorings and the rest."""

    def __init__(self, column: Column, event_value: object, censored: object) -> None:
        self._given = {
            "event_value": _listed("event_value", event_value),
            "censored": _listed("censored", censored),
        }
        asked = [meaning(value) for values in self._given.values() for value in values]
        self._column = column = _mended(column, asked)
        self._held = _held(column)
        self._events, self._censored = (meanings_in(column, v) for v in self._given.values())
        if both := [sense for sense in self._events if sense in self._censored]:
            raise SurvError(
                f"event_value and censored both name {show_some(both)}.\nList it in only one."
            )
        named = {*self._events, *self._censored}
        self.rest = {sense: value for sense, value in self._held.items() if sense not in named}
        if event_value is None:
            if len(self.rest) > 1 or any(map(says_unknown, self.rest)):
                raise SurvError(
                    f"Besides censored={show(censored)}, {column.title} holds "
                    f"{show_some(self.rest.values())}.\nSay which are events with event_value=. "
                    "A value that neither keyword names is then missing."
                )
            self._events, self.rest = list(self.rest), {}

    def events(self) -> Array:
        column, lacks_rest = self._column, bool(self._censored and self.rest)
        if column.levels is not None:
            held = map(meaning, column.levels)
            absent = {None, *self.rest} if lacks_rest else {None}
            return _by_level(column, [np.nan if s in absent else s in self._events for s in held])
        events = _is_among(column.values, self._events)
        if lacks_rest:
            return np.where(events | _is_among(column.values, self._censored), events, np.nan)
        return _with_missing(events, column.values)

    def warn_of_doubts(self) -> None:
        for keyword, senses in (("event_value", self._events), ("censored", self._censored)):
            pairs = zip(self._given[keyword], senses, strict=False)
            absent = [value for value, sense in pairs if sense not in self._held]
            # Beside event_value, a list of censorings may well name more than these rows hold.
            is_spare = keyword == "censored" and self._given["event_value"]
            if absent and not (is_spare and (len(absent) < len(senses) or not self.rest)):
                self._warn_of_absent(keyword, absent)
        if not self._censored:
            self._warn_of_rest()

    def _warn_of_absent(self, keyword: str, absent: list[object]) -> None:
        held = list(self._held.values())
        lost_code = self._column.is_categorical and isinstance(meaning(absent[0]), float)
        has_words = any(isinstance(sense, str) for sense in self._held)
        warn(
            f"{keyword} {show_some(absent)} matches no row of {self._column.title}, which holds "
            f"{show_some(held)}.{suggest(absent[0], held[:100])}"
            + (f" Name the label instead. {KEEP_CODES}" if lost_code and has_words else "")
        )

    def _warn_of_rest(self) -> None:
        """The rest count as censored, which some of them may not be."""
        if len(self.rest) > 100:
            return
        unknown = unknown_among(list(self.rest), self._events)
        deaths = [s for s in self.rest if says_death(s) and any(map(says_death, self._events))]
        sound = [value for sense, value in self.rest.items() if sense not in unknown + deaths]
        listed = f"censored={_as_argument(sound)}" if sound else "censored="
        for doubtful, problem, remedy in (
            (unknown, "unknown", f"To treat such rows as missing, say what is censored: {listed}"),
            (deaths, "the event", "To count such rows as events, add to event_value="),
        ):
            if doubtful:
                warn(
                    f"{self._column.title} holds {show_some(self.rest[s] for s in doubtful)}, "
                    f"which is counted as censored but seems to mean {problem}. {remedy}. "
                    "If they are censored, list every censored value in censored=."
                )


def _listed(keyword: str, given: object) -> list[object]:
    values = [] if given is None else one_or_many(keyword, given)
    if None in map(meaning, values):
        remedy = (
            "Give the value or values that mean an event."
            if keyword == "event_value"
            else "If a missing value means censored, fill it in first."
        )
        raise SurvError(
            f"{keyword}={show(given)} holds a missing value, which matches no row.\n{remedy}"
        )
    return values


def _as_argument(values: list[object]) -> str:
    if len(values) == 1:
        return show(values[0])
    shown = [*map(show, values[:_MOST_CODES]), *["..."] * (len(values) > _MOST_CODES)]
    return f"[{', '.join(shown)}]"


def _mended(column: Column, named: Sequence[object] = ()) -> Column:
    """With true zeros, and without the special missing values that no argument has `named`."""
    if column.levels is None:
        if column.values.dtype.kind != "f":
            return column
        held = None if column.held is None else with_true_zeros(widen(column.held))
        return replace(column, values=with_true_zeros(widen(column.values)), held=held)
    letters = set() if column.is_categorical else missing_letters(column.levels)
    levels = [None if v in letters and meaning(v) not in named else v for v in column.levels]
    return replace(column, levels=levels)


def _read_unaided(column: Column, name: object) -> Array:
    events = _read_flags(column)
    if events is None:
        events = _read_flags(column := _mended(column))
    if events is None and (flags := _flags_of_labels(column)):
        events = _by_level(column, flags)
        if any(says_censored(label) or says_event(label) for label in column.levels or ()):
            return events
    if events is None:
        raise _unknown_coding(column, name)
    warn_if_censoring_flag(name, "event_value=1", "event_value=0")
    return events


def _read_flags(column: Column) -> Array | None:
    values = column.values
    if column.levels is not None:
        held = [meaning(level) for level in column.levels]
        if all(level in (0.0, 1.0, None) for level in held):
            return _by_level(column, [np.nan if level is None else level for level in held])
    elif values.dtype == bool:
        return values
    else:
        events = values == 1
        nonzero = np.count_nonzero(values != 0)
        if nonzero == np.count_nonzero(events):
            return np.asarray(events)
        if nonzero == np.count_nonzero(events) + np.count_nonzero(values != values):
            return _with_missing(events, values)
    return None


def _flags_of_labels(column: Column) -> list[object] | None:
    """1, 0 or NaN for each level, if value labels leave no doubt about which is the event."""
    levels = column.levels or []
    if not column.is_categorical and not any(isinstance(level, float | int) for level in levels):
        return None
    senses = [None if says_unknown(level) else meaning(level) for level in levels]
    known = [sense for sense in dict.fromkeys(senses) if sense is not None]
    codes = {meaning(label): code for label, code in column.codes.items()}
    said = {s: 0.0 if says_censored(s) else 1.0 for s in known if says_censored(s) or says_event(s)}
    flags = {sense: said.get(sense, codes.get(sense, sense)) for sense in known}
    others = [sense for sense in known if sense not in said]
    if list(said) == ["censored"] and len(others) == 1 and isinstance(others[0], str):
        flags[others[0]] = 1.0
    # Two labels with one flag are two causes, or a code that contradicts the other's label.
    if not set(flags.values()) <= {0.0, 1.0} or len(set(flags.values())) < len(flags):
        return None
    return [flags.get(sense, np.nan) for sense in senses]


def _by_level(column: Column, flags: list[object] | list[float]) -> Array:
    by_level: Array = np.array([*flags, np.nan], dtype=np.float64)[column.values]
    return by_level


def _is_among(values: Array, senses: Sequence[Hashable]) -> Mask:
    numbers = [sense for sense in senses if isinstance(sense, float)]
    found: Mask = np.zeros(len(values), dtype=bool)
    for number in numbers:
        # Comparing with an integer spares converting a column of them.
        found |= values == (int(number) if number.is_integer() and abs(number) < 100 else number)
    return found


def _with_missing(events: Array, values: Array) -> Array:
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        return np.where(missing, np.nan, events)
    return events


def _held(column: Column) -> dict[Hashable, object]:
    """Each meaning in the column, with the first value that has it."""
    if column.levels is None:
        values = column.values if column.held is None else column.held
        return {float(value): value for value in distinct_numbers(values)}
    held: dict[Hashable, object] = {}
    for level in sorted(column.levels, key=str):
        if (sense := meaning(level)) is not None:
            held.setdefault(sense, level)
    return held


def _unknown_coding(column: Column, name: object) -> SurvError:
    held = list(_held(column).values())
    problem = f"{column.title} holds {show_some(held)}, not 0 and 1."
    if len(held) > _MOST_CODES:
        return SurvError(
            f"{problem} With {len(held):,} distinct values, it looks like a measurement.\n"
            "Name the column that says whether the event happened with event=. If this is it, "
            "list the values that are events with event_value=."
        )
    # A guess would be pasted, and a wrong one inverts the analysis. 1/2 is R's custom, and CDISC
    # numbers the reasons for censoring from 1.
    options = held
    if (verdict := marks_censoring(name)) is None and held == [1, 2]:
        options = [2]
    elif verdict == "surely" and held[:1] == [0]:
        options = [0]
    examples = join((f"event_value={show(value)}" for value in options), last="or")
    return SurvError(f"{problem}\nSay which value is the event, for example {examples}.")
