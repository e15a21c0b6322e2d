"""An engine's frame is read as the user defined it: the right columns, all rows, and once."""

import datetime
import itertools

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from survframe.frames.engines import totals
from tests.engines.conftest import need
from tests.engines.support import SPARK_NOISE, assert_as_in_memory, changing
from tests.support import A, assert_columns, assert_same

pytestmark = SPARK_NOISE
needs_streams = pytest.mark.skipif(
    not hasattr(pl, "scan_arrow_c_stream"), reason="this polars scans no stream"
)


def test_columns_after_a_duckdb_join():
    connection = duckdb.connect()
    subs = connection.sql("select range id, 100 * (range + 1) as time, 1 as event from range(6)")
    users = connection.sql(
        "select range id, if(range % 2, 'south', 'north') region, "
        "if(range < 3, 'free', 'pro') as plan from range(6)"
    )
    result = survframe.surv(subs.join(users, "id")).summary(by="plan")
    assert_columns(result, {"plan": ["free", "pro"], "median": [200, 500]})


def joined(send, engine, name):
    """Data set A, joined with ten times its times under `name`."""
    left = send(pa.table(A | {"id": range(6)}))
    right = send(pa.table({"id": range(6), "other": [10 * time for time in A["time"]]}))
    if engine == "duckdb":
        return left.join(right.select(f'id, other as "{name}"').set_alias("other"), "id")
    if engine == "spark":
        return left.join(right.withColumnRenamed("other", name), "id")
    if engine == "dask":
        return left.merge(right.rename(columns={"other": name}), on="id")
    return left.join(right.rename({"other": name}), on="id")


def test_names_that_differ_by_case_are_two_columns(send, engine):
    surv = survframe.surv(joined(send, engine, "Time"))
    assert_columns(surv.summary(), {"median": 7})
    assert_columns(surv.summary(time="Time"), {"median": 70})


@pytest.mark.parametrize(
    "engine", ["duckdb", pytest.param("spark", marks=pytest.mark.xdist_group("spark"))]
)
def test_a_name_held_twice_is_refused_only_if_used(send, engine):
    surv = survframe.surv(joined(send, engine, "time"))
    with pytest.raises(SurvError, match="2 columns named 'time'"):
        surv.summary()
    assert_columns(surv.summary(time="id"), {"median": 3})


def stream(table):
    return pa.RecordBatchReader.from_batches(table.schema, table.to_batches(50_000))


SCANS = [
    pytest.param(lambda rows: pl.scan_arrow_c_stream(rows), id="lazy", marks=needs_streams),
    pytest.param(lambda rows: duckdb.from_arrow(rows), id="duckdb"),
]


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("n_times", [50, 300_000])
def test_a_stream_gives_all_its_rows(scan, n_times):
    row = np.arange(1_000_000)
    start = pa.array(row % 2).cast(pa.timestamp("us", "UTC"))
    table = pa.table({"time": 0.5 + row % n_times, "start": start})
    result = survframe.surv(scan(stream(table))).summary(event=None, by="start")
    assert_columns(result, {"n": [500_000, 500_000]})


@pytest.mark.parametrize("scan", SCANS)
def test_a_stream_cannot_be_read_twice(scan):
    rows = scan(stream(pa.table(A | {"entry": [1] * 6})))
    with pytest.raises(SurvError, match="read twice.*\n.*store it first"):
        survframe.surv(rows).summary(entry="entry")


@pytest.mark.parametrize("scan", SCANS)
def test_too_many_totals_are_refused_long_before_the_end(scan, monkeypatch):
    monkeypatch.setattr(totals, "MAX_TOTALS", 1000)
    rng, numbers = np.random.default_rng(0), iter(range(2000))
    batches = (pa.table({"time": rng.random(50_000)}).to_batches()[0] for _ in numbers)
    rows = scan(pa.RecordBatchReader.from_batches(pa.schema({"time": pa.float64()}), batches))
    with pytest.raises(SurvError, match="more than 1,000"):
        survframe.surv(rows).summary(event=None)
    assert next(numbers) < 1000


LOCAL = pytest.mark.parametrize("engine", ["lazy", "duckdb", "dask"])
SPELLS = pa.table({"time": [5.5, 6.5, 7.5], "entry": [1, 2, 2], "event": [1] * 3, "w": [1, 2, 3]})


@LOCAL
@pytest.mark.parametrize(
    ("keywords", "n_readings"),
    [({}, 1), ({"entry": "entry", "sampling_weights": "w"}, 1), ({"entry": "entry"}, 2)],
)
def test_the_number_of_readings(engine, keywords, n_readings, monkeypatch):
    monkeypatch.setattr(totals, "_PROBE", 2)
    readings = []
    frame = changing(engine, SPELLS, lambda rows: readings.append(1) or rows)
    assert_as_in_memory(lambda _: frame, SPELLS, lambda surv: surv.kaplan_meier(**keywords))
    assert len(readings) == n_readings


