"""Telling from its columns what a frame is a result of, and how that is drawn.

To draw a new result, add a `Kind` to `_KINDS` above any whose columns it also has, and add its
numeric columns to `MEASURES`.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from survframe.errors import SurvError, join, show, show_some

Shape = Literal["steps", "line", "along", "stairs", "forest", "ordered", "boxes"]


@dataclass(frozen=True)
class Kind:
    """`marks` names the columns, beside `x` and `y`, by which the result is known.

    `x` is None where the last of the leading columns, a covariate, is on that axis. The shape
    'along' is a line with a rug, or points with bars where the covariate has few values.
    """

    marks: str
    shape: Shape
    x: str | None
    y: str
    y_label: str
    x_label: str | None = "Time"
    limits: tuple[str, str] = ("conf_low", "conf_high")
    # A curve's value at time 0, or where the line of no effect stands.
    origin: float | None = None
    log: Literal["x", "y", None] = None
    # A key column that always gets panels of its own.
    panels: str | None = None
    # In a forest, the key that goes down the axis, if the result has it.
    lines: str = "term"
    # A column of the result's own with a curve for each value, along a covariate.
    curves: str | None = None
    # 1 for a curve that can only rise, and -1 for one that can only fall.
    direction: int = 0
    # For a probability, the label of 1 minus it.
    complement: str | None = None
    # Where the y axis ends, whatever the values.
    ceiling: float | None = None
    is_signed: bool = False
    # Whether limits may be so wide that the axes should cut them off.
    crops_limits: bool = False
    # Whether a missing upper limit is one that is never reached.
    is_open_above: bool = False
    # Numeric columns beside `MEASURES`, whose names users may give to their own in other results.
    own: str = ""
    # Whether a line shows where y equals x.
    has_diagonal: bool = False

    @property
    def measures(self) -> frozenset[str]:
        return MEASURES.union(self.own.split())

    @property
    def has_rug(self) -> bool:
        return self.shape == "along" and not self.has_diagonal

    @property
    def is_over_time(self) -> bool:
        return self.x in ("time", "start", "end")

    @property
    def no_effect(self) -> float | None:
        """Where a level line goes. Curves that only rise or fall start at their origin instead."""
        return None if self.direction else self.origin


BAND = ("band_low", "band_high")
_SURVIVAL: dict[str, Any] = {
    "y_label": "Survival probability",
    "complement": "Probability of the event",
    "origin": 1,
    "direction": -1,
    "ceiling": 1,
}
_INCIDENCE: dict[str, Any] = {
    "y_label": "Cumulative incidence",
    "complement": "1 − cumulative incidence",
    "origin": 0,
    "direction": 1,
}
_EFFECT: dict[str, Any] = {"x_label": None, "log": "y", "panels": "covariate", "crops_limits": True}
_RUNNING: dict[str, Any] = {"x_label": None, "is_signed": True}
_JUDGED: dict[str, Any] = {
    "own": "concordance auc brier skill skill_low skill_high",
    "lines": "model",
}
_SKILL: dict[str, Any] = _JUDGED | {"limits": ("skill_low", "skill_high")}
_RATIO = Kind(
    "covariate ratio_low",
    "along",
    "value",
    "hazard_ratio",
    "Hazard ratio",
    limits=("ratio_low", "ratio_high"),
    origin=1,
    **_EFFECT,
)
_COMPARED: dict[str, Any] = {
    "x": None,
    "y": "hazard_ratio",
    "y_label": "Hazard ratio",
    "origin": 1,
    "log": "x",
    "own": "interaction_p_value n_reference n_event_reference",
}
_FITTED: dict[str, Any] = {"own": "extrapolated hazard_low hazard_high"}
# The first whose marks are all among a frame's columns is its kind.
_KINDS = [
    Kind("cause", "steps", "time", "incidence", **_INCIDENCE),
    Kind("start probability", "boxes", "end", "survival", own="probability", **_SURVIVAL),
    Kind("extrapolated", "line", "time", "survival", **_SURVIVAL, **_FITTED),
    Kind(
        "extrapolated",
        "line",
        "time",
        "hazard",
        "Hazard",
        limits=("hazard_low", "hazard_high"),
        crops_limits=True,
        **_FITTED,
    ),
    Kind("extrapolated", "line", "time", "cumulative_hazard", "Cumulative hazard", **_FITTED),
    Kind(
        "extrapolated_share std_error",
        "forest",
        None,
        "mean",
        "Mean time",
        own="extrapolated_share",
        is_open_above=True,
    ),
    Kind("term", "forest", None, "time_ratio", "Time ratio", origin=1, log="x", own="time_ratio"),
    Kind("parameter", "forest", None, "estimate", "Estimate", panels="parameter", is_signed=True),
    Kind(
        "distribution",
        "forest",
        None,
        "aic",
        "AIC (lower is better)",
        lines="distribution",
        own="log_likelihood df aic bic",
        is_signed=True,
    ),
    Kind("end person_time", "stairs", "start", "rate", "Event rate", crops_limits=True),
    Kind("start", "line", "end", "survival", **_SURVIVAL),
    Kind("", "steps", "time", "survival", **_SURVIVAL),
    Kind("", "steps", "time", "cumulative_hazard", "Cumulative hazard", origin=0, direction=1),
    Kind("n_risk", "steps", "time", "mean", "Cumulative mean per subject", origin=0, direction=1),
    Kind("", "line", "time", "hazard", "Hazard", crops_limits=True),
    Kind("end", "stairs", "start", "hazard", "Hazard", crops_limits=True),
    Kind(
        "best",
        "line",
        "bandwidth",
        "score",
        "Score (lower is better)",
        "Bandwidth",
        log="x",
        is_signed=True,
    ),
    _RATIO,
    Kind("covariate", "along", "value", "effect", "Relative hazard, B(x)", **_EFFECT),
    replace(_RATIO, marks="covariate"),
    Kind("term", "forest", None, "hazard_ratio", "Hazard ratio", origin=1, log="x"),
    Kind("term std_error", "forest", None, "coef", "Coefficient", origin=0, is_signed=True),
    Kind(
        "reference",
        "line",
        "time",
        "hazard_ratio",
        "Hazard ratio",
        origin=1,
        log="y",
        crops_limits=True,
    ),
    Kind("factor level", "forest", lines="level", **_COMPARED),
    Kind("reference", "forest", **_COMPARED),
    Kind(
        "reference",
        "steps",
        "time",
        "difference",
        "Difference in survival",
        origin=0,
        is_signed=True,
    ),
    Kind(
        "reference",
        "forest",
        None,
        "difference",
        "Difference in restricted mean survival",
        origin=0,
        is_signed=True,
    ),
    Kind("tau", "forest", None, "rmst", "Restricted mean survival time"),
    Kind(
        "quantile n",
        "along",
        None,
        "time",
        "Running quantile",
        curves="quantile",
        is_open_above=True,
        **_RUNNING,
    ),
    Kind("quantile", "forest", None, "time", "Time"),
    Kind(
        "median_low",
        "forest",
        None,
        "median",
        "Median survival time",
        limits=("median_low", "median_high"),
    ),
    Kind(
        "observed", "ordered", None, "estimate", "Estimate", None, is_signed=True, crops_limits=True
    ),
    Kind("conf_low", "along", None, "median", "Running median", is_open_above=True, **_RUNNING),
    Kind("conf_low", "along", None, "mean", "Running mean", **_RUNNING),
    Kind(
        "noncentrality",
        "line",
        "n",
        "power",
        "Power",
        "Total sample size",
        direction=1,
        complement="1 − power",
    ),
    Kind("", "steps", "time", "incidence", **_INCIDENCE),
    Kind(
        "weighting p_value",
        "forest",
        None,
        "z",
        "z (below 0: fewer events than expected)",
        origin=0,
        lines="weighting",
        is_signed=True,
    ),
    Kind("std_error", "forest", None, "concordance", "Concordance", origin=0.5, **_JUDGED),
    Kind("std_error", "along", "time", "auc", "AUC", origin=0.5, is_signed=True, **_JUDGED),
    Kind("std_error", "along", "time", "brier", "Brier score (lower is better)", **_JUDGED),
    Kind("brier", "along", "time", "skill", "Skill", origin=0, is_signed=True, **_SKILL),
    Kind(
        "bin",
        "along",
        "predicted",
        "observed",
        "Observed survival",
        "Predicted survival",
        own="bin predicted",
        has_diagonal=True,
    ),
]

# What to plot in place of a test, by the columns that it has beside its statistic.
_INSTEAD_OF_TESTS = {
    "covariate hypothesis": "Plot the fit's effect() to see the shape that was tested.",
    "hypothesis": "Plot isotonic(y, along) to see the observed values and their ordered fit.",
    "weighting": "Pass detail=True to draw each weighting's z, or plot kernel_hazard_ratio(group) "
    "to see when the arms differ.",
    "cause": "Plot cumulative_incidence(by=...) of its arms.",
    "term": "Call the fit's schoenfeld_plot() to see how each effect changes over time.",
    "": "Plot kaplan_meier(by=...) of its arms.",
}

_DRAWN_BY_FITS = {
    "term time smooth": "schoenfeld_plot()",
    "row time term residual": "schoenfeld_plot()",
    "covariate value smooth": "martingale_plot()",
    "term dfbetas": "influence_plot()",
    "row term residual": "influence_plot()",
    "row residual": "martingale_plot()",
}

_MEASURES = """
    time start end n n_risk n_event n_censor n_enter n_competing size person_time rate survival
    cumulative_hazard incidence hazard bandwidth score best value effect coef hazard_ratio z p_value
    difference rmst median median_low median_high mean tail_mass observed estimate block power
    noncentrality std_error conf_low conf_high band_low band_high ratio_low ratio_high
