"""The ratio of two hazards over time, by a local-linear partial likelihood (Cai and Sun, 2003).

Given the numbers at risk, the arm in which an event falls depends on the ratio alone. So the
baseline hazard never enters, and however it bends or heaps, proportional hazards give a flat line.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.curves.intervals import normal_quantile
from survframe.events import Segments
from survframe.events.blocks import in_pieces
from survframe.hazard.bias import one_sided_squares
from survframe.hazard.contrasts import ComparedArms
from survframe.threads import run_parts

# The default bandwidth is this over ∛events, as a share of the warped range. It shrinks faster
# than the most accurate one would, so that a large sample shows a late or brief effect.
_BANDWIDTH = 1.6
# It also spans this many of the longest waits between events.
_FEWEST_WAITS = 1.5
# The warp moves the median event to the middle, from no nearer an end than this.
_MOST_SKEW = 0.05
# Bias is judged by fits of this share of the bandwidth, at even nodes, pooled over a share of them.
_NARROW, _NODES, _REACH = 0.5, 33, 0.1
# Events are gathered in cells, so many to a bandwidth.
_CELLS = 16
# The precision of weak normal priors, which keep a fit finite where one arm has no events: on the
# log ratio, around the pair's overall one, and on its change over a bandwidth, around 0.
_LEVEL_PRIOR, _SLOPE_PRIOR = 0.1, 0.1
_MOST_ROUNDS, _LONGEST_STEP, _TOLERANCE = 50, 2.0, 1e-6
_POINTS_AT_ONCE = 2048


class _Cells(NamedTuple):
    """`Duels` added up in cells, at their mean position in bandwidths."""

    groups: Segments
    position: Floats
    won: Floats
    n_event: Floats
    # The odds that an event is the arm's, under the pair's overall ratio.
    odds: Floats


@dataclass(frozen=True, eq=False)
class RatioSmoother:
    contrasts: ComparedArms
    # In the unit of the times; None for the default, which varies over time.
    bandwidth: float | None

    def columns(self, time: Floats, conf_level: float) -> Columns:
        """The result, at times shaped (pairs, times)."""
        pair, time = np.repeat(np.arange(len(time)), time.shape[1]), time.ravel()
        points = np.flatnonzero(self.contrasts.is_watched(pair, time))
        pair, limits = pair[points], np.full((3, len(time)), np.nan)
        if len(points):
            place = self._warp(pair, time[points])
            log_ratio, variance = self._fit(pair, place, 1.0)
            if self.bandwidth is None:
                variance = variance + self._squared_bias(pair, place)
            below, above = np.broadcast_to(variance, (2, len(pair))) ** 0.5
            margins = normal_quantile(conf_level) * np.stack([0 * below, -below, above])
            limits[:, points] = self._overall[pair] * np.exp(log_ratio + margins)
        names = "hazard_ratio", "conf_low", "conf_high"
        return {"time": time, **dict(zip(names, limits, strict=True))}

    @cached_property
    def _overall(self) -> Floats:
        """Each pair's Mantel-Haenszel ratio."""
        duels = self.contrasts.duels
        ahead, behind = duels.won * (1 - duels.chance), (duels.n_event - duels.won) * duels.chance
        ratio = duels.groups.sum(ahead) / duels.groups.sum(behind)
        return np.where(self.contrasts.can_compare, ratio, 1.0)

    @cached_property
    def _median(self) -> Floats:
        """The median time of the events, as a share of the range."""
        duels, bounds = self.contrasts.duels, self.contrasts.bounds
        share = (
            duels.time[duels.groups.median_position(duels.n_event)] - bounds.low
        ) / bounds.range
        return np.asarray(share.clip(_MOST_SKEW, 1 - _MOST_SKEW))

    def _warp(self, pair: Ints, time: Floats) -> Floats:
        """Times from 0 to 1, by default stretched where events are many and shrunk in a tail."""
        bounds = self.contrasts.bounds.take(pair)
        share = np.nan_to_num((time - bounds.low) / bounds.range).clip(0, 1)
        if self.bandwidth is not None:
            return np.asarray(share)
        median = self._median[pair]
        return np.asarray(share / (share + (1 - share) * median / (1 - median)))

    @cached_property
    def _places(self) -> Floats:
        return self._warp(self.contrasts.duels.groups.ids, self.contrasts.duels.time)

    @cached_property
    def _width(self) -> Floats:
        """Each pair's bandwidth, on the scale of `_warp`."""
        duels, groups = self.contrasts.duels, self.contrasts.duels.groups
        if self.bandwidth is not None:
            # Any wider, and the fit is one straight line.
            return np.minimum(self.bandwidth / self.contrasts.bounds.range, 1e3)
        won, both = groups.sum(duels.won), groups.sum(duels.n_event)
        # As many events, split evenly between the arms, would hold the same information.
        events = 4 * won * (both - won) / both
        waits = groups.max(self._places - groups.previous(self._places, 0.0))
        waits = np.maximum(waits, 1 - groups.max(self._places))
        return np.asarray(np.maximum(_BANDWIDTH / np.cbrt(events), _FEWEST_WAITS * waits))

    @cached_property
    def _cells(self) -> _Cells:
        duels, groups = self.contrasts.duels, self.contrasts.duels.groups
        position = np.nan_to_num(self._places / groups.expand(self._width))
        # The offset keeps round times off the edges, where rounding would decide their cell.
        cell = np.floor(position * groups.expand(_CELLS * np.maximum(self._width, 1)) + 1e-6)
        starts = np.flatnonzero(cell != groups.previous(cell, np.nan))
        odds = groups.expand(self._overall) * duels.chance
        expected = duels.n_event * odds / (odds + 1 - duels.chance)
        columns = duels.n_event * position, duels.won, duels.n_event, expected
        moment, won, n_event, expected = map(Segments.of_starts(starts, len(cell)).sum, columns)
        odds = expected / (n_event - expected)
        return _Cells(groups.select(starts), moment / n_event, won, n_event, odds)

    def _squared_bias(self, pair: Ints, place: Floats) -> Floats:
        """The allowance below the log ratio, stacked on that above, as in `bias.squared_bias`."""
        compared = np.flatnonzero(self.contrasts.can_compare)
        nodes = np.repeat(compared, _NODES), np.tile(np.linspace(0, 1, _NODES), len(compared))
        (own, own_variance), (check, variance) = (self._fit(*nodes, s) for s in (1.0, _NARROW))
        # Where the narrow fit has little to go by, its departure says little.
        departure = np.nan_to_num(check - own).reshape(-1, _NODES)
        z = np.nan_to_num(departure / np.sqrt(variance).reshape(-1, _NODES))
        squares = one_sided_squares(z, _REACH) * own_variance.reshape(-1, _NODES) / _NARROW
        # A large z, carried to a neighbour with few events, could exceed any departure seen.
        squares = np.minimum(squares, 2 * (departure**2).max(axis=1, keepdims=True)).reshape(2, -1)
        node, share = np.divmod(place * (_NODES - 1 - 1e-9), 1)
        node = node.astype(np.int64) + _NODES * np.searchsorted(compared, pair)
        return np.asarray(squares[:, node] * (1 - share) + squares[:, node + 1] * share)

    def _fit(self, pair: Ints, place: Floats, narrowing: float) -> Floats:
        """The log of the ratio over the overall one, stacked on its variance."""
        cells, position = self._cells, place / self._width[pair]
        first, end = (
            cells.groups.search(cells.position, pair, position + side * narrowing * (1 - 1e-9))
            for side in (-1, 1)
        )
        fits = np.full((2, len(pair)), np.nan)
        filled = np.flatnonzero(end > first)

        def fit(points: Ints) -> None:
            rows = first[points] + np.arange((end - first)[points].max())[:, None]
            is_inside, rows = rows < end[points], np.minimum(rows, end[points] - 1)
            x = (cells.position[rows] - position[points]) / narrowing
            weight = np.where(is_inside, 1 - x * x, 0)
            # The prior on the slope holds over the range, if a bandwidth exceeds that.
            x *= np.maximum(self._width[pair[points]], 1)
            counts = cells.won[rows], cells.n_event[rows], cells.odds[rows]
            fits[:, points] = _local_line(x, weight, *counts)

        parts = in_pieces(filled, _POINTS_AT_ONCE)
        run_parts("Smoothing ratios", fit, parts, [*map(len, parts)], len(parts) > 2)
        return fits


