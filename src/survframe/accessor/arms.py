"""What the methods that compare arms share: reading the arms, and naming their reference."""

from typing import Any

import numpy as np

from survframe.arrays import Ints
from survframe.comparison.arms import Arms
from survframe.frames.families.arms import refuse_measurement
from survframe.frames.libraries.interface import Key
from survframe.frames.parsing.keys import find_level
from survframe.frames.reading.checked_data import Data

NO_REFERENCE = "the reference arm is absent or alone"
AN_ARM_DIES_OUT = "an arm's survival reaches 0 before its later rows enter, and stays there"


def read_arms(data: Data[Any], key: Key, instead: str | None) -> Arms:
    """The arms of each group. `instead` is what to do with a continuous column; None allows one."""
    if instead is not None:
        refuse_measurement(key, data.counts, instead)
    return Arms.of(data.groups.codes, data.groups.count, key.codes, len(key.levels))


def find_reference(key: Key, reference: object) -> int | None:
    """The level that `reference` names; None for the first arm in each group."""
    return None if reference is None else find_level(key, reference, "reference")


def reference_levels(arms: Arms, entries: Ints, level: int | None) -> Ints:
    """The level of each of the reference's `entries`. A named one counts where it is absent too."""
    return arms.level[entries] if level is None else np.full(len(entries), level)
