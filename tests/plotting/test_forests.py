"""Forests, read back from the figure."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survframe
from survframe import SurvError
from tests.plotting.drawn import legend, redrawn
from tests.plotting.legible import assert_legible
from tests.storing.make_fixtures import FOLDER
from tests.support import ROOT, make, quietly, reference

R = reference(ROOT / "tests/regression/diagnostics/reference.R", "reference")["forest"]
LUNG, COLON = survframe.load("lung"), survframe.load("colon")
DEATHS = COLON.query("endpoint == 'death'")
MODEL = {"covariates": ["rx", "node4"], "reference": {"rx": "Obs"}}


def deaths(backend, rows=DEATHS):
    return make(backend, rows.to_dict("list"))


def labels(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def column(ax, name):
    """The texts of a column from its header down."""
    texts = sorted((t for t in ax.texts if t.get_gid() == name), key=lambda t: t.get_position()[1])
    return [text.get_text().replace("\n", " ") for text in texts]


def beside(ax, name):
    """A column's texts by the label of their row."""
    rows = dict(zip(ax.get_yticks(), labels(ax), strict=True))
    texts = {t.get_position()[1]: t.get_text() for t in ax.texts if t.get_gid() == name}
    return {rows[y]: text for y, text in texts.items() if y in rows}


def parts(ax, name):
    return [one for one in redrawn(ax).collections if one.get_gid() == name]


def intervals(ax, series=0):
    """The estimate and the ends of each interval."""
    value = {y: x for x, y in ax.lines[series].get_xydata()}
    return [[value[a[1]], a[0], b[0]] for a, b in parts(ax, "intervals")[series].get_segments()]


def test_a_cox_table_shows_r_s_numbers_and_its_shared_words_once(backend):
    ax = deaths(backend).surv.cox(**MODEL).surv.plot()
    assert labels(ax) == ["rx (vs Obs)", "Lev", "Lev+5FU", "node4"]
    assert_allclose(intervals(ax), np.array(R["cox"])[:, :3], rtol=1e-6)
    texts = ["{:.2f} ({:.2f}, {:.2f})".format(*row) for row in R["cox"]]
    assert beside(ax, "estimate") == dict(zip(labels(ax)[1:], texts, strict=True))
    assert column(ax, "estimate")[0] == "Hazard ratio (95% CI)"
    assert column(ax, "p_value") == [
        "p",
        f"{R['cox'][0][3]:.2f}",
        f"{R['cox'][1][3]:.3f}",
        "<0.001",
    ]
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "Hazard ratio")


@pytest.mark.parametrize("terms", [MODEL, {"formula": "rx + node4", "reference": {"rx": "Obs"}}])
def test_a_fit_adds_its_reference_and_counts_every_row(backend, terms):
    ax = deaths(backend).surv.cox_fit(**terms).forest_plot()
    assert labels(ax) == ["rx", "Obs", "Lev", "Lev+5FU", "node4"]
    assert column(ax, "n") == ["N", *map(str, R["n"]), "929"]
    assert column(ax, "n_event") == ["Events", *map(str, R["n_event"]), "452"]
    assert beside(ax, "estimate")["Obs"] == "Reference"
    assert parts(ax, "reference")[0].get_offsets().tolist() == [[1, 1]]
    assert_allclose(intervals(ax), np.array(R["cox"])[:, :3], rtol=1e-6)


def test_counts_heed_weights_groups_and_rows_that_are_never_at_risk():
    rows = DEATHS.assign(w=1 + DEATHS["id"] % 3, time=DEATHS["time"].where(DEATHS["id"] > 40, 1))
    rows = rows.assign(event=rows["event"] * (rows["time"] > 1)).query("sex == 0 or rx != 'Lev'")
    fit = pickle.loads(pickle.dumps(rows.surv.cox_fit("rx", by="sex", weights="w")))
    ax = fit.forest_plot()
    assert column(ax, "n")[1:] == list(map(str, rows.groupby(["rx", "sex"])["w"].sum()))
    is_reference = [text == "Reference" for text in column(ax, "estimate")[1:]]
    assert is_reference == [True, False, True, False, False]
    assert legend(ax) == ["sex=0", "sex=1"]


