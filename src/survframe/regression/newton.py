"""Maximising a likelihood, with every group's Newton steps taken together."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.progress import Progress
from survframe.regression.likelihood import Searchable
from survframe.regression.linear import RANK_TOLERANCE, dot, invert, outer, undetermined

# The last step changes no term's part in a linear predictor by more than this. It is still taken,
# so only the information is off, by a share of about this much at worst.
TOLERANCE = 1e-7
# A gain per event below this is rounding error, which nearly collinear terms make into long steps.
_NO_GAIN = 1e-20
# The gain per event that may be left in a direction that counts as flat.
FLAT_GAIN = 1e-7
# An infinite coefficient takes about 25 steps to flatten the likelihood.
_MOST_STEPS = 100
# A step may change a term's part in a linear predictor by this much, or else double it. A longer
# one could overshoot to where the likelihood is flat, and be taken for an infinite coefficient.
LONGEST_STEP = 8.0
# The search stops once one direction is flat. Others that fade with it are within this factor.
FADING = 1e4
# A result that moves less than this along one of the `flat_directions` has a finite limit.
UNMOVED = 1e-4


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where each group's search ended. Arrays are shaped (groups,), (groups, terms) and so on.

    Attributes
    ----------
    coef
        0 for an aliased term, and large enough to flatten the likelihood for an infinite one.
    variance
        The inverse of the information, on the terms that still have some.
    aliased
        Terms that are constant among the rows compared, or combinations of earlier terms.
    infinite
        Terms that the maximum does not pin down, since it lies at infinity.
    flat
        As columns, the directions in which the likelihood has flattened.
    extreme
        The groups whose likelihood needs pooled sums there; None for none. Only Cox's has any.
    """

    coef: Floats
    log_likelihood: Floats
    variance: Floats
    aliased: Mask
    infinite: Mask
    flat: Floats
    converged: Mask
    extreme: Mask | None = None

    @property
    def is_estimated(self) -> Mask:
        return np.asarray(self.converged[:, None] & ~self.aliased & ~self.infinite)

    def put(
        self, groups: Ints | Mask, found: "Maximum", chosen: Mask | slice = slice(None)
    ) -> None:
        """Overwrite the results of some `groups` with the `chosen` ones of another search."""
        for name, values in vars(found).items():
            if values is not None:
                getattr(self, name)[groups] = values[chosen]

    def flat_directions(self, reach: Floats) -> Floats:
        """As rows, each scaled so that a step along it moves a term's part by 1 at most."""
        extent = (np.abs(self.flat) * reach[:, :, None]).max(axis=1, keepdims=True)
        return np.where(extent > 0, self.flat / extent, 0.0).transpose(0, 2, 1)


def maximise(likelihood: Searchable, start: Floats, progress: Progress) -> Maximum:
    search = _Search(likelihood, start)
    part, members = likelihood, np.arange(len(likelihood.rows))
    for _ in range(_MOST_STEPS):
        search.advance(part, members)
        progress.advance()
        running = search.running[members]
        if not running.any():
            break
        # A few slow groups must not make the rest pay for their steps.
        if 4 * part.rows.sizes[running].sum() <= part.rows.length:
            part, members = part.select(running), members[running]
    return search.finish()


