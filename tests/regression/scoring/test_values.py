"""The numbers of `augment` and of `predict(given=)`, against R and against literal sums."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from survframe import SurvError, SurvWarning, options
from survframe.regression.cox import curves
from tests.regression.toy import toy_fit
from tests.support import assert_columns, lung_with_extras, make, quietly, reference

LUNG = lung_with_extras("pandas")
NEW = {"age": [45, 60, 78], "sex": [2, 1, 2], "given": [30.5, 200.5, 400.5]}
MODELS = {
    "efron": {"covariates": ["age", "sex"]},
    "strata": {"covariates": "age", "strata": "sex", "ties": "breslow"},
    "entry": {"covariates": ["age", "sex"], "entry": "entry"},
}


@pytest.mark.parametrize("case", MODELS)
def test_against_r(backend, case):
    r, new = reference(__file__, "reference")[case], make(backend, NEW)
    fit = lung_with_extras(backend).surv.cox_fit(**MODELS[case])
    plain = {name: r[name] for name in ("risk_score", "survival", "expected_time")}
    assert_columns(fit.augment(new, at=180, tau=365), plain, rtol=1e-6)
    given = {name: r[f"given_{name}"] for name in ("survival", "expected_time")}
    assert_columns(fit.augment(new, at=180, tau=365, given="given"), given, rtol=1e-6)
    interval = {name: r[name] for name in ("std_error", "conf_low", "conf_high")}
    interval |= {"time": [180] * 3, "survival": given["survival"]}
    assert_columns(fit.predict(new, times=180, given="given"), interval, rtol=1e-6)


def cohort(effect, n=300):
    rng = np.random.default_rng(1)
    x = rng.normal(size=n)
    time = np.ceil(rng.exponential(100, n) * np.exp(-effect * x) * 1e3) / 1e3
    columns = {"time": np.minimum(time, 400), "event": (time < 400) & (rng.random(n) < 0.8)}
    keys = {"site": np.arange(n) % 2, "arm": np.arange(n) % 3}
    return pd.DataFrame(columns | keys).assign(x=x, given=rng.uniform(0, 60, n).round())


FITS = {
    "cox": lambda surv: surv.cox_fit("x", by="site", strata="arm"),
    "smooth": lambda surv: surv.local_ph_fit("x", by="site", strata="arm"),
    "windows": lambda surv: surv.local_ph_fit("x", by="site", k=80),
}


@pytest.mark.parametrize("given", [None, "given"])
@pytest.mark.parametrize(("kind", "effect"), [*((kind, 1) for kind in FITS), ("cox", 6)])
def test_scores_are_read_from_each_row_s_own_curve(kind, effect, given):
    frame = cohort(effect)
    with quietly():
        fit = FITS[kind](frame.surv)
        scored = fit.augment(frame, at=50, tau=50, given=given)
        whole = fit.predict(frame)
        later = fit.predict(frame, given=given).query("time <= 50").groupby("row").last()
    assert scored["expected_time"].notna().mean() > 0.8
    for row, curve in whole.groupby("row"):
        start, score = frame["given"][row] if given else 0, scored.loc[row]
        if np.isnan(score["survival"]):
            continue
        hazard = np.append(0, curve["cumulative_hazard"])
        first, last = np.searchsorted(curve["time"], [start, start + 50], "right")
        survival = np.exp(hazard[first] - hazard[first : last + 1])
        widths = np.diff([start, *curve["time"].iloc[first:last], start + 50])
        assert score["survival"] == pytest.approx(survival[-1], rel=1e-6)
        assert score["expected_time"] == pytest.approx(survival @ widths, rel=1e-6)
        if last > first:
            assert later["survival"][row] == pytest.approx(survival[-1], rel=1e-6)


def test_the_robust_interval_given_survival_is_the_jackknife():
    frame, new = (
        cohort(1, 48),
        make("pandas", x=[0.5, -1, 0, 1], arm=[0, 0, 1, 0], given=[5, 20, 9, 5]),
    )
    frame = frame.assign(id=frame.index // 2, w=1 + frame.index % 3, arm=frame.index % 2)

    def curve(weight):
        fit = frame.assign(w=weight).surv.cox_fit(
            "x", strata="arm", cluster="id", sampling_weights="w"
        )
        return fit.predict(new, times=[0, 40], given="given")

    def influence(unit):
        up, down = (curve(frame["w"] * (1 + h * (frame["id"] == unit))) for h in (1e-4, -1e-4))
        return (up["survival"] - down["survival"]) / 2e-4

    error = np.hypot.reduce([influence(unit) for unit in range(24)])
    assert_columns(curve(frame["w"]), {"std_error": error}, rtol=1e-4)


def test_robust_intervals_from_too_many_starts_are_refused(monkeypatch):
    monkeypatch.setattr(curves, "check_size", lambda *a: options.check_size(*a, limit=1000))
    with pytest.raises(SurvError, match="Round given, or use augment"):
        LUNG.surv.cox_fit("age").predict(LUNG, times=30, given="time", robust=True)


@pytest.mark.parametrize("tau", [30, 1e7])
def test_a_model_with_a_formula_gets_the_same_columns(tau):
    fit, new = toy_fit(LUNG, ["age", "sex"]), make("pandas", NEW).assign(given=[0, 200, 400])
    intercept, *coef, log_scale = fit.coefficients()["coef"]
    scored = fit.augment(new, at=90, tau=tau, given="given")
    for _, row in scored.iterrows():
        linear = row[["age", "sex"]] @ coef
        law, given = stats.fisk(np.exp(-log_scale), 0, np.exp(intercept + linear)), row["given"]
        edges = np.append(0, tau / 10.0 ** np.arange(7)[::-1]) + given
        area = sum(integrate.quad(law.sf, *ends)[0] for ends in pairwise(edges))
        assert row["risk_score"] == pytest.approx(LUNG[["age", "sex"]].mean() @ coef - linear)
        assert row["survival"] == pytest.approx(law.sf(given + 90) / law.sf(given))
        assert row["expected_time"] == pytest.approx(area / law.sf(given))


@pytest.mark.parametrize("method", ["cox_fit", "parametric_fit"])
def test_equal_rows_get_equal_scores_wherever_they_stand(method):
    rng, names = np.random.default_rng(0), list("abcdefghi")
    frame = make("pandas", **{name: rng.normal(size=200) for name in names})
    fit = getattr(frame.assign(time=rng.exponential(size=200), event=1).surv, method)(names)
    for row in range(10):
        scored = fit.augment(frame.iloc[[row] * 23], at=1)
        assert scored[["risk_score", "survival"]].nunique().tolist() == [1, 1]


def test_a_formula_s_interval_given_survival_is_the_delta_method():
    fit = toy_fit(LUNG, "age")
    theta, variance = fit._model.reported.coef[0], fit._model.reported.variance[0]

    def survival(at):
        law = stats.fisk(np.exp(-at[2]), 0, np.exp(at[0] + 60 * at[1]))
        return law.sf(290) / law.sf(200)

    gradient = (
        np.array([survival(theta + h) - survival(theta - h) for h in 1e-6 * np.eye(3)]) / 2e-6
    )
    expected = {
        "survival": [1, survival(theta)],
        "std_error": [0, (gradient @ variance @ gradient) ** 0.5],
    }
    assert_columns(
        fit.predict(make("pandas", age=[60]), times=[0, 90], given=200), expected, rtol=1e-6
    )


def test_an_infinite_coefficient_leaves_the_other_rows_scores_alone():
    safe = (LUNG["event"] == 0) & (LUNG.index % 3 == 0)
    with quietly():
        fit = LUNG.assign(safe=safe).surv.cox_fit(["age", "safe"])
    new = make("pandas", age=LUNG["age"].mean(), safe=[False, True])
    with pytest.warns(
        SurvWarning, match="'safe' is infinite. Its part in risk_score can only rank"
    ):
        scored = fit.augment(new, at=100, tau=100, given=50)
    without = LUNG[~safe].surv.cox_fit("age").augment(new[:1], at=100, tau=100, given=50)
    expected = {
        "survival": [without["survival"][0], 1],
        "expected_time": [without["expected_time"][0], 100],
    }
    assert_columns(scored, expected, rtol=1e-6)
    assert scored["risk_score"][0] == pytest.approx(0, abs=1e-9)
    assert scored["risk_score"][1] < -10
