"""Dates in an Ibis table."""

from collections.abc import Mapping, Sequence
from typing import Any

import ibis

from survframe.frames.engines.dates.interface import BLANKS, ISO_MOMENT, Holds, Sheet, Value
from survframe.frames.engines.ibis_engine import IbisEngine
from survframe.frames.libraries.interface import ColumnRef

_EPOCH = "1970-01-01"


class IbisSheet(Sheet):
    how_to_parse = "ibis._.joined.as_date('%d/%m/%Y')"
    ignores_case = True

    def __init__(self, native: Any, inputs: Mapping[str, ColumnRef]) -> None:
        super().__init__(native, inputs)
        self._names, is_expression = list(native.columns), IbisEngine().is_expression
        picked = {a: ref if is_expression(ref) else native[ref] for a, ref in inputs.items()}
        self._rows = native.mutate(**picked)

    def holds(self, name: str) -> Holds:
        dtype = self._rows[name].type()
        if dtype.is_timestamp():
            return Holds("moments", dtype.timezone)
        if dtype.is_string():
            return Holds("text")
        return Holds("days" if dtype.is_date() else "nothing" if dtype.is_null() else "other")

    def days(self, name: str, missing: int) -> Value:
        return _elapsed(self._rows[name], ibis.date(_EPOCH), "day", missing)

    def microseconds(self, name: str, missing: int) -> Value:
        moment, holds = self._rows[name], self.holds(name)
        if holds.kind == "text":
            text = moment.strip()
            moment = text.re_search(ISO_MOMENT).ifelse(text.try_cast("timestamp"), ibis.null())
        elif holds.kind == "days":
            moment = moment.cast("timestamp")
        origin = ibis.timestamp(_EPOCH, timezone=holds.zone and "UTC")
        return _elapsed(moment, origin, "microsecond", missing)

    def is_blank(self, name: str) -> Value:
        return self._rows[name].fill_null("").strip().lower().isin(BLANKS)

    def is_midnight(self, name: str) -> Value:
        return (self._rows[name].truncate("D") == self._rows[name]).fill_null(False)

    def constant(self, number: int) -> Value:
        return ibis.literal(number, "int64")

    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        return ibis.cases(*cases, else_=otherwise)

    def ratio(self, whole: Value, divisor: int) -> Value:
        wide = whole.cast("float64")
        return wide if divisor == 1 else wide / float(divisor)

    def count(self, is_true: Value) -> Value:
        return is_true.ifelse(1, 0).cast("int64")

    def _add(self, columns: Mapping[str, Value]) -> list[Value]:
        self._rows = self._rows.mutate(**columns)
        return [self._rows[name] for name in columns]

    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        rows = self._rows if kept is None else self._rows.filter(kept)
        own = [rows[name] for name in self._names]
        return rows.select(*own, *(value.name(name) for name, value in columns.items()))


def _elapsed(moment: Any, origin: Any, unit: str, missing: int) -> Value:
    """Some warehouses have infinite dates, which give no number. They lie at either extreme."""
    extreme = ibis.cases((moment > origin, missing - 1), (moment < origin, -missing), else_=missing)
    return ibis.coalesce(moment.delta(origin, unit=unit), extreme)
