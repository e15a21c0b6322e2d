"""Dates in Spark."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import functions

from survframe.frames.engines.dates.interface import (
    BLANKS,
    ISO_MOMENT,
    SESSION_ZONE,
    Holds,
    Sheet,
    Value,
)
from survframe.frames.engines.spark_engine import SparkEngine
from survframe.frames.libraries.interface import ColumnRef

_HOLDS = {
    "date": Holds("days"),
    "timestamp": Holds("moments", SESSION_ZONE),
    "timestamp_ntz": Holds("moments"),
    "void": Holds("nothing"),
}
_EPOCH = "TIMESTAMP_NTZ '1970-01-01 00:00:00'"


class SparkSheet(Sheet):
    how_to_parse = "functions.to_date('joined', 'dd/MM/yyyy')"
    ignores_case = True

    def __init__(self, native: Any, inputs: Mapping[str, ColumnRef]) -> None:
        super().__init__(native, inputs)
        # Spark cannot tell names apart that differ only by case, so columns go by position.
        self._names = list(native.columns)
        self._own = [f"survframe_own_{at}" for at in range(len(self._names))]
        computed = {a: ref for a, ref in inputs.items() if SparkEngine().is_expression(ref)}
        self._rows = native.select("*", *computed.values()).toDF(*self._own, *computed)
        named = {a: self._own[self._names.index(r)] for a, r in inputs.items() if a not in computed}
        self._add({alias: functions.col(own) for alias, own in named.items()})
        self._types = dict(self._rows.dtypes)

    def holds(self, name: str) -> Holds:
        is_text = self._types[name].startswith(("string", "char", "varchar"))
        return _HOLDS.get(self._types[name], Holds("text" if is_text else "other"))

    def days(self, name: str, missing: int) -> Value:
        return functions.coalesce(functions.unix_date(name), functions.lit(missing))

    def microseconds(self, name: str, missing: int) -> Value:
        holds = self.holds(name)
        if holds.zone is not None:
            return functions.coalesce(functions.unix_micros(name), functions.lit(missing))
        source = f"trim({name})" if holds.kind == "text" else name
        # An interval casts to a number of seconds, and no zone of the session comes into it.
        elapsed = functions.expr(f"try_cast({source} AS TIMESTAMP_NTZ) - {_EPOCH}")
        ticks = (elapsed.cast("decimal(24, 6)") * 1_000_000).cast("bigint")
        if holds.kind == "text":
            ticks = functions.when(functions.trim(name).rlike(ISO_MOMENT), ticks)
        return functions.coalesce(ticks, functions.lit(missing))

    def is_blank(self, name: str) -> Value:
        return functions.expr(f"lower(trim(coalesce({name}, '')))").isin(BLANKS)

    def is_midnight(self, name: str) -> Value:
        return functions.expr(f"coalesce(date_trunc('day', {name}) = {name}, false)")

    def constant(self, number: int) -> Value:
        return functions.lit(number).cast("bigint")

    def in_session_zone(self, clock: str) -> Value:
        return functions.unix_micros(functions.lit(clock).cast("timestamp_ltz"))

    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        chain: Any = functions
        for condition, outcome in cases:
            chain = chain.when(condition, outcome)
        return chain.otherwise(otherwise)

    def ratio(self, whole: Value, divisor: int) -> Value:
        return whole.cast("double") / float(divisor)

    def count(self, is_true: Value) -> Value:
        return is_true.cast("bigint")

    def _add(self, columns: Mapping[str, Value]) -> list[Value]:
        self._rows = self._rows.select("*", *(value.alias(n) for n, value in columns.items()))
        return list(map(functions.col, columns))

    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        rows = self._rows if kept is None else self._rows.filter(kept)
        return rows.select(*self._own, *columns.values()).toDF(*self._names, *columns)
