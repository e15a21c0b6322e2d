"""Recognising an engine's frame."""

from importlib.util import find_spec

import polars as pl

from survframe.frames.engines.dask_engine import DaskEngine
from survframe.frames.engines.duckdb_engine import DuckDBEngine
from survframe.frames.engines.ibis_engine import IbisEngine
from survframe.frames.engines.interface import Engine
from survframe.frames.engines.polars_engine import PolarsEngine
from survframe.frames.engines.spark_engine import SparkEngine


def engine_of(native: object) -> Engine | None:
    if isinstance(native, pl.LazyFrame):
        return PolarsEngine()
    module, name = type(native).__module__, type(native).__name__
    if name == "DuckDBPyRelation":
        return DuckDBEngine(has_pyarrow=find_spec("pyarrow") is not None)
    if name == "DataFrame" and module.startswith("pyspark.sql"):
        return SparkEngine()
    if name == "DataFrame" and module.startswith("dask"):
        return DaskEngine()
    if name == "Table" and module.startswith("ibis"):
        return IbisEngine()
    return None
