"""An event column that says which of several causes ended each row."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Array, Ints
from survframe.errors import SurvError, show, show_some, suggest, warn
from survframe.frames.engines.adapters import engine_of
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.current_call import was_given
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.exported_values import as_text, missing_letters
from survframe.frames.libraries.interface import Frame, Key, Labels, title_of
from survframe.frames.libraries.stacking import with_all_levels
from survframe.frames.parsing.event_codings import says_censored
from survframe.frames.parsing.events import meaning, meanings_in, warn_if_censoring_flag
from survframe.frames.parsing.parsers import Field
from survframe.frames.parsing.text import says_unknown
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.opening import Needs
from survframe.frames.reading.row_selection import Rows
from survframe.options import one_or_many

MAX_CAUSES = 100


class Causes(NamedTuple):
    """Each row's cause, or -1 if it is censored. With no event at all, one missing label."""

    codes: Ints
    labels: Labels


def read_causes(
    native: Any,
    settings: Settings,
    censored: object,
    fields: Sequence[Field[Any]],
    needs: Needs = "spells",
) -> tuple[SurvivalData[Any], Causes]:
    if settings.event is None:
        raise SurvError(
            "event=None leaves no causes to tell apart.\nName their column with event=."
        )
    given = [] if censored is None else one_or_many("censored", censored)
    if None in map(meaning, given):
        raise SurvError(
            f"censored={show(censored)} holds a missing value, and such rows count as missing.\n"
            "If a missing cause means censored, fill it in first."
        )
    marks: list[Hashable] = []

    def parse(frame: Frame) -> Key:
        key, marks[:] = _parse(frame, settings.event, given)
        return key

    def causes_among(key: Key) -> Array:
        return np.array([meaning(level) not in marks for level in key.levels.to_list()], dtype=bool)

    def events_in(rows: Rows) -> Array:
        key: Key = rows.values[field]
        return np.append(causes_among(key), np.nan)[key.codes]

    field = Field(settings.event, "event", parse)
    without_event = replace(settings, event=None, censored=None)
    data = read_survival(native, without_event, [field, *fields], needs, events_in=events_in)
    key = data[field]
    is_cause = causes_among(key)
    codes = np.where(is_cause, np.cumsum(is_cause) - 1, -1)[key.codes]
    labels = key.levels.take(np.flatnonzero(is_cause) if is_cause.any() else np.array([-1]))
    return replace(data, sample=replace(data.sample, event=codes >= 0)), Causes(codes, labels)


def check_cause(native: Any, cause: object) -> None:
    """Before an engine runs a query. In memory, `find_cause` can also list the causes."""
    if engine_of(native) is not None:
        _require_one(cause, "Give one value of the column of causes, as in cause=1.")


def _require_one(cause: object, remedy: str) -> None:
    if cause is None or len(one_or_many("cause", cause)) != 1:
        raise SurvError(f"cause= must name the one cause to model, not be {show(cause)}.\n{remedy}")


def find_cause(causes: Causes, cause: object, censored: object) -> int | None:
    """The code of the one `cause`. A number that no row has gives None, with a warning."""
    labels = [as_text(label) for label in causes.labels.to_list() if label is not None]
    held = f"The causes are {show_some(labels, 10)}." if labels else "Every row is censored."
    _require_one(cause, held)
    (cause,) = one_or_many("cause", cause)
    meanings, wanted = [meaning(label) for label in labels], meaning(cause)
    if wanted in meanings:
        return meanings.index(wanted)
    if censored is not None and wanted in map(meaning, one_or_many("censored", censored)):
        raise SurvError(f"cause={show(cause)} is a value that means censored.\n{held}")
    problem = f"cause={show(cause)} matches no row.{suggest(cause, labels)}\n{held}"
    if isinstance(wanted, str) or any(isinstance(sense, str) for sense in meanings):
        raise SurvError(problem)
    warn(problem)
    return None


def _parse(frame: Frame, ref: Any, censored: list[object]) -> tuple[Key, list[Hashable]]:
    """The causes, and the meanings of the values that are censored."""
    key = with_all_levels(frame.key(ref, "event", or_expression=True).select(None), "causes")
    title = title_of(key.name)
    if len(key.levels) > MAX_CAUSES:
        raise SurvError(
            f"{title} holds {len(key.levels):,} distinct values; the limit is {MAX_CAUSES} causes."
            "\nName the column of causes with event=, and merge the rare ones."
        )
    levels = [as_text(level) for level in key.levels.to_list()]
    marks = [meaning(value) for value in censored]
    letters = missing_letters(levels) if key.ordering == "alphabet" else set()
    meanings = [None if v in letters and meaning(v) not in marks else meaning(v) for v in levels]
    if not set(marks) <= set(meanings):
        column = frame.column(ref, "event")
        marks = meanings_in(column, censored)
        is_labelled = column.is_categorical and not was_given("censored")
        if is_labelled and not set(marks) <= set(meanings):
            said = list(filter(says_censored, meanings))
            # 'alive' may stand beside 'lost', which would then pass for a cause.
            marks = said if said == ["censored"] else marks
    if absent := [v for v, mark in zip(censored, marks, strict=True) if mark not in meanings]:
        _report_absent(title, absent, levels, meanings)
    elif not was_given("censored") and 1.0 in meanings and 0.0 in marks:
        warn_if_censoring_flag(ref, "censored=0", "censored=1, listing any other such code too")
    causes = [v for v, sense in zip(levels, meanings, strict=True) if sense not in [*marks, None]]
    if unknown := list(filter(says_unknown, causes)):
        warn(
            f"{title} holds {show_some(unknown)}, which is counted as a cause but seems to mean "
            "that the outcome is unknown. Make it missing, or list it in censored=. If it is an "
            "event of unknown cause, rename it, for example to 'unknown cause'."
        )
    # Spellings of one cause are merged under the first.
    first = [-1 if sense is None else meanings.index(sense) for sense in meanings]
    return replace(key, codes=np.array([*first, -1])[key.codes]), marks


def _report_absent(
    title: str, absent: list[object], levels: list[Any], meanings: list[Hashable]
) -> None:
    problem = (
        f"censored={show_some(absent)} matches no row of {title}, which holds {show_some(levels)}."
        f"{suggest(absent[0], levels)}\nSay which value means censored, or pass censored=None if "
        "none does."
    )
    if any(isinstance(sense, str) for sense in meanings) and not isinstance(absent[0], str):
        raise SurvError(problem)
    warn(problem)
