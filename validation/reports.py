"""The level of the test of interaction, and how often `report` says that curves cross.

Each replicate is a group. A quarter to a third of the subjects are censored.
"""

import re
import warnings

import numpy as np
import pandas as pd

import survframe

REPLICATES = 2000
# The second arm's time, from a unit exponential. The first arm's is that itself.
SHAPES = {
    "no effect": lambda e: e,
    "proportional, 0.7": lambda e: e / 0.7,
    "0.6 after a delay": lambda e: np.where(e < 0.3, e, 0.3 + (e - 0.3) / 0.6),
    "2 at first, then 0.4": lambda e: np.where(e < 0.5, e / 2, 0.25 + (e - 0.5) / 0.4),
}


def trials(n, shape, levels=2, replicates=REPLICATES, seed=0):
    rng, size = np.random.default_rng(seed), n * replicates
    arm, level = rng.integers(0, 2, size), rng.integers(0, levels, size)
    unit = rng.exponential(size=size)
    time = np.where(arm == 1, shape(unit), unit) * (1 + level % 2)
    censoring = rng.exponential(3.5, size)
    columns = {"time": np.minimum(time, censoring), "event": time <= censoring, "arm": arm}
    names = np.arange(levels).astype(str)
    site = pd.Categorical.from_codes(level, names)
    return pd.DataFrame(columns | {"site": site, "g": np.arange(size) // n})


def with_flagged_share(call, phrase, count):
    """The result, and the share of groups that the warning with `phrase` names."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", survframe.SurvWarning)
        result = call()
    lines = [line for w in caught for line in str(w.message).splitlines() if phrase in line]
    named = sum(line.count("g=") for line in lines)
    more = sum(int(n.replace(",", "")) for x in lines for n in re.findall(r"([\d,]+) more", x))
    return result, (named + more) / count


def interaction(n, levels):
    frame = trials(n, SHAPES["proportional, 0.7"], levels)
    result, warned = with_flagged_share(
        lambda: frame.surv.subgroups("arm", "site", by="g"), "levels are small", REPLICATES
    )
    rejected = (result.groupby("g")["interaction_p_value"].first() < 0.05).mean()
    events = frame["event"].sum() / REPLICATES / levels
    print(f"| {n} | {levels} | {events:.0f} | {rejected:.1%} | {warned:.0%} |", flush=True)


def crossing(n, shape, replicates=1000):
    frame = trials(n, shape, 1, replicates)
    return with_flagged_share(lambda: frame.surv.report("arm", by="g"), "crosses", replicates)[1]


if __name__ == "__main__":
    print("| subjects | levels | events to a level | rejected at 5% | warned |")
    print("|--:" * 5 + "|")
    for design in [(400, 2), (400, 5), (100, 2), (400, 12), (400, 20), (400, 40), (100, 10)]:
        interaction(*design)
    print("\n| hazard ratio | 200 subjects | 600 subjects |\n|---|--:|--:|")
    for name, shape in SHAPES.items():
        print(f"| {name} | {crossing(200, shape):.1%} | {crossing(600, shape):.1%} |", flush=True)
