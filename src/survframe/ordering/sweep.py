"""The heaviest upper set of points in a plane, in one sweep there and one back."""

from bisect import bisect_left

import numpy as np

from survframe.arrays import Array, Ints, Mask


def heaviest_staircase(depth: Ints, gain: Array) -> Mask:
    """The smallest set of greatest gain that holds, with a point, all later ones no deeper.

    Such a set is what lies above a boundary that sinks as the sweep goes on. Let M(c) be the best
    gain so far with the boundary no deeper than c. M rises with c in steps, which `at` and `rise`
    list. A gain adds a step at its depth, and a loss wears away the steps from its depth down.
    """
    depths = depth.tolist()
    floor = max(depths) + 1
    # A step below all points, too high to wear away, ends every search.
    at, rise = [floor], [int(np.abs(gain).max()) * len(depths) + 1]
    level_until = []
    for here, amount in zip(depths, gain.tolist(), strict=True):
        step = bisect_left(at, here)
        if amount > 0:
            if at[step] == here:
                rise[step] += amount
            else:
                at.insert(step, here)
                rise.insert(step, amount)
            level_until.append(here)
        else:
            amount += rise[step]
            while amount <= 0:
                del at[step], rise[step]
                amount += rise[step]
            rise[step] = amount
            level_until.append(at[step])

    boundary, boundaries = floor - 1, []
    for here, until in zip(reversed(depths), reversed(level_until), strict=True):
        # Where a loss left M level, nothing is won by taking the point in.
        if here <= boundary < until:
            boundary = here - 1
        boundaries.append(boundary)
    return depth <= np.array(boundaries)[::-1]
