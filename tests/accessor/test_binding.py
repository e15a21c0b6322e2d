import inspect

import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.support import A, assert_columns, assert_same, make


def test_a_methods_keyword_wins_and_binding_leaves_the_frame_alone(backend):
    frame = make(backend, A, days=[time * 2 for time in A["time"]])
    bound = frame.surv(time="days")
    assert_columns(bound.summary(), {"median": 14})
    assert_columns(bound(event=None).summary(), {"median": 12})
    assert_columns(bound.summary(time="time"), {"median": 7})
    assert_columns(frame.surv.summary(), {"median": 7})
    assert_same(survframe.surv(frame, time="days").summary(), bound.summary())
    assert repr(bound) == "surv(DataFrame, time='days')"


def test_results_are_of_the_callers_kind():
    assert type(make("pandas", A).surv.summary()) is pd.DataFrame
    assert type(make("polars", A).surv.summary()) is pl.DataFrame
    assert type(make("polars", A).lazy().surv.summary()) is pl.DataFrame


def test_a_bound_keyword_is_refused_not_ignored(backend):
    bound = make(backend, A, w=[1.5] * 6).surv(sampling_weights="w")
    with pytest.raises(
        SurvError, match="event_table.. does not support sampling_weights=.\nIt was bound"
    ):
        bound.event_table()
    assert_columns(bound.event_table(sampling_weights=None), {"n_risk": [6, 5, 4, 3, 2, 1]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda surv: surv(wieghts="w"), "Did you mean 'weights'"),
        (lambda surv: surv.kaplan_meier(conf_levle=0.9), "Did you mean 'conf_level'"),
        (lambda surv: surv.kaplan_meier(conf_type="loglog"), "Did you mean 'log-log'"),
        (lambda surv: surv.kaplan_meier(conf_level=95), "write 0.95"),
        (lambda surv: surv.kaplan_meier(times=[]), "times is empty"),
        (lambda surv: surv.kaplan_meier(times=[1, -1]), "at least 0"),
        (lambda surv: surv.kaplan_meier(times="5"), "numbers or timedeltas"),
        (lambda surv: surv.quantile([0.5, 1]), "strictly between 0 and 1"),
        (lambda surv: surv.rmst(0), "above 0"),
        (lambda surv: surv.rmst(float("inf")), "finite"),
    ],
)
def test_bad_arguments(backend, call, message):
    with pytest.raises(SurvError, match=message):
        call(make(backend, A).surv)


def test_a_key_given_by_position_gets_a_hint():
    with pytest.raises(TypeError, match="by='sex'"):
        make("pandas", A).surv.kaplan_meier("sex")


def test_other_objects_are_refused():
    with pytest.raises(SurvError, match="by="):
        survframe.surv(make("pandas", A).groupby("event"))


def test_help_shows_the_shared_keywords_that_apply():
    method = survframe.Surv.event_table
    assert inspect.signature(method).parameters["time"].default == "time"
    assert "sampling_weights" not in inspect.signature(method).parameters
    assert "Delayed entry" in method.__doc__


def test_refusing_entry_does_not_advise_ignoring_late_entry():
    late = make("pandas", A, entered=[0, 0, 1, 1, 2, 2], arm=[0, 1] * 3)
    with pytest.raises(SurvError, match="biases the result.*if no row enters late, pass entry=No"):
        late.surv(entry="entered").gray_test("arm")
    with pytest.raises(SurvError, match="biases the result.*logrank or cox.$"):
        late.surv.gray_test("arm", entry="entered")
