"""Cells between the bounds, on which a kernel estimate is a matrix product.

Time is measured as a share of the range, so that all groups use the same matrices.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from survframe.arrays import Floats
from survframe.caching import cached_property
from survframe.hazard import kernels, polynomials
from survframe.hazard.kernels import KernelWindows
from survframe.kernels import Kernel

# The first cell, against the mean width. Cells widen from there, since early times hold most of
# the information and most of the steep hazards.
_FIRST_CELL = 0.15
# At twice the range an estimate is close to a straight line, and changes little beyond.
WIDEST = 2.0
_PER_DOUBLING = 4


@dataclass(frozen=True, eq=False)
class Mesh:
    kernel: Kernel
    size: int

    @cached_property
    def edges(self) -> Floats:
        even = np.linspace(0, 1, self.size + 1)
        return even * (_FIRST_CELL + (1 - _FIRST_CELL) * even)

    @cached_property
    def centres(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def candidates(self) -> "Smoothers":
        """The bandwidths that rules choose from, increasing in equal ratios."""
        count = int(_PER_DOUBLING * np.log2(WIDEST / (3 * self.widths[0])))
        return Smoothers(self, WIDEST * 2.0 ** (np.arange(-count, 1) / _PER_DOUBLING))

    def place(self, bandwidth: Floats) -> Floats:
        """Where a bandwidth lies among the candidates, as a fractional index."""
        ladder = self.candidates.bandwidth
        return np.asarray(_PER_DOUBLING * np.log2(bandwidth / ladder[0])).clip(0, len(ladder) - 1)

    def interpolate(self, values: Floats, time: Floats) -> Floats:
        """Each row of `values`, given at the centres, at that row's times. Rows may be stacked."""
        right = np.searchsorted(self.centres, time).clip(1, self.size - 1)
        share = (time - self.centres[right - 1]) / np.diff(self.centres)[right - 1]
        right += self.size * np.arange(len(time))[:, None]
        flat = values.reshape(*values.shape[:-2], -1)
        before, after = flat.take(right - 1, axis=-1), flat.take(right, axis=-1)
        return np.asarray(before + share.clip(0, 1) * (after - before))

    def mean_weights(self, windows: KernelWindows) -> Floats:
        """Each window's mean weight over each cell, along a new last axis."""
        middle, half, polynomial = (part[..., None] for part in windows)
        x = ((self.edges - middle) / half).clip(-1, 1)
        area = polynomials.evaluate(polynomials.antiderivative(polynomial), x)
        return np.asarray(np.diff(area) / self.widths)


@dataclass(frozen=True, eq=False)
class Smoothers:
    """Kernels at every centre, for bandwidths shaped (bandwidths,) or (groups, bandwidths).

    Methods turn an array shaped (groups, cells) into one shaped (groups, bandwidths, centres).
    """

    mesh: Mesh
    bandwidth: Floats

    def estimate(self, jump: Floats) -> Floats:
        """Σ K dΛ."""
        return _apply(self._weights, jump)

    def variance(self, variance: Floats) -> Floats:
        """Σ K² d/Y²."""
        return _apply(self._squared_weights, variance)

    def curvature(self, jump: Floats) -> Floats:
        """α″, by the triweight kernel."""
        return _apply(self._curvature_weights, jump)

    @property
    def own_weight(self) -> Floats:
        """What an event adds to the estimate in its own cell, per unit of dΛ."""
        return np.diagonal(self._weights, axis1=-2, axis2=-1)

    @cached_property
    def _weights(self) -> Floats:
        mesh, weights = self.mesh, self._empty()
        for index, bandwidth in enumerate(self.bandwidth.T[..., None]):
            windows = kernels.smoothing_windows(mesh.kernel, mesh.centres, bandwidth, 0, 1)
            weights[..., index, :, :] = mesh.mean_weights(windows)
        return weights

    @cached_property
    def _squared_weights(self) -> Floats:
        return np.square(self._weights)

    @cached_property
    def _curvature_weights(self) -> Floats:
        mesh, weights = self.mesh, self._empty()
        for index, bandwidth in enumerate(self.bandwidth.T[..., None]):
            windows = kernels.curvature_windows(mesh.centres, bandwidth, 0, 1)
            weights[..., index, :, :] = mesh.mean_weights(windows) / windows.half[..., None] ** 2
        return weights

    def _empty(self) -> Floats:
        return np.empty((*self.bandwidth.shape, self.mesh.size, self.mesh.size))


@lru_cache(maxsize=3)
def shared_mesh(kernel: Kernel, size: int) -> Mesh:
    """A mesh that keeps its matrices from one call to the next."""
    return Mesh(kernel, size)


def _apply(matrices: Floats, values: Floats) -> Floats:
    if matrices.ndim == 4:
        return np.asarray(matrices @ values[:, None, :, None])[..., 0]
    count, size, _ = matrices.shape
    return (values @ matrices.reshape(-1, size).T).reshape(-1, count, size)


def pool(values: Floats, reach: float) -> Floats:
    """Sums over the cells around each cell, with Gaussian weights of at most 1."""
    size = values.shape[-1]
    return (values.reshape(-1, size) @ _gaussian(size, reach)).reshape(values.shape)


def pooled_mean(values: Floats, reach: float) -> Floats:
    return pool(values, reach) / pool(np.ones(values.shape[-1]), reach)


@lru_cache
def _gaussian(size: int, reach: float) -> Floats:
    position = np.arange(size) / (size * reach)
    return np.asarray(np.exp(-0.5 * np.subtract.outer(position, position).clip(-14, 14) ** 2))
