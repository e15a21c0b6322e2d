"""From a result's rows to the sheet that suits it."""

from collections.abc import Hashable, Sequence

from survframe.errors import SurvError, show, show_some, suggest
from survframe.frames.libraries.interface import require_column
from survframe.tables.columns import NAMING, columns_of
from survframe.tables.intervals import Intervals
from survframe.tables.sheet import Sheet, plain_sheet
from survframe.tables.source import Source
from survframe.tables.trials import report_sheet, subgroups_sheet


def lay_out(source: Source, intervals: Intervals, by: Sequence[Hashable]) -> Sheet:
    _check_labels(source)
    columns = columns_of(source, intervals)
    for name in by:
        require_column(source.names, name, "by")
        if name not in columns or len(columns) == len(by):
            raise SurvError(f"by cannot take {show(name)}.\nName only the keys of the result.")
    if source.units.wanted and not any(column.is_timed for column in columns.values()):
        raise SurvError(
            "display_unit has nothing to convert: no column here is known to hold times.\n"
            "Leave it out, and rescale any column of your own."
        )
    sheet = (
        subgroups_sheet(source, columns, by)
        or report_sheet(source, columns, by)
        or plain_sheet(source, columns, by)
    )
    sheet.notes += dict.fromkeys(column.note for column in columns.values() if column.note)
    if source.n_rows < source.n_total:
        sheet.notes.append(
            f"Only the first {source.n_rows:,} of the result's {source.n_total:,} rows are shown."
        )
    return sheet


def _check_labels(source: Source) -> None:
    named = [source.values.get(name, []) for name in NAMING]
    words = [str(word) for values in named for word in values]
    known = dict.fromkeys([*source.names, *words, *(word.partition(": ")[0] for word in words)])
    unknown = [name for name in source.labels if name not in known]
    # The rows that were cut may hold the others.
    if unknown and source.n_rows == source.n_total:
        raise SurvError(
            f"labels names {show(unknown[0])}, which is no column, term or factor of the result."
            f"{suggest(unknown[0], known)}\nIt has {show_some(known, 12)}."
        )