def test_a_fit_of_the_first_release_draws_without_counts():
    stored = pickle.loads((FOLDER / "version_1_oldest.pickle").read_bytes())
    ax = pickle.loads(stored["pandas grouped"]).forest_plot()
    assert labels(ax) == ["x", "arm", "a", "b", "c"]
    assert column(ax, "n") == [] and column(ax, "estimate")[0] == "Hazard ratio (90% CI)"


def test_subgroups(backend):
    rows = deaths(backend, DEATHS.query("rx != 'Lev'"))
    with quietly():
        result = rows.surv.subgroups("rx", ["sex", "node4"], reference="Obs")
    ax = result.surv.plot()
    assert labels(ax) == ["Overall", "sex", "0", "1", "node4", "0", "1"]
    assert ax.get_xlabel() == "Hazard ratio, Lev+5FU vs Obs"
    assert_allclose(intervals(ax)[:2], np.array(R["subgroups"])[:, :3], rtol=1e-6)
    p = result["interaction_p_value"].to_list()
    assert beside(ax, "interaction_p_value") == {"sex": f"{p[1]:.3f}", "node4": f"{p[3]:.2f}"}
    assert column(ax, "n")[1:] == list(map(str, result["n"]))
    diamond = parts(ax, "overall")[0].get_paths()[0].vertices[:3, 0]
    assert_allclose(
        diamond, [result[name][0] for name in ("conf_low", "hazard_ratio", "conf_high")]
    )
    ax = result.surv.plot(columns=["arm", "reference"])
    assert column(ax, "arm")[:2] == ["Lev+5FU events/N", f"{R['n_event'][2]}/{R['n'][2]}"]
    assert column(ax, "reference")[:2] == ["Obs events/N", f"{R['n_event'][0]}/{R['n'][0]}"]


def test_several_arms_name_their_comparisons():
    with quietly():
        result = DEATHS.surv.subgroups("rx", "sex", reference="Obs")
    ax = result.surv.plot()
    assert (legend(ax), ax.get_xlabel()) == (["Lev", "Lev+5FU"], "Hazard ratio, each arm vs Obs")
    tests = [text for text in ax.texts if text.get_gid() == "interaction_p_value"]
    assert [text.get_color() for text in tests[:2]] == [line.get_color() for line in ax.lines[:2]]
    names = [one.get_xlabel() for one in result.surv.plot(facet="rx")]
    assert names == ["Hazard ratio, Lev vs Obs", "Hazard ratio, Lev+5FU vs Obs"]


def test_a_report(backend):
    with quietly():
        ax = deaths(backend).surv.report("rx", reference="Obs", times=365).surv.plot()
    assert beside(ax, "estimate")["Obs"] == "Reference"
    assert beside(ax, "n") == dict(zip(["Obs", "Lev", "Lev+5FU"], map(str, R["n"]), strict=True))
    assert (column(ax, None), column(ax, "p_value")[0]) == (["rx (vs Obs)"], "Log-rank p")


def test_references_that_differ_are_named_in_each_row():
    rows = COLON.query("endpoint == 'death' or rx != 'Lev'")
    ax = rows.surv.rmst_difference("rx", 1826, by="endpoint").surv.plot()
    assert labels(ax) == ["death", "Lev+5FU vs Lev", "Obs vs Lev", "recurrence", "Obs vs Lev+5FU"]


def test_medians_that_are_not_reached(backend):
    ax = deaths(backend).surv.summary(by="rx").surv.plot()
    texts = [["not reached" if x is None else f"{x:,}" for x in row] for row in R["medians"]]
    assert column(ax, "estimate")[1:] == ["{} ({}; {})".format(*row) for row in texts]
    edge = ax.get_xlim()[1]
    assert parts(ax, "above")[0].get_offsets().tolist() == [[edge, 0], [edge, 1]]
    assert_allclose(intervals(ax)[1], [np.nan, R["medians"][1][1], edge])


def test_arrows_follow_the_limits_of_the_axis():
    ax = DEATHS.surv.cox(**MODEL).surv.plot()
    assert len(parts(ax, "above")[0].get_offsets()) == 0
    ax = pickle.loads(pickle.dumps(ax.figure)).axes[0]
    ax.set_xlim(0.6, 1.1)
    assert parts(ax, "below")[0].get_offsets().tolist() == [[0.6, 2]]
    assert parts(ax, "above")[0].get_offsets().tolist() == [[1.1, 1], [1.1, 3]]


