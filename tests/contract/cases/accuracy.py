from importlib import import_module

import numpy as np
import polars as pl

from tests.contract.case import Case

TIMES = np.array([0, 1, 2.5, 6, 30])


def chance(surv):
    """An expression of `z` that lies between 0 and 1, to the same bit in every library."""
    library = type(surv._frame).__module__.strip("_").partition(".")[0]
    if library in ("pandas", "dask"):
        return lambda frame: (frame["z"] * 0.125).clip(0, 1)
    if library == "polars":
        return (pl.col("z") * 0.125).clip(0, 1)
    sql = "case when z > 8 then 1 else z * 0.125 end"
    if library == "duckdb":
        return import_module("duckdb").SQLExpression(sql)
    if library == "pyspark":
        return import_module("pyspark.sql.functions").expr(sql)
    return (surv._frame["z"] * 0.125).clip(0, 1)


CASES = [
    Case("concordance", lambda surv, _: surv.concordance("x")),
    Case(
        "concordance",
        lambda surv, scale: surv.concordance(
            ["x", "stage"], method="uno", tau=6 * scale, reference="x", strata="arm"
        ),
        variant="uno",
        without=("entry",),
    ),
    Case("auc", lambda surv, scale: surv.auc("x", TIMES * scale), {"time": 1}),
    Case(
        "auc",
        lambda surv, scale: surv.auc("z", 3 * scale, censoring_strata="event2", cluster="stage"),
        {"time": 1},
        "clustered",
    ),
    Case("brier", lambda surv, scale: surv.brier(chance(surv), 3 * scale), {"time": 1}),
    Case("calibration", lambda surv, scale: surv.calibration(chance(surv), 3 * scale, bins=3)),
]
