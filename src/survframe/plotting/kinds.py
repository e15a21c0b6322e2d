"""Telling from its columns what a frame is a result of, and how that is drawn."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from survframe.errors import SurvError, show_some

Shape = Literal["steps", "line", "stairs", "forest", "ordered"]


@dataclass(frozen=True)
class Kind:
    """`x` is None where the last of the key columns, a covariate, is on that axis."""

    marks: str
    shape: Shape
    x: str | None
    y: str
    y_label: str
    x_label: str | None = "Time"
    limits: tuple[str, str] = ("conf_low", "conf_high")
    # A step curve's value at time 0, or where a forest plot's line of no effect stands.
    origin: float | None = None
    log: Literal["x", "y", None] = None
    # A key column that always gets panels of its own.
    panels: str | None = None


_SURVIVAL = "Survival probability"
# The first whose marks are all among a frame's columns is its kind.
_KINDS = [
    Kind("cause", "steps", "time", "incidence", "Cumulative incidence", origin=0),
    Kind("start", "line", "end", "survival", _SURVIVAL, origin=1),
    Kind("", "steps", "time", "survival", _SURVIVAL, origin=1),
    Kind("", "steps", "time", "cumulative_hazard", "Cumulative hazard", origin=0),
    Kind("", "line", "time", "hazard", "Hazard"),
    Kind("end", "stairs", "start", "hazard", "Hazard"),
    Kind("best", "line", "bandwidth", "score", "Score (lower is better)", "Bandwidth", log="x"),
    Kind(
        "covariate",
        "line",
        "value",
        "effect",
        "Relative hazard, B(x)",
        None,
        log="y",
        panels="covariate",
    ),
    Kind("term", "forest", None, "hazard_ratio", "Hazard ratio", origin=1, log="x"),
    Kind("term std_error", "forest", None, "coef", "Coefficient", origin=0),
    Kind(
        "reference",
        "forest",
        None,
        "difference",
        "Difference in restricted mean survival",
        origin=0,
    ),
    Kind("tau", "forest", None, "rmst", "Restricted mean survival time"),
    Kind("quantile", "forest", None, "time", "Time"),
    Kind(
        "median_low",
        "forest",
        None,
        "median",
        "Median survival time",
        limits=("median_low", "median_high"),
    ),
    Kind("conf_low", "line", None, "median", "Running median", None),
    Kind("conf_low", "line", None, "mean", "Running mean", None),
    Kind("observed", "ordered", None, "estimate", "Estimate", None),
    Kind("noncentrality", "line", "n", "power", "Power", "Total sample size"),
]

_MEASURES = """
    time start end n n_risk n_event n_censor n_enter n_competing size person_time rate survival
    cumulative_hazard incidence hazard bandwidth score best value effect coef hazard_ratio z p_value
    difference rmst median median_low median_high mean tail_mass observed estimate block power
    noncentrality std_error conf_low conf_high band_low band_high
"""
# Result columns that hold estimates and counts, as opposed to keys.
MEASURES = frozenset(_MEASURES.split())


def recognise(names: Sequence[Hashable], y: str | None) -> Kind:
    """The kind of result, or with `y`, the one among its kinds that shows that column."""
    held = set(names)
    kinds = [kind for kind in _KINDS if {*kind.marks.split(), kind.x or kind.y, kind.y} <= held]
    if not kinds:
        if {"statistic", "p_value"} <= held:
            raise SurvError("A test has nothing to draw.\nPlot kaplan_meier(by=...) of its arms.")
        raise SurvError(
            f"plot() draws estimates, and the columns {show_some(names, 8)} hold none.\n"
            "Call a method first, such as df.surv.kaplan_meier(by=...).surv.plot(), or "
            "nelson_aalen, cumulative_incidence, kernel_hazard, running_median, local_ph or cox."
        )
    if chosen := [kind for kind in kinds if y in (None, kind.y)]:
        return chosen[0]
    choices = show_some(dict.fromkeys(kind.y for kind in kinds))
    raise SurvError(f"y={y!r} cannot be drawn from this result.\nIt offers {choices}.")
