"""A result as a grid of numbers: a row for each cohort, and a column for each time."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.text import Text

from survframe.arrays import Floats, Ints, Mask
from survframe.display.numbers import format_count, format_number
from survframe.errors import SurvError, show
from survframe.plotting import counts
from survframe.plotting.canvas import Canvas
from survframe.plotting.legends import legend_labels, legend_title
from survframe.plotting.lettering import to_points
from survframe.plotting.options import Options
from survframe.plotting.series import IS_OPEN, Result
from survframe.plotting.style import LITERAL
from survframe.plotting.units import short_time

MOST_CELLS_ACROSS = 120
# In points: the numbers' usual size, and the least that can be read.
_FONT, _SMALLEST_FONT = 8.5, 3.5
# The width of a digit and the height of a row, in font sizes.
_DIGIT, _ROW = 0.64, 2.0
# Without the palest blues, which would pass for a blank cell.
_COLORS = ListedColormap(mpl.colormaps["Blues"](np.linspace(0.1, 1, 256)))


def check_heatmap(result: Result, options: Options, canvases: list[Canvas]) -> None:
    layers, kind = options.layers, result.kind
    unfit = {
        "risk_table": layers.counts,
        "interval": layers.interval,
        "censor_marks": layers.censor_marks,
        "rug": layers.rug,
        "median_lines": layers.median_lines,
        "report": layers.report is not None,
        "log_log": options.scale.log_log,
        "label": options.wording.label is not None,
        "ticks": options.ruler.ticks is not None,
    }
    if asked := [keyword for keyword, is_asked in unfit.items() if is_asked]:
        raise SurvError(f"{asked[0]} has no meaning for a heat map.\nLeave it out, or draw curves.")
    if any(canvas.drawn for canvas in canvases):
        raise SurvError("A heat map would hide what these axes hold.\nDraw it on other axes.")
    if not kind.is_over_time or kind.shape == "boxes":
        raise SurvError(
            f"A heat map needs a value for each group and time, and a plot of {show(kind.y_label)} "
            "has none.\nIt goes with kaplan_meier(times=...), life_table and the like."
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """`values` has a row for each series, and NaN in the cells that stay blank."""

    values: Floats
    texts: list[list[str]]
    columns: list[str]
    # Each series' number of subjects, if the rows show them all.
    sizes: list[str] | None

    @classmethod
    def of(cls, result: Result, options: Options, most_rows: int) -> "Grid":
        low, high = options.ruler.xlim or (None, None)
        is_kept = np.isfinite(result.x) & (result.x >= (low or 0) * (1 - 1e-3))
        is_kept &= result.x <= (np.inf if high is None else high * (1 + 1e-3))
        shown = np.where(_is_observed(result), result.rows.y, np.nan)
        if not np.isfinite(shown[is_kept]).any():
            raise SurvError("No cell lies within a group's follow-up.\nAsk for earlier times.")
        is_kept &= result.x <= result.x[is_kept & np.isfinite(shown)].max()
        times, first, column = np.unique(result.x[is_kept], return_index=True, return_inverse=True)
        _check_size(most_rows, len(times))
        _check_shared_times(result)
        n_series = len(result.series.sizes)
        values = np.full((n_series, len(times)), np.nan)
        values[result.series.expand(np.arange(n_series))[is_kept], column] = shown[is_kept]
        columns = list(map(short_time, times))
        if len(set(columns)) < len(columns):
            columns = [f"{time:.8g}" for time in times]
        if result.kind.shape == "stairs":
            ends = np.where(result.rows[IS_OPEN] > 0, np.inf, result.rows["end"])[is_kept][first]
            columns = [f"{a}–{short_time(b)}" for a, b in zip(columns, ends, strict=True)]
        return cls(values, _texts(values, result), columns, _sizes(result))

    @property
    def _characters(self) -> int:
        return max(len(text) for row in (*self.texts, self.columns) for text in row)

    @property
    def _size_columns(self) -> float:
        """The width of the column of sizes, in cells."""
        return 0 if self.sizes is None else (max(map(len, self.sizes)) + 2) / (self._characters + 2)

    def inches(self, n_rows: int) -> tuple[float, float]:
        cell = (self._characters + 2) * _DIGIT * _FONT / 72
        width = max(cell * (len(self.columns) + self._size_columns), 3.0)
        return width + 2.0, max(n_rows * _ROW * _FONT / 72, 1.8) + 1.0

    @property
    def colors(self) -> ScalarMappable:
        """One scale for all panels. A first column in which nothing has happened yet is off it."""
        values = self.values
        if values.shape[1] > 1 and self.columns[0] == "0" and np.isfinite(values[:, 1:]).any():
            values = values[:, 1:]
        low, high = np.min(finite := values[np.isfinite(values)]), np.max(finite)
        norm = Normalize(low, high) if low < high else Normalize(min(low, 0), max(high, low + 1e-9))
        return ScalarMappable(norm, _COLORS)

    def draw(self, canvas: Canvas, result: Result, series: Ints, keys: list[Hashable]) -> None:
        ax, colors, values = canvas.ax, self.colors, self.values[series]
        edges = [np.arange(count + 1) - 0.5 for count in values.shape[::-1]]
        look: dict[str, Any] = {"cmap": colors.cmap, "norm": colors.norm, "edgecolors": "white"}
        ax.pcolormesh(*edges, np.ma.masked_invalid(values), linewidth=0.5, **look)
        is_dark = colors.to_rgba(np.nan_to_num(values))[..., :3] @ [0.3, 0.59, 0.11] < 0.5
        texts = [
            _write(
                ax, x, y, self.texts[series[y]][x], "white" if is_dark[y, x] else "black", "cell"
            )
            for y, x in np.argwhere(np.isfinite(values)).tolist()
        ]
        places, columns = list(map(float, range(len(self.columns)))), self.columns
        if self.sizes is not None:
            middle = -0.5 - self._size_columns / 2
            places, columns = [middle, *places], ["n", *columns]
            texts += [
                _write(ax, middle, y, self.sizes[s], "0.35", "n") for y, s in enumerate(series)
            ]
        name_of, names = result.classify(keys)
        labels = legend_labels(result, names)
        ax.set_xticks(places, columns)
        ax.set_yticks(range(len(series)), [labels[name_of[one]] for one in series], **LITERAL)
        ax.set(xlim=(-0.5 - self._size_columns, edges[0][-1]), ylim=(edges[1][-1], -0.5))
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
        ax.tick_params(length=0, labelsize=_FONT)
        ax.spines[:].set_visible(False)
        canvas.label("x", result.kind.x_label or "")
        canvas.label("y", legend_title(result, keys) or "")
        canvas.follow(_FitToCells(texts, self._characters))

    def add_bar(self, axes: list[Axes], label: str) -> None:
        figure: Any = axes[0].figure
        width, height = (side / figure.dpi for side in axes[0].bbox.size)
        shrink = min(3.5 / height, 1.0)
        place = {"shrink": shrink, "aspect": max(shrink * height / 0.18, 5), "anchor": (0, 1)}
        ax = axes[0] if len(axes) == 1 else axes
        bar = figure.colorbar(self.colors, ax=ax, pad=0.15 / width, **place)
        bar.set_label(label, fontsize=_FONT, **LITERAL)
        bar.ax.tick_params(labelsize=_FONT)
        bar.outline.set_visible(False)


def _check_size(n_rows: int, n_columns: int) -> None:
    for count, noun, remedy in (
        (n_columns, "times", "Ask for some with kaplan_meier(times=...) or life_table(breaks)."),
        (n_rows, "groups", "Filter the result, use facet=, or make wider cohorts."),
    ):
        if count > MOST_CELLS_ACROSS:
            raise SurvError(
                f"A heat map of {count:,} {noun} would be unreadable; the limit is "
                f"{MOST_CELLS_ACROSS}.\n{remedy}"
            )


def _check_shared_times(result: Result) -> None:
    """A blank must mean the end of follow-up, and a column one time or period for every row."""
    times, column = np.unique(result.x, return_inverse=True)
    if result.kind.shape == "stairs":
        ends = np.where(result.rows[IS_OPEN] > 0, np.inf, result.rows["end"])
        is_shared = len(np.unique(np.column_stack([result.x, ends]), axis=0)) == len(times)
    else:
        is_shared = not (column - result.series.previous(column.astype(float), np.nan) > 1).any()
    if not is_shared:
        raise SurvError(
            "A heat map needs the same times for every group, and these have their own.\n"
            "Ask for some with kaplan_meier(times=...), life_table(breaks) or rates(breaks)."
        )


def _is_observed(result: Result) -> Mask:
    """The rows whose time a group's follow-up reaches, and that by which all of it has failed."""
    rows = result.rows
    if "extrapolated" in rows:
        return np.asarray(rows["extrapolated"] == 0)
    if "n_risk" not in rows:
        return np.ones(len(rows.x), dtype=bool)
    if result.kind.shape == "stairs":
        return rows["n_risk"] + rows.get("n_enter") > 0
    # A curve also drops to 0 with its last subject while others, censored earlier, may still stay.
    have_all_failed = (rows.get("n_event") + rows.get("n_competing") > 0) & (
        result.series.cumsum(rows.get("n_censor")) == 0
    )
    # A life table gives a survival for the end of an interval that follow-up only began.
    at_end = counts.remaining(rows) if "n_censor" in rows else rows["n_risk"]
    if result.kind.x != "end":
        at_end = np.maximum(at_end, rows["n_risk"])
    return np.asarray((at_end > 0) | have_all_failed)


