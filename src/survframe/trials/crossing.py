"""Whether two survival curves clearly cross, so that no single hazard ratio describes them."""

import numpy as np

from survframe.arrays import Mask
from survframe.events.codes import total
from survframe.events.split import tabulate_split
from survframe.trials.contrasts import Contrasts

# Each curve must lead the other by this many standard errors, with this many at risk in both.
_CLEAR, _FEWEST_AT_RISK = 2.75, 10
# A lead rests on so many events, and the smaller lead in survival is this share of the larger.
_FEWEST_EVENTS, _LEAST_SHARE = 10, 0.25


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
    hazard = groups.cumsum(np.where(is_seen, n_event / n_risk, 0.0))
    events = np.where(is_seen, n_event.sum(axis=0), 0.0)
    variance = groups.cumsum(np.where(is_seen, events / n_risk.prod(axis=0), 0.0))
    is_clear = np.abs(hazard[1] - hazard[0]) > _CLEAR * np.sqrt(variance)
    is_clear &= groups.cumsum(events) >= _FEWEST_EVENTS
    lead = np.where(is_clear, np.exp(-hazard[1]) - np.exp(-hazard[0]), 0.0)
    leads = groups.max(np.array([lead, -lead]), 0.0)
    return np.asarray(leads.min(axis=0) > _LEAST_SHARE * np.maximum(leads.max(axis=0), 0))
