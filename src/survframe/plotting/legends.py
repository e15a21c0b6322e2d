"""What a legend says, and where it stands."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from survframe.frames.parsing.keys import Grouping
from survframe.plotting.canvas import LEGEND_INSIDE, Canvas
from survframe.plotting.series import Result


def legend_title(result: Result, keys: Sequence[Hashable]) -> str | None:
    """The keys, if they all hold text. Otherwise each entry names them."""
    groups = result.classify(keys)[1]
    named = _nameable(result, groups)
    return ", ".join(map(str, named)) if named and _texts(groups, named) == named else None


def legend_labels(result: Result, groups: Grouping) -> list[str]:
    named = _nameable(result, groups)
    texts = _texts(groups, named)
    return result.labels(groups, spelled_out=[] if texts == named else texts)


def _nameable(result: Result, groups: Grouping) -> list[Hashable]:
    """Without a reference, and the keys whose values were written as phrases."""
    keys = [key for key in groups.labels if key not in result.key_texts]
    return [key for key in keys if key != "reference" or key not in result.kind.marks]


def _texts(groups: Grouping, keys: list[Hashable]) -> list[Hashable]:
    return [key for key in keys if isinstance(groups.labels[key].to_list()[0], str | bytes)]


def move_aside(axes: Sequence[Axes], title: str | None) -> None:
    """If a legend hides a curve or has no room, one for all the panels goes beside them.

    The figure grows by its width.
    """
    canvases = [Canvas.of(ax) for ax in axes]
    if not any(_is_in_the_way(ax) for ax in axes):
        return
    entries = {label: artist for canvas in canvases for artist, label in canvas.entries}
    for ax in axes:
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    spec: Any = axes[0].get_subplotspec()
    last_of_row = canvases[spec.get_gridspec().ncols - 1]
    last_of_row.legend(title, beside=True, entries=[(a, label) for label, a in entries.items()])
    figure: Any = axes[0].figure
    width, height = last_of_row.ax.get_legend().get_window_extent().size / figure.dpi
    lacking = max(height - axes[0].bbox.height / figure.dpi, 0) * spec.get_gridspec().nrows
    figure.set_size_inches(figure.get_size_inches() + np.array([width, lacking]))


def _is_in_the_way(ax: Axes) -> bool:
    if (legend := ax.get_legend()) is None:
        return False
    box = legend.get_window_extent()
    if len(legend.get_texts()) > LEGEND_INSIDE or ax.bbox.count_contains(box.corners()) < 4:
        return True
    # The legend's own margin may lie over a curve.
    inner = box.padded(-0.4 * legend.prop.get_size_in_points() * ax.figure.dpi / 72)
    return any(
        line.get_transform().transform_path(line.get_path()).intersects_bbox(inner, filled=False)
        for line in ax.lines
        if line.get_linestyle() != "None" and len(line.get_path()) > 1 and line.zorder > 0
    )
