"""Coverage of the Kaplan-Meier bands by simulation: ``python -m validation.curves``."""

import numpy as np
import polars as pl

import survframe  # noqa: F401

BANDS = ("hall-wellner", "equal-precision")


def samples(rng, replicates, n):
    """Unit exponentials, a third of them censored."""
    failure, censoring = rng.exponential([[1], [2]], (2, replicates * n))
    columns = {"time": np.minimum(failure, censoring), "event": failure <= censoring}
    return pl.DataFrame(columns | {"run": np.arange(replicates * n) % replicates})


def band_coverage(frame, band, **options):
    """The share of runs whose band holds the true curve from the first event to the last."""
    curves = frame.surv.kaplan_meier(by="run", band=band, **options).filter(pl.col("n_event") > 0)
    # The truth falls while a step lasts, so it is checked at both ends.
    step_end = pl.col("time").shift(-1).over("run").fill_null(pl.col("time"))
    holds = ((-pl.col("time")).exp() <= pl.col("band_high")) & (
        (-step_end).exp() >= pl.col("band_low")
    )
    return (
        curves.with_columns(holds=holds).group_by("run").agg(pl.col("holds").all())["holds"].mean()
    )


def main():
    rng = np.random.default_rng(1980)
    scales = ("log-log", "arcsine", "plain")
    print("| band | n | level |", " | ".join(scales), "|\n|---|--:|--:|--:|--:|--:|")
    for band in BANDS:
        for n, level in [(50, 0.95), (200, 0.95), (1000, 0.95), (200, 0.8)]:
            frame = samples(rng, 4000, n)
            rates = [band_coverage(frame, band, conf_level=level, conf_type=s) for s in scales]
            print(f"| {band} | {n} | {level} |", " | ".join(f"{r:.3f}" for r in rates), "|")


if __name__ == "__main__":
    main()
