"""A table as text, and the layout that suits any result: a row for each of its rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from survframe.tables.columns import Column
from survframe.tables.measures import measure_of
from survframe.tables.source import Source


@dataclass(eq=False)
class Sheet:
    """The first column is the stub, whose cells name the rows, if it `is_label`."""

    columns: list[Column]
    # The heading that each row stands under; empty where there are none.
    groups: list[str]
    indented: list[int] = field(default_factory=list)
    # Headings over several columns, given by their places.
    spanners: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def plain_sheet(source: Source, columns: dict[Hashable, Column], by: Sequence[Hashable]) -> Sheet:
    columns = _with_comparison(source, columns)
    labels = [name for name, column in columns.items() if column.is_label and name not in by]
    keys = [name for name in labels[:-1] if columns[name].is_words or name == "row"]
    keys = [*by, *keys]
    # Headings pay only over several rows, and must not undo an order that the user chose.
    while len(keys) > len(by) and not _are_runs(_headings(source, columns, keys)):
        keys.pop()
    shown = [column for name, column in columns.items() if name not in keys]
    return Sheet(shown, _headings(source, columns, keys))


def arm_column(source: Source) -> Hashable:
    """The column of arms, which stands just before `reference`; None if there is no such pair."""
    at = source.names.index("reference") if "reference" in source else 0
    if not at or "term" in source:
        return None
    # After a selection, a count or a key of another type may stand there.
    arm = source.names[at - 1]
    is_alike = source.has_numbers(arm) == source.has_numbers("reference")
    return arm if is_alike and measure_of(source, arm) is None else None


def comparisons(source: Source, arm: Hashable) -> list[str]:
    """'b vs a', or 'sex = 2 vs 1'."""
    pairs = zip(source.named(arm), source.texts("reference"), strict=True)
    return [f"{one} vs {other}" for one, other in pairs]


def _with_comparison(source: Source, columns: dict[Hashable, Column]) -> dict[Hashable, Column]:
    """An arm and its reference share a column, which shows the direction."""
    arm = arm_column(source)
    if arm is None or not columns["reference"].is_label or "follow_up" in source:
        return columns
    both = Column("Comparison", comparisons(source, arm), is_label=True, is_words=True)
    return {name: both if name == "reference" else c for name, c in columns.items() if name != arm}


def _headings(source: Source, columns: dict[Hashable, Column], keys: list[Hashable]) -> list[str]:
    parts = [
        cells if heading == "Comparison" else [f"{heading}: {cell}" for cell in cells]
        for heading, cells, *_ in (columns[key] for key in keys)
    ]
    return [", ".join(part) for part in zip(*parts, strict=True)] or [""] * source.n_rows


def _are_runs(headings: list[str]) -> bool:
    runs = sum(1 for _ in groupby(headings))
    return runs == len(set(headings)) and 3 * runs <= 2 * len(headings)
