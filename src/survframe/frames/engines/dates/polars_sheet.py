"""Dates in a polars LazyFrame."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from survframe.frames.engines.dates.interface import BLANKS, ISO_MOMENT, Holds, Sheet, Value
from survframe.frames.libraries.interface import ColumnRef

_LAYOUTS = ("%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S%.f")


class PolarsSheet(Sheet):
    how_to_parse = "pl.col('joined').str.to_date('%d/%m/%Y')"

    def __init__(self, native: pl.LazyFrame, inputs: Mapping[str, ColumnRef]) -> None:
        super().__init__(native, inputs)
        names = native.collect_schema().names()
        computed = {a: ref for a, ref in inputs.items() if isinstance(ref, pl.Expr)}
        # pl.col would take a name like '^a$' or '*' for a pattern; renaming does not.
        self._names = {f"survframe_own_{at}": name for at, name in enumerate(names)}
        plain = {name: own for own, name in self._names.items()}
        rows = native.with_columns(**computed).rename(plain)
        named = {a: pl.col(plain[ref]) for a, ref in inputs.items() if a not in computed}
        self._rows = rows.with_columns(**named)
        self._schema = self._rows.collect_schema()

    def holds(self, name: str) -> Holds:
        dtype = self._schema[name]
        if isinstance(dtype, pl.Datetime):
            return Holds("moments", dtype.time_zone)
        if dtype in (pl.String, pl.Categorical, pl.Enum):
            return Holds("text")
        return Holds("days" if dtype == pl.Date else "nothing" if dtype == pl.Null else "other")

    def days(self, name: str, missing: int) -> Value:
        return pl.col(name).to_physical().fill_null(missing)

    def microseconds(self, name: str, missing: int) -> Value:
        moment = pl.col(name)
        if self.holds(name).kind == "text":
            text = _trimmed(name).str.replace("T", " ", literal=True)
            text = pl.when(text.str.contains(ISO_MOMENT)).then(text)
            moment = pl.coalesce(
                text.str.to_datetime(layout, time_unit="us", strict=False) for layout in _LAYOUTS
            )
        return moment.dt.epoch("us").fill_null(missing)

    def is_blank(self, name: str) -> Value:
        return _trimmed(name).fill_null("").str.to_lowercase().is_in(BLANKS)

    def is_midnight(self, name: str) -> Value:
        return (pl.col(name).dt.time().to_physical() == 0).fill_null(False)

    def constant(self, number: int) -> Value:
        return pl.lit(number, pl.Int32 if abs(number) < 2**31 else pl.Int64)

    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        chain: Any = pl
        for condition, outcome in cases:
            chain = chain.when(condition).then(outcome)
        return chain.otherwise(otherwise)

    def earlier(self, first: Value, second: Value) -> Value:
        return pl.min_horizontal(first, second)

    def label(self, code: Value, texts: Sequence[str]) -> Value:
        # Two keywords may name one column, and so give one text twice.
        if len(set(texts)) < len(texts):
            return self.choose([(code == at, pl.lit(t)) for at, t in enumerate(texts, 1)], None)
        place, dtype = pl.when(code > 0).then(code - 1).cast(pl.UInt8), pl.Enum(texts)
        return place.cat.to(dtype) if hasattr(place.cat, "to") else place.cast(dtype)

    def ratio(self, whole: Value, divisor: int) -> Value:
        wide = whole.cast(pl.Float64)
        # To divide by one number, polars multiplies by its reciprocal, which may miss by a bit.
        return wide if divisor == 1 else wide / (wide * 0.0 + float(divisor))

    def count(self, is_true: Value) -> Value:
        return is_true.cast(pl.Int64)

    def _add(self, columns: Mapping[str, Value]) -> list[Value]:
        self._rows = self._rows.with_columns(**columns)
        return [pl.col(name) for name in columns]

    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        new = {f"survframe_new_{at}": name for at, name in enumerate(columns)}
        rows = self._rows.with_columns(**{ours: columns[name] for ours, name in new.items()})
        rows = rows if kept is None else rows.filter(kept)
        return rows.select(*self._names, *new).rename(self._names | new)


def _trimmed(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.String).str.strip_chars()
