import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import assert_tidy, legend, risk_table
from tests.support import A, C, make, values


def test_true_steps_from_time_zero_with_censoring_marks(backend):
    ax = make(backend, A).surv.kaplan_meier().surv.plot()
    curve, marks = ax.lines
    assert curve.get_drawstyle() == "steps-post"
    assert curve.get_xdata().tolist() == [0, *A["time"]]
    assert curve.get_ydata()[:2] == pytest.approx([1, 5 / 6])
    assert marks.get_xdata().tolist() == [3, 8]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim()[0]) == (
        "Time",
        "Survival probability",
        0,
    )
    # The ribbon lasts until the curve reaches 0, where the limits are missing.
    assert ax.collections[0].get_paths()[0].vertices[:, 0].max() == 11


@pytest.mark.parametrize("method", ["kaplan_meier", "nelson_aalen", "cumulative_incidence"])
def test_the_risk_table_counts_the_rows_at_risk(backend, method):
    ax = getattr(make(backend, C).surv, method)(entry="entry").surv.plot()
    entry, time = np.array(C["entry"]), np.array(C["time"])
    assert len(risk_table(ax)) >= 4
    for limit in (None, 3):
        ax.set_xlim(0, limit)
        assert risk_table(ax) == {
            t: [str(np.sum(((entry < t) | (entry == 0)) & (t <= time)))] for t in risk_table(ax)
        }
        assert set(risk_table(ax)) <= set(ax.get_xticks())


def test_one_cause_keeps_its_risk_table():
    curves = survframe.load("mgus2").surv.cumulative_incidence(event="cause")
    assert risk_table(curves.query("cause == 1").surv.plot()) == risk_table(curves.surv.plot())


def test_counts_and_steps_that_the_rows_cannot_prove_are_not_drawn():
    lung = survframe.load("lung")
    ax = lung.surv.kaplan_meier(times=[100, 365]).surv.plot()
    assert risk_table(ax) == {100: ["196"], 365: ["65"]}
    assert ax.lines[0].get_drawstyle() == "default"
    ax = lung.surv.kaplan_meier().query("250 < time < 550").surv.plot()
    assert ax.lines[0].get_xdata()[0] > 250
    shown = {t: counts for t, counts in risk_table(ax).items() if counts != [""]}
    assert shown == {t: [str((lung["time"] >= t).sum())] for t in risk_table(ax) if 250 < t < 550}


def test_a_parquet_round_trip_and_a_lazy_frame(tmp_path):
    survframe.load("lung", "polars").surv.kaplan_meier(by="sex").write_parquet(tmp_path / "curves")
    for frame in (pd.read_parquet(tmp_path / "curves"), pl.scan_parquet(tmp_path / "curves")):
        assert legend(frame.surv.plot()) == ["sex=1", "sex=2"]


def test_labels_appear_as_typed(backend):
    labels = ["$5 to $10", "_trial", r"a\b ^ $\frac$"]
    frame = make(backend, A, **{"$plan$": labels * 2})
    ax = frame.surv.kaplan_meier(by="$plan$").surv.plot()
    assert legend(ax) == labels
    assert not any(text.get_parse_math() for text in [*ax.texts, *ax.get_legend().get_texts()])
    assert_tidy(ax)
    panels = frame.surv.kaplan_meier(by="$plan$").surv.plot(facet="$plan$")
    assert [panel.get_title() for panel in panels] == labels
    assert_tidy(panels)


def test_an_overlay_continues_colours_legend_and_table(backend):
    first, second = (make(backend, data).surv.kaplan_meier() for data in (C, A))
    ax = first.surv.plot(label="C")
    ax.axhline(0.5, label="half")
    assert second.surv.plot(ax=ax, label="A") is ax
    assert legend(ax) == ["half", "C", "A"]
    assert ax.lines[0].get_color() != ax.lines[-1].get_color()
    assert risk_table(ax)[0] == ["6", "6"]
    assert ax.get_xlim()[1] >= 11


def test_given_axes_get_a_table_only_on_request():
    curves = make("pandas", A).surv.kaplan_meier()
    assert not curves.surv.plot(ax=plt.subplots()[1]).texts
    assert_tidy(curves.surv.plot(ax=plt.subplots()[1], risk_table=True))


def test_a_group_keeps_its_colour_in_every_panel():
    colon = survframe.load("colon").query("endpoint == 'death' or rx != 'Lev'")
    left, right = colon.surv.kaplan_meier(by=["endpoint", "rx"]).surv.plot(facet="endpoint")
    colors = [{line.get_label(): line.get_color() for line in ax.lines} for ax in (left, right)]
    assert colors[0]["Obs"] == colors[1]["Obs"] != colors[0]["Lev"]


