"""A grid of small panels with one legend, for the diagnostics of a fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from survframe.plotting.figure import given_axes, new_axes
from survframe.plotting.lettering import make_room, slot, to_points, wrapped_to
from survframe.plotting.style import LITERAL

# In inches: a panel alone and among others, and a line of its title.
_ALONE, _AMONG, _LINE = (6.4, 4.0), (3.9, 2.7), 0.18
# In points, what stands beside a panel and leaves its title less room.
_BESIDE = 70


def panel_axes(ax: Any, titles: Sequence[str], beside: float = 0, below: float = 0) -> list[Axes]:
    """The given axes or new ones, with their titles. Each gets some points `beside` and `below`."""
    count = len(titles)
    width, height = _ALONE if count == 1 else _AMONG
    if ax is not None:
        axes = given_axes(ax, count)
        room = min(slot(one).width * to_points(one) for one in axes) - beside
    else:
        room = 72 * width
    titles = [wrapped_to(title, room - _BESIDE, "medium") for title in titles]
    if ax is None:
        columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
        height += below / 72 + _LINE * (1 + max(title.count("\n") for title in titles))
        size = (width + beside / 72) * columns, height * math.ceil(count / columns) + 0.3
        axes = new_axes(size, count, columns)
    for one, title in zip(axes, titles, strict=True):
        one.set_title(title, fontsize="medium", **LITERAL)
    return axes


def finish_panels(axes: Sequence[Axes], keys: Mapping[str, Artist], is_new: bool) -> Any:
    """The legend goes under a new figure. On a user's axes, `ax.legend()` makes one."""
    for name, artist in keys.items():
        artist.set_label(name)
    if not is_new:
        for ax in axes:
            make_room(ax)
    elif keys:
        columns = len(keys) if len(axes) > 2 else min(len(keys), 2)
        figure: Any = axes[0].figure
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=columns, frameon=False)
    return axes[0] if len(axes) == 1 else np.array(axes)
