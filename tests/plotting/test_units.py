"""The unit of time on a plot: where it comes from, what it rescales, and overlays."""

import gc

import duckdb
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError, SurvWarning
from survframe.frames.results import notes
from tests.plotting.drawn import curves, legend, ribbon

LUNG = survframe.load("lung")
TIMED = LUNG.assign(time=pd.to_timedelta(LUNG["time"], "D"))
YEARS = {"unit": "days", "display_unit": "years"}


def drawn(result, **keywords):
    """On bare axes, which need no layout."""
    return result.surv.plot(**{"ax": plt.figure().subplots()} | keywords)


def in_library(frame, backend):
    return frame if backend == "pandas" else pl.from_pandas(frame)


def test_timedeltas_and_a_bound_unit_name_the_axis(backend):
    timed, plain = in_library(TIMED, backend), in_library(LUNG, backend)
    assert drawn(timed.surv.kaplan_meier()).get_xlabel() == "Time (days)"
    assert drawn(timed.surv.kaplan_meier(unit="weeks")).get_xlabel() == "Time (weeks)"
    assert drawn(plain.surv(unit="hours").kaplan_meier()).get_xlabel() == "Time (hours)"
    assert drawn(plain.surv.kaplan_meier()).get_xlabel() == "Time"


def test_the_unit_passes_from_dates_and_through_a_fit(backend):
    dates = {"from": ["2024-01-01"] * 3, "to": ["2024-02-01", "2024-04-01", "2024-09-01"]}
    users = in_library(pd.DataFrame(dates), backend).surv.durations("from", "to", unit="months")
    assert drawn(users.surv.kaplan_meier()).get_xlabel() == "Time (months)"
    fit = in_library(TIMED, backend).surv.parametric_fit(unit="years")
    assert drawn(fit.predict()).get_xlabel() == fit.plot().get_xlabel() == "Time (years)"


@pytest.mark.parametrize("method", ["cox_fit", "local_ph_fit"])
def test_the_unit_reaches_a_baseline(method):
    fit = getattr(TIMED.surv, method)("age", strata="sex", unit="years")
    assert drawn(fit.baseline()).get_xlabel() == "Time (years)"


def test_a_rescaled_column_never_keeps_its_unit():
    result = TIMED.surv.kaplan_meier()
    assert drawn(result.assign(time=result["time"] / 30)).get_xlabel() == "Time"
    result["time"] *= 2
    assert drawn(result).get_xlabel() == "Time"
    result = pl.from_pandas(TIMED).surv.kaplan_meier()
    result.replace_column(0, result["time"] / 30)
    with pytest.raises(SurvError, match="must know"):
        drawn(result, display_unit="years")


def test_what_says_nothing_of_the_times_names_no_unit():
    with pytest.warns(SurvWarning, match="converted nothing"):
        assert drawn(LUNG.surv.kaplan_meier(unit="months")).get_xlabel() == "Time"
    fit = LUNG.assign(age=pd.to_timedelta(LUNG["age"], "D")).surv.cox_fit("age")
    assert drawn(fit.baseline()).get_xlabel() == "Time"


def test_a_note_goes_with_its_frame():
    result = TIMED.surv.kaplan_meier()
    assert (key := id(result)) in notes._NOTES
    del result
    gc.collect(0)
    assert key not in notes._NOTES


def test_a_unit_that_contradicts_the_call_is_refused():
    with pytest.raises(SurvError, match="pass display_unit='months'"):
        TIMED.surv.kaplan_meier().surv.plot(unit="months")


