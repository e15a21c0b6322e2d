"""Degenerate groups, results that do not exist, and mistakes in a call."""

import datetime
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest

from survframe import SurvError, SurvWarning
from survframe.regression.parametric.distributions import DISTRIBUTIONS
from tests.regression.parametric.cohort import NEW, TERMS, cohort
from tests.support import assert_columns, assert_same, make, quietly, values

NAN = np.nan
LUNG = cohort()
# The bounds and the covariate of a group, and what its warning says.
DEGENERATE = {
    "there are no events": ([1, 2, 3], [NAN] * 3, [0, 1, 2]),
    "events at time 0.*small positive time": ([0, 2, 3, 5], [0, 2, 3, 5], [0, 1, 2, 1]),
    "no row is known to have lasted": ([0, 0, 0], [1, 2, 3], [0, 1, 2]),
    "all the events may have come at one time": ([1, 2, 5, 5], [NAN, NAN, 5, 5], [0, 1, 2, 1]),
    "may have come at one time": ([0, 0, 4, 4], [4, 4, NAN, NAN], [0, 1, 0, 1]),
    "no (single )?maximum|fewer distinct times": ([1, 2, 4, 8], [1, 2, 4, 8], [0, 1, 2, 3]),
}


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "spline"])
@pytest.mark.parametrize("message", DEGENERATE)
def test_a_degenerate_group_is_named_and_spoils_no_other(name, message):
    bad = pd.DataFrame(dict(zip(["lower", "upper", "age"], DEGENERATE[message], strict=True)))
    options = {"distribution": name, "between": ("lower", "upper")}
    both = pd.concat([bad.assign(g="bad"), LUNG.assign(g="good")])
    with pytest.warns(SurvWarning, match=f"'bad'.*({message})") as caught:
        fit = both.surv.parametric_fit("age", by="g", **options)
    assert len(caught) == 1
    assert "\n" not in str(caught[0].message)
    alone = LUNG.surv.parametric_fit("age", **options)
    new = pd.DataFrame({"g": ["bad", "good"], "age": 60})
    for result, column in [
        (lambda one, _: one.coefficients(), "coef"),
        (lambda one, rows: one.quantile(rows, 0.1), "time"),
        (lambda one, rows: one.mean(rows), "mean"),
        (lambda one, rows: one.predict(rows, times=[0, 9]), "survival"),
        (lambda one, rows: one.predict(rows, times=[0, 9]), "hazard"),
    ]:
        found = result(fit, new)
        assert found.query("g == 'bad'")[column].isna().all()
        assert_columns(found.query("g == 'good'"), {column: result(alone, new[1:])[column]}, 1e-7)


def test_one_event_gives_the_exponential_rate_with_a_warning(backend):
    surv = make(backend, time=[2, 3, 5], event=[0, 0, 1]).surv
    with pytest.warns(SurvWarning, match="only one event"):
        fit = surv.parametric_fit(distribution="exponential")
    assert_columns(fit.parameters(), {"estimate": [0.1, 10], "std_error": [0.1, 10]})
    with pytest.warns(SurvWarning, match="fewer than 20 events"):
        make(backend, time=[2, 3, 5], event=1 + np.zeros(3)).surv.parametric()


def test_time_zero(backend):
    surv = make(backend, time=[0, 0, 1, 2, 3, 4, 8], event=[1, 0, 1, 1, 1, 0, 1]).surv
    fit = surv.parametric_fit(distribution="exponential")
    assert_columns(fit.summary(), {"log_likelihood": 5 * np.log(5 / 18) - 5})
    assert_columns(fit.predict(times=0), {"survival": 1, "conf_low": 1, "hazard": 5 / 18})
    with pytest.warns(SurvWarning, match="time 0 rule out 'weibull', 'lognormal'"):
        table = surv.compare_distributions()
    assert np.isfinite(values(table, "aic")).tolist() == [
        DISTRIBUTIONS[name].allows_time_zero for name in DISTRIBUTIONS
    ]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_row_censored_at_time_zero_adds_nothing(name):
    more = pd.concat([LUNG, LUNG.head(3).assign(time=0.0, event=0)])
    tables = [frame.surv.parametric("age", distribution=name) for frame in (more, LUNG)]
    assert_same(*tables, rtol=1e-5, atol=1e-9)


