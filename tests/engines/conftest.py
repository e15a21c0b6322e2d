"""Real engines. Each fixture turns an Arrow table into that engine's frame."""

import itertools
import os
import sys

import duckdb
import polars as pl
import pytest


def need(package):
    if os.environ.get("SURVFRAME_ALL_ENGINES"):
        return __import__(package, fromlist=["_"])
    return pytest.importorskip(package, reason=f'{package} is skipped: install ".[test-engines]"')


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    session = (
        need("pyspark.sql")
        .SparkSession.builder.master("local[1]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    yield session
    session.stop()


ENGINES = ["lazy", "duckdb", "dask", pytest.param("spark", marks=pytest.mark.xdist_group("spark"))]
# For the tests that Ibis joins too. The engines that are slow to plan a query run only in CI.
LOCAL = ["lazy", "duckdb", *(pytest.param(n, marks=pytest.mark.slow) for n in ("dask", "ibis"))]
SLOW_SPARK = pytest.param("spark", marks=[pytest.mark.slow, pytest.mark.xdist_group("spark")])
WITH_IBIS = [*LOCAL, SLOW_SPARK]


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def send(engine, request):
    if engine == "lazy":
        return lambda table: pl.from_arrow(table).lazy()
    if engine == "duckdb":
        connection = duckdb.connect()
        if duckdb.__version__.startswith("1."):
            # DuckDB 1.4's own answer to an order with nulls and a limit is wrong, and varies.
            connection.execute("set disabled_optimizers = 'top_n'")
        return connection.from_arrow
    if engine == "ibis":
        connection, numbers = duckdb.connect(), itertools.count()
        backend = need("ibis").duckdb.from_connection(connection)

        def as_table(table):
            connection.from_arrow(table).create(name := f"rows_{next(numbers)}")
            return backend.table(name)

        return as_table
    if engine == "dask":
        dask = need("dask.dataframe")
        return lambda table: dask.from_pandas(table.to_pandas(), npartitions=3)
    return request.getfixturevalue("spark").createDataFrame
