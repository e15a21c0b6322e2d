"""Curves under sampling weights, with the infinitesimal-jackknife variance."""

import numpy as np

from survframe.arrays import Floats
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import greenwood_terms, survival
from survframe.events import EventTable, RowIndex, Sample


def kaplan_meier(table: EventTable, rows: RowIndex, sample: Sample) -> Estimate:
    value = survival(table)
    survivors = table.n_risk - table.n_event
    per_event = np.divide(1.0, survivors, out=np.zeros(len(table)), where=survivors > 0)
    log_variance = _jackknife(rows, sample, per_event, greenwood_terms(table))
    return Estimate(value, np.where(value > 0, value**2 * log_variance, np.nan))


def nelson_aalen(table: EventTable, rows: RowIndex, sample: Sample) -> Estimate:
    jump = table.hazard_jumps()
    per_event = table.per_risk(np.ones(len(table)))
    variance = _jackknife(rows, sample, per_event, table.per_risk(jump))
    return Estimate(table.groups.cumsum(jump), variance)


def _jackknife(rows: RowIndex, sample: Sample, per_event: Floats, drift: Floats) -> Floats:
    """Σ w² U(t)², where a row's influence U loses `drift` while at risk and gains at its event.

    The sum is built from its change at each time, which takes one pass instead of rows × times.
    """
    squares = sample.squared_weight
    assert squares is not None
    groups = rows.groups
    drifted = groups.cumsum(drift)
    before = groups.previous(drifted, 0.0)
    # Σ w² (−U) over the risk set, just before each time.
    in_risk_set = rows.at_risk(squares)
    owed = in_risk_set * before
    if rows.entry is not None:
        owed -= rows.at_risk(squares * drifted[rows.entry])
    gain = per_event[rows.exit]
    at_events = rows.leaving(
        squares * sample.event * gain * (gain - 2 * rows.while_at_risk(drifted))
    )
    change = drift * (2 * owed + drift * in_risk_set) + at_events
    # When everyone at risk fails the influences do not move; rounding must not say otherwise.
    change[np.isclose(drift, per_event, rtol=1e-14, atol=0)] = 0.0
    return np.maximum(groups.cumsum(change), 0.0)
