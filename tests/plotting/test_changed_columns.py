"""A result whose columns were changed is drawn rightly, or refused with the remedy."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import ribbon, risk_table

LUNG = survframe.load("lung")
CURVE = LUNG.surv.kaplan_meier()
LIMITS = ["conf_low", "conf_high"]
PROBABILITIES = {
    "kaplan_meier": CURVE,
    "requested times": LUNG.surv.kaplan_meier(times=[100, 365, 500]),
    "life_table": LUNG.surv.life_table(200),
    "prediction": LUNG.surv.cox_fit("age").predict(LUNG.head(1)),
    "incidence": survframe.load("mgus2")
    .surv.cumulative_incidence(event="cause")
    .query("cause < 2"),
}
# Each form, with its labels for survival and for incidence.
FORMS = {
    "complement": (lambda p: 1 - p, "Probability of the event", "1 − cumulative incidence"),
    "percent": (lambda p: 100 * p, "Survival probability (%)", "Cumulative incidence (%)"),
    "both": (
        lambda p: 100 - 100 * p,
        "Probability of the event (%)",
        "1 − cumulative incidence (%)",
    ),
}


def changed(frame, change, *names):
    return frame.assign(**{name: change(frame[name]) for name in names})


def corners(points):
    return np.unique(np.round(points, 5), axis=0)


@pytest.mark.parametrize("limits", [[], LIMITS], ids=["alone", "with limits"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", PROBABILITIES)
def test_complements_and_percentages(name, form, limits):
    frame, (change, *labels) = PROBABILITIES[name], FORMS[form]
    y = "incidence" if name == "incidence" else "survival"
    plain, ax = frame.surv.plot(), changed(frame, change, y, *limits).surv.plot()
    assert ax.get_ylabel() == labels[y == "incidence"]
    assert ax.lines[0].get_drawstyle() == plain.lines[0].get_drawstyle()
    heights = ax.lines[0].get_ydata()
    assert heights == pytest.approx(change(plain.lines[0].get_ydata()))
    assert ax.get_ylim()[0] <= heights.min() < heights.max() <= ax.get_ylim()[1]
    x, limit = ribbon(plain).T
    assert corners(ribbon(ax)) == pytest.approx(corners(np.c_[x, change(limit)]), abs=2e-5)
    assert risk_table(ax) == risk_table(plain)


def test_a_percentage_below_one_is_told_by_the_counts():
    rare = pl.DataFrame(
        {"time": range(1, 2001), "event": [i % 100 == 0 and i < 900 for i in range(2000)]}
    )
    curve = rare.surv.kaplan_meier()
    for factor, unit in [(1, ""), (100, " (%)")]:
        ax = curve.with_columns(survival=factor * (1 - pl.col("survival"))).surv.plot()
        assert ax.get_ylabel() == "Probability of the event" + unit
        assert ax.get_ylim()[1] < 0.02 * factor


def test_a_band_is_turned_over_with_its_curve():
    curve = LUNG.surv.kaplan_meier(band="hall-wellner")
    low = changed(curve, lambda s: 1 - s, "survival").surv.plot().lines[1]
    assert low.get_ydata()[::2] == pytest.approx(1 - curve["band_high"].to_numpy())


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.round(2),
        lambda f: f.sort_values("std_error"),
        lambda f: f.astype("float32"),
        lambda f: f.drop(columns=["std_error", *LIMITS]),
    ],
    ids=["rounded", "sorted", "float32", "no limits"],
)
def test_harmless_changes_keep_the_steps_and_the_table(change):
    ax = change(CURVE).surv.plot()
    assert (ax.lines[0].get_drawstyle(), ax.get_ylabel()) == ("steps-post", "Survival probability")
    assert ax.lines[0].get_ydata() == pytest.approx([1, *CURVE["survival"]], abs=0.0051)
    assert risk_table(ax) == risk_table(CURVE.surv.plot())


def test_time_in_months():
    table = risk_table(changed(CURVE, lambda days: days / 30.4375, "time").surv.plot())
    assert len(table) >= 4
    assert table == {t: [str((LUNG["time"] >= t * 30.4375).sum())] for t in table}


def test_without_counts_no_plateau_is_invented():
    bare = CURVE[["time", "survival"]]
    assert bare.surv.plot().lines[0].get_xydata()[0].tolist() == [0, 1]
    assert bare.query("time > 250").surv.plot().lines[0].get_xdata()[0] > 250
    yearly = LUNG.surv.cox_fit("age").predict(LUNG.head(1), times=[365, 730])
    assert yearly.surv.plot().lines[0].get_drawstyle() == "default"


def test_nothing_joins_the_stretches_around_a_filtered_one():
    stretches = LUNG.surv.monotone_hazard()
    assert np.isnan(stretches.drop(index=2).surv.plot().lines[0].get_ydata()).sum() == 1


def test_the_limits_of_another_column_are_converted_or_left_out():
    model = LUNG.surv.cox(["age", "sex"])
    for ax in (model.surv.plot(y="coef"), model.drop(columns="hazard_ratio").surv.plot()):
        ends = np.array(ax.collections[0].get_segments())[:, :, 0]
        assert ends == pytest.approx(np.log(model[LIMITS].to_numpy()))
    curve = PROBABILITIES["prediction"]
    for ax in (curve.surv.plot(y="cumulative_hazard"), curve.drop(columns="survival").surv.plot()):
        assert ribbon(ax)[:, 1].max() == pytest.approx(-np.log(curve["conf_low"].min()))
    assert not PROBABILITIES["life_table"].surv.plot(y="hazard").collections


@pytest.mark.parametrize("change", [lambda p: 100 * p, lambda p: 1 - p, lambda p: 1000 * p])
def test_observed_cells_follow_their_estimates(change):
    cells = survframe.load("colon").surv.isotonic("event", "extent")
    dots = changed(cells, change, "estimate").surv.plot().collections[0].get_offsets()
    assert dots[:, 1].tolist() == pytest.approx(change(cells["observed"]).tolist())


def test_a_column_of_ones_own():
    ax = CURVE.assign(**{"$ lost": 50 * (1 - CURVE["survival"])}).surv.plot(y="$ lost")
    assert (ax.get_ylabel(), ax.yaxis.label.get_parse_math()) == ("$ lost", False)
    assert ax.lines[0].get_xydata()[0] == pytest.approx([0, 0])
    assert ribbon(ax)[:, 1].max() == pytest.approx(50 * (1 - CURVE["conf_low"].min()))
    ax = CURVE.assign(loglog=np.log(-np.log(CURVE["survival"]))).surv.plot(y="loglog")
    assert not ax.collections
    assert ax.lines[0].get_xdata()[0] == 5
    assert ax.get_ylim()[0] < -5


RESCALED = {
    "hazard": LUNG.surv.kernel_hazard(100),
    "median": survframe.load("stanford").surv.running_median("age", k=50),
    "mean": survframe.load("stanford").assign(event=1).surv.running_mean("age", k=50),
    "effect": LUNG.surv.local_ph("age", k=100),
    "rmst": LUNG.surv.rmst(365, by="sex"),
    "time": LUNG.surv.quantile([0.25, 0.5]),
    "difference": LUNG.surv.rmst_difference("sex", 365),
}


@pytest.mark.parametrize("y", RESCALED)
def test_a_new_unit_needs_its_limits(y):
    alone = changed(RESCALED[y], lambda values: values / 30, y)
    with pytest.raises(SurvError, match="change those columns alike.*interval=False"):
        alone.surv.plot()
    assert not has_limits(alone.surv.plot(interval=False, rug=False))
    assert has_limits(changed(alone, lambda values: values / 30, *LIMITS).surv.plot(rug=False))


def has_limits(ax):
    return any(one.get_paths() for one in ax.collections if one.get_gid() in (None, "intervals"))


HAZARD, COX = LUNG.surv.nelson_aalen(), LUNG.surv.cox(["age", "ph_ecog"], missing="drop")
ARMS = pd.DataFrame({"time": range(1, 41), "event": 1, "arm": [0, 1] * 10 + [1] * 20})
REFUSED = {
    "does not follow from n_risk": changed(CURVE, np.square, "survival", *LIMITS),
    "does not follow.*\n.*y=": changed(HAZARD, lambda h: 100 * h, "cumulative_hazard", *LIMITS),
    "is above 100": changed(CURVE, lambda s: 228 * s, "survival"),
    "falls": changed(HAZARD, lambda h: np.exp(-h), "cumulative_hazard"),
    "negative values.*\n.*set_yscale": changed(RESCALED["hazard"], np.log, "hazard", *LIMITS),
    "negative values.*\n.*set_xscale": changed(CURVE, lambda t: np.log(t / 365), "time"),
    "no longer on the scale": changed(COX, np.log, "hazard_ratio", *LIMITS),
    "'coef' is no longer": changed(LUNG.surv.buckley_james("age"), np.exp, "coef", *LIMITS),
    "looks like the complement": changed(
        LUNG.surv.kaplan_meier(times=180, by="sex"), lambda s: 1 - s, "survival", *LIMITS
    ),
    "rescale the other alike": changed(LUNG.surv.monotone_hazard(), lambda t: t / 30, "end"),
    "plot it unrounded": changed(CURVE, lambda t: (t / 30).round(), "time"),
    "rises and falls.*\n.*by=": ARMS.surv.kaplan_meier(by="arm").drop(columns="arm"),
    "also needs 'start' or 'time'": PROBABILITIES["life_table"].drop(columns=["start", "hazard"]),
    "keep the original too": CURVE.rename(columns={"survival": "alive"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(SurvError, match=message):
        REFUSED[message].surv.plot()
