"""P-values adjusted for the number of tests."""

from typing import Literal

import numpy as np

from survframe.arrays import Floats

Adjustment = Literal["holm", "bonferroni", "benjamini-hochberg"]


def adjust(p_value: Floats, adjustment: Adjustment) -> Floats:
    """Each row is one family of tests, in which missing values do not count."""
    count = np.count_nonzero(~np.isnan(p_value), axis=1)[:, None]
    order = np.argsort(p_value, axis=1)
    ascending, rank = np.take_along_axis(p_value, order, axis=1), np.arange(p_value.shape[1])
    if adjustment == "bonferroni":
        ascending *= count
    elif adjustment == "holm":
        ascending = np.maximum.accumulate(ascending * (count - rank), axis=1)
    else:
        ascending = np.fmin.accumulate((ascending * count / (rank + 1))[:, ::-1], axis=1)[:, ::-1]
    adjusted = np.empty_like(p_value)
    np.put_along_axis(adjusted, order, np.minimum(ascending, 1), axis=1)
    return adjusted
