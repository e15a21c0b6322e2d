"""Two ways uphill: one finds which places have mass, and the other settles how much."""

from collections.abc import Callable

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events import Segments
from survframe.events.codes import total
from survframe.ordering.pooling import pool
from survframe.turnbull.likelihood import IntervalLikelihood

_MOST_CONJUGATE_STEPS = 200
# Keeps the pivots of the tridiagonal part positive in spite of rounding.
_RIDGE = 1e-12


def convex_minorant_step(likelihood: IntervalLikelihood, mass: Floats, chance: Floats) -> Floats:
    """Newton's step for each node alone, put back in order (Groeneboom and Wellner, 1992)."""
    nodes, ratio = likelihood.nodes, likelihood.share / chance
    inner, target = _is_inner(nodes), nodes.cumsum(mass)
    slope, curvature = likelihood.net(ratio)[inner], likelihood.touching(ratio / chance)[inner]
    chains = Segments.of_sizes(nodes.sizes - 2)
    if chains.length:
        ordered = pool(chains, curvature * target[inner] + slope, curvature)
        target[inner] = ordered.clip(0.0, chains.expand(target[nodes.ends - 1]))
    return np.asarray(target - nodes.previous(target, 0.0) - mass)


def newton_step(support: IntervalLikelihood, chance: Floats) -> Floats:
    """Newton's step where every place has mass, without forming the Hessian."""
    nodes, inner, ratio = support.nodes, _is_inner(support.nodes), support.share / chance
    stiffness = ratio / chance
    rise = _conjugate_gradients(
        nodes,
        lambda heights: inner * support.net(stiffness * support.across(heights)),
        _tridiagonal_solver(support, stiffness, inner),
        inner * support.net(ratio),
    )
    return rise - nodes.previous(rise, 0.0)


def _is_inner(nodes: Segments) -> Mask:
    """The distribution is held at 0 on a group's first node, and at 1 on its last."""
    inner = np.ones(nodes.length, dtype=bool)
    inner[nodes.starts] = inner[nodes.ends - 1] = False
    return inner


def _tridiagonal_solver(
    support: IntervalLikelihood, stiffness: Floats, inner: Mask
) -> Callable[[Floats], Floats]:
    """For the Hessian's three middle diagonals, which hold all that exact times add to it."""
    from scipy.linalg.lapack import dpttrf, dpttrs

    is_short = support.high - support.low == 1
    beside = -total(support.low, len(inner), stiffness * is_short)[:-1] * (inner[:-1] & inner[1:])
    diagonal = np.where(inner, support.touching(stiffness) * (1 + _RIDGE), 1.0)
    *factors, _ = dpttrf(diagonal, beside)
    return lambda residual: dpttrs(*factors, residual)[0]


def _conjugate_gradients(
    groups: Segments,
    multiply: Callable[[Floats], Floats],
    solve_roughly: Callable[[Floats], Floats],
    residual: Floats,
) -> Floats:
    """Each group's own linear system, solved the more exactly the nearer its maximum is."""
    solution, direction = np.zeros(len(residual)), solve_roughly(residual)
    size = groups.sum(residual * direction)
    enough = size * size.clip(1e-10, 1e-3)
    going = size > enough
    for _ in range(_MOST_CONJUGATE_STEPS):
        if not going.any():
            break
        pushed = multiply(direction)
        curvature = groups.sum(direction * pushed)
        going &= curvature > 0
        length = groups.expand(np.where(going, size / curvature, 0.0))
        solution += length * direction
        residual = residual - length * pushed
        rough = solve_roughly(residual)
        size, previous = groups.sum(residual * rough), size
        going &= size > enough
        direction = rough + groups.expand(np.where(going, size / previous, 0.0)) * direction
    return solution
