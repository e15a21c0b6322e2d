"""Survival in windows of a covariate."""

from survframe.accessor.local_ph import LocalPHMethods
from survframe.accessor.local_ph_fit import LocalPHFit
from survframe.accessor.running import RunningMethods
from survframe.frames.data import FrameT

__all__ = ["LocalMethods", "LocalPHFit"]


class LocalMethods(RunningMethods[FrameT], LocalPHMethods[FrameT]):
    """`beran`, `running_median`, `running_mean`, `local_ph` and `local_ph_fit`."""
