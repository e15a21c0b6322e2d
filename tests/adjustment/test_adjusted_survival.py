import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import survframe
from survframe import SurvError, SurvWarning
from tests.support import as_dict, assert_columns, assert_same, make, quietly, reference
from validation.adjusted_survival import TIMES, cohorts, true_curves

methods = pytest.mark.parametrize("method", ["standardize", "weight"])


def sample(n=90, seed=3):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return pd.DataFrame(
        {
            "time": rng.exponential(4, n) / np.exp(x / 2),
            "event": rng.random(n) < 0.7,
            "arm": np.array(list("abc"))[np.digitize(x / 3 + rng.normal(size=n), [-0.4, 0.4])],
            "x": x,
            "z": rng.integers(0, 2, n),
            "family": rng.integers(0, 20, n),
            "w": rng.uniform(0.5, 2, n),
        }
    )


@methods
def test_matches_r(backend, method):
    colon = survframe.load("colon").query("endpoint == 'death'").dropna(subset="nodes")
    curves = make(backend, as_dict(colon)).surv.adjusted_survival(
        "obstruct", ["age", "nodes"], method=method, times=[100, 365, 1000, 2500]
    )
    assert_columns(curves, {"survival": reference(__file__, "reference")[method]}, rtol=1e-6)


@methods
@pytest.mark.parametrize("cluster", [None, "family"])
def test_errors_are_the_jackknife_by_finite_differences(method, cluster):
    frame, step = sample(), 1e-4
    if method == "weight":
        frame["time"] = np.ceil(frame["time"])
    unit = frame[cluster] if cluster else frame.index
    call = {"method": method, "times": [1, 3], "sampling_weights": "w"}
    nudged = pd.concat(
        frame.assign(unit=one, sign=sign, w=frame["w"] * (1 + sign * step * (unit == one)))
        for one in np.unique(unit)
        for sign in (-1, 1)
    )
    with quietly():
        moved = nudged.surv.adjusted_survival("arm", ["x", "z"], by=["unit", "sign"], **call)
        call |= {"cluster": cluster}
        curves = frame.surv.adjusted_survival("arm", ["x", "z"], **call)
        gaps = frame.surv.adjusted_survival(
            "arm", ["x", "z"], difference=True, reference="b", **call
        )
    slopes = np.diff(moved["survival"].to_numpy().reshape(-1, 2, 3, 2), axis=1)[:, 0] / (2 * step)
    assert_columns(curves, {"std_error": np.linalg.norm(slopes, axis=0).ravel()}, rtol=1e-5)
    value = curves["survival"].to_numpy().reshape(3, 2)
    expected = {
        "arm": list("aacc"),
        "reference": list("bbbb"),
        "difference": (value[::2] - value[1]).ravel(),
        "std_error": np.linalg.norm(slopes[:, ::2] - slopes[:, [1]], axis=0).ravel(),
    }
    assert_columns(gaps, expected, rtol=1e-5)


@methods
@pytest.mark.parametrize("cluster", [None, "family"])
@pytest.mark.parametrize("difference", [False, True])
def test_blocks_do_not_show(monkeypatch, method, cluster, difference):
    frame = sample(150).query("z == 0 or arm != 'a'")
    call = {"method": method, "cluster": cluster, "difference": difference, "times": [0, 1, 2, 4]}
    call |= {"by": "z"} | ({"reference": "c"} if difference else {})
    with quietly():
        expected = frame.surv.adjusted_survival("arm", "x", **call)
        monkeypatch.setattr("survframe.adjustment.cohort._BLOCK_CELLS", 12)
        assert_same(frame.surv.adjusted_survival("arm", "x", **call), expected)


def test_the_series_for_close_risks_equals_the_exponentials(monkeypatch):
    frame = cohorts(4000, 1).assign(count=lambda rows: 1 + rows["z"])
    call = {"group": "arm", "covariates": ["x", "z"], "times": [0, 0.1, 1, 4], "weights": "count"}
    expected = frame.surv.adjusted_survival(**call)
    monkeypatch.setattr("survframe.adjustment.standardised._MANY_ROWS", 1)
    monkeypatch.setattr("survframe.adjustment.cohort._BLOCK_CELLS", 160)
    assert_same(frame.surv.adjusted_survival(**call), expected, rtol=1e-11)


@methods
def test_finds_the_true_curves_under_confounding(method):
    surv, truth = cohorts(40_000, 1).surv, true_curves().ravel()
    curves = surv.adjusted_survival("arm", ["x", "z"], method=method, times=TIMES)
    assert_columns(curves, {"survival": truth}, atol=0.02)
    assert np.abs(surv.kaplan_meier(by="arm", times=TIMES)["survival"] - truth).max() > 0.08


def test_a_constant_covariate_leaves_kaplan_meier():
    surv, times = sample().assign(same=1.0).surv, [0, 1, 3, 100]
    curves = surv.adjusted_survival("arm", "same", method="weight", times=times)
    assert_columns(surv.kaplan_meier(by="arm", times=times), curves)


@methods
def test_a_formula_is_its_columns(method):
    surv = sample(300).assign(both=lambda rows: rows["x"] * rows["z"]).surv
    expected = surv.adjusted_survival("arm", ["x", "z", "both"], method=method)
    assert_same(surv.adjusted_survival("arm", formula="x * z", method=method), expected, rtol=1e-6)


