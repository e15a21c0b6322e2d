"""What a result's estimates now stand for, since users change columns before they plot.

A probability may have become its complement or a percentage, and is then labelled so. Values that
the result cannot have had in any such form are refused.
"""

from dataclasses import replace

import numpy as np

from survframe.arrays import Floats
from survframe.errors import SurvError, show
from survframe.frames.parsing.numbers import as_floats
from survframe.plotting import counts
from survframe.plotting.conversion import in_form
from survframe.plotting.forms import AS_GIVEN, PROBABILITY_FORMS, Form, rounding
from survframe.plotting.kinds import BAND
from survframe.plotting.limits import match_limits
from survframe.plotting.series import EVENT_FREE, IS_OPEN, Result

# The share of a curve's movement that may run against its direction.
_WOBBLE = 0.1


def read(result: Result, own_column: str | None, needs_limits: bool) -> Result:
    """The result with a true label and origin, and its other columns in the estimate's form."""
    kind, shown = result.kind, result.measures[result.kind.y]
    _check_times(result)
    _check_values(result)
    form = AS_GIVEN
    if kind.direction:
        form = _form(result)
    elif kind.complement is not None:
        form = _form_by_hazard(result)
    if kind.shape == "steps":
        step = rounding(shown) / abs(form.factor)
        result = replace(result, is_single_jump=counts.single_jumps(result, form.undo(shown), step))
    measures = match_limits(result, form, needs_limits)
    if kind.shape == "ordered":
        measures["observed"] = _observed(result)
    if kind.shape == "stairs":
        measures[IS_OPEN] = np.isinf(measures["end"]).astype(float)
        measures["end"] = _closed_ends(result)
    if kind.shape == "boxes":
        measures["before"] = shown + form.factor * _as_shares(result)
    if kind.is_over_time and kind.direction and kind.y != "mean":
        measures[EVENT_FREE] = _event_free(kind.y, form.undo(shown))
    if kind.complement is not None:
        kind = in_form(kind, form)
    if kind.y == "mean" and (result.rows.get("tail_mass") > 0).any():
        kind = replace(kind, y_label="Running restricted mean")
    result = replace(result, kind=kind, measures=measures, form=form)
    result = result if own_column is None else _with_own_column(result, own_column)
    return _from_first_entry(result) if "n_enter" in measures and "n_risk" in measures else result


def _event_free(name: str, values: Floats) -> Floats:
    return values if name == "survival" else 1 - values if name == "incidence" else np.exp(-values)


def _from_first_entry(result: Result) -> Result:
    """Without the values at requested times before anyone has entered."""
    rows, kind = result.rows, result.kind
    is_early = result.series.cumsum(rows["n_risk"] + rows["n_enter"]) == 0
    if kind.x == "end":
        # The last empty interval ends where the first one with entries begins.
        is_early &= np.append(is_early[1:], False)
    names = {kind.y, *kind.limits, *BAND} & result.measures.keys()
    blanked = {name: np.where(is_early, np.nan, result.measures[name]) for name in names}
    return replace(result, measures=result.measures | blanked)


def _unreadable(result: Result, evidence: str, advice: str = "") -> SurvError:
    y = result.kind.y
    return SurvError(
        f"Column {show(y)} {evidence}, so plot() cannot tell what it holds.\n{advice}"
        f"If you changed {show(y)}, keep it as it was, put your values in a new column and name "
        "that with y=. For a log axis, call ax.set_yscale('log') or ax.set_xscale('log')."
    )


def _check_times(result: Result) -> None:
    kind, x = result.kind, result.x
    if kind.x in ("time", "start", "end") and (x < 0).any():
        raise SurvError(
            f"Column {show(kind.x)} has negative values, which no result has.\n"
            "Filter those rows out. For a log axis, plot it as it was and call "
            "ax.set_xscale('log')."
        )
    if kind.shape == "stairs":
        end = result.measures["end"]
        if (end < x).any() or (result.series.previous(end, 0.0) > x * (1 + 1e-6)).any():
            raise SurvError(
                "The stretches from 'start' to 'end' overlap or run backwards.\n"
                "If you rescaled one of those columns, rescale the other alike. If you joined "
                "results, name the column that tells them apart with by=."
            )


