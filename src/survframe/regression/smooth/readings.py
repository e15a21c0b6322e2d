"""Survival, quantiles and means from the profiles of a hazard surface."""

import numpy as np

from survframe.arrays import Columns, Floats, Ints
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval
from survframe.events.ties import is_later
from survframe.regression.local.running import Tail
from survframe.regression.smooth.clock import Clock
from survframe.regression.smooth.surface import MOST_HAZARD, Profiles
from survframe.regression.time_scales import TimeScale, on_scale

_BISECTIONS = 14


def survival(profiles: Profiles, time: Floats) -> Columns:
    """`value, variance, hazard` as (groups, points, times), for `time` shaped (groups, times)."""
    period, share = profiles.surface.clock.read(time)
    hazard = profiles.cumulative(period[:, None], share[:, None])
    value, variance = _survival(hazard)
    end, closes = profiles.end[..., None], profiles.reaches_zero[..., None]
    is_zero = closes & ~is_later(end, time[:, None])
    value[is_zero], variance[is_zero] = 0.0, np.nan
    is_lost = (is_later(time[:, None], end) & ~closes) | ~profiles.is_known[..., None]
    value[is_lost] = variance[is_lost] = hazard.value[is_lost] = np.nan
    return {"value": value, "variance": variance, "hazard": hazard.value}


def quantiles(profiles: Profiles, fractions: Floats, tail: Tail, interval: Interval) -> Columns:
    """`time, conf_low, conf_high` as (groups, points, fractions): when each curve falls so far."""
    clock, level = profiles.surface.clock, 1 - fractions

    def curves(period: Ints, share: Floats) -> Floats:
        value, variance = _survival(profiles.cumulative(period, share))
        low, high = interval.limits(value.ravel(), interval.z * np.sqrt(variance).ravel())
        return np.array([value.ravel(), low, high]).reshape(3, *value.shape)

    periods = np.arange(clock.width.shape[1])[None, None]
    has_fallen = curves(periods, np.ones(periods.shape))[..., None, :] <= level[:, None]
    # The lower limit of a curve that has barely begun can dip, and rise again.
    has_fallen[1] = np.logical_and.accumulate(has_fallen[1, ..., ::-1], axis=-1)[..., ::-1]
    end, has_events = profiles.end[..., None], (clock.width.sum(axis=1) > 0)[:, None, None]
    found = {}
    for which, name in enumerate(("time", "conf_low", "conf_high")):
        period = has_fallen[which].argmax(axis=-1)
        share = np.ones(period.shape)
        for power in range(1, _BISECTIONS + 1):
            earlier = share - 0.5**power
            share = np.where(curves(period, earlier)[which] <= level, earlier, share)
        time = clock.time_of(*(a.reshape(len(end), -1) for a in (period, share))).reshape(
            share.shape
        )
        is_reached = has_fallen[which].any(axis=-1) & (time <= end)
        # The upper limit stays open: the data do not say that the rest fail at the end.
        closes = (profiles.reaches_zero[..., None] | (tail == "efron")) & (name != "conf_high")
        time = np.where(is_reached, time, np.where(closes & has_events, end, np.nan))
        found[name] = np.where(profiles.is_known[..., None], time, np.nan)
    return found


def restricted_mean(profiles: Profiles, horizon: Floats, scale: TimeScale) -> tuple[Floats, Floats]:
    """The mean of min(T, horizon) on the scale, and independent errors that add up to its own."""
    start, weight, share = _quadrature(profiles.surface.clock, horizon, scale)
    weight, share = weight[:, :, None], share[:, :, None]
    areas = weight * np.exp(-profiles.hazard[..., :-1] - share * profiles.added)
    area = areas.sum(axis=0)
    later = np.cumsum(area[..., ::-1], axis=-1)[..., ::-1] - area
    slope = profiles.added * ((areas * share).sum(axis=0) + later)
    mean = np.where(profiles.is_known, start[:, None] + area.sum(axis=-1), np.nan)
    return mean, profiles.influences(slope)


def _survival(hazard: Estimate) -> Estimate:
    value = np.exp(-np.minimum(hazard.value, MOST_HAZARD))
    return Estimate(value, value**2 * hazard.variance)


def _quadrature(clock: Clock, horizon: Floats, scale: TimeScale) -> tuple[Floats, Floats, Floats]:
    """Each group's first event time, and two Gauss points for the time spent in each period.

    The weights and the shares of the period are shaped (2, groups, periods).
    """
    rows = clock.events
    groups = clock.table.groups.select(rows)
    end = on_scale(horizon, scale)
    value = np.minimum(on_scale(clock.table.time[rows], scale), groups.expand(end))
    spent = np.minimum(groups.following(value, np.inf), groups.expand(end)) - value
    length = clock.per_period(spent, rows)
    divisor = np.where(length > 0, length, 1.0)
    mean = clock.per_period(spent * clock.share[rows], rows) / divisor
    offset = clock.share[rows] - mean.ravel()[clock.slot[rows]]
    variance, third = (clock.per_period(spent * offset**power, rows) / divisor for power in (2, 3))
    is_spread = variance > 1e-12
    middle = np.where(is_spread, third / variance / 2, 0.0)
    half = np.sqrt(variance + middle**2)
    tilt = np.where(is_spread, middle / half, 0.0)
    sign = np.array([-1, 1])[:, None, None]
    start = np.minimum(groups.min(value, np.inf), end)
    return start, length * (1 - sign * tilt) / 2, mean + middle + sign * half
