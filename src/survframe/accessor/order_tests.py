"""Tests of an order restriction."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.ordered_cells import STATE_SD, UNKNOWN_VARIANCE, CellTotals
from survframe.frames.families.orders import Directions, StatedOrder
from survframe.frames.families.responses import Family, ResponseReader
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.results.output import FrameT
from survframe.ordering.hypotheses import HYPOTHESES, order_tests
from survframe.ordering.spread import CellScatter, Variance
from survframe.ordering.tested_cells import ComparedCells


class OrderTestMethods(Accessor[FrameT]):
    @public(refuses=("time", "event", "event_value", "entry", "sampling_weights", "resolution"))
    def order_test(
        self,
        y: ColumnRef,
        along: Hashable | Sequence[Hashable],
        *,
        size: ColumnRef = None,
        order: StatedOrder | None = None,
        family: Family = "binomial",
        increasing: Directions = True,
        sd: float | ColumnRef = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Test for a trend along an order, and test whether the order holds.

        Both are likelihood-ratio tests (Bartholomew, 1959; Robertson, Wright and Dykstra, 1988).
        A small p-value for 'equal' says that the cells differ in the direction of the order. A
        small one for 'ordered' says that they break it, so that `isotonic` would mislead.

        P-values are chi-bar-square, or for small counts, come from random tables drawn with a
        fixed seed. A chain of more than 10 sparse cells is first merged into up to 20 bins.

        Parameters
        ----------
        y, along, size, order, increasing
            The cells and their order, as in `isotonic`.
        family
            'binomial', 'poisson' or 'normal'. Normal measurements share one variance.
        sd
            The standard deviation of one normal measurement: a number, or a column that is pooled
            within each group. By default it is estimated from the rows.

        Returns
        -------
        frame
            ``hypothesis, statistic, p_value``. The row 'equal' tests that all cells are equal,
            against the order. The row 'ordered' tests the order, against anything.

        Examples
        --------
        >>> import pandas as pd
        >>> trial = pd.DataFrame({"dose": [0, 1, 2, 3], "ill": [20, 34, 30, 45], "n": 100})
        >>> trial.surv.order_test("ill", "dose", size="n").round(4)
          hypothesis  statistic  p_value
        0      equal    14.5356   0.0003
        1    ordered     0.3678   0.7541
        """
        unit = Settings(**shared).unit
        reader = ResponseReader(family, y, size, {}, unit, sd, needs_variance=True)
        names = self._names("along", along)
        totals = CellTotals.read(
            partial(self._read_fields, shared), reader, names, order, increasing
        )
        spread = totals.spread() if family == "normal" else None
        cells = ComparedCells(
            family,
            totals.cells.groups,
            totals.cells.levels,
            totals.total,
            totals.size.astype(np.float64, copy=False),
            spread if isinstance(spread, CellScatter) else None,
        )
        variance = spread.value if isinstance(spread, Variance) else None
        tests, output = order_tests(cells, totals.restriction, variance), totals.data.output
        output.flag(
            tests.has_nothing_to_compare,
            "there is only one cell or only one outcome, so the tests are missing",
        )
        output.flag(tests.lacks_variance, f"{UNKNOWN_VARIANCE}, so a test is missing. {STATE_SD}")
        output.flag(
            tests.is_too_sparse,
            "the cells are too small to show a break of the order, so that test is missing. "
            "Round the columns of along to fewer values",
        )
        columns = {
            "hypothesis": np.tile(np.array(HYPOTHESES, dtype=object), len(cells.groups)),
            "statistic": tests.statistic.T.ravel(),
            "p_value": tests.p_value.T.ravel(),
        }
        return output.frame(len(HYPOTHESES), columns)
