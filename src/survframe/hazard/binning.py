"""Groups of similar size, summarised cell by cell on a shared mesh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.events.blocks import in_pieces
from survframe.hazard.bounds import Boundary, Bounds
from survframe.hazard.follow_up import FollowUp
from survframe.hazard.jumps import Jumps, edge_margin
from survframe.hazard.kernels import canonical_width
from survframe.hazard.mesh import WIDEST, Mesh, shared_mesh
from survframe.kernels import Kernel
from survframe.progress import Progress

# The number of cells, by the least number of events that earns it.
_MESH_SIZES = {0: 48, 100: 96, 2000: 256}
_CELLS_AT_ONCE = 12_288
# A bandwidth covers at least this many recording steps, and more for a peaked kernel.
_FEWEST_STEPS = 2
# Without boundary kernels, a wide window loses much of its weight outside the data.
_WIDEST_UNCORRECTED = 0.25


@dataclass(frozen=True, eq=False)
class Binned:
    """Arrays are shaped (groups, cells) or (groups,). Time is a share of each group's range."""

    mesh: Mesh
    members: Ints
    n_event: Floats
    n_risk: Floats
    jump: Floats
    variance: Floats
    # The time of the lower bound, and the limits on a bandwidth.
    start: Floats
    narrowest: Floats
    widest: float
    given_pilot: Floats | None

    @cached_property
    def total_events(self) -> Floats:
        return np.asarray(self.n_event.sum(axis=1))

    @cached_property
    def estimates(self) -> Floats:
        """The hazard under every candidate, shaped (groups, candidates, centres)."""
        return self.mesh.candidates.estimate(self.jump)

    def allowed(self, least: Floats | float = 0.0, most: Floats | float = np.inf) -> Mask:
        """The candidates within these limits and the group's own, as (groups, candidates).

        Where the limits cross, the narrowest that the group's recording step allows remains.
        """
        ladder = self.mesh.candidates.bandwidth
        # The step can be an exact multiple of a candidate, but for rounding.
        least = np.minimum(np.maximum(self.narrowest, least), self.widest) * (1 - 1e-9)
        first = np.searchsorted(ladder, least)[:, None]
        most = np.maximum(np.minimum(most, self.widest)[..., None], ladder[first])
        return np.asarray((ladder >= ladder[first]) & (ladder <= most))


def most_candidates() -> int:
    """How many bandwidths the finest mesh compares."""
    return len(Mesh("uniform", max(_MESH_SIZES.values())).candidates.bandwidth)


def finest_bandwidth(follow_up: FollowUp) -> Floats:
    """Each group's narrowest candidate, as a share of its range."""
    finest = [Mesh("uniform", size).candidates.bandwidth[0] for size in _MESH_SIZES.values()]
    return np.array(finest)[_tier(follow_up, _MESH_SIZES)]


def bin_groups(
    follow_up: FollowUp,
    jumps: Jumps,
    usable: Mask,
    kernel: Kernel,
    boundary: Boundary,
    pilot_bandwidth: float | None,
) -> Iterator[Binned]:
    """The `usable` groups, which must have enough events for a rule, a batch at a time."""
    widest = WIDEST if boundary == "both" else _WIDEST_UNCORRECTED
    with Progress("Choosing bandwidths", int(usable.sum())) as progress:
        for size, members in by_size(follow_up, usable, _MESH_SIZES, _CELLS_AT_ONCE):
            mesh = shared_mesh(kernel, size)
            yield _bin(follow_up, jumps, members, mesh, widest, pilot_bandwidth)
            progress.advance(len(members))


def by_size(
    follow_up: FollowUp, chosen: Mask, sizes: dict[int, int], cells_at_once: int
) -> Iterator[tuple[int, Ints]]:
    """Batches of the chosen groups, with the number of cells that their events earn in `sizes`."""
    tier = _tier(follow_up, sizes)
    for position, size in enumerate(sizes.values()):
        for members in in_pieces(
            np.flatnonzero(chosen & (tier == position)), cells_at_once // size
        ):
            yield size, members


def cell_totals(
    jumps: Jumps, members: Ints, bounds: Bounds, shares: Floats
) -> Callable[[Array], Floats]:
    """What adds up a column of `jumps` in cells whose edges are these shares of each range."""
    edges = bounds.low[:, None] + bounds.range[:, None] * shares
    # An event on an edge belongs to the later cell, and one on the upper bound to the last.
    edges += edge_margin(edges) * np.append(np.full(len(shares) - 1, -1), 1)
    rows = jumps.groups.search(jumps.time, members[:, None], edges)
    first, end = rows[0, 0], rows[-1, -1]
    # The run after a group's last cell reaches to the next member, and is dropped.
    cells = Segments(np.append(rows.ravel(), end) - first)

    def total(values: Array) -> Floats:
        return cells.sum(values[first:end]).reshape(rows.shape)[:, :-1].astype(np.float64)

    return total


def _tier(follow_up: FollowUp, sizes: dict[int, int]) -> Ints:
    return np.searchsorted(list(sizes), follow_up.n_event, "right") - 1


def _bin(
    follow_up: FollowUp, jumps: Jumps, members: Ints, mesh: Mesh, widest: float, pilot: float | None
) -> Binned:
    bounds, group = follow_up.bounds.take(members), members[:, None]
    centres = bounds.low[:, None] + bounds.range[:, None] * mesh.centres
    total = cell_totals(jumps, members, bounds, mesh.edges)
    steps = _FEWEST_STEPS * max(canonical_width(mesh.kernel), 1)
    return Binned(
        mesh,
        members,
        n_event=total(jumps.n_event),
        n_risk=follow_up.table.n_risk_at(group, centres - edge_margin(centres)).astype(np.float64),
        jump=total(jumps.size),
        variance=total(jumps.variance),
        start=bounds.low / bounds.range,
        narrowest=steps * follow_up.step[members] / bounds.range,
        widest=widest,
        given_pilot=None if pilot is None else pilot / bounds.range,
    )
