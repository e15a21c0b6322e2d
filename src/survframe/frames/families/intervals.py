"""Events that are known only to lie between two times, as inspections give them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, show
from survframe.events import Sample
from survframe.events.ties import is_later
from survframe.frames.families.survival import refuse_later
from survframe.frames.keywords.settings import DEFAULTS, Settings
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Column, ColumnRef
from survframe.frames.parsing.numbers import as_floats, read_times
from survframe.frames.parsing.parsers import Field, column_field, time_field
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.lost_rows import Loss
from survframe.frames.reading.opening import Needs
from survframe.frames.reading.row_selection import Rows, describe
from survframe.frames.results.output import FrameT


@dataclass(frozen=True, eq=False)
class IntervalData(SurvivalData[FrameT]):
    """Each row's event lies in (lower, upper], or at that time if the two are equal.

    Neither is missing: `upper` is infinite for a right-censored row, and `lower` is 0, or the
    entry, for a left-censored one. The `sample` has the groups, weights and entries; its time is
    the last finite bound, and its event says whether that is the upper one.
    """

    lower: Floats
    upper: Floats


def check_between(
    between: object, settings: Settings, covariates: Sequence[object] = ()
) -> tuple[ColumnRef, ColumnRef]:
    """The two columns of `between=`, which takes the place of the time and the event."""
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise SurvError(
            f"between takes two columns, not {show(between)}.\nWrite between=(lower, upper): the "
            "last time without the event, and the first time with it."
        )
    for keyword in ("time", "event", "event_value", "censored", "resolution"):
        given = getattr(settings, keyword)
        if given is not None and not (isinstance(given, str) and given == DEFAULTS[keyword]):
            raise SurvError(
                f"{keyword}= does not apply with between=, whose columns say all that is known of "
                f"each event.\nLeave it out, or if surv() bound it, pass {keyword}=None."
            )
    for bound in between:
        if isinstance(bound, str) and bound in covariates:
            raise SurvError(
                f"{show(bound)} bounds the time of the event, so it cannot also explain it.\n"
                "Leave it out of the covariates."
            )
    return between[0], between[1]


def read_intervals(
    native: Any,
    settings: Settings,
    lower: ColumnRef,
    upper: ColumnRef,
    fields: Sequence[Field[Any]] = (),
    *,
    needs: Needs = "combinations",
    keywords: tuple[str, str] = ("lower", "upper"),
) -> IntervalData[Any]:
    """The intervals, with any entries, and further `fields` of the same rows.

    `keywords` are the arguments that named the two columns.
    """
    if isinstance(lower, str) and isinstance(upper, str) and lower == upper:
        raise SurvError(
            f"Both ends of the interval are {show(lower)}.\nName two columns: the last time "
            "without the event, and the first time with it."
        )
    first = _bound_field(lower, keywords[0], -np.inf, settings.unit)
    last = _bound_field(upper, keywords[1], np.inf, settings.unit)
    entry = None if settings.entry is None else time_field(settings.entry, "entry", settings.unit)
    own = [field for field in (first, last, entry) if field is not None]
    rows = Rows(native, settings, [*own, *fields], needs=needs)
    low, high = rows.values[first], rows.values[last]
    remedy = "Correct those rows, and check that the columns are not swapped."
    refuse_later(rows, first, last, is_later(low, high), remedy)
    is_unknown, has_ended = np.isnan(low) & np.isnan(high), ~np.isnan(high)
    rows.treat_as_missing(is_unknown, f"with both {describe(first)} and {describe(last)} missing")
    rows.events = np.where(is_unknown, np.nan, has_ended)
    low = np.fmax(low, 0.0)
    if entry is not None:
        low = _from_entry(rows, entry, first, last, low)
    rows.values[first] = np.where(has_ended & ~is_later(high, low), high, low)
    rows.values[last] = np.where(has_ended, high, np.inf)

    data = rows.finish()
    event = np.isfinite(data[last])
    sample = Sample(
        time=np.where(event, data[last], data[first]),
        event=event,
        group=data.groups.codes,
        n_groups=data.groups.count,
        entry=None if entry is None else data[entry],
        weight=data.weight,
        squared_weight=data.squared_weight,
    )
    return IntervalData(**vars(data), sample=sample, lower=data[first], upper=data[last])


def _bound_field(ref: ColumnRef, keyword: str, no_bound: float, unit: Unit) -> Field[Floats]:
    def read(column: Column) -> Floats:
        if column.values.dtype.kind == "f" or column.levels is not None:
            values = as_floats(column, unit)
            if (is_open := values == no_bound).any():
                column = replace(column, values=np.where(is_open, np.nan, values), levels=None)
        return read_times(column, unit)

    return column_field(ref, keyword, read, required=False)


def _from_entry(
    rows: Rows, entry: Field[Floats], first: Field[Floats], last: Field[Floats], low: Floats
) -> Floats:
    """The lower bounds, given that a row is free of the event when it enters."""
    enters, high = rows.values[entry], rows.values[last]
    remedy = "All must count from the same origin, and a row is free of the event when it enters."
    refuse_later(rows, entry, last, is_later(enters, high), remedy)
    is_left_censored = (low == 0) & ~np.isnan(high)
    is_stated = ~np.isnan(rows.values[first]) & ~is_left_censored
    refuse_later(rows, entry, first, is_stated & is_later(enters, low), remedy)
    leaves = np.fmax(rows.values[first], high)
    rows.lose(
        Loss(
            ~np.isnan(enters + leaves) & ~is_later(leaves, enters),
            f"never at risk ({describe(entry)} equals their last time)",
            "exposure",
            "To count an event on the day of entry, move such entries a little earlier.",
        )
    )
    return np.asarray(np.fmax(low, enters))
