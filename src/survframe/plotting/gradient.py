"""A colour scale for a key with more values than there are colours."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from survframe.arrays import Floats
from survframe.frames.parsing.keys import Grouping
from survframe.plotting.dates import days_of
from survframe.plotting.series import Result, group_rows, label_groups
from survframe.plotting.style import LITERAL, MOST_NAMED, PALETTE

_MOST_TICKS = 8
# Viridis ends in a yellow that is too faint for a thin line.
_COLORS = ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.9, 256))).with_extremes(
    bad="0.6"
)


@dataclass(frozen=True, eq=False)
class Gradient:
    """`places` holds each series' place on the scale. Numbers need no `names` for their ticks."""

    title: str
    places: Floats
    names: dict[float, str] | None

    @classmethod
    def of(cls, result: Result, keys: list[Hashable]) -> "Gradient | None":
        """For a lone key of numbers, of dates, or of ordered categories too many to name."""
        if len(keys) != 1:
            return None
        (key,), (group_of, named) = keys, result.classify(keys)
        if named.count <= len(PALETTE) or (key == "row" and named.count <= MOST_NAMED):
            return None
        values = group_rows(result.frame, keys).labels[key].to_list()
        is_numeric = all(isinstance(value, int | float | None) for value in values)
        if is_numeric and key not in result.key_texts:
            return cls(str(key), np.array(values, dtype=float)[group_of], None)
        places = np.array(values, dtype=float) if is_numeric else days_of(values)
        if places is None:
            is_ordered = result.frame.key(key, "by").ordering == "ordered category"
            if not (is_ordered and named.count > MOST_NAMED):
                return None
            places = np.where([value is None for value in values], np.nan, np.arange(len(values)))
        return cls(str(key), places[group_of], _ticks(places, named))

    @property
    def look(self) -> dict[str, Any]:
        """The same for every panel, so that a value keeps its colour."""
        return {"cmap": _COLORS, "norm": Normalize(np.nanmin(self.places), np.nanmax(self.places))}

    def add_bar(self, axes: list[Axes]) -> None:
        figure: Any = axes[0].figure
        bar = figure.colorbar(ScalarMappable(**self.look), ax=axes[0] if len(axes) == 1 else axes)
        bar.set_label(
            self.title + " (grey: missing)" * bool(np.isnan(self.places).any()), **LITERAL
        )
        if self.names is not None:
            bar.set_ticks(list(self.names), labels=list(self.names.values()), **LITERAL)


def _ticks(places: Floats, groups: Grouping) -> dict[float, str]:
    """Some of the key's own values, evenly spread."""
    known = np.flatnonzero(~np.isnan(places))
    known = known[np.argsort(places[known])]
    step = next(
        s for s in (1, 2, 3, 4, 6, *range(12, len(known) + 12, 12)) if len(known) <= s * _MOST_TICKS
    )
    labels, room = label_groups(groups), np.ptp(places[known]) / (2 * _MOST_TICKS)
    ticks: dict[float, str] = {}
    for group in known[::step].tolist():
        if places[group] - max(ticks, default=-np.inf) >= room:
            ticks[float(places[group])] = labels[group]
    return ticks
