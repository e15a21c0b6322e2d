"""Critical values for the largest excursion of a Brownian bridge, plain and standardised."""

import functools

import numpy as np

from survframe.arrays import Floats
from survframe.curves.intervals import normal_quantile

# Candidate critical values, and the sine modes in which the diffusion between them is solved.
_CANDIDATES = np.concatenate(
    [np.geomspace(0.001, 0.2, 20, endpoint=False), np.arange(0.2, 8, 0.05)]
)
_MODES = 64


def bridge_critical_value(end: Floats, conf_level: float) -> Floats:
    """The k with P(|B(x)| ≤ k for x up to `end`) = `conf_level` (Hall and Wellner, 1980)."""
    from scipy.special import ndtr

    end = np.clip(end, 1e-300, 1 - 1e-15)[:, None]
    # By the method of images, with the bridge as a Brownian motion tied down at 1.
    image, spread = np.arange(-20, 21), np.sqrt(end * (1 - end))
    low, high = np.zeros_like(end), 8 * np.sqrt(end)
    for _ in range(40):
        k = (low + high) / 2
        centre = 2 * image * k * (1 - end)
        inside = ndtr((centre + k) / spread) - ndtr((centre - k) / spread)
        level = ((-1.0) ** image * np.exp(-2 * (image * k) ** 2) * inside).sum(1, keepdims=True)
        low, high = np.where(level < conf_level, k, low), np.where(level < conf_level, high, k)
    return high[:, 0]


def standardised_critical_value(variance_ratio: Floats, conf_level: float) -> Floats:
    """The c that bounds |W(v)| / √v while v grows by `variance_ratio` (Nair, 1984).

    On the scale log(v) / 2 this is a stationary Ornstein-Uhlenbeck process, and its chance of
    staying within ±c is a sum of decaying modes. The usual tail approximation holds only at high
    levels; this holds at any.
    """
    from scipy.special import ndtri

    span = np.log(variance_ratio)[:, None] / 2
    stays = np.column_stack([np.exp(-span * rates) @ shares for rates, shares in _modes()])
    # On the normal scale the level is nearly linear in c, so it interpolates well.
    z = np.maximum.accumulate(ndtri((1 + np.clip(stays, 0, 1 - 1e-15)) / 2), axis=1)
    target = normal_quantile(conf_level)
    above = np.clip((z < target).sum(axis=1), 1, len(_CANDIDATES) - 1)
    z_low, z_high = z[np.arange(len(z)), above - 1], z[np.arange(len(z)), above]
    share = np.clip((target - z_low) / np.maximum(z_high - z_low, 1e-300), 0, 1)
    critical = _CANDIDATES[above - 1] + share * (_CANDIDATES[above] - _CANDIDATES[above - 1])
    return np.where(span[:, 0] > 0, np.maximum(critical, target), target)


@functools.cache
def _modes() -> list[tuple[Floats, Floats]]:
    """For each candidate c, the decay rates of −ψ″ + (x²/4 − ½) ψ on ±c, and their shares."""
    nodes, weights = np.polynomial.legendre.leggauss(4 * _MODES)
    wave = (np.arange(_MODES) + 0.5) * np.pi
    basis = np.cos(wave[:, None] * nodes)
    modes = []
    for c in _CANDIDATES:
        x = c * nodes
        operator = np.diag((wave / c) ** 2) + (basis * weights * (x**2 / 4 - 0.5)) @ basis.T
        rates, vectors = np.linalg.eigh(operator)
        root_density = np.sqrt(c) * np.exp(-(x**2) / 4) / (2 * np.pi) ** 0.25
        modes.append((np.maximum(rates, 0), (vectors.T @ (basis @ (weights * root_density))) ** 2))
    return modes
