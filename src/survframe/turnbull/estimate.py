"""Turnbull's (1976) estimate, taken to where the conditions for a maximum hold."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Segments
from survframe.events.ties import is_later, slack
from survframe.progress import Progress
from survframe.turnbull.likelihood import IntervalLikelihood
from survframe.turnbull.places import Places
from survframe.turnbull.steps import convex_minorant_step, newton_step

# The conditions hold to within this, which also bounds the log likelihood lost for each subject.
TOLERANCE = 1e-10
MOST_ROUNDS = 200
# A place can meet both conditions at once. Its mass is then 0, but is only seen to approach it.
_DUST = 1e-7


class Masses(NamedTuple):
    """Each group's run of the places that have mass, which is NaN where no maximum was found."""

    groups: Segments
    start: Floats
    end: Floats
    probability: Floats

    def survival(self) -> tuple[Floats, Floats]:
        """Just before and just after each place."""
        groups = self.groups
        before = groups.reverse_cumsum(self.probability)
        before /= groups.expand(before[groups.starts])
        return before, np.where(np.isnan(before), np.nan, groups.following(before, 0.0))

    def range_at(self, group: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The least and the most that a group's survival can be at a time."""
        (before, after), ends = self.survival(), self.groups.ends[group]
        unfinished = self.groups.search(self.end, group, time + slack(time), "right")
        place = np.minimum(unfinished, ends - 1)
        most = np.where(unfinished == ends, after[place], before[place])
        return np.where(is_later(time, self.start[place]), after[place], most), most


def turnbull(
    lower: Floats, upper: Floats, group: Ints, n_groups: int, weight: Array | None
) -> Masses:
    places = Places.of(lower, upper, group, n_groups)
    nodes = Segments.of_sizes(places.groups.sizes + 1)
    likelihood = IntervalLikelihood.of(nodes, places.first + group, places.last + group + 1, weight)
    mass, is_solved = maximise(likelihood)
    lightest = nodes.expand(likelihood.spans.min(likelihood.share))
    mass = likelihood.normalised(np.where(mass > _DUST * lightest, mass, 0.0))
    mass = np.delete(mass, nodes.starts)
    kept = np.flatnonzero(mass > 0)
    groups = places.groups.select(kept)
    probability = np.where(groups.expand(is_solved), mass[kept], np.nan)
    return Masses(groups, places.start[kept], places.end[kept], probability)


def maximise(likelihood: IntervalLikelihood) -> tuple[Floats, Mask]:
    """The mass at each node, and the groups in which it is the maximum."""
    found, is_solved = np.ones(likelihood.nodes.length), np.zeros(len(likelihood.nodes), dtype=bool)
    found[likelihood.nodes.starts] = 0.0
    mass = likelihood.normalised(found)
    node, group = np.arange(len(found)), np.arange(len(is_solved))
    with Progress("Turnbull's estimate") as progress:
        for _ in range(MOST_ROUNDS):
            pull = likelihood.pull(likelihood.within(mass))
            excess = np.where(mass > 0, np.abs(pull - 1), pull - 1)
            is_done = likelihood.nodes.max(excess) <= TOLERANCE
            found[node], is_solved[group] = mass, is_done
            if is_done.all():
                break
            if is_done.any():
                going = likelihood.nodes.expand(~is_done)
                mass, pull, node, group = mass[going], pull[going], node[going], group[~is_done]
                likelihood = likelihood.select(~is_done)
            mass = _improve(likelihood, mass, pull)
            progress.advance()
    return found, is_solved


def _improve(likelihood: IntervalLikelihood, mass: Floats, pull: Floats) -> Floats:
    # Turnbull's own step brings each mass to the right order of size. Rounding must not empty one.
    mass = likelihood.normalised(mass * pull.clip(1e-3))
    chance = likelihood.within(mass)
    mass = likelihood.climb(mass, chance, convex_minorant_step(likelihood, mass, chance))
    support, kept = likelihood.on_support(mass)
    chance = support.within(mass[kept])
    mass[kept] = support.climb(mass[kept], chance, newton_step(support, chance))
    return mass
