import datetime
import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import B, assert_columns, assert_same, make, quietly, values
from tests.trials.support import R, deaths

YEARS = [365, 1826]
OPTIONS = {
    "plain": {},
    "strata": {
        "strata": ["sex", "node4"],
        "conf_level": 0.9,
        "ties": "breslow",
        "conf_type": "log",
    },
    "entry": {"entry": "entry"},
    "weighted": {"sampling_weights": "propensity", "ties": "breslow"},
}


@pytest.mark.parametrize("case", OPTIONS)
def test_three_arms_match_r(backend, case):
    result = deaths(backend).surv.report("rx", times=YEARS, reference="Obs", **OPTIONS[case])
    assert list(result.columns) == ["rx", "reference", *R["report"][case], "conf_level"]
    assert_columns(result, R["report"][case], rtol=1e-6)
    level = OPTIONS[case].get("conf_level", 0.95)
    labels = {"rx": ["Lev", "Lev+5FU", "Obs"], "reference": ["Obs"] * 3, "conf_level": [level] * 3}
    assert_columns(result, labels)


def test_paired_eyes_match_r(backend):
    result = survframe.load("diabetic", backend).surv.report("trt", times=[12, 48], cluster="id")
    assert_columns(result, R["report"]["cluster"], rtol=1e-6)


def test_follow_up_matches_r(backend):
    plain = R["report"]["plain"]
    expected = {f"median{end}": plain[f"follow_up{end}"] for end in ("", "_low", "_high")}
    assert_same(
        deaths(backend).surv.follow_up(by="rx"), {"rx": ["Lev", "Lev+5FU", "Obs"]} | expected
    )


def test_follow_up_by_hand(backend):
    # The censorings at 2 and 4 take the reversed curve to 4/5 and then 8/15, and that at 6 to 0.
    frame = make(backend, time=[1, 2, 3, 4, 5, 6], event=[1, 0, 1, 0, 1, 0])
    assert_columns(frame.surv.follow_up(), {"median": 6})
    with pytest.warns(SurvWarning, match="too few rows are censored"):
        assert_columns(frame.surv.follow_up(event=None), {"median": np.nan})


def test_follow_up_on_the_age_scale_is_a_length_and_not_an_age():
    lung = survframe.load("lung")
    by_age = lung.assign(entry=365 * lung["age"], time=365 * lung["age"] + lung["time"])
    expected = lung.surv.follow_up()
    assert_same(by_age.surv.follow_up(entry="entry"), expected)
    assert_columns(survframe.surv(duckdb.from_df(by_age)).follow_up(entry="entry"), expected)


def test_a_further_arm_changes_no_comparison():
    three = deaths("pandas")
    results = [f.surv.report("rx", reference="Obs") for f in (three, three.query("rx != 'Lev'"))]
    assert_same(results[0].iloc[1:], results[1])


def test_engines_give_the_same():
    frame = deaths("polars")
    options = {"times": YEARS, "reference": "Obs", "strata": "node4", "by": "sex", "entry": "entry"}
    expected = frame.surv.report("rx", **options)
    for source in (frame.lazy(), duckdb.from_df(frame.to_pandas())):
        assert_same(survframe.surv(source).report("rx", **options), expected, rtol=1e-6)


def test_timedeltas_name_their_columns_in_the_unit():
    frame = pd.DataFrame(B).assign(time=lambda f: pd.to_timedelta(f.time * 7, unit="D"))
    result = frame.surv.report("arm", times=[datetime.timedelta(days=21), 4.5], unit="weeks")
    assert_columns(result, {"survival_3": [0.6, 0.8], "survival_4.5": [0.4, 0.8]})


def test_a_degenerate_group_spoils_no_other(backend):
    frame = make(
        backend,
        time=B["time"] + [1, 2] + [1, 2, 3, 4] + [5, 6],
        event=B["event"] + [1, 1] + [1, 1, 0, 0] + [1, 0],
        arm=B["arm"] + ["a", "a"] + ["a", "a", "b", "b"] + ["b", "c"],
        site=[0] * 10 + [1] * 2 + [2] * 4 + [3] * 2,
    )
    with pytest.warns(SurvWarning) as caught:
        result = frame.surv.report("arm", reference="a", times=7, by="site")
    (message,) = [str(warning.message) for warning in caught]
    assert "In groups site=1 and site=3, the reference arm is absent or alone" in message
    assert "In group site=2, an arm has no event while the other is at risk" in message
    assert "In groups site=2 and site=3, an arm's follow-up ends before one of the" in message
    alone = make(backend, B).surv.report("arm")
    assert_columns(result, {"hazard_ratio": [*values(alone, "hazard_ratio"), *[np.nan] * 5]})
    # The log-rank test needs no finite ratio.
    assert np.flatnonzero(np.isfinite(values(result, "p_value"))).tolist() == [1, 4]


def test_an_arm_that_looks_like_the_control_is_pointed_out(backend):
    frame = make(backend, B, arm=["Placebo"] * 5 + ["Drug"] * 5)
    with pytest.warns(SurvWarning, match="is the first, 'Drug'.*pass reference='Placebo'"):
        turned = frame.surv.report("arm")
    meant = frame.surv.report("arm", reference="Placebo")
    assert values(meant, "hazard_ratio")[0] == pytest.approx(1 / values(turned, "hazard_ratio")[1])


@pytest.mark.parametrize("weights", [None, "w"])
def test_only_curves_that_clearly_cross_get_a_warning(weights):
    hazard = -np.log(np.linspace(0.002, 0.998, 300))
    others = {
        "crossing": 0.7 * hazard**2,
        "proportional": 2 * hazard,
        "delayed": hazard + hazard**3,
    }
    frame = pd.concat(
        pd.DataFrame({"time": np.r_[hazard, times], "arm": np.repeat([0, 1], 300), "shape": shape})
        for shape, times in others.items()
    ).assign(w=1e-3)
    with pytest.warns(SurvWarning, match="^In group shape='crossing', an arm's curve clearly cro"):
        frame.surv.report("arm", event=None, by="shape", sampling_weights=weights)


def test_stretches_are_not_taken_for_subjects_in_silence():
    stretches = survframe.load("lung").surv.split([100, 300])
    with pytest.warns(SurvWarning, match="start/stop data.*follow-up is too short"):
        stretches.surv.follow_up(entry="entry")
    with pytest.warns(SurvWarning, match="start/stop data.*counts as a subject"):
        result = stretches.surv.report("sex", entry="entry")
    with quietly():
        whole = survframe.load("lung").surv.report("sex")
    assert_columns(result, whole[["median", "hazard_ratio", "p_value"]], rtol=1e-6)


@pytest.mark.parametrize(
    ("group", "options", "message"),
    [
        ("age", {}, "'age' looks continuous"),
        ("sex", {"reference": 3}, "reference names 3"),
        ("sex", {"times": range(101)}, "limit is 100.\nUse kaplan_meier"),
        ("sex", {"times": -1}, "times must be at least 0"),
        ("sex", {"ties": "exact"}, "ties"),
    ],
)
def test_mistakes(group, options, message):
    with pytest.raises(SurvError, match=message):
        survframe.load("lung").surv.report(group, **options)


def test_the_early_deaths_of_the_colon_trial_are_no_crossing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report = survframe.load("colon").surv.report("rx", by="endpoint", reference="Obs")
    assert len(report) == 6
