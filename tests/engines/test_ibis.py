"""Ibis tables, on DuckDB. Their dates and computed keys are tested with the other engines'."""

import datetime

import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from tests.engines.conftest import need
from tests.engines.support import assert_as_in_memory
from tests.engines.test_engines import AWKWARD, CALLS, LUNG
from tests.support import A, assert_columns


@pytest.fixture
def engine():
    return "ibis"


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_the_same_numbers(send, name):
    assert isinstance(assert_as_in_memory(send, LUNG.to_arrow(), CALLS[name]), pl.DataFrame)


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_the_same_checks(send, name):
    columns, shared = AWKWARD[name]
    table = pa.table(A | columns)
    if any(map(pa.types.is_duration, table.schema.types)):
        with pytest.raises(SurvError, match="holds intervals"):
            survframe.surv(send(table)).kaplan_meier(**shared)
    else:
        assert_as_in_memory(send, table, lambda surv: surv.kaplan_meier(**shared))


def test_a_regression_from_totals(send):
    assert_as_in_memory(send, LUNG.to_arrow(), lambda surv: surv.cox("sex"))


def test_expressions_and_selectors(send):
    start = datetime.date(2024, 1, 1)
    ends = [start + datetime.timedelta(days) for days in A["time"]]
    rows = send(pa.table({"a": [start] * 6, "b": ends, "it's.`x`": A["event"], "g": ["x"] * 6}))
    days = need("ibis")._.b.delta(rows.a, unit="day")
    surv = survframe.surv(rows, time=days, event=rows["it's.`x`"] == 1)
    assert_columns(surv.summary(by=pl.selectors.string()), {"g": ["x"], "median": 7})
    assert_columns(surv.summary(event="it's.`x`"), {"median": 7})


def test_a_failure_is_ours(send):
    rows = send(pa.table(A | {"word": ["one"] * 6}))
    with pytest.raises(SurvError, match="(?s)one.*expression for time"):
        survframe.surv(rows).summary(time=rows.word.cast("float64"))
    with pytest.raises(SurvError, match="expression for by failed"):
        survframe.surv(rows).summary(by=need("ibis")._.absent + 1)
