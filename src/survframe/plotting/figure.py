"""From a result to a figure: panels, legends and axes."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survframe.arrays import Ints
from survframe.errors import SurvError, show, show_some, suggest
from survframe.plotting.canvas import Canvas, Drawn
from survframe.plotting.conversion import convert, half_way, value_scale
from survframe.plotting.curves import draw_curves
from survframe.plotting.forest import check_columns, draw_forest, finish_forests, forest_axes
from survframe.plotting.forest_results import forest_of
from survframe.plotting.forest_rows import check_lines
from survframe.plotting.gradient import Gradient
from survframe.plotting.heatmap import Grid, check_heatmap
from survframe.plotting.legends import legend_title, move_aside
from survframe.plotting.lettering import make_room
from survframe.plotting.medians import draw_medians, find_medians
from survframe.plotting.options import Options, Wording
from survframe.plotting.overlays import join_axes, with_unit_of
from survframe.plotting.reading import read
from survframe.plotting.references import x_title, y_title
from survframe.plotting.reported import Comparison, comparisons
from survframe.plotting.scales import place_categories, set_scales
from survframe.plotting.series import Result
from survframe.plotting.style import LITERAL, MOST_RIBBONS, check_panels
from survframe.plotting.table_rows import choose_blocks, count_lines
from survframe.plotting.ticks import check_ruler, set_ruler, suit_unit
from survframe.plotting.units import in_shown_unit
from survframe.plotting.wording import fit_labels, fit_titles, write_notes, write_wording

_ONE_PANEL, _ONE_OF_SEVERAL = (6.8, 4.2), (4.4, 3.3)
# In inches: the height of a line of counts, and the width that holds a report's line.
_LINE, _WITH_REPORT = 0.18, 5.6


@dataclass(frozen=True, eq=False)
class Panels:
    """The keys that make panels, those left to tell series apart, and each panel's series."""

    split: list[Hashable]
    keys: list[Hashable]
    members: list[Ints]
    has_titles: bool

    @classmethod
    def of(cls, result: Result, facet: Sequence[Hashable]) -> "Panels":
        kind = result.kind
        for name in facet:
            if name not in result.keys:
                raise SurvError(
                    f"facet names {show(name)}, which is no key of this result."
                    f"{suggest(name, result.keys)}\n"
                    f"Its keys are {show_some(result.keys) or 'none'}."
                )
        split = list(dict.fromkeys([*facet, *([kind.panels] if kind.panels else [])]))
        panel_of, panels = result.classify(split)
        check_panels(panels.count, "Filter the result first.")
        members = [np.flatnonzero(panel_of == panel) for panel in range(panels.count)]
        keys = [key for key in result.keys if key not in split]
        return cls(split, keys, members, bool(facet or (kind.panels and kind.shape == "forest")))

    @property
    def count(self) -> int:
        return len(self.members)

    @property
    def most_series(self) -> int:
        return max(map(len, self.members))

    def new_axes(self, width: float, height: float) -> list[Axes]:
        """With that many inches for each panel."""
        count = self.count
        columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 4)
        return new_axes((width * columns, height * math.ceil(count / columns)), count, columns)


def plot(
    result: Result, ax: Any, facet: Sequence[Hashable], y: str | None, options: Options
) -> Any:
    plain, panels, layers = result.kind, Panels.of(result, facet), options.layers
    given = None if ax is None else given_axes(ax, panels.count)
    canvases = [Canvas.of(one) for one in given or []]
    if layers.rug and not (plain.has_rug and "n" in result.measures):
        raise SurvError(
            "rug needs the n of an estimate along a covariate.\n"
            "It goes with local_ph, the running methods and beran(times=...)."
        )
    if options.columns is not None and plain.shape != "forest":
        raise SurvError("columns chooses the numbers beside a forest plot.\nLeave it out here.")
    if options.heatmap:
        check_heatmap(result, options, canvases)
    result = read(result, None if y == plain.y else y, _needs_limits(result, panels, options))
    scale, notes = with_unit_of(canvases, options.scale), []
    if layers.report is not None:
        medians_in = scale if layers.median_lines else None
        notes = comparisons(layers.report, result, panels.split, medians_in)

    if options.heatmap and scale.percent is None and plain.complement and result.form:
        scale = replace(scale, percent=True)
    options = replace(options, scale=scale)
    result = in_shown_unit(convert(result, plain, scale), scale)
    if options.heatmap:
        axes = _draw_grids(result, panels, given, options)
    elif plain.shape == "forest":
        axes = _draw_forests(result, panels, given, options)
    else:
        axes = _draw_curves(result, panels, given, options, notes)
    return axes[0] if len(axes) == 1 else np.array(axes)


def shows_time(ax: Any) -> bool:
    """Whether the given axes already hold a curve over time."""
    return any(isinstance(one, Axes) and Canvas.of(one).shows("x", "Time") for one in np.ravel(ax))


def _needs_limits(result: Result, panels: Panels, options: Options) -> bool:
    if options.layers.interval is not None:
        return options.layers.interval
    has_ribbons = result.kind.shape == "forest" or min(map(len, panels.members)) <= MOST_RIBBONS
    return has_ribbons and not options.heatmap


