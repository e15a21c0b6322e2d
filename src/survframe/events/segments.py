"""Operations on consecutive runs of a flat array, each run on its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events.running_sums import SHORTEST, restarting_cumsum
from survframe.events.tiles import Tiles

# From this length on, the work in a segment outweighs a Python call for it.
_LONG = 256
# Fewer segments than this are not worth stacking.
_FEW = 16


class _Plan(NamedTuple):
    """Segments to visit one by one, and short segments to stack by their common size."""

    single: list[tuple[int, int, int]]
    stacks: list[tuple[int, Ints]]


@dataclass(frozen=True, eq=False)
class Segments:
    """Segment i covers positions ``offsets[i]`` to ``offsets[i + 1]``, and may be empty.

    Operations run along the last axis. No float passes from one segment to the next, so each
    gets the very result that it would get alone.
    """

    offsets: Ints

    @classmethod
    def of_sizes(cls, sizes: Array) -> "Segments":
        offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
        np.cumsum(sizes, out=offsets[1:])
        return cls(offsets)

    @classmethod
    def regular(cls, count: int, size: int) -> "Segments":
        return cls(np.arange(count + 1, dtype=np.int64) * size)

    @classmethod
    def of_starts(cls, starts: Ints, length: int) -> "Segments":
        return cls(np.append(starts, length))

    @classmethod
    def of_sorted(cls, codes: Array, count: int) -> "Segments":
        """The runs of sorted codes below `count`."""
        starts = np.searchsorted(codes, np.arange(count, dtype=codes.dtype))
        return cls.of_starts(starts, len(codes))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def length(self) -> int:
        """The number of positions in all segments."""
        return int(self.offsets[-1])

    @property
    def starts(self) -> Ints:
        return self.offsets[:-1]

    @property
    def ends(self) -> Ints:
        return self.offsets[1:]

    @cached_property
    def sizes(self) -> Ints:
        return self.ends - self.starts

    @cached_property
    def ids(self) -> Ints:
        """The segment of each position."""
        return self.expand(np.arange(len(self)))

    @cached_property
    def tiles(self) -> Tiles:
        return Tiles.of(self.offsets)

    def expand(self, per_segment: Array) -> Array:
        """Each segment's value at each of its positions."""
        return np.repeat(per_segment, self.sizes, axis=-1)

    def count_from(self, first: Ints | int) -> Ints:
        """Consecutive numbers along each segment, starting at its `first`."""
        numbers = self.expand(first - self.starts)
        numbers += np.arange(self.length)
        return numbers

    def merged(self, runs: "Segments") -> "Segments":
        """One segment for each of the `runs` of these segments."""
        return Segments(self.offsets[runs.offsets])

    def part(self, segments: slice) -> tuple["Segments", slice]:
        """Some consecutive segments on their own, and the positions that they cover here."""
        offsets = self.offsets[segments.start : segments.stop + 1]
        return Segments(offsets - offsets[0]), slice(int(offsets[0]), int(offsets[-1]))

    def select(self, positions: Ints) -> "Segments":
        """The segments of ``values[positions]``, for increasing positions."""
        return Segments(np.searchsorted(positions, self.offsets))

    def repeat_each(self, count: int) -> Ints:
        """Positions in a flat (count, length) array, ordered by segment, then row, then place."""
        origins = (self.starts[:, None] + np.arange(count) * self.length).ravel()
        return Segments.of_sizes(np.repeat(self.sizes, count)).count_from(origins)

    def padded(self, segments: Ints | slice = slice(None), width: int | None = None) -> Ints:
        """A row of positions for each of some segments, filled up with its last."""
        sizes = self.sizes[segments, None]
        steps = np.minimum(np.arange(sizes.max() if width is None else width), sizes - 1)
        return np.asarray(self.starts[segments, None] + steps)

    def sum_up_to(self, values: Array, cuts: "Segments", edges: Ints) -> Array:
        """Totals from each segment's start to its first edge, then from edge to edge.

        `edges` holds increasing positions, and `cuts` says which of them are each segment's.
        """
        # Each segment gets one more bin, for what lies past its last edge.
        totals = Segments(np.append(0, np.insert(edges, cuts.ends, self.ends))).sum(values)
        return np.delete(totals, cuts.ends + np.arange(len(self)), axis=-1)

    def sum(self, values: Array) -> Array:
        return self._reduce(np.add, values, 0)

    def sum_first_axis(self, values: Array) -> Array:
        """`sum` for arrays that have the positions first, such as a matrix for each stratum."""
        return self.sum(values.T).T

    def min(self, values: Array, empty: float = np.nan) -> Array:
        return self._reduce(np.minimum, values, empty)

    def max(self, values: Array, empty: float = np.nan) -> Array:
        return self._reduce(np.maximum, values, empty)

    def any(self, mask: Mask) -> Mask:
        return self._reduce(np.logical_or, mask, False)

    def cumsum(self, values: Array) -> Array:
        if self._suits_one_sum(values):
            sums = np.empty_like(values)
            if restarting_cumsum(values, self.ends[self.sizes > 0], sums):
                return sums
        return self.accumulate(np.add, values)

    def cumprod(self, values: Array) -> Array:
        return self.accumulate(np.multiply, values)

    def reverse_cumsum(self, values: Array, spare: Array | None = None) -> Array:
        """The sum from each position to the end of its segment. It may be made in `spare`."""
        if values.dtype == np.int64 and len(self) >= _FEW:
            # Whole numbers cancel exactly, so each segment can take back the total of the next.
            totals, filled = self.sum(values), np.flatnonzero(self.sizes)
            out = values if spare is values else np.positive(values, out=spare)
            out[..., self.ends[filled[:-1]] - 1] -= totals[..., filled[1:]]
            np.add.accumulate(out[..., ::-1], -1, out=out[..., ::-1])
            return out
        if self._suits_one_sum(values):
            sums, ends = np.empty_like(values), self.length - self.starts[self.sizes > 0]
            if restarting_cumsum(values[::-1], ends, sums[::-1]):
                return sums
        return self._apply(
            lambda block, into: np.add.accumulate(block[..., ::-1], -1, out=into[..., ::-1]),
            values,
            spare,
        )

    def accumulate(self, ufunc: np.ufunc, values: Array, out: Array | None = None) -> Array:
        """A running `ufunc` that restarts in each segment. `out` may be `values`."""
        return self._apply(lambda block, into: ufunc.accumulate(block, -1, out=into), values, out)

    def sort(self, values: Array) -> None:
        """Sort each segment in place."""
        self._apply(lambda _, into: into.sort(axis=-1), values, values)

    def argsort(self, values: Array) -> Ints:
        """The positions that sort each segment."""
        order = np.empty(values.shape, dtype=np.int64)
        self._apply(lambda block, into: np.copyto(into, block.argsort(axis=-1)), values, order)
        if len(self) > 1:
            order += self.expand(self.starts)
        return order

    def gram(self, left: Floats, right: Floats) -> Floats:
        """``left @ right.T`` within each segment, for arrays shaped (variables, positions)."""
        result = np.zeros((len(self), len(left), len(right)))
        for segment, start, end in self._plan.single:
            result[segment] = left[:, start:end] @ right[:, start:end].T
        for size, members in self._plan.stacks:
            a, b = (self._stack(side, size, members) for side in (left, right))
            result[members] = a.transpose(1, 0, 2) @ b.transpose(1, 2, 0)
        return result

    def previous(self, values: Array, first: float) -> Array:
        """Each position's predecessor, and `first` at the start of a segment."""
        shifted = np.empty_like(values)
        shifted[..., 1:] = values[..., :-1]
        shifted[..., self.starts[self.sizes > 0]] = first
        return shifted

    def following(self, values: Array, last: float) -> Array:
        """Each position's successor, and `last` at the end of a segment."""
        shifted = np.empty_like(values)
        shifted[..., :-1] = values[..., 1:]
        shifted[..., self.ends[self.sizes > 0] - 1] = last
        return shifted

    def first_where(self, mask: Mask) -> Ints:
        """Each segment's first true position, or -1."""
        # Only the start of a run of true values can be a first.
        hits = np.append(np.flatnonzero(mask & ~self.previous(mask, False)), self.length)
        first = hits[np.searchsorted(hits, self.starts)]
        return np.where(first < self.ends, first, -1)

    def median_position(self, counts: Array) -> Ints:
        """Each segment's first position by which half of its `counts` are reached, or -1."""
        return self.first_where(2 * self.cumsum(counts) >= self.expand(self.sum(counts)))

    def search(
        self, values: Array, segment: Ints, target: Array, side: Literal["left", "right"] = "left"
    ) -> Ints:
        """`np.searchsorted` for each target within its own segment, as a position in `values`."""
        segment, target = np.broadcast_arrays(segment, target)
        if len(self) == 1:
            return np.searchsorted(values, target, side)
        precedes = np.less if side == "left" else np.less_equal
        position, end = self.starts[segment], self.ends[segment]
        for power in reversed(range(int(self.sizes.max(initial=0)).bit_length())):
            probe = position + ((1 << power) - 1)
            advance = (probe < end) & precedes(values.take(probe, mode="clip"), target)
            position += advance * (1 << power)
        return position

    def _suits_one_sum(self, values: Array) -> bool:
        return values.ndim == 1 and values.dtype == np.float64 and self._are_many_and_not_tiny

    @cached_property
    def _are_many_and_not_tiny(self) -> bool:
        return len(self) >= _FEW and not ((self.sizes > 0) & (self.sizes < SHORTEST)).any()

    def _reduce(self, ufunc: np.ufunc, values: Array, empty: float) -> Array:
        filled = self.sizes > 0
        reduced: Array = ufunc.reduceat(values, self.starts[filled], axis=-1)
        if filled.all():
            return reduced
        result = np.full((*values.shape[:-1], len(self)), empty, np.result_type(reduced, empty))
        result[..., filled] = reduced
        return result

    def _apply(
        self, operation: Callable[[Array, Array], object], values: Array, out: Array | None
    ) -> Array:
        """Run ``operation(block, into)``, which works along the last axis, on every segment."""
        if out is None:
            out = np.empty(values.shape, np.int64 if values.dtype == bool else values.dtype)
        for _, start, end in self._plan.single:
            operation(values[..., start:end], out[..., start:end])
        for size, members in self._plan.stacks:
            block = self._stack(values, size, members)
            into = block if out.dtype == block.dtype else np.empty(block.shape, out.dtype)
            operation(block, into)
            _windows(out, size)[..., self.starts[members], :] = into
        return out

    def _stack(self, values: Array, size: int, members: Ints) -> Array:
        """A copy of equally long segments, one to a row."""
        return _windows(values, size)[..., self.starts[members], :]

    @cached_property
    def _plan(self) -> _Plan:
        if len(self) == 1:
            return _Plan([(0, 0, self.length)] if self.length else [], [])
        alone = self.sizes > 0
        stacks = []
        if len(self) >= _FEW:
            capped = np.minimum(self.sizes, _LONG).astype(np.uint16)
            order = np.argsort(capped, kind="stable")
            by_size = Segments.of_sorted(capped[order], _LONG + 1)
            for size in (np.flatnonzero(by_size.sizes[1:_LONG] >= _FEW) + 1).tolist():
                members = order[by_size.starts[size] : by_size.ends[size]]
                stacks.append((size, members))
                alone[members] = False
        single = np.flatnonzero(alone)
        bounds = single.tolist(), self.starts[single].tolist(), self.ends[single].tolist()
        return _Plan(list(zip(*bounds, strict=True)), stacks)


def _windows(values: Array, size: int) -> Array:
    """A view whose row i is ``values[..., i : i + size]``."""
    shape = (*values.shape[:-1], values.shape[-1] - size + 1, size)
    return as_strided(values, shape, (*values.strides, values.strides[-1]))
