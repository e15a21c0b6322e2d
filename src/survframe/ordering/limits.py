"""Pointwise confidence limits for an isotonic fit, from the size of each block.

The error of an estimate, in standard errors of its block's mean, has a law that is free of the
true slope (Deng, Han and Zhang, 2021). So a block gets a score interval, as if it were one sample,
with that law's quantile in place of the normal one.
"""

from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.curves.intervals import normal_quantile
from survframe.events import Segments
from survframe.events.levels import Levels
from survframe.ordering.layout import Layout
from survframe.ordering.orders import Chain
from survframe.ordering.parts import Parts

Family = Literal["binomial", "poisson", "normal"]
RANGES = {"binomial": (0.0, 1.0), "poisson": (0.0, np.inf), "normal": (-np.inf, np.inf)}

# The law's quantiles over the normal ones, z, are this line in z: see validation/order_coverage.py.
_INTERCEPT, _SLOPE = 0.745, 0.169


class Limits(NamedTuple):
    low: Floats
    high: Floats

    def columns(self) -> dict[str, Floats]:
        """A side on which there is no limit is missing."""
        low, high = (np.where(np.isinf(side), np.nan, side) for side in self)
        return {"conf_low": low, "conf_high": high}


def critical_value(conf_level: float) -> float:
    """2.11 at 95%. It is never below the normal quantile, which a cell far from the rest needs."""
    z = normal_quantile(conf_level)
    return z * max(_INTERCEPT + _SLOPE * z, 1.0)


def score_limits(family: Family, total: Array, weight: Array, conf_level: float) -> Limits:
    """The limits of blocks, each on its own. Normal measurements have variance 1."""
    mean, z = total / weight, critical_value(conf_level)
    if family == "normal":
        return Limits(mean - z / np.sqrt(weight), mean + z / np.sqrt(weight))
    if family == "binomial":
        # Wilson's limits, each from the product of the two roots, which does not cancel.
        pull = z * z / weight
        margin = pull / 2 + np.sqrt(pull * (mean * (1 - mean) + pull / 4))
        return Limits(mean**2 / (mean + margin), 1 - (1 - mean) ** 2 / (1 - mean + margin))
    # With few events a score interval starts too high, so this is Byar's form of the exact limit.
    least = total * np.maximum(1 - 1 / (9 * total) - z / (3 * np.sqrt(total)), 0) ** 3
    most = total + z * (z / 2 + np.sqrt(total + z * z / 4))
    return Limits(least / weight, most / weight)


def chain_limits(chains: Segments, blocks: Limits, increasing: bool) -> Limits:
    """The limits of consecutive blocks, once a narrow one has bounded its neighbours."""
    chain = Chain(chains)
    if increasing:
        return Limits(chain.running_max(blocks.low), chain.running_min(blocks.high))
    return Limits(-chain.running_min(-blocks.low), -chain.running_max(-blocks.high))


def cell_limits(
    family: Family,
    layout: Layout,
    total: Floats,
    weight: Floats,
    estimate: Floats,
    conf_level: float,
) -> Limits:
    """The limits of cells under any order. An empty cell has those that the others give it.

    `estimate` is the fit without bounds: exactly equal within a block, and NaN in empty cells.
    """
    block = _blocks(layout, estimate)
    filled = np.flatnonzero(weight)
    totals, weights = (np.bincount(block[filled], sums[filled]) for sums in (total, weight))
    own = score_limits(family, totals, weights, conf_level)
    least, most = RANGES[family]
    low, high = np.full(len(block), least), np.full(len(block), most)
    low[filled], high[filled] = own.low[block[filled]], own.high[block[filled]]
    if isinstance(layout.order, Chain) and family != "normal":
        # A block at the edge of the range is pooled by ties, and may be far wider than the noise
        # would make it. So a cell there counts only the part of it that is centred on the cell.
        cells, reach = _centred_weights(layout, weight, estimate == 0, onward=True)
        high[cells] = np.maximum(
            high[cells], score_limits(family, 0 * reach, reach, conf_level).high
        )
        cells, reach = _centred_weights(layout, weight, estimate == most, onward=False)
        low[cells] = np.minimum(low[cells], score_limits(family, reach, reach, conf_level).low)
    return Limits(layout.running_max(low, least), layout.running_min(high, most))


def _centred_weights(
    layout: Layout, weight: Floats, chosen: Mask, onward: bool
) -> tuple[Ints, Floats]:
    """The chosen cells, and each one's weight plus twice that of those after it, or before."""
    cells = np.flatnonzero(chosen)
    runs = layout.order.groups.select(cells)
    # A chain's nodes are its cells, or for a falling one, its cells from last to first.
    running = runs.reverse_cumsum if onward == (layout.node is None) else runs.cumsum
    return cells, 2 * running(weight[cells]) - weight[cells]


def _blocks(layout: Layout, estimate: Floats) -> Ints:
    """A number for each set of cells that the fit pools. Unrelated cells that tie stay apart."""
    order, value = layout.order, layout.to_nodes(estimate, np.nan)
    if (is_empty := np.isnan(value)).any():
        # An empty node between two cells of a block links them.
        least = order.running_max(np.where(is_empty, -np.inf, value))
        most = order.running_min(np.where(is_empty, np.inf, value))
        value = np.where(least == most, least, np.nan)
    block = np.zeros(len(value), dtype=np.int64)
    if len((parts := _level_sets(layout, value, ~np.isnan(value))).nodes):
        block[parts.nodes] = order.components(parts)
    return block if layout.node is None else block[layout.node]


def _level_sets(layout: Layout, value: Floats, has_value: Mask) -> Parts:
    nodes, groups = np.flatnonzero(has_value), layout.order.groups
    value = value[nodes]
    if isinstance(layout.order, Chain) or not len(nodes):
        first = np.flatnonzero(value != groups.select(nodes).previous(value, np.nan))
        return Parts(nodes, Segments.of_starts(first, len(nodes)))
    level = Levels.of(value, groups.ids[nodes], len(groups)).of_value
    return Parts.of_sizes(nodes[np.argsort(level, kind="stable")], np.bincount(level))
