"""Methods that work in windows of a covariate. No peer has them, so the yardstick is our own."""

import numpy as np

from benchmarks.data import MILLION, in_both_libraries, on
from benchmarks.harness import Race


def with_covariates(n=MILLION, groups=1, seed=0):
    """Lifetimes whose hazard is U-shaped in x and rises with z; a third censored."""
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(-1, 1, n), rng.normal(size=n)
    failure = rng.exponential(365, n) / np.exp(1.5 * x**2 - 0.5 + 0.3 * z)
    censoring = rng.exponential(730, n)
    columns = {
        "time": np.minimum(failure, censoring),
        "event": (failure <= censoring).astype(np.int64),
        "x": x,
        "z": z,
    }
    return columns | ({"g": rng.integers(0, groups, n)} if groups > 1 else {})


def grouped():
    return with_covariates(groups=1000)


YARDSTICK = {"kaplan_meier": on("pandas", lambda surv: surv.kaplan_meier())}
RACES = [
    Race(title, data, in_both_libraries(call), YARDSTICK, at_most=30)
    for title, data, call in [
        ("local_ph: a million rows", with_covariates, lambda s: s.local_ph("x")),
        ("running_median: a million rows", with_covariates, lambda s: s.running_median("x")),
        ("running_mean: a million rows", with_covariates, lambda s: s.running_mean("x", band=True)),
        ("beran: a million rows", with_covariates, lambda s: s.beran("x")),
        ("local_ph: a million rows in 1,000 groups", grouped, lambda s: s.local_ph("x")),
        (
            "running_median: a million rows in 1,000 groups",
            grouped,
            lambda s: s.running_median("x"),
        ),
    ]
]
