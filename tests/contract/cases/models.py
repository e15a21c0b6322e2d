import numpy as np
import pandas as pd
import polars as pl

from tests.contract.case import Case

TIMES = np.array([0, 1, 2.5, 6, 30])
# A fit stops within 1e-7 of its maximum, but equal data take the same steps to get there.
RTOL = 1e-6
BY = ("site", "sex")


def everything_per_group(surv, scale):
    """Each of a fit's results, cut down to columns with a row to a group, side by side.

    Tiny groups take a fit some 30 steps, so all of its methods share one.
    """
    fit = surv.cox_fit(["x", "z"])
    summary = fit.summary()
    by = [name for name in BY if name in summary.columns]
    new = {name: summary[name] for name in by} | {"x": [0.3] * len(summary), "z": 4.0}
    new = pd.DataFrame(new) if isinstance(summary, pd.DataFrame) else pl.DataFrame(new)

    def listed(result):
        return pd.DataFrame({name: result[name].to_list() for name in result.columns})

    def ranges(result, names):
        # Neither the order of the rows nor repeats can change these.
        table = listed(result).astype(dict.fromkeys(names, float))
        found = table.groupby(by or np.zeros(len(table)))[names].agg(["min", "max"])
        return found.set_axis(map("_".join, found.columns), axis=1).reset_index(drop=True)

    parts = [
        listed(summary),
        listed(fit.median(new, interval=True))[["median", "conf_low", "conf_high"]],
        ranges(fit.predict(new, times=TIMES * scale), ["survival", "std_error"]),
        ranges(fit.baseline(), ["time", "cumulative_hazard"]),
        ranges(fit.check_ph(), ["statistic", "df"]),
        ranges(fit.residuals("martingale"), ["residual"]),
    ]
    joined = pd.concat(parts, axis=1)
    return joined.astype({name: float for name in joined if name not in by})


def log_slopes(surv, _):
    """Without the intercept, which a change of the time unit shifts."""
    table = surv.buckley_james(["x", "arm"])
    if isinstance(table, pl.DataFrame):
        return table.filter(pl.col("term") != "intercept")
    return table[table["term"] != "intercept"].reset_index(drop=True)


def clustered(surv, _):
    return surv.cox("z", ties="breslow", strata="arm", cluster="stage")


IN_TIME = dict.fromkeys(["median", "conf_low", "conf_high", "time_min", "time_max"], 1)
CASES = [
    Case("cox", lambda surv, _: surv.cox(["x", "arm"]), rtol=RTOL),
    Case("cox", clustered, variant="clustered", rtol=RTOL),
    Case("cox_fit", everything_per_group, IN_TIME, rtol=RTOL),
    Case("buckley_james", log_slopes, rtol=RTOL),
]
