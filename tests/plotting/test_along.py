"""Estimates along a covariate: rugs, points with bars, ratios, and survival at a few times."""

import pickle

import numpy as np
import pandas as pd
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import bars, legend, redrawn, ribbon, rugs
from tests.support import make

pytestmark = pytest.mark.filterwarnings("ignore::survframe.SurvWarning")
LUNG = survframe.load("lung").dropna(subset="ph_ecog")


def effects(backend="pandas", values=(0, 0.5, 1), n=(200, 100, 0), reference=None):
    x = np.array(values, dtype=float)
    columns = {"covariate": ["dose"] * len(x), "value": x, "effect": np.exp(x)}
    columns |= {"conf_low": np.exp(x - 0.5), "conf_high": np.exp(x + 0.5), "n": np.array(n)}
    if reference is not None:
        ratio, width = np.exp(x - reference), np.exp(abs(x - reference) / 4)
        columns |= {"hazard_ratio": ratio, "ratio_low": ratio / width, "ratio_high": ratio * width}
    return make(backend, columns)


def curve(backend="pandas", **options):
    return effects(backend, np.arange(11) / 5, np.arange(11, 0, -1), **options)


def test_the_rug_is_as_tall_as_the_rows_are_many(backend):
    (rug,) = rugs(effects(backend).surv.plot())
    assert list(rug) == [0, 0.5]
    assert rug[0] == pytest.approx(2 * rug[0.5])
    assert rugs(effects(backend).surv.plot(rug=False)) == []
    with pytest.raises(SurvError, match="rug needs the n"):
        LUNG.surv.kaplan_meier().surv.plot(rug=True)


def test_many_groups_get_rugs_only_on_request():
    frame = pd.concat([curve().assign(site=site) for site in "abcde"])
    assert rugs(frame.surv.plot(by="site")) == []
    assert len(rugs(frame.surv.plot(by="site", rug=True))) == 5


def test_ratios_have_their_own_limits_and_a_line_at_one(backend):
    ax = curve(backend, reference=0.4).surv.plot()
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Hazard ratio vs dose = 0.4")
    assert list(ax.lines[0].get_ydata()) == [1, 1]
    assert ax.lines[1].get_ydata() == pytest.approx(np.exp(np.arange(11) / 5 - 0.4))
    x, limit = ribbon(ax).T
    assert limit[x == 2] == pytest.approx(np.exp([1.2, 2.0]))


def test_a_reference_that_the_rows_do_not_show_is_not_named():
    assert curve(reference=0.3).surv.plot().get_ylabel() == "Hazard ratio"
    both = pd.concat([curve(reference=at).assign(at=at) for at in (0, 1)])
    assert both.surv.plot(by="at").get_ylabel() == "Hazard ratio"


@pytest.mark.parametrize("options", [{}, {"reference": 0}])
def test_an_effect_has_no_line_at_one(options):
    ax = curve(**options).surv.plot(y="effect")
    assert (len(ax.lines), ax.get_ylabel()) == (1, "Relative hazard, B(x)")


def test_ten_values_are_points_with_bars_and_eleven_a_line(backend):
    x = np.arange(10.0)
    ax = redrawn(effects(backend, x, [5] * 10).surv.plot())
    assert (ax.lines[0].get_linestyle(), list(ax.get_xticks())) == ("None", list(x))
    assert bars(ax) == pytest.approx(np.c_[x, np.exp(x - 0.5), np.exp(x + 0.5)])
    assert ax.get_xlim()[0] < 0 < 9 < ax.get_xlim()[1]
    assert ax.get_ylim()[0] < np.exp(-0.5) < np.exp(9.5) < ax.get_ylim()[1]
    assert curve(backend).surv.plot().lines[0].get_linestyle() == "-"


def test_groups_and_overlays_stand_side_by_side_at_their_true_values():
    ax = LUNG.surv.running_median("ph_ecog", by="sex", k=40, at=[0, 1]).surv.plot(interval=False)
    LUNG.surv.running_median("ph_ecog", k=40, at=[0, 1]).surv.plot(ax=ax, interval=False)
    lines = redrawn(pickle.loads(pickle.dumps(ax))).lines
    assert [list(line.get_xdata()) for line in lines] == [[0, 1]] * 3
    places = [line.get_transform().transform((0, 300))[0] for line in lines]
    assert (np.diff(places) > 5).all()


def test_a_limit_that_is_never_reached_runs_off_the_axes(backend):
    columns = {"stage": [1, 2, 3], "median": [None, 50.0, 20.0], "conf_low": [70.0, 40.0, 10.0]}
    ax = make(backend, columns, conf_high=[None, None, 30.0]).surv.plot()
    ax.set_ylim(0, 500)
    assert bars(redrawn(ax)) == [(1, 70, 500), (2, 40, 500), (3, 10, 30)]
    assert list(ax.lines[1].get_xdata()) == [1, 2]


def test_a_curve_drawn_over_points_gets_ordinary_ticks():
    ax = effects().surv.plot()
    effects(values=range(20), n=[1] * 20).surv.plot(ax=ax)
    assert ax.get_xticks().max() > 15


def test_beran_at_a_few_times_runs_along_the_covariate(backend):
    frame = survframe.load("lung", backend).surv.beran("age", k=60, times=[180, 365])
    ax = frame.surv.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "Survival probability")
    assert legend(ax) == ["time=180", "time=365"]
    later = np.c_[frame["age"], frame["survival"]][1::2]
    assert ax.lines[1].get_xydata() == pytest.approx(later)
    assert (len(rugs(ax)), ax.get_ylim()) == (1, (-0.02, 1.02))
    assert ax.get_xlim()[0] > 30


