"""How often the limits of schoenfeld_smooth and martingale_smooth hold the truth."""

import warnings

import numpy as np
import pandas as pd

import survframe


def cohort(rng, replicates, n, effect, share=0.5, censoring=0.3, copies=1):
    """Proportional hazards in `arm` and `x`. `z` has no effect. Each subject has `copies` rows."""
    size = replicates * n
    arm, x = rng.random(size) < share, rng.normal(size=size)
    life = rng.exponential(size=size) / np.exp(effect * arm + 0.5 * x)
    seen = rng.exponential(1 / censoring, size)
    columns = {"arm": arm * 1.0, "x": x, "z": x / 2 + rng.normal(size=size), "id": np.arange(size)}
    columns |= {"trial": np.arange(size) // n, "time": np.minimum(life, seen), "event": life < seen}
    return pd.DataFrame({name: np.repeat(values, copies) for name, values in columns.items()})


def coverage(smooth, truth):
    """The share of limits that hold the truth at each point along the curve."""
    holds = (smooth["conf_low"] <= truth) & (truth <= smooth["conf_high"])
    known = smooth["conf_low"].notna()
    return holds[known].groupby(smooth[known].groupby("trial").cumcount()).mean()


DESIGNS = {
    "100 subjects, ratio 1.6": {"n": 100, "effect": 0.5},
    "400 subjects, ratio 1.6": {"n": 400, "effect": 0.5},
    "400 subjects, mostly censored": {"n": 400, "effect": 0.5, "censoring": 4},
    "400 subjects, ratio 4.5": {"n": 400, "effect": 1.5},
    "400 subjects, ratio 4.5, a tenth exposed": {"n": 400, "effect": 1.5, "share": 0.1},
    "200 clusters of 2 equal rows": {"n": 200, "effect": 0.5, "copies": 2},
}


def main(replicates=1000):
    rng, table = np.random.default_rng(1), {}
    warnings.simplefilter("ignore", survframe.SurvWarning)
    for name, design in DESIGNS.items():
        rows = cohort(rng, replicates, **design)
        cluster = "id" if "copies" in design else None
        fit = rows.surv.cox_fit(["arm", "x"], by="trial", cluster=cluster)
        shares = {}
        for band, robust in {"default": None, "jackknife": True, "as in R": False}.items():
            smooth = fit.schoenfeld_smooth(robust=robust)
            shares[band] = coverage(smooth[smooth["term"] == "arm"], design["effect"])
        shares["martingale, in"] = coverage(fit.martingale_smooth("x"), 0)
        shares["martingale, out"] = coverage(fit.martingale_smooth("z", rows), 0)
        table[name] = {
            key: f"{100 * one.mean():.0f} ({100 * one.min():.0f}–{100 * one.max():.0f})"
            for key, one in shares.items()
        }
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main()
