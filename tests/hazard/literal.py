"""The kernel estimate written out slowly, one time and one event at a time."""

import numpy as np

KERNELS = ("uniform", "epanechnikov", "biweight", "triweight")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def integral(function, start, end):
    half = (end - start) / 2
    return half * WEIGHTS @ function(start + half * (1 + NODES))


def one_sided(order, p, q):
    """(p + z)^μ (q − z)^(μ − 1) (α + βz) on [−p, q], with area 1 and mean 0."""

    def weight(z):
        return (p + z) ** order * (q - z) ** max(order - 1, 0)

    m = [integral(lambda z, k=k: z**k * weight(z), -p, q) for k in range(3)]
    alpha, beta = np.linalg.solve([m[:2], m[1:]], [1, 0])
    return lambda z: np.where((z >= -p) & (z <= q), weight(z) * (alpha + beta * z), 0)


def kernel_at(name, t, b, low, high):
    """K as a function of z = (t − s)/b, and the ends of its support."""
    order, q, p = KERNELS.index(name), min((t - low) / b, 1), min((high - t) / b, 1)
    left, right = one_sided(order, p, q), one_sided(order, q, p)
    share = 1 if p == 1 else (1 - q) / (2 - p - q)
    return (lambda z: share * left(z) + (1 - share) * right(-z)), (-p, q)


def jumps(time, event, entry=None):
    """The distinct event times, with d and Y."""
    time, event = np.asarray(time, float), np.asarray(event, bool)
    entry = np.full(len(time), -1) if entry is None else entry
    at, d = np.unique(time[event], return_counts=True)
    return at, d, np.array([np.sum((entry < s) & (time >= s)) for s in at])


def smooth(counts, name, times, bandwidths, low, high, bias_bandwidths=None):
    """The columns `hazard` and `std_error`."""
    at, d, y = counts
    hazard, variance = [], []
    for i, (t, b) in enumerate(zip(times, np.broadcast_to(bandwidths, len(times)), strict=True)):
        kernel, support = kernel_at(name, t, b, low, high)
        weight = kernel((t - at) / b) / b
        if bias_bandwidths is not None:
            g = min(bias_bandwidths[i], (high - low) / 2)
            u = (np.clip(t, low + g, high - g) - at) / g
            second = np.where(abs(u) <= 1, -105 / 16 * (1 - u**2) * (1 - 5 * u**2), 0) / g**3
            k2 = integral(lambda z, kernel=kernel: z**2 * kernel(z), *support)
            weight = weight - b**2 * k2 / 2 * second
        hazard.append(max(np.sum(weight * d / y), 0))
        variance.append(np.sum(weight**2 * d / y**2))
    return {"hazard": hazard, "std_error": np.sqrt(variance)}
