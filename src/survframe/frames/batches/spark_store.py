"""Spark: the columns wait on the executors' disks, and each batch is one group of applyInArrow."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from survframe.errors import SurvError
from survframe.frames.batches.census import Census, Plan, groups_in, too_many_groups
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.frames.batches.limits import GROUP_ROWS, MAX_GROUPS
from survframe.frames.batches.store import Store
from survframe.frames.batches.workers import received, remote, run_alone
from survframe.frames.engines.interface import ROWS, Count
from survframe.frames.engines.limit import Limit
from survframe.frames.libraries.pandas_frame import PandasFrame

_ORDER, _MARK, _BATCH = "survframe_order", "survframe_mark", "survframe_batch"
_NULLABLE = {"bool": "boolean", **{f"int{bits}": f"Int{bits}" for bits in (8, 16, 32, 64)}}


class SparkStore(Store):
    kind = PandasFrame

    def fill(self) -> Plan:
        from pyspark import StorageLevel
        from pyspark.sql import GroupedData, functions

        if not hasattr(GroupedData, "applyInArrow"):
            raise SurvError("Running groups on Spark needs PySpark 4.0 or later.\nUpgrade it.")
        keys = list(self.keys.values())
        # A number for each key's values travels both ways unharmed, whatever their types.
        mark = functions.xxhash64(*keys, *(functions.isnull(key) for key in keys))
        marked = self.rows.withColumns(
            {_ORDER: functions.monotonically_increasing_id(), _MARK: mark}
        )
        self._stored = marked.persist(StorageLevel.DISK_ONLY)
        self.cleanup.callback(_release, self._stored)
        query = Count(nw.from_native(self._stored), [*keys, _MARK], [], False)
        counts = self.engine.count(query, Limit(MAX_GROUPS, MAX_GROUPS))
        if len(counts) > MAX_GROUPS:
            raise too_many_groups()
        groups = groups_in(counts, self.keys)
        census = Census.of(groups, counts.native[ROWS].to_numpy(np.int64))
        census.check(self.limits.group_rows or GROUP_ROWS)
        tasks = self.rows.sparkSession.conf.get("spark.sql.shuffle.partitions")
        per_task = int(census.sizes.sum()) // (int(tasks) if tasks.isdecimal() else 200)
        plan = census.plan(self.limits.rows_per_batch(len(self.rows.columns), per_task))
        batch = plan.batch_of(groups.labels)[groups.codes] if len(counts) else groups.codes
        self._batches = pd.DataFrame({_MARK: counts.native[_MARK], _BATCH: batch})
        return plan

    def run(self, job: Job, batches: Sequence[int], known: Known) -> Iterator[tuple[int, Outcome]]:
        from pyspark.sql import functions

        session = self.rows.sparkSession
        zone = session.conf.get("spark.sql.session.timeZone")
        chosen = self._batches[self._batches[_BATCH].isin(batches)]
        lookup = session.createDataFrame(chosen, f"{_MARK} long, {_BATCH} long")
        # Spark would otherwise merge small partitions, whose work is not small.
        rows = self._stored.join(functions.broadcast(lookup), _MARK).repartition(
            len(batches), _BATCH
        )
        task = _task(remote(partial(_run, job, dict(known), zone)))
        answers = rows.groupBy(_BATCH).applyInArrow(task, "answer binary").collect()
        return (received(bytes(answer)) for (answer,) in answers)

    def finished(self, result: Any) -> Any:
        """Nullable only where a value is missing, as in the results from totals."""
        for at, dtype in enumerate(result.dtypes):
            if str(dtype) in _NULLABLE.values() and not (column := result.iloc[:, at]).hasnans:
                result.isetitem(at, column.astype(dtype.numpy_dtype))
        return result


def _release(stored: Any) -> None:
    # If the session is gone, so are the rows, and the call's own error says more.
    with suppress(Exception):
        stored.unpersist()


def _task(work: Callable[[Any], bytes]) -> Callable[[Any], Any]:
    """It names nothing of survframe, which a worker may lack."""

    def task(table):  # type: ignore[no-untyped-def]  # Spark reads type hints as a kind of task.
        import pyarrow as pa

        return pa.table({"answer": pa.array([work(table)], pa.binary())})

    return task


def _run(job: Job, known: Known, zone: str, table: Any) -> tuple[int, Outcome]:
    def nullable(dtype: Any) -> Any:
        # Otherwise integers would turn into floats in just the batches that have a null.
        return pd.api.types.pandas_dtype(name) if (name := _NULLABLE.get(str(dtype))) else None

    rows = table.sort_by(_ORDER).to_pandas(types_mapper=nullable)
    for name in rows.select_dtypes("datetimetz"):
        # Java knows names of zones that Python does not, such as PST.
        with suppress(KeyError, ValueError):
            rows[name] = rows[name].dt.tz_convert(zone)
    return int(rows[_BATCH].iloc[0]), run_alone(job, rows, known)
