"""Tables of results, for print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from survframe.accessor.base import Accessor, public
from survframe.accessor.extras import needing
from survframe.accessor.result_units import unit_of_result
from survframe.errors import SurvError, show
from survframe.frames.keywords.settings import DEFAULTS, Shared
from survframe.frames.keywords.units import Unit, unknown_unit
from survframe.frames.reading.opening import open_frame
from survframe.frames.results.notes import recall
from survframe.frames.results.output import FrameT
from survframe.options import check_choice, check_count, check_fraction, check_size
from survframe.tables.intervals import Intervals
from survframe.tables.layout import lay_out
from survframe.tables.source import MAX_ROWS, Source, Units, as_words

if TYPE_CHECKING:
    from great_tables import GT


class TableMethods(Accessor[FrameT]):
    @public(refuses=[keyword for keyword in DEFAULTS if keyword not in ("by", "unit")])
    def table(
        self,
        *,
        display_unit: Unit | None = None,
        conf_level: float | None = None,
        labels: Mapping[Any, str] | None = None,
        max_rows: int = 200,
        **shared: Unpack[Shared],
    ) -> "GT":
        """Lay out the result of another method for print, with Great Tables.

        Each interval joins its estimate, as in 0.68 (0.54, 0.86). The keys before the result's own
        columns head groups of rows, and `by` names further ones. `unit` says what the result's
        times are in; it is known already if the result comes straight from a call that had
        timedeltas or a unit.

        Parameters
        ----------
        display_unit
            Show times in this unit, such as 'months' or 'years'.
        conf_level
            The level that the result was made with. It changes no number. Without it, headings
            state a level only if the result holds it, comes straight from the call that made it,
            or has standard errors that prove it.
        labels
            Other words for columns, terms and factors, as ``{"ph_ecog": "ECOG score"}``.
        max_rows
            Rows of the result after so many are left out, and a note says so. At most 5,000.

        Returns
        -------
        great_tables.GT
            It shows in a notebook. ``as_raw_html()`` and ``as_latex()`` give it as text.

        Examples
        --------
        >>> import survframe
        >>> result = survframe.load("lung").surv.report("sex", times=365)
        >>> latex = result.surv.table(unit="days", display_unit="months").as_latex()
        >>> print(*(line for line in latex.splitlines() if "survival" in line.lower()), sep="\\n")
        Median survival, months (95\\% CI) & 8.9 (6.9, 10.1) & 14.0 (11.3, 17.2) \\\\
        Survival at 12 months (95\\% CI) & 33.6\\% (25.3, 42.1) & 52.6\\% (40.4, 63.5) \\\\
        """
        most = check_count("max_rows", max_rows)
        check_size("max_rows", most, "For more rows, write the frame to a file.", MAX_ROWS)
        level = None if conf_level is None else check_fraction("conf_level", conf_level)
        words, units = _check_labels(labels), self._units(shared, display_unit)
        with needing("tables"):
            from survframe.tables.great import great_table
        frame = open_frame(self._frame)
        source = Source.of(frame, most, words, units)
        intervals = Intervals.of(source, level, recall(self._frame, "conf_level"))
        by = self._names("by", shared.get("by"))
        return great_table(lay_out(source, intervals, by), frame.kind)

    def _units(self, shared: Shared, wanted: Unit | None) -> Units:
        held = unit_of_result(self._frame, shared, wanted)
        if wanted is not None:
            check_choice("display_unit", wanted, Unit)
            if held is None:
                raise unknown_unit(wanted, "table()")
        return Units(held, wanted)


def _check_labels(labels: object) -> dict[Any, str]:
    if labels is None:
        return {}
    if not isinstance(labels, Mapping) or not all(isinstance(v, str) for v in labels.values()):
        raise SurvError(
            f"labels must map names to text, not {show(labels)}.\n"
            "Pass a dict, as in labels={'ph_ecog': 'ECOG score'}."
        )
    return {name: as_words(text) for name, text in labels.items()}