def test_a_wild_interval_or_estimate_runs_off_the_axis():
    ratios = {"hazard_ratio": [0.8, 1.3, 2, 1e9], "conf_low": [0.6, 1, 1e-5, 1e8]}
    frame = pd.DataFrame({"term": list("abcd")} | ratios | {"conf_high": [1, 1.7, 4e5, 1e10]})
    ax = frame.surv.plot()
    assert 0.1 < ax.get_xlim()[0] < ax.get_xlim()[1] < 20
    assert parts(ax, "above")[0].get_offsets()[:, 1].tolist() == [2, 3]
    assert 1 in ax.get_xticks()


def test_a_missing_ratio_says_so_with_or_without_columns():
    with quietly():
        result = LUNG.assign(one=1).surv.cox(["age", "one"])
    assert beside(result.surv.plot(), "estimate")["one"] == "not estimable"
    assert [text.get_text() for text in result.surv.plot(columns=False).texts] == [
        "Term",
        "not estimable",
    ]


@pytest.mark.parametrize(
    "terms",
    [
        ["arm: a vs b vs c", "arm: d vs b vs c"],
        ["dose: high: a vs b", "dose: high: c vs b"],
        ["(rx: a vs b):sex", "(rx: c vs b):sex"],
        ["rx: a vs b", "age", "rx: c vs b"],
        ["$x$", "_y"],
    ],
)
def test_terms_that_could_be_misread_stay_whole(terms):
    assert labels(pd.DataFrame({"term": terms, "hazard_ratio": 2.0}).surv.plot()) == terms


def test_a_level_that_looks_like_a_contrast_keeps_its_name_in_a_fit():
    rows = LUNG.assign(arm=np.where(LUNG["sex"] == 1, "a vs b", "c: d"))
    assert labels(rows.surv.cox_fit("arm").forest_plot()) == ["arm", "a vs b", "c: d"]


def test_the_level_of_the_intervals_is_stated_only_when_it_is_known():
    result = LUNG.surv.rmst(365, by="sex", conf_level=0.9)
    ax = result.surv.plot(unit="days", display_unit="months")
    assert column(ax, "estimate")[0] == "Restricted mean, months (90% CI)"
    assert column(ax, None) == ["sex (tau=12 months)"]
    assert column(result.copy().surv.plot(), "estimate")[0].endswith("(90% CI)")
    assert column(LUNG.surv.summary().surv.plot(), "estimate")[0] == "Median (95% CI)"
    assert column(result.drop(columns="std_error").surv.plot(), "estimate")[0].endswith("(CI)")


def test_each_model_names_its_measure(backend):
    mgus, lung = survframe.load("mgus2", backend), survframe.load("lung", backend)
    fit = mgus.surv.fine_gray_fit("age", event="cause", cause=1)
    for ax in (fit.coefficients().surv.plot(), fit.forest_plot()):
        assert ax.get_xlabel() == "Subdistribution hazard ratio"
    for name, measure, meaning in [
        ("weibull", "time", "longer"),
        ("gompertz", "hazard", "shorter"),
    ]:
        fit = lung.surv.parametric_fit("sex", distribution=name)
        table = fit.coefficients()
        assert list(table["measure"]) == ["parameter", f"log {measure} ratio", "parameter"]
        ax = table.surv.plot()
        assert ax.get_xlabel() == f"Log {measure} ratio (above 0: {meaning} survival)"
        assert_allclose(intervals(ax), [[table[n][1] for n in ("coef", "conf_low", "conf_high")]])
        assert fit.forest_plot().get_xlabel() == f"{measure.capitalize()} ratio"


def test_joined_models_of_opposite_signs_say_which_is_which():
    names = "weibull", "gompertz"
    tables = [LUNG.surv.parametric("sex", distribution=name).assign(model=name) for name in names]
    ax = pd.concat(tables).surv.plot(by="model")
    assert labels(ax)[-2:] == ["sex (log hazard ratio)", "sex (log time ratio)"]


