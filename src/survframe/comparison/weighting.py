"""The weight that a rank test gives to each event time."""

from typing import Literal, TypeAlias

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.curves.estimators import dies_out_early, survival
from survframe.errors import SurvError, show
from survframe.events import EventTable
from survframe.options import check_choice, check_number

NamedWeighting = Literal["logrank", "gehan", "tarone-ware", "peto"]
Weighting: TypeAlias = NamedWeighting | tuple[float, float]


def check_weighting(weighting: Weighting) -> Weighting:
    if not isinstance(weighting, tuple | list):
        check_choice("weighting", weighting, NamedWeighting, "a Fleming-Harrington (rho, gamma)")
        return weighting
    powers = [check_number("Each of weighting's rho and gamma", power) for power in weighting]
    if len(powers) != 2 or min(powers) < 0:
        raise SurvError(
            f"weighting={show(weighting)} is no Fleming-Harrington pair.\n"
            "Give (rho, gamma), both at least 0: (1, 0) stresses early times and (0, 1) late ones."
        )
    return powers[0], powers[1]


def time_weights(pooled: EventTable, weighting: Weighting) -> Floats:
    match weighting:
        case "logrank":
            return np.ones(len(pooled))
        case "gehan":
            return pooled.n_risk.astype(np.float64)
        case "tarone-ware":
            return np.sqrt(pooled.n_risk.astype(np.float64))
        case "peto":
            return pooled.groups.cumprod(1 - pooled.n_event / (pooled.n_risk + 1))
        case rho, gamma:
            before = pooled.groups.previous(survival(pooled), 1.0)
            return np.asarray(before**rho * (1 - before) ** gamma)


def weights_collapse(pooled: EventTable, weighting: Weighting) -> Mask:
    """Groups whose weights rest on a pooled curve that reached 0 before later rows entered."""
    return dies_out_early(pooled) & (isinstance(weighting, tuple) and any(weighting))
