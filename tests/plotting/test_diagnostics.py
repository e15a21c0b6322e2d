"""The diagnostic plots of a fit, read back from the figure."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import survframe
from survframe import SurvError, SurvWarning
from tests.plotting.legible import assert_legible
from tests.storing.make_fixtures import FOLDER
from tests.support import ROOT, make, quietly, reference

R = reference(ROOT / "tests/regression/diagnostics/reference.R", "reference")
LUNG, COLON = survframe.load("lung"), survframe.load("colon")
DEATHS = COLON.query("endpoint == 'death'")


def line(ax, name):
    return next(one for one in ax.lines if one.get_gid() == name).get_xydata()


def band(ax):
    """The limits at each place of the smooth."""
    corners = (
        next(one for one in ax.collections if one.get_gid() == "limits").get_paths()[0].vertices
    )
    heights = [corners[corners[:, 0] == x, 1] for x in line(ax, "smooth")[:, 0]]
    return np.array([[each.min(), each.max()] for each in heights]).T


def test_schoenfeld_panels_show_r_s_curves_and_tests(backend):
    fit, known = (
        make(backend, DEATHS.to_dict("list")).surv.cox_fit(["rx", "node4"]),
        R["zph"]["levels"],
    )
    axes = fit.schoenfeld_plot(dots="residuals")
    for at, ax in enumerate(axes):
        smooth, error = np.array(known["smooth"][at]), np.array(known["std_error"][at])
        assert_allclose(line(ax, "smooth")[:, 1], smooth, atol=1e-6)
        assert_allclose(band(ax), smooth + 1.959964 * np.outer([-1, 1], error), atol=1e-6)
        assert_allclose(line(ax, "constant")[:, 1], known["constant"][at], rtol=1e-6)
    whole = fit.check_ph()["p_value"][0]
    test = f"p = {known['p_value'][1]:.2f}; all of rx: p = {whole:.2f}"
    assert axes[1].get_title().splitlines() == ["rx: Obs vs Lev", test]
    dots = line(axes[0], "dots")
    assert_allclose(dots[np.lexsort(dots.T[::-1])][:40, 1], known["first_residuals"], atol=1e-6)


def test_the_axis_holds_times_and_is_spaced_by_the_transform():
    ax = pickle.loads(pickle.dumps(LUNG.surv.cox_fit("age").schoenfeld_plot().figure)).axes[0]
    places = ax.transData.transform(line(ax, "smooth"))[:, 0]
    assert_allclose(np.diff(places), np.ptp(places) / 39, rtol=1e-3)
    assert sorted(line(ax, "dots")[:, 0]) == sorted(LUNG.query("event == 1")["time"])
    assert len(ax.get_xticks()) >= 4 and all(5 <= tick <= 883 for tick in ax.get_xticks())


def test_the_axis_names_a_unit_that_is_known():
    ax = (
        LUNG.astype({"time": "timedelta64[s]"})
        .surv.cox_fit("age", unit="seconds")
        .schoenfeld_plot()
    )
    assert ax.get_xlabel() == "Time (seconds, Kaplan-Meier scale)"


def test_martingale_residuals_along_a_column_outside_the_model(backend):
    lung = survframe.load("lung", backend)
    with pytest.warns(SurvWarning, match="'wt_loss' is missing or infinite in 14 rows"):
        ax = lung.surv.cox_fit(["sex", "age"]).martingale_plot("wt_loss", lung)
    known = R["martingale"]["wt_loss"]
    assert_allclose(line(ax, "smooth")[::20].T, [known["value"], known["smooth"]], atol=1e-7)
    assert_allclose(np.ptp(band(ax), axis=0)[::20] / 2 / 1.959964, known["std_error"], rtol=1e-5)
    assert (len(line(ax, "dots")), ax.get_xlabel()) == (214, "wt_loss")


def test_the_most_influential_rows_are_named_by_position_or_id(backend):
    lung, eyes = survframe.load("lung", backend), survframe.load("diabetic", backend)
    ax = lung.surv.cox_fit(["age", "ph_ecog"], missing="drop").influence_plot(terms="ph_ecog")
    known = np.nan_to_num(np.array(R["dfbetas"]["cox"][1], dtype=float))
    named = {f"row {row}": (row, known[row]) for row in np.argsort(-np.abs(known))[:3]}
    assert {text.get_text() for text in ax.texts} == set(named)
    for text in ax.texts:
        assert_allclose(text.xy, named[text.get_text()], atol=1e-7)
    ax = eyes.surv.cox_fit(["trt", "risk"]).influence_plot(eyes, id="id", top=1)[1]
    worst = np.unique(eyes["id"].to_numpy())[np.abs(R["dfbetas"]["subjects"][1]).argmax()]
    assert [text.get_text() for text in ax.texts] == [f"id {worst}"]


def test_many_rows_are_drawn_as_means_and_as_an_outline_that_keeps_the_extremes():
    rows = survframe.load("flchain")
    fit = rows.surv.cox_fit("age")
    dots = line(fit.schoenfeld_plot(), "dots")
    assert len(dots) == 40
    assert dots[:, 1].mean() == pytest.approx(fit.coefficients()["coef"][0], rel=0.01)
    assert len(line(fit.schoenfeld_plot(dots="residuals"), "dots")) == rows["event"].sum()
    stems, dfbetas = (
        np.array(fit.influence_plot().collections[0].get_segments()),
        fit.influence()["dfbetas"],
    )
    assert len(stems) == 2000
    assert (stems[..., 1].min(), stems[..., 1].max()) == (dfbetas.min(), dfbetas.max())


def test_groups_get_panels_and_one_without_a_fit_is_named():
    rows = LUNG.assign(site=np.where(LUNG.index == 2, 3, LUNG["sex"]))
    with quietly():
        fit = rows.surv.cox_fit("age", by="site")
    for draw in (fit.schoenfeld_plot, fit.martingale_plot, fit.influence_plot):
        with pytest.warns(SurvWarning, match="site=3"):
            assert [ax.get_title().splitlines()[0] for ax in draw()] == ["site=1", "site=2"]
    alone = LUNG.query("sex == 2").surv.cox_fit("age").schoenfeld_plot()
    with quietly():
        assert_allclose(line(fit.schoenfeld_plot()[1], "smooth"), line(alone, "smooth"), atol=1e-9)


def test_a_fit_of_the_first_release_draws():
    stored = pickle.loads((FOLDER / "version_1_oldest.pickle").read_bytes())
    fit = pickle.loads(stored["pandas plain"])
    assert [draw().get_title()[:1] for draw in (fit.schoenfeld_plot, fit.influence_plot)] == [
        "x"
    ] * 2
    assert fit.martingale_plot().get_xlabel() == "x"


def test_mistakes():
    fit = LUNG.surv.cox_fit(["age", "sex"])
    with pytest.raises(SurvError, match="terms names 'agee'.*Did you mean 'age'"):
        fit.schoenfeld_plot(terms="agee")
    with pytest.raises(SurvError, match="dots"):
        fit.martingale_plot(dots="all")
    with pytest.raises(SurvError, match="panels would be unreadable"), quietly():
        COLON.assign(site=COLON["id"] % 25).surv.cox_fit("age", by="site").influence_plot()
    for result, method in [
        (fit.check_ph(), "schoenfeld_plot"),
        (fit.schoenfeld_smooth(), "schoenfeld_plot"),
        (fit.martingale_smooth(), "martingale_plot"),
        (fit.influence(), "influence_plot"),
    ]:
        with pytest.raises(SurvError, match=method):
            result.surv.plot()
    assert not plt.get_fignums()


NAME = "Regimen as assigned at randomisation, in $ or $$"
LONG = COLON.assign(
    **{NAME: np.array([f"Arm {arm} with a long description" for arm in "ABC"])[COLON["id"] % 3]},
    patient="a long identifier of the patient number " + COLON["id"].astype(str),
)
FIGURES = {
    "schoenfeld": lambda fit: fit.schoenfeld_plot(terms=NAME),
    "martingale": lambda fit: fit.martingale_plot([NAME, "age"], LONG),
    "influence": lambda fit: fit.influence_plot(LONG, id="patient", terms="age", top=10),
    "own axes": lambda fit: fit.influence_plot(terms="age", ax=plt.subplots(1, 2)[1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_no_text_overlaps_or_is_cut_off(name):
    figure = FIGURES[name](LONG.surv.cox_fit([NAME, "age"], by="endpoint"))[0].figure
    assert_legible(figure, format="png", dpi=60)
    assert_legible(figure, format="pdf")


def test_schoenfeld_panels_take_the_unit_of_the_other_figures():
    fit, bound = LUNG.surv.cox_fit("sex"), LUNG.surv(unit="days").cox_fit("sex")
    days = fit.schoenfeld_plot()
    weeks = fit.schoenfeld_plot(unit="days", display_unit="weeks")
    assert weeks.get_xlabel() == "Time (weeks, Kaplan-Meier scale)"
    for part in ("smooth", "dots"):
        assert_allclose(line(weeks, part), line(days, part) / [7, 1])
    assert bound.schoenfeld_plot("identity", display_unit="years").get_xlabel() == "Time (years)"
    with pytest.raises(SurvError, match="must know what the fitted times are in"):
        fit.schoenfeld_plot(display_unit="years")
    with pytest.raises(SurvError, match="they are in days"):
        bound.schoenfeld_plot(unit="years")
