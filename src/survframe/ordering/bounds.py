"""The isotonic fit between bounds for each node (van Eeden's remark 2)."""

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.events.levels import Levels
from survframe.ordering.gains import whole_gains
from survframe.ordering.orders import Order
from survframe.ordering.parts import Parts, locate_levels
from survframe.progress import Progress


def find_conflict(order: Order, lower: Floats, upper: Floats) -> tuple[int, int] | None:
    """A node whose lower bound is above the upper bound of a node at or after it, and that node."""
    if lower.max() <= upper.min():
        return None
    unmet = np.flatnonzero(order.running_max(lower) > upper)
    if not len(unmet):
        return None
    late = int(unmet[0])
    leads_there = order.running_min(np.where(np.arange(len(lower)) == late, 0.0, 1.0)) == 0
    return int(np.argmax(np.where(leads_there, lower, -np.inf))), late


def fit_between(
    order: Order, total: Floats, weight: Floats, lower: Floats, upper: Floats
) -> Floats:
    """The fit under bounds that can be met.

    Clipping a free fit is right only if all nodes have the same bounds. So cuts at the bounds'
    values first find the two consecutive ones that each node lies between; the nodes that share
    them are then fitted freely, and clipped.
    """
    groups = order.groups
    if all((side == groups.expand(groups.max(side))).all() for side in (lower, upper)):
        return np.clip(order.fit(Parts.whole(groups), total, weight), lower, upper)
    lower, upper = order.running_max(lower), order.running_min(upper)
    levels = Levels.of(np.concatenate([lower, upper]), np.tile(groups.ids, 2), len(groups))

    def exceeds(parts: Parts, threshold: Floats) -> Mask:
        above = (lower[parts.nodes] > threshold) | (threshold == -np.inf)
        is_free = ~above & (upper[parts.nodes] > threshold)
        if is_free.any():
            nodes, segments = free = parts.where(is_free)
            gain = whole_gains(total[nodes], weight[nodes], threshold[is_free], segments)
            above[is_free] = order.heaviest_upper_set(free, gain)
        progress.advance()
        return np.asarray(above)

    with Progress("Placing cells between bounds") as progress:
        level, parts = locate_levels(levels, groups, exceeds)
    least, most = levels.groups.previous(levels.value, -np.inf)[level], levels.value[level]
    is_held = lower == most
    fitted = order.fit(parts.where(~is_held[parts.nodes]), total, weight)
    return np.where(is_held, most, np.clip(fitted, least, most))