def _texts(values: Floats, result: Result) -> list[list[str]]:
    if result.form is None or abs(result.form.factor) != 100:
        return [[format_number(value, 2, missing="") for value in row] for row in values.tolist()]
    # Whole percentages would all read alike where few leave, or few stay.
    decimals = int(np.nanmax(values) - np.nanmin(values) < 10)
    return [[_percentage(value, decimals) for value in row] for row in values.tolist()]


def _percentage(value: float, decimals: int) -> str:
    """Only none and all read as 0 and 100."""
    step = 10.0**-decimals
    if 1e-9 < value <= step / 2:
        return f"<{step:g}"
    if 100 - step / 2 <= value < 100 - 1e-9:
        return f">{100 - step:g}"
    return "" if np.isnan(value) else f"{value:.{decimals}f}"


def _sizes(result: Result) -> list[str] | None:
    rows, first = result.rows, result.series.starts
    starts = rows.columns.get("start", rows.x)[first]
    if "n_risk" not in rows or "n_enter" in rows or (starts > 0).any():
        return None
    return list(map(format_count, rows["n_risk"][first]))


def _write(ax: Axes, x: float, y: float, text: str, color: str, gid: str) -> Text:
    style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "clip_on": True}
    return ax.text(x, y, text, color=color, fontsize=_FONT, in_layout=False, gid=gid, **style)


@dataclass(frozen=True, eq=False)
class _FitToCells:
    """On small axes the numbers shrink, and go once they cannot be read."""

    texts: list[Text]
    characters: int

    def __call__(self, ax: Axes) -> None:
        corners = ax.transData.transform([(0, 0), (1, 1)]) * to_points(ax)
        width, height = np.abs(corners[1] - corners[0])
        size = min(_FONT, width / (_DIGIT * (self.characters + 0.7)), height / 1.25)
        ax.tick_params(labelsize=max(size, 1))
        for text in self.texts:
            text.set(fontsize=max(size, 1), visible=size >= _SMALLEST_FONT)
