"""How much each row moves the estimates (Cain and Lange, 1984)."""

from typing import Any

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.events.codes import cross, total
from survframe.events.sorting import sort_into_runs
from survframe.regression.fitted import Fitted
from survframe.regression.linear import transform


def dfbeta(model: Fitted[Any]) -> Floats:
    """About how much each parameter would fall without one subject of each row at risk."""
    data, step = model.likelihood, model.maximum.variance
    if data.uncentring is not None:
        step = data.uncentring @ step
    change = transform(data.rows, step, model.point.score_residuals())
    return change if data.weight is None else change * (model.squared_weight / data.weight)


def influence(model: Fitted[Any], unit: Ints | None) -> tuple[Segments, Ints, Floats]:
    """Each group's rows, or the codes of its units; and their dfbeta, shaped (parameters, those).

    `unit` has a code for each row of the sample, and a unit's influence is the sum of its rows'.
    """
    data, n_groups = model.likelihood, len(model.likelihood.rows)
    # A row that is in no risk set moves nothing.
    change = np.zeros((model.maximum.coef.shape[1], len(data.sample)))
    change[:, data.order] = dfbeta(model)
    if unit is None:
        members, groups = sort_into_runs(data.group, n_groups)
        change = change[:, members]
    else:
        pairs = cross(data.group, n_groups, unit, int(unit.max(initial=0)) + 1)
        groups, members = Segments.of_sorted(pairs.outer, n_groups), pairs.inner
        change = np.array([total(pairs.codes, groups.length, one) for one in change])
    return groups, members, np.where(groups.expand(model.reported.is_estimated.T), change, np.nan)
