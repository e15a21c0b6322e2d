"""Which counts go under a panel, and the rows that each curve adds to them."""

import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, FixedLocator, FuncFormatter

from survframe.errors import SurvError, show
from survframe.plotting import counts
from survframe.plotting.canvas import Canvas
from survframe.plotting.lettering import wrapped
from survframe.plotting.options import Count, Options
from survframe.plotting.risk_table import BLOCK_GAP, RiskRow
from survframe.plotting.series import Points, Result, label_groups
from survframe.plotting.style import LONGEST_NAME, MOST_NAMED, MOST_RISK_ROWS
from survframe.plotting.ticks import RoomyLocator, short_tick

_COLUMNS: dict[Count, str] = {
    "at_risk": "n_risk",
    "events": "n_event",
    "competing": "n_competing",
    "censored": "n_censor",
}
_OF_A_CAUSE = ("events", "competing")


def keys_of(block: Count, keys: Sequence[Hashable]) -> list[Hashable]:
    """Causes share those at risk and the censored."""
    return [key for key in keys if key != "cause" or block in _OF_A_CAUSE]


def choose_blocks(
    result: Result, keys: list[Hashable], options: Options, axes: list[Axes] | None
) -> tuple[Count, ...]:
    wanted = options.layers.counts
    possible = result.kind.shape == "steps" and "n_risk" in result.measures
    if wanted is None:
        if not possible or _rows(result, keys, "at_risk") > MOST_RISK_ROWS or options.scale.log_log:
            return ()
        if axes is None:
            return ("at_risk",)
        # The user's own axes may have no room below them, unless they already hold a table.
        held = Canvas.of(axes[0]).table.blocks
        return tuple(block for block in held if _COLUMNS[block] in result.measures)
    if wanted and not possible:
        raise SurvError(
            "risk_table needs the n_risk of a curve over time.\nIt goes with kaplan_meier, "
            "nelson_aalen, cumulative_incidence and mean_cumulative."
        )
    for block in wanted:
        _check_block(result, keys, block)
    return wanted


def count_lines(result: Result, keys: list[Hashable], blocks: Sequence[Count]) -> float:
    names = [label_groups(result.classify(keys_of(block, keys))[1]) for block in blocks]
    return sum(
        1 + BLOCK_GAP + sum(wrapped(name, LONGEST_NAME).count("\n") + 1 for name in one)
        for one in names
    )


def _rows(result: Result, keys: list[Hashable], block: Count) -> int:
    return result.classify(keys_of(block, keys))[1].count


def _check_block(result: Result, keys: list[Hashable], block: Count) -> None:
    if (rows := _rows(result, keys, block)) > MOST_NAMED:
        raise SurvError(
            f"An at-risk table of {rows:,} rows would be unreadable; the limit is {MOST_NAMED}.\n"
            "Filter the result, or use facet=."
        )
    if _COLUMNS[block] not in result.measures:
        raise SurvError(
            f"risk_table={show(block)} needs the column {show(_COLUMNS[block])}, which this result "
            "lacks.\nLeave it out of risk_table."
        )
    if block != "at_risk" and not any(map(counts.is_whole, result.curves())):
        raise SurvError(
            f"risk_table={show(block)} adds up every row from a curve's start, and some are not "
            "here.\nLeave times= and any filter on time out, and choose the view with ticks= and "
            "xlim=."
        )


def add_row(
    canvas: Canvas, result: Result, points: Points, block: Count, label: str, color: Any
) -> None:
    is_complete, column = counts.is_complete(points), _COLUMNS[block]
    if block == "at_risk":
        most, at = points[column].max(), functools.partial(counts.at_risk, points, is_complete)
    else:
        most, at = points[column].sum(), functools.partial(counts.so_far, points, column)
    is_weighted, has_stretches = counts.are_weighted(result), counts.has_stretches(points)
    canvas.table.rows.append(RiskRow(block, label, color, most, at, is_weighted, has_stretches))
    canvas.use_layout()
    axis = canvas.ax.xaxis
    if not isinstance(axis.get_major_locator(), AutoLocator | RoomyLocator):
        # The user, or an earlier curve, has chosen the ticks.
        return
    if not (is_complete or any(map(counts.is_complete, result.curves()))):
        # The counts are known only at the rows' own times.
        times = np.unique(result.x if len(np.unique(result.x)) <= 8 else points.x)
        axis.set_major_locator(FixedLocator(times[:: math.ceil(len(times) / 8)].tolist()))
        if canvas.drawn[-1].scale.display_unit:
            axis.set_major_formatter(FuncFormatter(short_tick))
    elif isinstance(axis.get_major_locator(), AutoLocator):
        inches = canvas.ax.bbox.width / canvas.ax.figure.dpi
        per_count = 0.35 + 0.09 * len(f"{most:,.0f}")
        unit = canvas.drawn[-1].scale.shown_unit
        axis.set_major_locator(RoomyLocator(max(int(inches / per_count), 3), unit))
