"""Comparing a call that runs in batches with the same call in memory."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from tests.engines.support import outcome
from tests.support import assert_same


@contextmanager
def limits(**chosen):
    survframe.set_batch_limits(**chosen)
    try:
        yield
    finally:
        survframe.set_batch_limits()


def on(*engines):
    """Only some engines, of which all but polars and DuckDB are left to the slow tests."""
    slow = {name: [pytest.mark.slow] for name in ("dask", "ibis", "spark")}
    slow["spark"].append(pytest.mark.xdist_group("spark"))
    chosen = [pytest.param(engine, marks=slow.get(engine, ())) for engine in engines]
    return pytest.mark.parametrize("engine", chosen)


def sites(sizes, seed=0, shuffled=True, **changes):
    """The contract's columns, for sites 0, 1, 2 and so on. Each change takes all the columns."""
    rng, n = np.random.default_rng(seed), sum(sizes)
    time, event = np.ceil(rng.exponential(24, n)) / 4, (rng.random(n) < 0.7).astype(int)
    columns = {
        "site": np.repeat(np.arange(len(sizes)), sizes),
        "time": time,
        "event": event,
        "entry": np.floor(time * rng.random(n)) * (rng.random(n) < 0.3),
        "time2": np.ceil(rng.exponential(6, n)),
        "event2": (rng.random(n) < 0.7).astype(int),
        "cause": event * rng.integers(1, 3, n),
        "count": rng.integers(1, 4, n),
        "propensity": rng.uniform(0.2, 3, n),
        "sex": rng.integers(1, 3, n),
        "arm": rng.choice(["a", "b", "c"], n),
        "stage": rng.integers(0, 3, n),
        "x": rng.normal(size=n).round(2),
        "z": rng.uniform(0, 10, n),
    }
    changed = {name: change(pd.DataFrame(columns)) for name, change in changes.items()}
    table = pa.table({k: pa.array(v, from_pandas=True) for k, v in (columns | changed).items()})
    return table.take(rng.permutation(n)) if shuffled else table


def assert_as_whole(send, table, call, batch_rows=1, rtol=1e-9, types=True):
    """The same result or error, types and warnings. By default each group is a batch."""
    frame = send(table)
    with limits(batch_rows=batch_rows):
        result, warned = outcome(call, frame)
    library = type(frame).__module__.partition(".")[0]
    whole = frame.compute() if library == "dask" else pl.from_arrow(table)
    expected, expected_warnings = outcome(call, whole)
    assert warned == expected_warnings, (result, warned, expected_warnings)
    if isinstance(expected, str) or isinstance(result, str):
        assert str(result) == str(expected), (result, expected)
        return result, warned
    assert_same(result, expected, rtol=rtol, atol=rtol)
    if library == "pyspark":
        assert isinstance(result, pd.DataFrame)
    elif types:
        assert list(result.dtypes) == list(expected.dtypes)
    if isinstance(result, pd.DataFrame):
        pd.testing.assert_index_equal(result.index, pd.RangeIndex(len(result)))
    return result, warned
