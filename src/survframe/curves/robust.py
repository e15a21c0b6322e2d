"""Curves under sampling weights or clusters, with the infinitesimal-jackknife variance."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats
from survframe.curves.clusters import ClusterKnots
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import greenwood_terms, per_survivor, survival
from survframe.events import EventTable, RowIndex, Sample

# A sum this small beside the terms that cancel in it is 0.
_CANCELLED = 1e-12


class Influence(NamedTuple):
    """A row's influence loses `drift` at each time that it is at risk, and ends with its `gain`."""

    gain: Floats
    drift: Floats


def kaplan_meier(
    table: EventTable, rows: RowIndex, sample: Sample, clusters: ClusterKnots | None = None
) -> Estimate:
    value = survival(table)
    on_log = Influence(per_survivor(table)[rows.exit] * sample.event, greenwood_terms(table))
    log_variance = np.maximum(jackknife(rows, sample, on_log, on_log, clusters), 0)
    return Estimate(value, np.where(value > 0, value**2 * log_variance, np.nan))


def nelson_aalen(
    table: EventTable, rows: RowIndex, sample: Sample, clusters: ClusterKnots | None = None
) -> Estimate:
    jump = table.hazard_jumps()
    # When everyone at risk fails no influence moves, and rounding must not say otherwise.
    per_event = table.per_risk(table.n_event < table.n_risk)
    influence = Influence(per_event[rows.exit] * sample.event, per_event * jump)
    return sum_of_jumps(rows, sample, jump, influence, clusters)


def sum_of_jumps(
    rows: RowIndex,
    sample: Sample,
    jump: Floats,
    influence: Influence,
    clusters: ClusterKnots | None,
) -> Estimate:
    value = rows.groups.cumsum(jump)
    variance = jackknife(rows, sample, influence, influence, clusters)
    # All gains add up to the value, as do all losses, so only rounding can pass these bounds.
    return Estimate(value, np.clip(variance, 0, 2 * value**2))


def jackknife(
    rows: RowIndex, sample: Sample, a: Influence, b: Influence, clusters: ClusterKnots | None = None
) -> Floats:
    """Σ w² A(t) B(t) over the subjects, or the like over `clusters`, at each row of the table.

    The sum is built from its change at each time, which takes one pass instead of rows × times.
    """
    if clusters is not None:
        return _over_clusters(clusters, sample, a, b)
    squares = sample.squared_weights()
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


def _over_clusters(clusters: ClusterKnots, sample: Sample, a: Influence, b: Influence) -> Floats:
    """Σ A(t) B(t), where A and B total the weighted influences of a cluster's rows."""
    groups, own, weight = clusters.groups, clusters.knots.groups, clusters.weight
    squares = clusters.up_to_knots(weight**2)

    def follow(influence: Influence) -> tuple[Floats, Floats, Floats]:
        """Each knot's gain and its total after that, and Σ weight × total just before each time."""
        gain = clusters.knots.leaving(influence.gain * sample.weights())
        drifted = groups.cumsum(influence.drift)
        at_knot = drifted[clusters.place]
        at_previous = own.previous(at_knot, 0.0)
        reached = own.cumsum(gain - weight * (at_knot - at_previous))
        held = clusters.up_to_knots(weight * (own.previous(reached, 0.0) + weight * at_previous))
        return gain, reached, held - squares * groups.previous(drifted, 0.0)

    gain_a, reached_a, held_a = of_a = follow(a)
    gain_b, reached_b, held_b = of_a if b is a else follow(b)
    gains, drifts = clusters.at_knots(gain_a * gain_b), a.drift * b.drift * squares
    change = drifts - gains - a.drift * held_b - b.drift * held_a
    change += clusters.at_knots(gain_a * reached_b + gain_b * reached_a)
    sums = groups.cumsum(change)
    sums[np.abs(sums) < _CANCELLED * groups.cumsum(gains + drifts)] = 0
    # The influences add up to 0, so that of a lone cluster says nothing.
    sums[groups.expand(clusters.count < 2)] = np.nan
    return sums
