"""The medians, hazard ratios and p-values of a `report`, matched to its curves."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.display.conventions import report_times
from survframe.display.levels import held_level, interval_name
from survframe.display.numbers import format_median, format_ratio, state_p, time_decimals
from survframe.errors import SurvError, show, show_some
from survframe.frames.keywords.units import milliseconds_in
from survframe.frames.libraries.exported_values import as_text
from survframe.frames.libraries.interface import Frame
from survframe.frames.parsing.numbers import as_floats
from survframe.frames.parsing.text import as_label
from survframe.plotting import counts
from survframe.plotting.options import Scale
from survframe.plotting.series import EVENT_FREE, Points, Result, group_rows, label_groups

_RATIO = ("hazard_ratio", "conf_low", "conf_high")
_MEDIAN = ("median", "median_low", "median_high")
_NUMBERS = ("n", "n_event", "median", *_RATIO, "p_value")
_REMEDY = "Make both from the same rows and keywords, with the report's group among the curves' by."
# The report or the curves may have been rounded.
_LEEWAY = 0.006


class Comparison(NamedTuple):
    """The reference itself has no `numbers`, and `median` is empty unless it was asked for."""

    arm: str
    reference: str
    numbers: str
    median: str


def comparisons(
    report: Frame, result: Result, facets: Sequence[Hashable], medians_in: Scale | None
) -> list[Comparison]:
    """Each curve's comparison with the reference in words, and its median on the given scale."""
    keys = _keys(report, result)
    names = [
        name
        for name in (*_NUMBERS, *_MEDIAN[1:], "conf_level", *report_times(report.names))
        if name in report.names
    ]
    arm, numbers = keys[-1], {name: as_floats(report.column(name, "report")) for name in names}
    arms, references = _values(report, arm), _values(report, "reference")
    shared = [key for key in keys if key in result.keys]
    context_of, contexts = result.classify([key for key in shared[:-1] if key not in facets])
    context_labels = label_groups(contexts)
    limits = np.array([numbers[name] for name in _RATIO[1:]])
    medians = [""] * len(arms) if medians_in is None else _medians(numbers, limits, medians_in)
    texts: list[Comparison] = []
    for one, row in enumerate(_rows_of_curves(report, result, shared)):
        facts = {name: float(values[row]) for name, values in numbers.items()}
        if problem := _contradiction(result, result.points(one), facts):
            group_of, groups = result.classify(shared)
            name = groups.name(np.arange(groups.count) == group_of[one])
            raise SurvError(f"The report is not of these curves: in {name}, {problem}.\n{_REMEDY}")
        is_compared = arms[row] != references[row] and references[row] is not None
        name = _text(arms[row]) if isinstance(arms[row], str) else f"{arm}={_text(arms[row])}"
        name = ", ".join(filter(None, [context_labels[context_of[one]], name]))
        stated = _stated(facts, limits) if is_compared else ""
        texts.append(Comparison(name, _text(references[row]), stated, medians[row]))
    if not any(text.numbers for text in texts):
        raise SurvError(
            "These curves are all of the report's reference, so it has no comparison to show.\n"
            "Plot the other arms too, or leave report out."
        )
    return texts


def _stated(facts: dict[str, float], limits: Floats) -> str:
    """`limits` are those of the whole report, which show whether it was rounded."""
    ratio, p = [facts[name] for name in _RATIO], facts["p_value"]
    text = "HR not estimable" if np.isnan(ratio[0]) else f"HR {format_ratio(*ratio)}"
    if "conf_level" in facts:
        level = held_level(np.array([facts["conf_level"]]), limits)
        text = text.replace("(", f"({interval_name(level)} ")
    return text if np.isnan(p) else f"{text}, log-rank {state_p(p)}"


