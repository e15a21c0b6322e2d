"""Sums between rows and the steps that they span, by additions alone.

Running sums take out the rows that have yet to enter by subtraction, which leaves only rounding
error when those rows carry nearly all the risk. Here each span is cut into the nodes of a binary
tree instead, at log(steps) times the cost.
"""

from collections.abc import Iterator

import numpy as np

from survframe.arrays import Floats, Ints


def add_to_steps(values: Floats, first: Ints, last: Ints, n_steps: int) -> Floats:
    """At each step, the total of `values` over the rows whose span holds it."""
    levels = [
        np.bincount(nodes, values[rows], (n_steps >> level) + 1)
        for level, (rows, nodes) in enumerate(cover(first, last))
    ]
    totals = np.zeros(n_steps + 1)
    for level in reversed(levels):
        totals = level + np.repeat(totals[: len(level) // 2 + 1], 2)[: len(level)]
    return totals[:n_steps]


def gather(per_step: Floats, first: Ints, last: Ints) -> Floats:
    """For each row, the total of `per_step` over its span."""
    totals = np.zeros(len(first))
    for rows, nodes in cover(first, last):
        totals += np.bincount(rows, per_step[nodes], len(first))
        per_step = per_step[:-1:2] + per_step[1::2]
    return totals


def cover(first: Ints, last: Ints) -> Iterator[tuple[Ints, Ints]]:
    """From the leaves up, the nodes that make up the spans, and the row that each belongs to."""
    rows, low, high = np.arange(len(first)), first, last + 1
    while len(rows):
        left, right = low % 2 == 1, high % 2 == 1
        yield np.append(rows[left], rows[right]), np.append(low[left], high[right] - 1)
        low, high = (low + 1) // 2, high // 2
        remains = low < high
        rows, low, high = rows[remains], low[remains], high[remains]
