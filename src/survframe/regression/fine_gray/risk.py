"""Risk sets in which a row lingers after a competing event.

Its weight at a later time t is G(t−) / G(T−), the chance that it would still be uncensored. That is
a factor of the time's and a factor of the row's, so running sums serve, and no row is copied.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import RowIndex, Sample, Segments
from survframe.events.codes import total
from survframe.events.tabulate import in_time_order
from survframe.regression.cox.risk import RiskSets, TiedEvents


class CompetingOutcomes(NamedTuple):
    """Which rows end in a competing event, and which censoring curve each row has."""

    competes: Mask
    curve: Ints

    def take(self, rows: Ints) -> "CompetingOutcomes":
        return CompetingOutcomes(self.competes[rows], self.curve[rows])


@dataclass(frozen=True, eq=False)
class CensoringCurve:
    """The Kaplan-Meier curve G of censoring in some of the ordered rows, within each stratum.

    Attributes
    ----------
    members, is_censored
        The rows that it rests on, and those of them that are censored.
    lingering, boost
        Its rows with a competing event, and 1 / G(T−) for each.
    per_risk, hazard
        At each distinct time, 1 / the number at risk, and the hazard of censoring.
    uncensored
        G(t−) at each step.
    """

    members: Mask
    is_censored: Mask
    lingering: Ints
    boost: Floats
    per_risk: Floats
    hazard: Floats
    uncensored: Floats

    @classmethod
    def of(
        cls, index: RowIndex, place: Ints, weight: Floats, event: Mask, competes: Mask, rows: Mask
    ) -> "CensoringCurve":
        is_censored, lingering = rows & ~event & ~competes, np.flatnonzero(rows & competes)
        n_risk = index.at_risk(weight * rows)
        per_risk = np.divide(1.0, n_risk, out=np.zeros(len(n_risk)), where=n_risk > 0)
        hazard = index.leaving(weight * is_censored) * per_risk
        before = index.groups.previous(index.groups.cumprod(np.maximum(1 - hazard, 0.0)), 1.0)
        boost = 1 / before[index.exit[lingering]]
        return cls(rows, is_censored, lingering, boost, per_risk, hazard, before[place])


@dataclass(frozen=True, eq=False, kw_only=True)
class LingeringSets(RiskSets):
    """Each stratum opens with a step that has no event, so that every row is in some risk set.

    Even a row that is censored before the first event bears on the fit, through G.

    Attributes
    ----------
    index, place
        Where the ordered rows, and the steps, are among the distinct times.
    """

    index: RowIndex
    place: Ints
    curves: list[CensoringCurve]

    @classmethod
    def among(cls, sample: Sample, outcomes: CompetingOutcomes) -> "LingeringSets":
        order, time, index = in_time_order(sample)
        event, weight, cells = sample.event[order], sample.weights()[order], index.groups
        competes, curve = outcomes.take(order)
        n_event = index.leaving(weight * event)
        failing = np.flatnonzero(n_event)
        real = cells.select(failing)
        place = np.insert(failing, real.starts, cells.starts)
        none, no_segments = np.zeros(0, dtype=np.int64), Segments.regular(0, 0)
        return cls(
            order=order,
            rows=Segments(np.searchsorted(index.exit, cells.offsets)),
            steps=Segments.of_sizes(real.sizes + 1),
            first=None,
            last=(np.cumsum(n_event > 0) + cells.ids)[index.exit],
            time=np.insert(time[failing], real.starts, -1.0),
            n_event=np.insert(n_event[failing], real.starts, 0.0),
            tied=TiedEvents(none, no_segments, none, no_segments, np.zeros(0)),
            index=index,
            place=place,
            curves=[
                CensoringCurve.of(index, place, weight, event, competes, curve == code)
                for code in np.flatnonzero(np.bincount(curve))
            ],
        )

    def at_risk(self, values: Array) -> Array:
        totals, steps = super().at_risk(values), self.steps
        for curve in self.curves:
            rows = curve.lingering
            left = total(self.last[rows], steps.length, values[rows] * curve.boost)
            totals += curve.uncensored * steps.previous(steps.cumsum(left), 0)
        return totals

    def while_at_risk(self, per_step: Floats) -> Floats:
        totals, steps = super().while_at_risk(per_step), self.steps
        for curve in self.curves:
            later = steps.following(steps.reverse_cumsum(per_step * curve.uncensored), 0.0)
            totals[curve.lingering] += curve.boost * later[self.last[curve.lingering]]
        return totals

    def lingering_before(self, curve: CensoringCurve, values: Floats) -> Floats:
        """At each distinct time, Σ values / G(T−) over the earlier competing events.

        `values` has an entry for each of the curve's lingering rows.
        """
        cells = self.index.groups
        left = total(self.index.exit[curve.lingering], cells.length, values * curve.boost)
        return cells.previous(cells.cumsum(left.astype(np.float64, copy=False)), 0.0)

    def at_times(self, per_step: Floats) -> Floats:
        """Each step's value at its distinct time, and 0 at the others."""
        return total(self.place, self.index.groups.length, per_step)

    def against_censoring(self, curve: CensoringCurve, values: Floats) -> Floats:
        """∫ values / number at risk dM for each row, where M is its martingale of censoring."""
        share, exit = values * curve.per_risk, self.index.exit
        expected = self.index.groups.cumsum(share * curve.hazard)
        return np.asarray(share[exit] * curve.is_censored - expected[exit] * curve.members)
