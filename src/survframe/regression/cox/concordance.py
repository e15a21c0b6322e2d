"""Harrell's concordance, with its infinitesimal-jackknife standard error, in n log n."""

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints
from survframe.events import Segments
from survframe.events.sorting import argsort, float_keys, sort_codes
from survframe.regression.cox.model import Model

# Linear predictors closer than this differ by rounding alone.
_TIED = 1e-9
# Weights become whole numbers that add up to this in each group. Running sums of those are exact
# even when they wrap around, so one sum serves all groups and none feels another.
_WHOLE = 2.0**61


def concordance(model: Model) -> Columns:
    """Of the pairs in a stratum where one row fails first, the share where it has more risk."""
    data = model.likelihood
    weight = np.ones(data.rows.length) if data.weight is None else data.weight
    unit = data.rows.expand(data.rows.sum(weight) / _WHOLE)
    lead, partners = _pairs(model, np.rint(weight / unit).astype(np.int64)) * unit
    # Each pair is counted from both of its rows.
    n_pairs = data.rows.sum(weight * partners) / 2
    somers = data.rows.sum(weight * lead) / (2 * n_pairs)
    influence = (lead - partners * data.rows.expand(somers)) / data.rows.expand(2 * n_pairs)
    std_error = np.sqrt(model.spread(influence[None])[:, 0, 0])
    columns = {"concordance": (somers + 1) / 2, "concordance_std_error": std_error}
    return {name: np.where(model.maximum.converged, v, np.nan) for name, v in columns.items()}


def _pairs(model: Model, weight: Ints) -> Ints:
    """For each row, its concordant less its discordant partners; and all its partners."""
    data, sets = model.likelihood, model.likelihood.sets
    rank, stratum = _ranks(model.point.predictor, sets.rows), sets.rows.ids
    failed = np.flatnonzero(data.events)
    # A row censored at an event's time outlives the event.
    leaves = 2 * sets.last + (data.events == 0)
    begin, end = 2 * sets.steps.starts[stratum], 2 * sets.steps.ends[stratum]

    def compare(rows: Array | slice, key: Ints, low: Ints, high: Ints, own: Ints) -> Ints:
        """With those `rows` whose key is from `low` to below `high`."""
        order, ordered = sort_codes(key[rows], 2 * sets.steps.length + 1)
        low, high = (np.searchsorted(ordered.astype(np.int64), edge) for edge in (low, high))
        return _balance(rank[rows][order], weight[rows][order], low, high, own)

    enters = begin if sets.first is None else 2 * sets.first
    counts: Ints = compare(failed, leaves, enters, leaves, rank) * np.array([[-1], [1]])
    later = leaves[failed] + 1, end[failed], rank[failed]
    counts[:, failed] += compare(slice(None), leaves, *later)
    if sets.first is not None:
        counts[:, failed] -= compare(slice(None), enters, *later)
    return counts


def _ranks(values: Floats, runs: Segments) -> Ints:
    """Dense ranks within each run."""
    order, _ = argsort(float_keys(values), runs.ids, len(runs))
    ordered = values[order]
    ranks = np.empty(len(values), dtype=np.int64)
    ranks[order] = runs.cumsum(ordered - runs.previous(ordered, np.inf) > _TIED)
    return ranks


def _balance(rank: Ints, weight: Ints, low: Ints, high: Ints, own: Ints) -> Ints:
    """Over positions `low` to below `high`: weight ranked below `own` less that above; and all.

    A wavelet matrix: from the top bit down, the values are split stably by that bit, and each
    range follows the side that its own rank takes.
    """

    def between(values: Array) -> Ints:
        running = Segments.of_sizes(values).offsets
        return running[high] - running[low]

    everything, below = between(weight), np.zeros(len(own), dtype=np.int64)
    for bit in reversed(range(int(max(rank.max(initial=0), own.max(initial=0))).bit_length())):
        is_low, goes_high = (rank >> bit) & 1 == 0, (own >> bit) & 1
        below += goes_high * between(weight * is_low)
        n_low = Segments.of_sizes(is_low).offsets
        low, high = (
            (before := n_low[edge]) + goes_high * (n_low[-1] + edge - 2 * before)
            for edge in (low, high)
        )
        split = np.append(np.flatnonzero(is_low), np.flatnonzero(~is_low))
        rank, weight = rank[split], weight[split]
    return np.array([2 * below + between(weight) - everything, everything])
