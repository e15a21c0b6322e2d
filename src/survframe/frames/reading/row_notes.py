"""What `durations` has to say of a row, when it leaves the rows unread in an engine.

It writes that in a column beside the time, a remark to a line, as "tag: fact". The method that
reads the time reads this column with it, and gives the warning or error that was put off.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, counted, show, warn
from survframe.frames.keywords.settings import Missing, Settings
from survframe.frames.libraries.interface import Frame, Key
from survframe.frames.parsing.numbers import as_floats
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.reading.lost_rows import Loss, Tally, report_losses
from survframe.frames.reading.opening import column_names
from survframe.whole import BatchEndsError, reported

# A tag, and the fact that follows it.
Remark = tuple[str, str]

_KEYWORD = "the time's note"
REFUSALS = {
    "not a date": "{fact} in {rows}.\nAn engine reads only text like 2024-03-01 or "
    "2024-03-01 14:30:00, without a zone. Convert the column to dates in the engine first.",
    "reversed": "{fact} in {rows}{examples}.\n"
    "Correct those rows, and check that the columns are not swapped.",
    "open end": "{fact} in {rows}, and nothing says how long they were followed.\nPass the date "
    "that follow-up ended, for example censor_at='2024-12-31', or a column of last contacts.",
    "never": "{fact}, which looks like a code for no end.\n"
    "Pass the date that follow-up ended as censor_at=.",
}
WARNINGS = {
    "same day": "In {rows}, {fact}, which means that day's start, so the row is censored. To count "
    "those events, give censor_at the day's last moment, or drop the end's time of day.",
    "late end": "In {rows}, {fact}, so the event is not counted and the row is censored. If "
    "censor_at holds last contacts, which an event such as death follows, pass late_ends='event' "
    "to keep those events. If follow-up ended there, pass late_ends='censor'.",
}
# Tags for a row that has no time, under missing='warn' and missing='raise'.
DROPPED, UNUSABLE = "dropped", "unusable"
UNSEEN = "with no end and no censor_at"
STARTS_LATE, ENTERS_LATE = "starting after censor_at", "entering after censor_at"
# Should the notes be left behind, every method still refuses this as a time.
REFUSED_TIME = -1


def note_column(time: str) -> str:
    return f"{time}_surv_note"


def message(tag: str, fact: str, count: int, examples: str = "") -> str:
    text = (REFUSALS | WARNINGS)[tag]
    return text.format(fact=fact, rows=counted(count, "row"), examples=examples)


def loss_for(rows: Mask, reason: str) -> Loss:
    if reason == UNSEEN:
        remedy = "Fill censor_at in with the date on which they were last seen."
        return Loss(rows, reason, "time", remedy)
    lacks: Literal["nothing", "value"]
    lacks = "nothing" if reason in (STARTS_LATE, ENTERS_LATE) else "value"
    return Loss(rows, reason, lacks)


class RowNotes:
    """The notes beside a call's times. Open the frame with `fields` too, and then `read` it."""

    def __init__(self, native: Any, settings: Settings, fields: Sequence[Field[Any]]) -> None:
        times = {f.ref: f for f in fields if f.keyword == "time" and isinstance(f.ref, str)}
        names = column_names(native) if times else []
        self._settings = settings
        self._times = [time for name, time in times.items() if note_column(name) in names]
        self.fields = [
            replace(key_field(note_column(time.ref), _KEYWORD, required=False), deferred=True)
            for time in self._times
        ]
        self._losses: dict[str, list[Loss]] = {UNUSABLE: [], DROPPED: []}
        # The rows that `durations` would have dropped in memory.
        self.absent: Any = np.False_

    def read(self, frame: Frame) -> None:
        """Refuse and warn as `durations` would have."""
        for time, field in zip(self._times, self.fields, strict=True):
            counts: dict[Remark, Ints] = {}
            if remarks := _remarks(frame.key(field.ref, _KEYWORD).select(None)):
                times = as_floats(frame.column(time.ref, time.keyword), self._settings.unit)
            for (tag, fact), rows in remarks.items():
                # A time that the user has since mended stands.
                if tag in self._losses:
                    self._losses[tag].append(loss_for(rows & np.isnan(times), fact))
                    self.absent = self.absent | self._losses[tag][-1].rows
                elif tag in WARNINGS or (tag in REFUSALS and (rows := rows & (times < 0)).any()):
                    counts[tag, fact] = np.array([frame.count(rows)])
            _report(field.ref, counts)
            # Only a batch gets this far, since its report is put off.
            if any(tag in REFUSALS for tag, _ in counts):
                raise BatchEndsError

    def report_losses(self, frame: Frame, events: Array | None) -> None:
        policies: dict[str, Missing] = {UNUSABLE: "raise", DROPPED: self._settings.missing}
        for tag, losses in self._losses.items() if self.fields else ():
            lost = np.zeros(len(frame), dtype=bool)
            for loss in losses:
                lost |= loss.rows
            counts = [frame.count(np.ones_like(lost)), frame.count(lost), not lost.all()]
            _report_losses(tag, policies[tag], Tally.of(frame, losses, events), np.array([counts]))


def _remarks(notes: Key) -> dict[Remark, Mask]:
    """The rows that have each remark."""
    codes: dict[Remark, list[int]] = {}
    for code, note in enumerate(notes.levels.to_list()):
        for line in str(note).split("\n"):
            tag, _, fact = line.partition(": ")
            codes.setdefault((tag, fact), []).append(code)
    return {remark: np.isin(notes.codes, among) for remark, among in codes.items()}


def _rank(remark: Remark) -> tuple[int, str]:
    """The order in which `durations` looks for each in memory."""
    order = [*REFUSALS, *WARNINGS, UNSEEN, STARTS_LATE, ENTERS_LATE]
    return next((at for at, known in enumerate(order, 1) if known in remark), 0), remark[1]


@reported
def _report(column: str, counts: dict[Remark, Ints]) -> None:
    for tag, fact in sorted(counts, key=_rank):
        text = message(tag, fact, int(counts[tag, fact].sum()))
        if tag in REFUSALS:
            raise SurvError(f"{text} The column {show(column)} marks those rows.")
        warn(text)


@reported
def _report_losses(tag: str, policy: Missing, tally: Tally, counts: Ints) -> None:
    causes = sorted(tally.losses, key=lambda cause: _rank((tag, cause.reason)))
    in_order = Tally({cause: tally.losses[cause] for cause in causes}, tally.outcomes)
    report_losses(policy, in_order, counts)