class _Search:
    def __init__(self, likelihood: Searchable, start: Floats) -> None:
        n_groups, n_terms = start.shape
        self._reach, self._n_event = likelihood.reach, likelihood.n_event
        self._aliased = likelihood.aliased
        self._step = start.copy() if self._aliased is None else np.where(self._aliased, 0.0, start)
        self._first_size, self._first_pivot = np.zeros((2, *start.shape))
        self._overflows = np.zeros(n_groups, dtype=np.int64)
        self.running = self._n_event > 0
        self._best = Maximum(
            coef=np.zeros(start.shape),
            log_likelihood=np.full(n_groups, -np.inf),
            variance=np.zeros((n_groups, n_terms, n_terms)),
            aliased=np.zeros(start.shape, dtype=bool),
            infinite=np.zeros(start.shape, dtype=bool),
            flat=np.zeros((n_groups, n_terms, n_terms)),
            converged=np.zeros(n_groups, dtype=bool),
        )

    def advance(self, part: Searchable, members: Ints) -> None:
        """Try each running group's step: move on from there, or halve it if it does harm."""
        best, running = self._best, self.running[members]
        point = part.at(best.coef[members] + self._step[members])
        value, score = point.log_likelihood(), point.score()
        information, size = point.information()
        is_finite = np.isfinite(value + information.sum(axis=(1, 2)))
        rounding = 1e-11 * (np.abs(value) + self._n_event[members])
        improves = running & is_finite & (value + rounding >= best.log_likelihood[members])
        is_bent = np.zeros(len(members), dtype=bool)
        if not part.is_concave:
            allowed = (
                np.ones(size.shape, bool) if self._aliased is None else ~self._aliased[members]
            )
            is_bent = _make_positive(information, size, allowed & improves[:, None])
        is_first = running & np.isinf(best.log_likelihood[members])
        if self._aliased is not None:
            # A wild start has far more information than the maximum, which is no sign of fading.
            is_first |= improves & (value - best.log_likelihood[members] > self._n_event[members])
        if is_first.any():
            improves[is_first] &= self._begin(
                members[is_first], information[is_first], size[is_first]
            )
        self._step[members[running & ~improves]] /= 2
        self._overflows[members[running & ~is_finite]] += 1
        self.running &= self._overflows < part.most_overflows
        moved = members[improves]
        best.log_likelihood[moved] = value[improves]
        self._move(moved, score[improves], information[improves], size[improves])
        # A level point where the likelihood curves upwards is a saddle.
        best.converged[members[is_bent]] = False

    def finish(self) -> Maximum:
        best = self._best
        # Without convergence, the suspects are the terms that have run furthest.
        extent = np.abs(best.coef) * self._reach
        ran_off = extent > np.maximum(extent.max(axis=1, keepdims=True) / 10, LONGEST_STEP)
        best.infinite[~best.converged] = ran_off[~best.converged]
        best.coef[~best.converged] = best.log_likelihood[~best.converged] = np.nan
        return best

    def _begin(self, groups: Ints, information: Floats, size: Floats) -> Mask:
        """Find the aliased terms. A start that gives one a coefficient is dropped for 0."""
        inverse = invert(information, size)
        self._first_size[groups], self._first_pivot[groups] = size, inverse.pivot
        aliased = ~inverse.kept if self._aliased is None else self._aliased[groups]
        self._best.aliased[groups] = aliased
        is_sound: Mask = ~(aliased & (self._step[groups] != 0)).any(axis=1)
        self._step[groups[~is_sound]] = 0.0
        return is_sound

    def _move(self, groups: Ints, score: Floats, information: Floats, size: Floats) -> None:
        best, reach = self._best, self._reach[groups]
        coef = best.coef[groups] + self._step[groups]
        # Information that was there at the start and has vanished marks an infinite coefficient.
        size = np.maximum(size, self._first_size[groups])
        inverse = invert(information, size, ~best.aliased[groups])
        step = inverse.solve(score)
        is_done = (np.abs(step) * reach).max(axis=1) <= TOLERANCE
        is_done |= dot(step, score) <= _NO_GAIN * self._n_event[groups]
        self._step[groups] = shortened(step, coef, reach)
        best.coef[groups] = coef + step * is_done[:, None]
        self.running[groups], best.converged[groups] = ~is_done, is_done
        if (has_flattened := is_done & inverse.null.any(axis=(1, 2))).any():
            # An outlier can bury real information in rounding error. There is then more to gain.
            is_stuck = (
                gain_along(inverse.null, score, information) > FLAT_GAIN * self._n_event[groups]
            )
            best.converged[groups[is_stuck]] = False
            faded = FADING * self._first_pivot[groups] * has_flattened[:, None]
            inverse = invert(information, np.maximum(size, faded), ~best.aliased[groups])
        best.variance[groups], best.flat[groups] = inverse.matrix, inverse.null
        best.infinite[groups] = undetermined(inverse, size)


def shortened(step: Floats, coef: Floats, reach: Floats | float) -> Floats:
    """As much of each group's step from `coef` as `LONGEST_STEP` allows."""
    longest = np.maximum((np.abs(coef) * reach).max(axis=1), LONGEST_STEP)
    return np.asarray(step * np.fmin(longest / (np.abs(step) * reach).max(axis=1), 1.0)[:, None])


def _make_positive(information: Floats, size: Floats, allowed: Mask) -> Mask:
    """Turn negative eigenvalues positive in place, so that steps go uphill; and say where."""
    pivot = invert(information, size, allowed).pivot
    is_bent = np.asarray((allowed & (pivot < -RANK_TOLERANCE * size)).any(axis=1))
    if is_bent.any():
        root = np.sqrt(size * allowed)[is_bent]
        scale = outer(root, root)
        values, axes = np.linalg.eigh(np.where(scale > 0, information[is_bent] / scale, 0.0))
        information[is_bent] = axes * np.abs(values)[:, None] @ axes.transpose(0, 2, 1) * scale
    return is_bent


def gain_along(directions: Floats, score: Floats, information: Floats) -> Floats:
    """The most that a Newton step along one of the `directions`, of size about 1, would gain."""
    slope = np.einsum("gi,gij->gj", score, directions)
    curvature = (directions * (information @ directions)).sum(axis=1)
    return np.asarray((slope**2 / np.maximum(curvature, 1e-15)).max(axis=1) / 2)
