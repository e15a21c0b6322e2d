"""`report` and `subgroups`, laid out as a journal prints them."""

from collections.abc import Hashable, Sequence
from itertools import groupby
from operator import eq

from survframe.display.conventions import OVERALL
from survframe.display.numbers import MISSING, NOT_ESTIMABLE, format_count, format_percent
from survframe.tables.columns import Column
from survframe.tables.sheet import Sheet, arm_column, comparisons
from survframe.tables.source import Source

# With more arms than this, each gets a row in place of a column.
_MOST_ARMS = 6
_COUNTS = ("n", "n_event", "n_reference", "n_event_reference")


def report_sheet(
    source: Source, columns: dict[Hashable, Column], by: Sequence[Hashable]
) -> Sheet | None:
    """A column for each arm, and a row for each statistic. None for any other result."""
    arm = arm_column(source)
    is_report = "median" in source or "follow_up" in source or "conf_level" in source
    if arm is None or not is_report or "factor" in source:
        return None
    keys = _keys(source, arm, by)
    arms, groups = source.named(arm), source.groups(keys)
    rows = {n: c for n, c in _report_columns(source, columns, arm).items() if n not in keys}
    rows = {name: column for name, column in rows.items() if name not in (arm, "reference")}
    place = {pair: at for at, pair in enumerate(zip(groups, arms, strict=True))}
    if not rows or len(set(arms)) > _MOST_ARMS or len(place) < source.n_rows:
        stub = Column(source.title(arm), source.texts(arm), is_label=True, is_words=True)
        return Sheet([stub, *rows.values()], groups)
    lines = [(group, row) for group in dict.fromkeys(groups) for row in rows.values()]
    shown = [Column("", [row.heading for _, row in lines], is_label=True, is_words=True)]
    for name in dict.fromkeys(arms):
        cells = [row.cells[place[g, name]] if (g, name) in place else "" for g, row in lines]
        shown.append(Column(name, cells))
    return Sheet(shown, [group for group, _ in lines])


def _report_columns(
    source: Source, columns: dict[Hashable, Column], arm: Hashable
) -> dict[Hashable, Column]:
    columns, labels = dict(columns), source.labels
    others = source.named("reference", arm)
    is_reference = list(map(eq, source.values[arm], source.values["reference"]))

    def reword(name: str, old: str, new: str) -> None:
        if name in columns and name not in labels and columns[name].heading.startswith(old):
            heading = new + columns[name].heading.removeprefix(old)
            columns[name] = columns[name]._replace(heading=heading)

    reword("n", "N", "Subjects")
    reword("median", "Median", "Median survival")
    reword("p_value", "p", "Log-rank p")
    if source.has_numbers("n", "n_event"):
        pairs = zip(source.numbers["n_event"], source.numbers["n"], strict=True)
        cells = [f"{format_count(events)} ({format_percent(events / n)})" for events, n in pairs]
        columns["n_event"] = columns["n_event"]._replace(cells=cells)
    if "hazard_ratio" in columns:
        cells = _ratios(columns["hazard_ratio"].cells)
        if len(set(others)) == 1:
            reword("hazard_ratio", "Hazard ratio", f"Hazard ratio vs {others[0]}")
        else:
            cells = [f"{cell} vs {other}" for cell, other in zip(cells, others, strict=True)]
        cells = ["Reference" if own else c for own, c in zip(is_reference, cells, strict=True)]
        columns["hazard_ratio"] = columns["hazard_ratio"]._replace(cells=cells)
    elif len(set(others)) == 1:
        reword("p_value", "Log-rank p", f"Log-rank p vs {others[0]}")
    if "p_value" in columns:
        cells = columns["p_value"].cells
        cells = ["" if own else cell for own, cell in zip(is_reference, cells, strict=True)]
        columns["p_value"] = columns["p_value"]._replace(cells=cells)
    return columns


