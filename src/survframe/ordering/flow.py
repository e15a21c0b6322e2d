"""The heaviest upper set of any order, as a minimum cut."""

from typing import Any

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.events import Segments

# scipy's capacities are int32, and an arc's two directions must fit in one together.
_MOST_FLOW = 2**29
_UNLIMITED = 2**30 - 1


def heaviest_closure(parts: Segments, low: Ints, high: Ints, gain: Array) -> Mask:
    """The smallest set of greatest gain that holds each edge's `high` node with its `low` one.

    Gains flow up the edges to cancel losses, and the set is what the gains left over can reach.
    Each round sends the leading 29 bits of what may still flow in each part.
    """
    from scipy.sparse.csgraph import breadth_first_order

    n = len(gain)
    of_edge = parts.ids[low]
    n_arcs = (parts.sizes + np.bincount(of_edge, minlength=len(parts))).astype(gain.dtype)
    excess, flow = gain.copy(), np.zeros(len(low), dtype=gain.dtype)
    may_flow = np.minimum(parts.sum(np.maximum(gain, 0)), parts.sum(np.maximum(-gain, 0)))
    while len(low) and may_flow.any():
        unit = may_flow // _MOST_FLOW + 1
        supply = np.minimum(np.abs(excess), parts.expand(may_flow)) // parts.expand(unit)
        returnable = np.minimum(flow, may_flow[of_edge]) // unit[of_edge]
        sent = _maximum_flow(low, high, np.where(excess > 0, supply, -supply), returnable)
        flow += sent * unit[of_edge]
        received = np.bincount(high, sent, n) - np.bincount(low, sent, n)
        excess += received.astype(np.int64) * parts.expand(unit)
        # Rounding down held back less than a unit on each arc of the cut.
        may_flow = np.minimum(may_flow, n_arcs * (unit - 1))

    left_over, carrying = np.flatnonzero(excess > 0), flow > 0
    tails = np.concatenate([low, high[carrying], np.full(len(left_over), n)])
    heads = np.concatenate([high, low[carrying], left_over])
    residual = _network(tails, heads, np.ones(len(tails)), n + 1)
    reached = np.zeros(n + 1, dtype=bool)
    reached[breadth_first_order(residual, n, return_predecessors=False)] = True
    return reached[:n]


def _maximum_flow(low: Ints, high: Ints, supply: Array, returnable: Array) -> Ints:
    """The net flow up each edge, from the nodes of positive supply to those of negative."""
    from scipy.sparse.csgraph import maximum_flow

    source, sink = len(supply), len(supply) + 1
    supply, nodes = supply.astype(np.int32), np.arange(len(supply))
    network = _network(
        np.concatenate([low, high, np.where(supply > 0, source, nodes)]),
        np.concatenate([high, low, np.where(supply > 0, nodes, sink)]),
        np.concatenate(
            [np.full(len(low), _UNLIMITED, np.int32), returnable.astype(np.int32), np.abs(supply)]
        ),
        sink + 1,
    )
    flow: Any = maximum_flow(network, source, sink).flow
    return np.asarray(flow[low, high], dtype=np.int64).ravel()


def _network(tails: Ints, heads: Ints, capacity: Array, n_nodes: int) -> Any:
    from scipy.sparse import csr_array

    arcs = tails.astype(np.int32), heads.astype(np.int32)
    return csr_array((capacity, arcs), shape=(n_nodes, n_nodes))
