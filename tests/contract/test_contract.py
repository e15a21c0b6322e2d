"""What holds for every method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import survframe
from survframe.frames.keywords.settings import DEFAULTS
from tests.contract.case import SHARED_COLUMNS, all_cases, rows
from tests.support import as_dict, assert_same, make, quietly

CASES = all_cases()
# These turn a frame into the same frame or a picture, and have tests of their own.
NO_ESTIMATES = {"durations", "plot", "table"}


def cases(keyword=None):
    chosen = [case for case in CASES if keyword is None or case.honours(keyword)]
    return pytest.mark.parametrize("case", chosen, ids=str)


def draw(data, case, but=()):
    """Columns, and some of the shared keywords that the case honours."""
    offered = [
        keyword for keyword in SHARED_COLUMNS if case.honours(keyword) and keyword not in but
    ]
    shared = {keyword: SHARED_COLUMNS[keyword] for keyword in offered if data.draw(st.booleans())}
    return data.draw(rows(case.sizes)), shared


def run(case, columns, shared, backend="pandas", scale=1.0):
    with quietly():
        return as_dict(case.call(make(backend, columns).surv(**shared), scale))


def pick(columns, chosen):
    return {name: column[chosen] for name, column in columns.items()}


def check(case, result, expected):
    assert_same(result, expected, rtol=case.rtol, atol=case.rtol)


def test_every_method_has_joined():
    methods = {name for name in dir(survframe.Surv) if not name.startswith("_")}
    assert methods - NO_ESTIMATES == {case.method for case in CASES}


@cases()
@given(data=st.data())
def test_pandas_equals_polars(case, data):
    columns, shared = draw(data, case)
    assert_same(run(case, columns, shared, "polars"), run(case, columns, shared), rtol=0, atol=0)


@cases()
@given(data=st.data())
def test_by_equals_a_loop_over_groups(case, data):
    columns, shared = draw(data, case, but=["by"])
    together = run(case, columns, shared | {"by": ["site", "sex"]})
    assert list(together)[:2] == ["site", "sex"]
    keys = list(zip(together.pop("site"), together.pop("sex"), strict=True))
    assert keys == sorted(keys)
    for key in set(zip(columns["site"], columns["sex"], strict=True)):
        inside = (columns["site"] == key[0]) & (columns["sex"] == key[1])
        part = pd.DataFrame(together)[np.array([other == key for other in keys], dtype=bool)]
        tolerance = case.rtol / 1000
        alone = pd.DataFrame(run(case, pick(columns, inside), shared))
        if case.own_rows:
            part, alone = part.query(case.own_rows), alone.query(case.own_rows)
        assert_same(part, alone, rtol=tolerance, atol=tolerance)


@cases()
@given(data=st.data())
def test_row_order_is_irrelevant(case, data):
    columns, shared = draw(data, case)
    order = np.random.default_rng(0).permutation(len(columns["time"]))
    check(case, run(case, pick(columns, order), shared), run(case, columns, shared))


@cases("weights")
@given(data=st.data())
def test_weights_equal_repeated_rows(case, data):
    columns, shared = draw(data, case, but=["weights"])
    columns["count"][1::7] = 0
    repeated = pick(columns, np.repeat(np.arange(len(columns["count"])), columns["count"]))
    check(case, run(case, columns, shared | {"weights": "count"}), run(case, repeated, shared))


@cases("time")
@given(data=st.data(), scale=st.sampled_from([1 / 365.25, 0.1, 7.0, 86_400.0]))
def test_rescaling_time_rescales_the_result(case, data, scale):
    columns, shared = draw(data, case)
    rescaled = columns | {name: columns[name] * scale for name in ("time", "time2", "entry")}
    result = run(case, rescaled, shared, scale=scale)
    for name, power in case.time_powers.items():
        result[name] = result[name] / scale**power
    check(case, result, run(case, columns, shared))


@pytest.mark.slow
@cases()
@given(data=st.data())
def test_the_frame_is_unchanged_and_the_result_is_the_users(case, data):
    columns, shared = draw(data, case)
    frame = pd.DataFrame(columns, index=np.arange(len(columns["time"]))[::-1] // 2)
    before = frame.copy(deep=True)
    with quietly():
        result = case.call(frame.surv(**shared), 1.0)
    assert_same(result, run(case, columns, shared), rtol=0, atol=0)
    pd.testing.assert_index_equal(result.index, pd.RangeIndex(len(result)))
    for name in result.select_dtypes("number"):
        others = result.drop(columns=name).copy(deep=True)
        result.loc[:, name] = 0
        pd.testing.assert_frame_equal(result.drop(columns=name), others)
    pd.testing.assert_frame_equal(frame, before)


@cases()
@given(data=st.data())
def test_no_shared_keyword_is_ignored(case, data):
    """A keyword with a value that cannot be right is either refused or found out."""
    frame = make("pandas", data.draw(rows(case.sizes)))
    keyword = data.draw(st.sampled_from(list(DEFAULTS)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", survframe.SurvWarning)
        try:
            case.call(frame.surv(**{keyword: "no such thing"}), 1.0)
        except survframe.SurvError as error:
            warnings.warn(str(error), survframe.SurvWarning, stacklevel=1)
    assert any(keyword in str(warning.message) for warning in caught)
