"""Folds that the data alone decide, whatever the order of the rows."""

import numpy as np

from survframe.arrays import Ints
from survframe.events import Segments
from survframe.events.codes import cross, total
from survframe.regression.penalties.rows import PenalisedRows

FOLDS = 10


def held_out(rows: PenalisedRows) -> Ints:
    """How many of each row's subjects each fold holds out, shaped (folds, rows).

    Subjects are sorted and dealt in turn, so each fold gets its share of early and late events.
    """
    sample, count, fold = rows.sample, rows.sample.subjects(), np.arange(FOLDS)[:, None]
    if rows.cluster is not None:
        return np.asarray(count * (_cluster_ranks(rows, rows.cluster) % FOLDS == fold))
    # Rounded, so that a row that stands for several subjects sorts as they would.
    own_weight = None if sample.weight is None else (sample.weight / count).astype(np.float32)
    keys = own_weight, rows.offset, *rows.x, sample.entry, sample.time, sample.group, ~sample.event
    order = np.lexsort([*(key for key in keys if key is not None), rows.group])
    dealt = np.empty(len(order), dtype=np.int64)
    dealt[order] = Segments.of_sorted(rows.group[order], len(rows.strata)).cumsum(count[order])
    return np.asarray((dealt - 1 - fold) // FOLDS - (dealt - count - 1 - fold) // FOLDS)


def _cluster_ranks(rows: PenalisedRows, cluster: Ints) -> Ints:
    """The place of each row's cluster in its group: by their events, and then by their labels."""
    units = cross(rows.group, len(rows.strata), cluster, int(cluster.max()) + 1)
    events = total(units.codes, len(units.outer), rows.sample.subjects() * rows.sample.event)
    rank = np.empty(len(events), dtype=np.int64)
    groups = Segments.of_sorted(units.outer, len(rows.strata))
    rank[np.lexsort([-events, units.outer])] = groups.count_from(0)
    return rank[units.codes]
