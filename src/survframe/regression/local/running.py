"""Running medians and means (Doksum and Yandell, 1982)."""

from typing import Literal

import numpy as np

from survframe.arrays import Columns, Floats
from survframe.curves.estimators import dies_out_early, greenwood_terms, survival
from survframe.curves.fitting import fit_kaplan_meier
from survframe.curves.intervals import Interval
from survframe.curves.quantiles import crossing
from survframe.events import Sample, tabulate, tabulate_rows
from survframe.regression.local.windows import Members, Windows, reweigh

Method = Literal["product-limit", "ipcw"]
Scale = Literal["time", "log", "log10"]
Tail = Literal["open", "efron"]


def on_scale(time: Floats, scale: Scale) -> Floats:
    """Times or their logarithms; missing for the logarithm of 0."""
    if scale == "time":
        return time
    return np.where(time > 0, np.log(time) if scale == "log" else np.log10(time), np.nan)


def censoring_weights(sample: Sample) -> Floats:
    """J / G(Y−), with G the product-limit curve of each group's censoring times."""
    table, rows = tabulate_rows(sample)
    # Events come first at a tied time, so those who fail then are not at risk of censoring.
    uncensored = table.groups.cumprod(1 - table.n_censor / (table.n_risk - table.n_event))
    return np.asarray(sample.event / table.groups.previous(uncensored, 1.0)[rows.exit])


def running_median(windows: Windows, method: Method, tail: Tail, interval: Interval) -> Columns:
    """`median, conf_low, conf_high, dies_out, n, n_event` for each window."""

    def median(members: Members) -> Columns:
        table, estimate = fit_kaplan_meier(members.sample)
        limits = interval.columns(estimate)
        curves = {"median": estimate.value} | {n: limits[n] for n in ("conf_low", "conf_high")}
        if tail == "efron":
            # The upper limit stays open: the data do not say that the rest fail there.
            last = (table.groups.ends - 1)[table.groups.any(table.n_event > 0)]
            curves["median"][last] = curves["conf_low"][last] = 0.0
        crossings = {n: crossing(table.groups, table.time, c, 0.5) for n, c in curves.items()}
        return crossings | {"dies_out": dies_out_early(table)}

    sample = windows.space.sample
    # With no weight on censored rows, the product-limit curve is the weighted empirical one.
    weighted = reweigh(sample, censoring_weights(sample)) if method == "ipcw" else None
    return windows.summarise(median, ("median", "conf_low", "conf_high", "dies_out"), weighted)


def product_limit_mean(windows: Windows, scale: Scale) -> Columns:
    """`mean, variance, tail_mass, dies_out, n, n_event`, closing each curve at its last time."""

    def mean(members: Members) -> Columns:
        sample = members.sample
        is_weighted = sample.squared_weight is not None
        table, rows = tabulate_rows(sample) if is_weighted else (tabulate(sample), None)
        groups, curve, terms = table.groups, survival(table), greenwood_terms(table)
        last = groups.ends - 1
        value = on_scale(table.time, scale)
        is_defined = groups.any(table.n_event > 0)
        is_defined &= ~groups.any(np.isnan(value) & (table.n_event > 0))
        # Any value serves for a time 0 that carries no mass.
        value = np.nan_to_num(value)
        area = curve * (groups.following(value, 0.0) - value)
        area[last] = 0.0
        remaining = groups.reverse_cumsum(area, out=area)
        variance = groups.sum(remaining**2 * terms)
        has_spread = is_defined & (variance > 0)
        if rows is not None:
            survivors = table.n_risk - table.n_event
            at_event = np.where(survivors > 0, remaining / survivors, 0.0)[rows.exit]
            drift = rows.while_at_risk(groups.cumsum(remaining * terms))
            influence = drift - sample.event * at_event
            variance = members.parts.sum(influence**2 * sample.squared_weight)
        return {
            "mean": np.where(is_defined, (value + remaining)[groups.starts], np.nan),
            "variance": np.where(has_spread, variance, np.nan),
            "tail_mass": curve[last],
            "dies_out": dies_out_early(table),
        }

    return windows.summarise(mean, ("mean", "variance", "tail_mass", "dies_out"))


def ipcw_responses(sample: Sample, scale: Scale) -> tuple[Floats, Floats]:
    """Each row's weight J / G(Y−), and its response: that times Y on the scale."""
    weight = censoring_weights(sample)
    return weight, np.where(sample.event, weight * on_scale(sample.time, scale), 0.0)


def ipcw_mean(windows: Windows, weight: Floats, response: Floats) -> Columns:
    """`mean, variance, tail_mass, n, n_event`: the plain average of the responses."""

    def mean(members: Members) -> Columns:
        parts, sample, values = members.parts, members.sample, response[members.row]
        share = np.ones(len(sample)) if sample.weight is None else sample.weight.astype(float)
        squared = share if sample.squared_weight is None else sample.squared_weight
        total = parts.sum(share)
        average = parts.sum(share * values) / total
        # Dividing by this makes the variance unbiased: without a kernel it is n (n − 1).
        divisor = total**2 - parts.sum(squared)
        variance = parts.sum(squared * (values - parts.expand(average)) ** 2) / divisor
        return {
            "mean": np.where(parts.any(sample.event), average, np.nan),
            "variance": np.where(parts.max(values) > parts.min(values), variance, np.nan),
            "tail_mass": np.maximum(1 - parts.sum(share * weight[members.row]) / total, 0.0),
        }

    return windows.summarise(mean, ("mean", "variance", "tail_mass"))
