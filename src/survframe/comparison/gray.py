"""Gray's (1988) test that the arms have the same cumulative incidence of a cause."""

import numpy as np

from survframe.arrays import Array, Columns, Floats, Ints
from survframe.chi_square import score_test
from survframe.comparison.arms import Arms, check_covariance_size
from survframe.events import Sample, Segments
from survframe.events.split import tabulate_split


def gray_test(sample: Sample, arms: Arms, cause: Ints, n_causes: int, strata: Segments) -> Columns:
    """A row per (group, cause). The groups of `sample` are the strata."""
    check_covariance_size(strata.length, arms.width)
    label = arms.place * n_causes + np.where(sample.event, cause, 0)
    split = tabulate_split(sample, label, arms.width * n_causes).at_events()
    shape = (arms.width, n_causes, len(split.pooled))
    n_risk, n_event = split.n_risk.reshape(shape).sum(axis=1), split.n_event.reshape(shape)
    tests = []
    for which in range(n_causes):
        own = n_event[:, which]
        parts = _scores(split.pooled.groups, n_risk, own, n_event.sum(axis=1) - own)
        tests.append(score_test(*map(strata.sum_first_axis, parts)))
    return {name: np.column_stack([test[name] for test in tests]).ravel() for name in tests[0]}


def _scores(groups: Segments, n_risk: Array, own: Array, other: Array) -> tuple[Floats, Floats]:
    """Scores and their covariance (his equation 2.10), from counts shaped (arms, event times)."""
    free = groups.cumprod(1 - _ratio(own + other, n_risk))
    free_before = groups.previous(free, 1.0)
    incidence_before = groups.previous(groups.cumsum(free_before * _ratio(own, n_risk)), 0.0)
    # Those whom censoring would have spared, and of them those yet to fail from this cause.
    uncensored = _ratio(n_risk, free_before)
    in_risk_set = uncensored * (1 - incidence_before)
    n_own, all_uncensored = own.sum(axis=0), uncensored.sum(axis=0)
    score = groups.sum(own - n_own * in_risk_set / in_risk_set.sum(axis=0)).T

    # The incidence that all arms share if the hypothesis is true.
    jump = n_own / all_uncensored
    spared = 1 - groups.cumsum(jump)
    subhazard = _ratio(jump, groups.previous(spared, 1.0))
    covariance = np.zeros((len(groups), len(own), len(own)))
    for arm in range(len(own)):
        # How each score moves with this arm's incidence: at once, and through later risk sets.
        at_once = uncensored[arm] * (
            (np.arange(len(own)) == arm)[:, None] - uncensored / all_uncensored
        )
        later = groups.following(groups.reverse_cumsum(at_once * subhazard), 0.0)
        odds = _ratio(spared, free[arm])
        own_ties = 1 - _ratio(np.maximum(n_own - 1, 0), all_uncensored * free_before[arm] - 1)
        other_ties = 1 - _ratio(np.maximum(other[arm] - 1, 0), n_risk[arm] - 1)
        for effect, variance in (
            (at_once + (1 - odds) * later, own_ties * _ratio(jump, uncensored[arm])),
            (odds * later, other_ties * _ratio(other[arm], uncensored[arm] ** 2)),
        ):
            covariance += groups.gram(effect * variance, effect)
    return score, covariance


def _ratio(top: Array, bottom: Array) -> Floats:
    """0 where the bottom is, which is where an arm has nobody left."""
    shape = np.broadcast_shapes(top.shape, bottom.shape)
    return np.divide(top, bottom, out=np.zeros(shape), where=bottom != 0)
