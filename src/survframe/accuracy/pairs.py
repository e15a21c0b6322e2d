"""The pairs in which one row, the case, is seen to fail while the other, its control, lives on.

They are counted in n log n, as the inversions between the order of exits and the order of scores.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.accuracy.inversions import greater_before
from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.codes import total
from survframe.events.running_sums import totals_before
from survframe.events.sorting import argsort, float_keys, opens_run, sort_codes

# Fractional weights become whole numbers that add up to this in each stratum, so sums are exact.
_WHOLE = 2.0**60


class Partners(NamedTuple):
    """The weight of each row's concordant less its discordant partners, and of all of them."""

    lead: Array
    total: Array


@dataclass(frozen=True, eq=False)
class Spells:
    """Rows on a scale of whole steps, on which each stratum comes after the one before.

    A row is at risk after its `entry`, up to its `exit`. An entry of −1 is one before any event.
    """

    stratum: Ints
    n_strata: int
    entry: Ints | None
    exit: Ints
    event: Mask


def count_pairs(
    spells: Spells, score: Floats, as_case: Array, as_control: Array, tied: float = 0.0
) -> tuple[Partners, Partners]:
    """Each row's controls and each row's cases, given the weight that rows have in either role.

    `as_case` is 0 for a censored row. Scores no further apart than `tied` are equal.
    """
    stratum, n_rows = spells.stratum, len(score)
    (case, case_unit), (control, control_unit) = (_whole(w, spells) for w in (as_case, as_control))
    # A row censored at an event's time outlives the event.
    leaves = 2 * spells.exit + ~spells.event
    if spells.entry is not None:
        # A twin of negative weight, censored at the entry, takes back the pairs from before it.
        late = np.flatnonzero(spells.entry >= 0)
        stratum, score = np.append(stratum, stratum[late]), np.append(score, score[late])
        leaves = np.append(leaves, 2 * spells.entry[late] + 1)
        case, control = np.append(case, 0 * late), np.append(control, -control[late])

    ranking = _Ranking.of(score, leaves, stratum, spells.n_strata, tied)
    found = np.empty((4, len(score)), dtype=np.int64)
    for into, values in zip(found, ranking.partners(case, control), strict=True):
        into[ranking.order] = values
    if spells.entry is not None:
        found[2:, late] -= found[2:, n_rows:]
    controls, cases = found[:2, :n_rows], found[2:, :n_rows]
    return (
        Partners(*(controls if control_unit is None else controls * control_unit)),
        Partners(*(cases if case_unit is None else cases * case_unit)),
    )


def _whole(weight: Array, spells: Spells) -> tuple[Ints, Floats | None]:
    """Whole-number weights, and what 1 stands for in each row if they had to be scaled."""
    if weight.dtype.kind != "f":
        return weight.astype(np.int64, copy=False), None
    totals = total(spells.stratum, spells.n_strata, weight)
    unit = (np.where(totals > 0, totals, 1.0) / _WHOLE)[spells.stratum]
    return np.rint(weight / unit).astype(np.int64), unit


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Rows in `order` of stratum, score and exit; and their `ranks` there, listed by exit.

    Each order breaks its ties by the other, so only strictly concordant pairs are inverted.
    """

    order: Ints
    ranks: Ints
    strata: Segments
    # Along `ranks`, the first row of each exit.
    opens_exit: Mask
    # Along `order`, the runs of equal scores and the first row of each exit there; if any are tied.
    ties: tuple[Segments, Mask] | None

    @classmethod
    def of(
        cls, score: Floats, leaves: Ints, stratum: Ints, n_strata: int, tied: float
    ) -> "_Ranking":
        order, strata = argsort(float_keys(score), stratum, n_strata)
        ordered, bound = score.take(order), int(leaves.max(initial=0)) + 1
        opens = np.ones(len(order), dtype=bool)
        opens[1:] = ordered[1:] > (ordered[:-1] + tied if tied else ordered[:-1])
        opens[strata.starts[strata.sizes > 0]] = True
        leaves, ties = leaves.take(order), None
        if not opens.all():
            runs = Segments.of_starts(np.flatnonzero(opens), len(order))
            within, codes = sort_codes(runs.ids * bound + leaves, len(runs) * bound)
            order, leaves, ties = order.take(within), leaves.take(within), (runs, opens_run(codes))
        ranks, exits = sort_codes(leaves, bound)
        return cls(order, ranks, strata, opens_run(exits), ties)

    def partners(self, case: Ints, control: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Along `order`, the lead and count of each row's controls, and then of its cases."""
        case, control = case.take(self.order), control.take(self.order)
        higher_cases, higher_controls = self._earlier_and_higher(case, control)
        by_exit = totals_before(control.take(self.ranks))
        by_score = totals_before(control)
        n_controls = self._by_rank(_after(by_exit, self.strata, self.opens_exit))
        n_cases = self._by_rank(
            _before(totals_before(case.take(self.ranks)), self.strata, self.opens_exit)
        )
        # Later and lower is all that is lower, less all that is earlier, but for the higher part.
        lower_controls = by_score[:-1] - self._by_rank(by_exit[:-1]) + higher_controls
        over_controls, under_cases = 2 * lower_controls - n_controls, 2 * higher_cases - n_cases
        if self.ties is not None:
            over_controls += _after(by_score, *self.ties)
            under_cases += _before(totals_before(case), *self.ties)
        return over_controls, n_controls, under_cases, n_cases

    def _earlier_and_higher(self, case: Ints, control: Ints) -> list[Ints]:
        reach = int(self.strata.sizes.max(initial=0))
        if reach * int(max(case.max(initial=0), control.max(initial=0))) >= 2**31:
            return greater_before(self.ranks, [case, control], reach)
        # Two small totals share one number, which halves the work.
        (both,) = greater_before(self.ranks, [case + (control << 32)], reach)
        return [both & (2**32 - 1), both >> 32]

    def _by_rank(self, by_exit: Ints) -> Ints:
        values = np.empty_like(by_exit)
        values[self.ranks] = by_exit
        return values


def _before(running: Ints, runs: Segments, opens: Mask) -> Ints:
    """The weight in each row's run that leaves strictly before it."""
    exits = Segments.of_starts(np.flatnonzero(opens), len(opens))
    return exits.expand(running.take(exits.starts)) - runs.expand(running.take(runs.starts))


def _after(running: Ints, runs: Segments, opens: Mask) -> Ints:
    """The weight in each row's run that leaves strictly after it."""
    exits = Segments.of_starts(np.flatnonzero(opens), len(opens))
    return runs.expand(running.take(runs.ends)) - exits.expand(running.take(exits.ends))
