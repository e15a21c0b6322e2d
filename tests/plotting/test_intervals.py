"""Hazard ratios over time, the limits of ordered estimates, and tests."""

import numpy as np
import pandas as pd
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import legend, redrawn, ribbon
from tests.support import make


def ratios(backend, arms=("b", "c"), reference="a", **keys):
    time = np.linspace(0, 10, 41)
    ratio, width = np.exp(0.1 * time - 0.5), np.array([np.nan, 1e6, *[1.5] * 37, 1e9, np.inf])
    columns = {"time": time, "hazard_ratio": ratio}
    columns |= {"conf_low": ratio / width, "conf_high": ratio * width}
    size = len(time) * len(arms)
    labels = {name: [value] * size for name, value in keys.items()}
    labels |= {"arm": np.repeat(arms, len(time)).tolist(), "reference": [reference] * size}
    return make(backend, labels | {k: np.tile(v, len(arms)) for k, v in columns.items()})


def test_a_hazard_ratio_over_time(backend):
    ax = redrawn(ratios(backend).surv.plot())
    assert (ax.get_yscale(), ax.get_ylabel(), ax.get_xlabel()) == ("log", "Hazard ratio", "Time")
    assert legend(ax) == ["b vs a", "c vs a"]
    assert ax.get_legend().get_title().get_text() == "arm"
    assert list(ax.lines[0].get_ydata()) == [1, 1]
    low, high = ax.get_ylim()
    assert 0.25 < low < np.exp(-0.5) < np.exp(0.5) < high < 4
    x, limit = ribbon(ax).T
    assert (x.min(), x.max()) == (0.25, 10)
    assert limit[x == 10].min() <= low < high <= limit[x == 10].max()


def test_each_ratio_names_its_reference(backend):
    assert legend(ratios(backend, [2], 1, site="north").surv.plot()) == ["site=north, arm=2 vs 1"]
    assert [ax.get_title() for ax in ratios(backend).surv.plot(facet="arm")] == ["b", "c"]


def test_the_line_of_no_effect_is_in_view():
    frame = ratios("pandas")
    frame[["hazard_ratio", "conf_low", "conf_high"]] *= 20
    assert frame.surv.plot().get_ylim()[0] < 1


def test_an_infinite_upper_limit_runs_off_the_axes():
    frame = survframe.load("lung").surv.monotone_hazard()
    high = np.append(frame["hazard"][:-2] * 1.5, [5.0, np.inf])
    ax = frame.assign(conf_low=frame["hazard"] / 2, conf_high=high).surv.plot()
    assert frame["hazard"].max() < ax.get_ylim()[1] < 2 * frame["hazard"].max()
    ax.set_ylim(0, 50)
    x, limit = ribbon(redrawn(ax)).T
    assert limit[x == frame["end"].max()].max() >= 50
    assert limit[x == 0].max() == pytest.approx(high[0], abs=1e-9)


def test_current_status_has_a_ribbon():
    frame = survframe.load("lung").surv.current_status()
    frame = frame.assign(conf_low=frame["survival"] * 0.8, conf_high=frame["survival"] ** 0.5)
    assert np.isin(frame["conf_low"].round(9), ribbon(frame.surv.plot())[:, 1]).all()


@pytest.mark.parametrize(("cells", "pieces"), [([1, 2, 3], 1), (["a", "b", "c"], 3)])
def test_ordered_cells_have_a_ribbon_and_others_bars(cells, pieces):
    rows = pd.DataFrame({"cell": cells, "y": [2, 5, 8], "n": 10})
    frame = rows.surv.isotonic("y", "cell", size="n", order=cells if pieces > 1 else None)
    ax = frame.assign(conf_low=[0.1, 0.3, 0.6], conf_high=[0.4, 0.7, 0.9]).surv.plot()
    assert len(ax.collections[1].get_paths()) == pieces
    assert set(ribbon(ax, 1)[:, 1]) == {0.1, 0.3, 0.6, 0.4, 0.7, 0.9}


@pytest.mark.parametrize(
    ("columns", "remedy"),
    [
        ({"weighting": ["(0, 1)"]}, "kernel_hazard_ratio"),
        ({"hypothesis": ["equal"]}, "isotonic"),
        ({"covariate": ["age"], "hypothesis": ["no effect"]}, "effect"),
        ({"cause": [1]}, "cumulative_incidence"),
    ],
)
def test_a_test_is_refused_with_its_own_remedy(backend, columns, remedy):
    with pytest.raises(SurvError, match=f"nothing to draw.\n.*{remedy}"):
        make(backend, columns, statistic=[1.0], p_value=[0.3]).surv.plot()


def test_max_combo_draws_each_arms_z_down_its_weightings(backend):
    result = survframe.load("lung", backend).surv.max_combo("sex", detail=True)
    ax = result.surv.plot()
    assert [tick.get_text() for tick in ax.get_yticklabels()] == [
        "(0, 0)",
        "(0, 1)",
        "(1, 0)",
        "(1, 1)",
    ]
    assert "Weighting" in [text.get_text() for text in ax.texts]
    assert legend(ax) == ["sex=1", "sex=2"]
    np.testing.assert_allclose(ax.lines[1].get_xdata(), result["z"].to_numpy()[1::2])


def test_a_ratio_over_time_is_drawn_on_a_log_axis_against_a_line_at_one(backend):
    fit = survframe.load("lung", backend).surv.kernel_hazard_ratio("sex")
    ax = fit.surv.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("Time", "Hazard ratio", "log")
    level, curve = ax.lines
    assert list(level.get_ydata()) == [1, 1]
    np.testing.assert_allclose(curve.get_ydata(), fit["hazard_ratio"])
    limits = np.concatenate([fit["conf_low"], fit["conf_high"]])
    np.testing.assert_allclose(np.sort(ribbon(ax)[:, 1]), np.sort(limits), atol=1e-9)


def test_wide_limits_at_the_end_do_not_flatten_a_hazard():
    hazard, high = np.linspace(0.1, 0.2, 11), np.r_[np.linspace(0.12, 0.22, 10), 3]
    columns = {"hazard": hazard, "conf_low": hazard * 0.8, "conf_high": high}
    ax = make("pandas", time=np.arange(11.0), **columns).surv.plot()
    assert 0.22 < ax.get_ylim()[1] < 0.4
