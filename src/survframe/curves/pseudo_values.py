"""Pseudo-values by the infinitesimal jackknife: an estimate, plus n times a row's influence."""

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.curves.estimators import greenwood_terms, per_survivor, survival
from survframe.curves.rmst import areas_up_to
from survframe.events import EventTable, RowIndex, Sample


class PseudoValues:
    """Of each row of a sample without delayed entry, at one time."""

    def __init__(self, table: EventTable, rows: RowIndex, sample: Sample, at: float) -> None:
        self._table, self._rows, self._sample, self._at = table, rows, sample, at
        groups = table.groups
        self._curve = survival(table)
        after: Ints = table.first_after(np.arange(len(groups)), np.full(len(groups), at))
        self._is_reached = np.arange(len(table)) < groups.expand(after)

    def survival(self) -> Floats:
        value = self._table.groups.min(np.where(self._is_reached, self._curve, 1.0))
        at_stake = self._table.groups.expand(value) * self._is_reached
        return self._pseudo(value, self._through_survival(at_stake))

    def rmst(self) -> Floats:
        value, remaining = areas_up_to(self._table, self._curve, self._at)
        return self._pseudo(value, self._through_survival(remaining))

    def incidence(self, is_own: Mask) -> Floats:
        table, rows, groups = self._table, self._rows, self._table.groups
        per_event = table.per_risk(groups.previous(self._curve, 1.0)) * self._is_reached
        jump = per_event * rows.leaving(is_own * self._sample.weights())
        from_now = groups.reverse_cumsum(jump)
        direct = per_event[rows.exit] * is_own - groups.cumsum(table.per_risk(jump))[rows.exit]
        later = self._through_survival(groups.following(from_now, 0.0))
        return self._pseudo(from_now[groups.starts], direct + later)

    def _through_survival(self, at_stake: Floats) -> Floats:
        """Each row's influence on a sum, of which `at_stake` needs survival past each time."""
        table, exits = self._table, self._rows.exit
        survived = table.groups.cumsum(at_stake * greenwood_terms(table))
        lost = (at_stake * per_survivor(table))[exits] * self._sample.event
        return np.asarray(survived[exits] - lost)

    def _pseudo(self, value: Floats, influence: Floats) -> Floats:
        group, size = self._sample.group, self._table.n_risk[self._table.groups.starts]
        return np.asarray(value[group] + size[group] * influence)