def test_beran_keeps_its_curves_over_time():
    def x_label(at=(50, 70), times=(180, 365), **options):
        ax = LUNG.surv.beran("age", k=60, at=at, times=times).surv.plot(**options)
        return np.ravel(ax)[0].get_xlabel()

    assert x_label() == x_label(times=range(0, 800, 100), x="age") == "age"
    assert x_label(times=range(0, 800, 100), facet="time") == "age"
    assert x_label(times=None) == x_label(times=range(0, 800, 100)) == x_label(at=50) == "Time"
    assert x_label(x="time") == x_label(facet="age") == x_label(by="age") == "Time"
    assert x_label(ax=LUNG.surv.kaplan_meier().surv.plot()) == "Time"


def test_x_chooses_among_covariates():
    at = {"age": [50, 60, 70], "sex": [1, 2]}
    frame = LUNG.surv.beran(["age", "sex"], k=60, at=at, times=365)
    assert frame.surv.plot().get_xlabel() == "sex"
    assert legend(frame.surv.plot(x="age")) == ["sex=1, time=365", "sex=2, time=365"]
    with pytest.raises(SurvError, match="Choose among 'time', 'age'.* 'sex'"):
        frame.surv.plot(x="survival")
    with pytest.raises(SurvError, match="Leave x out"):
        LUNG.surv.kaplan_meier(by="sex").surv.plot(x="sex")
    with pytest.raises(SurvError, match="no rows"):
        frame[:0].surv.plot()


@pytest.mark.parametrize("window", [{}, {"k": 3}, {"k": 60}], ids=str)
@pytest.mark.parametrize("time", [10, 310, 800])
@pytest.mark.parametrize(
    ("change", "label"),
    [
        (lambda p: p.round(2), "Survival probability"),
        (lambda p: 1 - p, "Probability of the event"),
        (lambda p: 100 * p, "Survival probability (%)"),
        (lambda p: 100 - 100 * p, "Probability of the event (%)"),
    ],
)
def test_survival_along_a_covariate_may_change_its_form(window, time, change, label):
    frame = LUNG.surv.beran("age", times=time, **window)
    ax = frame.assign(survival=change(frame["survival"])).surv.plot()
    assert ax.get_ylabel() == label
    limits = change(frame[["conf_low", "conf_high"]].dropna())
    drawn = ribbon(ax)[:, 1]
    expected = limits.min(axis=None), limits.max(axis=None)
    assert (drawn.min(), drawn.max()) == pytest.approx(expected, abs=0.005)


def test_any_other_change_of_survival_is_refused():
    frame = LUNG.surv.beran("age", k=60, times=180)
    with pytest.raises(SurvError, match="does not follow from cumulative_hazard"):
        frame.assign(survival=frame["survival"] ** 0.3).surv.plot()


def test_quantiles_get_a_curve_each(backend):
    x, q = np.repeat(np.arange(12.0), 2), np.tile([0.1, 0.25], 12)
    columns = {"age": x, "quantile": q, "time": 100 * q + x, "conf_low": x, "conf_high": 50 + x}
    ax = make(backend, columns, n=[9] * 24).surv.plot()
    assert (ax.get_xlabel(), legend(ax)) == ("age", ["quantile=0.1", "quantile=0.25"])
    assert ax.lines[1].get_ydata() == pytest.approx(25 + np.arange(12))


def test_plain_quantiles_stay_a_forest_beside_a_column_named_n():
    for frame in LUNG.assign(n=LUNG["sex"]).surv.quantile(0.5, by="n"), LUNG.surv.quantile(0.5):
        assert frame.assign(n=frame.get("n", 9)).surv.plot().get_xlabel() == "Time"


@pytest.mark.parametrize(("last", "label"), [(1, "Running mean"), (0, "Running restricted mean")])
def test_a_mean_that_stops_early_is_called_restricted(backend, last, label):
    rows = {"time": [1, 2, 3, 4] * 2, "event": [1, 1, 1, last] * 2, "x": [0] * 4 + [1] * 4}
    assert make(backend, rows).surv.running_mean("x", k=4).surv.plot().get_ylabel() == label


CALLS = {
    "Hazard ratio vs age = 60": lambda surv: surv.local_ph("age", reference=60),
    "Running quantile": lambda surv: surv.running_quantile("age", [0.25, 0.5]),
    "Running restricted mean": lambda surv: surv.running_mean("age", tau=365),
    "Survival probability": lambda surv: surv.beran("age", times=365),
}


@pytest.mark.parametrize("label", CALLS)
def test_the_default_fits(backend, label):
    ax = CALLS[label](survframe.load("lung", backend).surv).surv.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), len(rugs(ax))) == ("age", label, 1)


def test_untouched_survival_near_one_half_is_not_taken_for_its_complement():
    rows = pd.DataFrame({"time": ([1] * 14 + [2] * 11) * 2, "event": 1, "x": [0] * 25 + [1] * 25})
    assert rows.surv.beran("x", k=25, times=1).surv.plot().get_ylabel() == "Survival probability"


def test_a_lattice_of_two_covariates_is_drawn_as_lines():
    ax = LUNG.dropna(subset="wt_loss").surv.beran(["age", "wt_loss"], times=200).surv.plot()
    assert len(ax.lines) == 10
    assert "None" not in [line.get_linestyle() for line in ax.lines]


def test_a_reference_between_the_percentiles_is_a_row_and_is_named():
    ratios = LUNG.surv.local_ph("age", reference=60.5, by="sex")
    assert ratios.query("value == 60.5")["ratio_high"].tolist() == [1, 1]
    assert ratios.groupby("sex")["value"].is_monotonic_increasing.all()
    assert ratios.surv.plot().get_ylabel() == "Hazard ratio vs age = 60.5"
