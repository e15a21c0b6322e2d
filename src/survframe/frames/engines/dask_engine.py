"""Dask DataFrames."""

from collections.abc import Callable, Hashable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from survframe.frames.engines.interface import ROWS, Count, Engine
from survframe.frames.engines.limit import Limit, TooManyError
from survframe.frames.libraries.interface import ColumnRef, MemoryFrame
from survframe.frames.libraries.pandas_frame import PandasFrame

_TOO_MANY = "survframe: too many totals"


class DaskEngine(Engine):
    title = "Dask DataFrame"

    def how_to_collect(self, native: Any) -> str:
        return "[columns].compute()"

    def is_expression(self, ref: object) -> bool:
        return callable(ref)

    def name_of(self, native: Any, expression: Any) -> Hashable:
        return getattr(expression(native.copy()), "name", None)

    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        # A function gets a copy, since it may assign to the frame.
        picked = {
            alias: ref(native.copy()) if self.is_expression(ref) else native[ref]
            for alias, ref in columns.items()
        }
        # Dask's optimiser would move our filters into the user's steps, but not past a function.
        projected = native.assign(**picked)[list(picked)]
        return projected.map_partitions(lambda rows: rows, enforce_metadata=False)

    def in_unit(self, duration: Any, dtype: Any, milliseconds: int) -> Any:
        import narwhals as nw

        return (duration / timedelta(milliseconds=milliseconds)).cast(nw.Float64)

    def count(self, query: Count, limit: Limit) -> MemoryFrame:
        # Dask's own group-by passes keys through an index, which changes their types.
        rows = query.rows.to_native().assign(**{ROWS: 1})
        merge = _merger(query.keys, [ROWS, *query.sums], limit)
        meta = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in rows.dtypes.items()})
        try:
            return PandasFrame(rows.reduction(merge, merge, merge, meta=meta).compute())
        except OverflowError as error:
            if _TOO_MANY not in str(error):
                raise
            sample = getattr(error, "sample", None)
            raise TooManyError(None if sample is None else PandasFrame(sample)) from None


def _merger(keys: list[str], sums: list[str], limit: Limit) -> Callable[[Any], Any]:
    """A function that merges equal rows. It names nothing of survframe, which a worker may lack."""
    most, n_shown = limit

    def merge(rows: pd.DataFrame) -> pd.DataFrame:
        codes = {key: pd.factorize(rows[key])[0] for key in keys}
        amounts = {name: rows[name].to_numpy() for name in sums}
        groups = pd.DataFrame(codes | amounts | {"row": np.arange(len(rows))}).groupby(
            keys, sort=False
        )
        totals = rows.iloc[groups["row"].first().to_numpy()].reset_index(drop=True)
        totals = totals.assign(**{name: groups[name].sum().to_numpy() for name in sums})
        if len(totals) > most:
            error = OverflowError(_TOO_MANY)
            error.sample = totals.head(n_shown)  # type: ignore[attr-defined]
            raise error
        return totals

    return merge
