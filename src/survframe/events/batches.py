"""Independent groups, taken a cache-sized batch at a time on several threads.

The batches depend on the data alone, so results are the same for any number of threads.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from survframe.arrays import Array, Ints
from survframe.caching import cached_property
from survframe.events.blocks import pieces_by_cost
from survframe.events.sample import Sample
from survframe.events.segments import Segments
from survframe.events.sorting import sort_codes
from survframe.threads import run_parts

Result = TypeVar("Result")

# With fewer rows, Python's share of the time keeps the threads waiting for each other.
ROWS = 2**16
# A job with less work than this many full batches starts no threads.
_FEWEST_FOR_THREADS = 1.5


class Batch(NamedTuple):
    """Some groups and their rows. In `group`, which has a code for each row, they count from 0."""

    groups: Ints
    rows: Ints | slice
    group: Ints

    def of(self, sample: Sample) -> Sample:
        return sample.take(self.rows).regroup(self.group, len(self.groups))

    def in_strata(self, stratified: Sample, strata: Segments) -> tuple[Sample, Segments]:
        """`of` for a sample whose groups are strata, and which of those each group has."""
        if isinstance(self.rows, slice):
            return stratified, strata
        own = Segments.of_sizes(strata.sizes[self.groups])
        if own.length == len(own):
            return self.of(stratified), own
        part, shift = stratified.take(self.rows), own.starts - strata.starts[self.groups]
        return part.regroup(part.group + shift[self.group], own.length), own


class Batches:
    """The rows of each group, from each row's `group`."""

    def __init__(self, group: Ints, n_groups: int) -> None:
        self._group = group
        self.sizes = np.bincount(group, minlength=n_groups) if n_groups > 1 else np.r_[len(group)]

    def run(
        self,
        task: str,
        work: Callable[[Batch], Result],
        *,
        groups: Ints | None = None,
        kinds: Ints | None = None,
        cost: Array | int = 0,
        most: int = ROWS,
    ) -> list[Result]:
        """What `work` makes of each batch of `groups`, which increase and are all by default.

        A batch's rows, and the further `cost` of each of its groups, come to about `most`. No
        batch mixes groups whose entries in `kinds` differ. Without `kinds`, they keep their order.
        """
        groups = np.arange(len(self.sizes)) if groups is None else groups
        costs = self.sizes + cost
        sorts = [groups] if kinds is None else [members for _, members in alike(kinds, groups)]
        parts = [some for members in sorts for some in _cut(members, costs[members], most)]
        if len(parts) == 1 and len(groups) == len(self.sizes):
            return [work(Batch(groups, slice(None), self._group))]
        order, starts = self._sorted

        def take(some: Ints) -> Result:
            runs = Segments.of_sizes(self.sizes[some])
            return work(Batch(some, order[runs.count_from(starts[some])], runs.ids))

        sizes = [int(costs[some].sum()) for some in parts]
        return run_parts(task, take, parts, sizes, sum(sizes) >= _FEWEST_FOR_THREADS * most)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        return sort_codes(self._group, len(self.sizes))[0], Segments.of_sizes(self.sizes).starts


def in_batches(
    task: str,
    work: Callable[[Sample, Batch], Result],
    sample: Sample,
    cost: Array | int = 0,
    most: int = ROWS,
) -> Result:
    """What `work` would make of the whole sample, `joined` from what it makes of each batch."""
    batches = Batches(sample.group, sample.n_groups)
    return joined(
        batches.run(task, lambda batch: work(batch.of(sample), batch), cost=cost, most=most)
    )


def in_ranges(
    task: str, work: Callable[[slice], Result], sizes: Ints, most: int = ROWS
) -> list[Result]:
    """What `work` makes of each range of groups, for rows that are in order of group already."""
    parts = _cut(np.arange(len(sizes)), sizes, most)
    ranges = [slice(int(some[0]), int(some[-1]) + 1) for some in parts]
    shares = [int(sizes[some].sum()) for some in ranges]
    return run_parts(task, work, ranges, shares, sum(shares) >= _FEWEST_FOR_THREADS * most)


def joined(parts: Sequence[Result]) -> Result:
    """The results of consecutive batches as one: arrays end to end, along their first axis.

    Segments, and dicts, tuples and dataclasses of such things, are joined too. Anything else is
    taken to be the same in each batch.
    """
    each: Any = parts
    first = whole = each[0]
    if len(parts) == 1:
        pass
    elif isinstance(first, np.ndarray):
        whole = np.concatenate(each)
    elif isinstance(first, Segments):
        whole = Segments.of_sizes(np.concatenate([part.sizes for part in each]))
    elif isinstance(first, dict):
        whole = {name: joined([part[name] for part in each]) for name in first}
    elif isinstance(first, tuple | list):
        whole = getattr(first, "_make", type(first))(map(joined, zip(*each, strict=True)))
    elif dataclasses.is_dataclass(first):
        names = [field.name for field in dataclasses.fields(first)]
        whole = each[0].__class__(**{n: joined([getattr(p, n) for p in each]) for n in names})
    return whole  # type: ignore[no-any-return]


def alike(kinds: Ints, among: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each distinct entry of `kinds` among some groups, and the groups that have it."""
    flat = kinds[among].reshape(len(among), int(np.prod(kinds.shape[1:])))
    _, first, which = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    for number, example in enumerate(first):
        yield kinds[among[example]], among[which.ravel() == number]


def _cut(groups: Ints, costs: Ints, most: int) -> list[Ints]:
    """Batches of equal cost, so that no thread is left with a large one at the end."""
    whole = int(costs.sum())
    if (count := round(whole / most)) <= 1:
        return [groups]
    return [groups[some] for some in pieces_by_cost(costs, -(-whole // count))]
