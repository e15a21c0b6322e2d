"""Calls that a user of other tools would try."""

import datetime
import inspect
import warnings

import duckdb
import polars as pl
import polars.selectors as cs
import pytest

import survframe
from survframe import SurvError, SurvWarning
from survframe.frames.libraries.stacking import stack_frames
from tests.support import A, assert_columns, assert_same, make, quietly

METHODS = [name for name in dir(survframe.Surv) if not name.startswith("_")]


@pytest.fixture
def lung(backend):
    return survframe.load("lung", backend).surv


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda s: s.cox(["age"], start="start", stop="stop"),
            r"For start=, use entry=\. For stop=, use time=\.\n",
        ),
        (lambda s: s.cox(duration_col="t", event_col="e"), "use time=.*use event="),
        (lambda s: s.cox("age", weights_col="w", cluster_col="c"), "use weights=.*use cluster="),
        (lambda s: s.cox("age", method="breslow"), "use ties="),
        (lambda s: s.cox("age", data=1, subset=2), "frame before .surv.*filter the frame"),
        (lambda s: s.kaplan_meier(durations="t", event_observed="e"), "use time=.*use event="),
        (lambda s: s.kaplan_meier(alpha=0.05), "conf_level=, which is 1 - alpha"),
        (lambda s: s.kaplan_meier(timeline=[1]), "use times="),
        (lambda s: s.kaplan_meier(strata="sex"), "use by="),
        (lambda s: s.kaplan_meier(**{"conf.type": "log"}), "Did you mean 'conf_type'"),
        (lambda s: s.kaplan_meier(censor="c"), "event= with event_value=0"),
        (lambda s: s.logrank("sex", rho=1), r"weighting=\(rho, 0\)"),
        (lambda s: s.logrank(groups="sex"), "use group="),
        (lambda s: s.quantile(probs=0.5), "use q="),
        (lambda s: s.rmst(rmean=365), "use tau="),
        (lambda s: s.cumulative_incidence(ftime="t", cencode=0), "use time=.*use censored="),
        (lambda s: s(T="t", E="e"), "use time=.*use event="),
        (lambda s: s.cox_fit("age").predict(newdata=1), "use frame="),
    ],
)
def test_keywords_from_elsewhere(lung, call, message):
    with pytest.raises(SurvError, match=message):
        call(lung)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.cox("age", "sex"), r"in a list: cox\(\['age', 'sex'\]\)"),
        (lambda s: s.buckley_james("age", "sex", "inst"), r"\['age', 'sex', 'inst'\]"),
        (lambda s: s.rmst(365, 730), r"rmst\(\[365, 730\]\)"),
        (lambda s: s.kaplan_meier("time", "event"), "time='days', event='died'"),
        (lambda s: s.kaplan_meier(365), "times=365"),
        (lambda s: s.logrank("sex", "inst"), "strata='inst' or by='inst'"),
        (lambda s: s.logrank("sex", group="inst"), "both by position and by name"),
        (lambda s: s.logrank(by="sex"), r"arms.*first, as in logrank\('sex'\).*by=.*repeats"),
        (lambda s: s(by="sex").rmst_difference(), r"rmst_difference\('sex', 365\)"),
        (lambda s: s.rmst(), r"needs tau.\n.*rmst\(365\). tau: One or several horizons\."),
    ],
)
def test_wrong_numbers_of_arguments(lung, call, message):
    with pytest.raises(TypeError, match=message) as error:
        call(lung)
    assert isinstance(error.value, SurvError)


def required(name):
    parameters = list(inspect.signature(getattr(survframe.Surv, name)).parameters.values())[1:]
    return [parameter.name for parameter in parameters if parameter.default is parameter.empty]


@pytest.mark.parametrize("name", [name for name in METHODS if required(name)])
def test_every_method_names_what_it_lacks(backend, name):
    with pytest.raises(TypeError, match=rf"needs {required(name)[0]}.*\n.*as in {name}\(") as error:
        getattr(make(backend, A).surv, name)()
    assert isinstance(error.value, SurvError)


def test_selectors_stand_for_their_columns(lung):
    surv, scores = lung(missing="drop"), ["ph_ecog", "ph_karno"]
    assert_same(surv.cox(cs.starts_with("ph_")), surv.cox(scores))
    assert_same(surv.cox(["age", cs.starts_with("ph_")]), surv.cox(["age", *scores]))
    assert_same(surv.cox([cs.matches("^ph|age"), "age"]), surv.cox([*scores, "age"]))
    assert_same(surv.cox(pl.col("age"), strata=cs.by_name("sex")), surv.cox("age", strata="sex"))
    assert_same(surv(by=cs.by_name("sex")).summary(), surv.summary(by="sex"))
    along = surv.ordered_survival(cs.ends_with("ecog"), times=30)
    assert_same(along, surv.ordered_survival("ph_ecog", times=30))


def test_selectors_by_type_on_every_kind_of_frame():
    columns = A | {"plan": ["a", "b"] * 3}
    frame = make("polars", columns)
    pandas = make("pandas", columns, other=[{}] * 6)
    expected = frame.surv.event_table(by="plan")
    for kind in (frame, frame.lazy(), pandas, duckdb.from_arrow(frame.to_arrow())):
        assert_same(survframe.surv(kind).event_table(by=cs.string()), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.summary(by=cs.starts_with("z")), "matches no column"),
        (lambda s: s.summary(by=cs.by_name("z")), "selector for by failed"),
        (lambda s: s.logrank("sex", strata=pl.col("age") > 60), "computes one"),
        (lambda s: s.cox(cs.numeric()), "which is the time"),
        (lambda s: s.logrank(cs.by_name("sex")), "group must name a column"),
    ],
)
def test_selectors_that_will_not_do(lung, call, message):
    with pytest.raises(SurvError, match=message):
        call(lung)


def test_a_unit_that_converts_nothing(lung):
    with pytest.warns(SurvWarning, match="unit='months' converted nothing") as caught:
        result = lung.kaplan_meier(times=12, unit="months")
    assert caught[0].filename == __file__
    assert_same(result, lung(unit="months").kaplan_meier(times=12))
    assert_same(result, lung.kaplan_meier(times=12, unit="days"))
    assert_same(result, lung.kaplan_meier(times=datetime.timedelta(hours=12), unit="hours"))
    lung.cox_fit("age", unit="months")


def test_a_unit_that_an_engine_applies():
    frame = make("polars", A, time=[datetime.timedelta(weeks=weeks) for weeks in A["time"]])
    surv = survframe.surv(duckdb.from_arrow(frame.to_arrow()))
    for resolution in (None, 1):
        assert_columns(surv.summary(unit="weeks", resolution=resolution), {"median": 7})


def test_stacking_categories_leaves_the_warning_filters_alone(monkeypatch):
    first, second = (pl.DataFrame({"g": [g]}, {"g": pl.Categorical}) for g in "ab")
    with quietly(), monkeypatch.context() as patch:
        patch.delattr(warnings, "filterwarnings")
        stacked = stack_frames([first, second])
    assert stacked["g"].dtype == pl.Categorical
    assert stacked["g"].to_list() == ["a", "b"]
