"""How often the 95% intervals of `kernel_hazard` cover, as the table of docs/hazard.md."""

import numpy as np

import survframe  # noqa: F401
from validation.hazard_shapes import FURTHER, SIZES, STANDARD, draw

REPLICATES = 1000
TIMES = np.linspace(0.2, 0.8, 13)
SHAPES = STANDARD | {name: FURTHER[name] for name in ("falling", "wavy")}
SETTINGS = {
    "default": {},
    "`bias_correct=True`": {"bias_correct": True},
    "`bandwidth=0.05`": {"bandwidth": 0.05},
}


def coverage(sample, hazard, **options):
    """The share of intervals that cover, at each of `TIMES`."""
    fit = sample.surv.kernel_hazard(by="replicate", bounds=(0, 1), times=TIMES, **options)
    truth = hazard(fit["time"].to_numpy())
    return ((fit["conf_low"] <= truth) & (truth <= fit["conf_high"])).groupby(fit["time"]).mean()


def main():
    print(f"| hazard, n | {' | '.join(SETTINGS)} |\n|---|{'--:|' * len(SETTINGS)}")
    for name, hazard in SHAPES.items():
        for n in SIZES:
            sample = draw(hazard, n, REPLICATES, seed=1)
            shares = [coverage(sample, hazard, **options) for options in SETTINGS.values()]
            cells = [f"{share.mean():.2f} ({share.min():.2f})" for share in shares]
            print(f"| {name}, {n:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
