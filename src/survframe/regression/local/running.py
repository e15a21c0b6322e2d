"""Running medians and means (Doksum and Yandell, 1982)."""

from typing import Literal

import numpy as np

from survframe.arrays import Columns, Floats
from survframe.curves.estimators import dies_out_early, greenwood_terms, survival
from survframe.curves.fitting import fit_kaplan_meier
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import bounding_curves, crossings
from survframe.curves.rmst import area_jackknife
from survframe.events import tabulate, tabulate_rows
from survframe.events.ties import is_later
from survframe.regression.local.windows import Members, Windows, reweigh
from survframe.regression.time_scales import TimeScale, on_scale

Method = Literal["product-limit", "ipcw"]
Tail = Literal["open", "efron"]


def running_quantiles(
    windows: Windows,
    fractions: Floats,
    tail: Tail,
    interval: Interval,
    weight: Floats | None = None,
) -> Columns:
    """`time, conf_low, conf_high` as (windows, fractions), then `dies_out, n, n_event`.

    With censoring weights, which are 0 for censored rows, the curve is the weighted empirical one.
    """

    def quantiles(members: Members) -> Columns:
        table, estimate = fit_kaplan_meier(members.sample)
        curves = bounding_curves(estimate, interval)
        if tail == "efron":
            # The upper limit stays open: the data do not say that the rest fail there.
            last = (table.groups.ends - 1)[table.groups.any(table.n_event > 0)]
            curves["time"][last] = curves["conf_low"][last] = 0.0
        return crossings(table, curves, fractions) | {"dies_out": dies_out_early(table)}

    shapes = dict.fromkeys(("time", "conf_low", "conf_high"), fractions.shape) | {"dies_out": ()}
    weighted = None if weight is None else reweigh(windows.space.sample, weight)
    return windows.summarise(quantiles, shapes, weighted)


def product_limit_mean(windows: Windows, scale: TimeScale, horizon: Floats | None) -> Columns:
    """`mean, variance, tail_mass, last_time, is_short, dies_out, n, n_event` for each window.

    Each curve is closed at its last time, or at its group's `horizon` if that is sooner. It
    `is_short` if it is still open when it ends before the horizon.
    """
    until = None if horizon is None else windows.points.groups.expand(horizon)

    def mean(members: Members) -> Columns:
        sample = members.sample
        is_weighted = sample.squared_weight is not None
        table, rows = tabulate_rows(sample) if is_weighted else (tabulate(sample), None)
        groups, curve, terms = table.groups, survival(table), greenwood_terms(table)
        last, time, tail = groups.ends - 1, table.time, curve[groups.ends - 1]
        is_defined, is_short = groups.any(table.n_event > 0), np.zeros(len(groups), dtype=bool)
        if until is not None:
            end = until[members.window]
            is_defined, is_short = ~is_short, is_later(end, time[last]) & (tail > 0)
            tail = groups.min(np.where(is_later(time, groups.expand(end)), 1.0, curve))
            time = np.minimum(time, groups.expand(end))
        value = on_scale(time, scale)
        is_defined &= ~groups.any(np.isnan(value) & (table.n_event > 0))
        # Any value serves for a time 0 that carries no mass.
        value = np.nan_to_num(value)
        area = curve * (groups.following(value, 0.0) - value)
        area[last] = 0.0
        remaining = groups.reverse_cumsum(area)
        variance = groups.sum(remaining**2 * terms)
        has_spread = is_defined & (variance > 0)
        if rows is not None:
            variance = area_jackknife(table, rows, sample)(remaining)
        return {
            "mean": np.where(is_defined, (value + remaining)[groups.starts], np.nan),
            "variance": np.where(has_spread, variance, np.nan),
            "tail_mass": tail,
            "last_time": table.time[last],
            "is_short": is_short,
            "dies_out": dies_out_early(table),
        }

    names = ("mean", "variance", "tail_mass", "last_time", "is_short", "dies_out")
    return windows.summarise(mean, dict.fromkeys(names, ()))
