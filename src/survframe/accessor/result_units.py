"""The unit of a result's times, for its plot and its table."""

from typing import Any

from survframe.errors import SurvError, show
from survframe.frames.keywords.current_call import note_unit_used
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Unit, milliseconds_in, unknown_unit
from survframe.frames.results.notes import recall
from survframe.options import check_choice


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
    return _agreed(known, Settings(unit=shared["unit"]).unit)


def shown_unit(
    known: Unit | None, unit: Unit | None, display_unit: Unit | None
) -> tuple[Unit | None, float]:
    """For a fit's plot: the unit to show, and the factor that takes the fit's times to it."""
    held = known if unit is None else _agreed(known, Settings(unit=unit).unit)
    if display_unit is None:
        return held, 1.0
    check_choice("display_unit", display_unit, Unit)
    if held is None:
        raise unknown_unit(display_unit, "the plot", "the fitted times")
    return display_unit, milliseconds_in(held) / milliseconds_in(display_unit)


def _agreed(known: Unit | None, stated: Unit) -> Unit:
    if known not in (None, stated):
        raise SurvError(
            f"unit={show(stated)} says what the result's times are in, but they are in {known}."
            f"\nTo show them in {stated}, pass display_unit={show(stated)}."
        )
    return stated
