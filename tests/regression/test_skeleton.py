"""The skeleton gives a toy model all that a general optimiser and finite differences do."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import survframe
from survframe import SurvWarning
from survframe.events.batches import joined
from tests.regression.toy import toy_fit
from tests.support import assert_columns, assert_same, lung_with_extras, make, quietly, values

LUNG = lung_with_extras("pandas").assign(pair=np.arange(228) // 2, decades=lambda f: f["age"] / 10)
TERMS = ["decades", "sex"]


def each_row(theta):
    centre = theta[0] + LUNG[TERMS].to_numpy() @ theta[1:3]
    law, y = stats.logistic(centre, np.exp(theta[3])), np.log(LUNG["time"])
    return np.where(LUNG["event"], law.logpdf(y), law.logsf(y))


def slopes(function, theta, h=1e-4):
    steps = h * np.eye(len(theta))
    return np.array([(function(theta + e) - function(theta - e)) / (2 * h) for e in steps])


def literal(weight=1.0, free=(0, 1, 2, 3)):
    """The maximum, and there the value, each row's score and the information."""
    place = np.eye(4)[:, free]

    def total(theta):
        return (weight * each_row(theta)).sum()

    found = optimize.minimize(
        lambda part: -total(place @ part),
        np.array([6.0, 0, 0, 0]) @ place,
        jac=lambda part: -slopes(total, place @ part, 1e-6) @ place,
    )
    theta = place @ found.x
    information = -slopes(lambda at: slopes(total, at), theta)
    return theta, total(theta), slopes(each_row, theta), information


def test_the_search_climbs_from_where_the_likelihood_is_not_concave(backend):
    fit = toy_fit(make(backend, LUNG.to_dict("list")), TERMS)
    at_start = fit._model.likelihood.at(np.zeros((1, 4))).information().matrix
    assert np.linalg.eigvalsh(at_start).min() < 0
    theta, _, _, information = literal()
    expected = {"coef": theta, "std_error": np.sqrt(np.diag(np.linalg.inv(information)))}
    assert_columns(fit.coefficients(), expected, rtol=1e-4)
    assert values(fit.coefficients(), "term") == ["intercept", *TERMS, "log_scale"]


def test_the_sandwich_heeds_clusters_and_sampling_weights():
    weight = LUNG["propensity"].to_numpy()
    _, _, scores, information = literal(weight)
    influence = np.linalg.solve(information, (scores * weight).reshape(4, -1, 2).sum(axis=2))
    fit = toy_fit(LUNG, TERMS, cluster="pair", sampling_weights="propensity")
    assert_columns(fit.coefficients(), {"std_error": np.hypot.reduce(influence, 1)}, rtol=1e-4)


def test_the_tests_allow_for_the_intercept_and_the_scale():
    (theta, top, _, information), (_, low, scores, at_null) = literal(), literal(free=(0, 3))
    score, terms = scores.sum(axis=1), slice(1, 3)
    efficient = np.linalg.inv(at_null)[terms] @ scores
    total, variance = efficient.sum(axis=1), np.linalg.inv(information)[terms, terms]
    plain = {
        "df": 2,
        "lr_statistic": 2 * (top - low),
        "wald_statistic": theta[terms] @ np.linalg.solve(variance, theta[terms]),
        "score_statistic": score @ np.linalg.solve(at_null, score),
    }
    assert_columns(toy_fit(LUNG, TERMS).summary(), plain, rtol=1e-3)
    robust = {"robust_score_statistic": total @ np.linalg.solve(efficient @ efficient.T, total)}
    assert_columns(toy_fit(LUNG, TERMS, robust=True).summary(), robust, rtol=1e-3)


def test_a_curve_has_the_interval_of_the_delta_method():
    theta, _, _, information = literal()

    def survival(at):
        return stats.logistic(at[:3] @ [1, 6, 2], np.exp(at[3])).sf(np.log(365))

    gradient = slopes(survival, theta)
    error = np.sqrt(gradient @ np.linalg.solve(information, gradient))
    curve = toy_fit(LUNG, TERMS).predict(make("pandas", decades=[6], sex=[2]), times=[0, 365])
    assert_columns(curve, {"survival": [1, survival(theta)], "std_error": [0, error]}, rtol=1e-4)


def test_weights_are_repeated_rows_and_groups_are_fitted_alone():
    repeated = LUNG.loc[LUNG.index.repeat(LUNG["count"])]
    alone = [toy_fit(rows, "age", robust=True) for _, rows in repeated.groupby("sex")]
    together = toy_fit(LUNG, "age", robust=True, by="sex", weights="count")
    for method in ("coefficients", "summary"):
        expected = pd.concat([getattr(fit, method)() for fit in alone])
        assert_columns(getattr(together, method)(), expected, rtol=1e-6)


def test_aliased_and_infinite_terms_are_named_and_spoil_no_other():
    safe = (LUNG["event"] == 0) & (LUNG.index % 3 == 0)
    with pytest.warns(SurvWarning, match="(?s)no estimate for 'age'.*of 'safe' is infinite"):
        fit = toy_fit(LUNG.assign(safe=safe), ["decades", "age", "safe"])
    table = fit.coefficients().dropna()
    assert_same(table, toy_fit(LUNG[~safe], "decades").coefficients(), rtol=1e-3)
    with pytest.warns(SurvWarning, match="depend on the infinite coefficient of 'safe'"):
        curves = fit.predict(make("pandas", decades=6, age=60, safe=[False, True]), times=365)
    assert curves["std_error"].isna().tolist() == [False, True]


def test_a_likelihood_without_a_maximum_does_not_converge():
    frame = make("pandas", time=[5.0] * 6, event=1, x=range(6))
    with pytest.warns(SurvWarning, match="does not converge"):
        assert toy_fit(frame, "x").coefficients()["coef"].isna().all()


def test_the_fit_prints_and_is_stored():
    fit = toy_fit(LUNG, "age", by="sex", cluster="pair")
    loaded = pickle.loads(pickle.dumps(fit))
    assert repr(loaded).startswith("Log-logistic model (robust standard errors)\n228 rows")
    assert_same(loaded.summary(), fit.summary(), rtol=0, atol=0)
    assert_same(loaded.predict(LUNG[:3]), fit.predict(LUNG[:3]), rtol=0, atol=0)


@pytest.mark.parametrize("fit", [toy_fit, lambda f, x, **k: survframe.surv(f).cox_fit(x, **k)])
def test_the_maxima_of_slices_of_the_groups_join(fit):
    with quietly(), np.errstate(all="ignore"):
        model = fit(LUNG.assign(site=LUNG.index % 5), TERMS, by="site")._model
        first = np.arange(5) < 2
        parts = [model.solve(model.likelihood.select(groups)) for groups in (first, ~first)]
    np.testing.assert_allclose(joined(parts).coef, model.maximum.coef, rtol=1e-9)
