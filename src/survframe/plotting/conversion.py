"""A result's probabilities in the form that was asked for: 1 − S, percentages or log-log."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, show
from survframe.plotting.forms import Form
from survframe.plotting.kinds import BAND, Kind
from survframe.plotting.options import Scale
from survframe.plotting.series import EVENT_FREE, Result

_PROBABILITIES = "It goes with a probability, as from kaplan_meier or cumulative_incidence."
_LOG_LOG = {
    "survival": "log(−log survival)",
    "incidence": "log(−log(1 − incidence))",
    "cumulative_hazard": "log cumulative hazard",
}


def in_form(kind: Kind, form: Form) -> Kind:
    """A probability's label, origin and ceiling, once its values have that form."""
    label = kind.y_label if form.factor > 0 else kind.complement or ""
    return replace(
        kind,
        y_label=f"{label} (%)" if abs(form.factor) == 100 else label,
        origin=None if kind.origin is None else form.offset + form.factor * kind.origin,
        # A curve that rises from 0 may stay low, and would be lost on a full axis.
        ceiling=abs(form.factor) if kind.ceiling and form.factor > 0 else None,
    )


def convert(result: Result, plain: Kind, scale: Scale) -> Result:
    """`plain` is the result's kind before its values were read."""
    if scale.log_log:
        return _on_log_log(result)
    if not (scale.complement or scale.percent):
        return result
    keyword, held = "complement" if scale.complement else "percent", result.form
    if held is None:
        raise SurvError(
            f"{keyword} cannot convert {show(result.kind.y_label)}, a column of your own.\n"
            "Compute the column in the form that you want to see."
        )
    if plain.complement is None:
        return _as_other_shares(result, scale)
    size = 100 if scale.percent else abs(held.factor)
    form = Form(size, -size) if scale.complement or held.factor < 0 else Form(0, size)
    changed = _changed(result, lambda v: form.apply(held.undo(v)), form.factor * held.factor < 0)
    return replace(changed, kind=in_form(plain, form), form=form)


def half_way(result: Result, scale: Scale) -> float:
    """The height at which a converted curve has reached its median."""
    if scale.log_log:
        return float(np.log(np.log(2)))
    if result.kind.y == "cumulative_hazard":
        return float(np.log(2))
    return abs(result.form.factor) / 2 if result.form else 0.5


def value_scale(result: Result, scale: Scale) -> str:
    """A name for the scale of a converted result's values, which overlays must share."""
    if scale.log_log:
        return "log-log"
    return "percent" if result.form and abs(result.form.factor) == 100 else "plain"


def _changed(result: Result, change: Callable[[Floats], Floats], turns_over: bool) -> Result:
    """With `change` made to the estimate and to all that shares its axis."""
    kind, measures = result.kind, dict(result.measures)
    observed = ["observed"] if kind.shape == "ordered" else []
    for name in {kind.y, "before", *observed} & measures.keys():
        measures[name] = change(measures[name])
    for pair in (kind.limits, BAND):
        if pair[0] in measures:
            limits = [change(measures[name]) for name in pair]
            measures |= zip(pair, limits[::-1] if turns_over else limits, strict=True)
    return replace(result, measures=measures)


def _as_other_shares(result: Result, scale: Scale) -> Result:
    """Differences of probabilities, calibration, and estimates that happen to be proportions."""
    kind, values = result.kind, result.measures[result.kind.y]
    is_difference = kind.y == "difference" and kind.shape != "forest"
    is_share = kind.has_diagonal or kind.shape == "ordered" or kind.y in ("auc", "concordance")
    if scale.complement and not (is_difference or kind.has_diagonal):
        raise _refusal("complement", kind, _PROBABILITIES)
    if not (is_difference or (is_share and not (values < 0).any())) or (abs(values) > 1).any():
        raise _refusal("percent" if scale.percent else "complement", kind, _PROBABILITIES)
    size = 100 if scale.percent else 1
    form = Form(0 if is_difference else size, -size) if scale.complement else Form(0, size)
    suffix = " (percentage points)" if is_difference else " (%)"

    def named(label: str) -> str:
        label = label.replace("survival", "risk") if scale.complement else label
        return label + suffix * bool(scale.percent)

    origin = None if kind.origin is None else form.offset + form.factor * kind.origin
    kind = replace(kind, y_label=named(kind.y_label), origin=origin)
    result = _changed(result, form.apply, scale.complement)
    if kind.has_diagonal:
        kind = replace(kind, x_label=named(kind.x_label or ""))
        result = replace(result, x=form.apply(result.x))
    return replace(result, kind=kind, form=form)


def _on_log_log(result: Result) -> Result:
    """The log cumulative hazard over log time, where proportional hazards are parallel."""
    kind, held = result.kind, result.form
    if EVENT_FREE not in result.measures or held is None or kind.shape == "boxes":
        remedy = "It goes with curves of survival, incidence or cumulative hazard over time."
        raise _refusal("log_log", kind, remedy)

    def log_hazard(values: Floats) -> Floats:
        if kind.y != "cumulative_hazard":
            chance = held.undo(values)
            values = -np.log(chance) if kind.y == "survival" else -np.log1p(-chance)
        logs = np.log(values)
        return np.where(np.isfinite(logs) & (result.x > 0), logs, np.nan)

    changed = _changed(result, log_hazard, kind.direction * held.factor < 0)
    if np.isnan(changed.measures[kind.y]).all():
        raise SurvError("log_log has nothing to draw before the first event.\nLeave it out.")
    kind = replace(
        kind, y_label=_LOG_LOG[kind.y], origin=None, ceiling=None, is_signed=True, log="x"
    )
    return replace(changed, kind=kind, form=None)


def _refusal(keyword: str, kind: Kind, remedy: str) -> SurvError:
    return SurvError(f"{keyword} has no meaning for a plot of {show(kind.y_label)}.\n{remedy}")
