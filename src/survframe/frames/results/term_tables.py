"""Results and warnings that name a model's terms.

`names` is shaped (groups, terms), with None where a group has no such term.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survframe.arrays import Array, Mask
from survframe.errors import show_some
from survframe.events import Segments
from survframe.frames.results.output import FrameT, Output
from survframe.whole import reported


def term_table(output: Output[FrameT], names: Array, columns: Mapping[str, Array]) -> FrameT:
    """A row for each term that a group has, from columns shaped (groups, terms)."""
    has = _exist(names)
    shown = {name: values[has] for name, values in ({"term": names} | dict(columns)).items()}
    return output.frame(Segments.of_sizes(has.sum(axis=1)), shown)


def term_rows(
    output: Output[FrameT],
    names: Array,
    groups: Segments,
    by_row: Mapping[str, Array],
    by_term: Mapping[str, Array],
) -> FrameT:
    """A row for each row and term of a group, from columns shaped (rows,) and (terms, rows)."""
    has = _exist(names)
    row, term = np.nonzero(has[groups.ids])
    return output.frame(
        Segments.of_sizes(groups.sizes * has.sum(axis=1)),
        {name: values[row] for name, values in by_row.items()},
        {"term": names[groups.ids[row], term]},
        {name: values[term, row] for name, values in by_term.items()},
    )


@reported
def flag_terms(output: Output[Any], names: Array, chosen: Mask, problem: str) -> None:
    """Flag the groups with `chosen` terms, whose names take the place of {} in `problem`."""
    chosen = chosen & _exist(names)
    listed = show_some(dict.fromkeys(names.T[chosen.T].tolist()))
    output.flag(chosen.any(axis=1), problem.format(listed))


def _exist(names: Array) -> Mask:
    return np.asarray(np.not_equal(names, np.array(None)))
