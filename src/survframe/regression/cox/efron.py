"""Efron's (1977) sum over d tied events, in a number of steps that grows with log d.

The j-th last of the d events sees j/d of the tied rows' risk, and every sum that the model needs
is smooth in j away from 0. So each stretch of j from m to 2m is summed, exactly to rounding, by a
short Gauss rule. That is what lets `weights` stand for billions of tied events.
"""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments

# The rule's error falls by a factor of 34 with each node.
_NODES = 11


class Steps(NamedTuple):
    """The steps of each tie: the share of its risk that is gone, and of its events that fall."""

    of_tie: Segments
    gone: Floats
    share: Floats


def efron_steps(n_tied: Ints) -> Steps:
    # Stretch s holds j from NODES (2^s − 1) + 1 to NODES (2^(s+1) − 1).
    edges = _NODES * (2 ** np.arange(52) - 1)
    stretches = Segments.of_sizes(np.searchsorted(edges, n_tied))
    number = stretches.count_from(0)
    d, before = stretches.expand(n_tied), edges[number]
    length = np.minimum(edges[number + 1], d) - before

    steps = Segments.of_sizes(np.minimum(length, _NODES))
    j, count = steps.count_from(0) + 1.0, np.ones(steps.length)
    if (is_long := length > _NODES).any():
        distinct, which = np.unique(length[is_long], return_inverse=True)
        by_rule = steps.expand(is_long)
        j[by_rule], count[by_rule] = (part[which].ravel() for part in _gauss_rules(distinct))
    d = steps.expand(d)
    gone = (d - steps.expand(before) - j) / d
    return Steps(steps.merged(stretches), gone, count / d)


def _gauss_rules(lengths: Ints) -> tuple[Floats, Floats]:
    """Nodes and weights for sums over 1 to each length (Golub and Welsch, 1969)."""
    n, k = lengths[:, None].astype(np.float64), np.arange(1, _NODES)
    # The recurrence of the discrete Chebyshev polynomials, about their centre.
    jacobi = np.zeros((len(n), _NODES, _NODES))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((n**2 - k**2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes + (n + 1) / 2, n * vectors[:, 0] ** 2