def test_default_times_are_thinned_and_stop_with_each_arm():
    frame = sample(400)
    curves = frame.surv.adjusted_survival("arm", "x")
    assert 60 < curves["time"].nunique() <= 100
    grid, events = np.unique(curves["time"]), frame.query("event")["time"]
    lag = events - grid[np.searchsorted(grid, events, "right") - 1]
    assert lag.max() < frame["time"].max() / 50
    assert curves["time"].min() == frame.query("event")["time"].min()
    assert (curves.groupby("arm")["time"].max() <= frame.groupby("arm")["time"].max()).all()
    assert curves["survival"].notna().all()


@pytest.mark.parametrize(
    ("method", "message"),
    [("standardize", "overlap poorly"), ("weight", "(?s)overlap poorly.*weights are extreme")],
)
def test_warns_of_poor_overlap_and_extreme_weights(method, message):
    with pytest.warns(SurvWarning, match=message):
        cohorts(2000, 1, confounding=2.5).surv.adjusted_survival("arm", ["x", "z"], method=method)


@methods
@pytest.mark.parametrize("sign", [1, -1])
def test_warns_of_an_arm_that_is_never_given_at_one_end_of_a_number(method, sign):
    frame, rng = cohorts(1500, 2, confounding=0.0), np.random.default_rng(1)
    nodes = rng.geometric(0.2, len(frame)) * (rng.random(len(frame)) < 0.8)
    frame["arm"] *= (nodes > 0) | (frame["g"] == 0)
    frame["nodes"] = sign * nodes
    with pytest.warns(SurvWarning, match="group g=1, the arms overlap.* values of 'nodes', so"):
        frame.surv.adjusted_survival("arm", ["x", "nodes"], method=method, times=1, by="g")
    frame[nodes > 0].surv.adjusted_survival("arm", ["x", "nodes"], method=method, times=1, by="g")


@pytest.mark.parametrize("design", ["subjects", "clusters", "sampled"])
def test_chance_leaves_no_arm_missing_at_an_end_in_trials(design):
    frame, rng = cohorts(600, 30, confounding=0.0), np.random.default_rng(2)
    options = {}
    if design == "clusters":
        ward = np.arange(len(frame)) // 15
        frame = frame.assign(ward=ward, arm=ward % 2, x=rng.normal(size=len(frame))[ward])
        options = {"cluster": "ward"}
    if design == "sampled":
        frame = frame[(frame["arm"] == 0) | (rng.random(len(frame)) < 0.1)]
        frame, options = frame.assign(w=1 + 9 * frame["arm"]), {"sampling_weights": "w"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame.surv.adjusted_survival("arm", ["x", "z"], times=1, by="g", **options)
    assert not [warning for warning in caught if "highest values" in str(warning.message)]


@pytest.mark.parametrize(
    ("method", "message"), [("standardize", "cannot be told"), ("weight", "do not overlap")]
)
def test_a_covariate_that_gives_the_arm_away_spoils_only_its_group(method, message):
    frame = cohorts(300, 2)
    frame["z"] = np.where(frame["g"] == 0, frame["arm"], frame["z"])
    with pytest.warns(SurvWarning, match=message):
        curves = frame.surv.adjusted_survival("arm", ["x", "z"], method=method, times=1, by="g")
    assert curves["survival"].isna().tolist() == [True, True, False, False]


def test_a_level_without_events_is_named():
    frame = sample().assign(event=lambda rows: rows["event"] & (rows["z"] == 0))
    with pytest.warns(SurvWarning, match="coefficient of 'z' is infinite"):
        assert frame.surv.adjusted_survival("arm", "z", times=1)["survival"].isna().all()


def test_a_group_without_the_reference_has_no_differences():
    surv = sample(200).query("z == 0 or arm != 'a'").surv(by="z")
    with pytest.warns(SurvWarning, match="reference arm has no rows"):
        gaps = surv.adjusted_survival("arm", "x", times=1, difference=True, reference="a")
    assert gaps["difference"].isna().tolist() == [False, False, True, True]
    assert set(gaps["reference"]) == {"a"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"covariates": ["x", "arm"]}, "holds the arms"),
        ({"formula": "x * arm"}, "holds the arms"),
        ({}, "needs covariates"),
        ({"covariates": "x", "reference": "a"}, "Add difference=True"),
        ({"covariates": "x", "reference": "d", "difference": True}, "not in"),
        ({"covariates": "x", "method": "match"}, "standardize"),
        ({"covariates": "x", "entry": "z"}, "does not support entry"),
        ({"covariates": "x", "group": "w"}, "looks continuous"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SurvError, match=message):
        sample().surv.adjusted_survival(**{"group": "arm"} | call)


def test_plots(backend):
    surv = make(backend, as_dict(sample(300))).surv
    left, right = Figure().subplots(1, 2)
    surv.adjusted_survival("arm", "x").surv.plot(ax=left)
    surv.adjusted_survival("arm", "x", difference=True).surv.plot(ax=right)
    assert left.get_ylabel() == "Survival probability"
    assert right.get_ylabel() == "Difference in survival"
    assert [len(ax.get_legend().get_texts()) for ax in (left, right)] == [3, 2]