def test_joined_results_need_their_key():
    curves = make("pandas", A).surv.kaplan_meier()
    joined = pd.concat([curves.assign(year="old"), curves.assign(year="new")])
    with pytest.raises(SurvError, match="by=, perhaps 'year'"):
        joined.surv.plot()
    assert legend(joined.surv.plot(by="year")) == ["new", "old"]


def test_a_long_curve_is_thinned_without_a_visible_change():
    rng = np.random.default_rng(0)
    curves = make(
        "polars", time=rng.exponential(size=200_000), event=rng.random(200_000) < 0.7
    ).surv.kaplan_meier()
    ax = curves.surv.plot()
    x, y = ax.lines[0].get_data()
    assert len(x) < 10_000
    drawn = y[np.searchsorted(x, values(curves, "time"), "right") - 1]
    assert np.abs(drawn - values(curves, "survival")).max() < 1e-3
    assert_tidy(ax)


def test_hundreds_of_groups_give_a_hint():
    frame = make("pandas", time=np.arange(3000), g=(np.arange(3000) % 300).astype(str))
    curves = frame.surv.kaplan_meier(event=None, by="g")
    ax = curves.surv.plot()
    assert "300 curves" in ax.get_title("right")
    assert len(ax.collections[0].get_paths()) == 300
    with pytest.raises(SurvError, match="300 panels"):
        curves.surv.plot(facet="g")


RESULTS = {
    "band": lambda surv: surv.kaplan_meier(band="hall-wellner"),
    "nelson_aalen": lambda surv: surv.nelson_aalen(),
    "incidence": lambda surv: surv.cumulative_incidence(),
    "life_table": lambda surv: surv.life_table([100, 300, np.inf]),
    "summary": lambda surv: surv.summary(),
    "quantile": lambda surv: surv.quantile([0.25, 0.5]),
    "rmst": lambda surv: surv.rmst([100, 365]),
    "rmst_difference": lambda surv: surv.rmst_difference("ph_ecog", 100),
    "kernel_hazard": lambda surv: surv.kernel_hazard(),
    "kernel_hazard_ratio": lambda surv: surv.kernel_hazard_ratio("ph_ecog"),
    "bandwidth_scores": lambda surv: surv.bandwidth_scores(),
    "beran": lambda surv: surv.beran("age", at=[50, 70]),
    "beran on a grid": lambda surv: surv.beran("age"),
    "running_median": lambda surv: surv.running_median("age"),
    "running_mean": lambda surv: surv.running_mean("age", method="ipcw", band=True, k=25),
    "local_ph": lambda surv: surv.local_ph(["age", "wt_loss"]),
    "baseline": lambda surv: surv.cox_fit("age").baseline(),
    "cox": lambda surv: surv.cox(["age", "ph_ecog"]),
    "buckley_james": lambda surv: surv.buckley_james("age"),
    "isotonic": lambda surv: surv.isotonic("event", along="ph_ecog"),
    "current_status": lambda surv: surv.current_status(),
    "monotone_hazard": lambda surv: surv.monotone_hazard(),
    "ordered_survival": lambda surv: surv.ordered_survival("ph_ecog"),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::survframe.SurvWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_every_result_draws_tidily(backend, name):
    by = "sex" if backend == "pandas" else None
    ax = RESULTS[name](survframe.load("lung", backend).surv(by=by)).surv.plot()
    for one in np.ravel(ax):
        assert one.get_xlabel()
        assert one.lines or one.collections
    assert_tidy(ax)
    np.ravel(ax)[0].figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frame: frame.surv.plot(), "Call a method first"),
        (lambda frame: frame.surv.logrank("x").surv.plot(), "nothing to draw"),
        (lambda frame: frame.surv.kaplan_meier().head(0).surv.plot(), "no rows"),
        (lambda frame: frame.surv.kaplan_meier(by="x").surv.plot(facet="y"), "no key"),
        (lambda frame: frame.surv.kaplan_meier().surv.plot(y="hazard"), "offers 'survival'"),
        (lambda frame: frame.surv.kaplan_meier().surv.plot(ax="left"), "matplotlib Axes"),
        (lambda frame: frame.surv.life_table(3).surv.plot(risk_table=True), "needs the n_risk"),
    ],
)
def test_refusals(backend, call, message):
    with pytest.raises(SurvError, match=message):
        call(make(backend, C))


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("matplotlib")]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "survframe.plotting.figure", raising=False)
    with pytest.raises(ImportError, match=r"survframe\[plot\]"):
        make("pandas", A).surv.kaplan_meier().surv.plot()
