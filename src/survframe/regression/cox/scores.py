"""The linear predictors of new rows, in any model that has Cox's likelihood."""

import numpy as np

from survframe.arrays import Floats
from survframe.regression.cox.likelihood import Likelihood, Point
from survframe.regression.linear import combine_in_turn
from survframe.regression.newton import Maximum
from survframe.regression.prediction import Subjects, relative_score


def against_group(data: Likelihood, best: Maximum, subjects: Subjects) -> Floats:
    """The log hazard ratio of each subject against the mean row of its group."""
    size = data.sets.rows.sizes if data.weight is None else data.sets.rows.sum(data.weight)

    def mean(per_stratum: Floats) -> Floats:
        return np.asarray(data.strata.sum(per_stratum * size) / data.strata.sum(size))

    mean_offset = None if data.offset_centre is None else mean(data.offset_centre)
    return relative_score(best, subjects, slice(None), mean(data.centre).T, mean_offset)


def against_baseline(point: Point, best: Maximum, subjects: Subjects) -> Floats:
    """The log of the factor by which each subject multiplies the hazard of its stratum's steps."""
    data, stratum = point.likelihood, subjects.stratum
    linear = combine_in_turn(subjects.groups, best.coef, centred_terms(data, subjects))
    if data.offset_centre is not None:
        linear += (0.0 if subjects.offset is None else subjects.offset) - data.offset_centre[
            stratum
        ]
    return linear - point.shift[stratum]


def centred_terms(data: Likelihood, subjects: Subjects) -> Floats:
    """Each subject's terms, less their means in its stratum."""
    return subjects.x - data.centre[:, subjects.stratum]
