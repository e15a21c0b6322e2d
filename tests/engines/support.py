"""Comparing an engine's outcome with that of the same rows in memory."""

import warnings

import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.support import assert_same

# Spark's own sockets, and its notices about pandas, are not ours to mend.
SPARK_NOISE = pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
    "ignore:::pyspark",
    "ignore:::py4j",
)


def outcome(call, frame):
    """The result or the error's text, and the warnings' texts."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", survframe.SurvWarning)
        try:
            result = call(survframe.surv(frame))
        except SurvError as error:
            result = str(error)
    return result, [str(w.message) for w in caught if w.category is survframe.SurvWarning]


def assert_as_in_memory(send, table, call, **tolerances):
    result, warned = outcome(call, send(table))
    expected, expected_warnings = outcome(call, pl.from_arrow(table))
    assert warned == expected_warnings
    if isinstance(expected, str):
        assert result == expected
    else:
        assert_same(result, expected, **tolerances)
    return result
