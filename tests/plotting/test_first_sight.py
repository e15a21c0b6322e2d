"""What a default plot must get right: where it starts, its marks, and its curves' names."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import legend, redrawn, risk_table, tagged
from tests.support import make

LUNG = survframe.load("lung")
LATE = {"entry": [50, 50, 55, 60, 62], "time": [58, 70, 66, 80, 75], "event": [1, 1, 0, 1, 0]}
PEOPLE = {"age": [50, 70], "sex": [2, 2], "name": ["Ann", "Bo"]}


def drawn(result, **keywords):
    return result.surv.plot(ax=plt.figure().subplots(), **keywords)


@pytest.mark.parametrize("times", [None, range(0, 81, 10)])
def test_the_axis_starts_at_the_first_entry(backend, times):
    result = make(backend, LATE).surv.kaplan_meier(entry="entry", times=times)
    ax = drawn(result, risk_table=True, ticks=10)
    assert ax.get_xlim()[0] == 50
    assert risk_table(ax) == {50: ["2"], 60: ["2"], 70: ["3"], 80: ["1"]}


def test_nobody_is_at_risk_before_the_first_entry():
    result = make("pandas", LATE).surv.kaplan_meier(entry="entry")
    table = risk_table(drawn(result, risk_table=True, ticks=[0, 25, 50, 70], xlim=(0, 80)))
    assert table == {0: ["0"], 25: ["0"], 50: ["2"], 70: ["3"]}


def test_start_stop_data_opens_with_its_subjects_and_marks_only_their_ends():
    stretches = LUNG.surv.split([100.5, 200.5])
    ax = drawn(stretches.surv.kaplan_meier(entry="entry"), risk_table=["at_risk", "censored"])
    assert risk_table(ax)[0] == ["228"]
    assert "Cumulative censored rows" in [text.get_text() for text in ax.texts]
    assert set(ax.lines[1].get_xdata()) <= set(LUNG.query("event == 0")["time"])


def test_censor_marks_never_touch_and_return_on_zooming_in():
    result = survframe.load("flchain").surv.kaplan_meier()
    ax = drawn(result, censor_marks=True)
    points = ax.transData.transform(ax.lines[1].get_xydata()) * 72 / ax.figure.dpi
    assert len(points) > 40
    assert np.diff(points[:, 0]).min() > 2 * ax.lines[1].get_markeredgewidth()
    ax.set_xlim(4800, 4840)
    lost = result.query("n_censor > 0 and 4800 < time < 4840")["time"]
    assert set(lost) <= set(redrawn(ax).lines[1].get_xdata())


@pytest.mark.parametrize("model", ["cox_fit", "parametric_fit", "local_ph_fit"])
def test_predictions_are_named_by_what_differs(backend, model):
    lung = survframe.load("lung", backend).surv
    fit = getattr(lung, model)("age" if model == "local_ph_fit" else ["age", "sex"])
    people = make(backend, PEOPLE)
    assert legend(drawn(fit.predict(people, times=[100, 200]))) == ["age=50", "age=70"]
    kept = fit.predict(people, times=[100, 200, 300], keep="name")
    assert list(kept.columns)[:3] == ["name", "row", "time"]
    assert legend(drawn(kept.head(5))) == ["Ann", "Bo"]


def test_predictions_are_named_by_bytes_as_text_and_by_a_missing_value():
    fit = LUNG.assign(arm=LUNG["sex"].map({1: b"a", 2: b"b"})).surv.cox_fit(["arm", "age"])
    people = pd.DataFrame({"arm": [b"a", b"b"], "age": pd.array([50, None], dtype="Int64")})
    with pytest.warns(survframe.SurvWarning, match="lack a covariate"):
        curves = fit.predict(people, times=[100, 200])
    assert legend(drawn(curves)) == ["arm=a, age=50", "arm=b, age missing"]


def test_predictions_are_named_by_an_index_and_keep_their_groups():
    fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1, by="sex")
    people = pd.DataFrame({"age": [50, 70], "sex": ["M", "F"]}, index=["Al", "Bea"])
    assert legend(drawn(fit.predict(people, times=[12, 24]))) == ["F, Bea", "M, Al"]
    kept = fit.predict(people, times=12, keep=["sex", "age"])
    assert kept[["sex", "age", "row"]].to_numpy().tolist() == [["F", 70, 1], ["M", 50, 0]]
    with pytest.raises(SurvError, match="keep names 'Age'"):
        fit.predict(people, keep="Age")
    with pytest.raises(SurvError, match="frame of that library"):
        fit.predict(pl.from_pandas(people), keep="age")


def test_a_heap_at_time_zero_stands_apart_from_the_hazard():
    hazard = LUNG.assign(time=LUNG["time"].where(LUNG["time"] > 60, 0)).surv.kernel_hazard()
    ax = drawn(hazard)
    assert tagged(ax.lines, "heap")[0].get_xydata().tolist() == [[0, hazard["hazard"][0]]]
    assert ax.lines[1].get_xdata()[0] == hazard["time"][1]
    assert not tagged(drawn(LUNG.surv.kernel_hazard()).lines, "heap")


def test_each_groups_median_reference_is_named():
    ax = drawn(LUNG.surv.local_ph("age", reference="median", by="sex"))
    assert legend(ax) == ["sex=1, vs age = 64", "sex=2, vs age = 60"]
