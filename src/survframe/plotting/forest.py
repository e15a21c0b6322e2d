"""Estimates and their intervals, one to a line, in a table of their numbers."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine

from survframe.errors import SurvError, show, show_some, suggest
from survframe.plotting.canvas import Canvas
from survframe.plotting.forest_marks import Marks, reach
from survframe.plotting.forest_rows import Column, Forest
from survframe.plotting.forest_table import (
    COLUMNS,
    LONGEST_LABEL,
    PITCH,
    USUAL_COLUMNS,
    ForestTable,
    Widths,
)
from survframe.plotting.lettering import (
    make_room,
    shifted,
    slot,
    text_width,
    to_points,
    wrapped,
    wrapped_to,
)
from survframe.plotting.roomy_ticks import use_linear_axis, use_ratio_axis
from survframe.plotting.style import LITERAL

# In points: the plot between the columns, and the least of it that is worth keeping columns for.
_PLOT, _LEAST_PLOT = 200, 80
_WIDEST_TITLE = 440
# Spare room in a new figure, so that a title which is added later crowds no rows.
_SPARE, _PAD = 22, 7
_LINES_TO_A_COLUMN, _MOST_COLUMNS = 70, 3
_SMALLEST_FONT, _TIGHTEST_PITCH = 4.0, 1.5


def forest_axes(sizes: Sequence[int], shares_x: bool) -> list[Axes]:
    """A panel for each number of lines. They are stacked, since each is as wide as a page."""
    import matplotlib.pyplot as plt

    wanted = math.ceil(sum(size + 4 for size in sizes) / _LINES_TO_A_COLUMN)
    columns = min(wanted, _MOST_COLUMNS, len(sizes))
    figure = plt.figure(layout=ConstrainedLayoutEngine(w_pad=_PAD / 72, h_pad=_PAD / 72, hspace=0))
    grid = figure.add_gridspec(math.ceil(len(sizes) / columns), columns)
    axes = [figure.add_subplot(grid[number]) for number in range(len(sizes))]
    tables = [ForestTable(ax) for ax in axes]
    for table in tables:
        table.panels = tables
        if shares_x and table.ax is not axes[0]:
            table.ax.sharex(axes[0])
    return axes


def check_columns(columns: object, forests: Sequence[Forest]) -> Sequence[Column] | None:
    """None leaves the choice to the room that there is."""
    if columns is None or isinstance(columns, bool):
        return None if columns is None else USUAL_COLUMNS if columns else []
    offered = [name for name in COLUMNS if any(name in forest.headers for forest in forests)]
    names: Any = columns if isinstance(columns, list | tuple) else [columns]
    for name in names:
        if not isinstance(name, str) or name not in offered:
            raise SurvError(
                f"columns names {show(name)}, which this forest does not have."
                f"{suggest(name, offered)}\nIt has {show_some(offered)}."
            )
    return list(names)


def draw_forest(
    ax: Axes, forest: Forest, label: str | None, chosen: Sequence[Column] | None
) -> None:
    """Add a forest to any that the axes hold. `finish_forests` then lays them out."""
    canvas, table = Canvas.of(ax), ForestTable.on(ax) or ForestTable(ax)
    if chosen is not None:
        table.columns, table.is_chosen = chosen, True
    is_first = not table.layers
    if forest.is_log and is_first:
        use_ratio_axis(ax)
    elif is_first and ax.get_xscale() == "linear":
        use_linear_axis(ax)
    series = []
    for name, entries in forest.series:
        series.append(marks := Marks(ax, entries, canvas.colors_used))
        canvas.colors_used += 1
        canvas.name(marks.points, ", ".join(filter(None, [label, name])))
        canvas.follow(marks)
    table.layers.append((forest, series))
    if forest.origin is not None and is_first:
        table.guides.append(ax.axvline(forest.origin, color="0.4", linewidth=0.8, zorder=1))
    for marks in series:
        # A subgroup is judged against the overall estimate, more than against no effect.
        for entry in marks.entries:
            if entry.role == "overall" and np.isfinite(entry.value):
                look: dict[str, Any] = {"linewidth": 0.8, "linestyle": "dotted", "zorder": 1}
                table.guides.append(ax.axvline(entry.value, color=marks.color, **look))
    ax.update_datalim([(x, 0) for x in reach(forest)], updatey=False)
    ax.autoscale_view(scaley=False)
    canvas.label("x", forest.quantity)


def finish_forests(axes: Sequence[Axes]) -> None:
    """Write the tables and legends, and make room for them."""
    tables = [table for ax in axes if (table := ForestTable.on(ax))]
    if panels := tables[0].panels:
        for table in panels:
            table.lay_out()
        widths: Widths = {}
        for table in panels:
            widths |= {key: max(w, widths.get(key, 0.0)) for key, w in table.widths().items()}
        for table in panels:
            table.write(widths)
            _wrap_titles(table.ax, _WIDEST_TITLE)
        last = panels[-1]
        for table in panels:
            if table is last or _names(table) != _names(last):
                _add_legend(table, _PLOT + 2 * min(table.left, table.right))
        _size_figure(panels)
    else:
        panels = list(dict.fromkeys(other for table in tables for other in table.sharing_rows))
        for table in panels:
            _fit_in(table)
    for table in panels:
        Canvas.of(table.ax).update_view()


def _fit_in(table: ForestTable) -> None:
    """On a user's axes the labels wrap, the font shrinks and the columns go, as far as needed."""
    ax = table.ax
    room = slot(ax).width * to_points(ax) - 20
    table.letters = int(np.clip(0.6 * room / table.size, 12, LONGEST_LABEL))
    if not table.is_chosen:
        table.columns = USUAL_COLUMNS
    table.lay_out()
    # Twice, since a legend takes some of the height.
    for _ in range(2):
        pitch = ax.bbox.height * to_points(ax) / table.n_lines
        table.size = max(min(table.size, pitch / _TIGHTEST_PITCH), _SMALLEST_FONT)
        fewer: tuple[list[Column], ...] = (["estimate"], [])
        for columns in () if table.is_chosen else fewer:
            if sum(table.widths().values()) + _LEAST_PLOT > room:
                table.columns = columns
                table.lay_out()
        table.write(table.widths())
        _wrap_titles(ax, room - abs(table.left - table.right))
        _add_legend(table, room - abs(table.left - table.right))
        make_room(ax)


