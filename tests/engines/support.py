"""Comparing an engine's outcome with that of the same rows in memory."""

import warnings

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from tests.engines.conftest import need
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


def changing(engine, table, change):
    """A frame whose rows pass through `change(rows)` whenever it is read."""
    if engine == "lazy":
        frame = pl.from_arrow(table).lazy()
        return frame.map_batches(
            lambda rows: pl.from_arrow(change(rows.to_arrow())),
            predicate_pushdown=False,
            projection_pushdown=False,
        )
    if engine == "dask":
        meta = table.to_pandas().head(0)
        return need("dask.dataframe").from_map(lambda _: change(table).to_pandas(), [0], meta=meta)

    if int(duckdb.__version__.split(".")[0]) < 2:
        pytest.skip("this DuckDB asks a source for its stream only once")

    class Source:
        def __arrow_c_schema__(self):
            return table.schema.__arrow_c_schema__()

        def __arrow_c_stream__(self, requested_schema=None):
            batches = (batch for _ in [0] for batch in change(table).to_batches())
            return pa.RecordBatchReader.from_batches(table.schema, batches).__arrow_c_stream__()

    return duckdb.from_arrow(Source())