def _draw_curves(
    result: Result,
    panels: Panels,
    given: list[Axes] | None,
    options: Options,
    notes: list[Comparison],
) -> list[Axes]:
    keys, kind = panels.keys, result.kind
    blocks = choose_blocks(result, keys, options, given)
    medians = np.array(find_medians(result)) if options.layers.median_lines else None
    check_ruler(result, options.ruler)
    width, height = _ONE_PANEL if panels.count == 1 else _ONE_OF_SEVERAL
    width = max(width, _WITH_REPORT) if notes else width
    axes = given or panels.new_axes(width, height + _LINE * count_lines(result, keys, blocks))
    for ax in [] if given else axes[1:]:
        if kind.panels is None:
            ax.sharex(axes[0])
        ax.sharey(axes[0])
    canvases = _claim(axes, result, options)
    for canvas, series in zip(canvases, panels.members, strict=True):
        result = place_categories(canvas, result)
        colors = draw_curves(canvas, result, series, keys, options, blocks)
        canvas.label("y", y_title(result, series.tolist()))
        canvas.label("x", kind.x_label or str(x_title(result, series[0])))
        if medians is not None:
            draw_medians(canvas, medians[series].tolist(), colors, half_way(result, options.scale))
        write_notes(canvas, [notes[one] for one in series] if notes else [])
    if (gradient := Gradient.of(result, keys)) is not None:
        gradient.add_bar(axes)
    title = None if options.wording.label else legend_title(result, keys)
    for canvas in canvases:
        set_scales(canvas, result)
        suit_unit(canvas.ax, result, options.scale.shown_unit)
    set_ruler(axes, options.ruler)
    for canvas in canvases:
        canvas.update_view()
        canvas.legend(title, beside=False if given is None else None)
    _finish(axes, result, panels, options, is_new=given is None)
    if given is None:
        move_aside(axes, title)
    return axes


def _draw_forests(
    result: Result, panels: Panels, given: list[Axes] | None, options: Options
) -> list[Axes]:
    choose_blocks(result, panels.keys, options, given)
    if options.layers.median_lines:
        find_medians(result)
    check_ruler(result, options.ruler)
    check_lines(panels.most_series)
    has_limits = options.layers.interval is not False
    forests = [
        forest_of(result, series, panels.keys, has_limits, options.conf_level)
        for series in panels.members
    ]
    columns = check_columns(options.columns, forests)
    axes = given or forest_axes(list(map(len, panels.members)), result.kind.panels is None)
    for canvas, forest in zip(_claim(axes, result, options), forests, strict=True):
        draw_forest(canvas.ax, forest, options.wording.label, columns)
    set_ruler(axes, options.ruler)
    _write_titles(axes, result, panels, options)
    finish_forests(axes)
    for ax in axes:
        fit_labels(ax, Wording(ylabel=options.wording.ylabel))
    return axes


def _draw_grids(
    result: Result, panels: Panels, given: list[Axes] | None, options: Options
) -> list[Axes]:
    grid = Grid.of(result, options, panels.most_series)
    axes = given or panels.new_axes(*grid.inches(panels.most_series))
    for canvas, series in zip(_claim(axes, result, options), panels.members, strict=True):
        grid.draw(canvas, result, series, panels.keys)
    grid.add_bar(axes, result.kind.y_label)
    _finish(axes, result, panels, options, is_new=given is None)
    return axes


def _claim(axes: list[Axes], result: Result, options: Options) -> list[Canvas]:
    canvases = [Canvas.of(ax) for ax in axes]
    values = "heat map" if options.heatmap else value_scale(result, options.scale)
    join_axes(canvases, Drawn(options.scale, values))
    return canvases


def _write_titles(axes: list[Axes], result: Result, panels: Panels, options: Options) -> None:
    if panels.has_titles:
        for ax, title in zip(axes, result.labels(result.classify(panels.split)[1]), strict=True):
            ax.set_title(title, **LITERAL)
    write_wording(axes, options.wording, panels.has_titles)


def _finish(
    axes: list[Axes], result: Result, panels: Panels, options: Options, is_new: bool
) -> None:
    _write_titles(axes, result, panels, options)
    figure: Any = axes[0].figure
    has_text = (
        options.wording != Wording() or panels.has_titles or options.layers.report is not None
    )
    if is_new:
        _widen_for_labels(axes)
    # Texts are broken, and legends placed, for the size that the layout gives the panels.
    if is_new and (has_text or axes[0].get_legend()):
        figure.get_layout_engine().execute(figure)
    taken = max(map(fit_titles, axes))
    for ax in axes:
        fit_labels(ax, options.wording)
    if is_new and taken:
        spec: Any = axes[0].get_subplotspec()
        figure.set_figheight(figure.get_figheight() + taken * spec.get_gridspec().nrows)
        figure.get_layout_engine().execute(figure)
    for canvas in map(Canvas.of, axes):
        if canvas.table.rows:
            make_room(canvas.ax)
        canvas.update_view()
        canvas.table.update()


def _widen_for_labels(axes: list[Axes]) -> None:
    """Labels beside the axes get room of their own instead of squeezing the curves."""
    figure: Any = axes[0].figure
    spec: Any = axes[0].get_subplotspec()
    boxes = [ax.get_tightbbox(for_layout_only=True) or ax.bbox for ax in axes]
    spare = max(box.width - ax.bbox.width for box, ax in zip(boxes, axes, strict=True)) / figure.dpi
    figure.set_figwidth(figure.get_figwidth() + max(spare - 0.8, 0) * spec.get_gridspec().ncols)


def new_axes(
    size: tuple[float, float] = _ONE_PANEL, count: int = 1, columns: int = 1
) -> list[Axes]:
    import matplotlib.pyplot as plt

    figure, lines = plt.figure(figsize=size, layout="constrained"), math.ceil(count / columns)
    axes = [figure.add_subplot(lines, columns, number + 1) for number in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def given_axes(ax: Any, count: int) -> list[Axes]:
    axes = list(np.ravel(ax))
    if len(axes) != count or not all(isinstance(one, Axes) for one in axes):
        raise SurvError(
            f"ax must be {count} matplotlib Axes, one for each panel.\n"
            "Pass that many, or leave ax out."
        )
    return axes
