"""Dask: the columns are persisted, and shuffled into a partition for each batch."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, union_categoricals

from survframe.errors import SurvError
from survframe.frames.batches.census import Census, Plan, groups_in, too_many_groups
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.frames.batches.limits import GROUP_ROWS, MAX_GROUPS
from survframe.frames.batches.store import Store
from survframe.frames.batches.workers import received, remote, run_alone
from survframe.frames.engines.interface import ROWS, Count
from survframe.frames.engines.limit import Limit, TooManyError
from survframe.frames.libraries.pandas_frame import PandasFrame

_ORDER, _BATCH = "survframe_order", "survframe_batch"
_ROWS_OF_A_PARTITION = 2**40
# A partition's first row, and what each column of objects holds.
_Survey = tuple[pd.DataFrame, dict[str, str]]


class DaskStore(Store):
    kind = PandasFrame

    def fill(self) -> Plan:
        # Fusing first makes persist lose a step such as `w.mean()`.
        self._stored = self.rows.persist(fuse=False)
        # A cluster frees the partitions once nothing refers to them.
        self.cleanup.callback(delattr, self, "_stored")
        self._types = self._common_types(_for_each_partition(self._stored, _survey))
        self._stored = self._stored.map_partitions(
            partial(_conform, self._types), meta=self._types, enforce_metadata=False
        )
        keys = list(self.keys.values())
        query = Count(nw.from_native(self._stored[keys]), keys, [], False)
        try:
            counts = self.engine.count(query, Limit(MAX_GROUPS, MAX_GROUPS))
        except TooManyError:
            raise too_many_groups() from None
        census = Census.of(groups_in(counts, self.keys), counts.native[ROWS].to_numpy(np.int64))
        census.check(self.limits.group_rows or GROUP_ROWS)
        per_task = int(census.sizes.sum()) // self._stored.npartitions
        self._plan = census.plan(self.limits.rows_per_batch(len(self._types.columns), per_task))
        return self._plan

    def run(self, job: Job, batches: Sequence[int], known: Known) -> Iterator[tuple[int, Outcome]]:
        place = np.full(len(self._plan.sizes), -1)
        place[batches] = np.arange(len(batches))
        no_numbers = np.zeros(0, dtype=np.int64)
        meta = self._types.assign(**{_ORDER: no_numbers, _BATCH: no_numbers})
        rows = self._stored.map_partitions(
            _numberer(self._plan, self.keys, place), meta=meta, enforce_metadata=False
        )
        if len(batches) > 1:
            # The other shuffles leave files behind, or change types on their way through Arrow.
            edges = [*range(len(batches)), len(batches) - 1]
            rows = rows.set_index(_BATCH, divisions=edges, shuffle_method="tasks")
        else:
            rows = rows.repartition(npartitions=1)
        return zip(batches, _for_each_partition(rows, partial(_run, job, dict(known))), strict=True)

    def _common_types(self, surveys: list[_Survey]) -> pd.DataFrame:
        """The types that `compute` would give, as a frame without rows."""
        columns: dict[str, Any] = {}
        for alias in self.rows.columns:
            held = {kinds[alias] for _, kinds in surveys if alias in kinds} - {"empty"}
            if held & {"mixed", "mixed-integer"} or ("string" in held and len(held) > 1):
                raise SurvError(
                    f"{self.title_of(alias)} mixes text with other values, which batches of groups "
                    "could read in different ways.\nConvert it to numbers or to text first."
                )
            parts = [first[alias] for first, _ in surveys if len(first)] or [surveys[0][0][alias]]
            if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
                # Each partition may know categories of its own.
                parts = [part for part in parts if len(part.cat.categories)] or parts[:1]
                columns[alias] = pd.Series(union_categoricals(parts))
            else:
                columns[alias] = pd.concat(parts, ignore_index=True)
        return pd.DataFrame({alias: column.head(0) for alias, column in columns.items()})


def _for_each_partition(rows: Any, work: Callable[[pd.DataFrame], Any]) -> list[Any]:
    dask: Any = import_module("dask")
    task = dask.delayed(remote(work))
    return list(map(received, dask.compute(*map(task, rows.to_delayed()))))


def _survey(rows: pd.DataFrame) -> _Survey:
    objects = [str(name) for name, dtype in rows.dtypes.items() if dtype == np.dtype(object)]
    return rows.head(1).copy(), {name: infer_dtype(rows[name]) for name in objects}


def _conform(types: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    columns = {name: rows[name].astype(dtype) for name, dtype in types.dtypes.to_dict().items()}
    for name in types.select_dtypes("category"):
        # To astype, categories that differ only in their order are the same.
        columns[name] = columns[name].cat.set_categories(types[name].cat.categories)
    return pd.DataFrame(columns, copy=False)


def _numberer(plan: Plan, keys: Mapping[Hashable, str], place: Any) -> Callable[..., pd.DataFrame]:
    """Gives each row its batch's `place` among those to be run, and its own in the frame."""

    def number(rows: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        groups = groups_in(PandasFrame(rows), keys)
        batch = place[plan.batch_of(groups.labels)[groups.codes]] if len(rows) else place[:0]
        order = np.arange(len(rows)) + partition_info["number"] * _ROWS_OF_A_PARTITION
        return rows.assign(**{_ORDER: order, _BATCH: batch})[batch >= 0]  # type: ignore[no-any-return]

    return number


def _run(job: Job, known: Known, rows: pd.DataFrame) -> Outcome:
    return run_alone(job, rows.sort_values(_ORDER), known)
