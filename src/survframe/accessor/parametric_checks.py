"""What the parametric models refuse, and how they word their degenerate groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survframe.accessor.model_checks import fit_problems, flag_problems
from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, join, show
from survframe.events import Segments
from survframe.frames.results.output import Output
from survframe.frames.results.term_tables import flag_terms
from survframe.options import check_choice, check_count, one_or_many
from survframe.regression.parametric.distributions import DISTRIBUTIONS, Name, Spline
from survframe.regression.parametric.likelihood import Obstacles
from survframe.regression.parametric.model import ParametricModel
from survframe.whole import reported

DEFAULT_DF, MOST_DF = 3, 10
# With fewer events than this, 95% intervals of a heavily censored fit cover under 90%.
FEWEST_EVENTS = 20
_MOST_UNWATCHED = 0.05

_TIME_ZERO_REMEDY = (
    "Give such events a small positive time, or use between= to say that they came before the "
    "first time that could be recorded"
)
_ONE_TIME = "all the events may have come at one time, which no row is known to outlast"
_NO_MAXIMUM = {
    "exponential": "the fit does not converge. Look for extreme values of the covariates",
    "generalized-gamma": "the generalized gamma's likelihood has no maximum, so there is no fit. "
    "Its q often grows without bound when events are few or early. Choose 'weibull', 'lognormal' "
    "or 'spline'",
    "spline": "the spline's likelihood has no single maximum, so there is no fit: the events are "
    "too few or too coarsely timed for its knots. Choose a smaller df",
}
_UNBOUNDED = (
    "the likelihood has no single maximum, so there is no fit. The covariates may fit the events "
    "exactly, or the intervals or entries may leave the shape open. Use fewer covariates, or "
    "another distribution"
)
_NO_MEAN = {
    "loglogistic": "the shape is not above 1",
    "generalized-gamma": "q times sigma is not above -1",
    "gompertz": "the hazard falls so fast that some never have the event",
    "spline": "the spline ends level or falling",
}


def check_distributions(keyword: str, given: object) -> list[str]:
    names = list(DISTRIBUTIONS) if given is None else one_or_many(keyword, given)
    for name in names:
        check_choice(keyword, name, Name)
    return list(dict.fromkeys(map(str, names)))


def check_df(df: object, distributions: list[str]) -> int:
    if df is None:
        return DEFAULT_DF
    if "spline" not in distributions:
        raise SurvError(
            "df is the number of a spline's terms, and there is no spline here.\n"
            "Leave it out, or choose the distribution 'spline'."
        )
    if (count := check_count("df", df)) > MOST_DF:
        raise SurvError(f"df is {count:,}; the limit is {MOST_DF}.\nFrom 2 to 5 suits most data.")
    return count


def check_offset_scale(distributions: list[str], is_default: bool) -> list[str]:
    """The distributions to compare under an offset, which is in log time or in log hazard."""
    on_time = [name for name in distributions if DISTRIBUTIONS[name].acts_on == "time"]
    if is_default:
        return on_time
    if 0 < len(on_time) < len(distributions):
        raise SurvError(
            f"An offset lengthens life in {show(on_time[0])}, but raises the hazard in 'gompertz' "
            "and 'spline'.\nCompare distributions of one kind, or make the offset a covariate."
        )
    return distributions


def check_names(names: Array, own: tuple[str, ...]) -> None:
    """Refuse a term that is named like one of the distribution's `own` parameters."""
    for name in own:
        if (names == name).any():
            raise SurvError(
                f"A covariate is named {show(name)}, as is a parameter of this distribution.\n"
                "Rename the column."
            )


