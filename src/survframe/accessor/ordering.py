"""Estimates under an order restriction."""

from survframe.accessor.base import Accessor
from survframe.frames.data import FrameT


class OrderingMethods(Accessor[FrameT]):
    pass
