"""Seeded data, and the contenders that every suite has."""

import numpy as np
import pandas as pd
import polars as pl

import survframe

MILLION = 1_000_000


def lifetimes(n=MILLION, groups=1, whole_days=False, seed=0):
    """Exponential lifetimes with a mean of a year, a third censored, in random order."""
    rng = np.random.default_rng(seed)
    failure, censoring = rng.exponential(365, n), rng.exponential(730, n)
    time = np.minimum(failure, censoring)
    columns = {
        "time": np.ceil(time).astype(np.int64) if whole_days else time,
        "event": (failure <= censoring).astype(np.int64),
    }
    return columns | ({"g": rng.integers(0, groups, n)} if groups > 1 else {})


def on(library, call):
    """A contender that runs `call(surv)` on a frame, by the column `g` if there is one."""

    def prepare(columns):
        frame = pd.DataFrame(columns) if library == "pandas" else pl.DataFrame(columns)
        return lambda: call(survframe.surv(frame, by="g" if "g" in columns else None))

    return prepare


def in_both_libraries(call):
    return {f"survframe, {library}": on(library, call) for library in ("pandas", "polars")}


def looped(fit):
    """A contender that runs a peer's `fit(frame)` on each group and joins the results."""

    def prepare(columns):
        frame = pd.DataFrame(columns)
        if "g" not in columns:
            return lambda: fit(frame)
        return lambda: pd.concat({key: fit(part) for key, part in frame.groupby("g")})

    return prepare