def _check_values(result: Result) -> None:
    kind, measures = result.kind, result.measures
    shown = measures[kind.y]
    if not kind.is_signed and (shown < -1e-9).any():
        raise _unreadable(result, "has negative values")
    # A ratio for ten units of a covariate, or turned over, is still a hazard ratio. These are not.
    others: list[Floats] = []
    if kind.y == "hazard_ratio" and "coef" in measures:
        original = np.exp(measures["coef"])
        others = [measures["coef"], 100 * original, 100 * abs(original - 1), abs(original - 1)]
    elif kind.y == "coef" and "z" in measures:
        original = measures["z"] * measures["std_error"]
        others = [np.exp(original), 10**original]
    if others and not _alike(shown, original) and any(_alike(shown, other) for other in others):
        raise _unreadable(result, "is no longer on the scale that its name says")


def _alike(shown: Floats, other: Floats) -> bool:
    return not (np.abs(shown - other) > 0.01 * np.abs(other) + min(rounding(shown), 0.01)).any()


def _form(result: Result) -> Form:
    """Of a curve that can only rise or only fall."""
    kind, shown = result.kind, result.measures[result.kind.y]
    moves = kind.direction * (shown - result.series.previous(shown, np.nan))
    onward, back = moves[moves > 1e-12].sum(), -moves[moves < -1e-12].sum()
    if min(onward, back) > _WOBBLE * max(onward, back):
        advice = "If these are several curves, keep the columns that tell them apart, for by=. "
        raise _unreadable(result, "both rises and falls", advice)
    forms = [
        form
        for form in (PROBABILITY_FORMS if kind.complement else [AS_GIVEN])
        if form.factor * (onward - back) >= 0
        and not (kind.complement and (shown > abs(form.factor) * (1 + 1e-6)).any())
    ]
    if not forms:
        raise _unreadable(result, "is above 100" if kind.complement else "falls")
    step = rounding(shown)
    support = [_support(result, form.undo(shown), step / abs(form.factor)) for form in forms]
    best = forms[0] if support[0] > 0.5 or max(support) <= 0.5 else forms[int(np.argmax(support))]
    if best != forms[0] and not onward + back:
        # One value to a curve is too little to name another form by.
        if best.factor == -forms[0].factor and not _is_chance(result):
            evidence = "looks like the complement of what the other columns give"
            advice = "If you only filtered the rows, drop n_event. " * ("n_event" in result.rows)
            raise _unreadable(result, evidence, advice)
        best = forms[0]
    if kind.shape == "steps" and counts.has_counts(result.rows):
        telling, _, refutes = counts.witness(result, best.undo(shown), step / abs(best.factor))
        if refutes.sum() > telling.sum() / 2:
            raise _unreadable(result, "does not follow from n_risk and n_event")
    return best


def _form_by_hazard(result: Result) -> Form:
    """Of survival along a covariate. Every estimate of it lies between 1 − H and exp(−H)."""
    shown, hazard = result.measures[result.kind.y], result.measures["cumulative_hazard"]
    known = np.isfinite(shown + hazard)
    if not known.any():
        return AS_GIVEN
    shown, hazard = shown[known], hazard[known]
    steps = [rounding(values) if (values % 1).any() else 0.0 for values in (shown, hazard)]
    gaps = {}
    for form in PROBABILITY_FORMS:
        # Whole numbers are rounded percentages, or else exact.
        allowed = (steps[0] or float(abs(form.factor) > 1)) / abs(form.factor) + steps[1] + 1e-6
        survival = form.undo(shown)
        excess = survival - np.exp(-hazard)
        if np.abs(excess).max() < 1e-6:
            return form
        is_within = (excess <= allowed) & (survival >= np.maximum(1 - hazard, 0) - allowed)
        if is_within.mean() > 0.9:
            gaps[form] = np.abs(excess).sum()
    if not gaps:
        raise _unreadable(result, "does not follow from cumulative_hazard")
    # Near one half, a small window's survival may pass for its own complement.
    return AS_GIVEN if AS_GIVEN in gaps else min(gaps, key=gaps.__getitem__)


