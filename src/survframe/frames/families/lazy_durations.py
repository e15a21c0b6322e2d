"""The rules of `durations.py` as columns of an engine's own frame, of which no row is read.

Dates become whole numbers of ticks, with a number past every date for a missing one, so that no
condition is ever null. What would be a warning or an error in memory becomes a note on the row.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from survframe.errors import SurvError, show
from survframe.frames.engines.adapters import engine_of
from survframe.frames.engines.dask_engine import DaskEngine
from survframe.frames.engines.dates.choice import sheet_of
from survframe.frames.engines.dates.interface import SESSION_ZONE, Holds, Sheet, Value
from survframe.frames.engines.interface import Engine, require_name
from survframe.frames.families.durations import (
    ENTRY,
    NEVER,
    Request,
    check_added_names,
    check_same_kind,
)
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import milliseconds_in
from survframe.frames.parsing.dates import Dates, read_date
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading import row_notes as notes
from survframe.frames.reading.opening import column_names
from survframe.frames.reading.row_selection import check_call, describe
from survframe.frames.results.notes import remember_of_query

_DAY = 86_400_000_000
_ISO_FORMATS = (None, "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S")


class RowRemark(NamedTuple):
    rows: Value
    text: str


class Clock(NamedTuple):
    """Whole days where those will do, since an engine counts them faster."""

    microseconds: int
    missing: int

    def of(self, moment: np.datetime64) -> int:
        return int(moment.astype("datetime64[us]").astype(np.int64)) // self.microseconds


_DAYS, _MICROSECONDS = Clock(_DAY, 2**30), Clock(1, 2**62)


def stays_lazy(native: Any, lazy: bool | None) -> bool:
    engine = engine_of(native)
    if engine is None and lazy:
        raise SurvError(
            "lazy=True needs a lazy frame, and this one is in memory.\n"
            "Leave lazy out, or in polars call .lazy() first."
        )
    return engine is not None and (engine.title != "LazyFrame" if lazy is None else lazy)


def add_lazy_durations(native: Any, settings: Settings, request: Request) -> Any:
    engine = engine_of(native)
    assert engine is not None
    names, kind = column_names(native), sheet_of(engine)
    check_added_names(names, settings)
    _check_further_names(engine, names, settings, kind.ignores_case)
    refs = request.columns(names, settings)
    fields = {keyword: Field(ref, keyword, _unread) for keyword, ref in refs.items()}
    for field in fields.values():
        if not engine.is_expression(field.ref):
            require_name(names, field)
    check_call(native, settings, [])
    with engine.failing_as(remedy="Check the dates' expressions, and the frame's own steps."):
        sheet = kind(native, {_alias(keyword): ref for keyword, ref in refs.items()})
        result = _Durations(engine, sheet, fields, settings, request).frame()
    # A column of Dask's can be replaced in place.
    if not isinstance(engine, DaskEngine):
        remember_of_query(result, "unit", settings.unit, settings.time)
    return result


class _Durations:
    def __init__(
        self,
        engine: Engine,
        sheet: Sheet,
        fields: dict[str, Field[Any]],
        settings: Settings,
        request: Request,
    ) -> None:
        self._sheet, self._settings, self._request = sheet, settings, request
        self._named = {keyword: describe(field) for keyword, field in fields.items()}
        self._holds = {keyword: sheet.holds(_alias(keyword)) for keyword in fields}
        for keyword, field in fields.items():
            title = engine.title_of(field.ref, keyword)
            _check_type(engine, sheet, title, keyword, self._holds[keyword], request.format)
        self._cut_off = self._read_cut_off()
        are_days = all(holds.kind in ("days", "nothing") for holds in self._holds.values())
        on_a_day = self._cut_off is None or self._cut_off.are_whole_days()
        is_local = self._cut_off is None or self._cut_off.zone is None
        self._clock = _DAYS if are_days and on_a_day and is_local else _MICROSECONDS
        self._constant = sheet.day if self._clock is _DAYS else sheet.constant
        self._missing, self._never = map(
            self._constant, (self._clock.missing, self._clock.of(NEVER))
        )
        self._ticks = dict(zip(fields, sheet.keep(*map(self._read, fields)), strict=True))

    def frame(self) -> Any:
        sheet, settings, missing = self._sheet, self._settings, self._missing
        start, end = self._ticks["start"], self._ticks["end"]
        cut_off = self._cut_off_ticks()
        event = end <= cut_off if self._cut_off is not None else (end <= cut_off) & (end != missing)
        if self._request.late_ends == "event":
            event = event | self._is_late(cut_off)
            last_seen = sheet.choose([(event, end)], cut_off)
        else:
            last_seen = sheet.earlier(end, cut_off)
        event, last_seen = sheet.keep(event, last_seen)

        refusals = list(self._refusals(event))
        losses, warnings = self._losses(last_seen), list(self._warnings(cut_off))
        is_lost = _any(remark.rows for options in losses for remark in options)
        drops_now = settings.missing == "drop"
        # The first remark that fits a row is its note, so combinations go before their parts.
        lost = [] if drops_now else list(_combinations(losses, warnings))
        remarks = [*refusals, *lost, *warnings]
        cases = [(remark.rows, code) for code, remark in enumerate(remarks, 1)]
        is_plain = self._is_plain(last_seen, refusals, warnings)
        (code,) = sheet.keep(sheet.choose([(is_plain, 0), *cases], 0))

        is_timed = (code == 0) | (code > len(refusals) + len(lost)) if warnings else code == 0
        is_refused = code <= len(refusals)
        elapsed = self._in_unit(last_seen - start)
        columns = {
            settings.time: sheet.choose(
                [(is_timed, elapsed), (is_refused, notes.REFUSED_TIME)], None
            ),
            settings.event: sheet.count(event),
        }
        if (entry := self._ticks.get("entry")) is not None:
            # Someone watched since before their start is at risk from time 0.
            waited = self._in_unit(sheet.choose([(entry > start, entry - start)], 0))
            columns[ENTRY] = sheet.choose([(is_timed, waited)], None)
        columns[notes.note_column(settings.time)] = sheet.label(code, [r.text for r in remarks])
        return sheet.finish(columns, ~is_lost | ((code != 0) & is_refused) if drops_now else None)

    def _is_plain(
        self, last_seen: Value, refusals: list[RowRemark], warnings: list[RowRemark]
    ) -> Value:
        """A short test that nearly every row passes, and no row with a remark."""
        is_plain = (self._ticks["start"] <= last_seen) & (last_seen < self._never)
        if "entry" in self._ticks:
            is_plain = is_plain & (self._ticks["entry"] <= last_seen)
        unread = [remark for remark in refusals if remark.text.startswith("not a date")]
        return functools.reduce(operator.and_, (~r.rows for r in unread + warnings), is_plain)

    def _refusals(self, event: Value) -> Iterator[RowRemark]:
        ticks, named, missing = self._ticks, self._named, self._missing
        for keyword, holds in self._holds.items():
            if holds.kind == "text":
                rows = (ticks[keyword] == missing) & ~self._sheet.is_blank(_alias(keyword))
                yield RowRemark(
                    rows, f"not a date: {named[keyword]} holds text that is no ISO date"
                )
        end = ticks["end"]
        for first in ("start", "entry"):
            if first in ticks:
                rows = (end < ticks[first]) & (ticks[first] != missing)
                yield RowRemark(rows, f"reversed: {named['end']} is before {named[first]}")
        if self._request.censor_at is None:
            rows = (end == missing) & (ticks["start"] != missing)
            yield RowRemark(rows, f"open end: {named['end']} is missing")
        rows = event & (end >= self._never)
        yield RowRemark(rows, f"never: {named['end']} holds a date in the year 2200 or later")

    def _losses(self, last_seen: Value) -> list[list[RowRemark]]:
        """Lists of reasons to drop a row. A row may have one from each list."""
        ticks, named, missing = self._ticks, self._named, self._missing
        start, has_start = ticks["start"], ticks["start"] != missing
        reasons = [
            [
                (start == missing, f"with {named['start']} missing"),
                ((last_seen < start) & has_start, notes.STARTS_LATE),
            ]
        ]
        if "censor_at" in ticks:
            reasons[0].append(((last_seen == missing) & has_start, notes.UNSEEN))
        if (entry := ticks.get("entry")) is not None:
            too_late = (last_seen < entry) & (entry != missing) & (last_seen >= start)
            lacking = f"with {named['entry']} missing"
            reasons.append([(entry == missing, lacking), (too_late, notes.ENTERS_LATE)])
        tag = notes.UNUSABLE if self._settings.missing == "raise" else notes.DROPPED
        return [[RowRemark(rows, f"{tag}: {why}") for rows, why in options] for options in reasons]

    def _warnings(self, cut_off: Value) -> Iterator[RowRemark]:
        if self._request.late_ends == "event" or self._request.censor_at is None:
            return
        end, named = self._ticks["end"], self._named
        if (starts_a_day := self._starts_a_day(cut_off)) is not False:
            rows = (end > cut_off) & (end - cut_off < _DAY)
            rows = rows if starts_a_day is True else rows & starts_a_day
            yield RowRemark(rows, f"same day: {named['end']} falls on the day of censor_at")
        if self._request.late_ends is None and "censor_at" in named:
            fact = f"{named['end']} is after {named['censor_at']}"
            yield RowRemark(self._is_late(cut_off), f"late end: {fact}")

    def _is_late(self, cut_off: Value) -> Value:
        end, has_start = self._ticks["end"], self._ticks["start"] != self._missing
        return (end > cut_off) & (end < self._never) & has_start

    def _starts_a_day(self, cut_off: Value) -> Value | bool:
        """Whether the cut-off is a midnight that an end may follow on the same day."""
        if self._clock is _DAYS:
            return False
        if self._cut_off is not None:
            return self._cut_off.are_whole_days()
        if self._holds["censor_at"].zone is None:
            return cut_off % _DAY == 0
        return self._sheet.is_midnight(_alias("censor_at"))

    def _read(self, keyword: str) -> Value:
        if self._holds[keyword].kind == "nothing":
            return self._missing
        read = self._sheet.days if self._clock is _DAYS else self._sheet.microseconds
        return read(_alias(keyword), self._clock.missing)

    def _read_cut_off(self) -> Dates | None:
        """The one date for all rows, if there is one, once all dates agree in having a zone."""
        zones = {k: holds.zone for k, holds in self._holds.items() if holds.kind != "nothing"}
        date, zone = None, zones.get("start")
        if self._request.censor_at is not None and "censor_at" not in self._holds:
            own = None if zone is SESSION_ZONE else zone
            date = read_date("censor_at", self._request.censor_at, self._request.format, own)
            zones["censor_at"] = zone if date.zone is None else date.zone
        for (first, one), (second, other) in itertools.combinations(zones.items(), 2):
            check_same_kind(first, one, second, other)
        return date

    def _cut_off_ticks(self) -> Value:
        if self._cut_off is None:
            return self._ticks.get("censor_at", self._ticks["end"])
        moment = self._cut_off.values[0]
        if self._cut_off.zone is None and self._holds["start"].zone is SESSION_ZONE:
            return self._sheet.in_session_zone(str(moment))
        return self._constant(self._clock.of(moment))

    def _in_unit(self, ticks: Value) -> Value:
        tick, unit = self._clock.microseconds, 1000 * milliseconds_in(self._settings.unit)
        shared = math.gcd(tick, unit)
        scaled = ticks if tick == shared else self._sheet.ratio(ticks, 1) * float(tick // shared)
        return self._sheet.ratio(scaled, unit // shared)


def _combinations(losses: list[list[RowRemark]], warnings: list[RowRemark]) -> Iterator[RowRemark]:
    """Each set of remarks that a dropped row may have. A set comes before those within it."""
    for *reasons, warning in itertools.product(*([*part, None] for part in (*losses, warnings))):
        if any(reason is not None for reason in reasons):
            parts = [part for part in (*reasons, warning) if part is not None]
            rows = functools.reduce(operator.and_, (part.rows for part in parts))
            yield RowRemark(rows, "\n".join(part.text for part in parts))


def _check_further_names(
    engine: Engine, names: list[Any], settings: Settings, ignores_case: bool
) -> None:
    """Those that are free in memory, but not in an engine."""
    new = [settings.time, settings.event, notes.note_column(settings.time)]
    taken = {str(name).lower() if ignores_case else name: name for name in names}
    for name in new if settings.entry is None else [*new, ENTRY]:
        if (folded := name.lower() if ignores_case else name) in taken:
            raise SurvError(
                f"durations adds a column {show(name)}, which this {engine.title} could not tell "
                f"from {show(taken[folded])}.\nRename that column, or name the new ones with "
                "time= and event=."
            )
        taken[folded] = name


def _check_type(
    engine: Engine, sheet: Sheet, title: str, keyword: str, holds: Holds, format: str | None
) -> None:
    if holds.kind == "other":
        problem = f"{title} holds neither dates nor text, and an engine reads no numbers as dates"
    elif holds.kind == "text" and format not in _ISO_FORMATS:
        problem = f"An engine reads text only as ISO dates, not by format={show(format)}"
    else:
        return
    raise SurvError(
        f"{problem}.\nConvert the column in the engine, as in {keyword}={sheet.how_to_parse}, or "
        f"bring the rows into memory with {engine.how_to_collect(sheet.native)}."
    )


def _any(conditions: Iterator[Value]) -> Value:
    return functools.reduce(operator.or_, conditions)


def _alias(keyword: str) -> str:
    return f"survframe_{keyword}"


def _unread(_: object) -> Any:
    raise AssertionError("The engine reads the dates.")
