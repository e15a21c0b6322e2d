"""Times, events and weights as people have them."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import A, C, assert_columns, assert_same, make

CLEAN = make("pandas", A).surv.kaplan_meier()
PANDAS_TYPES = [
    *["uint8", "int16", "uint64", "float16", "float32", "Int8", "UInt64", "Float32", "Float64"],
    *["int32[pyarrow]", "double[pyarrow]", "category", "object", "str", "string", "Sparse[int]"],
    "string[pyarrow]",
]
POLARS_TYPES = [pl.UInt8, pl.UInt32, pl.Int64, pl.Float32, pl.Decimal(10, 2), pl.String]


@pytest.mark.parametrize("dtype", PANDAS_TYPES)
def test_pandas_dtypes(dtype):
    frame = make("pandas", A, w=[1] * 6).astype(dtype)
    assert_same(frame.surv.kaplan_meier(weights="w"), CLEAN)


@pytest.mark.parametrize("dtype", POLARS_TYPES, ids=str)
def test_polars_dtypes(dtype):
    frame = make("polars", A, w=[1] * 6).cast(dtype)
    assert_same(frame.surv.kaplan_meier(weights="w"), CLEAN)


def test_other_dtypes():
    decimals = [Decimal(time) for time in A["time"]]
    arrow = pd.array(decimals, pd.ArrowDtype(pa.decimal128(5, 1)))
    unused = pd.Categorical(A["event"], categories=[0, 1, "unknown"])
    frames = [
        make("pandas", A, time=decimals, event=unused),
        make("pandas", A, time=arrow).astype({"event": "boolean"}),
        make("pandas", A).astype({"event": "bool[pyarrow]"}),
        make("polars", A).cast(pl.String).cast(pl.Categorical),
        make("polars", A).cast({"event": pl.Boolean}).lazy(),
    ]
    for frame in frames:
        assert_same(frame.surv.kaplan_meier(), CLEAN)


def test_a_float32_time_is_the_decimal_that_was_typed(backend):
    frame = make(backend, time=np.float32([0.1, 0.7, 12345.67]), event=[1, 1, 0])
    assert_columns(frame.surv.event_table(), {"time": [0.1, 0.7, 12345.67]}, rtol=0, atol=0)


@pytest.mark.parametrize(
    "event",
    [
        [True, False, True, True, False, True],
        ["Yes", " no", "YES ", "yes", "No", "yes"],
        ["TRUE", "false", "True", "1", "0.0", "true"],
    ],
)
def test_event_words(backend, event):
    assert_same(make(backend, A, event=event).surv.kaplan_meier(), CLEAN)


@pytest.mark.parametrize(
    ("event", "event_value"),
    [
        ([2, 1, 2, 2, 1, 2], 2),
        ([2, 1, 2, 2, 1, 2], "2"),
        (["2", "1", "2.0", " 2", "1", "2"], 2),
        ([1, 0, 2, 3, 0, 1], [1, 2, 3]),
        (["Dead", "alive", " dead", "DEAD", "none", "dead"], "dead "),
        ([False, True, False, False, True, False], False),
    ],
)
def test_event_value(backend, event, event_value):
    frame = make(backend, A, event=event)
    assert_same(frame.surv.kaplan_meier(event_value=event_value), CLEAN)


def test_an_event_value_that_matches_nothing_warns(backend):
    frame = make(backend, A, event=["dead", "alive"] * 3)
    with pytest.warns(SurvWarning, match="'daed' matches no row.*Did you mean 'dead'"):
        frame.surv.kaplan_meier(event_value=["alive", "daed"])


def test_expressions():
    status = [2, 1, 2, 2, 1, 2]
    frame = make("polars", A, event=status)
    for kind in (frame, frame.lazy()):
        result = kind.surv.kaplan_meier(event=pl.col("event") == 2, weights=pl.lit(1))
        assert_same(result, CLEAN)
    frame = make("pandas", A, event=status)
    assert_same(frame.surv.kaplan_meier(event=lambda rows: rows["event"] == 2), CLEAN)
    if hasattr(pd, "col"):
        assert_same(frame.surv.kaplan_meier(event=pd.col("event") == 2), CLEAN)


@pytest.mark.parametrize(
    ("kind", "expression"),
    [
        ("polars", pl.col("nope")),
        ("polars", pl.all()),
        ("polars", pl.col("time").head(2)),
        ("polars", lambda rows: rows["time"]),
        ("pandas", lambda rows: rows["nope"]),
        ("pandas", pl.col("time")),
        ("pandas", pd.Series(A["time"])),
        ("pandas", A["time"]),
    ],
    ids=type,
)
def test_bad_expressions(kind, expression):
    with pytest.raises(SurvError, match="time"):
        make(kind, A).surv.kaplan_meier(time=expression)


def test_timedeltas(backend):
    frame = make(backend, A, time=[datetime.timedelta(days=days) for days in A["time"]])
    assert_columns(frame.surv.summary(), {"median": 7})
    assert_columns(frame.surv.summary(unit="weeks"), {"median": 1})
    assert_columns(frame.surv.summary(unit="years"), {"median": 7 / 365.25})
    week = [datetime.timedelta(7), pd.Timedelta("7D"), np.timedelta64(1, "W")]
    result = frame.surv.kaplan_meier(times=week, unit="hours")
    assert_columns(result, {"time": 168, "survival": 5 / 12})


@pytest.mark.parametrize("dtype", ["timedelta64[s]", "duration[ms][pyarrow]", "object"])
def test_pandas_timedeltas(dtype):
    time = pd.Series(pd.to_timedelta([*A["time"], None], unit="D")).astype(dtype)
    frame = make("pandas", time=time, event=[*A["event"], 1])
    assert_same(frame.surv.kaplan_meier(missing="drop"), CLEAN)


@pytest.mark.parametrize("gap", [None, np.nan, "", "  ", "NA"])
@pytest.mark.parametrize("name", ["time", "event", "w"])
def test_missing_values(backend, gap, name):
    columns = A | {"w": [1] * 6}
    convert = str if isinstance(gap, str) else float
    columns[name] = [gap if row == 1 else convert(v) for row, v in enumerate(columns[name])]
    surv = make(backend, columns).surv(weights="w")
    with pytest.warns(SurvWarning, match=f"Dropped 1 of 6 rows: 1 with '{name}' missing"):
        assert_columns(surv.kaplan_meier(times=7), {"survival": 0.4})
    assert_columns(surv.kaplan_meier(times=7, missing="drop"), {"survival": 0.4})
    with pytest.raises(SurvError, match="1 of 6 rows cannot be used"):
        surv.kaplan_meier(missing="raise")


@pytest.mark.parametrize("dtype", ["Int64", "boolean", "category", "int8[pyarrow]", "object"])
@pytest.mark.parametrize("event_value", [None, 1])
def test_a_missing_event_is_never_taken_for_censoring(dtype, event_value):
    event = pd.Series([1, pd.NA, 1, 1, 0, 1], dtype="Int64").astype(dtype)
    surv = make("pandas", A, event=event).surv(event_value=event_value, missing="drop")
    assert_columns(surv.kaplan_meier(times=7), {"survival": 0.4})


@pytest.mark.parametrize(
    ("columns", "shared", "message"),
    [
        ({"event": [2, 1, 2, 2, 1, 2]}, {}, "'event' holds 1 and 2, not 0 and 1.\n.*event_value=2"),
        ({"event": [1, 0, -1, 1, 0, 1]}, {}, "-1, 0 and 1"),
        ({"event": [1, 0, 0.5, 1, 0, None]}, {}, "0.5"),
        ({"event": ["dead", "alive"] * 3}, {}, "event_value='alive' or event_value='dead'"),
        ({"time": ["850", "1.200"] * 3}, {}, "'1.200', whose dot could mark"),
        ({}, {"event": None, "event_value": 1}, "event=None"),
        ({}, {"event_value": np.nan}, "missing value"),
        ({"time": [-2, 3, 5, 7, 8, 11]}, {}, "'time' holds negative times: -2"),
        ({"time": [np.inf, 3, 5, 7, 8, None]}, {}, "'time' holds infinite"),
        ({"time": [1e-200] * 6}, {}, "too small"),
        ({"time": [True, False] * 3}, {}, "swapped"),
        ({"time": ["1,5", "2"] * 3}, {}, "'1,5'.*\n.*decimal"),
        ({"time": ["1.234.567", "2"] * 3}, {}, "thousands"),
        ({"time": ["1_0", "2 weeks"] * 3}, {}, "not numbers: '1_0' and '2 weeks'"),
        ({"time": [datetime.date(2020, 1, 1)] * 6}, {}, "durations"),
        ({"time": [datetime.datetime(2020, 1, 1)] * 6}, {}, "durations"),
        ({"time": ["2020-01-01"] * 6}, {}, "durations"),
        ({"time": [[1], [2]] * 3}, {}, "lists"),
        ({"time": [None] * 6}, {}, "No usable row.*6 with 'time' missing"),
        ({"w": [0.5] * 6}, {"weights": "w"}, "sampling_weights="),
        ({"w": [-1] * 6}, {"weights": "w"}, "negative weights"),
        ({"w": [0] * 6}, {"weights": "w"}, "every weight is 0"),
        ({"w": [2.0**52] * 6}, {"weights": "w"}, "adds up to more than"),
        ({"w": [np.inf] * 6}, {"sampling_weights": "w"}, "infinite"),
        ({"in": [3] * 6}, {"entry": "in"}, "'in' is after 'time' in 1 row, such as 3 > 2"),
        ({}, {"time": "Tiem"}, "no column 'Tiem' for time. Did you mean 'time'"),
        ({}, {"unit": "day"}, "Did you mean 'days'"),
        ({}, {"resolution": 0}, "above 0"),
    ],
)
def test_refusals(backend, columns, shared, message):
    with pytest.raises(SurvError, match=message):
        make(backend, A | columns).surv.kaplan_meier(**shared)


def test_an_empty_frame_is_refused(backend):
    with pytest.raises(SurvError, match="no rows"):
        make(backend, A, g=["a"] * 6).head(0).surv.summary(by="g")


def test_a_row_that_leaves_as_it_enters_is_missing(backend):
    frame = make(backend, C, entry=[0, 0, 0, 2, 2, 8 + 1e-12])
    with pytest.warns(SurvWarning, match="1 never at risk"):
        result = frame.surv.kaplan_meier(entry="entry")
    assert_same(result, frame.head(5).surv.kaplan_meier(entry="entry"))


def test_resolution_rounds_up(backend):
    frame = make(backend, time=[0, 0.01, 0.1 + 0.2, 0.31], entry=[0, 0, 0.25, 0.05])
    surv = frame.surv(event=None, resolution=0.1)
    assert_columns(surv.event_table(), {"time": [0, 0.1, 0.3, 0.4]})
    with pytest.warns(SurvWarning, match="1 entering and leaving within one step"):
        assert_columns(surv.event_table(entry="entry"), {"n_enter": [1, 1, 0]})


def test_pandas_labels_need_not_be_text():
    frame = pd.DataFrame({0: A["time"], 1: A["event"], ("a", "b"): 5})
    result = frame.surv.kaplan_meier(time=0, event=1, by=("a", "b"))
    assert_same(result.drop(columns=[("a", "b")]), CLEAN)


def test_pandas_index_and_repeated_labels():
    frame = make("pandas", A, g=1)
    with pytest.raises(SurvError, match="reset_index"):
        frame.set_index("g").surv.summary(by="g")
    with pytest.raises(SurvError, match="2 columns named 'time'"):
        frame.rename(columns={"g": "time"}).surv.summary()


@pytest.mark.parametrize(
    ("names", "hint"),
    [(["time;event"], "another separator"), (["Trial 7", "Unnamed: 1"], "skip the rows above")],
)
def test_a_misread_file_is_recognised(backend, names, hint):
    with pytest.raises(SurvError, match=hint):
        make(backend, {name: [1] for name in names}).surv.summary()


def test_a_dot_before_three_digits_is_doubted_until_another_value_settles_it(backend):
    with pytest.warns(SurvWarning, match="read as decimals"):
        make(backend, A, time=["1.200", "2.050"] * 3).surv.event_table()
    settled = make(backend, A, time=["1.200", "0.125", "3"] * 2).surv.event_table()
    assert_columns(settled, {"time": [0.125, 1.2, 3]})


def test_columns_that_are_equally_near_are_all_suggested(backend):
    frame = make(backend, futime=[1], txtime=[1], timezones=[1], event=[1])
    with pytest.raises(SurvError, match=r"Did you mean 'futime' or 'txtime'\?"):
        frame.surv.kaplan_meier()


def test_a_file_name_is_told_how_to_become_a_frame():
    with pytest.raises(SurvError, match="Open a file first"):
        survframe.surv("users.parquet")
