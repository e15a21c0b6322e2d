"""The cost of a Cox fit with the numbers of one diagnostic, against that of the fit alone."""

from benchmarks.data import on
from benchmarks.harness import Race
from benchmarks.suites.models import TERMS, cohort

CHECKS = {
    "schoenfeld_smooth": lambda surv: surv.cox_fit(TERMS).schoenfeld_smooth(),
    "martingale_smooth": lambda surv: surv.cox_fit(TERMS).martingale_smooth(TERMS[0]),
    "influence": lambda surv: surv.cox_fit(TERMS).influence(),
}
RACES = [
    Race(
        f"{name}: 10 terms, a million rows",
        cohort,
        {"pandas": on("pandas", check)},
        {"cox": on("pandas", lambda surv: surv.cox(TERMS))},
    )
    for name, check in CHECKS.items()
]
