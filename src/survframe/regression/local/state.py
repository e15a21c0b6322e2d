"""A fit of A(t) B(x) as dicts of arrays, and back without refitting.

The keys are the stored format. A spline's coefficients mean what `Scale` and `Basis` make of them,
so a change to either needs a new format.
"""

from typing import Any

from survframe.curves.estimate import Estimate
from survframe.events import EventTable, Segments
from survframe.regression.local.knots import Knots
from survframe.regression.local.model import Curve, Effect, LocalModel, Problems
from survframe.regression.smooth.model import Linear, SplineEffect, SplineModel
from survframe.regression.smooth.scale import Scale

_TABLE = "time", "n_risk", "n_event", "n_censor"
_PROBLEMS = (
    "no_early_event",
    "short_follow_up",
    "no_convergence",
    "empty_window",
    "exhausted_window",
)
_EFFECT = "log", "variance", "covariance", "n", "mass", "between", "bounds"
_SCALE = "levels", "heap", "centre", "spread", "skew", "ends", "bounds"
_SPLINE = "basis", "offset", "coef", "df", "line", "statistic", "test_df"
_LINEAR = "coef", "variance", "mean", "aliased", "infinite"


def model_state(model: LocalModel | SplineModel) -> dict[str, Any]:
    state: dict[str, Any] = {
        "table": _pick(model.table, _TABLE) | {"sizes": model.table.groups.sizes},
        "baseline": list(model.baseline),
        "horizon": model.horizon,
        "problems": _pick(model.problems, _PROBLEMS),
    }
    if isinstance(model, LocalModel):
        effects = [_pick(e, _EFFECT) | _pick(e.knots, ("value", "count")) for e in model.effects]
        return state | {"effects": effects}
    splines = [_pick(s, _SPLINE) | {"scale": _pick(s.scale, _SCALE)} for s in model.splines]
    return state | {"splines": splines, "linear": _pick(model.linear, _LINEAR)}


def restore_model(state: dict[str, Any]) -> LocalModel | SplineModel:
    table = EventTable(Segments.of_sizes(state["table"]["sizes"]), *map(state["table"].get, _TABLE))
    common = table, Estimate(*state["baseline"]), state["horizon"], Problems(**state["problems"])
    if "effects" in state:
        effects = [
            Effect(Knots(of["value"], of["count"]), *map(of.get, _EFFECT))
            for of in state["effects"]
        ]
        return LocalModel(*common, effects)
    splines = [SplineEffect(**of | {"scale": Scale(**of["scale"])}) for of in state["splines"]]
    return SplineModel(*common, splines, Linear(**state["linear"]))


def curve_state(curve: Curve) -> dict[str, Any]:
    ratio = None if curve.ratio is None else list(curve.ratio)
    points = {"sizes": curve.groups.sizes, "value": curve.value, "n": curve.n}
    return points | {"effect": list(curve.effect), "ratio": ratio}


def restore_curve(state: dict[str, Any]) -> Curve:
    groups, ratio = Segments.of_sizes(state["sizes"]), state["ratio"] and Estimate(*state["ratio"])
    return Curve(groups, state["value"], Estimate(*state["effect"]), state["n"], ratio)


def _pick(owner: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in names}
