"""P-values from shuffling the subjects' labels within strata."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.comparison.risk_sets import FEW_SUBJECTS, StackedRiskSets
from survframe.comparison.roster import Labels, Roster, Trial
from survframe.events.blocks import in_pieces
from survframe.events.codes import cross
from survframe.progress import Progress

# From terms shaped (groups, terms, labellings, subjects) to values shaped (groups, labellings).
Evaluate = Callable[[Floats], Floats]
Statistic = Callable[[list[StackedRiskSets]], Evaluate]

# A p-value that is sure to exceed this after a quarter of the shuffles gets no more.
_SETTLED = 0.05
# Equal statistics differ by rounding, and must count as equal.
_TIED = 1e-8
# Labels held at once, which the processor's cache should fit.
_BLOCK = 75_000
_LABELLINGS = 250


def permutation_p_values(
    trial: Trial, labels: Labels, kept: Mask, statistic: Statistic, permutations: int
) -> Floats:
    """Among the `kept` subjects of each group; missing in a group that has none."""
    roster = Roster.of(trial, labels, kept)
    sizes, filled = roster.groups.sizes, np.flatnonzero(roster.groups.sizes)
    shape = cross(sizes[filled], sizes.max() + 1, labels.n_terms[filled], labels.n_terms.max() + 1)
    # The observed labels count as one of the labellings.
    reached, tried = np.ones((2, len(sizes)))
    quarter = permutations // 4
    with Progress("Permutations", len(filled) * permutations) as progress:
        for code, (n, n_terms) in enumerate(zip(shape.outer, shape.inner, strict=True)):
            groups = filled[shape.codes == code]
            for start, stop in ((0, quarter), (quarter, permutations)):
                shuffles = _Shuffles.of(int(n), int(n_terms), start, stop)
                for batch in in_pieces(groups, shuffles.groups_at_once):
                    reached[batch] += _count_reaching(roster, batch, statistic, shuffles, progress)
                tried[groups] = 1 + stop
                is_open = reached[groups] <= _SETTLED * (permutations + 1)
                progress.advance(int((~is_open).sum()) * (permutations - stop))
                groups = groups[is_open]
    return np.where(sizes > 0, reached / tried, np.nan)


@dataclass(frozen=True, eq=False)
class _Shuffles:
    """A stretch of the one fixed sequence of shuffles of `n` subjects, in pieces."""

    n: int
    pieces: list[tuple[int, int]]
    groups_at_once: int
    unstratified: Callable[[int, int], Ints]

    @classmethod
    def of(cls, n: int, n_terms: int, start: int, stop: int) -> "_Shuffles":
        is_few = n <= FEW_SUBJECTS
        step = _LABELLINGS if is_few else max(_BLOCK // (2 * n * n_terms), 1)
        pieces = [(low, min(low + step, stop)) for low in range(start, stop, step)]

        @lru_cache(maxsize=max(20 * _BLOCK // (n * step), 1))
        def unstratified(low: int, high: int) -> Ints:
            return _shuffle(np.zeros(n, dtype=np.int64), low, high)

        at_once = max(_BLOCK // (n * n_terms * max(step, n)), 1) if is_few else 1
        return cls(n, pieces, at_once, unstratified)

    def apply(self, z: Floats, stratum: Ints) -> Iterator[Floats]:
        """Terms shaped (groups, terms, subjects), with an axis of labellings added."""
        stratum = stratum - stratum[:, :1]
        is_stratified = stratum.any()
        rows = self.n * np.arange(z.size // self.n).reshape(len(z), -1, 1, 1)
        for piece in self.pieces:
            if is_stratified:
                yield z.take(_shuffle(stratum[:, None, None], *piece) + rows)
            else:
                yield z.take(self.unstratified(*piece), axis=-1)


def _shuffle(stratum: Ints, low: int, high: int) -> Ints:
    """Shuffles number `low` to `high` of positions that are sorted by `stratum`.

    They sort a bit generator's raw output, which numpy keeps the same in every release.
    """
    n = stratum.shape[-1]
    bits = n.bit_length()
    raw = np.random.PCG64(n).advance(low * n).random_raw((high - low, n))
    keys = (raw >> np.uint64(2 * bits + 1)).astype(np.int64) << bits | np.arange(n)
    keys = keys | stratum << (63 - bits)
    keys.sort(axis=-1)
    keys &= (1 << bits) - 1
    return np.asarray(keys)


def _count_reaching(
    roster: Roster, groups: Ints, statistic: Statistic, shuffles: _Shuffles, progress: Progress
) -> Ints:
    """How many shuffles give a statistic at least as large as the observed one."""
    evaluate, z = statistic(roster.risk_sets(groups)), roster.terms(groups)
    observed = evaluate(z[:, :, None])
    threshold = observed - _TIED * (1 + observed)
    count = np.zeros(len(groups), dtype=np.int64)
    for shuffled in shuffles.apply(z, roster.stratum[roster.groups.padded(groups)]):
        values = evaluate(shuffled)
        count += (values >= threshold).sum(axis=1)
        progress.advance(values.size)
    return count
