"""An event column that says which of several causes ended each row."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Ints
from survframe.errors import SurvError, show, show_some, suggest, warn
from survframe.frames.base import Frame, Key, Labels, title_of
from survframe.frames.data import SurvivalData
from survframe.frames.fields import Field
from survframe.frames.outcomes import meaning
from survframe.frames.settings import Settings
from survframe.frames.survival import read_survival
from survframe.options import one_or_many

MAX_CAUSES = 100


class Causes(NamedTuple):
    """Each row's cause, or -1 if it is censored. With no event at all, one missing label."""

    codes: Ints
    labels: Labels


def read_causes(
    native: Any, settings: Settings, censored: object, fields: Sequence[Field[Any]]
) -> tuple[SurvivalData[Any], Causes]:
    if settings.event is None:
        raise SurvError(
            "event=None leaves no causes to tell apart.\nName their column with event=."
        )
    given = [] if censored is None else one_or_many("censored", censored)
    if None in (marks := [meaning(value) for value in given]):
        raise SurvError(
            f"censored={show(censored)} holds a missing value, and such rows count as missing.\n"
            "If a missing cause means censored, fill it in first."
        )
    field = Field(settings.event, "event", lambda frame: _parse(frame, settings.event, given))
    data = read_survival(native, replace(settings, event=None), [field, *fields])
    key = data[field]
    is_cause = np.array([meaning(level) not in marks for level in key.levels.to_list()])
    codes = np.where(is_cause, np.cumsum(is_cause) - 1, -1)[key.codes]
    labels = key.levels.take(np.flatnonzero(is_cause) if is_cause.any() else np.array([-1]))
    return replace(data, sample=replace(data.sample, event=codes >= 0)), Causes(codes, labels)


def _parse(frame: Frame, ref: Any, censored: list[object]) -> Key:
    key = frame.key(ref, "event", or_expression=True).select(None)
    title = title_of(key.name)
    if len(key.levels) > MAX_CAUSES:
        raise SurvError(
            f"{title} holds {len(key.levels):,} distinct values; the limit is {MAX_CAUSES} causes."
            "\nName the column of causes with event=, and merge the rare ones."
        )
    levels = key.levels.to_list()
    meanings = [meaning(level) for level in levels]
    # Spellings of one cause are merged under the first.
    first = [-1 if sense is None else meanings.index(sense) for sense in meanings]
    if absent := [value for value in censored if meaning(value) not in meanings]:
        _report_absent(title, absent, levels, meanings)
    return replace(key, codes=np.array([*first, -1])[key.codes])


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
