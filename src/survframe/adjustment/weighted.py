"""Kaplan-Meier curves under inverse propensity weights (Xie and Liu, 2005)."""

from dataclasses import replace

import numpy as np

from survframe.adjustment.cohort import Block, Cohort
from survframe.adjustment.influence import AdjustedCurves, OwnHazard
from survframe.adjustment.propensity import Propensity
from survframe.arrays import Floats
from survframe.curves import estimators
from survframe.events import tabulate_rows
from survframe.regression.prediction import latest_step, with_initial


def reweight(cohort: Cohort, propensity: Propensity, times: Floats) -> AdjustedCurves:
    """`times` is shaped (groups, times)."""
    own = propensity.weights()
    table, rows = tabulate_rows(replace(cohort.sample, weight=cohort.weight * own))
    step = latest_step(
        table.groups, table.time, *np.broadcast_arrays(cohort.entries[..., None], times)
    )
    survival = with_initial(estimators.survival(table), 1.0)[step]
    drift = table.groups.cumsum(estimators.greenwood_terms(table))
    gain = estimators.per_survivor(table)[rows.exit] * cohort.sample.event
    final = own * (gain - drift[rows.exit])
    own_hazard = OwnHazard(cohort.place, rows.exit, own, final, step, with_initial(drift)[step])

    def direct(block: Block, place: int) -> Floats | None:
        if (influence := own_hazard.on(block, place)) is not None:
            influence *= -block.per_row(survival[place])
        return influence

    # The gradient of a row's log weight is minus its part in the score.
    scores = propensity.point.score_residuals()
    gradient = np.zeros((*survival.shape, len(scores)))
    for block in cohort.blocks(survival.shape[2]):
        weighted = scores[:, block.rows] * cohort.weight[block.rows]
        for place, sums in enumerate(gradient):
            if (influence := direct(block, place)) is not None:
                sums[block.groups, block.times] -= block.members.gram(influence, weighted)
    slopes = gradient @ propensity.maximum.variance
    return AdjustedCurves(cohort, survival, direct, slopes, scores, ~propensity.is_separated)
