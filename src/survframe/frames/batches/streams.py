"""The rows of an engine on this machine, a part at a time, as polars frames."""

from collections.abc import Generator, Iterable
from typing import Any

import polars as pl

from survframe.errors import SurvError
from survframe.frames.engines.duckdb_engine import portable

Stream = Generator[pl.DataFrame, None, None]

# Engines hold several of their parts at once, so these are smaller than a batch.
_PART_ROWS = 2**17


def stream(rows: Any, size: int) -> Stream:
    """Frames of `size` rows but for the last, which may be empty. The source is read once."""
    parts = _parts(rows, min(size, _PART_ROWS))
    waiting: list[pl.DataFrame] = []
    try:
        for part in parts:
            waiting.append(part)
            while sum(map(len, waiting)) > size:
                joined = _joined(waiting)
                waiting = [joined.slice(size)]
                yield joined.head(size)
        yield _joined(waiting)
    finally:
        parts.close()


def _joined(parts: list[pl.DataFrame]) -> pl.DataFrame:
    return parts[0] if len(parts) == 1 else pl.concat(parts, rechunk=False)


def _parts(rows: Any, size: int) -> Stream:
    """At least one frame, so that the types are known."""
    if isinstance(rows, pl.LazyFrame):
        if not hasattr(rows, "collect_batches"):
            yield rows.collect()
            return
        yield pl.DataFrame(schema=rows.collect_schema())
        yield from rows.collect_batches(chunk_size=size)
    elif hasattr(rows, "to_pyarrow_batches"):
        yield from _from_ibis(rows, size)
    else:
        yield from _from_duckdb(*portable(rows), size)


def _from_ibis(rows: Any, size: int) -> Iterable[pl.DataFrame]:
    backend = rows.get_backend()
    if backend.name != "duckdb":
        return _from_arrow(rows.to_pyarrow_batches(chunk_size=size), {})
    # Ibis 12 streams by a method that DuckDB 2 lacks. Asking for no rows registers its memtables.
    rows.limit(0).to_pyarrow()
    return _from_duckdb(portable(backend.con.sql(backend.compile(rows)))[0], {}, size)


def _from_duckdb(relation: Any, dtypes: dict[Any, Any], size: int) -> Iterable[pl.DataFrame]:
    _require_pyarrow()
    reader = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return _from_arrow(reader(size), dtypes)


def _from_arrow(reader: Any, dtypes: dict[Any, Any]) -> Iterable[pl.DataFrame]:
    import pyarrow as pa

    with reader:
        yield pl.DataFrame(reader.schema.empty_table()).cast(dtypes)
        for part in reader:
            yield pl.DataFrame(pa.Table.from_batches([part])).cast(dtypes)


def _require_pyarrow() -> None:
    try:
        import pyarrow  # noqa: F401
    except ImportError:
        raise SurvError(
            "Reading a DuckDB relation in batches of groups needs pyarrow.\n"
            "Install it, for example with pip install 'survframe[duckdb]'."
        ) from None