def subgroups_sheet(
    source: Source, columns: dict[Hashable, Column], by: Sequence[Hashable]
) -> Sheet | None:
    """Each factor heads its levels and holds their test. None for any other result."""
    arm = arm_column(source)
    if arm is None or not all(name in source for name in ("factor", "level", "hazard_ratio")):
        return None
    keys, compared = _keys(source, arm, by), comparisons(source, arm)
    is_one = len(set(compared)) == 1
    groups = source.groups(keys)
    if not is_one:
        groups = [", ".join(filter(None, pair)) for pair in zip(groups, compared, strict=True)]
    used = (*keys, arm, "reference", "factor", "level")
    shown = {name: column for name, column in columns.items() if name not in used}
    ratio = shown["hazard_ratio"]
    shown["hazard_ratio"] = ratio._replace(cells=_ratios(ratio.cells))
    sides = [source.named(arm)[0], source.named("reference", arm)[0]]
    sheet = Sheet([], [])
    if source.has_numbers(*_COUNTS):
        counts = _events_of_subjects(source, sides if is_one else ["Arm", "Reference"])
        shown = counts | {name: c for name, c in shown.items() if name not in _COUNTS}
        sheet.spanners["Events / subjects"] = [1, 2]
    _fill(sheet, source, columns["factor"].cells, shown, groups)
    one, other = sides if is_one else ("the arm named first", "the reference")
    if is_one:
        place = 1 + list(shown).index("hazard_ratio")
        sheet.spanners[compared[0]] = [place, place + 1] if _p_follows(shown) else [place]
    sheet.notes.append(f"A ratio below 1 means a lower hazard in {one} than in {other}.")
    return sheet


def _fill(
    sheet: Sheet,
    source: Source,
    titles: list[str],
    shown: dict[Hashable, Column],
    groups: list[str],
) -> None:
    factors, levels = source.texts("factor"), source.texts("level")
    stub: list[str] = []
    cells: dict[Hashable, list[str]] = {name: [] for name in shown}

    def add(label: str, row: int, names: Sequence[Hashable]) -> None:
        stub.append(label)
        sheet.groups.append(groups[row])
        for name, column in shown.items():
            cells[name].append(column.cells[row] if name in names else "")

    own = [name for name in shown if name != "interaction_p_value"]
    for _, run in groupby(range(source.n_rows), key=lambda row: (groups[row], factors[row])):
        rows = list(run)
        if (factors[rows[0]], levels[rows[0]]) == OVERALL and len(rows) == 1:
            add(titles[rows[0]], rows[0], own)
            continue
        add(titles[rows[0]], rows[0], ["interaction_p_value"])
        for row in rows:
            sheet.indented.append(len(stub))
            add(levels[row], row, own)
    sheet.columns.append(Column("Subgroup", stub, is_label=True, is_words=True))
    sheet.columns += [column._replace(cells=cells[name]) for name, column in shown.items()]


def _events_of_subjects(source: Source, headings: list[str]) -> dict[Hashable, Column]:
    n, events, n_other, events_other = (source.numbers[name] for name in _COUNTS)
    sides = {"n": (events - events_other, n - n_other), "n_reference": (events_other, n_other)}
    return {
        name: Column(heading, [" / ".join(map(format_count, p)) for p in zip(*side, strict=True)])
        for heading, (name, side) in zip(headings, sides.items(), strict=True)
    }


def _p_follows(shown: dict[Hashable, Column]) -> bool:
    names = list(shown)
    return names[names.index("hazard_ratio") + 1 :][:1] == ["p_value"]


def _keys(source: Source, arm: Hashable, by: Sequence[Hashable]) -> list[Hashable]:
    leading = source.names[: source.names.index(arm)]
    return [name for name in dict.fromkeys([*by, *leading]) if name not in (arm, "reference")]


def _ratios(cells: list[str]) -> list[str]:
    return [NOT_ESTIMABLE if cell == MISSING else cell for cell in cells]
