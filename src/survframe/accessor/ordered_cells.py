"""From the rows of a frame to the totals of ordered cells, for `isotonic` and `order_test`."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from survframe.arrays import Array, Floats
from survframe.frames.families.orders import Axis, OrderedCells, read_axes, read_directions
from survframe.frames.families.responses import ResponseReader, Responses
from survframe.frames.parsing.parsers import key_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.results.output import FrameT
from survframe.ordering.isotonic import cell_totals
from survframe.ordering.layout import Restriction
from survframe.ordering.spread import CellScatter, Variance

UNKNOWN_VARIANCE = "the rows do not show how much one measurement varies"
STATE_SD = "For a table of means or totals, give the standard deviation as sd="


def restriction_of(axes: Sequence[Axis], directions: Sequence[bool]) -> Restriction:
    return Restriction([axis.n_levels for axis in axes], directions, axes[0].pairs)


@dataclass(frozen=True, eq=False)
class CellTotals(Generic[FrameT]):
    data: Data[FrameT]
    responses: Responses
    cells: OrderedCells
    restriction: Restriction
    total: Floats
    size: Array

    @classmethod
    def read(
        cls,
        read_fields: Callable[..., Data[FrameT]],
        reader: ResponseReader,
        names: Sequence[Hashable],
        order: object,
        increasing: object,
    ) -> "CellTotals[FrameT]":
        directions = read_directions(increasing, names)
        keys = [key_field(name, "along") for name in names]
        data = read_fields(*reader.fields.values(), *keys)
        responses = reader.read(data)
        axes = read_axes(data.frame, [data[key] for key in keys], order)
        cells = OrderedCells.of(axes, data.groups)
        total, size = (
            cell_totals(cells.of_row, len(cells), values, data.weight)
            for values in (responses.y, responses.size)
        )
        return cls(data, responses, cells, restriction_of(axes, directions), total, size)

    def spread(self) -> CellScatter | Variance:
        """What is known of how normal measurements vary."""
        cells, rows, weight = self.cells, self.responses, self.data.weight
        if rows.sd is None:
            return CellScatter.of(cells.of_row, self.total / self.size, rows.y, rows.size, weight)
        size = np.ones(len(rows.y)) if rows.size is None else rows.size
        squares = cell_totals(cells.of_row, len(cells), size * rows.sd**2, weight)
        return Variance.stated(cells.groups, squares, self.size)
