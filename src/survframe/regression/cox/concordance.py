"""Harrell's concordance of a fit, with its infinitesimal-jackknife standard error."""

import numpy as np

from survframe.accuracy.concordance import share_concordant
from survframe.accuracy.pairs import Spells
from survframe.arrays import Columns
from survframe.regression.cox.model import Model

# Linear predictors closer than this differ by rounding alone.
_TIED = 1e-9


def concordance(model: Model) -> Columns:
    """Of the pairs in a stratum where one row fails first, the share where it has more risk."""
    data, sets = model.likelihood, model.likelihood.sets
    stratum, entry = sets.rows.ids, None
    if sets.first is not None:
        entry = np.where(sets.first > sets.steps.starts[stratum], sets.first - 1, -1)
    spells = Spells(stratum, len(sets.rows), entry, sets.last, data.events > 0)
    index = share_concordant(
        spells, model.point.predictor, data.rows.ids, len(data.rows), data.weight, tied=_TIED
    )
    return model.concordance_columns(index.value, index.influence)
