"""The log-rank test and its multi-endpoint form."""

import numpy as np
import pandas as pd

from benchmarks.data import MILLION, in_both_libraries, lifetimes, looped, on
from benchmarks.harness import Race

ENDPOINTS = {"first": ("time", "event"), "second": ("time2", "event2")}


def trial(n=MILLION, groups=1, whole_days=True, endpoints=1):
    columns = lifetimes(n, groups, whole_days) | {"arm": np.random.default_rng(9).integers(0, 2, n)}
    if endpoints == 2:
        columns |= {f"{k}2": v for k, v in lifetimes(n, 1, whole_days, seed=1).items()}
    return columns


def arrays(frame):
    return (frame[name].to_numpy() for name in ("time", "event", "arm"))


def statsmodels(columns):
    from statsmodels.duration.survfunc import survdiff

    return looped(lambda frame: pd.Series(survdiff(*arrays(frame))))(columns)


def lifelines(columns):
    from lifelines.statistics import multivariate_logrank_test

    def fit(frame):
        time, event, arm = arrays(frame)
        return pd.Series(multivariate_logrank_test(time, arm, event).p_value)

    return looped(fit)(columns)


def scikit_survival(columns):
    from sksurv.compare import compare_survival
    from sksurv.util import Surv

    def fit(frame):
        time, event, arm = arrays(frame)
        return pd.Series(compare_survival(Surv.from_arrays(event == 1, time), arm))

    return looped(fit)(columns)


def survival(columns):
    from survival.surv_analysis import survdiff

    def fit(frame):
        time, event, arm = arrays(frame)
        return pd.Series(survdiff(time.astype(float), event, arm).chisq)

    return looped(fit)(columns)


def two_curves(surv):
    return [surv.kaplan_meier(time=time, event=event) for time, event in ENDPOINTS.values()]


LOGRANK = in_both_libraries(lambda surv: surv.logrank("arm"))
PEERS = {
    "statsmodels": statsmodels,
    "lifelines": lifelines,
    "scikit-survival": scikit_survival,
    "survival": survival,
}
ROBUST = in_both_libraries(lambda surv: surv.logrank_mv("arm", endpoints=ENDPOINTS))
CURVES = {"two kaplan_meier calls": on("pandas", two_curves)}
RACES = [
    Race("logrank: a million whole days", trial, LOGRANK, PEERS, at_least=6),
    Race(
        "logrank: the same in 1,000 groups", lambda: trial(groups=1000), LOGRANK, PEERS, at_least=5
    ),
    Race(
        "logrank_mv: a million whole days, two endpoints",
        lambda: trial(endpoints=2),
        ROBUST,
        CURVES,
        at_most=5,
    ),
    Race(
        "logrank_mv: a million continuous times, two endpoints",
        lambda: trial(whole_days=False, endpoints=2),
        ROBUST,
        CURVES,
        at_most=5,
    ),
    Race(
        "logrank_mv: pooled, 10,000 continuous times",
        lambda: trial(10_000, whole_days=False, endpoints=2),
        in_both_libraries(
            lambda surv: surv.logrank_mv("arm", endpoints=ENDPOINTS, covariance="pooled")
        ),
        {},
    ),
]
