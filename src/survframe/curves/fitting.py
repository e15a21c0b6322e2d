"""From a sample to its table and curve, with the variance that its weights or clusters call for."""

from survframe.arrays import Ints
from survframe.curves import estimators, robust
from survframe.curves.clusters import ClusterKnots
from survframe.curves.estimate import Estimate
from survframe.events import EventTable, RowIndex, Sample, tabulate, tabulate_rows
from survframe.events.tabulate import tabulate_sorted


def fit_kaplan_meier(sample: Sample, cluster: Ints | None = None) -> tuple[EventTable, Estimate]:
    if sample.squared_weight is None and cluster is None:
        table = tabulate(sample)
        return table, estimators.kaplan_meier(table)
    table, rows, sample, clusters = _follow(sample, cluster)
    return table, robust.kaplan_meier(table, rows, sample, clusters)


def fit_nelson_aalen(sample: Sample, cluster: Ints | None = None) -> tuple[EventTable, Estimate]:
    if sample.squared_weight is None and cluster is None:
        table = tabulate(sample)
        return table, estimators.nelson_aalen(table)
    table, rows, sample, clusters = _follow(sample, cluster)
    return table, robust.nelson_aalen(table, rows, sample, clusters)


def _follow(
    sample: Sample, cluster: Ints | None
) -> tuple[EventTable, RowIndex, Sample, ClusterKnots | None]:
    if cluster is None:
        return *tabulate_rows(sample), sample, None
    order, sample, table, rows = tabulate_sorted(sample)
    return table, rows, sample, ClusterKnots.of(rows, sample, cluster[order])