@LOCAL
@pytest.mark.parametrize(
    ("name", "second"), [("entry", [1, 1, 3]), ("time", [5.5, 6.5, 9.5]), ("w", [3, 2, 1])]
)
def test_a_second_reading_of_as_many_other_rows_is_refused(engine, name, second):
    other = pa.table(SPELLS.to_pydict() | {name: second})
    versions = itertools.chain([SPELLS], itertools.repeat(other))
    frame = changing(engine, SPELLS, lambda _: next(versions))
    with pytest.raises(SurvError, match="other rows the second time"):
        survframe.surv(frame).kaplan_meier(entry="entry", weights="w")


def test_a_random_sample_is_read_once_or_refused():
    rows = duckdb.sql(
        "select * from (select range % 97 as entry, 100.5 + range % 89 as time from range(50000)) "
        "using sample 1000 rows"
    )
    assert_columns(survframe.surv(rows).summary(event=None), {"n": 1000})
    with pytest.raises(SurvError, match="other rows the second time"):
        survframe.surv(rows).summary(event=None, entry="entry")


def test_a_dask_column_assigned_from_the_unfiltered_frame():
    row = np.arange(120_000)
    rows = pd.DataFrame({"k": row % 2, "days": 0.5 + row})
    z = need("dask.dataframe").from_pandas(rows, npartitions=1)
    result = survframe.surv(z[z.k == 1].assign(time=z.days * 2)).summary(event=None)
    assert_columns(result, {"n": 60_000})


@pytest.mark.parametrize("keyword", ["sampling_weights", "time"])
def test_an_expression_sees_the_whole_frame(send, engine, keyword, monkeypatch):
    monkeypatch.setattr(totals, "_PROBE", 2)
    table = pa.table(A | {"w": [1.0, 2.0, 4.0, 8.0, 16.0, 33.0], "entry": [0.01, 0.02] * 3})
    relative = pl.col("w") / pl.col("w").mean()
    expected = pl.from_arrow(table).surv.kaplan_meier(entry="entry", **{keyword: relative})
    if engine == "spark":
        relative = need("pyspark.sql.functions").expr("w / avg(w) over ()")
    elif engine != "lazy":
        sql = duckdb.SQLExpression("w / avg(w) over ()")
        relative = sql if engine == "duckdb" else lambda f: f.w / f.w.mean()
    result = survframe.surv(send(table)).kaplan_meier(entry="entry", **{keyword: relative})
    assert_same(result, expected)


def test_a_dask_function_cannot_change_the_frame():
    frame = need("dask.dataframe").from_pandas(pd.DataFrame(A), npartitions=2)

    def doubled(rows):
        rows["time"] = rows["time"] * 2
        return rows["time"]

    assert_columns(survframe.surv(frame).summary(time=doubled), {"median": 14})
    assert frame["time"].compute().tolist() == A["time"]


def test_collecting_fewer_columns_keeps_their_positions():
    rows = pl.DataFrame({"unused": [0, 9, 0, 9, 0, 9]} | A | {"x": [1, 3, 2, 1, 0, 2]})
    time = pl.col("time") + pl.nth(0)
    assert_same(rows.lazy().surv.cox(["x"], time=time), rows.surv.cox(["x"], time=time))


def test_float32_is_widened_as_in_memory(send):
    rng = np.random.default_rng(0)
    typed = [1 / 7, 0.1, 0.001, 1234.567, 0.7, 3e-20, 5e9, 8388607.5, 0, None]
    narrow = pa.array([*typed, *10 ** rng.uniform(-3, 7, 200)], pa.float32())
    table = pa.table({"id": range(len(narrow)), "w": narrow})
    shared = {"time": "id", "event": None, "sampling_weights": "w", "by": "id", "missing": "drop"}
    result = survframe.surv(send(table)).kaplan_meier(**shared)
    expected = pl.from_arrow(table).surv.kaplan_meier(**shared)
    assert_same(result, expected, rtol=1e-14, atol=0)


@pytest.mark.parametrize("engine", ["lazy", "dask"])
@pytest.mark.parametrize("clocks", [{}, {"entry": "entry"}])
def test_nanoseconds_count(send, clocks):
    ticks = {"time": [1, 999, 1_000_001, 2_000_000, 2_000_400], "entry": [0, 0, 1, 300, 1_000_000]}
    table = pa.table({name: pa.array(values, pa.duration("ns")) for name, values in ticks.items()})
    keywords = {"event": None, "unit": "milliseconds", "resolution": 1, "missing": "drop"} | clocks
    result = assert_as_in_memory(send, table, lambda surv: surv.event_table(**keywords))
    assert list(result["time"])[-2:] == [2, 3]


def test_a_duration_on_the_grid_stays_there(send):
    spans = [datetime.timedelta(microseconds=1001 * step) for step in range(1, 300)]
    keywords = {"event": None, "unit": "seconds", "resolution": spans[0]}
    assert_as_in_memory(send, pa.table({"time": spans}), lambda surv: surv.event_table(**keywords))
