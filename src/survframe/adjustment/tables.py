"""The times at which adjusted curves are read, and the rows that report them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.adjustment.cohort import Cohort
from survframe.adjustment.influence import AdjustedCurves, variances
from survframe.arrays import Array, Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import Interval, difference_columns
from survframe.events import Segments, tabulate
from survframe.events.ties import is_later, slack

MOST_DEFAULT_TIMES = 100


class ReadingTimes(NamedTuple):
    """Arrays shaped (groups, times). A group with fewer times repeats its last."""

    times: Floats
    is_own: Mask
    is_default: bool

    @classmethod
    def of(cls, cohort: Cohort, times: Floats | None) -> "ReadingTimes":
        """By default a group's event times and its last time, thinned if they are many."""
        count = len(cohort.rows)
        if times is not None:
            return cls(np.tile(times, (count, 1)), np.ones((count, len(times)), dtype=bool), False)
        table = tabulate(cohort.sample.regroup(cohort.rows.ids, count))
        is_candidate = table.n_event > 0
        is_candidate[table.groups.ends - 1] = True
        rows = np.flatnonzero(is_candidate)
        candidates = table.groups.select(rows)
        chosen = _thinned(candidates, table.time[rows])
        kept = candidates.select(chosen)
        is_own = np.arange(kept.sizes.max()) < kept.sizes[:, None]
        return cls(table.time[rows[chosen[kept.padded()]]], is_own, True)


def _thinned(groups: Segments, time: Floats) -> Ints:
    """Half by rank and half by time, so that neither a steep start nor a long tail is lost."""
    is_long, half = groups.sizes > MOST_DEFAULT_TIMES, MOST_DEFAULT_TIMES // 2
    is_kept, long = groups.expand(~is_long), np.flatnonzero(is_long)[:, None]
    is_kept[groups.starts[long] + np.arange(half) * (groups.sizes[long] - 1) // (half - 1)] = True
    even = time[groups.ends[long] - 1] * (np.arange(half) / half)
    is_kept[groups.search(time, long, even - slack(even))] = True
    return np.flatnonzero(is_kept)


class ResultRows(NamedTuple):
    """A row per (group, arm, time): its group's rows, its entry among the arms, and its numbers."""

    groups: Segments
    entry: Ints
    columns: Columns


@dataclass(frozen=True, eq=False)
class Tables:
    cohort: Cohort
    grid: ReadingTimes
    curves: AdjustedCurves

    def survival(self, interval: Interval) -> ResultRows:
        value, is_followed = self._value()
        variance = np.where(value > 0, variances(self.curves, None), np.nan)
        estimate = Estimate(self._by_entry(value), self._by_entry(variance))
        shown = self._shown(self._by_entry(is_followed))
        estimate = Estimate(*(values[shown] for values in estimate))
        return self._rows(shown, {"survival": estimate.value} | interval.columns(estimate))

    def differences(self, reference: Ints, conf_level: float) -> ResultRows:
        """`reference` is each group's entry to compare with, or -1 if it lacks that arm."""
        groups, (value, is_followed) = self.cohort.arms.groups, self._value()
        base = np.maximum(reference - groups.starts, 0), np.arange(len(groups))
        is_compared = ((reference >= 0) & (groups.sizes > 1))[:, None]
        difference = np.where(is_compared, value - value[base], np.nan)
        # A curve that has reached 0 has no variance, and so neither has a difference from it.
        has_variance = is_compared & (value > 0) & (value[base] > 0)
        variance = np.where(has_variance, variances(self.curves, base[0]), np.nan)
        shown = self._shown(self._by_entry(is_followed & is_followed[base]))
        # An arm on its own keeps its rows, of missing values.
        shown[reference[is_compared[:, 0]]] = False
        estimate = Estimate(self._by_entry(difference)[shown], self._by_entry(variance)[shown])
        return self._rows(shown, difference_columns(estimate, conf_level))

    def _value(self) -> tuple[Floats, Mask]:
        """The survival, which is missing past an arm's follow-up unless it has reached 0."""
        last, survival = self.cohort.sample.last_time(), self.curves.survival
        is_followed = ~is_later(self.grid.times, last[self.cohort.entries][..., None])
        is_known = (is_followed | (survival == 0)) & self.curves.is_fitted[:, None]
        return np.where(is_known, survival, np.nan), is_followed

    def _by_entry(self, values: Array) -> Array:
        return np.asarray(values.transpose(1, 0, 2)[self.cohort.arms.present])

    def _shown(self, is_followed: Mask) -> Mask:
        """Default times stop with the follow-up, though every arm keeps a row."""
        shown = self.grid.is_own[self.cohort.arms.groups.ids]
        if self.grid.is_default:
            shown[:, 1:] &= is_followed[:, 1:]
        return shown

    def _rows(self, shown: Mask, columns: Columns) -> ResultRows:
        groups, of_entry = self.cohort.arms.groups, Segments.of_sizes(shown.sum(axis=1))
        time = self.grid.times[groups.ids][shown]
        return ResultRows(of_entry.merged(groups), of_entry.ids, {"time": time} | columns)