"""
# Result columns that hold estimates and counts, as opposed to keys.
MEASURES = frozenset(_MEASURES.split())


def recognise(names: Sequence[Hashable], y: str | None) -> Kind:
    """The kind of result, or with `y`, the one among its kinds that shows that column."""
    held = set(names)
    kinds = [kind for kind in _KINDS if not _lacking(kind, held) and _is_in_order(kind, names)]
    if not kinds:
        raise _nothing_to_draw(names)
    if chosen := [kind for kind in kinds if y in (None, kind.y)]:
        return chosen[0]
    if y in held and y not in MEASURES:
        return kinds[0]
    choices = show_some(dict.fromkeys(kind.y for kind in kinds))
    raise SurvError(
        f"y={y!r} cannot be drawn from this result.\n"
        f"It offers {choices}, and any column that you add under a name of your own."
    )


def _lacking(kind: Kind, held: set[Hashable]) -> list[str]:
    return [name for name in (*kind.marks.split(), kind.x or kind.y, kind.y) if name not in held]


def _is_in_order(kind: Kind, names: Sequence[Hashable]) -> bool:
    """A covariate comes before the column of curves, and no count does."""
    if kind.shape == "boxes":
        # A column of that name which the user adds to a life table comes last.
        return names.index("probability") < names.index("survival")
    return kind.curves is None or 0 < names.index(kind.curves) < names.index("n")


def _nothing_to_draw(names: Sequence[Hashable]) -> SurvError:
    held = set(names)
    if {"statistic", "p_value"} <= held:
        remedy = next(text for key, text in _INSTEAD_OF_TESTS.items() if set(key.split()) <= held)
        return SurvError(f"A test has nothing to draw.\n{remedy}")
    for columns, method in _DRAWN_BY_FITS.items():
        if set(columns.split()) <= held:
            return SurvError(f"The fit itself draws these numbers.\nCall its {method}.")
    if {"survival_min", "survival_max"} <= held:
        return SurvError("A range at some times is no curve.\nPlot turnbull() without times=.")
    # Raw data has a time too, and may have a z.
    near = [kind for kind in _KINDS if kind.y in held - {"time", "z"}]
    if near:
        fewest = min(len(_lacking(kind, held)) for kind in near)
        near = [kind for kind in near if len(_lacking(kind, held)) == fewest]
        needs = dict.fromkeys(join(map(show, _lacking(kind, held))) for kind in near)
        return SurvError(
            f"To draw {show(near[0].y)}, plot() also needs {join(needs, last='or')}.\n"
            "Keep the result's columns, under their own names."
        )
    return SurvError(
        f"plot() draws estimates, and the columns {show_some(names, 8)} hold none.\n"
        "Call a method first, such as df.surv.kaplan_meier(by=...).surv.plot(), or "
        "nelson_aalen, cumulative_incidence, kernel_hazard, running_median, local_ph or cox. "
        "If you renamed an estimate, keep the original too, and name yours with y=."
    )