def _medians(numbers: dict[str, Floats], limits: Floats, scale: Scale) -> list[str]:
    """For each row of the report, in the unit that is shown."""
    columns = np.array([numbers[name] for name in _MEDIAN if name in numbers])
    if scale.unit is not None and scale.display_unit is not None:
        columns = columns * milliseconds_in(scale.unit) / milliseconds_in(scale.display_unit)
    level = held_level(numbers["conf_level"], limits) if "conf_level" in numbers else None
    decimals, texts = time_decimals(columns.ravel().tolist()), []
    for row in columns.T.tolist():
        cell = format_median(*[*row, None, None][:3], decimals=decimals)
        median, _, interval = cell.partition(" (")
        unit = "" if np.isnan(row[0]) or scale.shown_unit is None else f" {scale.shown_unit}"
        has_interval = interval and len(row) == len(_MEDIAN)
        texts.append(
            f"median {median}{unit}" + f" ({interval_name(level)} {interval}" * bool(has_interval)
        )
    return texts


def _keys(report: Frame, result: Result) -> list[Hashable]:
    """The report's `by` columns, and last its group."""
    names = report.names
    lacking = [name for name in ("reference", *_NUMBERS) if name not in names]
    if lacking or names[0] == "reference":
        raise SurvError(
            f"report has no {f'column {show_some(lacking)}' if lacking else 'column of arms'}.\n"
            "Pass the result of df.surv.report(group), with its columns in their order."
        )
    is_all_cause = result.kind.y in ("survival", "cumulative_hazard")
    if not (is_all_cause and result.kind.shape == "steps" and counts.has_counts(result.rows)):
        raise SurvError(
            "report goes with the curves of kaplan_meier or nelson_aalen, whose arms it compares."
            "\nLeave it out, or put your own numbers in title=."
        )
    keys = names[: names.index("reference")]
    # A key with one value, as a filter leaves, need not be on both sides.
    apart = [key for key in result.keys if key not in keys and result.classify([key])[1].count > 1]
    extra = [k for k in keys[:-1] if k not in result.keys and group_rows(report, [k]).count > 1]
    if apart or extra or keys[-1] not in result.keys:
        raise SurvError(
            f"The report is by {show_some(keys)}, and the curves by "
            f"{show_some(result.keys) or 'nothing'}.\n{_REMEDY}"
        )
    return keys


def _rows_of_curves(report: Frame, result: Result, keys: list[Hashable]) -> list[int]:
    rows = list(zip(*(_values(report, key) for key in keys), strict=True))
    place = {values: row for row, values in enumerate(rows)}
    if len(place) < len(rows):
        raise SurvError(
            f"The report has several rows for one value of {show_some(keys)}.\n{_REMEDY}"
        )
    curves = list(zip(*(_values(result.frame, key, result) for key in keys), strict=True))
    if absent := [", ".join(map(_text, curve)) for curve in curves if curve not in place]:
        raise SurvError(f"The report has no row for the curve of {show_some(absent)}.\n{_REMEDY}")
    return [place[curve] for curve in curves]


def _values(frame: Frame, name: Hashable, result: Result | None = None) -> list[Any]:
    """A key's value in each row, or in each of a result's series."""
    key = frame.key(name, "report")
    codes = key.codes if result is None else key.codes[result.order[result.series.starts]]
    return list(map(as_text, key.levels.take(codes).to_list()))


def _text(value: object) -> str:
    return "missing" if value is None else as_label(value)


def _contradiction(result: Result, points: Points, facts: dict[str, float]) -> str | None:
    """What the curve's rows rule out. They may be requested times, or what a filter left."""
    if not counts.are_weighted(result):
        for noun, name, (least, most) in (
            ("rows", "n", counts.rows_between(points)),
            ("events", "n_event", counts.events_between(points)),
        ):
            if not least <= facts[name] <= most:
                upper = " or more" if most == np.inf else f" to {most:,.0f}" if least < most else ""
                return f"it counts {facts[name]:,.0f} {noun}, and the curve {least:,.0f}{upper}"
    if result.kind.y == "survival" and EVENT_FREE in points:
        free, median = points[EVENT_FREE], np.nan_to_num(facts["median"], nan=np.inf)
        is_early = (points.x < median * (1 - _LEEWAY)) & (free < 0.5 - _LEEWAY)
        is_late = (points.x > median * (1 + _LEEWAY)) & (free > 0.5 + _LEEWAY)
        if (is_early | is_late).any():
            return "the two have other medians (to change the unit of time, use display_unit=)"
        for name, time in report_times(facts).items():
            if (np.abs(free[points.x == time] - facts[name]) > _LEEWAY).any():
                return f"the two have another survival at {show(time)}"
    return None
