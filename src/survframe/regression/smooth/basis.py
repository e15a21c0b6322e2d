"""The terms that a covariate's effect is made of, and how large each is expected to be.

A smooth effect is a straight line in the covariate, which is free, plus a cubic smoothing spline
in its `Scale.place`. The spline is written in the eigenfunctions of its roughness, the modes of a
free beam, so that the penalty is diagonal and a few terms hold all that the data can show.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events.blocks import BLOCK
from survframe.regression.smooth.scale import Scale, is_same

# The prior variance of the straight line: wide enough to leave any real slope as it is.
_TREND_VARIANCE = 15.0**2
_HEAP_VARIANCE = 1.0
# That of the place itself, as a multiple of the first mode's.
_PLACE_VARIANCE = 4.0
# Rows read the modes from a table with this many steps.
_TABLE_STEPS = 2**13
# The modes for groups with up to so many events, and for larger ones.
_EVENTS, _MODES = np.array([1000, 10_000]), np.array([8, 12, 16])
MOST_MODES = 40
LEAST_SPAN = 2 / MOST_MODES


class Basis(NamedTuple):
    """Either an indicator for each later level; or the trend, any heap, the place and the modes."""

    levels: int
    has_heap: int
    modes: int

    @property
    def width(self) -> int:
        return max(self.levels - 1, 1) if self.levels else 2 + self.has_heap + self.modes

    @property
    def order(self) -> Ints:
        """For each term: -1 if it is no part of the spline, 0 for the place, then 1, 2, …"""
        first = self.width if self.levels else 1 + self.has_heap
        return np.maximum(np.arange(self.width) - first, -1)

    def variances(self, span: float) -> Floats:
        """The prior's, where those of the spline are multiples of one that is yet to be chosen."""
        modes = (_frequencies(self.modes) / _frequencies(1)) ** -4.0
        spline = np.append(_PLACE_VARIANCE, modes) * (span != 1)
        return np.array([_TREND_VARIANCE, *[_HEAP_VARIANCE] * self.has_heap, *spline])

    def terms(self, scale: Scale, group: Ints, x: Floats) -> Floats:
        """Shaped (terms, *x.shape), for any values."""
        terms = np.empty((self.width, *x.shape))
        if (place := self._fill_others(terms, scale, group, x)) is not None:
            # Turning a mode about its end point continues it past the data without a kink.
            end = np.clip(place, 0, 1)
            terms[-self.modes :] = _modes(end, self.modes)
            out = place != end
            mirrored = _modes(np.clip(2 * end[out] - place[out], 0, 1), self.modes)
            terms[-self.modes :, out] = 2 * terms[-self.modes :, out] - mirrored
        return terms

    def fill(self, terms: Floats, scale: Scale, group: Ints, x: Floats) -> None:
        """Write the terms of the groups' own rows, with the modes read from a table."""
        step = np.empty(len(x), dtype=np.int64)
        for start in range(0, len(x), BLOCK):
            rows = slice(start, start + BLOCK)
            place = self._fill_others(terms[:, rows], scale, group[rows], x[rows])
            if place is not None:
                step[rows] = np.rint(place * _TABLE_STEPS)
        if self.modes:
            _table(self.modes).take(step, axis=1, out=terms[-self.modes :], mode="clip")

    def _fill_others(self, terms: Floats, scale: Scale, group: Ints, x: Floats) -> Floats | None:
        """Write all terms but the modes. Returns the places, if there are modes."""
        if self.levels:
            level = scale.level(group, x)
            for number, term in enumerate(terms, 1):
                term[:] = level == number
            return None
        place = scale.place(group, x)
        terms[0] = scale.trend(group, x)
        if self.has_heap:
            terms[1] = is_same(x, scale.heap[group])
        terms[1 + self.has_heap] = (place - 0.5) * np.sqrt(12)
        return place


def modes_for(n_event: Ints, span: float) -> Ints:
    """How many modes to start with: more where more detail can show, or is asked for."""
    asked = 0 if np.isnan(span) else math.ceil(2 / span)
    return np.asarray(np.maximum(_MODES[np.searchsorted(_EVENTS, n_event)], asked))


def bases(scale: Scale, modes: Ints) -> Ints:
    """The fields of each group's `Basis`, shaped (groups, 3)."""
    levels = scale.n_levels
    return np.column_stack([levels, ~np.isnan(scale.heap), np.where(levels, 0, modes)])


def _frequencies(count: int) -> Floats:
    return (np.arange(1, count + 1) + 0.5) * np.pi


def _modes(place: Floats, count: int) -> Floats:
    shape = (count, *[1] * place.ndim)
    k, sign = _frequencies(count).reshape(shape), ((-1) ** np.arange(count)).reshape(shape)
    waves = np.sqrt(2) * np.cos(k * place + np.pi / 4)
    return np.asarray(waves + np.exp(-k * place) + sign * np.exp(-k * (1 - place)))


@functools.cache
def _table(count: int) -> Floats:
    return _modes(np.linspace(0, 1, _TABLE_STEPS + 1), count)
