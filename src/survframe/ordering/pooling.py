"""Pooling adjacent violators, in many chains at once."""

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.events import Segments

# From this length on, a call to scipy costs less than pooling the chain along with the others.
_LONG = 400


def pool(chains: Segments, total: Array, weight: Array) -> Floats:
    """The non-decreasing least-squares fit to total / weight, for positive weights.

    Each round pools every falling run (van Eeden's theorem I), and drops the finished chains.
    """
    opens = _pool_long_chains(chains, total, weight)
    start = np.flatnonzero(opens)
    chain = chains.select(start).ids
    total, weight = np.add.reduceat(total, start), np.add.reduceat(weight, start)
    fitted = np.empty(chains.length)
    while len(start):
        mean = total / weight
        fitted[start] = mean
        joins = np.append(False, (mean[:-1] >= mean[1:]) & (chain[:-1] == chain[1:]))
        joining = np.flatnonzero(joins)
        opens[start[joining]] = False
        is_unfinished = np.zeros(len(chains), dtype=bool)
        is_unfinished[chain[joining]] = True
        block = np.cumsum(~joins) - 1
        first = np.flatnonzero(is_unfinished[chain] & ~joins)
        total, weight = (np.bincount(block, sums)[block[first]] for sums in (total, weight))
        start, chain = start[first], chain[first]
    start = np.flatnonzero(opens)
    return np.repeat(fitted[start], np.diff(start, append=chains.length))


def _pool_long_chains(chains: Segments, total: Array, weight: Array) -> Mask:
    """Where blocks begin once the long chains are pooled."""
    opens = np.ones(chains.length, dtype=bool)
    long = chains.sizes >= _LONG
    if long.any():
        from scipy.optimize import isotonic_regression

        for start, end in zip(chains.starts[long], chains.ends[long], strict=True):
            fit = isotonic_regression(
                total[start:end] / weight[start:end], weights=weight[start:end]
            )
            opens[start:end] = False
            opens[start + fit.blocks[:-1]] = True
    return opens