@pytest.mark.parametrize(
    ("method", "keywords", "label"),
    [
        (lambda surv, k: surv.monotone_hazard(interval=True), {}, "Hazard (per year)"),
        (lambda surv, k: surv.kernel_hazard(bandwidth=200 * k), {}, "Hazard (per year)"),
        (lambda surv, k: surv.life_table(200 * k), {"y": "hazard"}, "Hazard (per year)"),
        (lambda surv, k: surv.rates(200 * k), {}, "Event rate (per person-year)"),
        (lambda surv, k: surv.running_median("age", k=30), {}, "Running median (years)"),
    ],
)
def test_a_display_unit_draws_what_data_in_that_unit_would(method, keywords, label):
    ax = drawn(method(LUNG.surv, 1), **YEARS, **keywords)
    twin = drawn(method(LUNG.eval("time = time / 365.25").surv, 1 / 365.25), **keywords)
    assert ax.get_ylabel() == label
    np.testing.assert_allclose(ax.lines[0].get_xydata(), twin.lines[0].get_xydata(), rtol=1e-6)
    if ax.collections and ax.collections[0].get_paths():
        heights = [np.ptp(ribbon(one)[:, 1]) for one in (ax, twin)]
        assert heights[0] == pytest.approx(heights[1])


def test_a_rate_for_a_chosen_amount_keeps_its_numbers():
    rates = LUNG.surv.rates(400, per=365.25 * 100)
    ax = drawn(rates, unit="days", display_unit="months")
    assert ax.get_ylabel() == "Event rate (per 100 person-years)"
    assert ax.lines[0].get_ydata()[0] == rates["rate"][0]


def test_times_in_a_forest_and_in_a_legend_are_converted():
    ax = LUNG.surv.summary(by="sex").surv.plot(**YEARS)
    assert ax.get_xlabel() == "Median survival time (years)"
    assert ax.lines[0].get_xdata() == pytest.approx(np.array([270, 426]) / 365.25)
    assert legend(drawn(LUNG.surv.beran("age", times=[365, 548]), **YEARS)) == [
        "1 year",
        "1.5 years",
    ]


def test_an_overlay_takes_the_unit_of_its_axes():
    ax = drawn(LUNG.surv.kaplan_meier(), label="plain", **YEARS)
    drawn(TIMED.surv.kaplan_meier(unit="weeks"), ax=ax, label="timed")
    first, second = curves(ax)
    np.testing.assert_allclose(first.get_xydata(), second.get_xydata())
    assert ax.get_xlabel() == "Time (years)"


def test_an_overlay_of_unknown_unit_takes_the_unit_off_the_label():
    ax = drawn(TIMED.surv.kaplan_meier())
    assert drawn(LUNG.surv.kaplan_meier(), ax=ax).get_xlabel() == "Time"


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (YEARS, {}, "converted from days"),
        ({}, YEARS, "unknown unit"),
        (YEARS, {"unit": "days", "display_unit": "months"}, "cannot show months"),
        ({"percent": True}, {}, "percent=True to both"),
        ({}, {"log_log": True}, "log_log=True to both"),
    ],
)
def test_overlays_do_not_mix_scales(first, second, message):
    curve = LUNG.surv.kaplan_meier()
    ax = drawn(curve, **first)
    with pytest.raises(SurvError, match=message):
        drawn(curve, ax=ax, **second)


def test_a_fit_is_not_drawn_on_converted_axes():
    ax = drawn(LUNG.surv.kaplan_meier(), **YEARS)
    with pytest.raises(SurvError, match="another unit or scale"):
        LUNG.surv.parametric_fit().plot(ax=ax)


@pytest.mark.parametrize(
    ("method", "keywords"),
    [("running_median", {}), ("running_quantile", {"q": 0.25}), ("running_mean", {"tau": 500})],
)
def test_logarithms_of_times_take_no_unit(backend, method, keywords):
    surv = in_library(LUNG, backend).surv(unit="days")
    logs = getattr(surv, method)("age", at=[55, 65], k=80, scale="log", **keywords)
    assert "days" not in drawn(logs).get_ylabel()
    for units in ({"unit": "days"}, {"display_unit": "years"}, YEARS):
        with pytest.raises(SurvError, match="holds logarithms of times"):
            drawn(logs, **units)
    with pytest.raises(SurvError, match="holds logarithms of times"):
        logs.surv.table(**YEARS)


def test_logarithms_from_an_engine_take_no_unit():
    rows = survframe.surv(duckdb.from_df(LUNG[["time", "event", "age", "sex"]]), by="sex")
    logs = rows.running_median("age", at=[55, 65], k=80, scale="log10")
    with pytest.raises(SurvError, match="holds logarithms of times"):
        drawn(logs, **YEARS)
