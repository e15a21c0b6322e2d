"""Finding the distinct (group, time) pairs, the cells that become an event table's rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events.blocks import BLOCK, blockwise_one
from survframe.events.codes import compact
from survframe.events.segments import Segments
from survframe.events.sorting import argsort, pop_tags, sort, unsigned_type
from survframe.events.ties import is_later


class Cells(NamedTuple):
    """Sorted cells, and the cell of each value that went in."""

    groups: Segments
    time: Floats
    of_value: Ints


@dataclass(frozen=True)
class Lattice:
    """Whole-number times from `first` on, which let (group, time) be one small integer."""

    first: int
    span: int
    n_groups: int

    @classmethod
    def fitting(cls, time: Floats, n_groups: int) -> "Lattice | None":
        """None when a time is fractional, or the integers would be too large."""
        # Continuous times give themselves away at once.
        if not len(time) or (len(time) > BLOCK and not _is_whole(time[:64]).all()):
            return None
        if not blockwise_one(_is_whole, time).all():
            return None
        first, last = int(time.min()), int(time.max())
        lattice = cls(first, last - first + 1, n_groups)
        return lattice if last < 2**53 and lattice.size < 2**62 else None

    @property
    def size(self) -> int:
        return self.span * self.n_groups

    def encode(self, group: Ints, time: Floats) -> Ints:
        steps = time.astype(np.int64) - self.first
        return steps if self.n_groups == 1 else steps + group * self.span

    def sort(self, group: Ints, time: Floats, tag: Array, n_tags: int) -> tuple[Array, Array]:
        """The rows' codes, sorted, and the `tag` that each carries along in its low bits."""
        bits = (n_tags - 1).bit_length()
        dtype = unsigned_type(self.size << bits)

        def pack(group: Ints, time: Floats, tag: Array) -> Array:
            key: Array = self.encode(group, time).astype(dtype)
            key <<= dtype(bits)
            key |= tag
            return key

        keys, _ = sort(blockwise_one(pack, group, time, tag))
        return keys, pop_tags(keys, n_tags)

    def decode(self, codes: Array) -> tuple[Segments, Floats]:
        """The groups and times of sorted, distinct codes."""
        if self.n_groups == 1:
            return Segments.regular(1, len(codes)), codes.astype(np.float64) + self.first
        origins = np.arange(self.n_groups, dtype=np.int64) * self.span
        starts = np.searchsorted(codes, origins.astype(codes.dtype))
        groups = Segments.of_starts(starts, len(codes))
        time = blockwise_one(
            lambda code, origin: (code.astype(np.int64) - origin).astype(np.float64),
            codes,
            groups.expand(origins - self.first),
        )
        return groups, time


def find_cells(group: Ints, n_groups: int, time: Floats) -> Cells:
    if lattice := Lattice.fitting(time, n_groups):
        index, used = compact(blockwise_one(lattice.encode, group, time), lattice.size)
        return Cells(*lattice.decode(used), index)
    # Shifting out the sign bit, set only in -0.0, leaves bits that sort as the times do.
    order, runs = argsort(time.view(np.uint64) << np.uint64(1), group, n_groups)
    ordered = time[order]
    opens = opens_cell(ordered, runs)
    index = np.empty(len(time), dtype=np.int64)
    index[order] = np.cumsum(opens) - 1
    starts = np.flatnonzero(opens)
    # Adding 0 turns a time of -0.0 into 0.0.
    return Cells(runs.select(starts), ordered[starts] + 0.0, index)


def opens_cell(time: Floats, runs: Segments) -> Mask:
    """Which times, sorted within each run, are not tied with the one before."""
    opens = np.ones(len(time), dtype=bool)
    opens[1:] = blockwise_one(is_later, time[1:], time[:-1])
    opens[runs.starts[runs.sizes > 0]] = True
    return opens


def _is_whole(time: Floats) -> Mask:
    return np.asarray(np.floor(time) == time)
