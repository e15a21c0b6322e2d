"""Naming the value of a covariate against which its hazard ratios stand."""

from collections.abc import Hashable, Sequence

from survframe.plotting.series import Result, label_groups


def x_title(result: Result, one: int) -> Hashable:
    """The covariate along which a series runs."""
    if result.kind.panels is None:
        return result.x_name
    panel_of, panels = result.classify([result.kind.panels])
    return label_groups(panels)[int(panel_of[one])]


def y_title(result: Result, series: Sequence[int]) -> str:
    """The axis names a reference that every curve shares."""
    references = set(_references(result, series))
    if len(references) > 1 or not (reference := references.pop()):
        return result.kind.y_label
    return f"{result.kind.y_label} {reference}"


def reference_notes(result: Result, series: Sequence[int]) -> list[str]:
    """Each curve's own reference for the legend, where they differ, as groups' medians do."""
    references = _references(result, series)
    return references if len(set(references)) > 1 else [""] * len(series)


def _references(result: Result, series: Sequence[int]) -> list[str]:
    """The reference is the one value at which a ratio is exactly 1, if it is among the rows."""
    kind = result.kind
    if kind.shape != "along" or kind.no_effect != 1 or kind.limits[0] not in result.measures:
        return [""] * len(series)
    name, texts = x_title(result, series[0]), []
    for points in map(result.points, series):
        values = points.x[(points[kind.limits[0]] == 1) & (points[kind.limits[1]] == 1)]
        if len(values) == 1:
            texts.append(f"vs {name} = {values[0]:{'.4g' if abs(values[0]) < 1000 else '.0f'}}")
        else:
            texts.append("")
    return texts
