"""Titles, the user's own axis labels, and lines of text above a panel."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.text import Text

from survframe.plotting.canvas import Canvas
from survframe.plotting.lettering import text_width, wrapped_to
from survframe.plotting.options import Wording
from survframe.plotting.reported import Comparison
from survframe.plotting.style import LITERAL

_LINE_HEIGHT = 1.3


def write_notes(canvas: Canvas, notes: Sequence[Comparison]) -> None:
    """Between the panel and its title, where no curve can run through them at any zoom."""
    if not (notes := [note for note in notes if note.numbers or note.median]):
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
            in_layout=False,
            **LITERAL,
        )
    canvas.use_layout()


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


def fit_titles(ax: Axes) -> float:
    """Break a panel's title and notes to its width. Returns the further inches that they take."""
    canvas, width = Canvas.of(ax), 0.97 * _points(ax, "width")
    title = _wrapped(ax.get_title(), ax.title, width)
    if title and ax.get_title("right"):
        # A pad would lift the hint at the right too.
        title = title.rstrip("\n") + "\n"
    taken = title.count("\n") * 1.2 * ax.title.get_fontproperties().get_size_in_points()
    ax.title.set_text(title)
    if (notes := canvas.note_text) is not None:
        notes.set_text(_notes_text(canvas.notes, notes, width))
        taken += (height := _points(ax, "height", notes.get_window_extent()))
        font = ax.title.get_fontproperties().copy()
        ax.set_title(title, pad=height + 10, fontproperties=font, **LITERAL)
    return float(taken / 72)


def fit_labels(ax: Axes, wording: Wording) -> None:
    """Break the user's labels to the lengths of their axes."""
    sides = (ax.xaxis, wording.xlabel, "width"), (ax.yaxis, wording.ylabel, "height")
    for axis, text, side in sides:
        if text is not None:
            axis.label.set_text(_wrapped(text, axis.label, _points(ax, side)))


def _points(owner: Any, side: str, box: Any = None) -> float:
    return float(getattr(box or owner.bbox, side) * 72 / owner.figure.dpi)


def _notes_text(notes: Sequence[Comparison], artist: Text, room: float) -> str:
    """A line each if that fits. Else the numbers go below, and a long reference above them all."""

    def fits(lines: list[str]) -> bool:
        return text_width("\n".join(lines), artist.get_fontsize()) <= room

    medians = [f"{note.arm}: {note.median}" for note in notes if note.median]
    notes = [note for note in notes if note.numbers]
    pairs = [f"{note.arm} vs {note.reference}:" for note in notes]
    heading = []
    if not fits(pairs) and len({note.reference for note in notes}) == 1 < len(notes):
        heading, pairs = [f"Against {notes[0].reference}"], [f"{note.arm}:" for note in notes]
    lines = [f"{pair} {note.numbers}" for pair, note in zip(pairs, notes, strict=True)]
    if not fits(lines):
        lines = [f"{pair}\n    {note.numbers}" for pair, note in zip(pairs, notes, strict=True)]
    return _wrapped("\n".join([*medians, *heading, *lines]), artist, room)


def _wrapped(text: str, artist: Text, room: float) -> str:
    return wrapped_to(text, room, artist.get_fontsize())
