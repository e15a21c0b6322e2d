"""The terms of a log hazard that may change shape over time.

Each coefficient multiplies a term in the covariates by a cosine in the period. The first cosine is
constant, so it alone gives proportional hazards. The others are shrunk as far as the data allow.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.regression.smooth.basis import Basis, modes_for
from survframe.regression.smooth.cells import Side
from survframe.regression.smooth.penalised import Prior

MOST_COVARIATES = 3
_LEVEL_VARIANCE = 25.0
# Intervals allow for so many times the chosen variances. A curved drift is shrunk the most, and
# shows at the thin ends.
_ROUGHNESS, _DRIFT_ROUGHNESS = 3.0, 20.0
# Two covariates' terms are multiplied where the product of their ranks is no more than this.
_MOST_PAIR_RANK = 4


class Detail(NamedTuple):
    """How finely a group is modelled. A term of rank r gets about `drift` / r cosines."""

    modes: int
    steps: int
    periods: int
    drift: int


# The details for groups with up to so many events, and for larger ones.
_EVENTS = np.array([1000, 10_000])
_PERIODS, _DRIFT = np.array([16, 32, 96]), np.array([5, 10, 24])
# A lattice over two covariates has this many steps a side, and one over three the next.
_LATTICE_STEPS = {2: np.array([16, 24, 32]), 3: np.array([8, 10, 12])}


def details(n_event: Ints, n_covariates: int, span: float) -> Ints:
    """The fields of each group's `Detail`, shaped (groups, 4)."""
    size = np.searchsorted(_EVENTS, n_event)
    modes = modes_for(n_event, span) + 8 * (size == 2)
    steps = 4 * modes
    if n_covariates > 1:
        steps = _LATTICE_STEPS[n_covariates][size]
        modes = np.minimum(modes, steps // 2)
    return np.column_stack([modes, steps, _PERIODS[size], _DRIFT[size]])


@dataclass(frozen=True, eq=False)
class TermLayout:
    """The covariates' own terms come first, and then the products of `pairs` of them.

    Coefficient i goes with term ``term[i]`` and with column ``cosine[i]`` of `cosines`, which is
    shaped (periods, cosines). `prior` is that of one group.
    """

    pairs: Ints
    term: Ints
    cosine: Ints
    cosines: Floats
    prior: Prior

    @classmethod
    def of(cls, bases: Sequence[Basis], detail: Detail, span: float) -> "TermLayout":
        owner = np.repeat(np.arange(len(bases)), [basis.width for basis in bases])
        order = np.concatenate([basis.order for basis in bases])
        main = np.concatenate(
            [np.full(b.width, _LEVEL_VARIANCE) if b.levels else b.variances(span) for b in bases]
        )
        rank, relative = order + 2, np.where(order < 0, 1.0, main)
        pairs = [
            (a, b)
            for a, b in itertools.combinations(range(len(owner)), 2)
            if owner[a] != owner[b] and rank[a] * rank[b] <= _MOST_PAIR_RANK
        ]
        first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        rank = np.append(rank, rank[first] * rank[second])
        relative = np.append(relative, relative[first] * relative[second])
        main = np.append(main, relative[len(owner) :])

        # A block for each covariate's spline, the products, straight drifts and curved ones.
        count = len(bases)
        block = np.append(np.where(order < 0, -1, owner), np.full(len(pairs), count))
        cosine, term = np.nonzero(np.arange(detail.drift + 1)[:, None] * rank <= detail.drift + 1)
        block = np.where(cosine > 0, count + 1 + (rank[term] > 1), block[term])
        used = np.unique(block[block >= 0])
        variance = np.where(cosine > 0, relative[term] / np.maximum(cosine, 1) ** 2, main[term])
        df = np.where(used < count, 1 / span - 1, np.nan)
        rough = np.select([block == count + 2, block >= 0], [_DRIFT_ROUGHNESS, _ROUGHNESS], 1.0)
        prior = Prior(
            variance[None], block == used[:, None], df, np.zeros(len(term), dtype=bool), rough
        )
        middle = (np.arange(detail.periods)[:, None] + 0.5) / detail.periods
        cosines = np.cos(np.pi * middle * np.arange(detail.drift + 1))
        return cls(np.array([first, second]), term, cosine, cosines, prior)

    def terms(self, sides: Sequence[Side], x: Floats) -> Floats:
        """(groups, points, terms) for points shaped (covariates, groups, points)."""
        group = np.arange(x.shape[1])[:, None]
        own = np.concatenate(
            [side.basis.terms(side.scale, group, v) for side, v in zip(sides, x, strict=True)]
        )
        terms = np.concatenate([own, own[self.pairs[0]] * own[self.pairs[1]]])
        return np.ascontiguousarray(np.moveaxis(terms, 0, -1))

    def predictor(self, coef: Floats, terms: Floats) -> Floats:
        """(groups, periods, points)."""
        matrix = np.zeros((len(coef), self.cosines.shape[1], terms.shape[-1]))
        matrix[:, self.cosine, self.term] = coef
        return np.asarray(self.cosines @ matrix @ terms.swapaxes(1, 2))

    def by_coefficient(self, per_period: Floats) -> Floats:
        """From (groups, periods, terms) to (groups, periods, coefficients)."""
        return per_period[..., self.term] * self.cosines[:, self.cosine]