def flag_parametric(output: Output[Any], names: Array, model: ParametricModel) -> None:
    data, is_fitted = model.likelihood, model.maximum.converged
    obstacles, title = data.obstacles, data.family.title
    _flag_lack_of_data(output, obstacles)
    output.flag(
        obstacles.time_zero,
        f"there are events at time 0, which the {title} model cannot have, so there is no fit. "
        f"{_TIME_ZERO_REMEDY}",
    )
    output.flag(
        obstacles.one_time,
        f"{_ONE_TIME}, so the likelihood has no maximum and there is no fit. "
        "distribution='exponential' has no shape to estimate",
    )
    output.flag(
        obstacles.few_times,
        f"the events have fewer distinct times than the spline's {data.n_knots} knots, so there "
        "is no fit. Choose a smaller df, or another distribution",
    )
    output.flag(~is_fitted & (data.n_event > 0), _NO_MAXIMUM.get(data.distribution, _UNBOUNDED))
    of_fitted = (((chosen.T & is_fitted).T, text) for chosen, text in fit_problems(model))
    flag_problems(output, names, of_fitted)
    n_event = model.counts()["n_event"] if model.has_sampling_weights else data.n_event
    output.flag(
        is_fitted & (n_event == 1),
        "there is only one event, so the estimates are rough and their intervals cannot be trusted",
    )
    output.flag(
        is_fitted & (n_event > 1) & (n_event < FEWEST_EVENTS) & bool(data.ancillary),
        f"there are fewer than {FEWEST_EVENTS} events, so the intervals are too narrow, "
        "above all beyond follow-up",
    )
    output.flag(
        _rises(model),
        "the spline makes survival rise at some times, where the hazard is then missing. Choose a "
        "smaller df",
    )


def flag_comparison(
    output: Output[Any], obstacles: Mapping[str, Obstacles], is_fitted: Mapping[str, Mask]
) -> None:
    """Both mappings are keyed by distribution."""
    first = next(iter(obstacles.values()))
    _flag_lack_of_data(output, first)
    at_zero = {name: found.time_zero for name, found in obstacles.items()}
    _flag_distributions(output, at_zero, f"events at time 0 rule out {{}}. {_TIME_ZERO_REMEDY}")
    one_time = {name: found.one_time for name, found in obstacles.items()}
    _flag_distributions(output, one_time, f"{_ONE_TIME}. That rules out {{}}")
    few_times = {name: found.few_times for name, found in obstacles.items()}
    _flag_distributions(output, few_times, "the events have too few distinct times for {}")
    failed = {name: ~is_fitted[name] & ~np.any(obstacles[name], axis=0) for name in obstacles}
    _flag_distributions(
        output, failed, "the likelihood of {} has no single maximum, so the best is of the others"
    )


def flag_means(output: Output[Any], distribution: str, lacks: Mask) -> None:
    output.flag(
        lacks,
        f"the mean does not exist, since {_NO_MEAN.get(distribution)}. It is infinite, and shown "
        "as missing. Use a quantile, or a mean restricted to some tau",
    )


def flag_open_means(output: Output[Any], may_lack: Mask) -> None:
    output.flag(
        may_lack,
        "the data also allow a distribution that has no mean, so the mean has no upper limit",
    )


def flag_far_means(output: Output[Any], groups: Segments, extrapolated_share: Floats) -> None:
    output.flag(
        groups.any(extrapolated_share > 0.5),
        "most of the mean lies past follow-up, so it rests on the distribution and not on the "
        "data. Another distribution may give a very different mean. Use rmst or a quantile",
    )


def flag_unwatched(output: Output[Any], groups: Segments, chance: Floats) -> None:
    output.flag(
        groups.any(chance > _MOST_UNWATCHED),
        f"the fit puts over {_MOST_UNWATCHED:.0%} of the events before the first entry, where it "
        "is a guess. Pass given= with a time at which rows were under observation",
    )


def flag_drift(output: Output[Any], names: Array, model: ParametricModel, groups: Mask) -> None:
    problem = "some results depend on the infinite coefficient of {}, and are missing"
    flag_terms(output, names, model.reported.infinite & groups[:, None], problem)


def _flag_lack_of_data(output: Output[Any], obstacles: Obstacles) -> None:
    output.flag(obstacles.no_events, "there are no events, so there is no fit")
    output.flag(
        obstacles.no_survivors,
        "no row is known to have lasted any time without the event, so there is no fit",
    )


@reported
def _flag_distributions(output: Output[Any], groups: Mapping[str, Mask], problem: str) -> None:
    named = join(show(name) for name, chosen in groups.items() if chosen.any())
    output.flag(np.any(list(groups.values()), axis=0), problem.format(named))


def _rises(model: ParametricModel) -> Mask:
    data, coef = model.likelihood, model.maximum.coef
    if data.family is not Spline:
        return np.zeros(len(coef), dtype=bool)
    return Spline.of(coef[:, 0], coef[:, len(data.x) :].T, data.knots, 0).least_pace() < 0