def _local_line(x: Floats, weight: Floats, won: Floats, n_event: Floats, odds: Floats) -> Floats:
    """Each column's weighted logistic line: its level at x = 0, and the variance of that."""
    events = weight * n_event
    observed = (weight * won).sum(axis=0), (weight * won * x).sum(axis=0)
    level, slope = np.zeros((2, x.shape[1]))
    is_moving: Mask = np.ones(len(level), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        against = 1 / (1 + odds * np.exp(level + slope * x))
        expected = events * (1 - against)
        information = expected * against
        a, b, c = _moments(information, x)
        u = observed[0] - expected.sum(axis=0) - _LEVEL_PRIOR * level
        v = observed[1] - (expected * x).sum(axis=0) - _SLOPE_PRIOR * slope
        determinant = a * c - b * b
        step = np.stack([c * u - b * v, a * v - b * u]) / determinant
        size = np.abs(step).sum(axis=0)
        # A line that has settled stays put, so that its neighbours in the batch do not move it.
        is_moving &= size > _TOLERANCE
        if not is_moving.any():
            break
        step *= is_moving / np.maximum(size / _LONGEST_STEP, 1)
        level, slope = level + step[0], slope + step[1]
    p, q, r = _moments(information * weight, x)
    variance = (c * c * p - 2 * b * c * q + b * b * r) / determinant**2
    return np.stack([level + (c * u - b * v) / determinant, variance])


def _moments(information: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The entries of the information matrix of level and slope, with their priors."""
    tilted = information * x
    return (
        information.sum(axis=0) + _LEVEL_PRIOR,
        tilted.sum(axis=0),
        (tilted * x).sum(axis=0) + _SLOPE_PRIOR,
    )
