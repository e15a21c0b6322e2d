"""The null distributions of one group's order tests, by simulation from a fixed seed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survframe.arrays import Floats, Ints
from survframe.events import Segments
from survframe.events.blocks import in_pieces
from survframe.ordering.deviances import deviances
from survframe.ordering.isotonic import fit_cells
from survframe.ordering.layout import Restriction
from survframe.ordering.limits import Family

_SEED = 1958
# Each draw of a level stands for a whole chi-square law, so fewer serve than of tables.
_LEVEL_DRAWS = 1000
_MOST_TABLES, _FEWEST_TABLES, _CELLS_OF_TABLES = 4999, 999, 200_000
_NODES_AT_ONCE = 50_000
_KEY_BITS = 62
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Design:
    """The cells of one group, none of them empty."""

    restriction: Restriction
    levels: Sequence[Ints]
    size: Floats

    @property
    def share(self) -> Floats:
        """In single precision, so that the unit of an exposure does not change what is drawn."""
        share = (self.size / self.size.sum()).astype(np.float32).astype(np.float64)
        share = np.maximum(share, np.finfo(np.float32).tiny)
        return np.asarray(share / share.sum())

    def level_probabilities(self) -> Floats:
        share = self.share
        noise = np.random.default_rng(_SEED).standard_normal((_LEVEL_DRAWS, len(share)))
        fits = np.sort(self._fit(noise * np.sqrt(share), share))
        n_rises = np.count_nonzero(np.diff(fits), axis=1)
        return np.bincount(n_rises, minlength=len(share)) / _LEVEL_DRAWS

    def null_deviances(self, family: Family, events: int) -> Floats:
        """The two statistics of random tables in which every cell has the pooled mean.

        Holding the total fixed would leave so few tables that rare events are seldom significant.
        """
        rng, size = np.random.default_rng(_SEED), self.size
        count = int(np.clip(_CELLS_OF_TABLES // len(size), _FEWEST_TABLES, _MOST_TABLES))
        if family == "poisson":
            tables = rng.poisson(events * self.share, (count, len(size)))
        else:
            tables = rng.binomial(size.astype(np.int64), events / size.sum(), (count, len(size)))
        first, of_draw = _distinct_rows(tables)
        total, copies = tables[first].astype(np.float64), Segments.regular(len(first), len(size))
        fit, sizes = self._fit(total, size).ravel(), np.tile(size, len(first))
        return deviances(family, copies, total.ravel(), sizes, fit)[:, of_draw]

    def _fit(self, totals: Floats, size: Floats) -> Floats:
        """The isotonic fit of each row."""
        pairs = self.restriction.pairs
        nodes = len(size) if pairs is None else self.restriction.n_levels[0] + len(pairs)
        batch, fits = max(_NODES_AT_ONCE // nodes, 1), []
        for some in in_pieces(totals, batch):
            levels = [np.tile(level, len(some)) for level in self.levels]
            layout = self.restriction.lay_out(Segments.regular(*some.shape), levels)
            fits.append(fit_cells(layout, some.ravel(), np.tile(size, len(some))))
        return np.concatenate(fits).reshape(totals.shape)


def _distinct_rows(tables: Ints) -> tuple[Ints, Ints]:
    """Small counts give the same few tables again and again, and one fit serves for each."""
    shape = tables.max(axis=0) + 1
    if np.log2(shape).sum() > _KEY_BITS:
        return np.arange(len(tables)), np.arange(len(tables))
    keys = tables @ (np.cumprod(shape) // shape)
    _, first, of_draw = np.unique(keys, return_index=True, return_inverse=True)
    return first, of_draw


def drawn_p_values(observed: Floats, drawn: Floats) -> Floats:
    """For each row of draws, among which the observed table counts as one more."""
    as_far = drawn >= (observed - _TIE * (1 + observed))[:, None]
    return np.asarray((as_far.sum(axis=1) + 1) / (drawn.shape[1] + 1))
