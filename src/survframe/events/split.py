"""An event table's counts, divided among labels such as arms or causes."""

from dataclasses import dataclass

from survframe.arrays import Array, Ints
from survframe.events.blocks import blockwise_one
from survframe.events.codes import total
from survframe.events.sample import Sample
from survframe.events.table import EventTable, at_risk
from survframe.events.tabulate import tabulate_rows
from survframe.options import check_size

MAX_SPLIT_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class SplitTable:
    """The pooled table, with each label's counts at its times, shaped (labels, table rows)."""

    pooled: EventTable
    n_risk: Array
    n_event: Array


def tabulate_split(sample: Sample, label: Ints, n_labels: int) -> SplitTable:
    table, rows = tabulate_rows(sample)
    check_size(
        f"Counts for {n_labels:,} labels at {len(table):,} times",
        n_labels * len(table),
        "Round the times with resolution=, or use fewer labels.",
        MAX_SPLIT_CELLS,
    )

    def counts(cell: Ints, weight: Array | None) -> Array:
        codes = blockwise_one(lambda label, cell: label * len(table) + cell, label, cell)
        return total(codes, n_labels * len(table), weight).reshape(n_labels, -1)

    weight = sample.weight
    entering = None if rows.entry is None else counts(rows.entry, weight)
    n_risk = at_risk(table.groups, counts(rows.exit, weight), entering)
    n_event = counts(rows.exit, sample.event if weight is None else weight * sample.event)
    return SplitTable(table, n_risk, n_event)
