"""Samples with a known hazard, for scoring a smoother on the times from 0 to 1."""

import numpy as np
import pandas as pd

GRID = np.linspace(0, 1, 101)
SIZES = (200, 2000)
REPLICATES = 40

# The shapes that muhaz was scored on.
STANDARD = {
    "constant": np.ones_like,
    "rising": lambda t: 3 * t**2,
    "bathtub": lambda t: 0.3 + 8 * (t - 0.5) ** 2,
    "hump": lambda t: 0.3 + 2 * np.exp(-(((t - 0.4) / 0.15) ** 2)),
}
FURTHER = {
    "linear": lambda t: 0.3 + 1.5 * t,
    "falling": lambda t: 0.3 + 2.5 * np.exp(-3 * t),
    "gompertz": lambda t: 0.1 * np.exp(4 * np.minimum(t, 2)),
    "wavy": lambda t: 1.2 + 0.8 * np.sin(6 * np.pi * t),
    "steep": lambda t: 0.6 + 8 * np.exp(-t / 0.04),
    "step": lambda t: np.where(t < 0.5, 0.6, 2.0),
    "spike": lambda t: 0.7 + 4 * np.exp(-(((t - 0.3) / 0.04) ** 2)),
    "early peak": lambda t: 0.2 + 60 * t / (1 + (t / 0.12) ** 2),
}
# The mean squared error of muhaz 1.2.6.4, with its defaults and the bounds 0 and 1, by shape and
# size. It holds for exactly the draws of `draw`.
MUHAZ = {
    ("constant", 200): 0.030613,
    ("constant", 2000): 0.005629,
    ("rising", 200): 0.068284,
    ("rising", 2000): 0.01202,
    ("bathtub", 200): 0.076928,
    ("bathtub", 2000): 0.010979,
    ("hump", 200): 0.130447,
    ("hump", 2000): 0.020346,
}


def random_shape(seed):
    """A hazard whose logarithm is a random series of cosines, of random roughness."""
    rng = np.random.default_rng(seed)
    order = np.arange(1, 13)
    amplitude = 0.7 * rng.normal(size=12) / order ** rng.uniform(0.8, 2.5)
    phase = rng.uniform(0, 2 * np.pi, 12)
    return lambda t: 0.8 * np.exp(np.cos(np.pi * np.outer(t, order) + phase) @ amplitude)


def draw(hazard, n, replicates=REPLICATES, seed=None):
    """`replicates` samples of `n` rows, censored uniformly between 0 and 3."""
    rng = np.random.default_rng(n if seed is None else seed)
    level, censoring = rng.random((2, replicates * n))
    knots = np.linspace(0, 4, 40_001)
    increments = hazard((knots[:-1] + knots[1:]) / 2) * np.diff(knots)
    failure = np.interp(-np.log1p(-level), np.append(0, increments.cumsum()), knots)
    return pd.DataFrame(
        {
            "replicate": np.arange(replicates * n) // n,
            "time": np.minimum(failure, 3 * censoring),
            "event": failure <= 3 * censoring,
        }
    )


def squared_error(sample, hazard, **options):
    """The mean over replicates and over `GRID`."""
    fit = sample.surv.kernel_hazard(by="replicate", bounds=(0, 1), **options)
    return float(np.mean((fit["hazard"] - hazard(fit["time"].to_numpy())) ** 2))
