"""An expression in `by` gives what a column of its values gives, on every kind of frame."""

import datetime
import pickle

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from tests.engines.conftest import WITH_IBIS, need
from tests.engines.support import SPARK_NOISE
from tests.support import assert_columns, assert_same

pytestmark = SPARK_NOISE

LUNG = survframe.load("lung", backend="polars").select("time", "event", "age", "sex")
USERS = LUNG.with_columns(
    joined=pl.lit(datetime.datetime(2024, 1, 1)) + pl.duration(days=pl.int_range(pl.len()) % 90),
    entry=pl.col("time") % 5,
)
TABLE = USERS.to_arrow()
COHORT = pl.col("joined").dt.month().cast(pl.Int64).alias("cohort")


@pytest.fixture(params=WITH_IBIS)
def engine(request):
    return request.param


def month(engine, name):
    if engine == "spark":
        return need("pyspark.sql.functions").expr("month(joined)").alias(name)
    if engine == "dask":
        return lambda rows: rows["joined"].dt.month.rename(name)
    if engine == "ibis":
        return need("ibis")._.joined.month().name(name)
    if engine == "duckdb":
        return duckdb.SQLExpression("month(joined)").alias(name)
    return COHORT.alias(name)


def in_memory(library):
    return USERS.to_pandas() if library == "pandas" else USERS


@pytest.mark.parametrize("entry", [None, "entry"])
def test_an_expression_beside_a_column_on_an_engine(send, engine, entry):
    result = survframe.surv(send(TABLE)).summary(by=[month(engine, "cohort"), "sex"], entry=entry)
    assert_same(result, USERS.with_columns(COHORT).surv.summary(by=["cohort", "sex"], entry=entry))


def test_an_alias_stays_text(send, engine):
    name = "^a.`b` \"c\" 'd'; --$"
    result = survframe.surv(send(TABLE)).summary(by=month(engine, name))
    assert result.columns[0] == name
    assert len(result) == 3


@pytest.mark.parametrize(("name", "other"), [("sex", "another of its keys"), ("time", "for time")])
def test_a_name_that_is_taken_is_refused(send, engine, name, other):
    with pytest.raises(SurvError, match=f"named '{name}', and so is .*{other}"):
        survframe.surv(send(TABLE)).summary(by=["sex", month(engine, name)])


@pytest.mark.parametrize("lazy", [False, True])
def test_polars_expressions_beside_selectors(lazy):
    rows = USERS.lazy() if lazy else USERS
    result = rows.surv.cox("age", by=(pl.selectors.starts_with("se"), COHORT))
    assert_same(result, USERS.with_columns(COHORT).surv.cox("age", by=["sex", "cohort"]))
    with pytest.raises(SurvError, match="gives 2 columns"):
        rows.surv.summary(by=pl.col("age", "sex") > 1)
    with pytest.raises(SurvError, match="expression for by failed.*absent"):
        rows.surv.summary(by=pl.col("absent") > 1)


def cohort(rows):
    return rows["joined"].dt.to_period("M")


@pytest.mark.parametrize(
    ("by", "name"),
    [
        (cohort, "cohort"),
        (lambda rows: cohort(rows), "joined"),
        (lambda rows: cohort(rows).rename("month"), "month"),
        (lambda rows: cohort(rows).array, "group"),
        (lambda rows: cohort(rows)[::-1], "joined"),
    ],
)
def test_the_name_of_a_pandas_function(by, name):
    rows = USERS.to_pandas()
    expected = rows.assign(**{name: cohort}).surv.summary(by=name)
    pd.testing.assert_frame_equal(rows.surv.summary(by=by), expected)


@pytest.mark.skipif(not hasattr(pd, "col"), reason="this pandas has no pd.col")
def test_pd_col():
    rows = USERS.to_pandas()
    assert_columns(rows.surv.summary(by=pd.col("age") > 60), {"age": [False, True]})
    assert_columns(rows.surv.summary(by=(pd.col("age") > 60).rename("old")), {"n": [94, 134]})


def test_a_grouper_is_refused_with_a_function_that_does_its_job():
    with pytest.raises(SurvError, match="no pd.Grouper.\n.*to_period"):
        USERS.to_pandas().surv.summary(by=pd.Grouper(key="joined", freq="MS"))


def test_an_expression_of_another_library_is_refused():
    with pytest.raises(SurvError, match="polars expression, and this is no polars frame"):
        USERS.to_pandas().surv.summary(by=COHORT)


def test_an_unnamed_duckdb_expression_is_named_by_its_text():
    result = survframe.surv(duckdb.from_arrow(TABLE)).summary(by=duckdb.SQLExpression("age > 60"))
    assert "age > 60" in result.columns[0]


def test_a_warning_names_the_computed_group():
    rows = pl.from_arrow(pa.table({"time": [1, 2, 3, 4], "event": [1, 1, 0, 0], "x": [1, 1, 2, 3]}))
    with pytest.warns(survframe.SurvWarning, match="late=True"):
        rows.surv.cox("x", by=(pl.col("time") > 2).alias("late"))


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("method", ["cox_fit", "parametric_fit", "local_ph_fit"])
def test_a_stored_fit_predicts_from_a_column_of_the_key(library, method):
    rows, by = in_memory(library), cohort if library == "pandas" else COHORT
    keyed = rows.assign(cohort=cohort) if library == "pandas" else rows.with_columns(COHORT)
    fit = pickle.loads(pickle.dumps(getattr(rows.surv, method)("age", by=by)))
    expected = getattr(keyed.surv, method)("age", by="cohort").augment(keyed)
    assert_columns(fit.augment(keyed), {"risk_score": expected["risk_score"]})
    with pytest.raises(SurvError, match="no column 'cohort', the key that an expression"):
        fit.augment(rows)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_fit_never_takes_a_raw_column_for_the_key_computed_from_it(library):
    rows = in_memory(library)
    by = (lambda rows: 3 - rows["sex"]) if library == "pandas" else pl.col("sex") * -1 + 3
    fit = pickle.loads(pickle.dumps(rows.surv.cox_fit("age", by=by)))
    assert_columns(fit.coefficients(), {"sex": [1, 2]})
    with pytest.raises(SurvError, match="'sex' could mean either"):
        fit.predict(rows, times=100)
