"""Test statistics for many labellings at once.

Each labelling is divided by its own standard errors, which keeps a permutation test valid when
the arms are censored differently (Neuhaus, 1993). Vectors and matrices lead with their own axes,
and end in (groups, labellings).
"""

from collections.abc import Callable

import numpy as np

from survframe.arrays import Floats
from survframe.comparison.permutation import Evaluate
from survframe.comparison.risk_sets import StackedRiskSets
from survframe.comparison.weighting import tie_factor

# With terms between 0 and 1, a variance below this share of Σ W² d is rounding error.
_NEGLIGIBLE = 1e-11


class _Endpoint:
    """An endpoint's scores, and what their covariances are made of."""

    def __init__(self, risk: StackedRiskSets) -> None:
        mass = risk.weight**2 * risk.n_event
        self.floor = _NEGLIGIBLE * mass.sum(axis=2)
        mass *= tie_factor(risk.n_risk, risk.n_event)
        self._risk, self._martingale = risk, risk.integral(risk.weight)
        self._exposure = risk.while_at_risk(mass / risk.n_risk)[:, None]
        self._mass = mass[:, None]

    def score(self, z: Floats) -> Floats:
        return (z @ self._martingale[..., None])[..., 0].swapaxes(0, 1)

    def means(self, z: Floats) -> Floats:
        return _apply(self._risk.means, z)

    def standardised(self, z: Floats, means: Floats) -> Floats:
        """Scores whose squares add up to the log-rank statistic."""
        covariance = _weighted_gram(z, self._exposure) - _weighted_gram(means, self._mass)
        return _whiten(self.score(z), covariance, [self.floor] * z.shape[1])[0]

    def residuals(self, z: Floats, means: Floats) -> Floats:
        """With their signs turned, which no covariance notices."""
        residuals = _apply(self._risk.integral, means * self._risk.weight[:, None])
        residuals -= z * self._martingale[:, None]
        return residuals


def logrank(risks: list[StackedRiskSets]) -> Evaluate:
    """U′V⁻U of one endpoint, with the hypergeometric covariance."""
    endpoint = _Endpoint(*risks)
    return lambda z: np.square(endpoint.standardised(z, endpoint.means(z))).sum(axis=0)


def joint(risks: list[StackedRiskSets], rescaled: bool) -> Evaluate:
    """Pinçon's statistic with the robust covariance.

    If `rescaled`, that gives only the correlation between endpoints, and each endpoint has its
    hypergeometric covariance. The robust one grows with the events that an arm happens to have,
    so on a rare endpoint it makes no event in a small arm look as extreme as all of them.
    """
    endpoints = [_Endpoint(risk) for risk in risks]

    def evaluate(z: Floats) -> Floats:
        n_groups, n_terms, n_labellings, _ = z.shape
        covariance = np.zeros((len(risks), n_terms, len(risks), n_terms, n_groups, n_labellings))
        scores, floors, residuals = [], [], []
        for k, endpoint in enumerate(endpoints):
            means = endpoint.means(z)
            residuals.append(endpoint.residuals(z, means))
            for earlier in range(k + 1):
                covariance[k, :, earlier] = _gram(residuals[k], residuals[earlier])
            floors += [endpoint.floor] * n_terms
            if rescaled:
                standard = endpoint.standardised(z, means)
                _, root = _whiten(standard, covariance[k, :, k], floors[-n_terms:])
                scores.append((root * standard).sum(axis=1))
            else:
                scores.append(endpoint.score(z))
        flat = covariance.reshape(len(floors), len(floors), n_groups, n_labellings)
        return np.asarray(np.square(_whiten(np.concatenate(scores), flat, floors)[0]).sum(axis=0))

    return evaluate


def largest_z(risks: list[StackedRiskSets]) -> Evaluate:
    """The largest z² of any arm under any weighting of one endpoint."""
    (risk,) = risks
    mass = (risk.weight**2 * risk.n_event).swapaxes(1, 2)[:, None]
    floor = _NEGLIGIBLE * mass.sum(axis=2, keepdims=True)
    mass = mass * tie_factor(risk.n_risk, risk.n_event)[..., None]
    martingales = risk.integral(risk.weight).swapaxes(1, 2)[:, None]

    def evaluate(z: Floats) -> Floats:
        if z.shape[1] > 1:
            # The arm without an indicator has the z of all the others together.
            z = np.concatenate([z, z.sum(axis=1, keepdims=True)], axis=1)
        share = _apply(risk.means, z)
        variance = (share * (1 - share)) @ mass
        squares = np.square(z @ martingales) / np.where(variance > floor, variance, np.inf)
        return np.asarray(squares.max(axis=(1, 3)))

    return evaluate


def _apply(function: Callable[[Floats], Floats], z: Floats) -> Floats:
    return function(z.reshape(len(z), -1, z.shape[-1])).reshape(*z.shape[:-1], -1)


def _gram(left: Floats, right: Floats) -> Floats:
    if left.shape[1] == 1:
        return np.asarray(np.einsum("gibn,gjbn->ijgb", left, right))
    return (left.transpose(0, 2, 1, 3) @ right.transpose(0, 2, 3, 1)).transpose(2, 3, 0, 1)


def _weighted_gram(values: Floats, weight: Floats) -> Floats:
    if values.shape[1] == 1:
        return np.asarray(np.square(values) @ weight.swapaxes(2, 3)).transpose(1, 3, 0, 2)
    return _gram(values * weight, values)


def _whiten(vector: Floats, covariance: Floats, floors: list[Floats]) -> tuple[Floats, Floats]:
    """L⁻¹ vector and L, for the Cholesky factor L of a covariance's lower triangle.

    A term that adds no more variance than its floor is left out.
    """
    root, white = np.zeros(covariance.shape), vector.copy()
    for j, floor in enumerate(floors):
        column = covariance[j:, j] - np.einsum("ikgb,kgb->igb", root[j:, :j], root[j, :j])
        scale = 1 / np.sqrt(np.where(column[0] > floor, column[0], np.inf))
        root[j:, j] = column * scale
        white[j] *= scale
        white[j + 1 :] -= root[j + 1 :, j] * white[j]
    return white, root
