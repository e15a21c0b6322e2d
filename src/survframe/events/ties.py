"""When two times count as one."""

import numpy as np

from survframe.arrays import Floats, Mask

RELATIVE_TOLERANCE = 1e-10


def slack(time: Floats) -> Floats:
    """How far another time may lie from `time` and still be tied with it."""
    # The cap keeps distinct whole numbers apart, however large they are.
    return np.minimum(time * RELATIVE_TOLERANCE, 0.5)


def is_later(time: Floats, earlier: Floats) -> Mask:
    """Whether `time` comes after `earlier` and is not tied with it."""
    return time - earlier > slack(time)


def round_up(time: Floats, resolution: float) -> Floats:
    """The first multiple of `resolution` that is not before `time`."""
    return np.ceil((time - slack(time)) / resolution) * resolution
