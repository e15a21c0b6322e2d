"""Pinçon's covariance under equal censoring (Proposition 2.3 and Theorem 5.1).

Between two endpoints it is a sum over all pairs of event times (s, u) of

    W(s) W'(u) Q(s, u) / r(s, u) × Σ (z − mean(s)) (z − mean'(u))ᵀ,

where the inner sum is over the r subjects at risk at both, and Q = Σ dM(s) dM'(u).
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from survframe.arrays import Array, Floats, Ints
from survframe.comparison.margins import Margin
from survframe.events import Segments
from survframe.events.blocks import in_pieces
from survframe.events.codes import grouped_gram, total
from survframe.events.sorting import sort_into_runs
from survframe.options import check_size
from survframe.progress import Progress

# Pairs of event times × covariates.
MAX_WORK = 500_000_000
# The pairs of event times held at once.
_BLOCK = 200_000


class _Side(NamedTuple):
    """An endpoint's event times, and where each subject stands among them."""

    times: Segments
    weight: Floats
    hazard: Floats
    mean: Floats
    # The last of its group's event times at which a subject is at risk, or -1.
    last: Ints
    fails: Array

    @classmethod
    def of(cls, margin: Margin, n_subjects: int) -> "_Side":
        table, (sample, subject) = margin.table, margin.endpoint
        rows = np.flatnonzero(table.n_event > 0)
        last, fails = np.full(n_subjects, -1), np.zeros(n_subjects, dtype=bool)
        last[subject] = table.groups.cumsum(table.n_event > 0)[margin.rows.exit] - 1
        fails[subject] = sample.event
        at_events = margin.weight[rows], table.hazard_jumps()[rows], margin.mean[:, rows]
        return cls(table.groups.select(rows), *at_events, last, fails)

    def padded(self, groups: Ints) -> tuple[Floats, Floats, Floats]:
        """Weight, hazard and mean as (..., groups, times). Nobody is at risk in the padding."""
        steps = np.arange(self.times.sizes[groups].max())
        rows = np.minimum(self.times.starts[groups, None] + steps, self.times.length - 1)
        return self.weight[rows], self.hazard[rows], self.mean[:, rows]


def pooled_covariance(margins: list[Margin], z: Floats, group: Ints, weight: Floats) -> Floats:
    """Shaped (groups, endpoints, covariates, endpoints, covariates)."""
    sides = [_Side.of(margin, len(group)) for margin in margins]
    pairs = list(combinations(range(len(sides)), 2))
    work = sum(int(sides[a].times.sizes @ sides[b].times.sizes) for a, b in pairs)
    check_size(
        "For covariance='pooled', pairs of event times × covariates",
        work * len(z),
        "Use covariance='robust', which has no such limit, or round the times with resolution=.",
        MAX_WORK,
    )
    shape = (len(margins), len(z))
    covariance = np.zeros((len(sides[0].times), *shape, *shape))
    for k, margin in enumerate(margins):
        covariance[:, k, :, k, :] = _within(margin)
    with Progress("Pooled covariance", work) as progress:
        for a, b in pairs:
            between = _between(sides[a], sides[b], z, group, weight, progress)
            covariance[:, a, :, b, :], covariance[:, b, :, a, :] = between, between.swapaxes(1, 2)
    return covariance


def _within(margin: Margin) -> Floats:
    """Within one endpoint Q(s, u) is 0 unless s = u, where it is d (1 − d/Y)."""
    return margin.spread_at_risk(1 - margin.table.hazard_jumps())


def _between(
    first: _Side, second: _Side, z: Floats, group: Ints, weight: Floats, progress: Progress
) -> Floats:
    n_groups = len(first.times)
    both = np.flatnonzero((first.last >= 0) & (second.last >= 0))
    batches = list(_batches(first.times.sizes, second.times.sizes))
    # Groups without a batch have no subject in `both`.
    batch_of, slot = np.zeros((2, n_groups), dtype=np.int64)
    for number, groups in enumerate(batches):
        batch_of[groups], slot[groups] = number, np.arange(len(groups))
    order, runs = sort_into_runs(batch_of[group[both]], max(len(batches), 1))
    members = np.split(both[order], runs.offsets[1:-1])

    covariance, reach = np.zeros((n_groups, len(z), len(z))), np.zeros(len(group))
    for groups, subjects in zip(batches, members, strict=False):
        covariance[groups], reach[subjects] = _sweep(
            first, second, groups, subjects, slot[group[subjects]], z, weight, progress
        )
    return covariance + grouped_gram(z * (reach * weight), z, group, n_groups)


