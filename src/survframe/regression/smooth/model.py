"""A fitted model A(t) B(x) whose log effects are splines. It holds no rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events.batches import alike
from survframe.events.blocks import BLOCK, in_pieces
from survframe.events.grid import TimeGrid
from survframe.events.ties import is_later
from survframe.regression.local.model import Proportional
from survframe.regression.smooth.basis import Basis
from survframe.regression.smooth.scale import Scale


@dataclass(frozen=True, eq=False)
class SplineEffect:
    """One covariate's log effect. Every array has an entry for each group.

    Attributes
    ----------
    basis
        The fields of the group's `Basis`.
    offset, coef
        The log effect where the terms are 0, and their coefficients, padded with zeros.
    df
        The effective degrees of freedom.
    line
        The intercept, slope and correlation of the rows' log effects.
    statistic, test_df
        The tests of the `HYPOTHESES`.
    """

    scale: Scale
    basis: Ints
    offset: Floats
    coef: Floats
    df: Floats
    line: Floats
    statistic: Floats
    test_df: Ints

    def log_at(self, group: Ints, x: Floats) -> Floats:
        log = np.full(len(x), np.nan)
        for kind, groups in alike(self.basis, np.arange(len(self.basis))):
            basis = Basis(*kind.tolist())
            own = np.flatnonzero(np.isin(group, groups) & self.scale.covers(group, x))
            for rows in in_pieces(own, BLOCK):
                terms = basis.terms(self.scale, group[rows], x[rows])
                log[rows] = (terms.T * self.coef[group[rows], : basis.width]).sum(axis=1)
        return np.asarray(log + self.offset[group])


@dataclass(frozen=True, eq=False)
class Linear:
    """The linear terms, as arrays shaped (groups, terms). B is given at their `mean`."""

    coef: Floats
    variance: Floats
    mean: Floats
    aliased: Mask
    infinite: Mask


@dataclass(frozen=True, eq=False)
class SplineModel(Proportional):
    splines: list[SplineEffect]
    linear: Linear

    def log_effect(self, group: Ints, columns: Sequence[Floats]) -> Floats:
        """`columns` are those of the splines, and then the linear terms."""
        logs = [spline.log_at(group, x) for spline, x in zip(self.splines, columns, strict=False)]
        terms = zip(columns[len(logs) :], self.linear.coef.T, self.linear.mean.T, strict=True)
        logs += [coef[group] * (term - mean[group]) for term, coef, mean in terms]
        return np.asarray(np.sum(logs, axis=0))

    def baseline_at(self, times: Floats) -> tuple[TimeGrid, Estimate]:
        """Missing past the last time, since the last row's failure says little of other values."""
        grid, estimate = super().baseline_at(times)
        is_past = is_later(grid.time, grid.groups.expand(self.table.last_time()))
        return grid, Estimate(*(np.where(is_past, np.nan, part) for part in estimate))

    def lines(self) -> list[Columns]:
        names = ("intercept", "slope", "correlation")
        return [dict(zip(names, spline.line.T, strict=True)) for spline in self.splines]
