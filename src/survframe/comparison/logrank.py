"""The log-rank test."""

import numpy as np

from survframe.arrays import Columns
from survframe.chi_square import score_test
from survframe.events.split import SplitTable


def logrank(split: SplitTable) -> Columns:
    """Observed minus expected events in each arm, against their hypergeometric covariance."""
    table, groups = split.pooled, split.pooled.groups
    share = table.per_risk(split.n_risk)
    score = groups.sum(split.n_event - share * table.n_event).T
    spread = table.n_event * ((table.n_risk - table.n_event) / np.maximum(table.n_risk - 1, 1))
    covariance = -groups.gram(share * spread, share)
    # Rows add up to 0. Taking the diagonal from that makes it exactly 0 for an arm on its own.
    arms = np.arange(len(share))
    covariance[:, arms, arms] = 0
    covariance[:, arms, arms] = -covariance.sum(axis=2)
    n_event = groups.sum(table.n_event)
    return score_test(score, covariance) | {
        "n": n_event + groups.sum(table.n_censor),
        "n_event": n_event,
    }