def _batches(rows: Ints, columns: Ints) -> Iterator[Ints]:
    """Groups with grids of like shape, as many at a time as fit a block."""
    shapes = np.frexp(rows)[1] * 64 + np.frexp(columns)[1]
    for shape in np.unique(shapes[(rows > 0) & (columns > 0)]):
        groups = np.flatnonzero(shapes == shape)
        step = max(_BLOCK // int(rows[groups].max() * columns[groups].max()), 1)
        yield from in_pieces(groups, step)


def _sweep(
    first: _Side,
    second: _Side,
    groups: Ints,
    subjects: Ints,
    slot: Ints,
    z: Floats,
    weight: Floats,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """The double sum, a block of s at a time from the last, but for its z zᵀ term.

    That term is Σ z zᵀ reach, where a subject's reach, returned too, is the total of
    W W' Q / r over the pairs at which it is at risk.
    """
    (weight_s, hazard_s, mean_s), (weight_u, hazard_u, mean_u) = (
        side.padded(groups) for side in (first, second)
    )
    height, width = weight_s.shape[1], weight_u.shape[1]
    s, u, count = first.last[subjects], second.last[subjects], weight[subjects]
    fails_s, fails_u = count * first.fails[subjects], count * second.fails[subjects]
    # Totals over the subjects who outlast the block: at risk, failing at u, and each z.
    later = np.zeros((2 + len(z), len(groups), 1, width))
    covariance, reach = np.zeros((len(groups), len(z), len(z))), np.zeros(len(subjects))
    step = max(_BLOCK // (len(groups) * width), 1)
    for low in reversed(range(0, height, step)):
        block = slice(low, min(low + step, height))
        shape = (len(groups), block.stop - low, width)
        inside = np.flatnonzero((low <= s) & (s < block.stop))
        cell = np.ravel_multi_index((slot[inside], s[inside] - low, u[inside]), shape)

        def grid(values: Floats, cell: Ints = cell, shape: tuple[int, ...] = shape) -> Floats:
            return total(cell, int(np.prod(shape)), values).astype(float, copy=False).reshape(shape)

        r = _onwards_in_s(_onwards_in_u(grid(count[inside])), later[0])
        q = grid(fails_s[inside] * second.fails[subjects[inside]])
        q -= _onwards_in_u(grid(fails_s[inside])) * hazard_u[:, None, :]
        residual_u = _onwards_in_s(grid(fails_u[inside]), later[1]) - r * hazard_u[:, None, :]
        q -= residual_u * hazard_s[:, block, None]
        q *= weight_s[:, block, None] * weight_u[:, None, :]
        left, right = mean_s[:, :, block].transpose(1, 0, 2), mean_u.transpose(1, 2, 0)
        covariance += left @ q @ right
        q /= np.maximum(r, 1)
        for term, values in enumerate(z[:, subjects[inside]] * count[inside]):
            crossed = q * _onwards_in_s(_onwards_in_u(grid(values)), later[2 + term])
            covariance[:, term, :] -= (crossed.sum(axis=1)[:, None, :] @ right)[:, 0, :]
            covariance[:, :, term] -= (left @ crossed.sum(axis=2)[:, :, None])[:, :, 0]
        reached = np.flatnonzero(s >= low)
        corner = slot[reached], np.minimum(s[reached], block.stop - 1) - low, u[reached]
        reach[reached] += q.cumsum(axis=2).cumsum(axis=1)[corner]
        progress.advance(int(np.prod(shape)))
    return covariance, reach


def _onwards_in_u(grid: Floats) -> Floats:
    np.cumsum(grid[:, :, ::-1], axis=2, out=grid[:, :, ::-1])
    return grid


def _onwards_in_s(grid: Floats, later: Floats) -> Floats:
    """Totals from each s onwards. `later` brings those past the block, and is updated."""
    grid[:, -1:] += later
    np.cumsum(grid[:, ::-1], axis=1, out=grid[:, ::-1])
    later[:] = grid[:, :1]
    return grid
