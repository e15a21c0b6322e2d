"""Sets of nodes that are solved apart from each other, and the values that divide them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.levels import Levels


class Parts(NamedTuple):
    """Each segment lists the nodes of one part, in ascending order. No part is empty."""

    nodes: Ints
    segments: Segments

    @classmethod
    def of_sizes(cls, nodes: Ints, sizes: Ints) -> "Parts":
        return cls(nodes, Segments.of_sizes(sizes[sizes > 0]))

    @classmethod
    def whole(cls, groups: Segments) -> "Parts":
        return cls.of_sizes(np.arange(groups.length), groups.sizes)

    def where(self, chosen: Mask) -> "Parts":
        """Only the chosen nodes."""
        return Parts.of_sizes(self.nodes[chosen], self.segments.sum(chosen))

    def split(self, upper: Mask) -> "Parts":
        """What each part has outside `upper`, and after those, what each has inside."""
        inside = self.segments.sum(upper)
        return Parts.of_sizes(
            np.concatenate([self.nodes[~upper], self.nodes[upper]]),
            np.concatenate([self.segments.sizes - inside, inside]),
        )


def locate_levels(
    levels: Levels, nodes: Segments, exceeds: Callable[[Parts, Floats], Mask]
) -> tuple[Ints, Parts]:
    """Each node's first level that it does not exceed, and the parts that share a level.

    This is a bisection of all nodes at once: `exceeds` is given a threshold for each node of
    some parts, the same within a part. No node may exceed its group's last level.
    """
    parts, groups = Parts.whole(nodes), levels.groups
    level, last = nodes.expand(groups.starts), nodes.expand(groups.ends - 1)
    for power in reversed(range(int(groups.sizes.max() - 1).bit_length())):
        probe = np.minimum(level + ((1 << power) - 1), last)
        upper = exceeds(parts, levels.value[probe[parts.nodes]])
        level[parts.nodes[upper]] += 1 << power
        parts = parts.split(upper)
    return level, parts
