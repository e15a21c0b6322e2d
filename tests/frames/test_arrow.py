"""A pyarrow Table gives what a polars frame gives, as a Table."""

import pickle
import uuid

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import survframe
from survframe import SurvError
from tests.contract.case import all_cases
from tests.support import assert_same, quietly

LUNG = survframe.load("lung", backend="polars").select("time", "event", "age", "sex")
# The cases of these two pass an expression of pandas or polars.
CASES = {c.method: c for c in reversed(all_cases()) if c.method not in ("brier", "calibration")}


def columns(n=60):
    rng = np.random.default_rng(0)
    event = rng.integers(0, 2, n)
    return {
        **{name: np.ceil(rng.exponential(6, n)) for name in ("time", "time2")},
        **{"event": event, "event2": rng.integers(0, 2, n), "cause": event * rng.integers(1, 3, n)},
        **{"site": rng.choice(["north", "south"], n), "arm": rng.choice(["a", "b"], n)},
        **{"entry": np.zeros(n), "propensity": rng.uniform(0.2, 3, n)},
        **{"sex": rng.integers(1, 3, n), "stage": rng.integers(0, 3, n)},
        **{"x": rng.normal(size=n), "z": rng.uniform(0, 10, n), "count": rng.integers(1, 4, n)},
    }


class AsPolars:
    """An accessor or fit whose Tables are handed on as polars frames, which the cases work on."""

    def __init__(self, inner):
        self._inner, self._bound = inner, getattr(inner, "_bound", None)

    def __getattr__(self, name):
        if name == "_frame":
            return pl.DataFrame(self._inner._frame)

        def call(*arguments, **keywords):
            result = getattr(self._inner, name)(*arguments, **keywords)
            assert not isinstance(result, pl.DataFrame) or name == "augment"
            return pl.DataFrame(result) if hasattr(result, "columns") else AsPolars(result)

        return call

    def __call__(self, **shared):
        return AsPolars(self._inner(**shared))


@pytest.mark.parametrize("method", CASES)
def test_each_method(method):
    with quietly():
        result = CASES[method].call(AsPolars(survframe.surv(pa.table(columns()), by="site")), 1.0)
        expected = CASES[method].call(pl.DataFrame(columns()).surv(by="site"), 1.0)
    assert_same(result, expected, rtol=0, atol=0)


def test_keys_keep_their_types_and_order():
    codes = pa.array([0, 1, 2, None] * 57)
    size = pa.DictionaryArray.from_arrays(codes, ["small", "medium", "big"], ordered=True)
    table = LUNG.to_arrow().append_column("size", size)
    table = table.append_column("word", pa.array(["b", "a"] * 114))
    table = table.append_column("code", pa.array([5, 3] * 114).dictionary_encode())
    result = survframe.surv(table).summary(by=["size", "word", "code"])
    assert result["size"].to_pylist() == ["small", "medium", "big", None]
    assert result["size"].type.ordered
    assert result["word"].type == pa.string()
    assert result["code"].to_pylist() == [5, 3, 5, 3]


def test_expressions_and_selectors():
    table = pa.concat_tables([LUNG[:100].to_arrow(), LUNG[100:].to_arrow()])
    old = pc.field("age") > 60
    result = survframe.surv(table).summary(event=pc.field("event") == 1, by=old)
    expected = LUNG.surv.summary(by=(pl.col("age") > 60).alias(str(old)))
    assert_same(pl.DataFrame(result), expected)
    assert survframe.surv(table).summary(by=pl.selectors.starts_with("s")).column_names[0] == "sex"
    with pytest.raises(SurvError, match="expression for time failed.*absent"):
        survframe.surv(table).summary(time=pc.field("absent"))


def test_added_columns_leave_the_others_as_they_were():
    ids = pa.array([uuid.uuid4().bytes for _ in range(3)], pa.binary(16))
    table = pa.table({"id": ids, "a": ["2024-03-01", None, "2024-03-02"], "b": [None] * 3})
    result = survframe.surv(table).durations("a", "b", censor_at="2024-03-11", missing="drop")
    assert result.select(["id", "a", "b"]).equals(table.take([0, 2]))
    assert result["time"].to_pylist() == [10, 9]
    assert survframe.surv(result).split([5])["time"].to_pylist() == [5, 10, 5, 9]


def test_a_fit_prints_is_stored_and_scores_a_table():
    table, expected = LUNG.to_arrow(), LUNG.surv.cox_fit("age", by="sex")
    fit = pickle.loads(pickle.dumps(survframe.surv(table).cox_fit("age", by="sex")))
    assert repr(fit) == repr(expected)
    assert isinstance(fit.coefficients(), pa.Table)
    scored = fit.augment(table, at=100)
    assert_same(pl.DataFrame(scored), expected.augment(LUNG, at=100))
    judged = survframe.surv(scored)
    assert_same(
        pl.DataFrame(judged.brier("survival", 100)),
        pl.DataFrame(scored).surv.brier("survival", 100),
    )
    assert judged.calibration("survival", 100, bins=2).num_rows == 2


def test_a_few_rows_of_a_table_are_subjects_and_points():
    surv, few = survframe.surv(LUNG.to_arrow()), LUNG.head(3)
    curves = surv.cox_fit("age").predict(few.to_arrow(), times=100)
    assert_same(pl.DataFrame(curves), LUNG.surv.cox_fit("age").predict(few, times=100))
    curves = surv.beran("age", at=few.to_arrow(), k=50, times=100)
    assert_same(pl.DataFrame(curves), LUNG.surv.beran("age", at=few, k=50, times=100))


def test_a_result_is_drawn():
    pytest.importorskip("matplotlib").use("Agg")
    curves = survframe.surv(LUNG.to_arrow()).kaplan_meier(by="sex")
    ax = survframe.surv(curves).plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["sex=1", "sex=2"]
    pytest.importorskip("matplotlib.pyplot").close(ax.figure)
