"""The cost of Fine and Gray's model, against Cox's on the same rows."""

import numpy as np
import pandas as pd

from benchmarks.data import in_both_libraries, on
from benchmarks.harness import Race
from benchmarks.suites.models import TERMS, cohort


def with_causes(**options):
    columns = cohort(**options)
    cause = np.random.default_rng(1).integers(1, 3, len(columns["event"]))
    return columns | {"cause": columns["event"] * cause}


def race(title, **options):
    return Race(
        f"fine_gray: 10 terms, {title}",
        lambda: with_causes(**options),
        in_both_libraries(lambda surv: surv.fine_gray(TERMS, event="cause", cause=1)),
        {"cox": on("pandas", lambda surv: surv.cox(TERMS))},
        at_most=4,
    )


def scored(fit):
    def prepare(columns):
        frame = pd.DataFrame(columns)
        return lambda: fit(frame.surv).augment(frame, at=np.median(columns["time"]))

    return prepare


RACES = [
    race("a million rows"),
    race("a million rows in whole days", whole_days=True),
    race("a million rows in 1,000 groups", groups=1000),
    Race(
        "fine_gray_fit: 10 terms, a million rows, and each row's prediction",
        with_causes,
        {"fine_gray_fit": scored(lambda surv: surv.fine_gray_fit(TERMS, event="cause", cause=1))},
        {"cox_fit": scored(lambda surv: surv.cox_fit(TERMS))},
    ),
]