def test_the_hazard_at_time_zero_is_its_limit():
    rising, falling = (LUNG.eval(f"time = time ** {k}").surv.parametric_fit() for k in (1, 3))
    assert_columns(rising.predict(times=0), {"hazard": 0, "hazard_high": 0})
    assert_columns(falling.predict(times=0), {"hazard": NAN, "survival": 1})


@pytest.mark.parametrize("name", ["weibull", "loglogistic", "gompertz"])
def test_a_level_without_events_leaves_the_rest_estimated(name):
    frame = LUNG.assign(arm=np.where((LUNG["event"] == 0) & (LUNG["age"] > 65), "b", "a"))
    with pytest.warns(SurvWarning, match="'arm: b vs a' is infinite"):
        fit = frame.surv.parametric_fit(["arm", "sex"], distribution=name)
    alone = frame.query("arm == 'a'").surv.parametric_fit("sex", distribution=name)
    assert_same(fit.coefficients().drop(1), alone.coefficients(), rtol=1e-5)
    new = pd.DataFrame({"arm": ["a", "b"], "sex": 1})
    with pytest.warns(SurvWarning, match="depend on the infinite coefficient"):
        medians = fit.quantile(new)
    assert_columns(medians, {"time": [alone.quantile(new)["time"][0], NAN]}, rtol=1e-5)


def test_a_collinear_term_is_dropped():
    with pytest.warns(SurvWarning, match="no estimate for 'twice'"):
        fit = LUNG.eval("twice = 2 * age").surv.parametric_fit(["age", "twice"])
    alone = LUNG.surv.parametric_fit("age")
    assert_same(fit.coefficients().drop(2), alone.coefficients(), rtol=1e-6)
    assert_columns(fit.summary(), {"aic": alone.summary()["aic"]})


def test_a_mean_that_does_not_exist(backend):
    heavy = make(backend, time=LUNG["time"].values ** 3, event=LUNG["event"].values)
    fit = heavy.surv.parametric_fit(distribution="loglogistic")
    with pytest.warns(SurvWarning, match="mean does not exist, since the shape is not above 1"):
        assert_columns(fit.mean(), {"mean": NAN, "conf_low": NAN})
    with pytest.warns(SurvWarning, match="mean does not exist"):
        assert np.isnan(values(fit.augment(heavy, tau=np.inf), "expected_time")).all()
    assert 0 < values(fit.rmst(1e12), "rmst")[0] < 1e12


def test_a_mean_that_may_not_exist_has_no_upper_limit():
    fit = LUNG.eval("time = time ** 1.65").surv.parametric_fit(distribution="loglogistic")
    with pytest.warns(SurvWarning, match="no upper limit"):
        mean = fit.mean().iloc[0]
    assert mean["conf_low"] < mean["mean"]
    assert np.isnan(mean["conf_high"])
    assert mean["extrapolated_share"] > 0.5


def test_a_gompertz_curve_that_levels_off():
    cured = pd.concat([LUNG, LUNG.assign(time=4000.0, event=0)])
    fit = cured.surv.parametric_fit(distribution="gompertz")
    shape, rate = fit.parameters()["estimate"]
    assert_columns(fit.predict(times=1e9), {"survival": np.exp(rate / shape), "hazard": 0})
    with pytest.warns(SurvWarning, match="never reached"):
        assert fit.quantile([0.1, 0.9])["time"].isna().tolist() == [False, True]
    with pytest.warns(SurvWarning, match="some never have the event"):
        assert fit.mean()["mean"].isna().all()


