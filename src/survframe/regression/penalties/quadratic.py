"""The maximum of a quadratic less a lasso penalty, in each group, by a search over signs.

Once the signs of the coefficients are known, the maximum solves a linear system. So the result is
exact however the terms are correlated (Osborne, Presnell and Turlach, 2000).
"""

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.regression.linear import matvec

# Slopes and shares that differ by less than this part of their size count as equal.
ROUNDING = 1e-9


def lasso_step(curvature: Floats, slope: Floats, coef: Floats, l1: Floats, free: Mask) -> Floats:
    """The step d from `coef` that maximises slope·d − d' curvature d / 2 − l1 Σ |coef + d|."""
    if not l1.any():
        return _solve(curvature, slope, free)
    found, live = coef.copy(), np.arange(len(coef))
    at, sign, l1 = coef, np.sign(coef), l1[:, None]
    # Every round gains, so a search that rounding keeps going still gives a step uphill.
    for _ in range(10 * coef.shape[1] + 10):
        step = _solve(curvature, slope - l1 * sign, sign != 0)
        crosses = (sign != 0) & ((at + step) * sign <= 0)
        share = np.where(crosses, np.nan_to_num(-at / step), 1.0)
        taken = share.min(axis=1, keepdims=True)
        leaves = crosses & (share <= taken * (1 + ROUNDING))
        step = np.where(leaves, -at, taken * step)
        at, slope = at + step, slope - matvec(curvature, step)
        is_cut_short = crosses.any(axis=1, keepdims=True)
        excess = np.where(free & (sign == 0) & ~is_cut_short, np.abs(slope) / l1 - 1, 0.0)
        # Terms with equal slopes enter together, so that rounding favours neither of two copies.
        enters = (excess > ROUNDING) & (2 * excess >= excess.max(axis=1, keepdims=True))
        sign = np.where(enters, np.sign(slope), np.where(leaves, 0.0, sign))
        found[live] = at
        if not (goes_on := (leaves | enters).any(axis=1)).any():
            break
        if not goes_on.all():
            live, curvature, slope, at, sign, l1, free = (
                part[goes_on] for part in (live, curvature, slope, at, sign, l1, free)
            )
    return found - coef


def _solve(matrices: Floats, vectors: Floats, terms: Mask) -> Floats:
    """Each group's system on some `terms`, with 0 for the others."""
    width, groups = int(terms.sum(axis=1).max()), np.arange(len(terms))[:, None]
    first = np.argsort(~terms, axis=1, kind="stable")[:, :width]
    if not terms.all():
        is_used, matrices = terms[groups, first], matrices[groups, first]
        matrices = np.take_along_axis(matrices, first[:, None], axis=2)
        matrices = np.where(is_used[:, :, None] & is_used[:, None], matrices, np.eye(width))
    solved = np.zeros(vectors.shape)
    wanted = np.where(terms, vectors, 0.0)[groups, first]
    solved[groups, first] = np.linalg.solve(matrices, wanted[:, :, None])[:, :, 0]
    return solved
