"""Dates in DuckDB. The user's columns go by position, so that SQL names only our own."""

from collections.abc import Mapping, Sequence
from typing import Any

import duckdb
from duckdb import ColumnExpression, ConstantExpression, FunctionExpression, SQLExpression

from survframe.frames.engines.dates.interface import (
    BLANKS,
    ISO_MOMENT,
    SESSION_ZONE,
    Holds,
    Sheet,
    Value,
)
from survframe.frames.libraries.interface import ColumnRef

# DuckDB's dates may be 'infinity', which has no number. These stand in for it.
_FIRST, _LAST = "0001-01-01", "9999-12-31"


class DuckDBSheet(Sheet):
    how_to_parse = "duckdb.SQLExpression(\"strptime(joined, '%d/%m/%Y')\")"
    ignores_case = True

    def __init__(self, native: Any, inputs: Mapping[str, ColumnRef]) -> None:
        super().__init__(native, inputs)
        self._names = list(native.columns)
        computed = {a: ref for a, ref in inputs.items() if isinstance(ref, duckdb.Expression)}
        # Names may differ only by case, so columns go by position, which a star settles.
        wide = native.select(duckdb.StarExpression(), *(r.alias(a) for a, r in computed.items()))
        named = [
            f"#{self._names.index(r) + 1} AS {a}" for a, r in inputs.items() if a not in computed
        ]
        self._rows = wide.select(", ".join(["*", *named]))
        self._types = dict(zip(self._rows.columns, map(str, self._rows.types), strict=True))

    def holds(self, name: str) -> Holds:
        dtype = self._types[name]
        if dtype == "TIMESTAMP WITH TIME ZONE":
            return Holds("moments", SESSION_ZONE)
        if dtype in ("TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"):
            return Holds("moments")
        if dtype == "VARCHAR":
            return Holds("text")
        return Holds("days" if dtype == "DATE" else "nothing" if dtype == '"NULL"' else "other")

    def days(self, name: str, missing: int) -> Value:
        # They stay dates, since making numbers of them costs a fifth of the whole query.
        return duckdb.CoalesceOperator(ColumnExpression(name), self.day(missing))

    def day(self, number: int) -> Value:
        return SQLExpression(f"DATE '1970-01-01' + {number}")

    def microseconds(self, name: str, missing: int) -> Value:
        if self.holds(name).kind == "text":
            is_iso = f"regexp_matches(trim({name}), '{ISO_MOMENT}')"
            ticks = f"CASE WHEN {is_iso} THEN epoch_us(TRY_CAST(trim({name}) AS TIMESTAMP)) END"
        else:
            last, first = (f"epoch_us(TIMESTAMP '{day}')" for day in (_LAST, _FIRST))
            ticks = (
                f"CASE WHEN isfinite({name}) THEN epoch_us({name}) "
                f"WHEN {name} = 'infinity' THEN {last} WHEN {name} = '-infinity' THEN {first} END"
            )
        return SQLExpression(f"coalesce({ticks}, {missing})")

    def is_blank(self, name: str) -> Value:
        folded = SQLExpression(f"lower(trim(coalesce({name}, '')))")
        return folded.isin(*map(ConstantExpression, BLANKS))

    def is_midnight(self, name: str) -> Value:
        return SQLExpression(f"coalesce(date_trunc('day', {name}) = {name}, false)")

    def constant(self, number: int) -> Value:
        return ConstantExpression(number).cast("BIGINT")

    def in_session_zone(self, clock: str) -> Value:
        moment = ConstantExpression(clock).cast("TIMESTAMPTZ")
        return FunctionExpression("epoch_us", moment)

    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        (condition, outcome), *others = cases
        chain = duckdb.CaseExpression(condition, _value(outcome))
        for condition, outcome in others:
            chain = chain.when(condition, _value(outcome))
        return chain.otherwise(_value(otherwise))

    def earlier(self, first: Value, second: Value) -> Value:
        return FunctionExpression("least", first, second)

    def label(self, code: Value, texts: Sequence[str]) -> Value:
        # An enum takes one byte of a group-by's key, and text sixteen.
        quoted = ", ".join("'" + text.replace("'", "''") + "'" for text in dict.fromkeys(texts))
        noted = super().label(code, texts).cast(f"ENUM({quoted})")
        return self.choose([(code != 0, noted)], None)

    def ratio(self, whole: Value, divisor: int) -> Value:
        # Floats may be continuous, so counting them takes the slower way that is watched.
        return whole if divisor == 1 else whole.cast("DOUBLE") / ConstantExpression(float(divisor))

    def count(self, is_true: Value) -> Value:
        return is_true.cast("BIGINT")

    def _add(self, columns: Mapping[str, Value]) -> list[Value]:
        added = [value.alias(name) for name, value in columns.items()]
        self._rows = self._rows.select(duckdb.StarExpression(), *added)
        return list(map(ColumnExpression, columns))

    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        rows = self._rows if kept is None else self._rows.filter(kept)
        own = [SQLExpression(f"#{at}").alias(name) for at, name in enumerate(self._names, 1)]
        return rows.select(*own, *(value.alias(name) for name, value in columns.items()))


def _value(outcome: object) -> Any:
    # DuckDB would take plain text for a column's name.
    return outcome if isinstance(outcome, duckdb.Expression) else ConstantExpression(outcome)
