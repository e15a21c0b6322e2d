"""In crowded figures, no text runs into another or off the page."""

import numpy as np
import pandas as pd
import pytest

import survframe
from tests.plotting.drawn import assert_tidy

COLON = survframe.load("colon")
ARMS = [
    "Placebo and best supportive care",
    "Levamisole 50 mg three times a day",
    "Levamisole plus fluorouracil, 450 mg/m² weekly for 48 weeks",
    "Fluorouracil alone",
    "Observation",
]
TRIAL = COLON.assign(arm=np.array(ARMS)[COLON["id"] % 5])
WORDS = {
    "title": "Survival in the intention-to-treat population of the adjuvant colon cancer trial, "
    "by randomised arm",
    "xlabel": "Time from randomisation to the event or to the last contact with a patient, in days",
    "ylabel": "Probability of being alive and free of any recurrence of the disease",
}
slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::survframe.SurvWarning")


def trial(rows, by, **keywords):
    report = rows.surv.report("arm", by=by, reference=ARMS[0])
    result = rows.surv.kaplan_meier(by=[*by, "arm"])
    return result.surv.plot(facet=by, report=report, median_lines=True, **WORDS, **keywords)


def cohorts(count):
    rng = np.random.default_rng(0)
    month = rng.integers(0, count, 20_000)
    stay, watched = 12 * rng.weibull(0.7, len(month)), count - month
    users = {
        "cohort": pd.period_range("2020-01", periods=count, freq="M")[month],
        "plan": np.where(rng.random(len(month)) < 0.5, "basic", "team"),
        "time": np.minimum(stay, watched),
        "event": stay < watched,
    }
    return pd.DataFrame(users).surv(by="cohort", unit="months")


def by_age():
    people = survframe.load("flchain").query("time > 0")
    people = people.assign(entry=people["age"], time=people["age"] + people["time"] / 365.25)
    return people.surv.kaplan_meier(entry="entry", by="sex")


def incidence():
    return survframe.load("mgus2").surv.cumulative_incidence(event="cause", by="sex")


FIGURES = {
    "five long names": lambda: trial(
        TRIAL.query("endpoint == 'death'"), [], risk_table=["at_risk", "events"]
    ),
    "24 cohorts": lambda: cohorts(24).kaplan_meier(times=range(25)).surv.plot(heatmap=True),
}
SLOW_FIGURES = {
    "four panels": lambda: trial(TRIAL, ["endpoint", "sex"]),
    "entry": lambda: by_age().surv.plot(risk_table=["at_risk", "events", "censored"]),
    "causes": lambda: incidence().surv.plot(risk_table=["at_risk", "events"], percent=True),
    "log-log": lambda: by_age().surv.plot(log_log=True, risk_table=True),
    "60 cohorts": lambda: (
        cohorts(60).kaplan_meier(times=range(61)).surv.plot(heatmap=True, **WORDS)
    ),
    "60 curves": lambda: cohorts(60).kaplan_meier().surv.plot(**WORDS),
    "panels of cohorts": lambda: (
        cohorts(12)
        .kaplan_meier(by=["plan", "cohort"], times=range(13))
        .surv.plot(heatmap=True, facet="plan", title="Retention")
    ),
    "unnamed curves": lambda: TRIAL.surv.kaplan_meier(by=["arm", "sex", "endpoint"]).surv.plot(
        **WORDS
    ),
    "a forest": lambda: TRIAL.surv.summary(by="arm").surv.plot(**WORDS),
}


@pytest.mark.parametrize(
    "name", [*FIGURES, *(pytest.param(name, marks=slow) for name in SLOW_FIGURES)]
)
def test_nothing_overlaps_or_is_cut_off(name):
    assert_tidy((FIGURES | SLOW_FIGURES)[name]())
