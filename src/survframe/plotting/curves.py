"""The curves of one panel: their colours, names and rows in the at-risk table."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from survframe.arrays import Ints
from survframe.plotting import counts
from survframe.plotting.canvas import Canvas
from survframe.plotting.gradient import Gradient
from survframe.plotting.legends import legend_labels
from survframe.plotting.options import Count, Options
from survframe.plotting.points import draw_points, side_by_side
from survframe.plotting.references import reference_notes
from survframe.plotting.rug import draw_rugs
from survframe.plotting.series import Result, label_groups
from survframe.plotting.shapes import Extras, draw, outline
from survframe.plotting.style import DASHES, MOST_NAMED, MOST_RIBBONS, Style
from survframe.plotting.table_rows import add_row, keys_of
from survframe.plotting.view import RESOLUTION, LongLines, thinned

# With more on a curve, marks would cover it from end to end.
_MOST_CENSOR_MARKS = 400


def draw_curves(
    canvas: Canvas,
    result: Result,
    series: Ints,
    keys: list[Hashable],
    options: Options,
    blocks: Sequence[Count],
) -> list[Any]:
    """Returns the colour of each of `series`."""
    kind, layers = result.kind, options.layers
    if kind.no_effect is not None and not canvas.colors_used:
        canvas.ax.axhline(kind.no_effect, color="0.5", linewidth=0.8, zorder=0)
    if kind.has_diagonal and not canvas.colors_used:
        centre = float(np.nanmean(result.x))
        canvas.ax.axline((centre, centre), slope=1, color="0.5", linewidth=0.8, zorder=0)
    gradient = Gradient.of(result, keys)
    if gradient is not None or len(series) > MOST_NAMED:
        colors = _draw_many(canvas, result, series, gradient)
    else:
        styles, n_colors = _styles(canvas, result, series, keys)
        colors, shifts = [style.color for style in styles], side_by_side(canvas, result, series)
        _draw_named(
            canvas, result, dict(zip(series.tolist(), styles, strict=True)), keys, options, shifts
        )
        if kind.has_rug and "n" in result.measures and layers.rug is not False:
            draw_rugs(canvas, result, series, colors, shifts, is_asked=bool(layers.rug))
        canvas.colors_used += n_colors
    for block in blocks:
        row_of, rows = result.classify(keys_of(block, keys))
        labels = label_groups(rows)
        for row in np.unique(row_of[series]).tolist():
            members = np.flatnonzero(row_of[series] == row).tolist()
            is_one_color = all(colors[member] == colors[members[0]] for member in members)
            label = ", ".join(filter(None, [options.wording.label, labels[row]]))
            points, color = result.points(series[members[0]]), colors[members[0]]
            add_row(canvas, result, points, block, label, color if is_one_color else "black")
    return colors


def _styles(
    canvas: Canvas, result: Result, series: Ints, keys: list[Hashable]
) -> tuple[list[Style], int]:
    """Each curve's style, and how many colours all panels take. Causes differ by their dashes."""
    dash_of, dashes = result.classify(["cause"] if "cause" in keys and len(keys) > 1 else [])
    by_dash = 1 < dashes.count <= len(DASHES)
    color_of, colors = result.classify([key for key in keys if not by_dash or key != "cause"])
    styles = [Style.numbered(canvas.colors_used + color) for color in color_of[series]]
    if by_dash:
        pairs = zip(styles, dash_of[series], strict=True)
        styles = [replace(style, linestyle=DASHES[dash]) for style, dash in pairs]
    return styles, colors.count


def _draw_named(
    canvas: Canvas,
    result: Result,
    styles: dict[int, Style],
    keys: list[Hashable],
    options: Options,
    shifts: dict[int, float],
) -> None:
    kind, (name_of, names) = result.kind, result.classify(keys)
    labels, notes = legend_labels(result, names), reference_notes(result, list(styles))
    extras = _extras(result, list(styles), options)
    joined = (
        result.x_ticks is None
        or result.frame.key(result.x_name, "plot").ordering == "ordered category"
    )
    for (one, style), note in zip(styles.items(), notes, strict=True):
        if one in shifts:
            # Bars stand apart, so they stay readable where ribbons would not.
            has_bars = options.layers.interval is not False
            line = draw_points(canvas, result.points(one), kind, style, has_bars, shifts[one])
        else:
            line = draw(canvas, result.points(one), kind, style, extras, joined)
        parts = [options.wording.label, labels[name_of[one]], note]
        canvas.name(line, ", ".join(filter(None, parts)))


def _extras(result: Result, series: list[int], options: Options) -> Extras:
    """One choice for the whole panel, since a curve without marks would seem to lose nobody."""
    interval, marks = options.layers.interval, options.layers.censor_marks
    # On log-log axes the eye must judge the gap between curves, which both would hide.
    is_plain = not options.scale.log_log
    if interval is None:
        interval = is_plain and len(series) <= MOST_RIBBONS
    if marks is None:
        most = max(np.count_nonzero(counts.is_censored(result.points(one))) for one in series)
        marks = is_plain and int(most) <= _MOST_CENSOR_MARKS
    return Extras(interval, marks)


def _draw_many(
    canvas: Canvas, result: Result, series: Ints, gradient: Gradient | None
) -> list[Any]:
    ax = canvas.ax
    outlines = [outline(result.points(one), result.kind) for one in series.tolist()]
    alpha = min(max((3 if gradient is None else 6) / math.sqrt(len(series)), 0.04), 0.9)
    shown = [thinned(None, one) for one in outlines]
    lines = LineCollection(shown, linewidths=1.0, alpha=alpha, rasterized=len(series) > 500)
    ax.add_collection(lines)
    if max(map(len, outlines)) > RESOLUTION:
        canvas.follow(LongLines(lines, outlines))
    ax.autoscale_view()
    if gradient is not None:
        lines.set(array=np.ma.masked_invalid(gradient.places[series]), **gradient.look)
        return list(map(tuple, lines.to_rgba(gradient.places[series])))
    lines.set_color(color := Style.numbered(canvas.colors_used).color)
    canvas.colors_used += 1
    hint = f"{len(series):,} curves; filter the result or use facet= to name them"
    ax.set_title(hint, loc="right", fontsize="small", color="0.35")
    return [color] * len(series)
