"""Sums over the risk sets of a few groups, for many labellings of their subjects at once.

Arrays are shaped (groups, labellings, subjects) or (groups, labellings, event times).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events.running_sums import totals_before

# Up to this many subjects, multiplying by a matrix is quicker than running totals.
FEW_SUBJECTS = 400


@dataclass(frozen=True, eq=False)
class StackedRiskSets(ABC):
    """A subject is at risk at its group's event times from number `first` to before `stop`."""

    first: Ints
    stop: Ints
    fails: Mask
    # Groups with fewer event times than others are padded with times that have no event.
    n_risk: Floats
    n_event: Floats
    # A row for each weighting.
    weight: Floats

    @abstractmethod
    def means(self, z: Floats) -> Floats:
        """The mean of z among those at risk, at each time."""

    @abstractmethod
    def while_at_risk(self, values: Floats) -> Floats:
        """Each subject's total of `values` over the times at which it is at risk."""

    @abstractmethod
    def integral(self, values: Floats) -> Floats:
        """Each subject's ∫ values (dN − Y dΛ)."""


class FewSubjects(StackedRiskSets):
    def means(self, z: Floats) -> Floats:
        return z @ self._shares

    def while_at_risk(self, values: Floats) -> Floats:
        return values @ self._at_risk

    def integral(self, values: Floats) -> Floats:
        return values @ self._increments

    @cached_property
    def _at_risk(self) -> Floats:
        time = np.arange(self.n_risk.shape[-1])[:, None]
        return ((self.first <= time) & (time < self.stop)).astype(np.float64)

    @cached_property
    def _shares(self) -> Floats:
        return np.ascontiguousarray(self._at_risk.swapaxes(1, 2) / self.n_risk)

    @cached_property
    def _increments(self) -> Floats:
        fails_then = np.arange(1, self.n_risk.shape[-1] + 1)[:, None] == self.stop * self.fails
        return np.asarray(fails_then - self._at_risk * (self.n_event / self.n_risk).swapaxes(1, 2))


class ManySubjects(StackedRiskSets):
    """For one group."""

    def means(self, z: Floats) -> Floats:
        totals = _leading_totals(z, *self._by_stop)
        if self.first.any():
            totals -= _leading_totals(z, *self._by_first)
        totals /= self.n_risk
        return totals

    def while_at_risk(self, values: Floats) -> Floats:
        running = totals_before(values)
        return np.asarray(running.take(self.stop[0, 0], -1) - running.take(self.first[0, 0], -1))

    def integral(self, values: Floats) -> Floats:
        running = totals_before(values * (-self.n_event / self.n_risk))
        by_outcome = np.concatenate([running, running[..., 1:] + values], axis=-1)
        outcome = (self.stop + self.fails * values.shape[-1])[0, 0]
        integrals: Floats = by_outcome.take(outcome, -1)
        if self.first.any():
            integrals -= running.take(self.first[0, 0], -1)
        return integrals

    @cached_property
    def _by_stop(self) -> tuple[Ints, Ints]:
        return self._latest_first(self.stop[0, 0])

    @cached_property
    def _by_first(self) -> tuple[Ints, Ints]:
        return self._latest_first(self.first[0, 0])

    def _latest_first(self, edge: Ints) -> tuple[Ints, Ints]:
        """An order of the subjects, and how many of them have their `edge` after each time."""
        order = np.argsort(-edge, kind="stable")
        return order, np.searchsorted(-edge[order], -np.arange(self.n_risk.shape[-1]))


def _leading_totals(z: Floats, order: Ints, counts: Ints) -> Floats:
    return totals_before(z.take(order, -1)).take(counts, -1)
