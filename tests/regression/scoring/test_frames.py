"""`augment` gives back the caller's frame, whatever the kind of fit."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.regression.toy import toy_fit
from tests.support import assert_columns, assert_same, dataset, make, quietly, values

SCORES = ["risk_score", "survival", "expected_time"]
FITS = {
    "cox": lambda frame: frame.surv.cox_fit(["age", "ward"], by="sex", strata="half"),
    "formula": lambda frame: frame.surv.cox_fit(formula="np.log(age) * ward", by="sex"),
    "smooth": lambda frame: frame.surv.local_ph_fit(
        "age", covariates="ward", by="sex", strata="half"
    ),
    "windows": lambda frame: frame.surv.local_ph_fit("age", by="sex", k=60),
    "parametric": lambda frame: frame.surv.parametric_fit(["age", "ward"], by="sex"),
    "penalised": lambda frame: frame.surv.cox_fit(["age", "ward"], by="sex", penalty=0.1),
    "toy": lambda frame: toy_fit(frame, ["age", "ward"], by="sex"),
}


def lung(backend):
    row = np.arange(228)
    columns = {name: dataset("lung")[name] for name in ("time", "event", "age", "sex")}
    return make(backend, columns, half=row % 2, ward=np.array(["a", "b", "c"])[row % 3])


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    with quietly():
        return FITS[request.param](lung("pandas"))


def test_each_row_of_a_filtered_frame_gets_its_own_score(fit):
    old = lung("pandas").query("65 < age < 75").iloc[::-1]
    old.index = pd.Index(old.index // 2, name="repeated")
    before = old.copy()
    scored = fit.augment(old, at=200, tau=200)
    pd.testing.assert_frame_equal(scored.drop(columns=SCORES), before)
    pd.testing.assert_frame_equal(old, before)
    for row in range(0, len(old), 9):
        assert_same(scored[row : row + 1], fit.augment(old[row : row + 1], at=200, tau=200))
    assert_columns(scored, fit.predict(old, times=200).sort_values("row")[["survival"]])


def test_a_higher_score_means_a_lower_survival(fit):
    scored = fit.augment(lung("pandas").query("sex == 1 and half == 0 and 50 < age < 75"), at=300)
    assert scored["risk_score"].corr(scored["survival"].round(12), method="spearman") < -0.999


def test_polars_and_lazy_frames_and_stored_fits_give_the_same(fit):
    with quietly():
        expected = fit.augment(lung("pandas"), at=30, tau=60, given="time")
        for frame in lung("polars"), lung("polars").lazy():
            scored = pickle.loads(pickle.dumps(fit)).augment(
                frame, at=30, tau=60, given=pl.col("time")
            )
            assert isinstance(scored, pl.DataFrame)
            assert_same(scored, expected)


def test_a_frame_without_rows(fit, backend):
    scored = fit.augment(lung(backend)[:0], at=30, tau=60, given="time")
    assert len(scored) == 0 and list(scored.columns)[-3:] == SCORES


def test_rows_that_cannot_be_scored_are_missing_with_one_warning(fit, backend):
    new = make(
        backend,
        age=[60, None, 60, 60, 60],
        sex=[1, 1, 3, 2, None],
        given=[5, 5, 5, None, 5],
        half=[0] * 5,
        ward=["a"] * 5,
    )
    with pytest.warns(SurvWarning) as caught:
        scored = fit.augment(new, at=30, tau=30, given="given")
    (message,) = (str(warning.message) for warning in caught)
    for part in "'sex' holds 3", "positions 4", "no score for 1 row", "given is missing in 1 row":
        assert part in message
    assert np.isnan(values(scored, "risk_score")).tolist() == [0, 1, 1, 0, 1]
    for name in SCORES[1:]:
        assert np.isnan(values(scored, name)).tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize("kind", ["cox", "formula", "smooth"])
def test_an_unseen_level_and_a_time_past_the_data(backend, kind):
    fit = FITS[kind](lung(backend))
    new = make(
        backend, age=[60] * 3, sex=[1] * 3, half=[0] * 3, ward=["a", "z", "b"], t=[0, 0, 1000]
    )
    with pytest.warns(SurvWarning, match=r"(?s)'ward' holds 'z'.*given \+ at lies past the last"):
        scored = fit.augment(new, at=90, given="t")
    assert np.isnan(values(scored, "risk_score")).tolist() == [0, 1, 0]
    assert np.isnan(values(scored, "survival")).tolist() == [0, 1, 1]
    with pytest.raises(SurvError, match="'ward' holds 'z'"):
        fit.predict(new)


@pytest.mark.parametrize("kind", ["cox", "formula", "smooth"])
@pytest.mark.parametrize("age", [60, None])
def test_an_unseen_level_is_reported_once(backend, kind, age):
    new = make(backend, age=[60, 60, age], sex=[1] * 3, half=[0] * 3, ward=["z", "z", "a"])
    with pytest.warns(SurvWarning, match="'ward' holds 'z'") as caught:
        FITS[kind](lung(backend)).augment(new, at=90)
    others = str(caught[0].message).splitlines()[1:]
    assert ["no score for 1 row" in line for line in others] == [True] * (age is None)


def test_an_unseen_key_does_not_join_the_group_whose_key_is_missing():
    fit = (
        lung("pandas")
        .assign(sex=lambda f: f["sex"].where(f["sex"] == 1))
        .surv.cox_fit("age", by="sex")
    )
    with pytest.warns(SurvWarning, match="'sex' holds 7"):
        scored = fit.augment(make("pandas", age=60, sex=[1, np.nan, 7]))
    assert scored["risk_score"].isna().tolist() == [False, False, True]


def test_no_column_is_overwritten(backend):
    fit = (frame := lung(backend)).surv.cox_fit("age")
    once = fit.augment(frame, at=90)
    with pytest.raises(SurvError, match="already has 'risk_score' and 'survival'"):
        fit.augment(once, at=365)
    twice = fit.augment(once, at=365, prefix="year_")
    assert list(twice.columns) == [*once.columns, "year_risk_score", "year_survival"]


def test_times_may_be_timedeltas():
    fit, frame = survframe.load("lung").surv.cox_fit("age"), make("pandas", age=[60], days=[100])
    expected, day = fit.augment(frame, at=30, given="days"), datetime.timedelta(days=1)
    for given in 100, 100 * day, lambda f: f["days"] * pd.Timedelta(day):
        assert_same(fit.augment(frame, at=30 * day, given=given), expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"at": [30, 60]}, "at takes one number"),
        ({"tau": 0}, "tau must be above 0"),
        ({"given": "time"}, "neither is here"),
        ({"at": 1, "given": -1}, "given must be at least 0"),
        ({"at": 1, "given": "tenure"}, "no column 'tenure' for given"),
        ({"at": 1, "given": "loss"}, "negative"),
        ({"prefix": None}, "prefix must be text"),
    ],
)
def test_mistakes_are_named(keywords, message):
    frame = lung("pandas").assign(loss=-1)
    with pytest.raises(SurvError, match=message):
        frame.surv.cox_fit("age").augment(frame, **keywords)


def test_a_fit_prints_its_concordance_and_its_test():
    surv = survframe.load("lung").surv
    assert repr(surv.cox_fit(["age", "sex"])).splitlines()[2:4] == [
        "Concordance 0.603 (standard error 0.025)",
        "Likelihood-ratio test 14.12 on 2 df, p = 0.00086",
    ]
    assert "\nWald test" in repr(surv.cox_fit("age", robust=True))
    assert "summed over the groups, 3.37 on 2 df" in repr(surv.cox_fit("age", by="sex"))


@pytest.mark.parametrize("distribution", ["weibull", "gompertz"])
def test_a_parametric_fit_prints_the_concordance_of_its_scores(distribution):
    frame = lung("pandas").assign(upper=lambda f: (f["time"] + 30).where(f["event"] == 1))
    fit = frame.surv.parametric_fit(["age", "sex"], distribution=distribution)
    value, error = fit.augment(frame).surv.concordance("risk_score").iloc[0, :2]
    assert value > 0.55 and f"Concordance {value:.3f} (standard error {error:.3f})" in repr(fit)
    assert "Concordance" not in repr(frame.surv.parametric_fit("age", between=("time", "upper")))
