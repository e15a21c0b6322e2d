"""Times and events from start and end dates."""

import datetime
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import SurvError, counted, join, show, suggest, warn
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import in_unit
from survframe.frames.libraries.interface import ColumnRef, Frame, require_column
from survframe.frames.parsing.dates import Dates, read_date, read_dates
from survframe.frames.parsing.numbers import read_counts
from survframe.frames.parsing.parsers import Field, column_field
from survframe.frames.reading.lost_rows import Loss
from survframe.frames.reading.opening import open_frame
from survframe.frames.reading.row_selection import Rows, describe
from survframe.frames.results.notes import remember
from survframe.options import check_choice

LateEnds = Literal["censor", "event"]

_ENTRY = "entry"
# Databases write 2999 or 9999 for an end that has not come.
_NEVER = np.datetime64("2200-01-01", "us")


def add_durations(
    native: Any,
    settings: Settings,
    start: ColumnRef,
    end: ColumnRef,
    censor_at: object,
    format: str | None,
    late_ends: LateEnds | None = None,
) -> Any:
    if late_ends is not None:
        check_choice("late_ends", late_ends, LateEnds)
    if format is not None and not isinstance(format, str):
        raise SurvError(f"format must be text such as '%d/%m/%Y', not {show(format)}.")
    frame = open_frame(native)
    _check_new_names(frame, settings)
    read: dict[str, Dates] = {}

    def dates(ref: ColumnRef, keyword: str, required: bool) -> Field[Array]:
        def parse(frame: Frame) -> Array:
            return _noted(read, keyword, read_dates(frame.column(ref, keyword), format))

        return Field(ref, keyword, parse, required)

    fields = {"start": dates(start, "start", True), "end": dates(end, "end", False)}
    if _is_column(frame, censor_at):
        fields["censor_at"] = dates(censor_at, "censor_at", False)
    elif late_ends == "event":
        raise SurvError(
            "late_ends='event' needs a column of last contacts as censor_at. Counting events after "
            "one cut-off date, but no time at risk, would bias the result.\n"
            "Leave late_ends out, or move censor_at later."
        )
    if settings.entry is not None:
        fields["entry"] = dates(settings.entry, "entry", True)
    if settings.weights is not None:
        fields["weights"] = column_field(settings.weights, "weights", read_counts, required=False)
    # A row of weight 0 stays in the frame.
    rows = Rows(frame.native, replace(settings, weights=None), list(fields.values()), needs="rows")
    column = {keyword: rows.values[field] for keyword, field in fields.items()}
    begins, ends = column["start"], column["end"]
    _check_order(fields["start"], fields["end"], begins, ends)

    if censor_at is None:
        _refuse_open_ends(fields["end"], np.isnat(ends) & ~np.isnat(begins))
        cut_off = ends
    elif "censor_at" in column:
        cut_off = column["censor_at"]
    else:
        date = read_date(
            "censor_at", censor_at, format, read["start"].zone if "start" in read else None
        )
        cut_off = _noted(read, "censor_at", date)
    event = ~np.isnat(ends) & ~(ends > cut_off)
    _refuse_codes_for_no_end(fields["end"], ends[event])
    late = (ends > cut_off) & (ends < _NEVER) & ~np.isnat(begins)
    if late_ends == "event":
        event |= late
    else:
        late &= ~_warn_of_same_day(fields["end"], ends, read.get("censor_at"))
        if late_ends is None and "censor_at" in fields:
            _warn_of_late_ends(fields["end"], fields["censor_at"], late)
    last_seen = np.where(event, ends, cut_off)
    rows.events = event
    unseen = np.isnat(last_seen) & ~np.isnat(begins)
    remedy = "Fill censor_at in with the date on which they were last seen."
    rows.lose(Loss(unseen, "with no end and no censor_at", "time", remedy))
    rows.lose(Loss(last_seen < begins, "starting after censor_at", "nothing"))

    added = {
        settings.time: in_unit(last_seen - begins, settings.unit),
        settings.event: event.astype(np.int64),
    }
    if "entry" in column:
        _check_order(fields["entry"], fields["end"], column["entry"], ends)
        too_late = (last_seen < column["entry"]) & (last_seen >= begins)
        rows.lose(Loss(too_late, "entering after censor_at", "nothing"))
        # Someone watched since before their start is at risk from time 0.
        added[_ENTRY] = np.maximum(in_unit(column["entry"] - begins, settings.unit), 0.0)
    kept = rows.finish().kept
    added = {name: values if kept is None else values[kept] for name, values in added.items()}
    result = frame.extend(kept, added)
    remember(result, "unit", settings.unit, {settings.time: added[settings.time]})
    return result


