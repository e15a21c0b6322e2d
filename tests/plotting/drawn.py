"""Reading back what a plot shows."""

import numpy as np
from matplotlib.text import Text


def risk_table(ax, block="at_risk"):
    """The counts drawn, as {time: [count of each row]}."""
    table = {}
    for text in ax.texts:
        if text.get_gid() == block:
            table.setdefault(text.xy[0], []).append(text.get_text())
    return table


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ribbon(ax, number=0):
    """The corners of a ribbon, each once and in sorted order."""
    corners = np.vstack([path.vertices for path in ax.collections[number].get_paths()])
    return np.unique(corners.round(9), axis=0)


def redrawn(ax):
    ax.figure.canvas.draw()
    return ax


def rugs(ax):
    """Each rug, as {value: height of its tick}."""
    ticks = [one.get_segments() for one in ax.collections if one.get_gid() == "rug"]
    return [{top[0]: top[1] for _, top in segments} for segments in ticks]


def bars(ax, number=0):
    """The (value, low, high) of each bar of one series."""
    return [(a[0], a[1], b[1]) for a, b in ax.collections[number].get_segments()]


def curves(ax):
    """The lines that the legend names, or the first."""
    return [line for line in ax.lines if line.get_label()[:1] not in "_"] or ax.lines[:1]


def tagged(artists, gid):
    return [artist for artist in artists if artist.get_gid() == gid]


def cells(ax):
    """A heat map's numbers, as {row's name: {column's name: text}}."""
    names = [
        {t.get_position()[at]: t.get_text() for t in axis.get_ticklabels()}
        for at, axis in enumerate([ax.xaxis, ax.yaxis])
    ]
    grid = {name: {} for name in names[1].values()}
    for text in ax.texts:
        x, y = text.get_position()
        grid[names[1][y]][names[0][x]] = text.get_text()
    return grid


def assert_tidy(ax):
    """No text runs into another or off the figure, and no legend hides a curve."""
    figure = np.ravel(ax)[0].figure
    figure.draw_without_rendering()
    texts = list(figure.texts)
    for one in figure.axes:
        texts += [*one.texts, one.xaxis.label, one.yaxis.label, one.title]
        for axis in (one.xaxis, one.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_major_ticks(), strict=False)
            texts += [
                t for at, tick in ticks if low <= at <= high for t in (tick.label1, tick.label2)
            ]
        if held := one.get_legend():
            texts += [held.get_title(), *held.get_texts()]
            for line in [*curves(one), *tagged(one.lines, "median")]:
                path = line.get_transform().transform_path(line.get_path())
                boxes = [text.get_window_extent() for text in held.get_texts()]
                is_joined = line.get_linestyle() != "None"
                assert not (is_joined and any(path.intersects_bbox(b, filled=False) for b in boxes))
    texts = [text for text in texts if text.get_text() and text.get_visible()]
    boxes = np.array([Text.get_window_extent(text).padded(-0.5).extents for text in texts])
    meet = (boxes[:, None, :2] < boxes[None, :, 2:]).all(axis=2)
    pairs = np.argwhere(np.triu(meet & meet.T, 1))
    assert not len(pairs), [(texts[a].get_text(), texts[b].get_text()) for a, b in pairs]
    is_out = (boxes[:, :2] < -1).any(axis=1) | (boxes[:, 2:] > figure.bbox.size + 1).any(axis=1)
    assert not is_out.any(), [texts[at].get_text() for at in np.flatnonzero(is_out)]
