"""What both fit objects do alike."""

import numpy as np
import pytest

import survframe
from survframe import SurvError
from tests.support import assert_columns, assert_same, make, values


@pytest.fixture(params=["cox_fit", "local_ph_fit"])
def fit(request, backend):
    return getattr(survframe.load("lung", backend).surv, request.param)("age")


def test_the_baseline_at_requested_times(fit):
    whole = fit.baseline()
    at_365 = values(whole, "cumulative_hazard")[values(whole, "time") <= 365][-1]
    assert_columns(fit.baseline(times=[1, 365, 5000]), {"cumulative_hazard": [0, at_365, np.nan]})


def test_an_unknown_keyword_and_a_missing_column_are_named(fit, backend):
    with pytest.raises(SurvError, match="Did you mean 'times'"):
        fit.baseline(time=365)
    with pytest.raises(SurvError, match="no column 'age', which the fit used. Did you mean 'Age'"):
        fit.predict(make(backend, Age=[60]))


def test_a_fit_gives_other_levels_without_refitting():
    surv = survframe.load("lung").surv
    assert_same(
        surv.local_ph_fit("age").effect(conf_level=0.8), surv.local_ph("age", conf_level=0.8)
    )


def test_the_printed_summary_is_short_and_keeps_text_as_text(backend):
    lung = survframe.load("lung")
    columns = {name: lung[name].to_numpy() for name in ("time", "event")}
    frame = make(backend, columns, **{"<b>age</b>": lung["age"].to_numpy()}, g=np.arange(228) % 14)
    fit = frame.surv.cox_fit("<b>age</b>", by="g")
    assert repr(fit).splitlines()[-1].split()[:2] == ["13", "<b>age</b>"]
    assert "<td>&lt;b&gt;age&lt;/b&gt;</td>" in fit._repr_html_()


def test_a_fit_of_many_groups_prints_its_first_rows():
    lung = survframe.load("lung")
    fit = lung.merge(make("pandas", g=np.arange(41)), how="cross").surv.cox_fit("age", by="g")
    assert repr(fit).splitlines()[-1] == "and 29 more rows"


def test_an_argument_that_is_given_twice_is_explained():
    lung = survframe.load("lung")
    with pytest.raises(SurvError, match="frame both by position and by name.\n.*frame and q"):
        lung.surv.parametric_fit("age").quantile(0.1, frame=lung)