def test_a_spline_that_makes_survival_rise():
    inspected = {"lower": [0] * 5 + [1, 2, 3, 4, 5], "upper": [1, 2, 3, 4, 5] + [NAN] * 5}
    frame = pd.DataFrame(inspected).assign(n=[10, 50, 30, 60, 90, 90, 50, 70, 40, 10])
    with pytest.warns(SurvWarning, match="makes survival rise"):
        frame.surv.parametric(distribution="spline", between=("lower", "upper"), weights="n")


def test_a_generalized_gamma_without_a_maximum():
    # Uniform times are the limit as q grows.
    frame = pd.DataFrame({"time": np.arange(1, 41), "event": 1})
    with pytest.warns(SurvWarning, match="q often grows without bound"):
        assert frame.surv.parametric(distribution="generalized-gamma")["coef"].isna().all()


@pytest.mark.parametrize("weights", [None, "count"])
def test_the_fast_weibull_fit_is_the_general_one(weights):
    rng, n = np.random.default_rng(0), 6000
    x, g = rng.normal(size=n), rng.choice(12, n, p=np.arange(1, 13) / 78)
    time = rng.weibull(0.3 + g, n) * np.exp(x / 3 + g)
    frame = pd.DataFrame({"x": x, "g": g, "time": time, "event": rng.random(n) < 0.7})
    frame = frame.assign(count=rng.integers(1, 4, n), entry=time * 1e-80)
    surv = frame.surv(by="g", weights=weights)
    fast, general = (surv.parametric_fit("x", entry=entry) for entry in (None, "entry"))
    assert_same(fast.coefficients(), general.coefficients(), rtol=1e-6, atol=1e-9)
    assert_same(fast.summary(), general.summary(), rtol=1e-6, atol=1e-6)


def test_timedeltas_and_a_fit_without_covariates(backend):
    fit, year = cohort(backend).surv.parametric_fit(by="sex"), datetime.timedelta(days=365)
    assert_same(fit.rmst(year, given=year), fit.rmst(tau=365, given=365))
    with_rows = fit.quantile(make(backend, sex=[2, 1]), 0.1)
    assert_columns(with_rows, {"row": [1, 0], "time": values(fit.quantile(0.1), "time")})


def test_an_exponential_life_has_no_memory():
    fit = LUNG.surv.parametric_fit(distribution="exponential")
    with pytest.warns(SurvWarning, match="most of the mean lies past follow-up"):
        mean = fit.mean(given=1e6)
    for late, method in ((mean, fit.mean), (fit.quantile(given=1e6), fit.quantile)):
        assert_columns(late, method()[["conf_low", "conf_high"]], rtol=1e-6)


@pytest.mark.parametrize("name", ["weibull", "spline"])
def test_a_pickle_gives_the_same_results(backend, name):
    options = {"between": ("lower", "upper"), "entry": "entry", "cluster": "ward"}
    fit = cohort(backend).surv.parametric_fit("age", distribution=name, by="sex", **options)
    again, new = pickle.loads(pickle.dumps(fit)), make(backend, NEW)
    assert repr(again) == repr(fit)
    assert [op.name for op, *_ in pickletools.genops(pickle.dumps(fit))].count("STACK_GLOBAL") == 1
    assert_same(again.mean(new, given=30), fit.mean(new, given=30), rtol=0, atol=0)
    assert_same(again.term_tests(), fit.term_tests(), rtol=0, atol=0)


def test_a_fit_outlives_changes_to_its_frame():
    frame = LUNG.copy()
    fit = frame.surv.parametric_fit(TERMS, between=("lower", "upper"))
    frame.loc[:, ["lower", "upper", "age"]] = 1.0
    fresh = LUNG.surv.parametric_fit(TERMS, between=("lower", "upper"))
    assert_same(fit.summary(), fresh.summary(), rtol=0, atol=0)


