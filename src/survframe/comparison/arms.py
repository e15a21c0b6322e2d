"""The arms that each group has."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Columns, Ints
from survframe.caching import cached_property
from survframe.events import Segments
from survframe.events.codes import cross
from survframe.options import check_size

MAX_ARMS = 500
MAX_COVARIANCE_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Arms:
    """An entry per (group, arm) that occurs. An arm's place is its number within its group."""

    groups: Segments
    # Each entry's code in the column of arms.
    level: Ints
    # Each row's entry, and its place.
    of_row: Ints
    place: Ints

    @classmethod
    def of(cls, group: Ints, n_groups: int, level: Ints, n_levels: int) -> "Arms":
        pairs = cross(group, n_groups, level, n_levels)
        groups = Segments.of_sorted(pairs.outer, n_groups)
        remedy = "Merge arms, or analyse them one by one with by=."
        check_size("The arms to compare", groups.sizes.max(), remedy, MAX_ARMS)
        is_complete = groups.length == n_groups * n_levels
        place = level if is_complete else pairs.codes - groups.starts[group]
        return cls(groups, pairs.inner, pairs.codes, place)

    @property
    def width(self) -> int:
        """The most arms in a group."""
        return int(self.groups.sizes.max())

    @cached_property
    def present(self) -> Array:
        """Which places each group fills, shaped (groups, width)."""
        return np.arange(self.width) < self.groups.sizes[:, None]

    def by_place(self, per_entry: Array) -> Array:
        """A value per entry, laid out as (groups, width) with 0 in the places left empty."""
        laid_out = np.zeros(self.present.shape, dtype=per_entry.dtype)
        laid_out[self.present] = per_entry
        return laid_out

    def ranks(self) -> Array:
        """Each entry's place, as a score."""
        return np.nonzero(self.present)[1].astype(np.float64)

    def contrasts(self) -> Ints:
        """Each group's levels but the first, then -1. An arm on its own stands for itself."""
        later = self.by_place(self.level + 1)[:, 1:] - 1 if self.width > 1 else self.level[:, None]
        alone = self.groups.sizes == 1
        later[alone, 0] = self.level[self.groups.starts[alone]]
        return later

    def find(self, level: int | None) -> Ints:
        """Each group's entry for an arm, or -1; for None, its first arm."""
        return self.groups.starts if level is None else self.groups.first_where(self.level == level)

    def against(self, reference: Ints) -> "Pairs":
        """Each arm with its group's `reference` entry, or -1. An arm on its own keeps a row."""
        groups, partner = self.groups, self.groups.expand(reference)
        arm = np.flatnonzero(
            (np.arange(groups.length) != partner) | groups.expand(groups.sizes == 1)
        )
        return Pairs(groups.select(arm), arm, partner[arm], {})


class Pairs(NamedTuple):
    """A row per pair of a group's arms, given as entries of `Arms`."""

    groups: Segments
    arm: Ints
    reference: Ints
    columns: Columns


def check_covariance_size(count: int, width: int) -> None:
    check_size(
        f"The entries of {count:,} covariance matrices of {width:,} scores",
        count * width**2,
        "Use fewer arms, endpoints, strata or groups.",
        MAX_COVARIANCE_CELLS,
    )
