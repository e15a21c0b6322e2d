"""The chance of each arm given the covariates, by multinomial logistic regression."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from survframe.adjustment.cohort import Cohort
from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.events.codes import total
from survframe.regression.fitted import Fitted
from survframe.regression.likelihood import GroupLikelihood, Information
from survframe.regression.linear import combine, diagonal, farthest, weighted_gram, weighted_sum
from survframe.regression.newton import Maximum

# Overlap is poor if more than _STRANDED of a group have under _REMOTE of an arm's mean chance.
_REMOTE, _STRANDED = 0.05, 0.02
# Chance leaves out an arm where this many of its subjects are expected about once in 160,000 times.
_EXPECTED = 12
# Weights are extreme if they leave an arm less than _LEAST_WORTH of its size; or if a subject has
# _HEAVY times the arm's mean weight, and more than _MOST_SHARE of its total.
_LEAST_WORTH, _HEAVY, _MOST_SHARE = 1 / 3, 10, 0.05


@dataclass(frozen=True, eq=False)
class ArmLikelihood(GroupLikelihood):
    """Each arm but a group's first has a coefficient for each row of `x`, whose first is all 1."""

    sample: Sample
    x: Floats
    weight: Floats
    place: Ints
    # Which places each group fills, shaped (groups, places).
    present: Mask

    is_concave = True

    def at(self, coef: Floats) -> "ArmPoint":
        rows, logits = self.rows, np.zeros((self.present.shape[1], len(self.place)))
        for place, own in enumerate(np.split(coef, len(logits) - 1, axis=1), 1):
            logits[place] = combine(rows, own, self.x)
        if not self.present.all():
            logits[~rows.expand(self.present.T)] = -np.inf
        logits -= logits.max(axis=0)
        odds = np.exp(logits)
        all_odds = odds.sum(axis=0)
        own = np.take_along_axis(logits, self.place[None], axis=0)[0] - np.log(all_odds)
        return ArmPoint(self, odds / all_odds, own)

    def select(self, groups: Mask) -> Self:
        rows = np.flatnonzero(self.rows.expand(groups))
        part, x = self.sample.take(rows).renumbered(groups), self.x.take(rows, axis=1)
        return type(self)(part, x, self.weight[rows], self.place[rows], self.present[groups])

    def without(self, terms: Mask) -> Self:
        return replace(self, x=np.where(np.append(False, terms)[:, None], 0.0, self.x))

    @property
    def order(self) -> Ints:
        return np.arange(len(self.place))

    @cached_property
    def rows(self) -> Segments:
        return Segments.of_sorted(self.group, self.sample.n_groups)

    @property
    def group(self) -> Ints:
        return self.sample.group

    @cached_property
    def n_event(self) -> Floats:
        return self.rows.sum(self.weight)

    @cached_property
    def reach(self) -> Floats:
        return np.tile(farthest(self.rows, self.x), self.present.shape[1] - 1)


@dataclass(frozen=True, eq=False)
class ArmPoint:
    """Each row's `chances` (places, rows), and the log of that of its own arm."""

    data: ArmLikelihood
    chances: Floats
    log_own: Floats

    def log_likelihood(self) -> Floats:
        return self.data.rows.sum(self.data.weight * self.log_own)

    def score(self) -> Floats:
        data = self.data
        return np.hstack([weighted_sum(data.rows, data.x, data.weight * r) for r in self._errors()])

    def information(self) -> Information:
        data, later = self.data, self.chances[1:]
        blocks = [[np.zeros(0)] * len(later) for _ in later]
        for i, j in zip(*np.triu_indices(len(later)), strict=True):
            covariance = data.weight * later[i] * ((i == j) - later[j])
            blocks[i][j] = blocks[j][i] = weighted_gram(data.rows, data.x, covariance)
        matrix = np.block(blocks)
        return Information(matrix, diagonal(matrix).copy())

    def score_residuals(self) -> Floats:
        return (self._errors()[:, None] * self.data.x).reshape(-1, len(self.log_own))

    def _errors(self) -> Floats:
        places = np.arange(1, len(self.chances))[:, None]
        return np.asarray((self.data.place == places) - self.chances[1:])


