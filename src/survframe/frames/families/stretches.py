"""A frame with a row for each stretch of follow-up."""

from typing import Any

import numpy as np

from survframe.errors import SurvError, show
from survframe.events.periods import Periods, Stretches
from survframe.frames.families.survival import open_subjects, read_survival
from survframe.frames.keywords.settings import Settings
from survframe.frames.reading.opening import column_names


def split_frame(native: Any, settings: Settings, periods: Periods) -> Any:
    _check_new_names(column_names(native), settings)
    frame = open_subjects(native, settings)
    data = read_survival(frame.native, settings, [], needs="rows")
    stretches = Stretches.of(data.sample, periods)
    rows = stretches.row if data.kept is None else np.flatnonzero(data.kept)[stretches.row]
    columns = {
        "entry": stretches.entry,
        "time": stretches.time,
        "event": stretches.event.astype(np.int64),
        "period": stretches.period + 1,
    }
    # Left on every stretch, a row's own entry, time and event would be counted several times.
    sources = settings.entry, settings.time, settings.event
    spent = [ref for ref in sources if not frame.is_expression(ref)]
    return frame.repeat(rows, columns, [n for n in frame.names if n in spent and n not in columns])


def _check_new_names(names: list[Any], settings: Settings) -> None:
    sources = {"entry": settings.entry, "time": settings.time, "event": settings.event}
    for name in (*sources, "period"):
        source = sources.get(name)
        if name in names and not (isinstance(source, str) and source == name):
            remedy = "Rename or drop it first"
            if name == "entry" and source is None:
                remedy = "If it holds the entry times, pass entry='entry'. Otherwise rename it"
            raise SurvError(
                f"The frame already has a column {show(name)}, and split would overwrite it.\n"
                f"{remedy}."
            )
