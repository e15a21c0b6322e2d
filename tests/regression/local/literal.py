"""The window methods' formulas, written out slowly."""

import numpy as np


def nearest(distance, k):
    return distance <= np.sort(distance)[min(k, len(distance)) - 1] + 1e-9


def balanced(x, point, k):
    """Rows at the point count half for each side, and a side rounds its share up."""
    wanted = int(np.ceil((k - np.sum(x == point)) / 2))
    below, above = (
        np.sort(x[x < point])[::-1][: max(wanted, 0)],
        np.sort(x[x > point])[: max(wanted, 0)],
    )
    return (x >= min([point, *below])) & (x <= max([point, *above]))


def masses(time, event, weight):
    """The product-limit distribution: the times, their masses, and what is left."""
    left, found = 1.0, []
    for t in np.unique(time):
        mass = left * weight[(time == t) & event].sum() / weight[time >= t].sum()
        found.append(mass)
        left -= mass
    return np.unique(time), np.array(found), left


def censoring_weights(time, event):
    weights = np.zeros(len(time))
    for row in np.flatnonzero(event):
        uncensored = 1.0
        for t in np.unique(time[~event & (time < time[row])]):
            censored = np.sum((time == t) & ~event)
            uncensored *= 1 - censored / (np.sum(time > t) + censored)
        weights[row] = 1 / uncensored
    return weights


def jackknife_variance(estimate, n, step=1e-6):
    """Σ over rows of the squared derivative of `estimate(change)` in that row's change."""
    return sum(((estimate(step * e) - estimate(-step * e)) / (2 * step)) ** 2 for e in np.eye(n))


class Alternation:
    """Volf's A step and the local likelihood step, in turn. `event` may be fractional."""

    def __init__(self, time, entry, columns, knots, k, horizon):
        self.at_risk = (entry[None] < time[:, None]) & (time[:, None] <= time[None])
        self.time_left = np.maximum(1 - time / horizon, 0)
        self.columns, self.knots = columns, knots
        self.windows = [
            np.array([nearest(np.abs(x - point), k) for point in points])
            for x, points in zip(columns, knots, strict=True)
        ]

    def solve(self, event, logs=None):
        """Each covariate's log effect at its knots, and each row's jump of the baseline."""
        logs = [np.zeros(len(k)) for k in self.knots] if logs is None else list(logs)
        for _ in range(5000):
            before = np.concatenate(logs)
            for j, window in enumerate(self.windows):
                rows = list(map(np.interp, self.columns, self.knots, logs))
                jumps = event / (self.at_risk @ np.exp(sum(rows)))
                exposure = (jumps @ self.at_risk) * np.exp(sum(rows) - rows[j])
                log = np.log((window @ event) / (window @ exposure))
                logs[j] = log - np.interp(self.columns[j], self.knots[j], log).mean()
            if np.abs(np.concatenate(logs) - before).max() < 1e-13:
                scale = jumps @ self.time_left
                return [log + np.log(scale) / len(logs) for log in logs], jumps / scale
        raise AssertionError("no convergence")
