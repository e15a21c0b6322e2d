"""Dates in Dask.

The arithmetic is gathered into one function of a partition. It is made of closures that name only
numpy and pandas, since a worker may lack survframe.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survframe.frames.engines.dask_engine import DaskEngine
from survframe.frames.engines.dates.interface import BLANKS, ISO_MOMENT, Holds, Sheet, Value
from survframe.frames.libraries.interface import ColumnRef

_KEPT = "survframe_kept"


def _applying(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: _Step.of(function, *operands)


class _Step:
    """`run` gives the values, from a partition's columns by name."""

    def __init__(self, run: Callable[[Mapping[str, Any]], Any]) -> None:
        self.run = run

    @classmethod
    def of(cls, function: Callable[..., Any], *operands: object) -> "_Step":
        runs = [o.run if isinstance(o, _Step) else lambda _, o=o: o for o in operands]
        return cls(lambda columns: function(*(run(columns) for run in runs)))

    __lt__, __le__ = _applying(operator.lt), _applying(operator.le)
    __gt__, __ge__ = _applying(operator.gt), _applying(operator.ge)
    __eq__, __ne__ = _applying(operator.eq), _applying(operator.ne)
    __and__, __or__ = _applying(operator.and_), _applying(operator.or_)
    __sub__, __mul__ = _applying(operator.sub), _applying(operator.mul)
    __mod__, __invert__ = _applying(operator.mod), _applying(np.logical_not)


class DaskSheet(Sheet):
    how_to_parse = "lambda rows: dask.dataframe.to_datetime(rows['joined'], format='%d/%m/%Y')"

    def __init__(self, native: Any, inputs: Mapping[str, ColumnRef]) -> None:
        super().__init__(native, inputs)
        self._inputs = DaskEngine().project(native, inputs)
        self._steps: dict[str, Callable[..., Any]] = {}

    def holds(self, name: str) -> Holds:
        dtype = self._inputs.dtypes[name]
        if dtype.kind == "M":
            return Holds("moments", getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None))
        if str(dtype) == "null[pyarrow]":
            return Holds("nothing")
        # Python's own dates are objects, which Dask may have turned into text.
        return Holds("text" if dtype.kind in "OU" else "other")

    def days(self, name: str, missing: int) -> Value:
        raise AssertionError("No column of Dask's holds days.")

    def microseconds(self, name: str, missing: int) -> Value:
        is_text, pattern = self.holds(name).kind == "text", ISO_MOMENT

        def read(column: Any) -> Any:
            if is_text:
                codes, levels = pd.factorize(column)
                texts = [str(level).strip() for level in levels]
                # pandas 2 cannot hold the year 9999 once it has parsed it, and numpy can.
                stamps = np.array([*map(parse, texts), None], dtype="datetime64[us]")[codes]
            elif str(column.dtype).startswith("date3"):
                stamps = column.astype("timestamp[us][pyarrow]").to_numpy("datetime64[us]")
            else:
                index = pd.DatetimeIndex(column)
                naive = index if index.tz is None else index.tz_convert(None)
                stamps = naive.to_numpy().astype("datetime64[us]")
            return np.where(np.isnat(stamps), missing, stamps.view(np.int64))

        def parse(text: str) -> Any:
            try:
                return np.datetime64(text, "us") if re.match(pattern, text) else None
            except ValueError:
                return None

        return _Step.of(read, _column(name))

    def is_blank(self, name: str) -> Value:
        blanks = frozenset(BLANKS)

        def read(column: Any) -> Any:
            codes, levels = pd.factorize(column)
            return np.array([*(str(v).strip().lower() in blanks for v in levels), True])[codes]

        return _Step.of(read, _column(name))

    def is_midnight(self, name: str) -> Value:
        def read(column: Any) -> Any:
            clock = pd.DatetimeIndex(column).tz_localize(None)
            return clock == clock.normalize()

        return _Step.of(read, _column(name))

    def constant(self, number: int) -> Value:
        return _Step.of(np.int64, number)

    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        chain = np.nan if otherwise is None else otherwise
        for condition, outcome in reversed(cases):
            chain = _Step.of(np.where, condition, np.nan if outcome is None else outcome, chain)
        return chain

    def label(self, code: Value, texts: Sequence[str]) -> Value:
        # Two keywords may name one column, and so give one text twice.
        places, levels = pd.factorize(np.array(texts, dtype=object))
        codes = _Step.of(np.take, np.append(-1, places), code)
        return _Step.of(pd.Categorical.from_codes, codes, list(levels))

    def ratio(self, whole: Value, divisor: int) -> Value:
        return _Step.of(np.true_divide, whole, divisor)

    def count(self, is_true: Value) -> Value:
        return _Step.of(lambda flags: flags.astype(np.int64), is_true)

    def _add(self, columns: Mapping[str, Value]) -> list[Value]:
        self._steps |= {name: value.run for name, value in columns.items()}
        return list(map(_column, columns))

    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        wanted = dict(columns) | ({} if kept is None else {_KEPT: kept})
        steps, results = self._steps, {name: value.run for name, value in wanted.items()}

        def work(rows: pd.DataFrame) -> pd.DataFrame:
            known = dict(rows.items())
            for name, run in steps.items():
                known[name] = run(known)
            return pd.DataFrame({name: run(known) for name, run in results.items()}, rows.index)

        empty = pd.DataFrame(
            {n: pd.Series(dtype=dtype) for n, dtype in self._inputs.dtypes.items()}
        )
        added = self._inputs.map_partitions(work, meta=work(empty))
        rows = self.native.assign(**{name: added[name] for name in wanted})
        return rows if kept is None else rows[rows[_KEPT]].drop(columns=_KEPT)


def _column(name: str) -> _Step:
    return _Step(operator.itemgetter(name))