def _wrap_titles(ax: Axes, room: float) -> None:
    for text in (ax.title, ax.xaxis.label):
        text.set_text(wrapped_to(text.get_text(), room, text.get_fontsize()))


def _names(table: ForestTable) -> list[str]:
    return [name for _, name in Canvas.of(table.ax).entries]


def _add_legend(table: ForestTable, room: float) -> None:
    """Under the axis, where it covers nothing. `room` is its greatest width, in points."""
    ax, entries = table.ax, Canvas.of(table.ax).entries
    if not entries:
        return
    size = mpl.rcParams["font.size"]
    names = [wrapped(name, max(int(room / table.size / 0.7), 12)) for _, name in entries]
    widest = max(text_width(name, table.size) for name in names) + 3.5 * table.size
    below = size * (2.3 + 1.2 * len(ax.get_xlabel().split("\n")))
    legend = ax.legend(
        [artist for artist, _ in entries],
        # matplotlib would skip a label that begins with an underscore.
        ["-"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=shifted(ax, ax.transAxes, 0, -below),
        ncols=max(int(room // widest), 1),
        frameon=False,
        fontsize=table.size,
        borderaxespad=0,
        handlelength=1,
        columnspacing=1.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)


def _size_figure(tables: Sequence[ForestTable]) -> None:
    figure: Any = tables[0].ax.figure
    spec: Any = tables[0].ax.get_subplotspec()
    grid = spec.get_gridspec()
    lines, margins, width = np.zeros(grid.nrows), np.zeros(grid.nrows), 0.0
    for number, table in enumerate(tables):
        ax, row, points = table.ax, number // grid.ncols, to_points(table.ax)
        centred = [part for part in (ax.title, ax.xaxis.label, ax.get_legend()) if part]
        # This also puts the axis's label in its place.
        boxes = [ax.xaxis.get_tightbbox(), *(part.get_window_extent() for part in centred)]
        whole = ax.bbox.union([ax.bbox, *(box for box in boxes if box)])
        lines[row] = max(lines[row], table.n_lines * PITCH * table.size)
        margins[row] = max(margins[row], (whole.height - ax.bbox.height) * points + 2 * _PAD)
        widest = 1.05 * points * max(part.get_window_extent().width for part in centred)
        plot = max(_PLOT, widest - 2 * min(table.left, table.right))
        beside = ax.yaxis.label.get_window_extent().width * points * bool(ax.get_ylabel())
        width = max(width, beside + table.left + plot + table.right + 2 * _PAD)
    grid.set_height_ratios(lines)
    width, height = width * grid.ncols, lines.sum() + margins.sum() + _SPARE
    for heading in figure.texts:
        box = heading.get_window_extent()
        width, height = max(width, 1.1 * box.width * points), height + box.height * points
    figure.set_size_inches(width / 72, height / 72)
