"""A trial's report and its subgroups, against the same numbers from lifelines, call by call."""

import numpy as np
import pandas as pd

from benchmarks.data import in_both_libraries, lifetimes, looped, on
from benchmarks.harness import Race

TIMES = [180, 365]
FACTORS = ["sex", "stage", "region"]


def trials(n, groups=1):
    rng = np.random.default_rng(1)
    sizes = {"arm": 2, "sex": 2, "stage": 3, "region": 4}
    keys = {name: rng.integers(0, size, n) for name, size in sizes.items()}
    return lifetimes(n, groups, whole_days=True) | keys


def _cox(frame, strata=None):
    from lifelines import CoxPHFitter

    columns = ["time", "event", "arm", *([strata] if strata else [])]
    return CoxPHFitter().fit(frame[columns], "time", "event", strata=strata)


def lifelines_report(columns):
    from lifelines import KaplanMeierFitter
    from lifelines.statistics import multivariate_logrank_test
    from lifelines.utils import median_survival_times

    def fit(frame):
        found = [*_cox(frame).summary.iloc[0]]
        found.append(multivariate_logrank_test(frame.time, frame.arm, frame.event).p_value)
        for _, arm in frame.groupby("arm"):
            for event in (arm.event, 1 - arm.event):
                curve = KaplanMeierFitter().fit(arm.time, event)
                limits = median_survival_times(curve.confidence_interval_)
                found += [curve.median_survival_time_, *limits.iloc[0], *curve.predict(TIMES)]
        return pd.Series(found)

    return looped(fit)(columns)


def lifelines_subgroups(columns):
    import lifelines  # noqa: F401

    def fit(frame):
        models = [_cox(frame)]
        for factor in FACTORS:
            models += [_cox(frame, factor), *(_cox(part) for _, part in frame.groupby(factor))]
        return pd.DataFrame([[*m.summary.iloc[0], m.log_likelihood_] for m in models])

    return looped(fit)(columns)


def races(name, call, peer):
    ours, peers = in_both_libraries(call), {"lifelines": peer}
    return [
        Race(f"{name}: 100,000 rows", lambda: trials(100_000), ours, peers, at_least=10),
        Race(f"{name}: 20 trials of 400", lambda: trials(8_000, 20), ours, peers, at_least=50),
    ]


RACES = [
    *races("report", lambda surv: surv.report("arm", times=TIMES), lifelines_report),
    *races("subgroups", lambda surv: surv.subgroups("arm", FACTORS), lifelines_subgroups),
    Race(
        "follow_up: 100,000 rows, beside the median survival",
        lambda: trials(100_000),
        in_both_libraries(lambda surv: surv.follow_up()),
        {"quantile": on("polars", lambda surv: surv.quantile())},
    ),
]
