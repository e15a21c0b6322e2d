"""Estimates of the integrated squared error of one bandwidth for the whole range."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.hazard import kernels
from survframe.hazard.binning import Binned
from survframe.hazard.mesh import Smoothers
from survframe.hazard.pilots import Pilot, pilot_bandwidth, pilot_error, pilot_hazard

Method = Literal["cv", "plugin", "global"]
# From bandwidths to scores, shaped (groups, bandwidths).
Scorer = Callable[[Smoothers], Floats]

# Müller and Wang's search, in pilot bandwidths.
_NARROWEST_SEARCHED, _WIDEST_SEARCHED = 0.2, 20
_PLUGIN_ROUNDS = 12
# The bandwidth for α″ is this times events^0.1 times an Epanechnikov bandwidth for α. More hides
# narrow features; less mistakes noise for them.
_PLUGIN_WIDENING = 1.1


def scorer(binned: Binned, method: Method, pilot: Pilot) -> Scorer:
    if method == "cv":
        return lambda smoothers: cross_validation(
            binned, smoothers, smoothers.estimate(binned.jump)
        ).sum(axis=2)
    if method == "plugin":
        return _asymptotic_error(binned)
    hazard = pilot_hazard(binned, pilot)
    return lambda smoothers: pilot_error(binned, smoothers, hazard) @ binned.mesh.widths


def searched(binned: Binned, method: Method) -> Mask:
    """The candidates that a method compares: none is narrower than a cell."""
    cell = binned.mesh.widths[-1]
    if method != "global":
        return binned.allowed(cell)
    pilot = pilot_bandwidth(binned)
    return binned.allowed(np.maximum(_NARROWEST_SEARCHED * pilot, cell), _WIDEST_SEARCHED * pilot)


def lowest(scores: Floats, allowed: Mask) -> Ints:
    """The allowed bandwidth with the lowest score, along axis 1; of equals, the widest."""
    scores = np.where(allowed, scores, np.inf)
    least = scores.min(axis=1, keepdims=True)
    is_best = scores <= least + 1e-10 * np.abs(least)
    return np.asarray(scores.shape[1] - 1 - is_best[:, ::-1].argmax(axis=1))


def cross_validation(
    binned: Binned, smoothers: Smoothers, estimates: Floats, penalty: float = 1.0
) -> Floats:
    """Each cell's part of ∫α̂² − 2 Σ α̂₋ᵢ(Tᵢ)/Y(Tᵢ), where α̂₋ᵢ leaves out one event.

    A `penalty` above 1 charges more than its due for an event's pull on its own estimate.
    """
    parts = estimates * binned.mesh.widths
    parts -= 2 * binned.jump[:, None]
    parts *= estimates
    parts += smoothers.own_weight * (2 * penalty * binned.variance[:, None])
    return parts


def _asymptotic_error(binned: Binned) -> Scorer:
    """¼ b⁴ k₂² ∫α″² + ∫K² ∫α/Y / b.

    α″ needs a wider bandwidth than α, by the order of events^0.1. So the two are found together,
    from the narrowest up, until α″ stands out from its noise.
    """
    mesh = binned.mesh
    variance = kernels.roughness(mesh.kernel) * binned.variance.sum(axis=1, keepdims=True)
    curvatures = mesh.candidates.curvature(binned.jump) ** 2 @ mesh.widths
    biases = kernels.second_moment(mesh.kernel) ** 2 / 4 * curvatures
    widening = (
        _PLUGIN_WIDENING
        * binned.total_events[:, None] ** 0.1
        / kernels.canonical_width(mesh.kernel)
    )
    narrowest = np.maximum(binned.narrowest, mesh.widths[-1])[:, None]
    bandwidth = narrowest
    for _ in range(_PLUGIN_ROUNDS):
        bias = np.take_along_axis(biases, np.rint(mesh.place(bandwidth * widening)).astype(int), 1)
        bandwidth = np.maximum((variance / (4 * bias)) ** 0.2, narrowest)
    return lambda smoothers: bias * smoothers.bandwidth**4 + variance / smoothers.bandwidth
