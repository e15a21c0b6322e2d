"""The curves of one panel: their colours, names and rows in the at-risk table."""

import functools
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import AutoLocator, FixedLocator, MaxNLocator

from survframe.arrays import Ints
from survframe.plotting import counts
from survframe.plotting.canvas import Canvas
from survframe.plotting.points import draw_points, side_by_side
from survframe.plotting.risk_table import RiskRow
from survframe.plotting.rug import draw_rugs
from survframe.plotting.series import Points, Result, label_groups
from survframe.plotting.shapes import Extras, draw, outline
from survframe.plotting.style import DASHES, LITERAL, PALETTE, Style
from survframe.plotting.view import RESOLUTION, LongLines, thinned

# Up to these numbers of curves in a panel, each gets a ribbon, a row of counts, a legend entry.
MOST_RIBBONS, MOST_RISK_ROWS, MOST_NAMED = 4, 7, 14


@dataclass(frozen=True)
class Options:
    """None leaves a choice to the number of curves."""

    interval: bool | None
    censor_marks: bool | None
    risk_table: bool | None
    rug: bool | None
    label: str | None


def draw_curves(
    canvas: Canvas,
    result: Result,
    series: Ints,
    keys: list[Hashable],
    options: Options,
    with_table: bool,
) -> None:
    kind = result.kind
    if kind.no_effect is not None and not canvas.colors_used:
        canvas.ax.axhline(kind.no_effect, color="0.5", linewidth=0.8, zorder=0)
    if kind.has_diagonal and not canvas.colors_used:
        centre = float(np.nanmean(result.x))
        canvas.ax.axline((centre, centre), slope=1, color="0.5", linewidth=0.8, zorder=0)
    dash_of, dashes = result.classify(["cause"] if "cause" in keys and len(keys) > 1 else [])
    by_dash = 1 < dashes.count <= len(DASHES)
    color_of, colors = result.classify([key for key in keys if not by_dash or key != "cause"])
    values = _as_gradient(colors.labels) if colors.count > len(PALETTE) else None
    if values is not None or len(series) > MOST_NAMED:
        _draw_many(
            canvas, result, series, keys, None if values is None else values[color_of[series]]
        )
        return
    name_of, names = result.classify(keys)
    row_of, rows = result.classify([key for key in keys if key != "cause"])
    labels, row_labels, tabled = result.labels(names), label_groups(rows), set()
    few = len(series) <= MOST_RIBBONS
    extras = Extras(few if options.interval is None else options.interval, options.censor_marks)
    shifts = side_by_side(canvas, result, series)
    joined = (
        result.x_ticks is None
        or result.frame.key(result.x_name, "plot").ordering == "ordered category"
    )
    for one in series.tolist():
        points, style = result.points(one), Style.numbered(canvas.colors_used + color_of[one])
        if by_dash:
            style = replace(style, linestyle=DASHES[dash_of[one]])
        if one in shifts:
            # Bars stand apart, so they stay readable where ribbons would not.
            has_bars = options.interval is not False
            line = draw_points(canvas, points, kind, style, has_bars, shifts[one])
        else:
            line = draw(canvas, points, kind, style, extras, joined)
        canvas.name(line, ", ".join(filter(None, [options.label, labels[name_of[one]]])))
        if with_table and row_of[one] not in tabled:
            tabled.add(row_of[one])
            label = ", ".join(filter(None, [options.label, row_labels[row_of[one]]]))
            color = style.color if by_dash or "cause" not in keys else "black"
            _add_to_table(canvas, points, label, color, counts.are_weighted(result))
            # A group of one subject must not leave the other curves a single tick.
            if len(points.x) > 1 or result.series.sizes.max() == 1:
                _choose_ticks(canvas, points)
    if kind.has_rug and "n" in result.measures and options.rug is not False:
        shades = [Style.numbered(canvas.colors_used + color).color for color in color_of[series]]
        draw_rugs(canvas, result, series, shades, shifts, is_asked=bool(options.rug))
    canvas.colors_used += colors.count


def _add_to_table(
    canvas: Canvas, points: Points, label: str, color: Any, is_weighted: bool
) -> None:
    at_risk = functools.partial(counts.at_risk, points, counts.is_complete(points))
    canvas.table.rows.append(RiskRow(label, color, points["n_risk"].max(), at_risk, is_weighted))
    figure: Any = canvas.ax.figure
    if figure.get_layout_engine() is None:
        # Refused if the figure has a colour bar; its owner must then make the room.
        with suppress(RuntimeError, AttributeError):
            figure.set_layout_engine("constrained")


def _choose_ticks(canvas: Canvas, points: Points) -> None:
    axis, times = canvas.ax.xaxis, points.x
    if not isinstance(axis.get_major_locator(), AutoLocator | _RoomyLocator):
        # The user, or an earlier curve, has chosen the ticks.
        return
    if not counts.is_complete(points):
        # The counts are known only at the rows' own times.
        axis.set_major_locator(FixedLocator(times[:: math.ceil(len(times) / 8)].tolist()))
    elif isinstance(axis.get_major_locator(), AutoLocator):
        inches = canvas.ax.bbox.width / canvas.ax.figure.dpi
        per_count = 0.45 + 0.09 * len(f"{points['n_risk'].max():,.0f}")
        bins = max(int(inches / per_count), 3)
        axis.set_major_locator(_RoomyLocator(bins, steps=[1, 2, 2.5, 5, 10]))


class _RoomyLocator(MaxNLocator):
    """Ticks far enough apart for counts under them."""


def _as_gradient(labels: dict[Hashable, Any]) -> Any:
    """The values of a lone numeric key such as a covariate, which a colour scale can show."""
    values = next(iter(labels.values())).to_list() if len(labels) == 1 else [None]
    return (
        np.array(values, dtype=float) if all(isinstance(v, int | float) for v in values) else None
    )


def _draw_many(
    canvas: Canvas, result: Result, series: Ints, keys: list[Hashable], shades: Any
) -> None:
    ax = canvas.ax
    outlines = [outline(result.points(one), result.kind) for one in series.tolist()]
    alpha = min(max(3 / math.sqrt(len(series)), 0.04), 0.9)
    shown = [thinned(None, one) for one in outlines]
    lines = LineCollection(shown, linewidths=1.0, alpha=alpha, rasterized=len(series) > 500)
    ax.add_collection(lines)
    if max(map(len, outlines)) > RESOLUTION:
        canvas.follow(LongLines(lines, outlines))
    ax.autoscale_view()
    if shades is None:
        lines.set_color(Style.numbered(canvas.colors_used).color)
        canvas.colors_used += 1
        hint = f"{len(series):,} curves; filter the result or use facet= to name them"
        ax.set_title(hint, loc="right", fontsize="small", color="0.35")
    else:
        lines.set(array=shades, cmap=mpl.colormaps["viridis"])
        bar = ax.figure.colorbar(mpl.cm.ScalarMappable(lines.norm, lines.cmap), ax=ax)
        lines.autoscale()
        bar.set_label(", ".join(map(str, keys)), **LITERAL)
