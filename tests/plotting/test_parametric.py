"""Fitted distributions over their data, on probability paper, and as results."""

import numpy as np
import pytest
from scipy.stats import norm

from survframe import SurvError, SurvWarning
from tests.regression.parametric.cohort import cohort
from tests.support import make, values

LUNG = cohort()
BETWEEN = {"between": ("lower", "upper")}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_fit_is_dashed_from_each_groups_last_time(backend):
    fit = cohort(backend).surv.parametric_fit(by="sex")
    ax = fit.plot(until=2000)
    assert legend(ax) == ["Weibull, sex=1", "Weibull, sex=2", "Kaplan-Meier", "extrapolated"]
    for group, last in enumerate([1022, 965]):
        data, within, beyond = ax.lines[3 * group : 3 * group + 3]
        assert within.get_xdata()[-1] == beyond.get_xdata()[0] == data.get_xdata()[-1] == last
        assert (within.get_linestyle(), beyond.get_linestyle()) == ("-", "--")
        assert data.get_color() == within.get_color() == beyond.get_color()
        at_end = values(fit.predict(times=2000), "survival")[group]
        np.testing.assert_allclose(beyond.get_xydata()[-1], [2000, at_end])
        steps = LUNG[LUNG["sex"] == group + 1].surv.kaplan_meier()["survival"]
        np.testing.assert_allclose(np.unique(data.get_ydata()), np.union1d(steps, 1))


def test_with_covariates_the_curve_is_the_average_of_the_rows():
    fit = LUNG.surv.parametric_fit(["age", "sex"], weights="count", distribution="gompertz")
    drawn = fit.plot(until=500).lines[1].get_xydata()[-1]
    expected = np.average(fit.augment(LUNG, at=500)["survival"], weights=LUNG["count"])
    np.testing.assert_allclose(drawn, [500, expected])


def test_with_entry_both_curves_start_at_the_first():
    fit = LUNG.query("time > 100").assign(entry=100).surv.parametric_fit(entry="entry")
    ax = fit.plot(until=400)
    assert [line.get_xydata()[0].tolist() for line in ax.lines] == [[100, 1], [100, 1]]
    expected = fit.predict(times=300, given=100)["survival"][0]
    np.testing.assert_allclose(ax.lines[1].get_ydata()[-1], expected)


def test_intervals_are_drawn_by_turnbulls_curve():
    ax = LUNG.surv.parametric_fit(**BETWEEN).plot()
    assert "Turnbull" in legend(ax)
    curve = LUNG.surv.turnbull("lower", "upper").query("end < inf")
    np.testing.assert_allclose(np.unique(ax.lines[0].get_ydata()), np.union1d(curve["survival"], 1))


def test_those_who_outlive_the_inspections_do_not_fail_at_the_last():
    parts = make("pandas", lower=[0, 1, 2], upper=[1, 2, np.nan], n=[10, 20, 70])
    ax = parts.surv.parametric_fit(weights="n", **BETWEEN).plot()
    np.testing.assert_allclose(ax.lines[0].get_xydata()[-1], [2, 0.7])


def test_censoring_that_follows_the_covariates_is_not_taken_for_a_misfit():
    # Each cell of a life test is stopped when half of its units have failed.
    life = -np.log1p(-(np.arange(20) + 0.5) / 20)
    stress, fails = np.repeat([0, 1, 2], 20), np.tile(life <= life[9], 3)
    time = np.tile(np.minimum(life, life[9]), 3) / 4.0**stress
    fit = make("pandas", time=time, event=fails, stress=stress).surv.parametric_fit("stress")
    with pytest.warns(SurvWarning, match="censoring depends on the covariates.*probability_plot"):
        fit.plot()
    assert "Kaplan-Meier" not in legend(fit.plot(observed=False))
    assert fit.probability_plot().get_xlabel() == "Time, adjusted to the mean covariates"


@pytest.mark.parametrize("method", ["plot", "probability_plot"])
def test_eight_groups_look_different_and_the_axis_has_its_unit(method):
    cells = LUNG.assign(g=np.arange(228) % 8, n=5).surv(unit="days", weights="n", by="g")
    ax = getattr(cells.parametric_fit(), method)()
    looks = {(line.get_color(), line.get_linestyle()) for line in ax.get_legend().get_lines()[:8]}
    assert (len(looks), ax.get_xlabel()) == (8, "Time (days)")


def test_a_distribution_is_straight_on_its_own_paper():
    fit = LUNG.surv.parametric_fit(distribution="lognormal")
    ax, (mu, sigma) = fit.probability_plot(), fit.parameters()["estimate"]
    points, line = (one.get_xydata() for one in ax.lines)
    np.testing.assert_allclose(line[:, 1], (np.log(line[:, 0]) - mu) / sigma)
    np.testing.assert_allclose(points[0], [5, norm.ppf(0.5 / 228)])
    labels = np.array([float(text.get_text()) for text in ax.get_yticklabels()])
    np.testing.assert_allclose(ax.get_yticks(), norm.ppf(labels / 100), atol=1e-12)


def test_on_paper_times_are_adjusted_to_the_mean_row():
    fit = LUNG.surv.parametric_fit("age")
    adjusted = LUNG["time"] * np.exp(fit.augment(LUNG)["risk_score"])
    drawn = fit.probability_plot().lines[0].get_xdata()
    np.testing.assert_allclose(drawn, np.unique(adjusted[LUNG["event"] == 1]))


def test_what_cannot_be_drawn():
    with pytest.warns(SurvWarning, match="no events"):
        fit = LUNG.assign(g=LUNG["event"]).surv.parametric_fit(by="g")
    with pytest.warns(SurvWarning, match="nothing is drawn"):
        assert legend(fit.plot())[0] == "Weibull, g=1"
    with pytest.raises(SurvError, match="the limit is 14"):
        LUNG.assign(g=np.arange(228) % 15, n=5).surv.parametric_fit(by="g", weights="n").plot()
    with pytest.raises(SurvError, match="no curve of their own"):
        LUNG.surv.parametric_fit(entry="entry", **BETWEEN).probability_plot()


@pytest.mark.parametrize("y", ["survival", "hazard", "cumulative_hazard"])
def test_predictions_are_dashed_past_follow_up(backend, y):
    curve = cohort(backend).surv.parametric_fit().predict(times=np.arange(0, 2001, 50))
    beyond, within = curve.surv.plot(y=y).lines
    assert (beyond.get_linestyle(), beyond.get_xdata()[0], within.get_xdata()[-1]) == (
        "--",
        1000,
        1000,
    )
    np.testing.assert_allclose(within.get_ydata(), values(curve, y)[:21])


def test_other_results_are_forests():
    fit = LUNG.surv.parametric_fit(by="sex")
    comparison = LUNG.surv.compare_distributions(distributions=["weibull", "gompertz"])
    ratios = LUNG.surv.parametric_fit(["age", "sex"]).ratios()
    for result, name in [(fit.mean(), "mean"), (comparison, "aic"), (ratios, "time_ratio")]:
        drawn = result.surv.plot().lines[0].get_xdata()
        np.testing.assert_allclose(np.sort(drawn), np.sort(result[name]))
    assert [ax.get_title() for ax in fit.parameters().surv.plot()] == ["scale", "shape"]


def test_a_quantile_states_the_level_of_its_limits():
    ax = LUNG.surv.parametric_fit(conf_level=0.9).quantile(0.1).surv.plot()
    assert "Time (90% CI)" in [text.get_text() for text in ax.texts]
