"""Keeping the plots on one pair of axes to one unit of time and one scale."""

from collections.abc import Sequence
from dataclasses import replace

from survframe.errors import SurvError, show
from survframe.plotting.canvas import Canvas, Drawn
from survframe.plotting.options import Scale

_KEYWORDS = {"percent": "percent=True", "log-log": "log_log=True"}


def with_unit_of(canvases: Sequence[Canvas], scale: Scale) -> Scale:
    """The scale with the unit that the axes show already, if the result's own is known."""
    for earlier, _ in (drawn for canvas in canvases for drawn in canvas.drawn):
        unit = earlier.shown_unit
        if scale.unit is None and unit != earlier.unit:
            raise SurvError(
                f"These axes show {unit}, converted from {earlier.unit}, and the unit of this "
                f"result is not known.\nSay what its times are in, as in unit={show(earlier.unit)}."
            )
        if unit is None and scale.unit is not None and scale.shown_unit != scale.unit:
            raise SurvError(
                f"These axes hold times of an unknown unit, which may not be {scale.shown_unit}.\n"
                "Pass unit= and display_unit= to the first plot too."
            )
        if unit is not None and scale.display_unit not in (None, unit):
            raise SurvError(
                f"These axes show {unit}, so they cannot show {scale.display_unit} too.\n"
                "Leave display_unit out, or draw on other axes."
            )
        if unit is not None and scale.unit not in (None, unit):
            scale = replace(scale, display_unit=unit)
    return scale


def join_axes(canvases: Sequence[Canvas], new: Drawn) -> None:
    """Record a plot, unless a keyword has put it or an earlier one on a scale of its own."""
    for earlier in (drawn for canvas in canvases for drawn in canvas.drawn):
        if earlier.values == "heat map":
            raise SurvError(
                "These axes hold a heat map, which has no scale for curves.\nDraw on other axes."
            )
        is_asked = any(one.scale.percent or one.scale.log_log for one in (earlier, new))
        if is_asked and earlier.values != new.values:
            keyword = _KEYWORDS.get(earlier.values) or _KEYWORDS[new.values]
            raise SurvError(
                f"These axes have a {earlier.values} scale, and this plot a {new.values} one.\n"
                f"Pass {keyword} to both plots or to neither, or draw on other axes."
            )
    for canvas in canvases:
        canvas.drawn.append(new)
