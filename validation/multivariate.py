"""The level and power of logrank_mv by simulation: ``python -m validation.multivariate``."""

import warnings

import numpy as np
import polars as pl

import survframe

ENDPOINTS = {"first": ("time", "event"), "second": ("time2", "event2")}
REPLICATES = 5000


def trials(rng, replicates, sizes, hazard_ratio=1.0, mean_censoring=(3, 3)):
    """Two exponential endpoints joined by Clayton's copula (Kendall's tau 0.5), censored as one."""
    arm = np.tile(np.repeat([0, 1], sizes), replicates)
    frailty = rng.gamma(0.5, size=len(arm))
    failure = 0.5 * np.log1p(rng.exponential(size=(2, len(arm))) / frailty) / hazard_ratio**arm
    censoring = rng.exponential(np.array(mean_censoring)[arm])
    time, event = np.minimum(failure, censoring), failure <= censoring
    columns = {"time": time[0], "event": event[0], "time2": time[1], "event2": event[1], "arm": arm}
    return pl.DataFrame(columns | {"trial": np.repeat(np.arange(replicates), sum(sizes))})


def rejection_rate(frame, covariance):
    """A trial with no test, from an indefinite covariance, counts as not rejecting."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survframe.SurvWarning)
        tests = frame.surv.logrank_mv("arm", endpoints=ENDPOINTS, covariance=covariance, by="trial")
    return (tests["p_value"] < 0.05).sum() / len(tests)


def main():
    rng = np.random.default_rng(2004)
    print("| arms | mean censoring time | robust | pooled | groupwise |\n|---|---|--:|--:|--:|")
    for sizes, censoring in [
        ((15, 15), (3, 3)),
        ((10, 40), (3, 3)),
        ((50, 50), (3, 3)),
        ((200, 200), (3, 3)),
        ((25, 100), (1, 5)),
        ((100, 100), (1, 5)),
    ]:
        frame = trials(rng, REPLICATES, sizes, mean_censoring=censoring)
        rates = [f"{rejection_rate(frame, c):.3f}" for c in ("robust", "pooled", "groupwise")]
        print("| {} + {} | {} and {} | {} | {} | {} |".format(*sizes, *censoring, *rates))

    print("\n| hazard ratio | n | predicted | with robust | observed |\n|--:|--:|--:|--:|--:|")
    for ratio, n in [(0.8, 200), (0.8, 800), (0.7, 100), (0.7, 400), (0.5, 50), (0.5, 120)]:
        pilot = trials(rng, 1, (500_000, 500_000), ratio)
        default, robust = (
            pilot.surv.logrank_mv_power("arm", n=n, endpoints=ENDPOINTS, covariance=c)["power"][0]
            for c in ("groupwise", "robust")
        )
        observed = rejection_rate(trials(rng, REPLICATES, (n // 2, n // 2), ratio), "robust")
        print(f"| {ratio} | {n} | {default:.3f} | {robust:.3f} | {observed:.3f} |")


if __name__ == "__main__":
    main()
