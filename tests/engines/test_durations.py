"""`durations` inside an engine, and the method that follows it, against the same rows in memory."""

import datetime
import itertools
import re
import warnings
from datetime import date
from datetime import datetime as moment

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.engines.conftest import LOCAL, SLOW_SPARK, WITH_IBIS, need
from tests.engines.support import SPARK_NOISE, changing, outcome
from tests.support import assert_columns, assert_same, quietly

pytestmark = SPARK_NOISE

CUT_OFF = "2024-03-31"
# Around the cut-off, which is also the day on which Paris changes its clocks.
DAYS = [None, date(2023, 12, 31), date(2024, 3, 30), date(2024, 3, 31), date(2024, 4, 9)]
MOMENTS = [
    None,
    moment(2023, 12, 31, 8, 15, 1, 250),
    moment(2024, 3, 31),
    moment(2024, 3, 31, 12),
    moment(2024, 4, 9, 23),
]


@pytest.fixture(params=WITH_IBIS)
def engine(request):
    return request.param


def every_row(dates, last_contacts=None, entries=False):
    """Each combination of the dates that `durations` does not refuse."""
    rows = [
        {"joined": joined, "left": left, "seen": seen, "watched": watched}
        for joined, left, seen, watched in itertools.product(
            dates, dates, last_contacts or dates[1:2], dates if entries else dates[1:2]
        )
        if left is None or all(first is None or first <= left for first in (joined, watched))
    ]
    return pa.Table.from_pylist([row | {"id": at} for at, row in enumerate(rows)])


def cast(table, dtype, names=("joined", "left", "seen", "watched")):
    for name in names:
        table = table.set_column(table.column_names.index(name), name, table[name].cast(dtype))
    return table


def collected(frame):
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if hasattr(frame, "compute"):
        return pl.from_pandas(frame.compute())
    fetch = next(name for name in ("toArrow", "to_pyarrow", "pl") if hasattr(type(frame), name))
    return pl.DataFrame(getattr(frame, fetch)())


def chain(then, **keywords):
    def call(surv):
        is_lazy = True if "LazyFrame" in repr(surv) else None
        return then(survframe.surv(surv.durations("joined", "left", lazy=is_lazy, **keywords)))

    return call


def assert_as_in_memory(send, table, **keywords):
    """Each row's numbers, to the bit, and the warnings of the whole chain."""
    entry = "entry" if "entry" in keywords else None
    call = chain(lambda surv: surv.event_table(by="id", entry=entry), **keywords)
    result, warned = outcome(call, send(table))
    expected, expected_warnings = outcome(call, pl.from_arrow(table))
    assert warned == expected_warnings
    assert not isinstance(expected, str), expected
    assert not isinstance(result, str), result
    assert_same(result, expected, rtol=0, atol=0)
    return warned


@pytest.fixture
def send(send, engine, request):
    if engine != "spark":
        return send

    def with_clock_times(table):
        # Spark would give every timestamp a zone.
        schema = need("pyspark.sql.pandas.types").from_arrow_schema(table.schema, True)
        return request.getfixturevalue("spark").createDataFrame(table, schema)

    return with_clock_times


@pytest.mark.parametrize(
    ("table", "keywords", "n_warnings"),
    [
        (every_row(DAYS), {"censor_at": CUT_OFF}, 1),
        (every_row(DAYS), {"censor_at": f"{CUT_OFF} 06:00", "unit": "weeks", "missing": "drop"}, 0),
        (every_row(DAYS), {"censor_at": date(2024, 3, 31), "unit": "months"}, 1),
        (every_row(DAYS), {"censor_at": "31/03/2024", "unit": "hours"}, 1),
        (every_row(MOMENTS), {"censor_at": CUT_OFF, "unit": "years"}, 2),
        (every_row(DAYS, DAYS, entries=True), {"censor_at": "seen", "entry": "watched"}, 3),
        (every_row(MOMENTS, [None, MOMENTS[2]]), {"censor_at": "seen"}, 3),
        (every_row(MOMENTS, MOMENTS), {"censor_at": "seen", "late_ends": "event"}, 1),
        (every_row(DAYS, DAYS), {"censor_at": "seen", "late_ends": "censor"}, 1),
        (cast(every_row(DAYS), pa.timestamp("us"), ["left"]), {"censor_at": CUT_OFF}, 1),
        (cast(every_row(MOMENTS), pa.string()), {"censor_at": CUT_OFF}, 2),
    ],
    ids=itertools.count(),
)
@pytest.mark.parametrize("engine", LOCAL)
def test_every_kind_of_row(send, table, keywords, n_warnings):
    assert len(assert_as_in_memory(send, table, **keywords)) == n_warnings


