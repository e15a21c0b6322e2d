"""Titles, the user's own axis labels, and lines of text above a panel."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from survframe.plotting.canvas import Canvas
from survframe.plotting.options import Wording
from survframe.plotting.style import LITERAL

_LINE_HEIGHT = 1.3


def write_notes(canvas: Canvas, notes: Sequence[str]) -> None:
    """Between the panel and its title, where no curve can run through them at any zoom."""
    if not (notes := [note for note in notes if note]):
        return
    canvas.notes += notes
    if canvas.note_text is None:
        canvas.note_text = canvas.ax.annotate(
            "",
            (0, 1),
            (0, 5),
            xycoords="axes fraction",
            textcoords="offset points",
            fontsize=0.9 * mpl.rcParams["font.size"],
            linespacing=_LINE_HEIGHT,
            va="bottom",
            gid="notes",
            **LITERAL,
        )
    canvas.make_room()


def write_wording(axes: Sequence[Axes], wording: Wording, has_facets: bool) -> None:
    for ax in axes:
        for axis, text in ((ax.xaxis, wording.xlabel), (ax.yaxis, wording.ylabel)):
            if text is not None:
                axis.set_label_text(text, **LITERAL)
    if wording.title is None:
        return
    if has_facets or len(axes) > 1:
        figure: Any = axes[0].figure
        heading = figure.suptitle(wording.title, **LITERAL)
        heading.set_text(_wrapped(wording.title, heading, 0.95 * _points(figure, "width")))
    else:
        axes[0].set_title(wording.title, **LITERAL)


def fit_wording(ax: Axes, wording: Wording) -> None:
    """Break the texts around a panel to its size, and lift its title above its notes."""
    canvas, width, height = Canvas.of(ax), _points(ax, "width"), _points(ax, "height")
    for axis, text, room in ((ax.xaxis, wording.xlabel, width), (ax.yaxis, wording.ylabel, height)):
        if text is not None:
            axis.label.set_text(_wrapped(text, axis.label, 1.1 * room))
    ax.title.set_text(_wrapped(ax.get_title(), ax.title, width))
    if (notes := canvas.note_text) is not None:
        lines = "\n".join(_wrapped_note(note, notes, width) for note in canvas.notes)
        notes.set_text(lines)
        _lift_title(ax, _points(ax, "height", notes.get_window_extent()) + 10)
    elif ax.get_title() and ax.get_title("right"):
        _lift_title(ax, 0, is_alone=True)


def _lift_title(ax: Axes, points: float, is_alone: bool = False) -> None:
    """A pad moves all three titles of the axes, so a title above a hint gets a blank line."""
    if is_alone:
        ax.title.set_text(ax.get_title().rstrip("\n") + "\n")
    else:
        font = ax.title.get_fontproperties().copy()
        ax.set_title(ax.get_title(), pad=points, fontproperties=font, **LITERAL)


def _points(owner: Any, side: str, box: Any = None) -> float:
    return float(getattr(box or owner.bbox, side) * 72 / owner.figure.dpi)


def _wrapped_note(note: str, artist: Any, room: float) -> str:
    """A comparison that needs two lines has its numbers on the second."""
    if _width(note, artist.get_fontproperties()) <= room:
        return note
    arms, colon, numbers = note.rpartition(": ")
    return (
        f"{_wrapped(arms + colon.strip(), artist, room)}\n{_wrapped(f'   {numbers}', artist, room)}"
    )


def _wrapped(text: str, artist: Any, room: float) -> str:
    font, lines = artist.get_fontproperties(), []
    for line in text.split("\n"):
        parts, length = [line], len(line)
        while length > 10 and (widest := max(_width(part, font) for part in parts)) > room:
            length = min(length - 1, int(max(map(len, parts)) * room / widest))
            parts = textwrap.wrap(line, max(length, 10)) or [line]
        lines += parts
    return "\n".join(lines)


def _width(text: str, font: FontProperties) -> float:
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0]) if text else 0.0
