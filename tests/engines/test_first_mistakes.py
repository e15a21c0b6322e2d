"""Every method reports a wrong name, type or argument before an engine reads a row."""

import datetime
import inspect

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from tests.engines.support import SPARK_NOISE
from tests.support import ROOT

pytestmark = SPARK_NOISE

NUMBERS = ["time", "event", "arm", "x", "z", "id", "low", "high"]
TABLE = pa.table(
    {name: [1, 0] for name in NUMBERS}
    | {"day": [datetime.date(2024, 1, 1)] * 2, "flag": [True, False], "tags": [[1], [2]]}
)
REQUIRED = {
    **dict.fromkeys(["x", "y", "score", "survival", "covariates"], "x"),
    **dict.fromkeys(["at", "tau", "breaks", "cause"], 1),
    **dict.fromkeys(["group", "along"], "arm"),
    **dict.fromkeys(["start", "end"], "day"),
    **{"factors": "z", "id": "id", "lower": "low", "upper": "high", "q": 0.5, "n": 100},
}
ENDPOINTS = {"endpoints": {"first": ("time", "event"), "second": ("high", "low")}}
FURTHER = {
    "durations": {"time": "t", "event": "e"},
    "logrank_mv": {"group": "arm", **ENDPOINTS},
    "logrank_mv_power": ENDPOINTS,
    "isotonic": {"along": "arm"},
    "order_test": {"along": "arm"},
    **{method: {"covariates": "x"} for method in ("cox", "cox_fit", "buckley_james")},
    **{method: {"covariates": "x", "cause": 1} for method in ("fine_gray", "fine_gray_fit")},
    **{method: {"at": 1} for method in ("auc", "brier", "calibration")},
    "adjusted_survival": {"covariates": "x"},
}
# These take a result, which is in memory.
METHODS = [name for name in dir(survframe.Surv) if name[0] != "_" and name not in ("plot", "table")]
# Only the rows can show that they lack the value that one of these names.
NAME_A_VALUE = {"reference", "cause", "event_value", "censored", "order"}
OUT_OF_RANGE = {
    **dict.fromkeys(["conf_level", "alpha", "q", "l1_ratio"], 95),
    **dict.fromkeys(["times", "tau", "breaks", "span", "k", "bandwidth", "bandwidths"], -1),
    **dict.fromkeys(["permutations", "bins", "per", "penalty", "n", "resolution", "sd"], -1),
    **dict.fromkeys(["horizon", "min_events", "pilot_bandwidth", "df", "hazard_ratio"], -1),
}


@pytest.fixture(params=["lazy", pytest.param("duckdb", marks=pytest.mark.slow)])
def source(request):
    """A frame whose reading fails, in words that no other error has."""
    if request.param == "duckdb":
        return duckdb.from_arrow(TABLE).filter("if(x < 2, error('was read'), true)")

    def fail(rows):
        raise RuntimeError("was read")

    return pl.from_arrow(TABLE).lazy().map_batches(fail, slice_pushdown=False)


def parameters(method):
    return dict(list(inspect.signature(getattr(survframe.Surv, method)).parameters.items())[1:])


def verdict(source, method, /, **changes):
    """The error of a sound call with some arguments changed."""
    required = {n: REQUIRED[n] for n, p in parameters(method).items() if p.default is p.empty}
    try:
        getattr(survframe.surv(source), method)(**required | FURTHER.get(method, {}) | changes)
    except SurvError as error:
        return str(error)
    except Exception as error:
        return f"was read, or {error!r}"
    return "was read, or is lazy"


def is_late(error):
    return "was read" in error or "needs each row" in error


@pytest.mark.parametrize("method", METHODS)
def test_a_wrong_argument_is_refused_unread(source, method):
    assert is_late(verdict(source, method))
    wrong = [
        (name, value)
        for name in parameters(method)
        if name not in NAME_A_VALUE
        for value in ("no such thing", OUT_OF_RANGE.get(name, [[]]))
        # These name new columns.
        if not (isinstance(value, str) and (name == "prefix" or method == "durations"))
    ]
    assert [(k, v) for k, v in wrong if is_late(verdict(source, method, **{k: v}))] == []


@pytest.mark.parametrize("method", [m for m in METHODS if m != "durations"])
def test_a_wrong_type_is_refused_unread(source, method):
    wrong = [("time", "day"), ("time", "flag"), ("event", "day"), ("entry", "day")]
    wrong += [("weights", "day"), ("sampling_weights", "day"), ("by", "tags")]
    known = parameters(method)
    late = [(k, v) for k, v in wrong if k in known and is_late(verdict(source, method, **{k: v}))]
    assert not late


@pytest.mark.parametrize("keyword", ["start", "end", "censor_at", "entry", "by", "weights"])
def test_a_wrong_column_for_durations_is_refused_unread(source, keyword):
    assert "no column 'absent'" in verdict(source, "durations", **{keyword: "absent"})


def test_every_engine_judges_types_alike(send):
    surv = survframe.surv(send(TABLE.set_column(8, "day", TABLE["day"].cast(pa.timestamp("us")))))
    with pytest.raises(SurvError, match="'day' holds dates, not numbers"):
        surv.summary(time="day")
    with pytest.raises(SurvError, match="'flag' holds true and false"):
        surv.summary(time="flag")


def test_the_manual_says_how_each_method_reads_an_engine():
    page = (ROOT / "docs" / "large-data.md").read_text(encoding="utf-8")
    table = page.partition("## Which methods")[2].partition("\n## ")[0]
    assert [method for method in METHODS if f"`{method}`" not in table] == []
