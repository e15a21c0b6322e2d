"""The paper's examples, and small cases solved by hand."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from survframe import SurvError, SurvWarning
from tests.support import assert_columns, assert_same, make

NAN = np.nan
FIRST = {"i": [1, 2, 3, 4], "a": [4, 3, 10, 8], "n": [10, 5, 30, 15]}
GRADES = {"grade": ["high", "low", "mid"], "a": [2, 1, 6], "n": [10, 10, 10]}
IN_ORDER = {"grade": ["low", "mid", "high"], "estimate": [0.1, 0.4, 0.4], "block": [0, 1, 1]}


def fit(backend, columns, along="i", **keywords):
    return make(backend, columns).surv.isotonic("a", along, **{"size": "n"} | keywords)


def with_categories(backend, categories):
    frame = make(backend, GRADES)
    if backend == "pandas":
        return frame.astype({"grade": pd.CategoricalDtype(categories, ordered=True)})
    return frame.cast({"grade": pl.Enum(categories)})


def test_example_1(backend):
    wanted = {
        "i": [1, 2, 3, 4],
        "size": [10, 5, 30, 15],
        "observed": [0.4, 0.6, 1 / 3, 8 / 15],
        "estimate": [17 / 45, 17 / 45, 17 / 45, 8 / 15],
        "block": [0, 0, 0, 1],
    }
    assert_same(fit(backend, FIRST), wanted, rtol=0, atol=0)


def test_example_2(backend):
    columns = {"i": [1, 2, 3], "a": [8, 8, 26], "n": [15, 20, 40]}
    result = fit(backend, columns, order=[(1, 2), (1, 3)])
    assert_columns(result, {"estimate": [16 / 35, 16 / 35, 0.65]}, rtol=0, atol=0)


def test_example_3(backend):
    columns = {"i": [1, 2, 3, 4], "a": [7, 18, 13, 10], "n": [10, 30, 20, 25]}
    result = fit(backend, columns, order=[(1, 2), (1, 4), (3, 4)])
    wanted = {"estimate": [6 / 11, 0.6, 6 / 11, 6 / 11], "block": [0, 1, 0, 0]}
    assert_columns(result, wanted, rtol=0, atol=0)


@pytest.mark.parametrize("coding", [(0, 1), (False, True), ("no", " Yes")], ids=str)
def test_raw_rows_equal_counts(backend, coding):
    cells = list(zip(*FIRST.values(), strict=True))
    rows = make(
        backend,
        i=[i for i, _, n in cells for _ in range(n)],
        a=[coding[trial < a] for _, a, n in cells for trial in range(n)],
    )
    assert_same(rows.surv.isotonic("a", "i"), fit(backend, FIRST))


def test_an_expression_on_a_lazy_frame():
    rows = pl.LazyFrame({"i": [1, 1, 2], "status": [2, 1, 1]})
    assert_columns(rows.surv.isotonic(pl.col("status") == 2, "i"), {"estimate": [1 / 3, 1 / 3]})


def test_means_with_their_counts_as_weights(backend):
    frame = make(backend, i=[1, 2, 3], mean=[-1.0, -5.0, 2.5], count=[3, 1, 2])
    result = frame.surv.isotonic("mean", "i", family="normal", weights="count")
    assert_columns(result, {"size": [3, 1, 2], "estimate": [-2, -2, 2.5]})


def test_a_group_whose_weights_are_all_0_has_no_rows(backend):
    columns = {"g": [1, 2, 2, 3], "i": [1, 1, 2, 1], "a": [1, 1, 0, 1], "n": [1] * 4}
    for along in ("i", ["i", "a"]):
        result = fit(backend, columns | {"w": [0, 1, 3, 0]}, along, by="g", weights="w", lower="a")
        assert_columns(result, {"g": [2, 2], "size": [1, 3]})


def test_exposure_as_timedeltas(backend):
    weeks = [datetime.timedelta(weeks=n) for n in (1, 3)]
    result = fit(backend, {"i": [1, 2], "a": [5, 3], "n": weeks}, family="poisson", unit="weeks")
    assert_columns(result, {"size": [1, 3], "estimate": [2, 2]})


def test_ordered_categories_keep_their_order_and_type(backend):
    frame = with_categories(backend, ["low", "unused", "mid", "high"])
    result = frame.surv.isotonic("a", "grade", size="n")
    assert_columns(result, IN_ORDER)
    assert result["grade"].dtype == frame["grade"].dtype


@pytest.mark.parametrize("order", [["low", "mid", "high"], {"grade": ("low", "mid", "high")}])
def test_labels_in_a_stated_order(backend, order):
    assert_columns(fit(backend, GRADES, "grade", order=order), IN_ORDER)


def test_numbers_stored_as_text_are_in_numeric_order(backend):
    result = fit(backend, GRADES | {"grade": ["10", "1", "2"]}, "grade")
    assert_columns(result, IN_ORDER | {"grade": ["1", "2", "10"]})


def test_dates_are_in_order(backend):
    days = [datetime.date(2024, month, 1) for month in (3, 1, 2)]
    assert_columns(fit(backend, GRADES | {"i": days}), {"estimate": IN_ORDER["estimate"]})


def test_a_direction_and_an_order_by_column(backend):
    columns = {"i": [1, 1, 2, 2], "b": ["on", "off", "on", "off"], "a": [5, 3, 4, 8], "n": [10] * 4}
    result = fit(
        backend, columns, ["i", "b"], order={"b": ["on", "off"]}, increasing={"b": True, "i": False}
    )
    assert_columns(result, {"b": columns["b"], "estimate": [0.5, 0.55, 0.4, 0.55]})


def test_pairs_pass_through_labels_without_rows(backend):
    unused = with_categories(backend, ["low", "mid", "upper", "high"]).surv
    result = unused.isotonic("a", "grade", size="n", order=[("mid", "upper"), ("upper", "high")])
    assert_columns(result, IN_ORDER)

    columns = {"g": [1, 1, 2, 2], "i": [1, 3, 2, 4], "a": [1, 0, 1, None], "n": [1] * 4}
    result = fit(backend, columns, by="g", order=[(1, 2), (2, 4), (4, 3)], missing="drop")
    assert_columns(result, {"i": [1, 3, 2], "estimate": [0.5, 0.5, 1]})


def test_clipping_the_free_fit_is_not_the_bounded_fit(backend):
    """The free fit is 0.5 twice; with the first cell held at 0.1 the second is free again."""
    columns = {"i": [1, 2], "a": [8, 2], "n": [10, 10], "most": [0.1, None]}
    assert_columns(fit(backend, columns, upper="most"), {"estimate": [0.1, 0.2]})


def test_bounds_as_numbers(backend):
    result = fit(backend, FIRST, lower=0.4, upper=0.5)
    assert_columns(result, {"estimate": [0.4, 0.4, 0.4, 0.5]}, rtol=0, atol=0)
    assert_same(fit(backend, FIRST, lower=-np.inf, upper=np.inf), fit(backend, FIRST))


def test_the_tightest_bound_in_a_cell_counts(backend):
    columns = {"i": [1] * 4, "a": [0] * 4, "n": [1] * 4, "least": [0.2, 0.3, None, -np.inf]}
    assert_columns(fit(backend, columns, lower="least"), {"estimate": [0.3]})


def test_cells_with_no_trials(backend):
    columns = {"i": [1, 2, 3, 4, 5], "a": [6, 0, 2, 0, 9], "n": [10, 0, 10, 0, 10]}
    with pytest.warns(SurvWarning, match="a cell has size 0"):
        result = fit(backend, columns)
    wanted = {
        "observed": [0.6, NAN, 0.2, NAN, 0.9],
        "estimate": [0.4, 0.4, 0.4, NAN, 0.9],
        "block": [0, 0, 0, 1, 2],
    }
    assert_columns(result, wanted)


def test_the_bound_of_an_empty_cell_binds_the_others(backend):
    columns = {"i": [1, 2, 3], "a": [1, 0, 2], "n": [10, 0, 10], "least": [None, 0.5, None]}
    assert_columns(fit(backend, columns, lower="least"), {"estimate": [0.1, 0.5, 0.5]})


def test_means_that_cancel_to_rounding_share_a_block(backend):
    frame = make(backend, i=[1, 2, 3, 4], y=[0.0, 0.2, 0.1, -0.3])
    assert_columns(frame.surv.isotonic("y", "i", family="normal"), {"block": [0, 0, 0, 0]})


LETTERS = {"i": ["a", "b", "c", "d"]}
TWO = {"j": [1, 1, 2, 2]}


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({}, {"order": [(1, 2), (2, 3), (3, 1), (3, 4)]}, "cycle: 1 ≤ 2 ≤ 3 ≤ 1"),
        ({}, {"order": [(1, 2), (2, 7)]}, "order names 7, which is not in column 'i'"),
        ({"i": [1, 2, 4, 5]}, {"order": [(1, 3)]}, "order names 3"),
        (LETTERS, {"order": [("a", "B")]}, "Did you mean 'b'"),
        (LETTERS, {}, "labels with no stated order: 'a', 'b', 'c' and 'd'"),
        ({"i": ["1", "1.0", "2", "3"]}, {}, "no stated order"),
        (LETTERS, {"order": ["a", "b", "c"]}, "order leaves out 'd'"),
        (LETTERS, {"order": ["a", "b", "c", "d", "b"]}, "lists 'b' more than once"),
        (LETTERS, {"order": set("abcd")}, "must be a list of labels"),
        (LETTERS, {"order": "abcd"}, "must be a list of labels"),
        ({}, {"order": [(1, 2), 3]}, "must be a list of labels"),
        ({}, {"order": [(1, 2, 3)]}, "not a pair"),
        ({}, {"order": []}, "order is empty"),
        ({}, {"order": {"j": [1]}}, "'j', which is not a column of along"),
        (TWO, {"along": ["i", "j"], "order": [(1, 2)]}, "must say which"),
        (TWO, {"along": ["i", "j"], "order": {"i": [(1, 2)]}}, "pairs only when along is one"),
        (TWO, {"along": ["i", "j"], "increasing": [True]}, "1 direction for the 2 columns"),
        (TWO, {"along": ["i", "j"], "increasing": {"i": True}}, "1 direction for the 2 columns"),
        ({}, {"increasing": "false"}, "True or False"),
        ({}, {"along": []}, "along names no column"),
        ({}, {"by": "i"}, "two columns named 'i'"),
        ({}, {"family": "gaussian"}, "not an option"),
        ({"a": [4, 6, 10, 8]}, {}, "more successes than 'n' has trials in 1 row, such as 6 > 5"),
        ({"a": [1, 2, 1, 2]}, {"size": None}, "holds 2: more successes than the one trial"),
        ({"a": [0.4, 0.6, 0.3, 0.5]}, {}, "must count successes"),
        ({"a": [-1, 0, 0, 0]}, {"family": "poisson"}, "holds -1, but must count events"),
        ({"n": [10.5, 5, 30, 15]}, {}, "must count trials"),
        ({"n": [2**52] * 4}, {}, "counted exactly"),
        ({"n": [-1, 5, 30, 15]}, {"family": "poisson"}, "negative or absurdly small"),
        ({"n": [0, 5, 30, 15]}, {"family": "poisson"}, "holds 4 where 'n' is 0"),
        ({"w": [0] * 4}, {"weights": "w"}, "every weight is 0"),
        ({}, {"upper": 80}, "bound 80, but a probability is from 0 to 1"),
        ({}, {"upper": -1, "family": "poisson"}, "a rate is at least 0"),
        ({}, {"lower": NAN}, "lower is nan"),
        ({}, {"lower": np.inf, "family": "normal"}, "lower is inf"),
        ({}, {"lower": 0.6, "upper": 0.5}, "i=1 must be at least 0.6, but it must be at most 0.5"),
        (
            {"g": [1, 2, 2, 2], "lo": [0.9, 0.7, 0, 0], "hi": [1, 1, 1, 0.6]},
            {"lower": "lo", "upper": "hi", "by": "g"},
            "in group g=2: i=2 must be at least 0.7, but i=4, which .* at most 0.6",
        ),
        (
            TWO | {"lo": [0, 0.9, 0.7, 0], "hi": [0.6, 1, 1, 1]},
            {"along": ["i", "j"], "increasing": [False, True], "lower": "lo", "upper": "hi"},
            "i=2, j=1 must be at least 0.9, but i=1, j=1, which",
        ),
        ({}, {"time": "n"}, "does not support time="),
    ],
)
def test_bad_input(backend, columns, keywords, message):
    with pytest.raises(SurvError, match=message):
        fit(backend, FIRST | columns, **keywords)


def test_an_unordered_category_states_no_order():
    frame = pd.DataFrame(GRADES).astype({"grade": "category"})
    with pytest.raises(SurvError, match="no stated order"):
        frame.surv.isotonic("a", "grade", size="n")


def test_absurd_orders_are_refused():
    a, b, c = np.random.default_rng(0).random((3, 40_000))
    with pytest.raises(SurvError, match="pairs of cells to compare.*\n.*fewer values"):
        make("polars", a=a, b=b, c=c, y=a < b).surv.isotonic("y", ["a", "b", "c"])
    frame = make("polars", g=np.arange(40_000), i=np.arange(40_000) % 1000, y=a < b)
    with pytest.raises(SurvError, match="order in all groups"):
        frame.surv.isotonic("y", "i", order=[(0, 1)], by="g")