def _is_column(frame: Frame, censor_at: object) -> bool:
    if censor_at is None or isinstance(censor_at, datetime.date | np.datetime64):
        return False
    if not isinstance(censor_at, str) or censor_at in frame.names:
        return True
    if not any(character.isdigit() for character in censor_at) or suggest(censor_at, frame.names):
        require_column(frame.names, censor_at, "censor_at")
    return False


def _check_new_names(frame: Frame, settings: Settings) -> None:
    new: dict[str, Hashable] = {"time": settings.time, "event": settings.event}
    for keyword, name in new.items():
        if not isinstance(name, str):
            raise SurvError(f"In durations, {keyword}= is the name of a new column: give text.")
        if name in frame.names:
            raise SurvError(
                f"The frame already has a column {show(name)}, and durations would overwrite it.\n"
                f"Choose another name for the new one, for example {keyword}='{name}_2'."
            )
    if settings.entry is not None and _ENTRY in [*frame.names, *new.values()]:
        raise SurvError(
            f"durations puts entry times in a new column {show(_ENTRY)}, and that name is taken.\n"
            "Rename the existing column first."
        )
    if settings.time == settings.event:
        raise SurvError("time= and event= name the same new column.\nGive them different names.")


def _noted(read: dict[str, Dates], keyword: str, dates: Dates) -> Array:
    """The values, once they agree in kind with the dates read before."""
    if np.isnat(dates.values).all():
        return dates.values
    for other, earlier in read.items():
        if (earlier.zone is None) != (dates.zone is None):
            aware, naive = (keyword, other) if earlier.zone is None else (other, keyword)
            raise SurvError(
                f"{aware} has a time zone and {naive} has none, so the time between them is "
                "unknown.\nGive both a time zone, or neither."
            )
        if {earlier.leads, dates.leads} == {"%d", "%m"}:
            raise SurvError(
                f"Of {other} and {keyword}, one has the day first and the other the month.\n"
                "Check for mistyped dates. If they really differ, convert one to dates first."
            )
    read[keyword] = dates
    return dates.values


def _refuse_codes_for_no_end(end: Field[Array], events: Array) -> None:
    if len(never := events[events >= _NEVER]):
        raise SurvError(
            f"{describe(end)} holds {_day(never[0])}, which looks like a code for no end.\n"
            "Pass the date that follow-up ended as censor_at=."
        )


def _warn_of_same_day(end: Field[Array], ends: Array, cut_off: Dates | None) -> Mask:
    """Returns the rows that it warned of."""
    if cut_off is not None:
        same_day: Mask = (ends > cut_off.values) & (ends - cut_off.values < np.timedelta64(1, "D"))
        if same_day.any() and cut_off.are_whole_days():
            warn(
                f"In {counted(int(same_day.sum()), 'row')}, {describe(end)} falls on the day of "
                "censor_at, which means that day's start, so the row is censored. To count those "
                "events, give censor_at the day's last moment, or drop the end's time of day."
            )
            return same_day
    return np.zeros(len(ends), dtype=bool)


def _warn_of_late_ends(end: Field[Array], censor_at: Field[Array], late: Mask) -> None:
    if count := int(np.count_nonzero(late)):
        warn(
            f"In {counted(count, 'row')}, {describe(end)} is after {describe(censor_at)}, so the "
            "event is not counted and the row is censored. If censor_at holds last contacts, "
            "which an event such as death follows, pass late_ends='event' to keep those events. "
            "If follow-up ended there, pass late_ends='censor'."
        )


def _check_order(first: Field[Array], second: Field[Array], earlier: Array, later: Array) -> None:
    wrong = np.flatnonzero(later < earlier)
    if len(wrong):
        examples = join(f"{_day(later[row])} < {_day(earlier[row])}" for row in wrong[:3])
        raise SurvError(
            f"{describe(second)} is before {describe(first)} in {counted(len(wrong), 'row')}, "
            f"such as {examples}.\nCorrect those rows, and check that the columns are not swapped."
        )


def _refuse_open_ends(end: Field[Array], still_open: Mask) -> None:
    if count := int(np.count_nonzero(still_open)):
        raise SurvError(
            f"{describe(end)} is missing in {counted(count, 'row')}, and nothing says how long "
            "they were followed.\nPass the date that follow-up ended, for example "
            "censor_at='2024-12-31', or a column of last contacts."
        )


def _day(moment: np.datetime64) -> str:
    return str(np.datetime_as_string(moment, "auto"))
