"""Checks of a column of arms, and the scores of a trend over them."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from survframe.arrays import Array, Floats
from survframe.errors import SurvError, counted, show, show_some
from survframe.events.codes import total
from survframe.frames.libraries.interface import Key, Labels, title_of
from survframe.frames.parsing.keys import find_level
from survframe.frames.parsing.numbers import number_in
from survframe.options import check_number
from survframe.whole import reported

# A numeric column with more values than this must show that they are labels.
_FEW_ARMS = 20
_THIN_ARM = 5


def refuse_measurement(arms: Key, weight: Array | None, remedy: str) -> None:
    """Refuse numbers that look continuous: many values, and fractional or thinly held ones."""
    if arms.ordering == "value" and len(arms.levels) > _THIN_ARM:
        subjects = total(arms.codes, len(arms.levels), weight)
        _refuse_thin_arms(arms.name, arms.levels, subjects[None], remedy)


@reported
def _refuse_thin_arms(name: Hashable, levels: Labels, by_batch: Array, remedy: str) -> None:
    count, subjects, values = len(levels), by_batch.sum(axis=0), _as_numbers(levels)
    is_irregular = subjects.min() < _THIN_ARM or (values is not None and (values % 1 != 0).any())
    if subjects.sum() < 2 * count or (count > _FEW_ARMS and is_irregular):
        raise SurvError(
            f"{title_of(name)} looks continuous: {count:,} distinct values in "
            f"{counted(int(subjects.sum()), 'row')}, each of which would be an arm.\n"
            f"Cut it into bands, or {remedy}. If the values are labels, convert them to text."
        )


def check_trend(trend: object) -> dict[object, float] | list[float] | None:
    """The scores that `trend` states, if it is more than True."""
    if isinstance(trend, bool | np.bool_):
        return None
    if isinstance(trend, Mapping):
        return {value: check_number("A trend score", score) for value, score in trend.items()}
    if isinstance(trend, str) or not isinstance(trend, Iterable):
        raise SurvError(f"trend must be True, False or scores, not {show(trend)}.")
    return [check_number("A trend score", score) for score in trend]


def trend_scores(arms: Key, trend: dict[object, float] | list[float] | None) -> Floats | None:
    """A score for each level; None to number the arms of each group 1, 2, 3 and so on."""
    count = len(arms.levels)
    if trend is None:
        if arms.ordering == "ordered category":
            return None
        if (values := _as_numbers(arms.levels)) is None:
            raise SurvError(
                f"A trend needs an order, and {title_of(arms.name)} states none.\n"
                "Make it an ordered category (an Enum in polars), or give a score to each value: "
                f"trend={{{show(arms.levels.to_list()[0])}: 0, ...}}."
            )
        return values
    if isinstance(trend, dict):
        scores = np.full(count, np.nan)
        for value, score in trend.items():
            scores[find_level(arms, value, "trend")] = score
        if len(unscored := np.flatnonzero(np.isnan(scores))):
            absent = show_some(arms.levels.take(unscored).to_list())
            raise SurvError(f"trend has no score for {absent}.\nGive every arm one.")
        return scores
    if len(trend) != count or arms.ordering == "alphabet":
        raise SurvError(
            f"trend lists {counted(len(trend), 'score')}, but does not say which belongs to "
            f"which of {show_some(arms.levels.to_list())}.\nPass a dict from arm to score."
        )
    return np.array(trend)


def _as_numbers(levels: Labels) -> Floats | None:
    values = np.array([number_in(level) for level in levels.to_list()], dtype=np.float64)
    return values if np.isfinite(values).all() else None
