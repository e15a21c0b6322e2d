"""A sheet as a Great Tables object, which escapes every plain string that it is given."""

import functools
from html import escape
from typing import Any

import numpy as np
from great_tables import GT, html

from survframe.frames.libraries.interface import MemoryFrame
from survframe.tables.latex import mended
from survframe.tables.sheet import Sheet

_RULE = "#333333"
_STYLE: dict[str, Any] = {
    "table_font_size": "14px",
    "table_border_top_style": "none",
    "table_border_bottom_style": "none",
    "table_body_border_bottom_width": "1px",
    "column_labels_border_top_color": _RULE,
    "column_labels_border_top_width": "1px",
    "table_body_border_bottom_color": _RULE,
    "table_body_hlines_style": "none",
    "column_labels_font_weight": "bold",
    "column_labels_border_bottom_color": _RULE,
    "column_labels_border_bottom_width": "1px",
    "row_group_font_weight": "bold",
    "row_group_border_top_width": "1px",
    "row_group_border_bottom_style": "none",
    "stub_border_style": "none",
    "stub_indent_length": "16px",
    "data_row_padding": "4px",
    "data_row_padding_horizontal": "10px",
    "column_labels_padding_horizontal": "10px",
    "row_group_padding_horizontal": "10px",
    "source_notes_padding_horizontal": "10px",
    "row_striping_include_table_body": False,
    # Quarto would otherwise read the cells as Markdown.
    "quarto_disable_processing": True,
}


class Table(GT):
    """A Great Tables object whose LaTeX compiles with pdflatex and fits the line."""

    @functools.wraps(GT.as_latex)
    def as_latex(self, *args: Any, **kwargs: Any) -> str:
        return mended(super().as_latex(*args, **kwargs))


def great_table(sheet: Sheet, kind: type[MemoryFrame]) -> GT:
    """Its columns are named by their headings, where those differ, for the methods of GT."""
    headings = [column.heading for column in sheet.columns]
    names = [
        heading if heading and headings.count(heading) == 1 else f"column {place}"
        for place, heading in enumerate(headings)
    ]
    texts = {name: column.cells for name, column in zip(names, sheet.columns, strict=True)}
    group = None
    if any(sheet.groups):
        group = "group" + "_" * max(map(len, names))
        texts[group] = sheet.groups
    frame = kind.build({name: np.array(cells, dtype=object) for name, cells in texts.items()})
    has_stub = sheet.columns[0].is_label and len(names) > 1
    table: GT = Table(frame, names[0] if has_stub else None, group, auto_align=False)
    body = list(zip(names, sheet.columns, strict=True))[has_stub:]
    table = table.cols_label({name: _literal(column.heading) for name, column in body})
    table = table.cols_align("left", [name for name, column in body if column.is_words])
    table = table.cols_align("center", [name for name, column in body if not column.is_words])
    if has_stub:
        table = table.tab_stubhead(_literal(headings[0]))
    if sheet.indented:
        table = table.tab_stub_indent(sheet.indented, 1)
    for label, places in sheet.spanners.items():
        table = table.tab_spanner(
            _literal(label), [names[place] for place in places], id=f"over {places[0]}"
        )
    for note in sheet.notes:
        table = table.tab_source_note(note)
    return table.tab_options(**_STYLE)


def _literal(heading: str) -> Any:
    """In a heading, Great Tables reads {{m^2}} as a unit, unless the braces are entities."""
    return html(escape(heading).replace("{", "&#123;")) if "{{" in heading else heading
