"""The steps of the partial likelihood, and sums between them and the rows at risk.

A step is one factor of the likelihood: an event time or, under Efron's rule, one of its tied
events. The whole model is written in two sums, `at_risk` and its transpose `while_at_risk`.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.caching import cached_property
from survframe.events import RowIndex, Sample, Segments
from survframe.events.codes import total
from survframe.events.tabulate import Ordered, in_time_order
from survframe.regression.cox import spans
from survframe.regression.cox.efron import efron_steps

Ties = Literal["efron", "breslow"]

# How many times the risk at hand the risk yet to enter may be before subtracting it costs digits.
_MOST_PENDING = 1e3


class TiedEvents(NamedTuple):
    """The rows and the steps of the times to which Efron's rule applies."""

    rows: Ints
    rows_of_tie: Segments
    steps: Ints
    steps_of_tie: Segments
    # The share of the tied rows' risk that is gone at each of those steps.
    gone: Floats


@dataclass(frozen=True, eq=False)
class RiskSets:
    """The rows that are at risk at some step, in order of stratum and last step.

    Attributes
    ----------
    order
        Those rows' positions in the sample.
    rows, steps
        The rows and the steps of each stratum.
    first, last
        The steps between which each row is at risk, inclusive. `first` is None without entry.
    time, n_event
        Each step's time, and the weight of its events.
    additions_only
        Whether sums avoid subtracting the rows that have yet to enter.
    """

    order: Ints
    rows: Segments
    steps: Segments
    first: Ints | None
    last: Ints
    time: Floats
    n_event: Floats
    tied: TiedEvents
    additions_only: bool = False

    @classmethod
    def of(cls, sample: Sample, ties: Ties, ordered: Ordered | None = None) -> "RiskSets":
        """The risk sets of a sample whose groups are the strata, or of its `ordered` rows."""
        order, time, index = ordered or in_time_order(sample)
        failures = _Failures.of(sample, order, index)
        is_tied = (failures.n_subjects > 1) & (ties == "efron")
        efron = efron_steps(failures.n_subjects[is_tied])
        n_steps = np.ones(len(is_tied), dtype=np.int64)
        n_steps[is_tied] = efron.of_tie.sizes
        tied_steps = np.flatnonzero(np.repeat(is_tied, n_steps))
        n_event = np.repeat(failures.weight, n_steps)
        n_event[tied_steps] *= efron.share

        of_time = Segments.of_sizes(total(failures.place, len(time), n_steps))
        steps = of_time.merged(index.groups)
        last = of_time.ends[index.exit] - 1
        first = None if index.entry is None else of_time.ends[index.entry]
        rows = Segments(np.searchsorted(index.exit, index.groups.offsets))
        is_used = last >= (rows.expand(steps.starts) if first is None else first)
        tied_rows = failures.rows[failures.of_time.expand(is_tied)]
        tied_rows -= np.searchsorted(np.flatnonzero(~is_used), tied_rows)
        rows_of_tie = Segments.of_sizes(failures.of_time.sizes[is_tied])
        return cls(
            order=order[is_used],
            rows=Segments.of_sizes(rows.sum(is_used)),
            steps=steps,
            first=None if first is None else first[is_used],
            last=last[is_used],
            time=np.repeat(time[failures.place], n_steps),
            n_event=n_event,
            tied=TiedEvents(tied_rows, rows_of_tie, tied_steps, efron.of_tie, efron.gone),
        )

    def part(self, strata: slice) -> "RiskSets":
        """Those of some consecutive strata, for a sample of just their rows, in this order."""
        rows, at = self.rows.part(strata)
        (steps, during), tied = self.steps.part(strata), self.tied
        first_rows = tied.rows[tied.rows_of_tie.starts]
        ties = slice(*np.searchsorted(first_rows, [at.start, at.stop]))
        of_rows, failing = tied.rows_of_tie.part(ties)
        of_steps, shared = tied.steps_of_tie.part(ties)
        return RiskSets(
            order=np.arange(rows.length),
            rows=rows,
            steps=steps,
            first=None if self.first is None else self.first[at] - during.start,
            last=self.last[at] - during.start,
            time=self.time[during],
            n_event=self.n_event[during],
            tied=TiedEvents(
                tied.rows[failing] - at.start,
                of_rows,
                tied.steps[shared] - during.start,
                of_steps,
                tied.gone[shared],
            ),
        )

    def at_risk(self, values: Array) -> Array:
        """The total of `values` over each step's risk set."""
        totals = self._spanning(values)
        tied = self.tied
        if len(tied.rows):
            failing = tied.rows_of_tie.sum(values[tied.rows])
            totals[tied.steps] -= tied.gone * tied.steps_of_tie.expand(failing)
        return totals

    def while_at_risk(self, per_step: Floats) -> Floats:
        """The total of `per_step` over the steps at which each row is at risk."""
        if self.first is not None and self.additions_only:
            totals = spans.gather(per_step, self.first, self.last)
        else:
            running = self.steps.cumsum(per_step)
            totals = running.take(self.last)
            if self.first is not None:
                totals -= self.steps.previous(running, 0.0).take(self.first)
        tied = self.tied
        if len(tied.rows):
            missed = tied.steps_of_tie.sum(tied.gone * per_step[tied.steps])
            totals[tied.rows] -= tied.rows_of_tie.expand(missed)
        return totals

    def at_exit(self, per_step: Floats) -> Floats:
        """`per_step` at each row's last step; for a tied event, its mean over the tie's steps."""
        values, tied = per_step[self.last], self.tied
        weight = self.n_event[tied.steps]
        mean = tied.steps_of_tie.sum(weight * per_step[tied.steps]) / tied.steps_of_tie.sum(weight)
        values[tied.rows] = tied.rows_of_tie.expand(mean)
        return values

    def suited_to(self, risk: Floats, groups: Segments) -> "RiskSets":
        """These risk sets, summed in a way that keeps the digits of `risk` in `groups` of steps."""
        if self.first is None:
            return self
        pending = self.steps.reverse_cumsum(self._entering_next(risk))
        ratio = pending / np.maximum(
            self.steps.reverse_cumsum(self._leaving.sum(risk)) - pending, 0
        )
        loses = groups.sum(self.n_event * ratio) > _MOST_PENDING * groups.sum(self.n_event)
        return replace(self, additions_only=True) if loses.any() else self

    def _spanning(self, values: Array) -> Array:
        if self.first is not None and self.additions_only:
            return spans.add_to_steps(values, self.first, self.last, self.steps.length)
        if self.first is None and 4 * self.steps.length > self.rows.length:
            # With a step every few rows, adding up each step's rows first would save nothing.
            return self.rows.reverse_cumsum(values)[self._leaving.starts]
        net = self._leaving.sum(values)
        if self.first is not None:
            net -= self._entering_next(values)
        return self.steps.reverse_cumsum(net, spare=net)

    def _entering_next(self, values: Floats) -> Floats:
        assert self.first is not None
        return self.steps.following(total(self.first, self.steps.length, values), 0.0)

    @cached_property
    def _leaving(self) -> Segments:
        """The rows whose last step each step is."""
        return Segments.of_sizes(total(self.last, self.steps.length))


class _Failures(NamedTuple):
    """The ordered rows that fail, by time; and each such time's place in the table and totals."""

    rows: Ints
    of_time: Segments
    place: Ints
    weight: Floats
    n_subjects: Ints

    @classmethod
    def of(cls, sample: Sample, order: Ints, index: RowIndex) -> "_Failures":
        rows = np.flatnonzero(sample.event[order])
        place = index.exit[rows]
        of_time = Segments.of_starts(np.flatnonzero(np.diff(place, prepend=-1)), len(rows))
        weight = n_subjects = of_time.sizes
        if sample.weight is not None:
            weight = of_time.sum(sample.weight[order[rows]])
            n_subjects = of_time.sum(sample.subjects()[order[rows]])
        return cls(rows, of_time, place[of_time.starts], weight.astype(np.float64), n_subjects)
