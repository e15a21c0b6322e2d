"""The unit of a result's times, for its plot and its table."""

from typing import Any

from survframe.errors import SurvError, show
from survframe.frames.keywords.current_call import note_unit_used
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Unit
from survframe.frames.results.notes import recall


def unit_of_result(frame: Any, shared: Shared, display_unit: Unit | None) -> Unit | None:
    """That of the result's times, as the user states it or as its own call knew it."""
    if recall(frame, "logarithms"):
        if "unit" in shared or display_unit is not None:
            raise SurvError(
                "This result holds logarithms of times, which no unit can label or convert.\n"
                "Leave unit and display_unit out, or make the result with scale='time'."
            )
        return None
    known: Unit | None = recall(frame, "unit")
    if "unit" not in shared:
        return known
    note_unit_used()
    stated = Settings(unit=shared["unit"]).unit
    if known not in (None, stated):
        raise SurvError(
            f"unit={show(stated)} says what the result's times are in, but they are in {known}."
            f"\nTo show them in {stated}, pass display_unit={show(stated)}."
        )
    return stated
