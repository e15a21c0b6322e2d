"""Polynomial kernels, with the boundary forms of Müller and Wang (1994).

A kernel is kept as a polynomial in x, which runs from −1 to 1 across its window. A bound cuts the
window short, which moves the time of the estimate from x = 0 to some x₀. The conditions ∫K = 1 and
∫xK = x₀ are linear in x₀, so each boundary kernel is the symmetric one plus x₀ times a fixed tilt.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polymul, polypow

from survframe.arrays import Floats
from survframe.hazard import polynomials
from survframe.kernels import KERNEL_POWER, Kernel


class KernelWindows(NamedTuple):
    """An event at time s has the weight polynomial(x) / half, with x = (s − middle) / half."""

    middle: Floats
    half: Floats
    polynomial: Floats


@cache
def _shape_and_tilt(kernel: Kernel) -> tuple[Floats, Floats]:
    """The symmetric kernel, and the change per unit of x₀ when the left end is cut."""
    order = KERNEL_POWER[kernel]
    weight = polymul(polypow([1.0, 1.0], max(order - 1, 0)), polypow([1.0, -1.0], order))
    basis = np.stack([np.append(weight, 0.0), np.append(0.0, weight)], axis=1)
    conditions = np.stack([polynomials.moment(basis, 0), polynomials.moment(basis, 1)])
    shape, tilt = (basis @ np.linalg.inv(conditions)).T
    return shape, tilt


def roughness(kernel: Kernel) -> float:
    """∫K²."""
    return float(polynomials.moment(polynomials.square(_shape_and_tilt(kernel)[0])))


def second_moment(kernel: Kernel) -> float:
    """k₂ = ∫x²K."""
    return float(polynomials.moment(_shape_and_tilt(kernel)[0], 2))


def canonical_width(kernel: Kernel) -> float:
    """The bandwidth that smooths as much as an Epanechnikov bandwidth of 1."""
    return float((roughness(kernel) / second_moment(kernel) ** 2 / 15) ** 0.2)


def smoothing_windows(
    kernel: Kernel, time: Floats, bandwidth: Floats, low: Floats | float, high: Floats | float
) -> KernelWindows:
    """The kernel at each time, refitted where `low` or `high` cuts its window."""
    before, after = np.minimum(bandwidth, time - low), np.minimum(bandwidth, high - time)
    half, offset = (before + after) / 2, (before - after) / 2
    # 1 when only the left end is cut and −1 when only the right is; a blend when both are.
    cut = bandwidth - half
    side = np.divide(-offset, cut, out=np.zeros(half.shape), where=cut > 0).clip(-1, 1)
    position = offset / half
    polynomial = [
        shape + tilt * position * (1 if power % 2 else side)
        for power, (shape, tilt) in enumerate(zip(*_shape_and_tilt(kernel), strict=True))
    ]
    return KernelWindows(time - offset, half, np.stack(polynomial))


def curvature_windows(
    time: Floats, bandwidth: Floats, low: Floats | float, high: Floats | float
) -> KernelWindows:
    """The triweight's second derivative, which estimates half² · α″.

    A window that would cross `low` or `high` slides back inside, so α″ is constant near a bound.
    """
    half = np.minimum(bandwidth, (high - low) / 2)
    middle = np.minimum(np.maximum(time, low + half), high - half)
    second = polyder(_shape_and_tilt("triweight")[0], 2)
    ones = np.ones(middle.shape)
    return KernelWindows(middle, half * ones, np.multiply.outer(second, ones))
