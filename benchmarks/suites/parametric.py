"""Weibull coefficients with their standard errors; and the cost of the other distributions."""

import numpy as np
import pandas as pd

import survframe
from benchmarks.data import MILLION, in_both_libraries, looped, on
from benchmarks.harness import Race
from benchmarks.suites.models import table

TERMS = [f"x{j}" for j in range(5)]
OTHERS = ["lognormal", "loglogistic", "gompertz", "spline", "gamma", "generalized-gamma"]


def cohort(n=MILLION, groups=1):
    """Shape 1.5 and five normal covariates; about a third censored; in random order."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(len(TERMS), n))
    failure = 365 * rng.weibull(1.5, n) * np.exp(np.linspace(-0.4, 0.4, len(TERMS)) @ x)
    censoring = rng.exponential(800, n)
    columns = {
        "time": np.minimum(failure, censoring),
        "event": (failure <= censoring).astype(np.int64),
    }
    columns |= dict(zip(TERMS, x, strict=True))
    return columns | ({"g": rng.permutation(n) % groups} if groups > 1 else {})


def lifelines(columns):
    from lifelines import WeibullAFTFitter

    def fit(frame):
        model = WeibullAFTFitter().fit(frame[["time", "event", *TERMS]], "time", "event")
        return table(model.params_, model.standard_errors_)

    return looped(fit)(columns)


def survival(columns):
    """Its barest interface, which is compiled, called on arrays."""
    from survival.regression import SurvregData, SurvregDistribution, survreg_fit_raw

    law = SurvregDistribution("extreme")

    def fit(log_time, event, x):
        model = survreg_fit_raw(SurvregData(log_time, event, x), law)
        return model.coefficients, np.sqrt(np.diagonal(model.var))

    def job():
        x = np.column_stack([np.ones(len(columns["time"])), *(columns[name] for name in TERMS)])
        arrays = np.log(columns["time"]), columns["event"].astype(np.int32), x
        if "g" not in columns:
            return table(*fit(*arrays))
        order = np.argsort(columns["g"].astype(np.uint16), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(columns["g"]))[:-1])
        fits = [fit(*(array.take(rows, axis=0) for array in arrays)) for rows in groups]
        return table(*map(np.concatenate, zip(*fits, strict=True)))

    return job


def distribution(name):
    return on("pandas", lambda surv: surv.parametric(TERMS, distribution=name))


def remaining_life(columns):
    frame = pd.DataFrame(columns)
    fit = survframe.surv(frame).parametric_fit(TERMS)
    return lambda: fit.augment(frame, at=90, tau=np.inf, given="time")


OURS = in_both_libraries(lambda surv: surv.parametric(TERMS))
COMPILED = {"survival, survreg_fit_raw": survival}
PEERS = COMPILED | {"lifelines": lifelines}
RACES = [
    # The small races show which peer is fastest. The other needs minutes for a million rows.
    Race("parametric: Weibull, 20,000 rows, 5 covariates", lambda: cohort(20_000), OURS, PEERS),
    Race("parametric: Weibull, 20 groups of 1,000 rows", lambda: cohort(20_000, 20), OURS, PEERS),
    Race("parametric: Weibull, a million rows, 5 covariates", cohort, OURS, COMPILED, at_least=4),
    Race(
        "parametric: Weibull, 1,000 groups of 1,000 rows",
        lambda: cohort(groups=1000),
        OURS,
        COMPILED,
        at_least=6,
    ),
    Race(
        "parametric: 200,000 rows, beside the Weibull fit",
        lambda: cohort(200_000),
        {name: distribution(name) for name in OTHERS}
        | {"each row's remaining life": remaining_life},
        {"weibull": distribution("weibull")},
    ),
    Race(
        "compare_distributions: all eight, 20,000 rows, beside the Weibull fit",
        lambda: cohort(20_000),
        in_both_libraries(lambda surv: surv.compare_distributions(TERMS)),
        {"weibull": distribution("weibull")},
    ),
]
