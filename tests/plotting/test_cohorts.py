"""Retention by cohort: the heat map, and the colour scale of dates."""

import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import cells, legend
from tests.support import make

# January is followed for 3.5 months and February for 1.5; all of March have left within one.
USERS = {
    "cohort": [datetime.date(2024, month, 1) for month in [1] * 5 + [2] * 4 + [3] * 2],
    "time": [0.5, 1.5, 2.5, 3.5, 3.5, 0.5, 1.2, 1.5, 1.5, 0.2, 0.4],
    "event": [1, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1],
}
RETAINED = {
    "2024-01": {"n": "5", "1": "80", "2": "60", "3": "40"},
    "2024-02": {"n": "4", "1": "75"},
    "2024-03": {"n": "2", "1": "0"},
}


def test_cells_beyond_follow_up_are_blank(backend):
    users = make(backend, USERS).surv(by="cohort", unit="months")
    ax = users.kaplan_meier(times=range(6)).surv.plot(heatmap=True)
    assert cells(ax) == {cohort: row | {"0": "100"} for cohort, row in RETAINED.items()}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (months)", "cohort")
    colored = ax.collections[0].get_array().reshape(3, 4)
    assert colored.tolist()[1] == [100, 75, None, None]


@pytest.mark.filterwarnings("ignore::survframe.SurvWarning")
def test_a_life_table_has_no_cell_for_an_interval_that_follow_up_only_began(backend):
    table = make(backend, USERS).surv.life_table(1, by="cohort")
    assert cells(table.surv.plot(heatmap=True)) == RETAINED


def test_a_curve_that_ends_at_0_says_nothing_of_those_censored_before():
    users = make("pandas", time=[0.5, 1.2, 1.5], event=[1, 0, 1])
    assert cells(users.surv.kaplan_meier(times=[1, 2, 3]).surv.plot(heatmap=True)) == {
        "": {"1": "66.7"}
    }


def test_a_heat_map_takes_the_keywords_of_scale():
    result = make("pandas", USERS).surv.kaplan_meier(by="cohort", times=[1, 2, 3])
    keywords = {"unit": "weeks", "display_unit": "days", "xlim": (None, 14), "percent": False}
    ax = result.surv.plot(heatmap=True, complement=True, **keywords)
    assert cells(ax)["2024-01"] == {"7": "0.20", "14": "0.40"}
    assert ax.figure.axes[1].get_ylabel() == "Probability of the event"


def test_only_all_and_none_read_as_100_and_0():
    frame = make("pandas", time=[1, 2, 3], event=[1, 1, 0], n=[1, 998, 1])
    ax = frame.surv.kaplan_meier(times=[1, 2], weights="n").surv.plot(heatmap=True)
    assert cells(ax) == {"": {"1": ">99", "2": "<1"}}


@pytest.mark.parametrize(
    ("call", "keywords", "message"),
    [
        (lambda surv: surv.kaplan_meier(), {}, "186 times"),
        (lambda surv: surv.kaplan_meier(times=5000), {}, "No cell"),
        (lambda surv: surv.kaplan_meier(times=50), {"median_lines": True}, "no meaning"),
        (lambda surv: surv.kaplan_meier(by="sex").query("time < 100"), {}, "same times"),
        (lambda surv: surv.monotone_hazard(by="sex"), {}, "same times"),
        (lambda surv: surv.cox("age"), {}, "needs a value for each group and time"),
    ],
)
def test_refusals(call, keywords, message):
    with pytest.raises(SurvError, match=message):
        call(survframe.load("lung").surv).surv.plot(heatmap=True, **keywords)


MONTHS = pd.date_range("2023-01-01", periods=24, freq="MS")
KEYS = {
    "dates": MONTHS.date,
    "datetimes": MONTHS,
    "zoned": MONTHS.tz_localize("UTC"),
    "periods": MONTHS.to_period("M"),
    "text": MONTHS.strftime("%Y-%m"),
}


@pytest.mark.parametrize(
    ("library", "key"),
    [*(("pandas", key) for key in KEYS), ("polars", "dates"), ("polars", "text")],
)
def test_date_keys_get_a_colour_scale_with_dates(library, key):
    users = make(library, cohort=list(KEYS[key]) * 2, time=np.arange(1, 49))
    ax = users.surv.kaplan_meier(event=None, by="cohort").surv.plot(ax=plt.subplots()[1])
    lines, bar = ax.collections[0], ax.figure.axes[1]
    assert len(np.unique(lines.to_rgba(lines.get_array()), axis=0)) == 24
    assert [tick.get_text() for tick in bar.get_yticklabels()] == list(KEYS["text"][::3])
    assert bar.get_yticks().tolist() == lines.get_array()[::3].tolist()


def test_a_few_dates_are_named_in_the_legend(backend):
    ax = make(backend, USERS).surv.kaplan_meier(by="cohort").surv.plot()
    assert legend(ax) == list(RETAINED)


def test_yearly_cohorts_are_named_by_their_years(backend):
    years = [datetime.date(2020 + day.month, 1, 1) for day in USERS["cohort"]]
    result = make(backend, USERS | {"cohort": years}).surv.kaplan_meier(by="cohort", times=[0, 1])
    assert list(cells(result.surv.plot(heatmap=True))) == ["2021", "2022", "2023"]
