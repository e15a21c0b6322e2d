"""Beran's estimator: Kaplan-Meier on a table whose groups are windows."""

from typing import NamedTuple

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves import estimators
from survframe.curves.estimate import Estimate
from survframe.curves.fitting import fit_kaplan_meier
from survframe.events import EventTable, Segments, tabulate
from survframe.events.grid import TimeGrid
from survframe.options import MAX_RESULT_ROWS, check_size
from survframe.regression.local.windows import Windows

REMEDY = "Ask for a few times with times=, or for fewer points with at=."


class ConditionalCurves(NamedTuple):
    """A curve for each window."""

    windows: Segments
    time: Floats
    survival: Estimate
    cumulative_hazard: Floats
    n: Ints
    dies_out: Mask
    # Whether a smooth curve has fallen a long way before any row near it enters.
    starts_late: Mask


def beran(windows: Windows, times: Floats | None) -> ConditionalCurves:
    """Each window's curve at its own times, or at `times`."""
    _check_rows(windows, times)
    n, sizes = np.zeros((2, len(windows)), dtype=np.int64)
    dies_out = np.zeros(len(windows), dtype=bool)
    batches: list[Columns] = []
    for members in windows.members():
        table, survival = fit_kaplan_meier(members.sample)
        hazard = table.groups.cumsum(table.hazard_jumps())
        rows: EventTable | TimeGrid = table
        if times is not None:
            rows = TimeGrid.over(table, times)
            survival, hazard = survival.at(rows, 1.0), rows.step(hazard, 0.0)
        batches.append({"time": rows.time, "hazard": hazard, **survival._asdict()})
        n[members.window], sizes[members.window] = members.n, rows.groups.sizes
        dies_out[members.window] = estimators.dies_out_early(table)
        check_size("The rows of the curves", sizes.sum(), REMEDY)

    def joined(name: str) -> Floats:
        values = np.concatenate([np.empty(0), *(batch.pop(name) for batch in batches)])
        if times is None:
            return values
        # An empty window keeps its rows.
        padded = np.full((len(windows), len(times)), np.nan)
        padded[n > 0] = values.reshape(-1, len(times))
        return padded.ravel()

    if times is None:
        parts, time = Segments.of_sizes(sizes), joined("time")
    else:
        parts, time = Segments.regular(len(windows), len(times)), np.tile(times, len(windows))
    survival = Estimate(joined("value"), joined("variance"))
    return ConditionalCurves(
        parts, time, survival, joined("hazard"), n, dies_out, np.zeros_like(dies_out)
    )


def _check_rows(windows: Windows, times: Floats | None) -> None:
    if times is not None:
        check_size("Points × times", len(windows) * len(times), REMEDY)
        return
    # With several covariates the windows' sizes are known only as they are visited.
    rows = windows.runs.stop - windows.runs.start
    if len(windows.space.value) == 1 and rows.sum() > MAX_RESULT_ROWS:
        distinct = windows.points.groups.expand(tabulate(windows.space.sample).groups.sizes)
        check_size("The rows of the curves", np.minimum(rows, distinct).sum(), REMEDY)
