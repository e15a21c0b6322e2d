"""A forest's numbers and headers as text."""

from collections.abc import Sequence

import numpy as np

from survframe.display.levels import interval_name
from survframe.display.numbers import NOT_ESTIMABLE, format_estimate, format_ratio
from survframe.plotting.forest_rows import Column

HEADERS: dict[Column, str] = {
    "n": "N",
    "n_event": "Events",
    "p_value": "p",
    "interaction_p_value": "p for\ninteraction",
}
_LONGEST_HEADER = 22


def estimate_header(name: str, level: float | None, has_limits: bool = True) -> str:
    """'Hazard ratio (95% CI)', with no level where that is not known."""
    if not has_limits:
        return name
    interval = f"({interval_name(level)})"
    return name + ("\n" if len(name + interval) >= _LONGEST_HEADER else " ") + interval


def estimate_text(value: float, low: float, high: float, is_ratio: bool) -> str:
    if np.isnan(value):
        return NOT_ESTIMABLE
    return (format_ratio if is_ratio else format_estimate)(value, low, high)


def alike_estimates(rows: Sequence[Sequence[float]], decimals: int | None = None) -> list[str]:
    """Estimates of one quantity with their limits, all to the decimals that a usual one needs."""
    alone = [format_estimate(*row).partition(" ")[0] for row in rows]
    needed = [len(text.partition(".")[2]) for text in alone if "e" not in text]
    if decimals is None and needed:
        decimals = int(np.median(needed) + 0.5)
    return [
        NOT_ESTIMABLE if np.isnan(value) else format_estimate(value, low, high, decimals=decimals)
        for value, low, high in rows
    ]
