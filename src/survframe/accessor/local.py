"""Survival in windows of a covariate."""

from survframe.accessor.base import Accessor
from survframe.frames.data import FrameT


class LocalMethods(Accessor[FrameT]):
    pass
