"""Times and events from start and end dates."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import SurvError, join, show, suggest, warn
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import in_unit
from survframe.frames.libraries.interface import ColumnRef, Frame, require_column
from survframe.frames.parsing.dates import Dates, read_date, read_dates
from survframe.frames.parsing.numbers import read_counts
from survframe.frames.parsing.parsers import Field, column_field
from survframe.frames.reading import row_notes as notes
from survframe.frames.reading.opening import column_names
from survframe.frames.reading.row_selection import Rows, describe, open_whole
from survframe.frames.results.notes import remember
from survframe.options import check_choice

LateEnds = Literal["censor", "event"]

ENTRY = "entry"
# Databases write 2999 or 9999 for an end that has not come.
NEVER = np.datetime64("2200-01-01", "us")
_BLANK_THE_END = (
    "If the end is only a last contact in some rows, pass that column as censor_at=, and as the "
    "end a copy that is missing in those rows."
)
# A heap on the last date has this many rows, and this many times those of any other date.
_FEWEST_HEAPED, _HEAP_RATIO = 20, 5


@dataclass(frozen=True, eq=False)
class Request:
    """The own arguments of `durations`."""

    start: ColumnRef
    end: ColumnRef
    censor_at: object
    format: str | None
    late_ends: LateEnds | None

    def __post_init__(self) -> None:
        if self.late_ends is not None:
            check_choice("late_ends", self.late_ends, LateEnds)
        if self.format is not None and not isinstance(self.format, str):
            raise SurvError(f"format must be text such as '%d/%m/%Y', not {show(self.format)}.")

    def columns(self, names: list[Any], settings: Settings) -> dict[str, ColumnRef]:
        """The columns of dates by their keywords, in a frame that has `names`."""
        refs = {"start": self.start, "end": self.end}
        if _is_column(names, self.censor_at):
            refs["censor_at"] = self.censor_at
        elif self.late_ends == "event":
            raise SurvError(
                "late_ends='event' needs a column of last contacts as censor_at. Counting events "
                "after one cut-off date, but no time at risk, would bias the result.\n"
                "Leave late_ends out, or move censor_at later."
            )
        elif self.censor_at is not None:
            read_date("censor_at", self.censor_at, self.format, None)
        return refs if settings.entry is None else refs | {"entry": settings.entry}


def add_durations(native: Any, settings: Settings, request: Request) -> Any:
    censor_at, format, late_ends = request.censor_at, request.format, request.late_ends
    names = column_names(native)
    check_added_names(names, settings)
    read: dict[str, Dates] = {}

    def dates(ref: ColumnRef, keyword: str, required: bool) -> Field[Array]:
        def parse(frame: Frame) -> Array:
            return _noted(read, keyword, read_dates(frame.column(ref, keyword), format))

        return Field(ref, keyword, parse, required)

    refs = request.columns(names, settings)
    fields = {key: dates(ref, key, key in ("start", "entry")) for key, ref in refs.items()}
    if settings.weights is not None:
        fields["weights"] = column_field(settings.weights, "weights", read_counts, required=False)
    frame = open_whole(native, settings, list(fields.values()))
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
    late = (ends > cut_off) & (ends < NEVER) & ~np.isnat(begins)
    if late_ends == "event":
        event |= late
    else:
        late &= ~_warn_of_same_day(fields["end"], ends, read.get("censor_at"))
        if late_ends is None and "censor_at" in fields:
            _warn_of_late_ends(fields["end"], fields["censor_at"], late)
    if event.all():
        _warn_of_ends_at_the_export(fields["end"], ends)
    last_seen = np.where(event, ends, cut_off)
    rows.events = event
    unseen = np.isnat(last_seen) & ~np.isnat(begins)
    rows.lose(notes.loss_for(unseen, notes.UNSEEN))
    rows.lose(notes.loss_for(last_seen < begins, notes.STARTS_LATE))

    added = {
        settings.time: in_unit(last_seen - begins, settings.unit),
        settings.event: event.astype(np.int64),
    }
    if "entry" in column:
        _check_order(fields["entry"], fields["end"], column["entry"], ends)
        too_late = (last_seen < column["entry"]) & (last_seen >= begins)
        rows.lose(notes.loss_for(too_late, notes.ENTERS_LATE))
        # Someone watched since before their start is at risk from time 0.
        added[ENTRY] = np.maximum(in_unit(column["entry"] - begins, settings.unit), 0.0)
    kept = rows.finish().kept
    added = {name: values if kept is None else values[kept] for name, values in added.items()}
    result = frame.extend(kept, added)
    remember(result, "unit", settings.unit, {settings.time: added[settings.time]})
    return result


def _is_column(names: list[Any], censor_at: object) -> bool:
    if censor_at is None or isinstance(censor_at, datetime.date | np.datetime64):
        return False
    if not isinstance(censor_at, str) or censor_at in names:
        return True
    if not any(character.isdigit() for character in censor_at) or suggest(censor_at, names):
        require_column(names, censor_at, "censor_at")
    return False


def check_added_names(names: list[Any], settings: Settings) -> None:
    new: dict[str, Hashable] = {"time": settings.time, "event": settings.event}
    for keyword, name in new.items():
        if not isinstance(name, str):
            raise SurvError(f"In durations, {keyword}= is the name of a new column: give text.")
        if name in names:
            raise SurvError(
                f"The frame already has a column {show(name)}, and durations would overwrite it.\n"
                f"Choose another name for the new one, for example {keyword}='{name}_2'."
                + (f" No status is read from it. {_BLANK_THE_END}" if keyword == "event" else "")
            )
    if settings.entry is not None and ENTRY in [*names, *new.values()]:
        raise SurvError(
            f"durations puts entry times in a new column {show(ENTRY)}, and that name is taken.\n"
            "Rename the existing column first."
        )
    if settings.time == settings.event:
        raise SurvError("time= and event= name the same new column.\nGive them different names.")


def check_same_kind(first: str, zone: Any, second: str, other_zone: Any) -> None:
    if (zone is None) != (other_zone is None):
        aware, naive = (second, first) if zone is None else (first, second)
        raise SurvError(
            f"{aware} has a time zone and {naive} has none, so the time between them is "
            "unknown.\nGive both a time zone, or neither."
        )


def _noted(read: dict[str, Dates], keyword: str, dates: Dates) -> Array:
    """The values, once they agree in kind with the dates read before."""
    if np.isnat(dates.values).all():
        return dates.values
    for other, earlier in read.items():
        check_same_kind(other, earlier.zone, keyword, dates.zone)
        if {earlier.leads, dates.leads} == {"%d", "%m"}:
            raise SurvError(
                f"Of {other} and {keyword}, one has the day first and the other the month.\n"
                "Check for mistyped dates. If they really differ, convert one to dates first."
            )
    read[keyword] = dates
    return dates.values


def _refuse_codes_for_no_end(end: Field[Array], events: Array) -> None:
    if len(never := events[events >= NEVER]):
        fact = f"{describe(end)} holds {_day(never[0])}"
        raise SurvError(notes.message("never", fact, len(never)))


def _warn_of_same_day(end: Field[Array], ends: Array, cut_off: Dates | None) -> Mask:
    """Returns the rows that it warned of."""
    if cut_off is not None:
        same_day: Mask = (ends > cut_off.values) & (ends - cut_off.values < np.timedelta64(1, "D"))
        if same_day.any() and cut_off.are_whole_days():
            fact = f"{describe(end)} falls on the day of censor_at"
            warn(notes.message("same day", fact, int(same_day.sum())))
            return same_day
    return np.zeros(len(ends), dtype=bool)


def _warn_of_ends_at_the_export(end: Field[Array], events: Array) -> None:
    """Exports often give their own date as the end of those who are still going."""
    if len(events) < _FEWEST_HEAPED:
        return
    is_last = events == (last := events.max())
    if (count := int(np.count_nonzero(is_last))) < _FEWEST_HEAPED or is_last.all():
        return
    if count >= _HEAP_RATIO * np.unique(events[~is_last], return_counts=True)[1].max():
        warn(
            f"Every row counts as an event, yet in {count:,} of them {describe(end)} is its latest "
            f"date, {_day(last)}, which looks like the close of the records. {_BLANK_THE_END}"
        )


def _warn_of_late_ends(end: Field[Array], censor_at: Field[Array], late: Mask) -> None:
    if count := int(np.count_nonzero(late)):
        warn(notes.message("late end", f"{describe(end)} is after {describe(censor_at)}", count))


def _check_order(first: Field[Array], second: Field[Array], earlier: Array, later: Array) -> None:
    wrong = np.flatnonzero(later < earlier)
    if len(wrong):
        examples = join(f"{_day(later[row])} < {_day(earlier[row])}" for row in wrong[:3])
        fact = f"{describe(second)} is before {describe(first)}"
        raise SurvError(notes.message("reversed", fact, len(wrong), f", such as {examples}"))


def _refuse_open_ends(end: Field[Array], still_open: Mask) -> None:
    if count := int(np.count_nonzero(still_open)):
        raise SurvError(notes.message("open end", f"{describe(end)} is missing", count))


def _day(moment: np.datetime64) -> str:
    return str(np.datetime_as_string(moment, "auto"))
