"""Methods that need rows run from an engine's totals, and answer as they do in memory."""

import pickle

import duckdb
import numpy as np
import polars as pl
import pytest

import survframe
from survframe import SurvError
from survframe.frames.engines import totals
from survframe.frames.families.formulas import design
from tests.contract.case import SHARED_COLUMNS, all_cases
from tests.contract.cases.models import RTOL
from tests.engines.support import SPARK_NOISE, assert_as_in_memory
from tests.support import assert_same, values

pytestmark = SPARK_NOISE


def repeating_rows():
    """The contract's columns, in which most rows come several times, and some lack a value."""
    rng, n = np.random.default_rng(20), 150
    time, event = np.ceil(rng.exponential(6, n)), (rng.random(n) < 0.7).astype(int)
    distinct = pl.DataFrame(
        {
            "time": time,
            "event": event,
            "entry": np.floor(time * rng.random(n) * (rng.random(n) < 0.5)),
            "time2": np.ceil(rng.exponential(6, n)),
            "event2": (rng.random(n) < 0.7).astype(int),
            "cause": event * rng.integers(1, 3, n),
            "count": rng.integers(1, 4, n),
            "sex": rng.integers(1, 3, n),
            "arm": rng.choice(["a", "b", "c"], n),
            "stage": rng.integers(0, 3, n),
            "x": rng.normal(size=n).round(1),
            "z": rng.uniform(1, 10, n).round(),
        }
    ).with_columns(pl.when(pl.int_range(n) % 29 > 0).then("x"))
    rows = distinct[rng.integers(0, n, 3 * n)]
    return rows.with_columns(
        propensity=rng.choice([0.5, 1.25, 3], len(rows)), chance=1 / pl.col("z")
    )


ROWS = repeating_rows()
REGRESSIONS = ("cox", "fine_gray", "parametric", "buckley_james", "local_ph", "logrank_mv")
OTHERS = ("compare_d", "beran", "running", "concordance", "auc", "adjusted")
# Residuals and ids are a matter of single rows.
CASES = [
    case
    for case in all_cases()
    if case.method.startswith(REGRESSIONS + OTHERS)
    and getattr(case.call, "__name__", "") != "everything_per_group"
]
ENDPOINTS = {"first": ("time", "event"), "second": ("time2", "event2")}


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize(
    "keywords", [(), pytest.param(("entry", "weights", "sampling_weights"), marks=pytest.mark.slow)]
)
def test_every_method(case, keywords):
    shared = {keyword: SHARED_COLUMNS[keyword] for keyword in keywords if case.honours(keyword)}

    def call(surv):
        return case.call(surv(**shared), 1)

    result = assert_as_in_memory(duckdb.from_arrow, ROWS.to_arrow(), call, rtol=case.rtol)
    assert not isinstance(result, str), result


CALLS = {
    "cox": lambda surv: surv.cox(["arm", "stage"], strata="sex", entry="entry"),
    "formula": lambda surv: surv.cox(formula="arm * sex + ns(x, df=3) + I(z - z.mean())"),
    "separately": lambda surv: surv.cox(["arm", "x"], separately=True),
    "survey": lambda surv: surv.cox("arm", sampling_weights="propensity", weights="count"),
    "fit": lambda surv: surv.cox_fit(["arm", "sex"]).check_ph(),
    "parametric": lambda surv: surv.parametric(["arm", "sex"], resolution=2),
    "logrank_mv": lambda surv: surv.logrank_mv("arm", endpoints=ENDPOINTS, resolution=2),
    "shared entry": lambda surv: surv.logrank_mv(
        "arm",
        endpoints={"first": ("time", "event"), "second": ("time", "event2")},
        entry="entry",
        resolution=2,
    ),
    "brier": lambda surv: surv.brier("chance", 4),
    "calibration": lambda surv: surv.calibration("chance", 4, bins=4),
    "mistake": lambda surv: surv.cox("arm", reference={"arm": "d"}),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_engine(send, name):
    assert_as_in_memory(send, ROWS.to_arrow(), CALLS[name], rtol=RTOL)


def test_a_row_for_each_subject_and_endpoint(send):
    def call(surv):
        return surv.logrank_mv("rx", id="id", endpoint="endpoint")

    colon = survframe.load("colon", backend="polars")
    assert values(assert_as_in_memory(send, colon.to_arrow(), call), "n") == [929]
    twice = pl.concat([colon, colon.head(1)])
    assert "more than once" in assert_as_in_memory(send, twice.to_arrow(), call)


def test_the_engines_order_of_rows_changes_no_digit():
    first, second = (
        survframe.surv(duckdb.from_arrow(rows.to_arrow())).cox(["z", "arm"])
        for rows in (ROWS, ROWS.reverse())
    )
    assert first.equals(second)


def test_a_fit_from_totals_predicts_but_has_no_residuals():
    fit = survframe.surv(duckdb.from_arrow(ROWS.to_arrow())).cox_fit(["arm", "z"])
    in_memory = ROWS.surv.cox_fit(["arm", "z"])
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        assert repr(one) == repr(in_memory)
        assert_same(one.augment(ROWS.head(), at=3), in_memory.augment(ROWS.head(), at=3))
        with pytest.raises(SurvError, match="engine's totals, so it has no rows"):
            one.residuals()


def test_a_lazy_frame_has_no_limit_and_its_fit_keeps_the_rows(monkeypatch):
    monkeypatch.setattr(totals, "MAX_TOTALS", 10)
    assert_same(ROWS.lazy().surv.cox("arm"), ROWS.surv.cox("arm"))
    assert_same(ROWS.lazy().surv.cox_fit("arm").residuals(), ROWS.surv.cox_fit("arm").residuals())


def test_too_many_combinations(monkeypatch):
    monkeypatch.setattr(totals, "MAX_TOTALS", 10)
    with pytest.raises(SurvError, match="more than 10, the limit.\n.*band the other columns"):
        survframe.surv(duckdb.from_arrow(ROWS.to_arrow())).cox("z")


def test_knots_from_very_many_subjects_keep_their_shares(monkeypatch):
    """Rare values count for no more than they are, yet still bound the spline."""
    rows = ROWS.with_columns(count=pl.when(pl.col("z") < 5).then(1000).otherwise(1))
    exact = rows.surv.cox(formula="ns(z, df=3)", weights="count")
    monkeypatch.setattr(design, "_MOST_REPEATS", 200)
    assert_same(rows.surv.cox(formula="ns(z, df=3)", weights="count"), exact)
