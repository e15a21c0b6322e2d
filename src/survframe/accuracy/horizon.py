"""Measures of who has failed by one time, in which known outcomes stand in for lost ones."""

from dataclasses import dataclass

import numpy as np

from survframe.accuracy.censoring import Censoring
from survframe.accuracy.measure import Measure, group_sums, of_rows, weighted
from survframe.arrays import Array, Floats, Mask
from survframe.caching import cached_property
from survframe.events import Sample
from survframe.events.levels import Levels


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A sample at the horizon of `censoring`, whose groups may be finer than the sample's."""

    sample: Sample
    censoring: Censoring

    @cached_property
    def is_unobserved(self) -> Mask:
        """The groups in which some who are lost have nobody to stand in for them."""
        censoring = self.censoring
        strata = censoring.table.groups.expand(censoring.is_unobserved)
        return group_sums(self.sample, strata[censoring.rows.exit]) > 0

    @cached_property
    def survival(self) -> Floats:
        """The weighted share who get through, which without strata is Kaplan-Meier's."""
        failed, through = (self._total(self.censoring.weight * role) for role in self._roles)
        return np.where(self.is_unobserved, np.nan, through / (failed + through))

    def auc(self, levels: Levels) -> Measure:
        """The chance that a case has a higher score than a control (Uno et al., 2007)."""
        sample, weight = self.sample, self.censoring.weight
        case, control = (weight * role for role in self._roles)
        case /= self._of_rows(self._total(case))
        control /= self._of_rows(self._total(control))
        beats = levels.share_below(weighted(control, sample.weight))[levels.of_value]
        beaten = 1 - levels.share_below(weighted(case, sample.weight))[levels.of_value]
        value = self._total(case * beats) / self._total(case)
        centre = self._of_rows(value)
        direct = case * (beats - centre) + control * (beaten - centre)
        return self._measure(value, direct)

    def brier(self, predicted: Floats) -> Measure:
        """The mean squared error of predicted survival (Graf et al., 1999)."""
        return self.mean((self.censoring.is_control - predicted) ** 2)

    @cached_property
    def null_brier(self) -> Measure:
        """The error of predicting the observed survival for everyone."""
        survival, influence = self.survival, self.mean(self.censoring.is_control).influence
        return Measure(survival * (1 - survival), influence * self._of_rows(1 - 2 * survival))

    def relative_to_null(self, brier: Measure) -> Measure:
        null = np.where(self.null_brier.value > 0, self.null_brier.value, np.nan)
        ratio = brier.value / null
        influence = brier.influence - self._of_rows(ratio) * self.null_brier.influence
        return Measure(ratio, influence / self._of_rows(null))

    def mean(self, known: Array) -> Measure:
        """The mean of values that are known only for the cases and controls."""
        weight = self.censoring.weight
        size = self._total(weight)
        value = self._total(weight * known) / size
        direct = weight * (known - self._of_rows(value)) / self._of_rows(size)
        return self._measure(value, direct)

    @property
    def _roles(self) -> tuple[Mask, Mask]:
        return self.censoring.is_case, self.censoring.is_control

    def _measure(self, value: Floats, direct: Floats) -> Measure:
        """From the influence that rows would have if the censoring weights were known."""
        influence = direct + self.censoring.influence(weighted(direct, self.sample.weight))
        return Measure(np.where(self.is_unobserved, np.nan, value), influence)

    def _total(self, values: Array) -> Floats:
        return group_sums(self.sample, weighted(values, self.sample.weight))

    def _of_rows(self, per_group: Floats) -> Floats:
        return of_rows(per_group, self.sample.group)
