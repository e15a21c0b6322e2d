"""The hazard ratio of each contrast, and the test that it is the same at all levels of a factor."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.chi_square import chi_square_columns
from survframe.events import Segments
from survframe.events.batches import Batch, Batches, joined
from survframe.events.codes import cross
from survframe.options import check_size
from survframe.regression.cox.model import Model
from survframe.regression.term_tests import term_tests
from survframe.trials.contrasts import Contrasts
from survframe.trials.crossing import curves_cross

# A smaller gain in log likelihood is rounding error, whose square root would show in the p-value.
_NO_GAIN = 1e-7


class Effects(NamedTuple):
    """A value for each contrast. Counts are shaped (contrasts, 2), with the reference first."""

    n: Array
    n_event: Array
    coef: Floats
    std_error: Floats
    # Missing where the contrast says nothing of the ratio.
    log_likelihood: Floats
    # The independent units behind a robust variance.
    n_clusters: Ints

    @classmethod
    def of(cls, contrasts: Contrasts, model: Model) -> "Effects":
        best, event = model.maximum, contrasts.sample.event
        coef, std_error = model.estimates
        return cls(
            contrasts.totals(np.ones_like(event)),
            contrasts.totals(event),
            coef[:, 0],
            std_error[:, 0],
            np.where(best.aliased[:, 0], np.nan, best.log_likelihood),
            model.n_clusters,
        )


class Overall(NamedTuple):
    effects: Effects
    logrank_p_value: Floats
    curves_cross: Mask


class LevelEffects(NamedTuple):
    """A cell for each level of a factor that a contrast has, and each contrast's test of them."""

    cells: Segments
    level: Ints
    effects: Effects
    p_value: Floats
    df: Ints


def overall(contrasts: Contrasts, with_test: bool) -> Overall:
    def fit(batch: Batch) -> Overall:
        part = contrasts.batch(batch)
        model = part.cox()
        p_value = part.logrank(model) if with_test else np.full(len(part), np.nan)
        return Overall(Effects.of(part, model), p_value, curves_cross(part))

    return joined(Batches(contrasts.sample.group, len(contrasts)).run("report", fit))


def by_level(contrasts: Contrasts, level: Ints, n_levels: int) -> LevelEffects:
    """`level` has each row's code, or -1 for a row to leave out. Some row must have one."""
    known = np.flatnonzero(level >= 0)
    has_rows = np.bincount(contrasts.sample.group[known], minlength=len(contrasts)) > 0
    group = (np.cumsum(has_rows) - 1)[contrasts.sample.group[known]]
    kept, level = contrasts.take(known, group, int(has_rows.sum())), level[known]

    def fit(batch: Batch) -> LevelEffects:
        return _fit_levels(kept.batch(batch), level[batch.rows], n_levels)

    found = joined(Batches(group, len(kept)).run("subgroups", fit))
    sizes, df = np.zeros((2, len(contrasts)), dtype=np.int64)
    p_value = np.full(len(contrasts), np.nan)
    sizes[has_rows], p_value[has_rows], df[has_rows] = found.cells.sizes, found.p_value, found.df
    return LevelEffects(Segments.of_sizes(sizes), found.level, found.effects, p_value, df)


def _fit_levels(contrasts: Contrasts, level: Ints, n_levels: int) -> LevelEffects:
    crossed = cross(contrasts.sample.group, len(contrasts), level, n_levels)
    cells = Segments.of_sorted(crossed.outer, len(contrasts))
    apart = contrasts.take(slice(None), crossed.codes, cells.length)
    effects = Effects.of(apart, apart.cox())
    if contrasts.is_robust:
        p_value, df = _wald(contrasts, crossed.codes, cells, np.isfinite(effects.std_error))
    else:
        p_value, df = _likelihood_ratio(contrasts, crossed.codes, cells, effects.log_likelihood)
    return LevelEffects(cells, crossed.inner, effects, p_value, df)


def _likelihood_ratio(
    contrasts: Contrasts, cell: Ints, cells: Segments, log_likelihood: Floats
) -> tuple[Floats, Ints]:
    """A ratio for each level against one for all, with a baseline for each level in both."""
    is_telling = np.isfinite(log_likelihood)
    common = _among(contrasts, cell, cells, is_telling).cox().maximum.log_likelihood
    gain = cells.sum(np.where(is_telling, log_likelihood, 0.0)) - common
    df = np.maximum(cells.sum(is_telling.astype(np.int64)) - 1, 0)
    return chi_square_columns(np.where(gain < _NO_GAIN, 0.0, 2 * gain), df)["p_value"], df


def _wald(
    contrasts: Contrasts, cell: Ints, cells: Segments, is_telling: Mask
) -> tuple[Floats, Ints]:
    """The same hypothesis in one model, since a cluster may have rows at several levels."""
    place = (cells.cumsum(is_telling.astype(np.int64)) - 1)[cell]
    width = max(int(place.max()), 1)
    remedy = "Merge levels, or leave out the factors that have many."
    check_size("With a robust variance, levels × rows", width * len(cell), remedy)
    products = [contrasts.in_arm & (place == number + 1) for number in range(width)]
    model = _among(contrasts, cell, cells, is_telling).cox(*products)
    test = term_tests(model, np.minimum(np.arange(width + 1), 1), np.zeros((2, 2), dtype=bool))
    return test["p_value"][:, 1], test["df"][:, 1]


def _among(contrasts: Contrasts, cell: Ints, cells: Segments, is_telling: Mask) -> Contrasts:
    """Stratified by level. Cells that are not telling lose their events, and so their say."""
    sample = replace(contrasts.sample, event=contrasts.sample.event & is_telling[cell])
    return replace(contrasts, sample=sample).within(cell - cells.starts[sample.group])
