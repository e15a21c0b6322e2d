"""How often `adjusted_survival` finds an arm missing at one end of a covariate.

In the trials and the cohort every subject can get every arm, so each warning is a false alarm.
Under the rule, the fifth of the subjects who have no nodes are never treated.
"""

import numpy as np
import pandas as pd

from survframe.adjustment.cohort import Cohort
from survframe.adjustment.propensity import Propensity
from survframe.comparison.arms import Arms
from survframe.events import Sample

DESIGNS = {
    "trial, 1:1": lambda rng, x, nodes: rng.random(len(x)) < 0.5,
    "trial, 1:9": lambda rng, x, nodes: rng.random(len(x)) < 0.1,
    "trial, three arms": lambda rng, x, nodes: rng.integers(0, 3, len(x)),
    "cohort, logistic": lambda rng, x, nodes: rng.logistic(size=len(x)) < 0.8 * x + 0.1 * nodes,
    "rule": lambda rng, x, nodes: (rng.random(len(x)) < 0.5) & (nodes > 0),
}


def share_warned(design, n, replicates, seed=0):
    rng, size = np.random.default_rng(seed), n * replicates
    x, marker = rng.normal(size=size), rng.lognormal(0, 1.5, size)
    nodes = rng.geometric(0.2, size) * (rng.random(size) < 0.8)
    sample = Sample(np.ones(size), np.ones(size, dtype=bool), np.arange(size) // n, replicates)
    arms = Arms.of(sample.group, replicates, DESIGNS[design](rng, x, nodes).astype(np.int64), 3)
    with np.errstate(all="ignore"):
        cohort = Cohort.of(sample, arms, [x, marker, nodes], None)
        return Propensity.of(cohort).misses_an_end().any(axis=1).mean()


def main(replicates=1000):
    shares = {n: {d: share_warned(d, n, replicates) for d in DESIGNS} for n in (60, 300, 1000)}
    print(pd.DataFrame(shares).to_string())


if __name__ == "__main__":
    main()
