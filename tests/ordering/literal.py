"""Slow solutions in exact fractions, and random problems to try them on."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
from hypothesis import strategies as st

from tests.support import make, quietly, values

KINDS = ["chain", "plane", "space", "pairs"]


@dataclass
class Problem:
    """A row per cell, as the result sorts them. `precedes[i, j]` means that x[i] ≤ x[j]."""

    columns: dict
    keywords: dict
    precedes: np.ndarray

    def __len__(self):
        return len(self.precedes)

    def solve(self, backend="pandas", **keywords):
        shuffled = np.random.default_rng(0).permutation(len(self))
        frame = make(backend, {name: column[shuffled] for name, column in self.columns.items()})
        with quietly():
            return frame.surv.isotonic("y", size="n", **self.keywords | keywords)

    def estimate(self, **keywords):
        return values(self.solve(**keywords), "estimate")

    def is_in_order(self, x):
        return not (self.precedes & (x[:, None] > x)).any()


def random_order(rng, kind, most, side=None):
    if kind == "pairs":
        n = rng.integers(1, most + 1)
        shuffle = rng.permutation(n)
        edges = np.triu(rng.random((n, n)) < rng.uniform(1, 5) / n, 1)[shuffle][:, shuffle]
        precedes = edges | np.eye(n, dtype=bool)
        for middle in range(n):
            precedes |= precedes[:, [middle]] & precedes[middle]
        rises = bool(rng.integers(2))
        pairs = [(0, 0), *map(tuple, np.argwhere(edges).tolist())]
        keywords = {"along": "a", "order": pairs, "increasing": rises}
        return Problem({"a": np.arange(n)}, keywords, precedes if rises else precedes.T)
    names = ["a", "b", "c"][: KINDS.index(kind) + 1]
    side = side or {"chain": most, "plane": 3, "space": 2 + rng.integers(2)}[kind]
    points = np.unique(rng.integers(0, side, (rng.integers(1, most + 1), len(names))), axis=0)
    rises = rng.random(len(names)) < 0.6
    signed = np.where(rises, points, -points)
    return Problem(
        dict(zip(names, points.T, strict=True)),
        {"along": names, "increasing": rises.tolist()},
        (signed[:, None] <= signed).all(axis=2),
    )


def random_counts(rng, n, style):
    if style == "billions":
        # Cells of a few trials beside huge ones whose shares miss theirs by about 1e-9.
        size = np.where(rng.random(n) < 0.5, rng.integers(10**9, 10**11, n), 2)
        miss = rng.integers(-300, 301, n)
        return {"y": size // 2 + np.where(size > 2, miss, rng.choice([-1, 0, 0, 1], n)), "n": size}
    size = rng.integers(1, {"tied": 3, "plain": 50, "large": 10**10}[style], n)
    return {"y": rng.binomial(size, rng.random(n)), "n": size}


def random_bounds(rng, problem):
    """Bounds around some values that keep the order, so that they can be met."""
    n = len(problem)
    inside = np.where(problem.precedes, rng.random(n)[:, None], 0).max(axis=0)
    if rng.random() < 0.3:
        inside, step = 0.5 + (inside - 0.7) * 2e-8, 1e-9
    else:
        inside, step = inside.round(1), 0.1
    return {
        name: np.where(
            rng.random(n) < 0.4, np.nan, (inside + sign * step * rng.integers(0, 4, n)).clip(0, 1)
        )
        for name, sign in (("lower", -1), ("upper", 1))
    }


@st.composite
def problems(draw, kind, most=8, side=None, styles=("tied", "plain", "large", "billions")):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    problem = random_order(rng, kind, most, side)
    problem.columns |= random_counts(rng, len(problem), draw(st.sampled_from(styles)))
    problem.columns |= random_bounds(rng, problem)
    return problem


def mean(total, size, cells):
    return sum(map(Fraction, total[cells].tolist())) / sum(map(Fraction, size[cells].tolist()))


def upper_sets(precedes):
    subsets = np.array(list(product([False, True], repeat=len(precedes))), dtype=bool)
    return [chosen for chosen in subsets if not precedes[chosen][:, ~chosen].any()]


def max_min(precedes, total, size):
    """Van Eeden's (3.2;25): over the upper sets T and the lower sets S that hold each cell."""
    uppers = upper_sets(precedes)
    means = {}

    def mean_of(cells):
        if (key := cells.tobytes()) not in means:
            means[key] = mean(total, size, cells)
        return means[key]

    return np.array(
        [
            max(min(mean_of(t & ~u) for u in uppers if not u[i]) for t in uppers if t[i])
            for i in range(len(size))
        ],
        dtype=float,
    )


def max_min_of_chain(total, size):
    """Her (3.1;11)."""
    sums, sizes = (np.append(0, np.cumsum(column)) for column in (total, size))
    n = len(total)
    return np.array(
        [
            max(
                ((sums[i + 1 :] - sums[r]) / (sizes[i + 1 :] - sizes[r])).min()
                for r in range(i + 1)
            )
            for i in range(n)
        ]
    )


def partitions(cells):
    if not cells:
        yield []
        return
    for rest in partitions(cells[1:]):
        yield [[cells[0]], *rest]
        for i, block in enumerate(rest):
            yield [*rest[:i], [cells[0], *block], *rest[i + 1 :]]


def best_partition(problem):
    """Try every way to pool cells, with each block at its mean or at the bound nearest to that."""
    total, size = problem.columns["y"], problem.columns["n"]
    lower = np.nan_to_num(problem.columns["lower"], nan=0)
    upper = np.nan_to_num(problem.columns["upper"], nan=1)
    candidates = []
    for blocks in partitions(list(range(len(problem)))):
        if any(lower[block].max() > upper[block].min() for block in blocks):
            continue
        x = np.empty(len(problem), dtype=object)
        for block in blocks:
            least, most = Fraction(lower[block].max()), Fraction(upper[block].min())
            x[block] = min(max(mean(total, size, block), least), most)
        if problem.is_in_order(x):
            candidates.append((sum(x * (x * size.tolist() - (2 * total).tolist())), list(x)))
    return np.array(min(candidates)[1], dtype=float)
