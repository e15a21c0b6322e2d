"""Cox's model with a spline for each of some covariates, in a batch of groups that are alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Sample, Segments
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.linear import dot, invert, weighted_sum
from survframe.regression.smooth.basis import Basis
from survframe.regression.smooth.penalised import (
    TOLERANCE,
    Posterior,
    Prior,
    Quadratic,
    maximise_posterior,
)
from survframe.regression.smooth.scale import Scale

# Divided by the number of events, this is the prior variance of a term that is not penalised.
_FREE_VARIANCE = 1e9
# A model with no spline is Cox's, and is fitted to as many digits.
_COX_TOLERANCE = 1e-13
# Intervals allow for this many times the chosen variance: enough for a reference on a corner.
_ROUGHNESS = 6.0
# In a large group, the information is kept until some log hazard may have moved by this much.
_MANY_EVENTS, _SMALL_MOVE = 20_000, 0.02


class Smoothed(NamedTuple):
    """A covariate with an effect of any shape, and the positions of its terms."""

    value: Floats
    scale: Scale
    basis: Basis
    terms: slice


@dataclass(frozen=True, eq=False)
class Additive:
    """The terms are those of each of `smoothed`, and then the `linear` ones.

    A linear term is its column less `centre`, over `unit`. Both are shaped (groups, terms).
    """

    likelihood: Likelihood
    smoothed: list[Smoothed]
    linear: slice
    centre: Floats
    unit: Floats

    @classmethod
    def of(
        cls,
        sample: Sample,
        strata: Segments,
        covariates: Sequence[tuple[Floats, Scale, Basis]],
        linear: Sequence[Array],
    ) -> "Additive":
        """The groups of `sample` are the strata, and `strata` says which are each group's."""
        bare = Likelihood.of(sample, strata, [], "efron")
        order, rows = bare.sets.order, bare.rows
        edges = np.cumsum([0, *(basis.width for _, _, basis in covariates), len(linear)]).tolist()
        x, smoothed = np.empty((edges[-1], len(order))), []
        for (value, scale, basis), start, stop in zip(covariates, edges, edges[1:], strict=False):
            smoothed.append(Smoothed(value[order], scale, basis, slice(start, stop)))
            basis.fill(x[start:stop], scale, rows.ids, smoothed[-1].value)
        z = x[edges[-2] :]
        for term, column in zip(z, linear, strict=True):
            term[:] = column[order]
        low, high = rows.min(z, 0.0), rows.max(z, 0.0)
        centre, unit = (low + high) / 2, np.where(high > low, high - low, 1.0)
        z -= rows.expand(centre)
        z /= rows.expand(unit)
        return cls(with_terms(bare, x), smoothed, slice(*edges[-2:]), centre.T, unit.T)

    @cached_property
    def weight(self) -> Floats:
        given = self.likelihood.weight
        return np.ones(self.likelihood.rows.length) if given is None else given

    @cached_property
    def free_variance(self) -> Floats:
        return _FREE_VARIANCE / np.maximum(self.likelihood.n_event, 1)

    @cached_property
    def is_free(self) -> Mask:
        is_free = np.ones(len(self.likelihood.x), dtype=bool)
        for each in self.smoothed:
            is_free[each.terms] = each.basis.levels > 0
        return is_free

    @cached_property
    def aliased(self) -> Mask:
        """Terms that are constant in every risk set, or that repeat earlier unpenalised ones."""
        chosen = self.is_free.copy()
        chosen[[each.terms.start for each in self.smoothed]] = True
        aliased = np.zeros((len(self.unit), len(chosen)), dtype=bool)
        part = with_terms(self.likelihood, self.likelihood.x[chosen])
        aliased[:, chosen] = ~invert(
            *part.at(np.zeros(aliased[:, chosen].shape)).information()
        ).kept
        # A spline of a covariate that does not vary, or that repeats another, has nothing to add.
        for each in self.smoothed:
            if not each.basis.levels:
                aliased[:, each.terms] = aliased[:, each.terms.start, None]
        return aliased

    def fit(self, spans: Floats) -> Posterior:
        """`spans` has NaN for a covariate whose smoothness the data choose."""
        variance = np.tile(self.free_variance[:, None], len(self.is_free))
        blocks, df = [], []
        for each, span in zip(self.smoothed, spans, strict=True):
            if not each.basis.levels:
                variance[:, each.terms] = each.basis.variances(span)
                blocks.append(np.zeros(len(self.is_free), dtype=bool))
                blocks[-1][each.terms] = each.basis.order >= 0
                df.append(1 / span - 1)
        variance[self.aliased] = 0.0
        masks = np.array(blocks, dtype=bool).reshape(len(df), len(self.is_free))
        prior = Prior(
            variance,
            masks,
            np.array(df),
            self.is_free,
            np.where(masks.any(axis=0), _ROUGHNESS, 1.0),
        )
        return maximise_posterior(
            PartialLikelihood(self.likelihood), prior, TOLERANCE if df else _COX_TOLERANCE
        )

    def means(self, weight: Floats) -> Floats:
        """Each term's weighted mean, shaped (groups, terms)."""
        rows = self.likelihood.rows
        return np.asarray(weighted_sum(rows, self.likelihood.x, weight) / rows.sum(weight)[:, None])


def with_terms(likelihood: Likelihood, x: Floats) -> Likelihood:
    return replace(likelihood, x=x, centre=np.zeros((len(x), likelihood.sample.n_groups)))


class PartialLikelihood:
    """An `Objective` that spares the groups, and the information, that need no more work."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._whole = self._part = likelihood
        shape = len(likelihood.rows), len(likelihood.x)
        self._members = np.arange(shape[0])
        self._information = np.zeros((*shape, shape[1]))
        self._measured_at = np.full(shape, np.nan)

    def __call__(self, groups: Ints, coef: Floats) -> Quadratic:
        # A few slow groups must not make the rest pay for their steps.
        if 4 * self._whole.rows.sizes[groups].sum() < self._part.rows.length:
            self._part, self._members = self._part.select(np.isin(self._members, groups)), groups
        wanted = np.searchsorted(self._members, groups)
        padded = np.zeros((len(self._members), coef.shape[1]))
        padded[wanted] = coef
        point = self._part.at(padded)
        if (is_due := self._has_moved(groups, coef)).any():
            self._information[groups[is_due]] = point.information().matrix[wanted[is_due]]
            self._measured_at[groups[is_due]] = coef[is_due]
        found = point.log_likelihood()[wanted], point.score()[wanted]
        return Quadratic(*found, self._information[groups])

    def _has_moved(self, groups: Ints, coef: Floats) -> Mask:
        is_large = self._whole.n_event[groups] > _MANY_EVENTS
        if not is_large.any():
            return ~is_large
        most = dot(np.abs(coef - self._measured_at[groups]), self._whole.reach[groups])
        return np.asarray(~(is_large & (most < _SMALL_MOVE)))
