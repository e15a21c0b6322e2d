"""Σ w log(F(high) − F(low)), for a distribution F that rises from node to node."""

from dataclasses import dataclass

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.codes import compact, total

# Multiples of this that add up to about 1 do so without rounding.
_GRAIN = 2.0**-50
_MOST_TRIES = 30
# A gain is known to within this share of the changes that it sums.
_ROUNDING = 1e-14
# A step must leave each span this share of its chance, since Newton's can only double it again.
_LEAST_LEFT = 0.01
# A step must win this share of the gain that its slope promises (Armijo, 1966).
_SUFFICIENT = 0.1


@dataclass(frozen=True, eq=False)
class IntervalLikelihood:
    """A group's `nodes` are its origin, which has no mass, and then the end of each place.

    Its `spans` are its distinct intervals, from node `low` to node `high`, whose `share`s of the
    group's weight add up to 1.
    """

    nodes: Segments
    spans: Segments
    low: Ints
    high: Ints
    share: Floats

    @classmethod
    def of(
        cls, nodes: Segments, low: Ints, high: Ints, weight: Array | None
    ) -> "IntervalLikelihood":
        """From intervals in any order, which may repeat."""
        further = high - low - 1
        width = int(further.max()) + 1
        span, used = compact(low * width + further, nodes.length * width)
        low, further = np.divmod(used, width)
        spans = Segments(np.searchsorted(low, nodes.offsets))
        weight = total(span, len(used), weight)
        return cls(nodes, spans, low, low + further + 1, weight / spans.expand(spans.sum(weight)))

    def select(self, groups: Mask) -> "IntervalLikelihood":
        nodes, spans = (Segments.of_sizes(runs.sizes[groups]) for runs in (self.nodes, self.spans))
        kept = self.spans.expand(groups)
        shift = spans.expand(self.nodes.starts[groups] - nodes.starts)
        low, high = self.low[kept] - shift, self.high[kept] - shift
        return IntervalLikelihood(nodes, spans, low, high, self.share[kept])

    def on_support(self, mass: Floats) -> tuple["IntervalLikelihood", Ints]:
        """The likelihood over the origins and the nodes that have mass, and which those are."""
        is_kept = mass > 0
        is_kept[self.nodes.starts] = True
        kept, merged = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
        return self.of(
            self.nodes.select(kept), merged[self.low], merged[self.high], self.share
        ), kept

    def within(self, mass: Floats) -> Floats:
        """The mass in each span. Summed in two parts, a small one is not lost beside the rest."""
        coarse = np.rint(mass / _GRAIN) * _GRAIN
        running = self.nodes.cumsum(np.array([coarse, mass - coarse]))
        return self.across(running[0]) + self.across(running[1])

    def across(self, heights: Floats) -> Floats:
        """How much values at the nodes rise over each span."""
        return heights.take(self.high) - heights.take(self.low)

    def net(self, values: Floats) -> Floats:
        """At each node, the total over the spans that end there less those that start there."""
        count = self.nodes.length
        return total(self.high, count, values) - total(self.low, count, values)

    def touching(self, values: Floats) -> Floats:
        """At each node, the total over the spans that end or start there."""
        count = self.nodes.length
        return total(self.high, count, values) + total(self.low, count, values)

    def pull(self, chance: Floats) -> Floats:
        """The derivative by each node's mass, given each span's `chance`.

        At the maximum it is 1 where there is mass, and at most 1 elsewhere (Gentleman and Geyer,
        1994).
        """
        pull = self.nodes.reverse_cumsum(self.net(self.share / chance))
        pull[self.nodes.starts] = 0.0
        return pull

    def normalised(self, mass: Floats) -> Floats:
        return np.asarray(mass / self.nodes.expand(self.nodes.sum(mass)))

    def climb(self, mass: Floats, chance: Floats, step: Floats, tries: int = _MOST_TRIES) -> Floats:
        """The masses after as much of `step` as pays. A mass that would pass 0 stays there."""
        nodes, spans, change = self.nodes, self.spans, np.maximum(step, -mass)
        relative, added = self.within(change) / chance, nodes.sum(change)
        gain = spans.sum(self.share * np.log1p(relative)) - np.log1p(added)
        promised = spans.sum(self.share * relative) - added
        rounding = _ROUNDING * spans.sum(self.share * np.abs(relative))
        pays = gain + rounding >= _SUFFICIENT * np.maximum(promised, 0)
        pays &= spans.min(relative) > _LEAST_LEFT - 1
        moved = self.normalised(mass + change * nodes.expand(pays))
        if tries > 1 and not pays.all():
            rest, at = self.select(~pays), nodes.expand(~pays)
            moved[at] = rest.climb(mass[at], chance[spans.expand(~pays)], step[at] / 2, tries - 1)
        return moved