@pytest.mark.parametrize("engine", [SLOW_SPARK])
def test_days_and_moments_on_spark(send):
    days = every_row(DAYS, DAYS, entries=True)
    assert assert_as_in_memory(send, days, censor_at="seen", entry="watched", unit="months")
    assert assert_as_in_memory(send, every_row(MOMENTS), censor_at=CUT_OFF, unit="years")


@pytest.fixture
def send_in_paris(send, engine, request):
    if engine == "duckdb":
        connection = duckdb.connect()
        connection.execute("set timezone = 'Europe/Paris'")
        yield connection.from_arrow
    elif engine == "spark":
        settings = request.getfixturevalue("spark").conf
        settings.set("spark.sql.session.timeZone", "Europe/Paris")
        yield send
        settings.unset("spark.sql.session.timeZone")
    else:
        yield send


@pytest.mark.parametrize("censor_at", [CUT_OFF, f"{CUT_OFF}T00:00+09:00", "seen"])
def test_dates_in_a_zone(send_in_paris, engine, censor_at):
    # Ibis tells DuckDB to work in UTC.
    zone = "UTC" if engine == "ibis" else "Europe/Paris"
    rows = pl.from_arrow(every_row(MOMENTS, [MOMENTS[2]]))
    table = rows.with_columns(pl.col(pl.Datetime).dt.replace_time_zone(zone)).to_arrow()
    assert_as_in_memory(send_in_paris, table, censor_at=censor_at)


def test_clock_times_ignore_the_zone_of_the_session(send_in_paris):
    assert_as_in_memory(send_in_paris, every_row(MOMENTS), censor_at="2024-04-10")


def test_a_zone_beside_none_is_refused_at_once(send):
    table = cast(every_row(MOMENTS), pa.timestamp("us", "UTC"), ["left"])
    with pytest.raises(SurvError, match="end has a time zone and start has none"):
        survframe.surv(send(table)).durations("joined", "left", censor_at=CUT_OFF, lazy=True)


def test_blank_text_and_codes_for_no_end(send):
    left = ["2024-03-05", " 2024-03-06T10:30 ", "", "NULL", "n/a", "None", "9999-12-31", None]
    table = pa.table({"id": range(8), "joined": ["2024-03-01"] * 8, "left": left})
    assert assert_as_in_memory(send, table, censor_at=CUT_OFF) == []


@pytest.mark.parametrize(
    ("left", "keywords", "problem"),
    [
        ("2024-02-01", {"censor_at": CUT_OFF}, "'left' is before 'joined' in 2 rows"),
        ("2024-03-02", {"entry": "watched"}, "'left' is before 'watched' in 2 rows"),
        (None, {}, "'left' is missing in 2 rows, and nothing says"),
        ("2999-12-31", {"missing": "drop"}, "looks like a code for no end"),
        ("03/04/2024", {"censor_at": CUT_OFF}, "'left' holds text that is no ISO date in 2 rows"),
        ("2024-04-31", {"censor_at": CUT_OFF, "missing": "drop"}, "no ISO date"),
        ("2024-03-05 10:00:00+01:00", {"censor_at": CUT_OFF}, "no ISO date"),
    ],
)
@pytest.mark.parametrize("engine", LOCAL)
def test_a_row_that_memory_refuses_stops_the_next_method(send, left, keywords, problem):
    ends = ["2024-03-09", left, left]
    table = pa.table({"joined": ["2024-03-01"] * 3, "left": ends, "watched": ["2024-03-03"] * 3})
    rows = survframe.surv(send(table)).durations("joined", "left", lazy=True, **keywords)
    with pytest.raises(SurvError, match=f"(?s){problem}.*'time_surv_note'"):
        survframe.surv(rows).summary(missing="drop")
    if left == "2024-02-01":
        with pytest.raises(SurvError, match="negative times"):
            collected(rows).select("time", "event").surv.summary()


@pytest.mark.parametrize("keywords", [{"missing": "raise"}, {"censor_at": "2001-01-01"}])
def test_rows_that_cannot_be_used(send, keywords):
    call = chain(lambda surv: surv.summary(), **{"censor_at": CUT_OFF} | keywords)
    expected = outcome(call, pl.from_arrow(every_row(DAYS)))
    assert isinstance(expected[0], str)
    assert outcome(call, send(every_row(DAYS))) == expected


