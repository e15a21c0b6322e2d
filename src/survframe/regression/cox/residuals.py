"""Residuals, each for one subject of a row (Therneau and Grambsch, 2000, chapters 4 to 7)."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.events.sorting import sort_codes
from survframe.regression.cox.model import Model
from survframe.regression.diagnostics.influence import dfbeta
from survframe.regression.linear import transform

Kind = Literal["martingale", "deviance", "schoenfeld", "scaled_schoenfeld", "score", "dfbeta"]


class Residuals(NamedTuple):
    """`values` is shaped (rows,) or (terms, rows); `rows` are positions in the sample."""

    groups: Segments
    rows: Ints
    values: Floats


def residuals(model: Model, kind: Kind) -> Residuals:
    """In order of group and row. Schoenfeld's are for the rows that fail, the others for all."""
    data, best = model.likelihood, model.maximum
    at_risk = _FORMULAS[kind](model)
    # A row that is in no risk set has nothing observed and nothing expected.
    values = np.zeros((*at_risk.shape[:-1], len(data.sample)))
    values[..., data.sets.order] = at_risk
    rows, _ = sort_codes(data.group, len(data.rows))
    if "schoenfeld" in kind:
        rows = rows[data.sample.event[rows]]
    groups = Segments.of_sorted(data.group[rows], len(data.rows))
    is_known = best.converged if values.ndim == 1 else best.is_estimated.T
    return Residuals(groups, rows, np.where(groups.expand(is_known), values[..., rows], np.nan))


def _expected(model: Model) -> Floats:
    weight = model.likelihood.weight
    return model.point.expected if weight is None else model.point.expected / weight


def martingale(model: Model) -> Floats:
    return np.sign(model.likelihood.events) - _expected(model)


def _deviance(model: Model) -> Floats:
    excess = martingale(model)
    log = np.where(model.likelihood.events > 0, np.log(_expected(model)), 0.0)
    return np.sign(excess) * np.sqrt(np.maximum(-2 * (excess + log), 0.0))


def _schoenfeld(model: Model) -> Floats:
    data = model.likelihood
    means: Floats = np.array([data.sets.at_exit(mean) for mean in model.point.means])
    return data.x - means


def scaled_schoenfeld(model: Model) -> Floats:
    data, best = model.likelihood, model.maximum
    scale = best.variance * data.n_event[:, None, None]
    return transform(data.rows, scale, _schoenfeld(model)) + data.rows.expand(best.coef.T)


def _score(model: Model) -> Floats:
    return model.point.score_residuals()


_FORMULAS: dict[str, Callable[[Model], Floats]] = {
    "martingale": martingale,
    "deviance": _deviance,
    "schoenfeld": _schoenfeld,
    "scaled_schoenfeld": scaled_schoenfeld,
    "score": _score,
    "dfbeta": dfbeta,
}
