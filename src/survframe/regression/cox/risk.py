"""The steps of the partial likelihood, and sums between them and the rows at risk.

A step is one factor of the likelihood: an event time or, under Efron's rule, one of its tied
events. The whole model is written in two sums, `at_risk` and its transpose `while_at_risk`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.events import Sample, Segments, tabulate_rows
from survframe.events.codes import total
from survframe.events.sorting import sort_codes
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
    def of(cls, sample: Sample, ties: Ties) -> "RiskSets":
        """The risk sets of a sample whose groups are the strata."""
        table, index = tabulate_rows(sample)
        n_steps = (table.n_event > 0).astype(np.int64)
        n_tied = table.n_event
        if sample.squared_weight is not None:
            n_tied = index.leaving(subjects(sample) * sample.event)
        is_tied = n_tied > 1 if ties == "efron" else np.zeros(len(table), dtype=bool)
        efron = efron_steps(n_tied[is_tied])
        n_steps[is_tied] = efron.of_tie.sizes
        of_time = Segments.of_sizes(n_steps)
        steps = Segments(of_time.offsets[table.groups.offsets])

        end = of_time.ends[index.exit]
        first = steps.starts[sample.group] if index.entry is None else of_time.ends[index.entry]
        used = np.flatnonzero(end > first)
        order, last = sort_codes(end[used] - 1, max(steps.length, 1))
        order, last = used[order], last.astype(np.int64)

        tied_steps = np.flatnonzero(of_time.expand(is_tied))
        n_event = of_time.expand(table.n_event.astype(np.float64))
        n_event[tied_steps] *= efron.share
        tied_rows = np.flatnonzero((sample.event & is_tied[index.exit])[order])
        rows_of_tie = Segments(
            np.append(0, np.searchsorted(last[tied_rows], of_time.ends[is_tied]))
        )
        return cls(
            order,
            Segments(np.searchsorted(last, steps.offsets)),
            steps,
            None if index.entry is None else first[order],
            last,
            of_time.expand(table.time),
            n_event,
            TiedEvents(tied_rows, rows_of_tie, tied_steps, efron.of_tie, efron.gone),
        )

    def at_risk(self, values: Floats) -> Floats:
        """The total of `values` over each step's risk set. Both run along the last axis."""
        totals = self._spanning(values)
        tied = self.tied
        if len(tied.rows):
            failing = tied.rows_of_tie.sum(values.take(tied.rows, axis=-1))
            totals[..., tied.steps] -= tied.gone * tied.steps_of_tie.expand(failing)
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

    def _spanning(self, values: Floats) -> Floats:
        if self.first is not None and self.additions_only:
            span = self.first, self.last, self.steps.length
            return np.apply_along_axis(spans.spread, -1, values, *span)
        if self.first is None and 4 * self.steps.length > self.rows.length:
            # With a step every few rows, adding up each step's rows first would save nothing.
            return self.rows.reverse_cumsum(values).take(self._leaving.starts, axis=-1)
        net = self._leaving.sum(values)
        if self.first is not None:
            net -= np.apply_along_axis(self._entering_next, -1, values)
        return self.steps.reverse_cumsum(net, out=net)

    def _entering_next(self, values: Floats) -> Floats:
        assert self.first is not None
        return self.steps.following(total(self.first, self.steps.length, values), 0.0)

    @cached_property
    def _leaving(self) -> Segments:
        """The rows whose last step each step is."""
        return Segments.of_sizes(total(self.last, self.steps.length))


def subjects(sample: Sample) -> Ints:
    """How many subjects each row stands for, whatever their sampling weight."""
    if sample.weight is None:
        return np.ones(len(sample), dtype=np.int64)
    if sample.squared_weight is None:
        return sample.weight
    count: Array = np.rint(sample.weight / sample.squared_weight * sample.weight)
    return np.where(np.isfinite(count), count, 1).astype(np.int64)
