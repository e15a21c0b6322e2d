"""Engines give the numbers, warnings and errors of in-memory frames."""

import datetime
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from survframe.frames.engines import adapters, pairing, totals
from tests.engines.support import SPARK_NOISE, assert_as_in_memory
from tests.support import A, assert_columns, assert_same, lung_with_extras, values

pytestmark = SPARK_NOISE

LUNG = lung_with_extras("polars").with_columns(
    pl.col("ph_ecog").fill_nan(None),
    cause=pl.col("event") * (1 + pl.col("age") % 2),
    months=pl.col("time") / 30.4,
    entered=pl.col("entry") / 30.4,
    change=pl.col("wt_loss") / 7,
)
CALLS = {
    "event_table": lambda surv: surv.event_table(by=["sex", "ph_ecog"], entry="entry"),
    "kaplan_meier": lambda surv: surv.kaplan_meier(by="sex", weights="count", band="hall-wellner"),
    "both weights": lambda surv: surv.kaplan_meier(
        weights="count", sampling_weights="propensity", entry="entry"
    ),
    "nelson_aalen": lambda surv: surv.nelson_aalen(sampling_weights="propensity", times=[99, 365]),
    "summary": lambda surv: surv.summary(by="ph_ecog", time="months"),
    "quantile": lambda surv: surv.quantile([0.2, 0.5], by="count", weights="count"),
    "rmst": lambda surv: surv.rmst(900, by="sex"),
    "rates": lambda surv: surv.rates(100, by="sex", entry="entry", weights="count"),
    "life_table": lambda surv: surv.life_table(100),
    "incidence": lambda surv: surv.cumulative_incidence(event="cause", entry="entry"),
    "kernel_hazard": lambda surv: surv.kernel_hazard(by="sex", entry="entry"),
    "kernel_hazard_ratio": lambda surv: surv.kernel_hazard_ratio("sex", entry="entry"),
    "bandwidth_scores": lambda surv: surv.bandwidth_scores(weights="count"),
    "gray_test": lambda surv: surv.gray_test("sex", event="cause"),
    "logrank": lambda surv: surv.logrank("ph_ecog", strata="sex", pairwise=True),
    "weighted logrank": lambda surv: surv.logrank(
        "ph_ecog", entry="entry", sampling_weights="propensity", weighting="peto"
    ),
    "weighted rmst": lambda surv: surv.rmst(365, entry="entry", sampling_weights="propensity"),
    "max_combo": lambda surv: surv.max_combo("sex", strata="ph_ecog", p_method="permutation"),
    "rmst_difference": lambda surv: surv.rmst_difference("sex", 365),
    "resolution": lambda surv: surv.kaplan_meier(time="months", entry="entered", resolution=3),
    "isotonic": lambda surv: surv.isotonic("event", along=["ph_ecog", "sex"]),
    "poisson": lambda surv: surv.isotonic("event", "ph_ecog", size="months", family="poisson"),
    "normal": lambda surv: surv.isotonic("change", "ph_ecog", family="normal", weights="count"),
    "normal limits": lambda surv: surv.isotonic(
        "change", "ph_ecog", family="normal", interval=True
    ),
    "order_test": lambda surv: surv.order_test("event", "ph_ecog", size="months", family="poisson"),
    "normal test": lambda surv: surv.order_test("change", "ph_ecog", family="normal"),
    "current_status": lambda surv: surv.current_status(by="sex", interval=True),
    "monotone_hazard": lambda surv: surv.monotone_hazard(entry="entry", interval=True),
    "ordered_survival": lambda surv: surv.ordered_survival("ph_ecog", times=[100, 300]),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_same_numbers(send, engine, name):
    result = assert_as_in_memory(send, LUNG.to_arrow(), CALLS[name])
    assert type(result) is (pl.DataFrame if engine in ("lazy", "duckdb") else pd.DataFrame)


def test_the_same_intervals(send):
    upper = pl.when(pl.col("event") == 1).then(pl.col("time") // 60 * 60 + 90)
    visits = LUNG.select("sex", lower=pl.col("time") // 60 * 60, upper=upper).to_arrow()
    assert_as_in_memory(send, visits, lambda surv: surv.turnbull("lower", "upper", by="sex"))


@pytest.mark.parametrize("name", CALLS)
def test_the_same_numbers_under_delayed_entry(name):
    assert_as_in_memory(
        duckdb.from_arrow, LUNG.to_arrow(), lambda surv: CALLS[name](surv(entry="entry"))
    )


NAN = float("nan")
DAYS = [datetime.timedelta(days=days - 0.4) for days in A["time"]]
AWKWARD = {
    "NaN and null": (
        {"time": [2, NAN, 5, None, 5, 5], "g": [NAN, 1, None, 1, NAN, 1]},
        {"by": "g"},
    ),
    "rounded gaps": ({"time": [0, NAN, 0.1 + 0.2, None, 0.3, 5.01]}, {"resolution": 0.1}),
    "missing weights": ({"w": [2, NAN, 0, None, 1, 3]}, {"weights": "w", "event": None}),
    "decimals": ({"w": [Decimal(2**40)] * 6, "time": [Decimal("1.5")] * 6}, {"weights": "w"}),
    "float32": ({"time": pa.array([0.1, 0.2, 0.7] * 2, pa.float32())}, {"resolution": 0.1}),
    "text": (
        {"time": list("2 5 7 "), "event": ["Yes", "no"] * 3, "w": ["2"] * 6},
        {"weights": "w"},
    ),
    "look-alike keys": ({"g": ["a", "A ", "", None, "a", "b"]}, {"by": "g"}),
    "durations": ({"time": DAYS}, {"unit": "weeks"}),
    "rounded durations": ({"time": DAYS}, {"resolution": datetime.timedelta(days=0.3)}),
    "raise": ({"time": [None, None, 1, 1, 1, 1]}, {"missing": "raise"}),
    "coding": ({"event": [1, 2] * 3}, {}),
    "negative": ({"time": [-0.5, 1, 2] * 2}, {"resolution": 1}),
    "infinite": ({"time": [float("inf"), 1, 2] * 2}, {"resolution": 1}),
    "fractions": ({"w": [0.5, 1, 2] * 2}, {"weights": "w"}),
    "too heavy": ({"w": [2**52] * 6}, {"weights": "w"}),
    "late entry": ({"time": [1.1] * 6, "e": [1.2, 0] * 3}, {"entry": "e", "resolution": 1}),
    "entries with gaps": (
        {
            "e": [NAN, None, 0, 1, 5, 1],
            "time": [2, 3, NAN, 5, 5, 5],
            "event": [1, 0, 1, None, 1, 1],
        },
        {"entry": "e"},
    ),
    "rounded entries": ({"e": [NAN, 0, 0.5, 4.5, 1, 1]}, {"entry": "e", "resolution": 2}),
    "entries tied with exits": ({"time": [0.1 + 0.2, 1] * 3, "e": [0.3] * 6}, {"entry": "e"}),
    "entry durations": ({"time": DAYS, "e": [d / 2 for d in DAYS]}, {"entry": "e"}),
    "entries in days": ({"time": DAYS, "e": pa.array([1, 0] * 3, pa.int8())}, {"entry": "e"}),
    "entry decimals": ({"e": [Decimal("0.5"), Decimal("1.5")] * 3}, {"entry": "e"}),
    "entry text": ({"e": list("01 101")}, {"entry": "e"}),
    "entry weights": (
        {"e": [0, 1] * 3, "w": [2**40, 3, 0, None, 1, 7], "g": ["a", None, "a"] * 2},
        {"entry": "e", "weights": "w", "by": "g"},
    ),
    "negative entry": ({"e": [-1, 0, 1] * 2}, {"entry": "e"}),
    "dates": ({"time": [datetime.date(2020, 1, 1)] * 6}, {}),
    "dates as text": ({"time": ["2020-01-01"] * 6}, {}),
    "unknown column": ({}, {"by": "Time"}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_the_same_checks(send, engine, name):
    columns, shared = AWKWARD[name]
    if (engine, name) == ("dask", "dates"):
        # Dask makes text of Python's dates. Its own are timestamps.
        columns = {"time": pa.array(columns["time"]).cast(pa.timestamp("us"))}
    assert_as_in_memory(send, pa.table(A | columns), lambda surv: surv.kaplan_meier(**shared))


def test_no_rows(send):
    table = pa.table(A | {"time": [-1] * 6}).slice(0, 0)
    assert "no rows" in assert_as_in_memory(send, table, lambda surv: surv.summary())


def test_names_stay_text(send):
    names = ["days on.study", 'say "no"; --', "it's `x`", "^g.*$", "survframe_0"]
    columns = [A["time"], A["event"], [1, 2] * 3, ["a"] * 6, [3] * 6]
    shared = dict(zip(["time", "event", "weights"], names, strict=False)) | {"by": names[3:]}
    result = assert_as_in_memory(
        send, pa.table(columns, names), lambda surv: surv.summary(**shared)
    )
    assert_columns(result, {"^g.*$": ["a"], "n": 9})


def test_native_expressions(send, engine):
    frame = send(pa.table(A | {"status": [2, 1, 2, 2, 1, 2]}))

    def is_two(name):
        if engine == "spark":
            from pyspark.sql.functions import col

            return col(name) == 2
        if engine == "dask":
            return lambda rows: rows[name] == 2
        return (pl.col(name) if engine == "lazy" else duckdb.ColumnExpression(name)) == 2

    assert_columns(survframe.surv(frame).summary(event=is_two("status")), {"median": 7})
    with pytest.raises(SurvError, match="expression failed"):
        survframe.surv(frame).summary(event=is_two("nothing"))


@pytest.mark.skipif(pl.__version__.startswith(("1.0.", "1.1.", "1.2.")), reason="needs polars 1.3")
def test_duckdb_without_pyarrow(monkeypatch):
    monkeypatch.setattr(adapters, "find_spec", lambda name: None)
    assert_as_in_memory(duckdb.from_arrow, LUNG.to_arrow(), CALLS["summary"])


def test_a_duckdb_enum_keeps_its_order():
    rows = "select 1 as time, unnest(['high', 'low'])::enum('low', 'high') as dose"
    result = survframe.surv(duckdb.sql(rows)).summary(event=None, by="dose")
    assert values(result, "dose") == ["low", "high"]


def test_a_method_that_needs_rows_says_how_to_get_them(send, engine):
    colon = survframe.load("colon", "polars").select("time", "event", "rx", "id", "endpoint")

    def call(surv):
        return surv.mean_cumulative("id")

    if engine == "lazy":
        assert_as_in_memory(send, colon.to_arrow(), call)
    else:
        with pytest.raises(SurvError, match="needs each row.*\n.*(pl|toPandas|compute)"):
            call(survframe.surv(send(colon.to_arrow())))


def test_only_totals_come_back_and_too_many_are_refused(send, monkeypatch):
    monkeypatch.setattr(totals, "MAX_TOTALS", 40)
    monkeypatch.setattr(totals, "_PROBE", 20)
    rng = np.random.default_rng(0)
    table = pa.table(
        {"time": rng.random(2000), "w": rng.random(2000), "g": rng.integers(0, 2, 2000)}
    )
    surv = survframe.surv(send(table), event=None)
    with pytest.raises(SurvError, match="more than 40.*\n.*resolution="):
        surv.kaplan_meier()
    with pytest.raises(SurvError, match="holds fractions"):
        surv.kaplan_meier(weights="w", resolution=0.1)
    for call in (
        lambda surv: surv.kaplan_meier(event=None, by="g", sampling_weights="w", resolution=0.1),
        lambda surv: surv.isotonic("time", "g", size="w", family="normal"),
    ):
        assert_as_in_memory(send, table, call)


@pytest.mark.parametrize("shared", [{}, {"weights": "w"}, {"resolution": 2, "missing": "drop"}])
def test_entries_are_counted_apart_from_exits(send, monkeypatch, shared):
    """Even when rounded, the rows hold over 1,000 distinct combinations."""
    monkeypatch.setattr(totals, "MAX_TOTALS", 1000)
    rng = np.random.default_rng(0)
    entry, stay, w = rng.integers([[0], [1], [1]], 40, (3, 5000))
    event, g = rng.integers(0, 2, (2, 5000))
    table = pa.table({"entry": entry, "time": entry + stay, "event": event, "w": w, "g": g})
    result = assert_as_in_memory(
        send, table, lambda surv: surv.kaplan_meier(by="g", entry="entry", **shared)
    )
    assert "n_enter" in result.columns


def test_categories_survive_two_readings():
    frame = LUNG.with_columns(arm=pl.col("age").mod(3).cast(pl.String).cast(pl.Categorical))
    result = frame.lazy().surv.summary(by="arm", entry="entry")
    assert_same(result, frame.surv.summary(by="arm", entry="entry"))
    assert result["arm"].dtype == pl.Categorical


@pytest.mark.parametrize(("entry", "weight"), [(1.0, 2.0), (7.0, 1.0)])
def test_entries_from_other_rows_than_the_exits_are_refused(entry, weight):
    side, cell = np.array([pairing.ENTRIES, pairing.EXITS]), np.zeros(2, dtype=int)
    with pytest.raises(SurvError, match="other rows the second time"):
        pairing.pair_up(side, cell, np.array([entry, 0]), np.array([0, 5.0]), np.array([weight, 1]))
