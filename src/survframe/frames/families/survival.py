"""Reading times, events, entries and weights into a sample, with every edge convention."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, counted, join, show, warn
from survframe.events import Sample
from survframe.events.ties import is_later, round_up
from survframe.frames.keywords.current_call import was_given
from survframe.frames.keywords.settings import Settings
from survframe.frames.keywords.units import check_time
from survframe.frames.libraries.interface import ColumnRef, Frame, MemoryFrame
from survframe.frames.parsing.parsers import Field, event_field, time_field
from survframe.frames.reading.checked_data import Data, SurvivalData
from survframe.frames.reading.lost_rows import Loss
from survframe.frames.reading.opening import Needs
from survframe.frames.reading.row_selection import Rows, describe, open_whole

SPLIT_COLUMNS = ("period", "entry", "time", "event")


def read_fields(native: Any, settings: Settings, fields: Sequence[Field[Any]]) -> Data[Any]:
    """The `by` groups, the weights and `fields`, for a method with no time and event."""
    return Rows(native, settings, fields, needs="table").finish()


def read_survival(
    native: Any,
    settings: Settings,
    fields: Sequence[Field[Any]],
    needs: Needs = "spells",
    events_in: Callable[[Rows], Array] | None = None,
) -> SurvivalData[Any]:
    """The sample that the shared keywords describe, and further `fields` of the same rows.

    `events_in` tells which rows end in an event, where one of `fields` holds that.
    """
    outcome = Outcome.of(settings, settings.time, settings.event, settings.entry)
    # A robust variance follows each subject from entry to exit.
    if needs == "table" and outcome.entry is not None and settings.sampling_weights is None:
        outcome = replace(outcome, entry=replace(outcome.entry, counted_apart=True))
    rows = Rows(native, settings, [*outcome.fields, *fields], needs=needs)
    _warn_of_unused_entry(rows.frame, settings)
    for never_at_risk in outcome.settle(rows):
        rows.lose(never_at_risk)
    rows.events = outcome.events(rows) if events_in is None else events_in(rows)
    data = rows.finish()
    return SurvivalData(**vars(data), sample=outcome.sample(data))


def open_subjects(native: Any, settings: Settings) -> MemoryFrame:
    """The whole frame, for a method that returns it with more columns or rows."""
    outcome = Outcome.of(settings, settings.time, settings.event, settings.entry)
    return open_whole(native, settings, outcome.fields)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The fields that say when a row is at risk, and how that ends."""

    time: Field[Floats]
    event: Field[Array] | None
    entry: Field[Floats] | None
    resolution: float | None

    @classmethod
    def of(
        cls,
        settings: Settings,
        time: ColumnRef,
        event: ColumnRef,
        entry: ColumnRef,
        required: bool = True,
    ) -> "Outcome":
        unit, event_value, step = settings.unit, settings.event_value, settings.resolution
        for keyword in ("event_value", "censored"):
            if event is None and getattr(settings, keyword) is not None:
                raise SurvError(
                    f"{keyword} has no column to match, since event=None.\n"
                    "Name the column with event=."
                )
        return cls(
            time_field(time, "time", unit, required=required),
            None
            if event is None
            else event_field(
                event, "event", event_value, required=required, censored=settings.censored
            ),
            None if entry is None else time_field(entry, "entry", unit, required=required),
            None if step is None else check_time("resolution", step, unit, positive=True),
        )

    @property
    def fields(self) -> list[Field[Array]]:
        return [field for field in (self.time, self.event, self.entry) if field is not None]

    def events(self, rows: Rows) -> Array | None:
        return None if self.event is None else rows.values[self.event]

    def settle(self, rows: Rows) -> Iterator[Loss]:
        """Check the entries and round the times. Yields the rows never at risk, and why."""
        leaves = rows.values[self.time]
        if self.entry is not None:
            remedy = (
                "Both must count from the same origin: time is when the row leaves, not how long "
                "it stays."
            )
            is_late = is_later(rows.values[self.entry], leaves)
            refuse_later(rows, self.entry, self.time, is_late, remedy)
        if self.resolution is not None:
            rows.values[self.time] = _round(leaves, self.resolution)
        if self.entry is None:
            return
        enters, entry, time = rows.values[self.entry], describe(self.entry), describe(self.time)
        at_risk = is_later(leaves, enters)
        yield Loss(
            ~np.isnan(enters + leaves) & ~at_risk,
            f"never at risk ({entry} equals {time})",
            "exposure",
            "To count an event on the day of entry, move such entries a little earlier, or the "
            "times a little later.",
        )
        if self.resolution is not None:
            rows.values[self.entry] = _round(enters, self.resolution)
            still_at_risk = is_later(rows.values[self.time], rows.values[self.entry])
            yield Loss(
                at_risk & ~still_at_risk,
                "entering and leaving within one step of the resolution",
                "exposure",
                "Use a finer resolution.",
            )

    def sample(self, data: Data[Any]) -> Sample:
        return Sample(
            time=data[self.time],
            event=np.ones(len(data), dtype=bool)
            if self.event is None
            else data[self.event].astype(bool, copy=False),
            group=data.groups.codes,
            n_groups=data.groups.count,
            entry=None if self.entry is None else data[self.entry],
            weight=data.weight,
            squared_weight=data.squared_weight,
        )


def refuse_later(
    rows: Rows, earlier: Field[Floats], later: Field[Floats], wrong: Mask, remedy: str
) -> None:
    if wrong.any():
        both = np.column_stack([rows.values[earlier][wrong], rows.values[later][wrong]])
        examples = join(f"{show(a)} > {show(b)}" for a, b in np.unique(both, axis=0)[:3])
        raise SurvError(
            f"{describe(earlier)} is after {describe(later)} in "
            f"{counted(rows.frame.count(wrong), 'row')}, such as {examples}.\n{remedy}"
        )


def _warn_of_unused_entry(frame: Frame, settings: Settings) -> None:
    """Without their entries, the stretches from `split` pass for as many subjects."""
    if settings.entry is not None or was_given("entry"):
        return
    if all(name in frame.names for name in SPLIT_COLUMNS):
        warn(
            "The frame has the columns that split makes, but entry= is not given, so every "
            "stretch counts as at risk from time 0. Pass entry='entry', or entry=None if that is "
            "what you mean."
        )


def _round(times: Floats, resolution: float) -> Floats:
    rounded = round_up(times, resolution)
    if np.isinf(rounded).any():
        raise SurvError(
            f"resolution={show(resolution)} is too fine for these times.\nUse a larger one."
        )
    return rounded