def test_overlays_share_rows_and_keep_what_differs():
    ax = DEATHS.surv.cox("node4").surv.plot(label="alone")
    height = ax.figure.get_figheight()
    DEATHS.surv.cox(**MODEL).surv.plot(ax=ax, label="adjusted")
    assert labels(ax) == ["node4", "rx (vs Obs)", "Lev", "Lev+5FU"]
    assert legend(ax) == ["alone", "adjusted"]
    assert len(column(ax, "estimate")) == 5 and ax.figure.get_figheight() > height
    ax = LUNG.surv.rmst(365).surv.plot()
    assert labels(LUNG.surv.rmst(730).surv.plot(ax=ax)) == ["All, tau=365", "All, tau=730"]


def test_mistakes():
    with pytest.raises(SurvError, match="columns names 'n'.*\nIt has 'estimate' and 'p_value'"):
        LUNG.surv.cox("age").surv.plot(columns=["n"])
    with pytest.raises(SurvError, match="beside a forest"):
        LUNG.surv.kaplan_meier().surv.plot(columns=False)
    with pytest.raises(SurvError, match="no covariates"):
        LUNG.surv.parametric_fit().forest_plot()
    assert not plt.get_fignums()


ARMS = [f"Arm {arm}: a rather long description of the regimen, at $5 or $6" for arm in "ABCDE"]
LONG = COLON.assign(
    arm=np.array(ARMS)[COLON["id"] % 5],
    **{"Extent of the local spread of the tumour at the time of surgery": COLON["extent"]},
)
LONG_DEATHS = LONG.query("endpoint == 'death'")


def on_plain_axes():
    left, right = plt.subplots(1, 2, sharey=True, figsize=(9, 4))[1]
    DEATHS.surv.cox_fit(**MODEL).forest_plot(ax=left, label="adjusted")
    DEATHS.surv.cox_fit("rx").forest_plot(ax=left, label="alone")
    return COLON.surv.cox_fit("rx", by="endpoint").forest_plot(ax=right)


def tightened():
    ax = DEATHS.surv.cox_fit("rx").forest_plot(ax=plt.subplots(2, 1, figsize=(7, 6))[1][0])
    ax.figure.tight_layout()
    return ax


FIGURES = {
    "tight layout": tightened,
    "placed axes": lambda: LUNG.surv.cox("age").surv.plot(
        ax=plt.figure().add_axes((0.1, 0.1, 0.8, 0.8))
    ),
    "five arms": lambda: LONG_DEATHS.surv.subgroups("arm", LONG.columns[-1]).surv.plot(),
    "long labels": lambda: LONG_DEATHS.surv.cox_fit(["arm", LONG.columns[-1]]).forest_plot(),
    "facets": lambda: LONG.surv.summary(by=["arm", "endpoint"]).surv.plot(
        facet="arm", title=ARMS[0] * 2
    )[0],
    "one row": lambda: LUNG.surv.report("sex").iloc[1:].surv.plot(title=ARMS[0], xlabel=ARMS[1]),
    "plain axes": lambda: LONG_DEATHS.surv.cox_fit("arm").forest_plot(ax=plt.subplots()[1]),
    "shared axes": on_plain_axes,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_no_text_overlaps_or_is_cut_off(name):
    with quietly():
        figure = FIGURES[name]().figure
    assert_legible(figure, format="png", dpi=60)
    assert_legible(figure, format="pdf")


def test_an_intercept_is_listed_but_leaves_the_axis_to_the_slopes():
    effects = LUNG.surv.buckley_james(["age", "sex"])
    ax = effects.surv.plot()
    assert labels(ax) == ["intercept", "age", "sex"]
    assert effects["conf_high"][2] < ax.get_xlim()[1] < effects["conf_low"][0] / 2
    alone = effects.head(1).surv.plot()
    assert alone.get_xlim()[1] > effects["coef"][0]


def test_a_splines_terms_are_listed_but_leave_the_axis_to_the_others():
    fit = LUNG.surv.cox_fit(formula="sex + ns(age, df=3)")
    ax, ratios = fit.forest_plot(), fit.coefficients()
    assert len(column(ax, "estimate")) == 5
    assert ax.get_xlim()[1] < 2 < ratios["hazard_ratio"].max()
    assert LUNG.surv.cox_fit(formula="ns(age, df=3)").forest_plot().get_xlim()[1] > 2
