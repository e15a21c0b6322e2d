"""The scales on which a time can be averaged or regressed."""

from typing import Literal

import numpy as np

from survframe.arrays import Floats

TimeScale = Literal["time", "log", "log10"]


def on_scale(time: Floats, scale: TimeScale) -> Floats:
    """Times or their logarithms; missing for the logarithm of 0."""
    if scale == "time":
        return time
    return np.where(time > 0, np.log(time) if scale == "log" else np.log10(time), np.nan)
