"""Least squares for censored responses (Buckley and James, 1979), in all groups at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.curves.estimators import survival
from survframe.events import Sample, Segments, tabulate_rows
from survframe.events.sorting import sort_into_runs
from survframe.progress import Progress
from survframe.regression.linear import (
    Inverse,
    centred,
    combine,
    diagonal,
    dot,
    invert,
    matvec,
    scatter,
    undetermined,
    weighted_sum,
)
from survframe.regression.time_scales import TimeScale, on_scale

# Fits this close, in standard errors, are the same fit.
_SAME = 1e-7
# Cycles are looked for in windows of steps that end at these, each from where the last one ended.
_WINDOW_ENDS = (16, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
# Steps that stay this close, in standard errors, through a whole window are averaged like a cycle.
_SETTLED, _SETTLED_AT_LAST = 1e-3, 0.25


class Estimates(NamedTuple):
    """`coef` and `variance` are shaped (groups, 1 + terms), with the intercept first."""

    coef: Floats
    variance: Floats
    # Terms that are constant or combinations of earlier ones: in all rows, or in those that fail.
    aliased: Mask
    unidentified: Mask
    has_zero_time: Mask
    has_few_events: Mask
    is_unsettled: Mask
    is_perfect: Mask


def buckley_james(sample: Sample, columns: Sequence[Array], scale: TimeScale) -> Estimates:
    response = on_scale(sample.time, scale)
    is_finite = np.isfinite(response)
    has_zero_time = np.bincount(sample.group, sample.event & ~is_finite, sample.n_groups) > 0
    # A row censored at log 0 says nothing at all.
    usable = np.flatnonzero(is_finite)
    order, groups = sort_into_runs(sample.group[usable], sample.n_groups)
    order = usable[order]
    weight = None if sample.weight is None else sample.weight[order]
    values, means = centred([response, *columns], order, groups, weight)
    rows = _Rows(groups, values[1:], values[0], sample.event[order], weight)

    squares, size = scatter(groups, rows.x, rows.counts)
    overall = invert(squares, size)
    events = rows.counts * rows.event
    n_event = groups.sum(events)
    event_means = weighted_sum(groups, rows.x, events) / n_event[:, None]
    among_events = invert(scatter(groups, rows.x, events)[0], size, overall.kept)
    df = n_event - overall.kept.sum(axis=1) - 1
    unidentified = undetermined(among_events, size) & (df > 0)[:, None]
    is_possible = (df > 0) & ~unidentified.any(axis=1) & ~has_zero_time

    coef = _iterate(rows, overall, squares, is_possible)
    residual = rows.y - combine(groups, coef[:, 1:], rows.x)
    residual -= groups.expand(groups.sum(residual * events) / n_event)
    spread = groups.sum(residual**2 * events) / df
    # What is left of a perfect fit is rounding error.
    is_perfect = spread <= 1e-12 * groups.sum(rows.y**2 * rows.counts) / groups.sum(rows.counts)
    spread[is_perfect] = np.nan
    coef[:, 0] += means[0] - dot(coef[:, 1:], means[1:].T)
    at_zero = 1 / n_event + among_events.quadratic(event_means + means[1:].T)
    variance = spread[:, None] * np.column_stack([at_zero, diagonal(among_events.matrix)])
    is_kept = np.column_stack([is_possible, overall.kept])
    return Estimates(
        np.where(is_kept, coef, np.nan),
        np.where(is_kept, variance, np.nan),
        ~overall.kept & (df > 0)[:, None],
        unidentified,
        has_zero_time,
        df <= 0,
        is_possible & np.isnan(coef[:, 0]),
        is_perfect,
    )


@dataclass(frozen=True, eq=False)
class _Rows:
    """Rows in order of group, with the terms `x` and the response `y` centred."""

    groups: Segments
    x: Floats
    y: Floats
    event: Mask
    weight: Array | None

    @property
    def counts(self) -> Floats:
        return np.ones(len(self.y)) if self.weight is None else self.weight.astype(np.float64)

    def select(self, groups: Mask) -> "_Rows":
        if groups.all():
            return self
        rows = np.flatnonzero(self.groups.expand(groups))
        return _Rows(
            Segments.of_sizes(self.groups.sizes[groups]),
            self.x.take(rows, axis=1),
            self.y[rows],
            self.event[rows],
            None if self.weight is None else self.weight[rows],
        )

    def least_squares(self, y: Floats, inverse: Floats) -> Floats:
        """The intercept and then the slopes."""
        weighted = y * self.counts
        slopes = matvec(inverse, weighted_sum(self.groups, self.x, weighted))
        return np.column_stack([self.groups.sum(weighted) / self.groups.sum(self.counts), slopes])

    def imputed(self, slopes: Floats) -> Floats:
        """`y`, with each censored value raised to its mean under the residuals' own curve."""
        groups = self.groups
        residual = self.y - combine(groups, slopes, self.x)
        # As times from 1 to about 2, residuals that differ by rounding alone are tied.
        lowest = groups.min(residual)
        unit = groups.expand(groups.max(residual) - lowest + groups.max(np.abs(self.y)))
        time = 1 + np.nan_to_num((residual - groups.expand(lowest)) / unit)
        sample = Sample(time, self.event, groups.ids, len(groups), weight=self.weight)
        table, index = tabulate_rows(sample)
        curve = survival(table)
        # Ending the area at the largest residual treats that one as an event (Efron, 1967).
        width = np.maximum(table.groups.following(table.time, 0.0) - table.time, 0.0)
        remaining = table.groups.reverse_cumsum(curve * width) / np.where(curve > 0, curve, 1.0)
        return self.y + np.where(self.event, 0.0, remaining[index.exit] * unit)