def test_the_frame_is_the_engines_own_and_names_stay_text(send, engine):
    start, end, time = "a.b`c", '^it\'s "x"; --{0}$', "*{t}.`'\""
    table = every_row(DAYS).select(["id", "joined", "left"]).rename_columns(["id", start, end])
    frame, keywords = send(table), {"censor_at": CUT_OFF, "time": time, "event": "Event 1"}
    rows = survframe.surv(frame).durations(start, end, lazy=True, **keywords)
    assert type(rows) is type(frame)
    with pytest.warns(SurvWarning) as caught:
        expected = pl.from_arrow(table).surv.durations(start, end, **keywords)
    result = collected(rows).sort("id")
    assert result.columns == [*expected.columns, f"{time}_surv_note"]
    assert result.dtypes[3:5] == [pl.Int64 if engine == "duckdb" else pl.Float64, pl.Int64]
    for source in (rows, result):
        _, warned = outcome(lambda surv: surv.event_table(time=time, event="Event 1"), source)
        assert warned == [str(caught[0].message)]


def test_dropping_silently_leaves_the_rows_of_memory(send):
    table, keywords = every_row(DAYS), {"censor_at": CUT_OFF, "missing": "drop"}
    rows = survframe.surv(send(table)).durations("joined", "left", lazy=True, **keywords)
    expected = pl.from_arrow(table).surv.durations("joined", "left", **keywords)
    assert_columns(collected(rows).sort("id"), expected.select("id", "time", "event"))


def test_a_lazy_frame_is_collected_unless_asked_otherwise():
    rows, dates = pl.from_arrow(every_row(DAYS)), {"censor_at": CUT_OFF, "missing": "drop"}
    assert isinstance(rows.lazy().surv.durations("joined", "left", **dates), pl.DataFrame)
    with pytest.raises(SurvError, match="lazy=True needs a lazy frame"):
        rows.surv.durations("joined", "left", lazy=True, **dates)


def test_notes_follow_the_rows_through_a_filter_and_yield_to_a_mended_time():
    lazy = pl.from_arrow(every_row(DAYS)).lazy()
    rows = lazy.surv.durations("joined", "left", censor_at=CUT_OFF, lazy=True)
    with pytest.warns(SurvWarning, match="Dropped 2 of 14 rows: 2 starting after censor_at. Pass"):
        rows.filter(pl.col("joined").is_not_null()).surv.summary()
    assert_columns(rows.surv.summary(missing="drop"), {"n": 12})
    assert_columns(rows.with_columns(pl.col("time").fill_null(1)).surv.summary(), {"n": 19})


@pytest.mark.parametrize("engine", ["lazy", "duckdb", "dask"])
@pytest.mark.parametrize("missing", ["warn", "drop"])
def test_dates_become_curves_in_one_reading(engine, missing):
    readings = []
    frame = changing(engine, every_row(MOMENTS), lambda rows: readings.append(1) or rows)
    dates = {"censor_at": CUT_OFF, "lazy": True, "missing": missing}
    rows = survframe.surv(frame).durations("joined", "left", **dates)
    assert not readings
    with quietly():
        survframe.surv(rows).kaplan_meier()
    assert len(readings) == 1


@pytest.mark.parametrize(
    ("left", "keywords"), [([22000, None], {}), (["05/03/2024", None], {"format": "%d/%m/%Y"})]
)
def test_dates_that_only_memory_reads_are_refused_with_a_remedy(send, left, keywords):
    frame = send(pa.table({"joined": [date(2024, 3, 1)] * 2, "left": left}))
    with pytest.raises(SurvError, match="Convert the column in the engine, as in (start|end)="):
        survframe.surv(frame).durations("joined", "left", censor_at=CUT_OFF, lazy=True, **keywords)


def test_the_remedy_for_text_works(send, engine):
    frame = send(pa.table({"joined": ["01/03/2024"], "left": ["2024-03-05"]}))
    with pytest.raises(SurvError) as caught:
        survframe.surv(frame).durations("joined", "left", format="%d/%m/%Y", lazy=True)
    names = {"pl": pl, "duckdb": duckdb}
    if engine == "spark":
        names["functions"] = need("pyspark.sql.functions")
    elif engine in ("dask", "ibis"):
        names[engine] = need(engine)
    start = eval(re.search("as in start=(.*), or bring", str(caught.value))[1], names)
    rows = survframe.surv(frame).durations(start, "left", lazy=True)
    assert_columns(collected(rows), {"time": 4, "event": 1})


@pytest.mark.parametrize("name", ["time", "time_surv_note", "Event"])
def test_no_column_is_overwritten(send, engine, name):
    surv = survframe.surv(send(every_row(DAYS).rename_columns(["joined", "left", name, "b", "id"])))
    if name == "Event" and engine in ("lazy", "dask"):
        rows = surv.durations("joined", "left", censor_at=CUT_OFF, lazy=True)
        assert {"Event", "event"} <= set(collected(rows).columns)
        return
    with pytest.raises(SurvError, match=f"'{name}'"):
        surv.durations("joined", "left", censor_at=CUT_OFF, lazy=True)


