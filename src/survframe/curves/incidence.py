"""The Aalen-Johansen estimator of cumulative incidence under competing risks."""

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints
from survframe.curves.clusters import ClusterKnots
from survframe.curves.estimate import Estimate
from survframe.curves.estimators import greenwood_terms, per_survivor, survival
from survframe.curves.intervals import Interval
from survframe.curves.robust import Influence, jackknife
from survframe.events import EventTable, RowIndex, Sample, Segments
from survframe.events.grid import TimeGrid
from survframe.options import check_size

# A variance this small beside the terms that cancel in it is 0.
_CANCELLED = 1e-13
# An incidence this near to 1, once nobody survives, is 1 but for rounding.
_WHOLE = 1 - 1e-10


def incidence_table(
    table: EventTable,
    rows: RowIndex,
    sample: Sample,
    cause: Ints,
    n_causes: int,
    times: Floats | None,
    interval: Interval,
    cluster: Ints | None = None,
) -> tuple[Segments, Ints, Columns]:
    """A row per (group, cause, time): the groups, each row's cause, and the other columns."""
    grid = None if times is None else TimeGrid.over(table, times)
    shown = table if grid is None else grid.table()
    check_size("Causes × times", n_causes * len(shown), "Ask for some times=, or merge causes.")
    source = shown.groups.repeat_each(n_causes)
    clusters = None if cluster is None else ClusterKnots.of(rows, sample, cluster)
    curves = []
    for which in range(n_causes):
        n_own, estimate = _incidence(table, rows, sample, cause, which, clusters)
        if grid is not None:
            n_own, estimate = grid.since_previous(n_own), estimate.at(grid, 0.0)
        curves.append((n_own, *estimate))
    n_own, value, variance = (np.array(part).take(source) for part in zip(*curves, strict=True))
    of_cause, row = np.divmod(source, len(shown))
    counts = {name: values.take(row) for name, values in shown.columns().items()}
    columns = {"time": counts.pop("time"), "n_risk": counts.pop("n_risk"), "n_event": n_own}
    columns |= {"incidence": value} | interval.columns(Estimate(value, variance))
    columns["n_competing"] = np.maximum(counts.pop("n_event") - n_own, 0)
    return Segments(shown.groups.offsets * n_causes), of_cause, columns | counts


def _incidence(
    table: EventTable,
    rows: RowIndex,
    sample: Sample,
    cause: Ints,
    which: int,
    clusters: ClusterKnots | None = None,
) -> tuple[Array, Estimate]:
    """One cause's events, and F = Σ S(t−) dₖ/Y with its infinitesimal-jackknife variance."""
    is_own = cause == which
    n_own = rows.leaving(is_own if sample.weight is None else sample.weight * is_own)
    surviving = survival(table)
    per_event = table.per_risk(table.groups.previous(surviving, 1.0))
    jump = per_event * n_own
    value = table.groups.cumsum(jump)
    if rows.entry is None and sample.squared_weight is None and clusters is None:
        added, cancelled = _delta_method(table, jump, per_event, n_own)
    else:
        # A row's influence on F(t) is direct(t) − F(t) × overall(t).
        gain, drift = per_survivor(table)[rows.exit] * sample.event, greenwood_terms(table)
        overall = Influence(gain, drift)
        direct = Influence(
            per_event[rows.exit] * is_own + value[rows.exit] * gain,
            table.per_risk(jump) + value * drift,
        )
        added = jackknife(rows, sample, direct, direct, clusters)
        added += value**2 * jackknife(rows, sample, overall, overall, clusters)
        cancelled = 2 * value * jackknife(rows, sample, direct, overall, clusters)
    variance = added - cancelled
    variance[(variance < _CANCELLED * np.maximum(added, value**2 / 1e3)) | (value == 0)] = 0
    # One cause has then taken everyone, and the variance is as undefined as Greenwood's at 0.
    variance[(surviving == 0) & (value > _WHOLE)] = np.nan
    return n_own, Estimate(np.minimum(value, 1), variance)


def _delta_method(
    table: EventTable, jump: Floats, per_event: Floats, n_own: Array
) -> tuple[Floats, Floats]:
    """Greenwood's formula for incidence, which equals the jackknife if all enter at the start."""
    groups = table.groups

    def earlier(values: Floats) -> Floats:
        return groups.previous(groups.cumsum(values), 0.0)

    # Σ (F(t) − F(s))² g(s) and Σ (F(t) − F(s)) c(s), grown jump by jump.
    greenwood = earlier(greenwood_terms(table))
    squares = jump * (2 * earlier(jump * greenwood) + jump * greenwood)
    own = jump * per_event * (1 - n_own / table.n_risk)
    return groups.cumsum(squares + own), 2 * groups.cumsum(jump * earlier(jump / table.n_risk))
