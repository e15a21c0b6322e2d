"""Robust variances that R does not give, against their definitions and by simulation."""

import numpy as np
import pandas as pd
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import assert_columns, assert_same, lung_with_extras
from validation import models

NEW = pd.DataFrame({"age": [50, 72], "wt_loss": [0, 20], "sex": [1, 2]})
TIMES = [100, 300, 600]


def some_lung():
    frame = lung_with_extras("pandas").dropna(subset=["inst", "wt_loss"])[:45]
    return frame.assign(id=range(45), batch=np.arange(45) // 4)


@pytest.mark.parametrize(
    ("unit", "options"),
    [
        ("id", {"ties": "breslow", "resolution": 50}),
        ("batch", {"entry": "entry", "strata": "sex", "cluster": "batch", "ties": "breslow"}),
    ],
)
def test_the_error_of_a_curve_is_the_jackknife_by_finite_differences(unit, options):
    frame = some_lung()

    def curves(weighted, **shared):
        surv = weighted.surv(sampling_weights="propensity", **shared)
        return surv.cox_fit(["age", "wt_loss"], **options)

    # Each group has one cluster's weights nudged up or down.
    nudged = pd.concat(
        frame.assign(
            one=one,
            sign=sign,
            propensity=frame["propensity"] * (1 + sign * 1e-4 * (frame[unit] == one)),
        )
        for one in frame[unit].unique()
        for sign in (-1, 1)
    )
    new = nudged[["one", "sign"]].drop_duplicates().merge(NEW, how="cross")
    survival = curves(nudged, by=["one", "sign"]).predict(new, times=TIMES)["survival"]
    influence = np.diff(survival.to_numpy().reshape(-1, 2, 6), axis=1)[:, 0] / 2e-4
    expected = {"std_error": np.linalg.norm(influence, axis=0)}
    assert_columns(curves(frame).predict(NEW, times=TIMES), expected, rtol=1e-6)


def test_copies_of_a_subject_in_one_cluster_add_no_information():
    frame = some_lung()
    once, twice = (
        rows.surv.cox_fit(["age", "wt_loss"], ties="breslow", cluster="id")
        for rows in (frame, pd.concat([frame, frame]))
    )
    assert_same(twice.coefficients(), once.coefficients())
    assert_same(twice.check_ph(robust=True), once.check_ph(robust=True))
    assert_same(*(fit.predict(NEW, times=TIMES, robust=True) for fit in (once, twice)))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, new, **options: fit.check_ph(**options),
        lambda fit, new, **options: fit.predict(new, times=12, **options),
        lambda fit, new, **options: fit.median(new, interval=True, **options),
        lambda fit, new, **options: fit.schoenfeld_smooth(**options)[["p_value"]],
    ],
    ids=["check_ph", "predict", "median", "schoenfeld_smooth"],
)
def test_the_default_warns_where_a_cluster_has_several_events(ask):
    eyes = survframe.load("diabetic")
    first = eyes.assign(event=eyes["event"] * (eyes.groupby("id")["event"].cumsum() == 1))
    both = pd.concat([eyes.assign(counted="all"), first.assign(counted="first")])
    fit = both.surv.cox_fit("trt", by="counted", cluster="id")
    new = pd.DataFrame({"counted": ["all", "first"], "trt": 0})
    with pytest.warns(SurvWarning, match="In group counted='?all'?, a cluster has several events"):
        default = ask(fit, new)
    assert_same(default, ask(fit, new, robust=False))
    ask(fit, new, robust=True)


def test_no_warning_of_clusters_comes_without_limits_or_outlives_an_error():
    fit = survframe.load("diabetic").surv.cox_fit("trt", cluster="id")
    new = pd.DataFrame({"trt": [0]})
    with pytest.raises(SurvError, match="trt"):
        fit.predict(NEW)
    assert len(fit.median(new)) == len(fit.augment(new, at=12)) == 1


def test_the_robust_check_is_the_robust_score_test_of_an_effect_that_grows_with_time():
    frame = some_lung()
    fit = frame.surv.cox_fit("age", sampling_weights="propensity", ties="breslow")
    time, event, x, weight = (frame[n].to_numpy() for n in ("time", "event", "age", "propensity"))
    moments = np.unique(time[event == 1])[:, None]
    risk = (time >= moments) * np.exp(fit.coefficients()["coef"][0] * x)
    share = risk / (risk @ weight)[:, None]
    centred = x - (share @ (weight * x))[:, None]
    observed = (time == moments) * event
    expected = share * (observed @ weight)[:, None]
    information = (expected * centred**2) @ weight
    g = moments - information @ moments / information.sum()
    influence = weight * (g * centred * (observed - expected)).sum(axis=0)
    statistic = influence.sum() ** 2 / (influence @ influence)
    assert_columns(fit.check_ph("identity"), {"statistic": [statistic] * 2}, rtol=1e-6)


@pytest.mark.parametrize(
    ("design", "options"),
    [(models.hazards, {}), (models.doubled, {"cluster": "id", "robust": True})],
)
def test_intervals_cover_and_tests_keep_their_level(design, options):
    rates = models.cox_rates(design(200, 400), **options)
    # Three standard errors of a rate in 400 replicates.
    for name, rate in rates.items():
        assert min(rate, 1 - rate) == pytest.approx(0.05, abs=0.033), name