def _iterate(rows: _Rows, inverse: Inverse, squares: Floats, running: Mask) -> Floats:
    """Impute and refit until the fit repeats, and average over the cycle. NaN if it never does."""
    result = np.full((len(running), len(rows.x) + 1), np.nan)
    members, rows = np.flatnonzero(running), rows.select(running)
    variance = rows.groups.sum(rows.counts * rows.y**2) / rows.groups.sum(rows.counts)
    metric = np.nan_to_num(squares[members] / variance[:, None, None], posinf=0.0)

    def distance(one: Floats, other: Floats) -> Floats:
        change = (one - other)[:, 1:]
        return np.sqrt(np.abs(dot(change, matvec(metric, change))))

    coef = rows.least_squares(rows.y, inverse.matrix[members]) if len(members) else result[:0]
    anchor, total, strayed, opened = coef, np.zeros(coef.shape), np.zeros(len(coef)), 0
    with Progress("buckley_james") as progress:
        for step in range(1, _WINDOW_ENDS[-1] + 1):
            if not len(members):
                break
            earlier = coef
            coef = rows.least_squares(rows.imputed(coef[:, 1:]), inverse.matrix[members])
            from_anchor = distance(coef, anchor)
            total, strayed = total + coef, np.maximum(strayed, from_anchor)
            stops, repeats = distance(coef, earlier) <= _SAME, from_anchor <= _SAME
            if step in _WINDOW_ENDS:
                repeats |= strayed <= (_SETTLED_AT_LAST if step == _WINDOW_ENDS[-1] else _SETTLED)
            result[members[repeats]] = total[repeats] / (step - opened)
            result[members[stops]] = coef[stops]
            if step in _WINDOW_ENDS:
                anchor, total, strayed, opened = coef, 0 * total, 0 * strayed, step
            goes_on = ~(stops | repeats)
            rows = rows.select(goes_on)
            members, metric, coef = members[goes_on], metric[goes_on], coef[goes_on]
            anchor, total, strayed = anchor[goes_on], total[goes_on], strayed[goes_on]
            progress.advance()
    return result