def _is_chance(result: Result) -> bool:
    """Whether the counts are so few, or so loose, that a row from a filter could fit any form."""
    rows = result.rows
    return "n_enter" in rows or 0 < rows.get("n_event").sum() < 5


def _support(result: Result, values: Floats, step: float) -> float:
    """The share of rows in which other columns bear these values out."""
    if result.kind.shape == "steps" and counts.has_counts(result.rows):
        telling, agrees, _ = counts.witness(result, values, step)
        return float(agrees.sum() / max(telling.sum(), 1))
    if result.kind.y == "survival" and "cumulative_hazard" in result.measures:
        failed = -np.expm1(-result.measures["cumulative_hazard"])
        is_near = np.abs(1 - values - failed) <= 0.2 * failed + step
        return float(is_near.sum() / max(np.isfinite(values).sum(), 1))
    return 0.0


def _closed_ends(result: Result) -> Floats:
    """An open last period is drawn as wide as the one before it."""
    start, end = result.x, result.measures["end"]
    width = result.series.previous(end - start, np.nan)
    return np.where(np.isinf(end), start + np.where(np.isnan(width), start, width), end)


def _as_shares(result: Result) -> Floats:
    """Each interval's probability, which may have become a percentage."""
    probability = result.measures["probability"]
    return probability / 100 if (result.series.sum(probability) > 2).any() else probability


def _observed(result: Result) -> Floats:
    """The cells' raw values in the form of their estimates, which are the means of their blocks."""
    rows = result.rows
    observed, size = rows["observed"], rows.columns.get("size", np.ones(len(rows.x)))
    known = np.isfinite(observed + rows.y) & (size > 0)
    estimates, block = np.unique(rows.y[known], return_inverse=True)
    if len(estimates) < 2:
        return observed
    means = np.bincount(block, (size * observed)[known]) / np.bincount(block, size[known])
    allowed = 0.01 * np.ptp(estimates) + min(rounding(estimates), 0.1 * np.ptp(estimates))
    # Bounds and filters move a mean a little, which must not pass for a new unit.
    factor = estimates.sum() / means.sum()
    for form in (*PROBABILITY_FORMS, *([Form(0, factor)] if not 0.2 < factor < 5 else [])):
        if np.abs(form.apply(means) - estimates).max() <= allowed:
            return form.apply(observed)
    return observed


def _with_own_column(result: Result, name: str) -> Result:
    """The user's column in the estimate's place. The limits come along if it is a linear change."""
    kind, measures = result.kind, dict(result.measures)
    own = as_floats(result.frame.column(name, "y"))[result.order]
    form = Form.between(measures[kind.y], own)
    for pair in (kind.limits, BAND):
        limits = [measures.pop(limit) for limit in pair if limit in measures]
        if form and limits:
            ordered = limits if form.factor > 0 else limits[::-1]
            measures |= zip(pair, map(form.apply, ordered), strict=True)
    if kind.shape == "ordered":
        measures["observed"] = form.apply(measures["observed"]) if form else own * np.nan
    if kind.shape == "boxes":
        before = measures["before"]
        measures["before"] = form.apply(before) if form else result.series.previous(own, np.nan)
    measures[kind.y] = own
    origin = None if not form or kind.origin is None else form.offset + form.factor * kind.origin
    log = kind.log if kind.log == "x" and kind.shape != "forest" else None
    kind = replace(
        kind,
        y_label=str(name),
        origin=origin,
        log=log,
        ceiling=None,
        is_signed=bool((own < 0).any()),
    )
    return replace(result, kind=kind, measures=measures, form=None, is_own_column=True)
