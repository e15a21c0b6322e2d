"""The Cox and Buckley-James models."""

from survframe.accessor.base import Accessor
from survframe.frames.data import FrameT


class ModelMethods(Accessor[FrameT]):
    pass
