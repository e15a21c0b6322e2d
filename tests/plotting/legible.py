"""Checking that no text of a figure overlaps another or is cut off."""

import io
from itertools import combinations
from unittest import mock

from matplotlib.text import Text


def written(figure, **options):
    """Each text that saving the figure draws, with its box; and the box of the page."""
    texts, draw = {}, Text.draw

    def note(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            # Without the line that leads from a label to its point.
            box = Text.get_window_extent(text, renderer)
            texts[text] = box.frozen(), figure.bbox.frozen()

    with mock.patch.object(Text, "draw", note):
        figure.savefig(io.BytesIO(), **options)
    return [(text.get_text(), *boxes) for text, boxes in texts.items()]


def assert_legible(figure, **options):
    texts = written(figure, **options)
    assert texts
    cut = [
        t for t, box, page in texts if not all(page.padded(1).contains(*p) for p in box.corners())
    ]
    assert not cut, f"cut off: {cut}"
    boxes = [(text, box.padded(-0.5)) for text, box, _ in texts]
    pairs = [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    assert not pairs, f"overlapping: {pairs}"
