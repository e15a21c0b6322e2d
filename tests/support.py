"""Helpers that let one test body serve both libraries."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import survframe

ROOT = Path(__file__).parent.parent

# Three data sets small enough to solve by hand.
A = {"time": [2, 3, 5, 7, 8, 11], "event": [1, 0, 1, 1, 0, 1]}
B = {
    "time": [1, 3, 4, 6, 9, 2, 5, 7, 8, 10],
    "event": [1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
    "arm": ["a"] * 5 + ["b"] * 5,
}
C = {
    "entry": [0, 0, 0, 2, 2, 4],
    "time": [2, 4, 6, 3, 7, 8],
    "event": [1, 1, 0, 1, 1, 0],
    "x": [1, 0, 1, 0, 1, 0],
}


def make(backend, columns=(), **more):
    """A frame of either library from lists or numpy arrays."""
    columns = dict(columns, **more)
    return pd.DataFrame(columns) if backend == "pandas" else pl.DataFrame(columns, strict=False)


def values(result, name):
    """A column as floats with NaN for missing, or if it is not numeric, as a list with None."""
    column = result[name]
    if isinstance(column, pl.Series):
        if column.dtype.is_numeric():
            assert not column.cast(pl.Float64).is_nan().any(), f"{name} holds NaN instead of null"
            return column.cast(pl.Float64).to_numpy()
        return column.to_list()
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    return [None if pd.isna(value) else value for value in column]


def as_dict(result):
    return result if isinstance(result, dict) else {n: values(result, n) for n in result.columns}


def dataset(name):
    """A bundled data set as a dict of columns, to add to before `make`."""
    return as_dict(survframe.load(name, backend="polars"))


def assert_columns(result, expected, rtol=1e-9, atol=1e-12):
    """The result has the expected columns' values; it may have further columns."""
    for name, wanted in as_dict(expected).items():
        got = result[name] if isinstance(result, dict) else values(result, name)
        if isinstance(got, np.ndarray):
            wanted = np.atleast_1d(np.array(wanted, dtype=float))
            assert got.shape == wanted.shape, f"{name}: {got} is not {wanted}"
            np.testing.assert_allclose(got, wanted, rtol=rtol, atol=atol, err_msg=str(name))
        else:
            assert got == list(wanted), name


def assert_same(result, expected, **tolerances):
    assert list(as_dict(result)) == list(as_dict(expected))
    assert_columns(result, expected, **tolerances)


def reference(test_file, name):
    """Values kept in a JSON file beside a test."""
    return json.loads((Path(test_file).parent / f"{name}.json").read_text())


@contextmanager
def quietly():
    """Ignore survframe's own warnings. Any other warning is still an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survframe.SurvWarning)
        yield


def lung_with_extras(backend):
    """`lung` with the made-up entry times and weights that the R scripts also add."""
    lung = dataset("lung")
    row = np.arange(1, 229)
    return make(
        backend,
        lung,
        entry=np.where(row % 3 == 0, np.floor(lung["time"] * (row % 7) / 8), 0),
        count=1 + row % 4,
        propensity=0.5 + (row % 11) / 7,
    )
