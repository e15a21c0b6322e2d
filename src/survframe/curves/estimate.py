"""An estimate with its variance."""

from typing import NamedTuple

from survframe.arrays import Floats
from survframe.events.grid import TimeGrid


class Estimate(NamedTuple):
    value: Floats
    variance: Floats

    def at(self, grid: TimeGrid, initial: float) -> "Estimate":
        """A step curve on the grid's table, read at the grid's points."""
        return Estimate(grid.step(self.value, initial), grid.step(self.variance, 0.0))
