"""What the models refuse, and how they word their degenerate groups."""

from typing import Any

from survframe.arrays import Array
from survframe.errors import SurvError
from survframe.frames.data import Output
from survframe.frames.terms import flag_terms
from survframe.options import check_flag
from survframe.regression.buckley_james import Estimates
from survframe.regression.cox.model import Model


def check_robust(robust: bool | None, needed_by: str | None) -> bool:
    """`robust`, which by default is true only if the keyword `needed_by` was given."""
    if robust is None:
        return needed_by is not None
    if not check_flag("robust", robust) and needed_by:
        raise SurvError(
            f"robust=False contradicts {needed_by}=, which needs a robust variance.\n"
            "Leave one of them out."
        )
    return bool(robust)


def flag_cox(output: Output[Any], names: Array, model: Model) -> None:
    best = model.maximum
    has_events = model.likelihood.n_event > 0
    output.flag(~has_events, "there are no events, so there is no fit")
    output.flag(has_events & ~best.converged, "the fit does not converge")
    for terms, problem in [
        (
            best.infinite & ~best.converged[:, None],
            "the effect of {} keeps growing. Look for extreme values, or "
            "for a covariate that is known only once the event has happened",
        ),
        (
            best.aliased,
            "there is no estimate for {}: constant among those at risk, or collinear with "
            "earlier terms",
        ),
        (
            best.infinite & best.converged[:, None],
            "the coefficient of {} is infinite, and shown as missing. A level may have no "
            "events, or a covariate may put the events in perfect order",
        ),
        (
            best.is_estimated & ~model.has_variance,
            "there are too few clusters or events for a robust standard error of {}",
        ),
    ]:
        flag_terms(output, names, terms, problem)


def flag_buckley_james(output: Output[Any], names: Array, fit: Estimates) -> None:
    output.flag(
        fit.has_zero_time,
        "an event at time 0 has no logarithm, so there is no fit. Give such events a small "
        "positive time, or pass scale='time'",
    )
    output.flag(fit.has_few_events, "there are no more events than terms, so there is no fit")
    output.flag(fit.is_unsettled, "the fit neither converges nor settles into a cycle")
    aliased = "there is no estimate for {}: constant, or collinear with earlier terms"
    flag_terms(output, names, fit.aliased, aliased)
    unidentified = (
        "there is no fit, since the rows with events leave {} constant or collinear. A level "
        "may have no events"
    )
    flag_terms(output, names, fit.unidentified, unidentified)
    output.flag(fit.is_perfect, "the events are fitted exactly, so there are no standard errors")
