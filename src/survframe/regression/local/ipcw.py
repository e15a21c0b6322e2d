"""Running means by inverse censoring weights (Doksum and Yandell, 1982, section 2.2)."""

from typing import NamedTuple

import numpy as np

from survframe.accuracy.censoring import Censoring
from survframe.arrays import Columns, Floats, Mask
from survframe.events import Sample, tabulate_rows
from survframe.events.ties import is_later
from survframe.regression.local.windows import Members, Windows
from survframe.regression.time_scales import TimeScale, on_scale


class Responses(NamedTuple):
    """Each row's censoring weight, and that times its time on the scale.

    The paper divides the responses' total by the number of rows, which counts a time that is never
    seen as 0. A logarithm has no natural 0, and with a horizon no time is unseen, so there the mean
    `is_ratio` of the responses to the weights.
    """

    weight: Floats
    value: Floats
    is_ratio: bool
    # The rows whose event is seen, by any horizon.
    fails: Mask


def censoring_weights(sample: Sample, tau: float | None = None) -> Floats:
    """J / G(Y−), with G the product-limit curve of each group's censoring times.

    Y is cut at `tau`, and a row that lasts so long is complete.
    """
    return Censoring(*tabulate_rows(sample), sample.event, np.inf if tau is None else tau).weight


def responses(sample: Sample, scale: TimeScale, tau: float | None) -> Responses:
    weight, time, fails = censoring_weights(sample, tau), sample.time, sample.event
    if tau is not None:
        time, fails = np.minimum(time, tau), fails & ~is_later(time, np.array(tau))
    value = np.where(weight > 0, weight * on_scale(time, scale), 0.0)
    return Responses(weight, value, tau is not None or scale != "time", fails)


def ipcw_mean(windows: Windows, rows: Responses, has_horizon: bool) -> Columns:
    """`mean, variance, tail_mass, mean_weight, is_short, n, n_event` for each window."""

    def mean(members: Members) -> Columns:
        parts, sample = members.parts, members.sample
        values, weight = rows.value[members.row], rows.weight[members.row]
        share = sample.weights()
        squared = share if sample.squared_weight is None else sample.squared_weight
        total = parts.sum(share)
        mean_weight = parts.sum(share * weight) / total
        unit, mass = (weight, mean_weight) if rows.is_ratio else (1.0, 1.0)
        average = parts.sum(share * values) / total / mass
        # Dividing by this makes the variance unbiased: without a kernel it is n (n − 1).
        divisor = (total**2 - parts.sum(squared)) * mass**2
        variance = parts.sum(squared * (values - unit * parts.expand(average)) ** 2) / divisor
        plain = values / unit
        is_counted = ~np.isnan(plain)
        highest = parts.max(np.where(is_counted, plain, -np.inf))
        spread = highest - parts.min(np.where(is_counted, plain, np.inf))
        failed = parts.sum(share * weight * rows.fails[members.row]) / total
        tail = np.maximum(1 - failed / (mean_weight if has_horizon else 1.0), 0.0)
        outlasts = parts.any((weight > 0) & ~rows.fails[members.row])
        last = parts.max(np.where(weight > 0, sample.time, -1.0))
        return {
            "mean": np.where(mean_weight > 0, average, np.nan),
            "variance": np.where(spread > 1e-14 * np.abs(highest), variance, np.nan),
            "tail_mass": tail,
            "mean_weight": mean_weight,
            "is_short": has_horizon & ~outlasts & (parts.max(sample.time) > last),
        }

    names = ("mean", "variance", "tail_mass", "mean_weight", "is_short")
    return windows.summarise(mean, dict.fromkeys(names, ()))