@pytest.mark.parametrize("dtype", ["date", "timestamp", "timestamptz"])
@pytest.mark.parametrize("engine", ["duckdb", "ibis"])
def test_an_infinite_end_is_a_code_for_no_end(engine, dtype):
    connection = duckdb.connect()
    connection.execute(f"create table t as select '2024-03-01'::{dtype} a, 'infinity'::{dtype} b")
    opened = connection if engine == "duckdb" else need("ibis").duckdb.from_connection(connection)
    surv = survframe.surv(opened.table("t"))
    result = survframe.surv(surv.durations("a", "b", censor_at="2024-03-09")).event_table()
    assert_columns(result, {"time": 8, "n_event": 0})
    with pytest.raises(SurvError, match="code for no end"):
        survframe.surv(surv.durations("a", "b")).event_table()


def test_dates_after_a_duckdb_join():
    users = duckdb.sql("select range id, date '2024-03-01' + range::int joined from range(3)")
    ends = duckdb.sql("select 1 id, date '2024-03-05' as \"left\"").set_alias("ends")
    rows = survframe.surv(users.join(ends, "id", "left")).durations(
        "joined", "left", censor_at=CUT_OFF
    )
    assert_columns(rows.order("id").pl(), {"id": [0, 1, 2], "time": [30, 3, 28]})


@pytest.mark.parametrize("dtype", ["date32[pyarrow]", "timestamp[ns][pyarrow]", object])
def test_dask_keeps_its_index_and_reads_each_type_of_date(dtype):
    dask = need("dask.dataframe")
    rows = every_row(DAYS).to_pandas(types_mapper=pd.ArrowDtype)[["joined", "left"]].astype(dtype)
    rows.index = np.arange(len(rows)) // 3
    keywords = {"censor_at": CUT_OFF, "missing": "drop"}
    with need("dask").config.set({"dataframe.convert-string": False}):
        frame = dask.from_pandas(rows, npartitions=2, sort=False)
        result = survframe.surv(frame).durations("joined", "left", **keywords).compute()
    expected = rows.surv.durations("joined", "left", **keywords)
    pd.testing.assert_frame_equal(result[expected.columns], expected)


def test_the_recipe_that_a_date_as_time_is_given_works(send):
    frame = send(every_row(DAYS[1:4]))
    with pytest.raises(SurvError, match="'left' holds dates") as caught:
        survframe.surv(frame).summary(time="left", event=None)
    recipe = re.search(r"survframe\.surv\(.*\)", str(caught.value))[0]
    names = {"start": "joined", "end": "left", "last_day": datetime.date(2024, 4, 1)}
    rows = eval(recipe, names | {"survframe": survframe, "frame": frame})
    assert_columns(survframe.surv(rows).summary(), {"n": 5, "n_event": 5})


def test_one_column_for_two_keywords(send):
    call = chain(lambda surv: surv.summary(entry="entry"), censor_at="2025-01-01", entry="joined")
    table = every_row(DAYS).filter(pc.field("joined").is_valid())
    result, expected = (outcome(call, rows) for rows in (send(table), pl.from_arrow(table)))
    assert result[1] == expected[1]
    assert_same(result[0], expected[0])


@pytest.mark.slow
def test_dask_workers_in_processes_need_no_survframe():
    distributed, table = need("distributed"), every_row(MOMENTS, [None, MOMENTS[2]])
    frame = need("dask.dataframe").from_pandas(table.to_pandas(), npartitions=3)
    month = {"dask": lambda rows: rows["joined"].dt.month, "polars": pl.col("joined").dt.month()}
    calls = {
        kind: chain(lambda surv, by=by: surv.event_table(by=by), censor_at="seen")
        for kind, by in month.items()
    }
    with warnings.catch_warnings():
        # The cluster's own sockets and ports are not ours to mend.
        warnings.simplefilter("ignore")
        settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
        with (
            distributed.LocalCluster(host="127.0.0.1", **settings) as cluster,
            distributed.Client(cluster) as client,
        ):
            result, warned = outcome(calls["dask"], frame)
            imported = client.run(lambda: "survframe" in __import__("sys").modules)
    expected, expected_warnings = outcome(calls["polars"], pl.from_arrow(table))
    assert not any(imported.values())
    assert warned == expected_warnings
    assert_same(result, expected)


def test_a_plot_names_the_unit_of_a_lazy_frames_times(send, engine):
    rows = pa.table({"joined": [date(2024, 1, 1)] * 2, "left": [date(2024, 2, 1), None]})
    timed = survframe.surv(send(rows)).durations(
        "joined", "left", censor_at=CUT_OFF, unit="weeks", lazy=True
    )
    label = survframe.surv(timed).kaplan_meier().surv.plot().get_xlabel()
    assert label == ("Time" if engine == "dask" else "Time (weeks)")
