"""From cells and what is known of their order to the nodes that a solver works on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.blocks import pieces_by_cost
from survframe.events.codes import cross
from survframe.options import check_size
from survframe.ordering.orders import Chain, Graph, Grid, Order, Plane
from survframe.progress import Progress

MAX_GRAPH = 30_000_000
MAX_COMPARISONS = 500_000_000
_COMPARISONS_AT_ONCE = 1_000_000
# A node of a filled lattice costs the solver about as much as this many comparisons of cells.
_NODE_COST = 500
# A grid that is emptier than this is solved faster as scattered points.
_NODES_PER_CELL = 2
_FEWER = "Round the columns of along to fewer values, or use fewer groups or times."


@dataclass(frozen=True, eq=False)
class Layout:
    """An order, and the node of each cell. Other nodes only pass the order on."""

    order: Order
    # None when the cells are the nodes.
    node: Ints | None = None

    def to_nodes(self, values: Floats, other: float) -> Floats:
        if self.node is None:
            return values
        placed = np.full(self.order.groups.length, other)
        placed[self.node] = values
        return placed

    def to_cells(self, values: Floats) -> Floats:
        return values if self.node is None else values[self.node]

    def running_max(self, values: Floats, least: float = -np.inf) -> Floats:
        """The greatest value at or before each cell. None is below `least`."""
        return self.to_cells(self.order.running_max(self.to_nodes(values, least)))

    def running_min(self, values: Floats, most: float = np.inf) -> Floats:
        """The least value at or after each cell. None is above `most`."""
        return self.to_cells(self.order.running_min(self.to_nodes(values, most)))

    def cell_at(self, node: int) -> int:
        return node if self.node is None else int(np.argmax(self.node == node))


@dataclass(frozen=True, eq=False)
class Restriction:
    """The product order of some columns' levels, or for one column, the order of some `pairs`."""

    n_levels: Sequence[int]
    increasing: Sequence[bool]
    # Shaped (pairs, 2): distinct, and without a cycle.
    pairs: Ints | None = None

    @property
    def is_chain(self) -> bool:
        return len(self.n_levels) == 1 and self.pairs is None

    def lay_out(self, groups: Segments, levels: Sequence[Ints]) -> Layout:
        """The layout of distinct cells that are sorted by group and then by their `levels`."""
        if self.pairs is not None:
            low, high = self.pairs.T if self.increasing[0] else self.pairs.T[::-1]
            return _in_every_group(groups, levels[0], self.n_levels[0], low, high)
        ranks = [
            level if rises else count - 1 - level
            for level, count, rises in zip(levels, self.n_levels, self.increasing, strict=True)
        ]
        n_points = math.prod(self.n_levels)
        if len(ranks) == 2 and len(groups) * n_points <= _NODES_PER_CELL * groups.length:
            return _in_grids(groups, ranks, self.n_levels)
        if len(ranks) > 2 and _is_worth_filling(groups, n_points):
            point = np.ravel_multi_index(ranks, self.n_levels)
            return _in_every_group(groups, point, n_points, *_lattice_edges(self.n_levels))
        node = None
        if not all(self.increasing):
            node = _sorted_position(groups, ranks, self.n_levels)
            cell = np.empty_like(node)
            cell[node] = np.arange(len(node))
            ranks = [rank[cell] for rank in ranks]
        if len(ranks) > 2:
            return Layout(Graph(groups, *_covering_edges(groups, ranks[1:])), node)
        return Layout(Chain(groups) if len(ranks) == 1 else Plane(groups, ranks[1]), node)


def _sorted_position(groups: Segments, ranks: Sequence[Ints], n_levels: Sequence[int]) -> Ints:
    if len(ranks) == 1:
        # Only a falling chain needs sorting, and that reverses it.
        return groups.expand(groups.starts + groups.ends - 1) - np.arange(groups.length)
    position, count = groups.ids, len(groups)
    for rank, n_ranks in zip(ranks, n_levels, strict=True):
        position, count = cross(position, count, rank, n_ranks).codes, groups.length
    return position


def _in_grids(groups: Segments, ranks: Sequence[Ints], n_levels: Sequence[int]) -> Layout:
    # Each row costs a Python step, so the shorter side gives the rows.
    row, column = ranks if n_levels[0] <= n_levels[1] else ranks[::-1]
    n_rows, n_columns = sorted(n_levels)
    grid = Grid(Segments.regular(len(groups), n_rows * n_columns), (n_rows, n_columns))
    return Layout(grid, (groups.ids * n_rows + row) * n_columns + column)


def _in_every_group(groups: Segments, point: Ints, n_points: int, low: Ints, high: Ints) -> Layout:
    """A copy of one graph for each group, in which each cell has its `point`."""
    size = len(groups) * (n_points + len(low))
    check_size("The cells and pairs of the order in all groups", size, _FEWER, MAX_GRAPH)
    nodes = Segments.regular(len(groups), n_points)
    origin = nodes.starts[:, np.newaxis]
    graph = Graph(nodes, (origin + low).ravel(), (origin + high).ravel())
    return Layout(graph, groups.expand(nodes.starts) + point)


def _is_worth_filling(groups: Segments, n_points: int) -> bool:
    absent = len(groups) * n_points - groups.length
    return absent * _NODE_COST <= _n_comparisons(groups) and absent < MAX_GRAPH


def _n_comparisons(groups: Segments) -> int:
    return int((groups.sizes * (groups.sizes - 1) // 2).sum())


def _lattice_edges(shape: Sequence[int]) -> tuple[Ints, Ints]:
    points = np.arange(math.prod(shape)).reshape(shape)
    low, high = (
        np.concatenate([np.delete(points, end, axis).ravel() for axis in range(len(shape))])
        for end in (-1, 0)
    )
    return low, high


def _covering_edges(groups: Segments, ranks: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The essential restrictions (3.2;1) among sorted nodes, given their ranks but the first."""
    check_size("The pairs of cells to compare", _n_comparisons(groups), _FEWER, MAX_COMPARISONS)

    def precedes(low: Ints, high: Ints) -> Mask:
        return np.asarray(np.all([rank[low] <= rank[high] for rank in ranks], axis=0))

    nodes = np.arange(groups.length)
    n_later = groups.expand(groups.ends) - nodes - 1
    batches = pieces_by_cost(n_later, _COMPARISONS_AT_ONCE)
    edges = [np.empty((2, 0), dtype=np.int64)]
    with Progress("Comparing cells", len(batches)) as progress:
        for some in batches:
            later = Segments.of_sizes(n_later[some])
            low = later.expand(some)
            high = later.count_from(some + 1)
            is_open = precedes(low, high)
            while is_open.any():
                # A node's first successor is essential, and implies all that come after it.
                low, high = low[is_open], high[is_open]
                is_first = np.diff(low, prepend=-1) > 0
                edges.append(np.stack([low[is_first], high[is_first]]))
                is_open = ~precedes(high[is_first][np.cumsum(is_first) - 1], high)
            progress.advance()
    low, high = np.concatenate(edges, axis=1)
    return low, high
