"""Survival curves that keep a known order at every time."""

from collections.abc import Iterator, Sequence

import numpy as np

from survframe.arrays import Columns, Floats, Ints
from survframe.curves.estimators import survival
from survframe.events import EventTable, Segments
from survframe.events.blocks import pieces_by_cost
from survframe.events.cells import find_cells
from survframe.events.grid import TimeGrid
from survframe.events.levels import Levels
from survframe.options import check_size
from survframe.ordering.isotonic import fit_cells
from survframe.ordering.layout import Restriction
from survframe.progress import Progress

# Few enough for the solver's arrays to stay in the cache.
_POINTS_AT_ONCE = 30_000
_REMEDY = "Ask for a few times=, round them with resolution=, or use fewer levels in along."


def ordered_survival(
    table: EventTable,
    groups: Segments,
    levels: Sequence[Ints],
    restriction: Restriction,
    times: Floats | None,
) -> tuple[Segments, Columns]:
    """The isotonic fit across Kaplan-Meier curves at each time, weighted by their subjects.

    The table's groups are the curves, and `groups` lists those that are fitted together. Returns
    each curve's rows and the columns.
    """
    if times is None:
        clock, time, _ = find_cells(table.groups.expand(groups.ids), len(groups), table.time)
    else:
        clock, time = _with_last_times(table, groups, times)
    check_size("Curves × times", int(clock.sizes @ groups.sizes), _REMEDY)
    curves = Segments.of_sizes(groups.expand(clock.sizes))
    tick = curves.count_from(groups.expand(clock.starts))
    grid = TimeGrid(table, curves, time[tick])
    observed = grid.step(survival(table), 1.0)

    size = table.n_subjects().astype(np.float64)
    fitted = np.full(curves.length, np.nan)
    with Progress("Ordering curves", curves.length) as progress:
        for moments, curve, point in _by_moment(groups, clock, curves):
            progress.advance(len(point))
            if len(followed := np.flatnonzero(~np.isnan(observed[point]))):
                moments, curve, point = moments.select(followed), curve[followed], point[followed]
                layout = restriction.lay_out(moments, [level[curve] for level in levels])
                fitted[point] = fit_cells(layout, size[curve] * observed[point], size[curve])
    # Fixed weights keep a curve from rising, except where one that held it down has ended.
    curves.accumulate(np.minimum, fitted, out=fitted)
    columns = {"time": grid.time, "observed": observed, "survival": fitted}
    if times is None:
        return curves, columns
    asked = np.flatnonzero(np.isin(time, times)[tick])
    return curves.select(asked), {name: column[asked] for name, column in columns.items()}


def _by_moment(
    groups: Segments, clock: Segments, curves: Segments
) -> Iterator[tuple[Segments, Ints, Ints]]:
    """Batches of moments, each a time of a group, with their curves and points on those curves."""
    for ticks in pieces_by_cost(clock.expand(groups.sizes), _POINTS_AT_ONCE):
        group = clock.ids[ticks]
        moments = Segments.of_sizes(groups.sizes[group])
        curve = moments.count_from(groups.starts[group])
        yield moments, curve, curves.starts[curve] + moments.expand(ticks - clock.starts[group])


def _with_last_times(table: EventTable, groups: Segments, times: Floats) -> tuple[Segments, Floats]:
    """Each group's `times`, and its curves' ends before the last, on which later values depend."""
    check_size("Curves × times", len(table.groups) * len(times), _REMEDY)
    ends = np.minimum(table.last_time(), times[-1])
    asked = Segments.regular(len(groups), len(times))
    clock, time, _ = Levels.of(
        np.concatenate([np.tile(times, len(groups)), ends]),
        np.concatenate([asked.ids, groups.ids]),
        len(groups),
    )
    return clock, time
