"""Whatever fails in an engine reaches the user as a SurvError, whose advice works."""

import re

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from tests.engines.conftest import need
from tests.engines.support import SPARK_NOISE
from tests.support import A, assert_columns

pytestmark = SPARK_NOISE

WORDS = pa.table(A | {"word": ["one"] * 6, "x": [1, 3, 2, 1, 0, 2]})


def as_number(engine):
    """An expression that the engine accepts, and that fails on the rows."""
    if engine == "spark":
        return need("pyspark.sql.functions").expr("cast(word as double)")
    if engine == "dask":
        return lambda rows: rows["word"].astype(float)
    if engine == "duckdb":
        return duckdb.SQLExpression("word::double")
    return pl.col("word").cast(pl.Float64)


@pytest.mark.parametrize("shared", [{}, {"resolution": 1}])
def test_an_expression_that_fails_when_run(send, engine, shared):
    with pytest.raises(SurvError, match="(?s)one.*expression for time") as caught:
        survframe.surv(send(WORDS)).summary(time=as_number(engine), **shared)
    assert not isinstance(caught.value.__cause__, SurvError | None)


def test_a_step_of_the_frame_that_fails_when_run(send, engine):
    frame, bad = send(WORDS), as_number(engine)
    if engine == "dask":
        frame = frame.assign(bad=bad)
    else:
        star = duckdb.StarExpression() if engine == "duckdb" else "*"
        frame = frame.select(star, bad.alias("bad"))
    with pytest.raises(SurvError, match="could not be read: .*one"):
        survframe.surv(frame).summary(time="bad")


def test_a_failure_late_in_a_duckdb_stream_is_not_taken_for_its_end():
    rows = duckdb.sql(
        "select if(range < 2e6, 1.5, error('broken'))::double as time from range(2000001)"
    )
    with pytest.raises(SurvError, match="could not be read: .*broken"):
        survframe.surv(rows).summary(event=None)


def test_a_closed_connection():
    connection = duckdb.connect()
    rows = connection.from_arrow(WORDS)
    connection.close()
    with pytest.raises(SurvError, match="could not be read"):
        survframe.surv(rows).summary()


LAZY_CALLS = {
    "totals": lambda rows: rows.surv.summary(),
    "tuple of keys": lambda rows: rows.surv.summary(by=("x", "word")),
    "selector": lambda rows: rows.surv.summary(by=pl.selectors.string()),
    "rows": lambda rows: rows.surv.cox(["x"]),
    "points": lambda rows: rows.surv.beran("x"),
    "whole frame": lambda rows: rows.surv.durations("word", "word", time="t", event="e"),
    "new frame": lambda rows: pl.from_arrow(WORDS).surv.cox_fit(["x"]).predict(rows),
}


@pytest.mark.parametrize("name", LAZY_CALLS)
@pytest.mark.parametrize("fault", ["file", "schema", "value"])
def test_a_failed_lazy_read(name, fault, tmp_path):
    rows = {
        "file": lambda: pl.scan_parquet(tmp_path / "absent.parquet"),
        "schema": lambda: pl.from_arrow(WORDS).lazy().with_columns(time=pl.col("absent")),
        "value": lambda: pl.from_arrow(WORDS).lazy().with_columns(time=as_number("lazy")),
    }[fault]()
    with pytest.raises(SurvError, match="LazyFrame could not be read"):
        LAZY_CALLS[name](rows)


def test_a_failed_lazy_read_for_a_plot():
    with pytest.raises(SurvError, match="LazyFrame could not be read"):
        pl.LazyFrame(A).select("absent").surv.plot()


@pytest.mark.parametrize("keyword", ["event", "by", "weights"])
def test_a_dask_series_is_not_a_name(keyword):
    frame = need("dask.dataframe").from_pandas(WORDS.to_pandas(), npartitions=2)
    with pytest.raises(SurvError, match=f"{keyword} must name a column, but got a Series"):
        survframe.surv(frame).summary(**{keyword: frame["event"] == 1})


def test_an_expression_of_another_engine(send, engine):
    foreign = duckdb.ColumnExpression("time") if engine == "lazy" else pl.col("time")
    with pytest.raises(SurvError, match="time must name a column"):
        survframe.surv(send(WORDS)).summary(time=foreign)


def test_a_key_of_lists(send, engine):
    table = pa.table(A | {"tags": [[1], [2]] * 3})
    if engine == "dask":
        # Dask would turn the lists into text.
        with need("dask").config.set({"dataframe.convert-string": False}):
            frame = send(table)
    else:
        frame = send(table)
    with pytest.raises(SurvError, match="list|unhashable"):
        survframe.surv(frame).summary(by="tags")


@pytest.mark.xdist_group("spark")
def test_a_spark_interval_of_months(spark):
    rows = spark.sql("select make_ym_interval(1, 2) as time, make_interval(1) as span")
    for name in rows.columns:
        with pytest.raises(SurvError, match=f"'{name}' holds intervals of years and months"):
            survframe.surv(rows).summary(event=None, time=name)
    months = rows["time"].cast("interval month").cast("int")
    assert_columns(survframe.surv(rows).summary(event=None, time=months), {"median": 14})


@pytest.mark.parametrize("time", ["time", "to_days(time::int)"])
def test_the_advice_to_collect_from_duckdb_works(time):
    rows = duckdb.from_arrow(WORDS).select(f"{time} as time, event, x")
    with pytest.raises(SurvError, match="needs each row") as caught:
        survframe.surv(rows).mean_cumulative("x")
    method = re.search(r"\.select\(\.\.\.\)\.(\w+)\(\)", str(caught.value))[1]
    expected = pl.from_arrow(WORDS).surv.cox(["x"])
    assert_columns(getattr(rows, method)().surv.cox(["x"]), {"coef": expected["coef"]})
