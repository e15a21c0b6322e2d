import numpy as np

from tests.contract.case import Case

TIMES = np.array([0, 1, 2.5, 6, 30])
MEDIAN = dict.fromkeys(["median", "conf_low", "conf_high"], 1)
MEAN = dict.fromkeys(["mean", "std_error", "conf_low", "conf_high"], 1)
BAND = MEAN | {"band_low": 1, "band_high": 1}
# The likelihood method iterates.
ITERATED = {"rtol": 1e-7}


def predict(surv, scale):
    """A new row in each group. `row` depends on the other groups, so it is left out."""
    fit = surv.local_ph_fit("z")
    groups = fit.summary()
    new = groups[[name for name in ("site", "sex") if name in groups.columns] + ["n"]]
    column = {"z": np.full(len(new), 4.0)}
    new = new.assign(**column) if hasattr(new, "assign") else new.with_columns(**column)
    result = fit.predict(new, times=TIMES * scale)
    return result[[name for name in result.columns if name != "row"]]


CASES = [
    Case("beran", lambda surv, _: surv.beran("x"), {"time": 1}),
    Case(
        "beran",
        lambda surv, s: surv.beran(
            "x", at=[-1, 0, 4], bandwidth=1, kernel="biweight", times=TIMES * s
        ),
        {"time": 1},
        "kernel",
    ),
    Case("beran", lambda surv, s: surv.beran(["x", "stage"], times=6 * s), {"time": 1}, "joint"),
    Case(
        "running_median",
        lambda surv, _: surv.running_median("x", neighbors="balanced", tail="efron"),
        MEDIAN,
        "balanced",
    ),
    Case(
        "running_median",
        lambda surv, _: surv.running_median("x", method="ipcw"),
        MEDIAN,
        "ipcw",
        without=("entry",),
    ),
    Case("running_mean", lambda surv, _: surv.running_mean("x", k=6, band=True), BAND),
    Case(
        "running_mean",
        lambda surv, _: surv.running_mean(["x", "z"], bandwidth=1.5, kernel="epanechnikov"),
        MEAN,
        "kernel",
    ),
    Case(
        "running_mean",
        lambda surv, _: surv.running_mean("z", k=6, method="ipcw", band=True),
        BAND,
        "ipcw",
        without=("entry",),
    ),
    Case(
        "local_ph",
        lambda surv, _: surv.local_ph(["z", "stage"], at={"z": [-9, 2, 5]}, smooth=[2, 0.5]),
        variant="backfitted",
        **ITERATED,
    ),
    Case(
        "local_ph",
        lambda surv, s: surv.local_ph("x", at=[-1, 0, 1], method="integrated", horizon=4 * s),
        variant="integrated",
    ),
    Case(
        "local_ph",
        lambda surv, _: surv.local_ph(["x", "z"], method="integrated"),
        variant="projected",
    ),
    Case(
        "local_ph_fit",
        lambda surv, _: surv.local_ph_fit("z", bandwidth=3).baseline(),
        {"time": 1},
        "baseline",
        **ITERATED,
    ),
    Case(
        "local_ph_fit", lambda surv, _: surv.local_ph_fit("x").loglinear(), {}, "line", **ITERATED
    ),
    Case("local_ph_fit", predict, {"time": 1}, "predict", **ITERATED),
]
