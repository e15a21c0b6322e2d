"""Variances from each subject's influence on the curves: the infinitesimal jackknife.

An influence has a direct part, at the models' fitted coefficients, and a part by way of those.
Arrays over the curves are shaped (places, groups, times).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.adjustment.cohort import Block, Cohort
from survframe.arrays import Floats, Ints, Mask

# A variance below this share of the squares that it came from, or below the floor, is rounding.
_CANCELLED, _FLOOR = 1e-12, 1e-26


@dataclass(frozen=True, eq=False)
class OwnHazard:
    """Each row's influence on the cumulative hazard of its own arm.

    It is −`risk` × `drift` until the `step` of a time reaches the row's `last`, and then `final`.
    """

    place: Ints
    last: Ints
    risk: Floats
    final: Floats
    step: Ints
    drift: Floats

    def on(self, block: Block, place: int) -> Floats | None:
        """None if no row of the block is in that arm."""
        rows = block.rows
        if not (is_own := self.place[rows] == place).any():
            return None
        influence = block.per_row(self.drift[place]) * (-self.risk[rows] * is_own)
        has_left = self.last[rows] <= block.per_row(self.step[place])
        np.copyto(influence, self.final[rows] * is_own, where=has_left)
        return np.asarray(influence)


class AdjustedCurves(NamedTuple):
    """A row's influence is `direct(block, place)`, plus `slopes` times its `scores`."""

    cohort: Cohort
    survival: Floats
    direct: Callable[[Block, int], Floats | None]
    slopes: Floats
    scores: Floats
    # The groups whose model gives curves.
    is_fitted: Mask


def variances(curves: AdjustedCurves, reference: Ints | None) -> Floats:
    """Of each curve; or given a `reference` place in each group, of its difference from that."""
    cohort, slopes = curves.cohort, curves.slopes
    scores = cohort.by_unit(curves.scores)
    if reference is not None:
        slopes = slopes - slopes[reference, np.arange(len(reference))]
    squares, products = np.zeros(curves.survival.shape), np.zeros(slopes.shape)
    for block in cohort.blocks(curves.survival.shape[-1]):
        parts = [curves.direct(block, place) for place in range(len(squares))]
        if reference is not None:
            parts = _less_reference(parts, block.members.expand(reference[block.groups]))
        for place, part in enumerate(parts):
            if part is not None:
                part, cells = cohort.by_unit(part, block), (place, block.groups, block.times)
                products[cells] += block.member_units.gram(part, scores[:, block.units])
                squares[cells] += _sums_of_squares(part, block)
    through_coef = ((slopes @ cohort.units.gram(scores, scores)) * slopes).sum(axis=-1)
    variance = squares + 2 * (slopes * products).sum(axis=-1) + through_coef
    return np.where(variance < _CANCELLED * (squares + through_coef) + _FLOOR, 0.0, variance)


def _less_reference(parts: list[Floats | None], reference: Ints) -> list[Floats | None]:
    """`reference` has each row's place. An arm against itself has no influence."""
    places = range(reference.min(), reference.max() + 1)
    if len(places) == 1:
        base = parts[places[0]]
        parts = [None if place in places else part for place, part in enumerate(parts)]
    else:
        held = [p * (reference == place) for place, p in enumerate(parts) if p is not None]
        base = np.sum(held, axis=0)
    if base is None:
        return parts
    return [
        None if places == range(place, place + 1) else -base if part is None else part - base
        for place, part in enumerate(parts)
    ]


def _sums_of_squares(part: Floats, block: Block) -> Floats:
    if len(block.members) == 1:
        return np.asarray(np.einsum("tr,tr->t", part, part))
    return block.member_units.sum(part * part).T
