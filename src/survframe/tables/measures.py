"""What each column of a result holds: its heading, its format and its power of time.

To give a new result's column a heading, add it to `_MEASURES`. Any other keeps its own name.
"""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from survframe.display.conventions import SUBDISTRIBUTION, report_times
from survframe.display.numbers import format_count, format_number, format_times
from survframe.display.rates import rate_per
from survframe.tables.source import Source

# A 'place' is a number that names its row, and a 'quantile' a time that may not be reached.
Style = Literal["place", "count", "number", "statistic", "percent", "ratio", "quantile", "p"]


class Measure(NamedTuple):
    heading: str
    style: Style = "number"
    # 1 for a time, and -1 for a rate.
    power: int = 0


_MEASURES = {
    "time": Measure("Time", "place", 1),
    "start": Measure("From", "place", 1),
    "end": Measure("To", "place", 1),
    "tau": Measure("Horizon", "place", 1),
    "quantile": Measure("Quantile", "place"),
    "value": Measure("Value", "place"),
    "bin": Measure("Bin", "place"),
    "row": Measure("Row", "place"),
    "n": Measure("N", "count"),
    "n_total": Measure("N", "count"),
    "n_risk": Measure("At risk", "count"),
    "n_event": Measure("Events", "count"),
    "n_event_total": Measure("Events", "count"),
    "n_censor": Measure("Censored", "count"),
    "n_enter": Measure("Entered", "count"),
    "n_competing": Measure("Competing events", "count"),
    "n_reference": Measure("N in reference", "count"),
    "n_event_reference": Measure("Events in reference", "count"),
    "size": Measure("Size", "count"),
    "block": Measure("Block", "count"),
    "df": Measure("df", "count"),
    "person_time": Measure("Person-time", "number", 1),
    "survival": Measure("Survival", "percent"),
    "survival_min": Measure("Survival, at least", "percent"),
    "survival_max": Measure("Survival, at most", "percent"),
    "incidence": Measure("Cumulative incidence", "percent"),
    "probability": Measure("Probability", "percent"),
    "predicted": Measure("Predicted survival", "percent"),
    "power": Measure("Power", "percent"),
    "tail_mass": Measure("Tail mass", "percent"),
    "extrapolated_share": Measure("Share extrapolated", "percent"),
    "cumulative_hazard": Measure("Cumulative hazard"),
    "hazard": Measure("Hazard", "number", -1),
    "rate": Measure("Rate"),
    "bandwidth": Measure("Bandwidth", "number", 1),
    "horizon": Measure("Horizon", "number", 1),
    "median": Measure("Median", "quantile", 1),
    "follow_up": Measure("Median follow-up", "quantile", 1),
    "rmst": Measure("Restricted mean", "number", 1),
    "expected_time": Measure("Expected time", "number", 1),
    "time_lost": Measure("Time lost", "number", 1),
    "mean": Measure("Mean"),
    "difference": Measure("Difference"),
    "ratio": Measure("Ratio", "ratio"),
    "hazard_ratio": Measure("Hazard ratio", "ratio"),
    "time_ratio": Measure("Time ratio", "ratio"),
    "effect": Measure("Relative hazard", "ratio"),
    "coef": Measure("Coefficient"),
    "estimate": Measure("Estimate"),
    "observed": Measure("Observed"),
    "expected": Measure("Expected", "statistic"),
    "std_error": Measure("Standard error"),
    "conf_low": Measure("Lower limit"),
    "conf_high": Measure("Upper limit"),
    "conf_level": Measure("Confidence level", "percent"),
    "statistic": Measure("Statistic", "statistic"),
    "z": Measure("z", "statistic"),
    "score": Measure("Score"),
    "p_value": Measure("p", "p"),
    "p_adjusted": Measure("Adjusted p", "p"),
    "ratio_p_value": Measure("p for ratio", "p"),
    "interaction_p_value": Measure("p for interaction", "p"),
    "log_likelihood": Measure("Log likelihood", "statistic"),
    "aic": Measure("AIC", "statistic"),
    "bic": Measure("BIC", "statistic"),
    "penalty": Measure("Penalty"),
    "noncentrality": Measure("Noncentrality", "statistic"),
    "concordance": Measure("Concordance"),
    "concordance_std_error": Measure("Standard error of concordance"),
    "auc": Measure("AUC"),
    "brier": Measure("Brier score"),
    "null_brier": Measure("Null Brier score"),
    "skill": Measure("Skill"),
    "intercept": Measure("Intercept"),
    "slope": Measure("Slope"),
    "correlation": Measure("Correlation"),
    "residual": Measure("Residual"),
    "risk_score": Measure("Risk score"),
    "pseudo_value": Measure("Pseudo-value"),
}
_TESTS = {
    "lr": "Likelihood ratio",
    "wald": "Wald",
    "score": "Score",
    "robust_score": "Robust score",
}
for _name, _test in _TESTS.items():
    _MEASURES[f"{_name}_statistic"] = Measure(f"{_test} χ²", "statistic")
    _MEASURES[f"{_name}_p_value"] = Measure(f"{_test} p", "p")

