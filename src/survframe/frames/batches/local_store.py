"""DuckDB, polars and Ibis: a merge sort by group, through a temporary file.

Each stretch of the source is sorted by group and written out as a run. A batch holds neighbouring
groups, so it is one slice of each run.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from survframe.arrays import Ints
from survframe.events.codes import total
from survframe.events.sorting import sort_codes
from survframe.frames.batches.census import Census, Plan, groups_in
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.frames.batches.limits import GROUP_ROWS
from survframe.frames.batches.spill import Place, Spill
from survframe.frames.batches.store import Store
from survframe.frames.batches.streams import stream
from survframe.frames.libraries.polars_frame import PolarsFrame
from survframe.progress import Progress

# A run is written in so many pieces, of which one stays in memory from batch to batch.
_PIECES, _FEWEST_PIECE_ROWS = 64, 64
_SIZE = "survframe_size"


@dataclass(eq=False)
class _Run:
    spill: Spill
    step: int
    pieces: list[Place]
    # Its groups and their sizes.
    census: Place
    # Where each batch begins, and the last one ends.
    bounds: Ints = field(init=False)
    _last: tuple[int, pl.DataFrame] | None = None

    def slices(self, first: int, last: int) -> Iterator[pl.DataFrame]:
        """The rows of the batches from `first` to `last`."""
        start, stop = int(self.bounds[first]), int(self.bounds[last + 1])
        while start < stop:
            number, offset = divmod(start, self.step)
            if self._last is None or self._last[0] != number:
                self._last = number, self.spill.read(self.pieces[number])
            yield (part := self._last[1].slice(offset, stop - start))
            start += len(part)


class LocalStore(Store):
    kind = PolarsFrame

    def fill(self) -> Plan:
        # A LazyFrame could always be collected, so nothing stops it that would not stop that.
        self._is_lazy = isinstance(self.rows, pl.LazyFrame)
        self._most = self.limits.group_rows or (None if self._is_lazy else GROUP_ROWS)
        self._few: pl.DataFrame | None = None
        size = self.limits.rows_per_batch(len(self.engine.names(self.rows)))
        with closing(stream(self.rows, size)) as stretches:
            first = next(stretches)
            if (second := next(stretches, None)) is None:
                self._few = first
                if self._most is not None and len(first) > self._most:
                    Census.of(groups_in(PolarsFrame(first), self.keys)).check(self._most)
                return Plan({}, np.array([len(first)]))
            # Categories would be written anew with each piece, and older releases cannot join them.
            self._coded = {n: t for n, t in first.schema.items() if t in (pl.Categorical, pl.Enum)}
            waiting = _emptied([first, second])
            del first, second
            plan = self._write_runs(chain(waiting, stretches), size).plan(size)
        for run in self._runs:
            own = self._read_census(run)
            sizes = total(plan.batch_of(own.labels), len(plan.sizes), own.sizes)
            run.bounds = np.append(0, np.cumsum(sizes))
        self._sizes = plan.sizes
        return plan

    def run(self, job: Job, batches: Sequence[int], known: Known) -> Iterator[tuple[int, Outcome]]:
        known = dict(known)
        with Progress(job.method, int(self._sizes[batches].sum())) as progress:
            for batch in batches:
                outcome = job.run(self._read(batch, batch), known)
                # What one batch has met spares later ones a second run.
                known |= {name: part.used for name, part in outcome.parts.items()}
                yield batch, outcome
                progress.advance(outcome.n_rows)

    def whole(self, is_needed: bool) -> Any:
        if self._few is None and is_needed and self._is_lazy:
            return self._read(0, len(self._sizes) - 1)
        return self._few

    def _write_runs(self, stretches: Iterator[pl.DataFrame], size: int) -> Census:
        spill = self.cleanup.enter_context(closing(Spill(may_hold=self._is_lazy)))
        self._runs: list[_Run] = []
        step = max(-(-size // _PIECES), _FEWEST_PIECE_ROWS)
        counted: list[Census] = []
        with Progress("Sorting rows by group") as progress:
            # Gathering rows from several chunks is four times as slow.
            for rows in map(pl.DataFrame.rechunk, stretches):
                groups = groups_in(PolarsFrame(rows), self.keys)
                counted = self._checked([*counted, own := Census.of(groups)], size)
                ordered = self._plain(rows)[sort_codes(groups.codes, groups.count)[0]]
                pieces = [spill.write(piece) for piece in ordered.iter_slices(step)]
                labels = {self.keys[name]: values for name, values in own.labels.items()}
                census = self._plain(PolarsFrame.build(labels | {_SIZE: own.sizes}))
                self._runs.append(_Run(spill, step, pieces, spill.write(census)))
                progress.advance()
        (whole := Census.merged(counted)).check(self._most)
        return whole

    def _checked(self, counted: list[Census], size: int) -> list[Census]:
        """The same counts, merged if they have grown long or a group may be too large."""
        largest = sum(int(part.sizes.max(initial=0)) for part in counted)
        is_long = sum(len(part.sizes) for part in counted[1:]) > max(len(counted[0].sizes), size)
        if not is_long and (self._most is None or largest <= self._most):
            return counted
        (merged := Census.merged(counted)).check(self._most)
        return [merged]

    def _read_census(self, run: _Run) -> Census:
        frame = PolarsFrame(self._restored(run.spill.read(run.census)))
        every = np.arange(len(frame))
        labels = {name: frame.take(alias, every) for name, alias in self.keys.items()}
        return Census(labels, frame.native[_SIZE].to_numpy())

    def _read(self, first: int, last: int) -> pl.DataFrame:
        slices = [part for run in self._runs for part in run.slices(first, last)]
        return self._restored(pl.concat(slices, rechunk=True))

    def _plain(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.cast({name: pl.String for name in self._coded if name in frame.columns})

    def _restored(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.cast({name: t for name, t in self._coded.items() if name in frame.columns})


def _emptied(frames: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Each frame, without keeping it."""
    while frames:
        yield frames.pop(0)
