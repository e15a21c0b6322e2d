"""Smooth estimates of the hazard."""

from survframe.accessor.base import Accessor
from survframe.frames.data import FrameT


class HazardMethods(Accessor[FrameT]):
    pass
