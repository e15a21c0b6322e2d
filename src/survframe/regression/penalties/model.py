"""A Cox model that maximises ℓ / n − penalty × (l1_ratio Σ |γ| + (1 − l1_ratio) Σ γ² / 2).

γ are the standardised terms' coefficients, and n is the total weight (Simon and others, 2011).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.events.batches import ROWS, Batch, Batches, joined
from survframe.options import check_size
from survframe.progress import Progress
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.model import Model
from survframe.regression.linear import matvec
from survframe.regression.newton import Maximum
from survframe.regression.penalties.choice import choose, largest_penalty
from survframe.regression.penalties.folds import FOLDS, held_out
from survframe.regression.penalties.rows import PenalisedRows
from survframe.regression.penalties.search import maximise_from_zero

_MOST_FOLD_CELLS = 200_000_000


class Penalty(NamedTuple):
    """A `strength` of None is to be chosen by cross-validation."""

    strength: float | None
    l1_ratio: float


class Solution(NamedTuple):
    """Each array has the groups first."""

    coef: Floats
    aliased: Mask
    converged: Mask
    strength: Floats
    # Where cross-validation chose the largest penalty, which leaves the terms no effect.
    is_empty: Mask


@dataclass(frozen=True, eq=False)
class PenalisedModel(Model):
    """Its coefficients are biased on purpose, so it has no variance and no tests."""

    penalty: Penalty
    solution: Solution

    @classmethod
    def fit(cls, rows: PenalisedRows, penalty: Penalty) -> "PenalisedModel":
        batches, most = Batches(rows.group, len(rows.strata)), ROWS
        if penalty.strength is None:
            most //= FOLDS
            check_size(
                f"The cells of {len(rows.x):,} terms in the {FOLDS} folds of a group",
                (FOLDS - 1) * len(rows.x) * batches.sizes.max(),
                "Choose the penalty on a sample of the rows, and pass it as a number.",
                _MOST_FOLD_CELLS,
            )

        def solve(batch: Batch) -> Solution:
            return _solve(rows.of_batch(batch), penalty)

        solution = joined(batches.run("cox", solve, most=most))
        return cls._of_solution(rows.likelihood, rows.cluster, penalty, solution)

    def state(self) -> dict[str, Any]:
        parts = {"penalty": self.penalty._asdict(), "solution": self.solution._asdict()}
        return {"cluster": self.cluster} | parts

    @classmethod
    def restore(cls, likelihood: Likelihood, state: dict[str, Any]) -> "PenalisedModel":
        parts = Penalty(**state["penalty"]), Solution(**state["solution"])
        return cls._of_solution(likelihood, state["cluster"], *parts)

    def tests(self) -> Columns:
        """The likelihood without the penalty, and as `df` the number of terms that are not 0."""
        best = self.maximum
        columns = {"log_likelihood": best.log_likelihood, "df": (np.abs(best.coef) > 0).sum(axis=1)}
        names = [
            f"{t}_{part}" for t in ("lr", "wald", "score") for part in ("statistic", "p_value")
        ]
        return columns | {name: np.full(len(best.coef), np.nan) for name in names}

    @classmethod
    def _of_solution(
        cls, data: Likelihood, cluster: Ints | None, penalty: Penalty, solution: Solution
    ) -> "PenalisedModel":
        coef, converged = solution.coef, solution.converged
        value = np.where(converged, data.at(np.nan_to_num(coef)).log_likelihood(), np.nan)
        # Terms × terms zeros would take more memory than all the rest.
        nothing = np.broadcast_to(0.0, (*coef.shape, coef.shape[1]))
        infinite = np.zeros(coef.shape, dtype=bool)
        maximum = Maximum(coef, value, nothing, solution.aliased, infinite, nothing, converged)
        return cls(data, maximum, False, cluster, penalty, solution)


def _solve(given: PenalisedRows, penalty: Penalty) -> Solution:
    (rows, factor), (strength, ratio) = given.standardised(), penalty
    top, directions = largest_penalty(rows, ratio), None
    if ratio == 0 and len(rows.x) > np.bincount(rows.group).max():
        rows, directions = rows.spanned()
    with Progress("cox") as progress:
        if strength is None:
            chosen = choose(rows, held_out(given), top, ratio, progress)
        else:
            chosen = np.full(len(top), strength)
        weight, data = np.nan_to_num(chosen, nan=1.0) * rows.size, rows.likelihood
        coef, converged = maximise_from_zero(data, weight * ratio, weight * (1 - ratio), progress)
    has_events = data.n_event > 0
    converged &= has_events & ~np.isnan(chosen)
    coef = factor * (coef if directions is None else matvec(directions, coef))
    return Solution(
        coef=np.where(converged[:, None], coef + 0.0, np.nan),
        aliased=(factor == 0) & has_events[:, None],
        converged=converged,
        strength=np.where(converged, chosen, np.nan),
        is_empty=converged & (strength is None) & (chosen >= top),
    )
