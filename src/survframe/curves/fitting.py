"""From a sample to its table and curve, with the variance that its weights call for."""

from survframe.curves import estimators, robust
from survframe.curves.estimate import Estimate
from survframe.events import EventTable, Sample, tabulate, tabulate_rows


def fit_kaplan_meier(sample: Sample) -> tuple[EventTable, Estimate]:
    if sample.squared_weight is None:
        table = tabulate(sample)
        return table, estimators.kaplan_meier(table)
    table, rows = tabulate_rows(sample)
    return table, robust.kaplan_meier(table, rows, sample)


def fit_nelson_aalen(sample: Sample) -> tuple[EventTable, Estimate]:
    if sample.squared_weight is None:
        table = tabulate(sample)
        return table, estimators.nelson_aalen(table)
    table, rows = tabulate_rows(sample)
    return table, robust.nelson_aalen(table, rows, sample)
