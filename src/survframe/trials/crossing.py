"""Whether two survival curves clearly cross, so that no single hazard ratio describes them."""

import numpy as np

from survframe.arrays import Mask
from survframe.events.codes import total
from survframe.events.split import tabulate_split
from survframe.trials.contrasts import Contrasts

# Each curve must lead the other by this many standard errors, with this many at risk in both.
_CLEAR, _FEWEST_AT_RISK = 2.0, 10


def curves_cross(contrasts: Contrasts) -> Mask:
    """From the gap between the arms' cumulative hazards, with its variance if they were equal."""
    sample = contrasts.sample
    split = tabulate_split(sample, contrasts.in_arm.astype(np.int64), 2).at_events()
    groups, n_risk, n_event = split.pooled.groups, split.n_risk * 1.0, split.n_event * 1.0
    if sample.squared_weight is not None:
        # Each arm is counted in subjects of equal weight.
        side = 2 * sample.group + contrasts.in_arm
        weights, squares = (
            total(side, 2 * len(groups), w) for w in (sample.weight, sample.squared_weight)
        )
        scale = groups.expand((weights / squares).reshape(-1, 2).T)
        n_risk, n_event = n_risk * scale, n_event * scale
    is_seen = n_risk.min(axis=0, initial=np.inf) >= _FEWEST_AT_RISK
    jumps = n_event / n_risk
    gap = groups.cumsum(np.where(is_seen, jumps[1] - jumps[0], 0.0))
    variance = groups.cumsum(np.where(is_seen, n_event.sum(axis=0) / n_risk.prod(axis=0), 0.0))
    margin = _CLEAR * np.sqrt(variance)
    return groups.any(gap > margin) & groups.any(gap < -margin)
