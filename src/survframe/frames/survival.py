"""Reading times, events, entries and weights into a sample, with every edge convention."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from survframe.arrays import Array, Floats
from survframe.errors import SurvError, counted, join, show
from survframe.events import Sample
from survframe.events.ties import is_later, round_up
from survframe.frames.data import Data, SurvivalData
from survframe.frames.fields import Field, column_field, event_field, time_field
from survframe.frames.numbers import read_counts, read_sampling_weights
from survframe.frames.rows import Rows, by_fields, describe
from survframe.frames.settings import Settings
from survframe.frames.sources import open_frame
from survframe.frames.units import check_time


def read_fields(native: Any, settings: Settings, fields: Sequence[Field[Any]]) -> Data[Any]:
    """The `by` groups and `fields` alone, for a method with no time and event."""
    by = by_fields(native, settings)
    return Rows(open_frame(native, [*fields, *by]), settings, by, fields).finish()


def read_survival(
    native: Any, settings: Settings, fields: Sequence[Field[Any]]
) -> SurvivalData[Any]:
    """The sample that the shared keywords describe, and further `fields` of the same rows."""
    step = settings.resolution
    if step is not None:
        step = check_time("resolution", step, settings.unit, positive=True)
    by, own = by_fields(native, settings), _outcome_fields(settings)
    fields = [*own.values(), *fields]
    rows = Rows(open_frame(native, [*fields, *by]), settings, by, fields)
    for keyword in ("weights", "sampling_weights"):
        if keyword in own:
            rows.ignore(rows.values[own[keyword]] == 0)
    if "entry" in own:
        _check_entry(rows, own["entry"], own["time"])
    if step is not None:
        _coarsen(rows, own["time"], own.get("entry"), step)
    data = rows.finish()
    sample = _sample(data, {keyword: data[field] for keyword, field in own.items()})
    return SurvivalData(**vars(data), sample=sample)


def _outcome_fields(settings: Settings) -> dict[str, Field[Array]]:
    fields = [time_field(settings.time, "time", settings.unit)]
    if settings.event is not None:
        fields.append(event_field(settings.event, "event", settings.event_value))
    elif settings.event_value is not None:
        raise SurvError(
            "event_value has no column to match, since event=None.\nName the column with event=."
        )
    if settings.entry is not None:
        fields.append(time_field(settings.entry, "entry", settings.unit))
    if settings.weights is not None:
        fields.append(column_field(settings.weights, "weights", read_counts))
    if settings.sampling_weights is not None:
        ref = settings.sampling_weights
        fields.append(column_field(ref, "sampling_weights", read_sampling_weights))
    return {field.keyword: field for field in fields}


def _check_entry(rows: Rows, entry: Field[Floats], time: Field[Floats]) -> None:
    enters, leaves = rows.values[entry], rows.values[time]
    late = np.flatnonzero(is_later(enters, leaves))
    if len(late):
        examples = join(f"{show(enters[row])} > {show(leaves[row])}" for row in late[:3])
        raise SurvError(
            f"{describe(entry)} is after {describe(time)} in {counted(len(late), 'row')}, such as "
            f"{examples}.\nBoth must count from the same origin: time is when the row leaves, "
            "not how long it stays."
        )
    both_known = ~np.isnan(enters + leaves)
    rows.treat_as_missing(
        both_known & ~is_later(leaves, enters),
        f"never at risk ({describe(entry)} equals {describe(time)})",
    )


def _coarsen(rows: Rows, time: Field[Floats], entry: Field[Floats] | None, step: float) -> None:
    leaves = rows.values[time]
    rows.values[time] = round_up(leaves, step)
    if np.isinf(rows.values[time]).any():
        raise SurvError(f"resolution={show(step)} is too fine for these times.\nUse a larger one.")
    if entry is not None:
        was_at_risk = is_later(leaves, rows.values[entry])
        rows.values[entry] = round_up(rows.values[entry], step)
        rows.treat_as_missing(
            was_at_risk & ~is_later(rows.values[time], rows.values[entry]),
            "entering and leaving within one step of the resolution",
        )


def _sample(data: Data[Any], columns: dict[str, Array]) -> Sample:
    event = columns["event"].astype(bool, copy=False) if "event" in columns else None
    weight: Array | None = columns["weights"].astype(np.int64) if "weights" in columns else None
    squared = None
    if (sampling := columns.get("sampling_weights")) is not None:
        weight = sampling if weight is None else sampling * weight
        squared = weight * sampling
    return Sample(
        time=columns["time"],
        event=np.ones(len(data), dtype=bool) if event is None else event,
        group=data.groups.codes,
        n_groups=data.groups.count,
        entry=columns.get("entry"),
        weight=weight,
        squared_weight=squared,
    )
