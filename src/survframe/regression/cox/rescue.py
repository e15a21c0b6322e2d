"""A second, slower search for the groups that the first could not settle.

Running sums fail when risks span more than a float does, or when an outlier buries the information
in rounding error. Pooled sums do neither, so here Newton's method can go on until nothing is left
to gain. The likelihood is then flat in the directions that only vanished risks vary in.
"""

from dataclasses import replace

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.progress import Progress
from survframe.regression.cox.extreme import Pooled
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.pools import Tree
from survframe.regression.linear import diagonal, dot, invert, undetermined
from survframe.regression.newton import FLAT_GAIN, Maximum, gain_along, shortened

# A longer group is left as it is: the search can take a hundred times as long as a usual fit.
MOST_ROWS = 100_000
# Groups are searched in batches of about this many rows, which bounds the memory.
_BATCH = 20_000
_MOST_STEPS = 200
# A search ends when a step would gain less than this, in events.
_NO_GAIN = 1e-14
# By then a risk on its way to 0 is this far down on the log scale, in its node or with its node.
_VANISHED = 16.0
# Differences below this share of a term's reach leave little of their squares in running sums.
_DWARFED = 1e-3
# A linear predictor beyond this has fewer than six decimal places.
_LARGEST_PREDICTOR = 1e10
# Pooled information keeps nearly all its digits, so a step may rely on far less of it than usual.
_FINER = 1e-4
_EPSILON = float(np.finfo(float).eps)


def rescue(likelihood: Likelihood, first: Maximum) -> Maximum:
    """`first`, overwritten in each further group that a search by pooled sums can settle."""
    sizes = likelihood.rows.sizes
    is_open = (likelihood.n_event > 0) & (sizes <= MOST_ROWS)
    is_open &= ~first.converged | _has_outliers(
        likelihood, is_open[:, None] & (first.infinite | first.aliased)
    )
    best = replace(first, extreme=np.zeros(len(sizes), dtype=bool))
    if not is_open.any():
        return best
    batch = np.cumsum(sizes * is_open) // _BATCH
    with Progress("cox") as progress:
        for number in np.unique(batch[is_open]):
            groups = is_open & (batch == number)
            part = likelihood.select(groups)
            at_zero = Pooled.at(part, _whole_tree(part), np.zeros(part.reach.shape)).information()
            allowed = invert(at_zero, diagonal(at_zero)).kept
            coef, has_ended = _climb(part, allowed, progress)
            found = _describe(part, coef, allowed)
            is_found = has_ended & found.converged
            best.put(np.flatnonzero(groups)[is_found], found, is_found)
    return best


def _has_outliers(data: Likelihood, terms: Mask) -> Mask:
    """The groups where one of `terms` may only seem to have no information, beside its extremes."""
    found = np.zeros(len(terms), dtype=bool)
    for term in np.flatnonzero(terms.any(axis=0)):
        gap = np.abs(data.x[term] - data.sets.rows.previous(data.x[term], np.nan))
        is_small = (gap > 0) & (gap < data.rows.expand(_DWARFED * data.reach[:, term]))
        found |= terms[:, term] & (4 * data.rows.sum(is_small) > data.rows.sum(gap > 0))
    return found


def _climb(data: Likelihood, allowed: Mask, progress: Progress) -> tuple[Floats, Mask]:
    """Newton's steps from 0, halved when they do harm; and which groups' steps came to an end."""
    coef, step = np.zeros((2, *allowed.shape))
    height, has_ended = np.full(len(coef), -np.inf), np.zeros(len(coef), dtype=bool)
    running, reach = ~has_ended, data.reach
    lightest = data.rows.min(np.where(data.events > 0, data.events, np.inf))
    members: Ints = np.arange(len(coef))
    tree = _whole_tree(data)
    for _ in range(_MOST_STEPS):
        trial = (coef + step)[members]
        point = Pooled.at(data, tree, trial)
        value, score, information = point.log_likelihood(), point.score(), point.information()
        extent = (np.abs(trial) * reach[members]).max(axis=1)
        rounding = 8 * _EPSILON * (np.abs(value) + data.n_event * (1 + extent))
        improves = running[members] & (value + rounding >= height[members])
        newton = invert(information, _FINER * diagonal(information), allowed[members]).solve(score)
        least = _NO_GAIN * lightest[members] + data.n_event * (_EPSILON * extent) ** 2
        ends = dot(newton, score) <= least
        newton = shortened(newton, trial, reach[members])
        step /= 2
        moved = members[improves]
        coef[moved], step[moved], height[moved] = trial[improves], newton[improves], value[improves]
        has_ended[moved] = (ends & (extent < _LARGEST_PREDICTOR))[improves]
        running[moved] = (~ends & (extent < _LARGEST_PREDICTOR))[improves]
        progress.advance()
        if not running.any():
            break
        if 2 * data.rows.sizes[running[members]].sum() <= data.rows.length:
            data, members = data.select(running[members]), members[running[members]]
            tree = _whole_tree(data)
    return coef, has_ended


def _describe(data: Likelihood, coef: Floats, allowed: Mask) -> Maximum:
    tree = _whole_tree(data)
    point = Pooled.at(data, tree, coef)
    score, information = point.score(), point.information()
    lasting = Pooled.at(data, tree, coef, _VANISHED).information()
    limit = invert(lasting, diagonal(lasting), allowed)
    # A term with no information left is a flat direction by itself.
    is_void = allowed & (diagonal(lasting) <= 0)
    flat = limit.null + np.eye(coef.shape[1]) * np.where(is_void, 1 / data.reach, 0.0)[:, None]
    inverse = invert(information, diagonal(information), limit.kept)
    infinite = undetermined(limit, diagonal(lasting)) | is_void
    is_flat = gain_along(flat, score, information) <= FLAT_GAIN * data.n_event
    return Maximum(
        coef=coef + inverse.solve(score),
        log_likelihood=point.log_likelihood(),
        variance=inverse.matrix,
        aliased=~allowed,
        infinite=infinite,
        flat=flat,
        converged=is_flat & (inverse.kept == limit.kept).all(axis=1),
        extreme=np.ones(len(coef), dtype=bool),
    )


def _whole_tree(data: Likelihood) -> Tree:
    return Tree.of(data.sets, data.strata, np.ones(len(data.rows), dtype=bool))
