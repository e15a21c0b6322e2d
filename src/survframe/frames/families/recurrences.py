"""Rows of recurrent events: whose they are, and what each event costs."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError
from survframe.frames.families.survival import Outcome
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.interface import ColumnRef, Key
from survframe.frames.parsing.numbers import offenders
from survframe.frames.parsing.parsers import key_field, number_field
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.row_selection import Rows, describe, loss_of


class Recurrences(NamedTuple):
    """In `data.sample` an entry may equal its time. Only a row with no event may lack a cost."""

    data: SurvivalData[Any]
    subject: Key
    cost: Floats | None


def read_recurrences(native: Any, settings: Settings, id: Hashable, cost: ColumnRef) -> Recurrences:
    outcome = Outcome.of(settings, settings.time, settings.event, settings.entry)
    subject = key_field(id, "id")
    costs = [] if cost is None else [number_field(cost, "cost", settings.unit, required=False)]
    rows = Rows(native, settings, [*outcome.fields, subject, *costs], needs="rows")
    # Rows that are never at risk stay, since they may be further events of one day.
    list(outcome.settle(rows))
    rows.events = outcome.events(rows)
    for field in costs:
        amount, is_event = rows.values[field], True if rows.events is None else rows.events == 1
        if (is_negative := is_event & (amount < 0)).any():
            raise SurvError(
                f"{describe(field)}, given as cost, has negative values such as "
                f"{offenders(amount, is_negative)}.\nIf they are codes for unknown, make them "
                "missing. If they are refunds, take them off the event's own cost."
            )
        lost = loss_of(rows.frame, field, is_event & np.isnan(amount))
        remedy = "Fill in their costs, if only roughly: the mean is too low without them."
        rows.lose(lost._replace(lacks="exposure", remedy=remedy))
    read = rows.finish()
    data = SurvivalData(**vars(read), sample=outcome.sample(read))
    return Recurrences(data, data[subject], data[costs[0]] if costs else None)