def test_term_tests_are_likelihood_ratios():
    fits = [LUNG.surv.parametric_fit(terms) for terms in (TERMS, "sex", "age")]
    whole, *reduced = (fit.summary()["log_likelihood"][0] for fit in fits)
    expected = {"statistic": 2 * (whole - np.array(reduced)), "df": [1, 1]}
    assert_columns(fits[0].term_tests(), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.parametric(distribution="log-normal"), "Did you mean 'lognormal'"),
        (lambda s: s.parametric(df=2), "there is no spline here"),
        (lambda s: s.parametric(distribution="spline", df=99), "the limit is 10"),
        (lambda s: s.parametric(between=("upper", "lower")), "'upper' is after 'lower'"),
        (lambda s: s.parametric("lower", between=("lower", "upper")), "cannot also explain"),
        (lambda s: s.parametric(between=("lower", "upper"), resolution=7), "does not apply"),
        (lambda s: s.parametric("shape", distribution="gompertz"), "Rename the column"),
        (lambda s: s.parametric_fit("age").mean(), "depends on 'age', so it needs a frame"),
        (lambda s: s.parametric_fit().quantile(10), "For 10%, write 0.1"),
        (lambda s: s.parametric_fit().rmst(), "needs tau"),
        (lambda s: s.parametric_fit().mean(given="time"), "needs a frame"),
        (lambda s: s.parametric_fit().ratios(), "no covariates"),
        (lambda s: s.parametric_fit("age", distribution="gamma").ratios("hazard"), "changes over"),
        (lambda s: s.compare_distributions(sampling_weights="count"), "does not support"),
        (
            lambda s: s.compare_distributions(offset="sex", distributions=["weibull", "spline"]),
            "of one kind",
        ),
    ],
)
def test_mistakes(call, message):
    with quietly(), pytest.raises(SurvError, match=message):
        call(LUNG.assign(shape=LUNG["age"]).surv)


def test_a_mean_that_lies_mostly_past_follow_up_gets_a_warning(backend):
    time = np.random.default_rng(0).exponential(10, 600)
    group, end = np.repeat(["long", "short"], 300), np.repeat([30, 2], 300)
    frame = make(backend, {"g": group, "time": np.minimum(time, end), "event": time < end})
    fit = frame.surv.parametric_fit(by="g", distribution="exponential")
    with pytest.warns(SurvWarning, match="In group g='short', most of the mean lies past"):
        shares = values(fit.mean(), "extrapolated_share")
    assert shares[0] < 0.5 < shares[1]
    assert len(fit.rmst(2)) == 2


def test_a_forecast_from_before_the_first_entry_gets_a_warning(backend):
    time = 5 + np.random.default_rng(0).exponential(10, 200)
    frame = make(backend, {"time": time, "event": np.ones(200), "entry": np.full(200, 5.0)})
    fit = frame.surv.parametric_fit(entry="entry", distribution="exponential")
    forecasts = [
        fit.mean,
        fit.quantile,
        lambda **given: fit.rmst(20, **given),
        lambda **given: fit.predict(times=20, **given),
        lambda **given: fit.augment(frame, at=20, **given),
    ]
    for forecast in forecasts:
        with pytest.warns(SurvWarning, match="before the first entry.*given="):
            forecast()
        forecast(given=5)
    assert len(fit.augment(frame)) == 200


def test_forecasts_name_their_rows_and_take_the_frame_second(backend):
    fit = cohort(backend).surv.parametric_fit("age")
    people = make(backend, age=[70, 50], who=["Ann", "Bo"])
    assert_same(fit.quantile([0.1, 0.5], people), fit.quantile(people, [0.1, 0.5]))
    assert_same(fit.rmst(365, people), fit.rmst(people, 365))
    assert list(fit.quantile(people, [0.1, 0.5], keep="who")["who"]) == ["Ann", "Ann", "Bo", "Bo"]
    for result in (fit.mean(people, keep="who"), fit.rmst(people, 365, keep="who")):
        assert list(result.columns[:2]) == ["who", "row"]
        assert list(result["who"]) == ["Ann", "Bo"]
    with pytest.raises(SurvError, match="keep names columns of a frame"):
        cohort(backend).surv.parametric_fit().mean(keep="who")