# Columns of words that methods make.
WORDS = frozenset(
    {"term", "covariate", "cause", "endpoint", "model", "hypothesis", "parameter", "distribution"}
    | {"weighting", "reference", "factor", "level", "measure", "best", "extrapolated", "period"}
)
# Names that users often give to their own columns, and which are a result's only beside others.
_COMPANIONS = {
    "z": ("p_value", "coef"),
    "score": ("statistic", "best"),
    "size": ("observed",),
    "block": ("estimate",),
    "power": ("noncentrality",),
    "value": ("covariate", "effect"),
}


def measure_of(source: Source, name: Hashable) -> Measure | None:
    """None for a column of words, or one of the user's own."""
    if not isinstance(name, str) or name not in source.numbers:
        return None
    if name in _COMPANIONS and not any(other in source for other in _COMPANIONS[name]):
        return None
    times = report_times(source.names)
    if name in times:
        return Measure(f"Survival at {_moments(source, times)[name]}", "percent")
    return _in_context(source, name) or _MEASURES.get(name)


def has_quantiles(source: Source) -> bool:
    """Whether `time` is an estimate, as it is not in curves by a key named 'quantile'."""
    curves = ("n_risk", "survival", "incidence", "cumulative_hazard", "hazard")
    return "quantile" in source and not any(name in source for name in curves)


def has_one_measure(source: Source) -> bool:
    """Whether the heading of a hazard ratio says all that the column `measure` does."""
    return "hazard_ratio" in source and set(source.values.get("measure", [])) == {SUBDISTRIBUTION}


def _in_context(source: Source, name: str) -> Measure | None:
    """For the names that mean different things in different results."""
    match name:
        case "time" if has_quantiles(source):
            return Measure("Time", "quantile", 1)
        case "bandwidth" if "best" in source:
            return Measure("Bandwidth", "place", 1)
        case "n" if "noncentrality" in source:
            return Measure("Total sample size", "place")
        case "hazard_ratio" if SUBDISTRIBUTION in source.values.get("measure", []):
            return Measure(
                SUBDISTRIBUTION.capitalize() if has_one_measure(source) else "Ratio", "ratio"
            )
        case "mean" if "n_risk" in source:
            return Measure("Mean events per subject")
        case "mean" if "extrapolated_share" in source or "tail_mass" in source:
            return Measure("Mean", "number", 1)
        case "difference" if "ratio" in source:
            return Measure("Difference in restricted mean", "number", 1)
        case "difference" if "reference" in source and "time" in source:
            return Measure("Difference in survival")
        case "difference" if "reference" in source and (abs(source.numbers[name]) > 1).any():
            return Measure("Difference", "number", 1)
        case "observed" if "predicted" in source:
            return Measure("Observed survival", "percent")
        case "observed" if "survival" in source:
            return Measure("Observed", "percent")
        case "observed" if "expected" in source:
            return Measure("Observed", "count")
        case "p_value" if "follow_up" in source:
            return Measure("Log-rank p", "p")
        case "rate":
            return _rate(source)
    return None


def _moments(source: Source, times: dict[str, float]) -> dict[str, str]:
    units = source.units
    texts = format_times([time * units.factor for time in times.values()], units.factor != 1)
    if units.shown is None:
        return {name: f"time {text}" for name, text in zip(times, texts, strict=True)}
    words = (f"{text} {units.shown[:-1] if text == '1' else units.shown}" for text in texts)
    return dict(zip(times, words, strict=True))


def _rate(source: Source) -> Measure | None:
    """A rate for one unit of time follows the unit. One for a chosen `per` keeps its values."""
    if not source.has_numbers("n_event", "person_time"):
        return None
    numbers, units = source.numbers, source.units
    held = rate_per(numbers["rate"], numbers["person_time"], numbers["n_event"], 1e-9)
    if held is None:
        return None
    per = float(f"{held * units.factor:.9g}")
    if abs(held - 1) < 1e-9:
        return Measure("Rate", "number", -1)
    amount = format_count(per) if per.is_integer() else format_number(per)
    if units.shown is None:
        return Measure(f"Rate per {amount} units of time")
    exposure = f"person-{units.shown[:-1]}" if per == 1 else f"{amount} person-{units.shown}"
    return Measure(f"Rate per {exposure}")
