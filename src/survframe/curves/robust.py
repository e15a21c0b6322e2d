"""Curves under sampling weights, with the infinitesimal-jackknife variance."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import greenwood_terms, per_survivor, survival
from survframe.events import EventTable, RowIndex, Sample


class Influence(NamedTuple):
    """A row's influence loses `drift` at each time that it is at risk, and ends with its `gain`."""

    gain: Floats
    drift: Floats


def kaplan_meier(table: EventTable, rows: RowIndex, sample: Sample) -> Estimate:
    value = survival(table)
    on_log = Influence(per_survivor(table)[rows.exit] * sample.event, greenwood_terms(table))
    log_variance = np.maximum(jackknife(rows, sample, on_log, on_log), 0)
    return Estimate(value, np.where(value > 0, value**2 * log_variance, np.nan))


def nelson_aalen(table: EventTable, rows: RowIndex, sample: Sample) -> Estimate:
    jump = table.hazard_jumps()
    # When everyone at risk fails no influence moves, and rounding must not say otherwise.
    per_event = table.per_risk(table.n_event < table.n_risk)
    influence = Influence(per_event[rows.exit] * sample.event, per_event * jump)
    variance = np.maximum(jackknife(rows, sample, influence, influence), 0)
    return Estimate(table.groups.cumsum(jump), variance)


def jackknife(rows: RowIndex, sample: Sample, a: Influence, b: Influence) -> Floats:
    """Σ w² A(t) B(t) over the subjects, at each row of the table.

    The sum is built from its change at each time, which takes one pass instead of rows × times.
    """
    squares = sample.weight if sample.squared_weight is None else sample.squared_weight
    squares = np.ones(len(sample)) if squares is None else squares.astype(np.float64, copy=False)
    groups, in_risk_set = rows.groups, rows.at_risk(squares)

    def losses(influence: Influence) -> tuple[Floats, Floats]:
        """What the risk set has lost just before each time, and each row by its exit."""
        drifted = groups.cumsum(influence.drift)
        by_risk_set = in_risk_set * groups.previous(drifted, 0.0)
        if rows.entry is not None:
            by_risk_set -= rows.at_risk(squares * drifted[rows.entry])
        return by_risk_set, rows.while_at_risk(drifted)

    lost_a, final_a = losses(a)
    lost_b, final_b = (lost_a, final_a) if b is a else losses(b)
    change = a.drift * lost_b + b.drift * lost_a + a.drift * b.drift * in_risk_set
    change += rows.leaving(squares * (a.gain * b.gain - a.gain * final_b - b.gain * final_a))
    return groups.cumsum(change)