class Propensity(NamedTuple):
    """The fitted model. A group whose covariates give its arms away has no maximum."""

    cohort: Cohort
    maximum: Maximum
    point: ArmPoint

    @classmethod
    def of(cls, cohort: Cohort) -> "Propensity":
        present = cohort.arms.present
        likelihood = ArmLikelihood(
            cohort.sample.regroup(cohort.rows.ids, len(cohort.rows)),
            np.vstack([np.ones(len(cohort.sample)), cohort.x]),
            cohort.weight,
            cohort.place,
            np.pad(present, [(0, 0), (0, max(2 - present.shape[1], 0))]),
        )
        maximum = Fitted.solve(likelihood)
        return cls(cohort, maximum, likelihood.at(np.nan_to_num(maximum.coef)))

    @property
    def is_separated(self) -> Mask:
        return np.asarray(~self.maximum.converged | self.maximum.infinite.any(axis=1))

    @property
    def varying(self) -> Mask:
        """The terms that add something to those before them, in the groups with several arms."""
        return ~self.maximum.aliased[:, 1 : len(self.cohort.x) + 1]

    def weights(self) -> Floats:
        """1 / the chance of each row's own arm; just 1 in a group that has no maximum."""
        lacks = self.cohort.rows.expand(self.is_separated)
        return np.exp(-np.where(lacks, 0.0, self.point.log_own))

    def overlaps_poorly(self) -> Mask:
        rows, weight, chances = self.cohort.rows, self.cohort.weight, self.point.chances
        size = rows.sum(weight)
        is_remote = chances < _REMOTE * rows.expand(rows.sum(chances * weight) / size)
        is_poor = rows.sum(weight * is_remote.any(axis=0)) > _STRANDED * size
        return np.asarray(is_poor | self.is_separated)

    def misses_an_end(self) -> Mask:
        """The terms, shaped (groups, terms), at whose highest or lowest values an arm never occurs.

        A rule such as "never without affected nodes" hides from a model that takes the term as a
        straight line. It shows as rows beyond the arm's range among which the model expects many
        of that arm. If the model is right, as in a trial, k or more are expected there with a
        chance below exp(−k).
        """
        cohort, sample = self.cohort, self.cohort.sample
        rows, count = cohort.rows, len(cohort.rows)
        size, misses = rows.sum(cohort.weight), np.zeros((count, len(cohort.x)), dtype=bool)
        least = [_EXPECTED * cohort.typical_weight(place) for place in range(cohort.arms.width)]
        for term, x in enumerate(cohort.x):
            for value in x, -x:
                lowest = np.full(sample.n_groups, np.inf)
                np.minimum.at(lowest, sample.group, value)
                outer = np.flatnonzero(value < rows.expand(cohort.arms.groups.max(lowest)))
                group, weight = rows.ids[outer], cohort.weight[outer]
                for place, entry in enumerate(cohort.entries):
                    beyond = weight * (value[outer] < lowest[entry[group]])
                    expected = total(group, count, beyond * self.point.chances[place, outer])
                    is_many = total(group, count, beyond) > _STRANDED * size
                    misses[:, term] |= is_many & (expected > least[place])
        return misses

    def has_extreme_weights(self) -> Mask:
        sample, own, base = self.cohort.sample, self.weights(), self.cohort.weight
        size, whole, squares = (
            total(sample.group, sample.n_groups, base * own**power) for power in range(3)
        )
        is_heavy = own > _HEAVY * (whole / size)[sample.group]
        is_heavy &= own * base / sample.subjects() > _MOST_SHARE * whole[sample.group]
        is_extreme = whole**2 < _LEAST_WORTH * size * squares
        is_extreme[sample.group[is_heavy]] = True
        return self.cohort.arms.groups.any(is_extreme)
