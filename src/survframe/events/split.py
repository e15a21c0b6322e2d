"""An event table's counts, divided among labels such as arms or causes."""

from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Array, Ints
from survframe.events.blocks import blockwise_one
from survframe.events.cells import Lattice
from survframe.events.codes import is_dense, total
from survframe.events.sample import Sample
from survframe.events.table import EventTable, at_risk
from survframe.events.tabulate import locate
from survframe.options import check_size

MAX_SPLIT_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class SplitTable:
    """The pooled table, with each label's counts at its times, shaped (labels, table rows)."""

    pooled: EventTable
    n_risk: Array
    n_event: Array

    def at_events(self, labels: list[int] | None = None) -> "SplitTable":
        """The rows with an event, among all labels or pooling only some. Censorings are lost."""
        pooled, n_risk, n_event = self.pooled, self.n_risk, self.n_event
        if labels is not None:
            n_risk, n_event = n_risk[labels], n_event[labels]
            pooled = replace(pooled, n_risk=n_risk.sum(axis=0), n_event=n_event.sum(axis=0))
        rows = np.flatnonzero(pooled.n_event > 0)
        return SplitTable(pooled.take(rows), n_risk.take(rows, axis=1), n_event.take(rows, axis=1))


def tabulate_split(sample: Sample, label: Ints, n_labels: int) -> SplitTable:
    def outcomes(cell: Ints, label: Ints, event: Array, n_cells: int) -> Ints:
        return np.asarray((2 * label + event) * n_cells + cell)

    entering = None
    lattice = Lattice.fitting(sample.time, sample.n_groups) if sample.entry is None else None
    if lattice and is_dense(2 * n_labels * lattice.size, len(sample)):
        codes = blockwise_one(
            lambda group, time, label, event: outcomes(
                lattice.encode(group, time), label, event, lattice.size
            ),
            sample.group,
            sample.time,
            label,
            sample.event,
        )
        counts = total(codes, 2 * n_labels * lattice.size, sample.weight).reshape(2 * n_labels, -1)
        used = np.flatnonzero(counts.any(axis=0))
        (groups, time), counts = lattice.decode(used), counts.take(used, axis=1)
    else:
        time, rows = locate(sample)
        groups, size = rows.groups, n_labels * len(time)
        check_size(
            f"Counts for {n_labels:,} arms or causes at {len(time):,} times",
            size,
            "Round the times with resolution=, or use fewer of them.",
            MAX_SPLIT_CELLS,
        )
        codes = blockwise_one(
            lambda cell, label, event: outcomes(cell, label, event, len(time)),
            rows.exit,
            label,
            sample.event,
        )
        counts = total(codes, 2 * size, sample.weight).reshape(2 * n_labels, -1)
        if rows.entry is not None:
            entries = label * len(time) + rows.entry
            entering = total(entries, size, sample.weight).reshape(n_labels, -1)

    n_censor, n_event = counts[0::2], counts[1::2]
    n_risk = at_risk(groups, n_censor + n_event, entering)
    n_enter = None if entering is None else entering.sum(axis=0)
    pooled = EventTable(
        groups, time, n_risk.sum(axis=0), n_event.sum(axis=0), n_censor.sum(axis=0), n_enter
    )
    return SplitTable(pooled, n_risk, n_event)
