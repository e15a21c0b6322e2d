"""The numbers behind the diagnostic plots."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survframe
from survframe import SurvError, SurvWarning
from tests.storing.make_fixtures import FOLDER, cox_fit, patients
from tests.support import (
    assert_columns,
    assert_same,
    lung_with_extras,
    make,
    quietly,
    reference,
    values,
)
from validation.diagnostics import cohort, coverage

R = reference(__file__, "reference")
LUNG = lung_with_extras("pandas")
DEATHS = survframe.load("colon").query("endpoint == 'death'")
ZPH = {
    "km": ({}, {}),
    "rank": ({}, {"transform": "rank", "df": 6}),
    "identity": ({}, {"transform": "identity", "df": 2}),
    "log": ({}, {"transform": "log", "df": 3}),
    "strata": ({"covariates": "age", "strata": "sex"}, {}),
    "entry": ({"entry": "entry"}, {}),
}


@pytest.mark.parametrize("case", ZPH)
def test_the_smooth_and_its_errors_are_those_that_r_draws(backend, case):
    model, options = ZPH[case]
    fit = lung_with_extras(backend).surv.cox_fit(**{"covariates": ["age", "sex"]} | model)
    known = R["zph"][case]
    expected = {name: np.ravel(known[name]) for name in ("smooth", "std_error")}
    expected |= {name: np.repeat(known[name], 40) for name in ("constant", "p_value")}
    assert_columns(fit.schoenfeld_smooth(**options), expected, rtol=1e-6, atol=1e-7)


def test_the_smooth_is_given_at_times_that_are_even_on_its_scale():
    fit = LUNG.surv.cox_fit("age")
    assert_allclose(fit.schoenfeld_smooth("identity")["time"], np.linspace(5, 883, 40))
    assert_allclose(fit.schoenfeld_smooth("log")["time"], np.geomspace(5, 883, 40))


def test_the_jackknife_of_the_smooth_is_its_slope_in_each_rows_weight():
    rows = LUNG.iloc[:40].assign(time=lambda d: d["time"] + np.arange(40) / 100)
    nudged = pd.concat(
        rows.assign(copy=row, w=1 + 1e-5 * (np.arange(40) == row)) for row in range(-1, 40)
    )
    fit = nudged.surv.cox_fit(["age", "sex"], by="copy", sampling_weights="w")
    smooths = fit.schoenfeld_smooth("identity", df=2)["smooth"].to_numpy().reshape(41, -1)
    literal = np.sqrt((((smooths[1:] - smooths[0]) / 1e-5) ** 2).sum(axis=0))
    ours = rows.surv.cox_fit(["age", "sex"]).schoenfeld_smooth("identity", df=2, robust=True)
    # The slope also has the change in the residuals' scale, which vanishes under the hypothesis.
    assert np.median(ours["std_error"] / literal) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", R["martingale"])
def test_the_martingale_smooth_is_r_s_spline_through_r_s_residuals(backend, name):
    lung = lung_with_extras(backend)
    with quietly():
        smooth = lung.surv.cox_fit(["sex", "age"]).martingale_smooth(name, lung)
    at_knots = {column: values(smooth, column)[::20] for column in R["martingale"][name]}
    assert_columns(at_knots, R["martingale"][name], rtol=1e-6, atol=1e-8)


def test_few_values_and_categories_get_their_means(backend):
    grade = [None if np.isnan(one) else "abcd"[int(one)] for one in LUNG["ph_ecog"]]
    lung = make(backend, LUNG.to_dict("list"), grade=grade)
    with pytest.warns(SurvWarning, match="'grade' is missing or infinite in 1 row"):
        means = lung.surv.cox_fit(["age", "sex"]).martingale_smooth(["ph_ecog", "grade"], lung)
    expected = {"value": [0, 1, 2, 3] + [np.nan] * 4, "level": [None] * 4 + list("abcd")}
    assert_columns(means, expected | {"smooth": R["means"] * 2}, rtol=1e-6)


def test_the_means_at_the_two_values_of_a_term_are_exactly_zero():
    means = LUNG.surv.cox_fit(["age", "sex"], strata="ph_karno", missing="drop")
    assert_columns(means.martingale_smooth("sex"), {"value": [1, 2], "std_error": [0, 0]})


def test_a_term_needs_no_frame():
    fit = LUNG.surv.cox_fit(formula="np.log(age) + sex", strata="count")
    smooth = fit.martingale_smooth("np.log(age)").drop(columns="covariate")
    own = fit.martingale_smooth("log_age", LUNG.assign(log_age=np.log(LUNG["age"])))
    assert_same(smooth, own.drop(columns="covariate"), rtol=1e-7, atol=1e-9)


def test_a_covariate_that_is_mostly_zero_still_gets_a_curve():
    rows = LUNG.assign(dose=np.maximum(LUNG["age"] - 72, 0))
    smooth = rows.surv.cox_fit("sex").martingale_smooth("dose", rows)
    assert np.abs(np.diff(np.diff(smooth["smooth"]) / np.diff(smooth["value"]))).max() > 1e-3


def test_a_long_thin_tail_does_not_turn_the_curve_below_zero():
    rows = survframe.load("flchain").dropna(subset="creatinine")
    smooth = rows.surv.cox_fit("sex").martingale_smooth("creatinine", rows)
    assert smooth.query("value > 2")["smooth"].between(0.3, 1).all()


def test_influence_is_r_s_dfbetas(backend):
    lung, eyes = survframe.load("lung", backend), survframe.load("diabetic", backend)
    rows = lung.surv.cox_fit(["age", "ph_ecog"], missing="drop").influence()
    expected = np.array(R["dfbetas"]["cox"], dtype=float).T
    kept = np.flatnonzero(~np.isnan(expected[:, 0]))
    assert_columns(rows, {"row": kept.repeat(2), "dfbetas": expected[kept].ravel()}, atol=1e-7)
    subjects = eyes.surv.cox_fit(["trt", "risk"]).influence(eyes, id="id")
    expected = {"id": np.unique(values(eyes, "id")).repeat(2)}
    expected["dfbetas"] = np.transpose(R["dfbetas"]["subjects"]).ravel()
    assert_columns(subjects, expected, atol=1e-7)
    weibull = lung.surv.parametric_fit(["age", "sex"]).influence()
    assert_columns(weibull, {"dfbetas": np.transpose(R["dfbetas"]["weibull"]).ravel()}, atol=1e-6)


def test_influence_in_a_fine_gray_fit_foretells_a_refit():
    mgus = survframe.load("mgus2").assign(name=lambda d: d.index.astype(str))
    model = {"covariates": ["age", "sex"], "event": "cause", "cause": 1}
    fit = mgus.surv.fine_gray_fit(**model)
    worst = fit.influence(mgus, id="name").query("term == 'age'").nsmallest(1, "dfbeta").iloc[0]
    without = mgus[mgus["name"] != worst["name"]].surv.fine_gray(**model)
    fall = fit.coefficients()["coef"][0] - without["coef"][0]
    assert worst["dfbeta"] == pytest.approx(fall, rel=0.1)


NUMBERS = {
    "schoenfeld": lambda fit, rows: fit.schoenfeld_smooth(),
    "jackknife": lambda fit, rows: fit.schoenfeld_smooth("rank", robust=True),
    "martingale": lambda fit, rows: fit.martingale_smooth(["age", "ph_karno", "sex"], rows),
}


@pytest.mark.parametrize("name", [*NUMBERS, "influence"])
def test_each_group_gets_what_it_would_get_alone(name):
    call = NUMBERS.get(name, lambda fit, rows: fit.influence(rows, id="id"))
    # Among them are a group with no events, one with a single event and one with a single row.
    site = np.select(
        [LUNG.index < 2, LUNG.index == 2, LUNG.index == 5], [-1, -2, -3], LUNG["count"]
    )
    rows = LUNG.assign(site=site, id=LUNG.index, event=LUNG["event"] * (LUNG.index != 1))
    with quietly():
        whole = call(rows.surv.cox_fit(["age", "sex"], by="site"), rows)
        parts = [
            call(p.surv.cox_fit(["age", "sex"], by="site"), p) for _, p in rows.groupby("site")
        ]
    parts = [part for part in parts if len(part)]
    expected = {n: np.concatenate([values(part, n) for part in parts]) for n in whole.columns}
    assert_columns(whole, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", NUMBERS)
def test_weights_are_repeated_rows_in_any_order(name):
    repeated = LUNG.loc[LUNG.index.repeat(LUNG["count"])].sample(frac=1, random_state=0)
    with quietly():
        weighted = NUMBERS[name](LUNG.surv.cox_fit(["age", "sex"], weights="count"), LUNG)
        plain = NUMBERS[name](repeated.surv.cox_fit(["age", "sex"]), repeated)
    assert_same(weighted, plain, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", NUMBERS)
def test_the_scale_of_sampling_weights_does_not_matter(name):
    tenfold = LUNG.assign(propensity=10 * LUNG["propensity"])
    with quietly():
        one, other = (
            NUMBERS[name](rows.surv.cox_fit(["age", "sex"], sampling_weights="propensity"), rows)
            for rows in (LUNG, tenfold)
        )
    assert_same(one, other, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("copies", [1, 2])
def test_the_limits_cover(copies):
    rows = cohort(np.random.default_rng(0), 200, 150, effect=0.5, copies=copies)
    fit = rows.surv.cox_fit(["arm", "x"], by="trial", cluster="id" if copies > 1 else None)
    with quietly():
        over_time = fit.schoenfeld_smooth().query("term == 'arm'")
    assert 0.9 < coverage(over_time, 0.5).mean() < 0.98
    assert 0.9 < coverage(fit.martingale_smooth("z", rows), 0).mean() < 0.98


def test_too_few_times_give_a_warning_and_no_curve():
    fit = LUNG.assign(time=np.ceil(LUNG["time"] / 400)).surv.cox_fit("age")
    with pytest.warns(SurvWarning, match="too few times for a curve with df=4"):
        assert fit.schoenfeld_smooth()["smooth"].isna().all()
    assert fit.schoenfeld_smooth(df=3)["conf_low"].notna().all()


@pytest.mark.parametrize(
    ("frame", "evidence"),
    [
        (LUNG.iloc[:100], "only 100 rows"),
        (LUNG.sort_values("age"), "other covariates"),
        (LUNG.sort_values(["sex", "time"]), "times are in another order"),
    ],
    ids=["filtered", "sorted", "sorted among equal covariates"],
)
def test_a_frame_whose_rows_have_moved_is_refused(frame, evidence):
    fit = LUNG.sort_values("sex", kind="stable").surv.cox_fit("sex")
    with pytest.raises(SurvError, match=f"not the one that was fitted.*{evidence}"):
        fit.martingale_smooth("age", frame)


def test_the_frame_of_a_parametric_fit_with_dropped_rows_is_known_again():
    rows = LUNG.assign(id=1000 + LUNG.index)
    fit = rows.surv.parametric_fit(["age", "wt_loss"], by="sex", missing="drop")
    assert (fit.influence(rows, id="id")["id"] == 1000 + fit.influence()["row"]).all()


MISTAKES = {
    "holds no numbers of 'wt_loss'.*\n.*frame": lambda fit: fit.martingale_smooth("wt_loss"),
    "x must name columns": lambda fit: fit.martingale_smooth(LUNG, "age"),
    "no column 'weight'": lambda fit: fit.martingale_smooth("weight", LUNG),
    "df must lie between": lambda fit: fit.schoenfeld_smooth(df=1),
    "transform": lambda fit: fit.schoenfeld_smooth("square"),
    "frame and id go together": lambda fit: fit.influence(id="inst"),
    "'inst' is missing in some rows": lambda fit: fit.influence(LUNG, id="inst"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    with pytest.raises(SurvError, match=message):
        MISTAKES[message](LUNG.surv.cox_fit("age"))


def test_other_fits_refuse_by_name():
    fits = {
        "parametric": LUNG.surv.parametric_fit("age"),
        "Fine-Gray": survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1),
        "local_ph": LUNG.surv.local_ph_fit("age"),
    }
    for kind, fit in fits.items():
        for name in ("schoenfeld_plot", "schoenfeld_smooth", "martingale_plot"):
            assert not hasattr(fit, name)
            with pytest.raises(SurvError, match=rf"A {kind} fit has no {name}\(\)"):
                getattr(fit, name)()


def test_a_penalised_fit_has_martingale_residuals_alone():
    fit = LUNG.surv.cox_fit(["age", "sex"], penalty=0.1)
    smooth = fit.martingale_smooth("age")
    assert smooth["smooth"].notna().all() and smooth["conf_low"].isna().all()
    for method in (fit.schoenfeld_plot, fit.schoenfeld_smooth, fit.influence, fit.influence_plot):
        with pytest.raises(SurvError, match="A penalised fit has no"):
            method()


@pytest.mark.parametrize("model", ["grouped", "clustered", "weighted", "degenerate"])
@pytest.mark.parametrize("fixture", ["version_1_oldest", "version_2"])
def test_stored_fits_give_the_numbers_of_new_ones(fixture, model):
    stored = pickle.loads(
        pickle.loads((FOLDER / f"{fixture}.pickle").read_bytes())[f"pandas {model}"]
    )
    rows = patients("pandas")
    with quietly():
        for call in (
            lambda fit: fit.schoenfeld_smooth(),
            lambda fit: fit.martingale_smooth("w", rows),
            lambda fit: fit.influence(rows, id="id"),
        ):
            assert_same(call(stored), call(cox_fit("pandas", model)), rtol=1e-5, atol=1e-7)
