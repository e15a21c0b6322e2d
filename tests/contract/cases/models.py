import numpy as np
import pandas as pd
import polars as pl

from tests.contract.case import Case

TIMES = np.array([0, 1, 2.5, 6, 30])
# A fit stops within 4e-7 of its maximum, but equal data take the same steps to get there.
RTOL = 1e-6


def fit(surv):
    return surv.cox_fit(["x", "arm"])


def subjects(surv):
    """One new row for each group of the fit."""
    keys = surv.summary(sampling_weights=None)
    by = {name: keys[name] for name in ("site", "sex") if name in keys.columns}
    columns = by | {"x": np.full(len(keys), 0.3), "z": np.full(len(keys), 4.0)}
    return pd.DataFrame(columns) if isinstance(keys, pd.DataFrame) else pl.DataFrame(columns)


def without_row(result):
    return result[[name for name in result.columns if name != "row"]]


def extremes(result):
    """The range of the residuals, which neither the order of the rows nor repeats can change."""
    frame = pd.DataFrame({name: result[name].to_list() for name in result.columns})
    keys = [name for name in ("site", "sex", "term") if name in frame] or np.zeros(len(frame))
    ranges = frame.astype({"residual": float}).groupby(keys)["residual"].agg(["min", "max"])
    return ranges.reset_index(drop=not isinstance(keys, list))


def predict(surv, scale):
    return without_row(surv.cox_fit(["x", "z"]).predict(subjects(surv), times=TIMES * scale))


def median(surv, _):
    return without_row(surv.cox_fit(["x", "z"]).median(subjects(surv), interval=True))


def log_slopes(surv, _):
    """Without the intercept, which a change of the time unit shifts."""
    table = surv.buckley_james(["x", "arm"])
    if isinstance(table, pl.DataFrame):
        return table.filter(pl.col("term") != "intercept")
    return table[table["term"] != "intercept"].reset_index(drop=True)


CALLS = [
    ("cox", "", lambda surv, _: surv.cox(["x", "arm", "z"]), ()),
    ("cox", "breslow", lambda surv, _: surv.cox("x", ties="breslow", robust=True), ()),
    ("cox", "strata", lambda surv, _: surv.cox("z", strata="arm", cluster="stage"), ()),
    ("cox_fit", "summary", lambda surv, _: fit(surv).summary(), ()),
    ("cox_fit", "baseline", lambda surv, _: surv.cox_fit("x", strata="arm").baseline(), ["time"]),
    ("cox_fit", "check_ph", lambda surv, _: fit(surv).check_ph(), ()),
    ("cox_fit", "residuals", lambda surv, _: extremes(fit(surv).residuals("martingale")), ()),
    ("cox_fit", "predict", predict, ["time"]),
    ("cox_fit", "median", median, ["median", "conf_low", "conf_high"]),
    ("buckley_james", "log", log_slopes, ()),
    (
        "buckley_james",
        "time",
        lambda surv, _: surv.buckley_james("z", scale="time"),
        ["coef", "std_error", "conf_low", "conf_high"],
    ),
]
CASES = [
    Case(method, call, dict.fromkeys(in_time, 1), variant, rtol=RTOL)
    for method, variant, call, in_time in CALLS
]
