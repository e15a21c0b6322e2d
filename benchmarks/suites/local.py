"""Methods along a covariate. No peer has them, so the yardstick is our own."""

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
CALLS = {
    "local_ph": lambda s: s.local_ph("x"),
    "beran": lambda s: s.beran("x", times=[180, 365]),
    "running_median": lambda s: s.running_median("x"),
    "running_mean": lambda s: s.running_mean("x", tau=730),
}
OTHERS = {
    "local_ph_fit, with its tests": lambda s: s.local_ph_fit("x").tests(),
    "beran, whole curves": lambda s: s.beran("x"),
    "running_quantile, the quartiles": lambda s: s.running_quantile("x", [0.25, 0.5, 0.75]),
    "local_ph in windows": lambda s: s.local_ph("x", method="likelihood"),
    "running_median in windows": lambda s: s.running_median("x", method="product-limit"),
}
RACES = [
    Race(f"{name}: {size}", data, in_both_libraries(call), YARDSTICK, at_most=at_most)
    for size, data, at_most in [
        ("a million rows", with_covariates, 30),
        ("a million rows in 1,000 groups", grouped, 40),
    ]
    for name, call in (CALLS | OTHERS).items()
]
