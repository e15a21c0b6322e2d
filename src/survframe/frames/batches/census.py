"""The groups and their sizes, and which batch each belongs to."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from survframe.arrays import Ints
from survframe.errors import SurvError
from survframe.events.codes import total
from survframe.frames.batches.limits import MAX_GROUPS
from survframe.frames.libraries.interface import Key, Labels, MemoryFrame
from survframe.frames.libraries.stacking import key_of, stack_labels
from survframe.frames.parsing.keys import Grouping, tidy_key
from survframe.whole import BATCH, Batch

# Each key's value in each of some groups.
GroupLabels = Mapping[Hashable, Labels]


class Census(NamedTuple):
    """Groups in the order of a result."""

    labels: GroupLabels
    sizes: Ints

    @classmethod
    def of(cls, groups: Grouping, n_rows: Ints | None = None) -> "Census":
        return cls(groups.labels, total(groups.codes, groups.count, n_rows))

    @classmethod
    def merged(cls, parts: Sequence["Census"]) -> "Census":
        groups = _grouping([part.labels for part in parts])
        return cls.of(groups, np.concatenate([part.sizes for part in parts]))

    def check(self, most_rows: int | None) -> None:
        """With no limit on a group's rows, there is none on the groups either."""
        if most_rows is None:
            return
        if len(self.sizes) > MAX_GROUPS:
            raise too_many_groups()
        if (is_large := self.sizes > most_rows).any():
            names = Grouping(self.sizes[:0], len(self.sizes), dict(self.labels)).name(is_large)
            has = "has" if is_large.sum() == 1 else "each have"
            raise SurvError(
                f"The {names} {has} more than {most_rows:,} rows, the limit for a group, whose "
                "rows must all be in memory at once.\nAdd a key to by, or sample such a group. If "
                "memory allows, raise the limit with survframe.set_batch_limits(group_rows=)."
            )

    def plan(self, batch_rows: int) -> "Plan":
        """Neighbouring groups go together, so that the batches' results are in order."""
        before = np.cumsum(self.sizes) - self.sizes
        firsts = np.flatnonzero(np.diff(before // batch_rows, prepend=-1))
        labels = {name: values.take(firsts) for name, values in self.labels.items()}
        return Plan(labels, np.add.reduceat(self.sizes, firsts) if len(firsts) else firsts)


class Plan(NamedTuple):
    """Each batch's first group, and its number of rows."""

    firsts: GroupLabels
    sizes: Ints

    def batch_of(self, groups: GroupLabels) -> Ints:
        firsts, others = np.split(_grouping([self.firsts, groups]).codes, [len(self.sizes)])
        return np.maximum(np.searchsorted(firsts, others, side="right") - 1, 0)


def groups_in(frame: MemoryFrame, keys: Mapping[Hashable, str]) -> Grouping:
    """The groups of an engine's columns, by the rules in memory: blank text is missing, say."""
    # The batches will report any doubts about the keys.
    token = BATCH.set(Batch())
    try:
        read = [tidy_key(frame.read_key(frame.native[alias], name)) for name, alias in keys.items()]
        return Grouping.of(read, len(frame))
    finally:
        BATCH.reset(token)


def too_many_groups() -> SurvError:
    return SurvError(
        f"by makes more than {MAX_GROUPS:,} groups, the limit.\n"
        "Check that it names no identifier or measurement."
    )


def _grouping(parts: Sequence[GroupLabels]) -> Grouping:
    keys: list[Key] = [key_of(stack_labels([p[name] for p in parts]), name) for name in parts[0]]
    return Grouping.of(keys, len(keys[0].codes))
