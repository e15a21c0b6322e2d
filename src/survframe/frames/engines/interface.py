"""What survframe needs from an engine, and the one place where an engine's errors become ours."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import polars as pl

from survframe.errors import SurvError
from survframe.frames.engines.limit import Limit, TooManyError
from survframe.frames.libraries.interface import (
    ColumnRef,
    MemoryFrame,
    only_name,
    require_column,
    title_of,
)
from survframe.frames.parsing.parsers import Field

ROWS = "n_rows"
_LONGEST_REASON = 300


class Count(NamedTuple):
    """One reading: the narwhals frame `rows`, grouped by `keys`, with `ROWS` and the `sums`."""

    rows: Any
    keys: list[str]
    sums: list[str]
    # Whether the type of some key lets nearly every row have a value of its own.
    may_be_continuous: bool

    def grouped(self, limit: Limit) -> Any:
        """The native query. It keeps one total more than `limit` allows, to show an excess."""
        import narwhals as nw

        totals = [nw.len().alias(ROWS), *(nw.col(name).sum() for name in self.sums)]
        return self.rows.group_by(self.keys).agg(totals).head(limit.most + 1).to_native()


class Engine(ABC):
    """An engine is imported only once the user has passed one of its frames."""

    title: str

    def names(self, native: Any) -> list[Any]:
        return list(native.columns)

    @abstractmethod
    def how_to_collect(self, native: Any) -> str:
        """How the user brings some columns into memory."""

    @abstractmethod
    def is_expression(self, ref: object) -> bool: ...

    def title_of(self, ref: ColumnRef, keyword: str) -> str:
        """How a message names the column or expression that was given as `keyword`."""
        return f"the expression for {keyword}" if self.is_expression(ref) else title_of(ref)

    def name_of(self, native: Any, expression: Any) -> Hashable:
        """The name that the engine gives the expression's column."""
        return only_name(native.select(expression).columns)

    @abstractmethod
    def project(self, native: Any, columns: Mapping[str, ColumnRef]) -> Any:
        """The columns or expressions under new names.

        Columns are picked natively, so that no text of the user's reaches a query unquoted.
        """

    def schema(self, rows: Any) -> Mapping[str, Any]:
        """The narwhals types of a narwhals frame, at least of its numbers and durations."""
        return rows.collect_schema()  # type: ignore[no-any-return]

    @abstractmethod
    def in_unit(self, duration: Any, dtype: Any, milliseconds: int) -> Any:
        """A narwhals duration as a float, in a unit of so many `milliseconds`."""

    @abstractmethod
    def count(self, query: Count, limit: Limit) -> MemoryFrame:
        """Run the query, reading the rows once. May give up early with `TooManyError`."""

    @contextmanager
    def failing_as(self, problem: str = "", remedy: str = "") -> Iterator[None]:
        """Turn whatever the engine raises into a SurvError, which keeps it as its cause."""
        try:
            yield
        except (SurvError, TooManyError):
            raise
        # Engines run the user's own functions too, so no narrower class would do.
        except (Exception, pl.exceptions.PanicException) as error:
            raise SurvError(
                f"{problem or f'This {self.title} could not be read'}: {_reason(error)}\n"
                f"{remedy or 'Check its source and the steps that made it.'}"
            ) from error


def require_name(names: list[Any], field: Field[Any]) -> None:
    """Refuse a field that is no expression of the engine's, unless it names exactly one column."""
    # Compared with a name, these would build an expression where an answer is needed.
    if type(field.ref).__module__.startswith(("dask", "pyspark", "duckdb", "_duckdb", "ibis")):
        raise SurvError(
            f"{field.keyword} must name a column, but got a {type(field.ref).__name__}.\n"
            "Put the values in the frame and pass the column's name."
        )
    require_column(names, field.ref, field.keyword)


def _reason(error: BaseException) -> str:
    lines = (line.strip(" :") for line in str(error).splitlines())
    # Spark's bridge to Java opens with a line that gives no cause.
    causes = (line for line in lines if line and not line.startswith("An error occurred while"))
    reason = next(causes, "")[:_LONGEST_REASON]
    is_bare = not reason or isinstance(error, KeyError)
    return f"{type(error).__name__} {reason}".strip() if is_bare else reason
