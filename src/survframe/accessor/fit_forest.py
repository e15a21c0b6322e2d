"""A fit's own forest, which has the counts and reference levels that its table lacks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survframe.accessor.model_input import ModelInput
from survframe.arrays import Array, Columns, Ints
from survframe.display.numbers import format_count, format_p
from survframe.events.codes import total
from survframe.frames.families.covariates import Covariate, Terms
from survframe.plotting.forest_cells import HEADERS, estimate_header, estimate_text
from survframe.plotting.forest_rows import Column, Entry, Forest


def count_levels(read: ModelInput[Any]) -> Ints:
    """The subjects and events under each term that marks a level, shaped (groups, terms, 2).

    A fit cannot count them later: it drops the covariates of rows that are in no risk set.
    """
    groups, count, event = read.data.groups, read.sample.subjects(), read.sample.event
    counts = np.zeros((groups.count, len(read.design.columns), 2), dtype=np.int64)
    for term, column in enumerate(read.design.columns):
        if column.dtype == bool:
            for side, rows in enumerate([column, column & event]):
                counts[:, term, side] = total(groups.codes[rows], groups.count, count[rows])
    return counts


@dataclass(frozen=True, eq=False)
class FitForest:
    """`names` and `ratios` are shaped (groups, terms), and `totals` (groups, 2)."""

    terms: Terms
    names: Array
    ratios: Columns
    totals: Ints
    # From `count_levels`. A fit that an earlier release stored has none.
    counts: Ints | None

    def forest(self, groups: list[str], quantity: str, level: float, unit: str) -> Forest:
        """`unit` is the header of the column that counts subjects or rows."""
        short = quantity.replace("hazard ratio", "HR")
        headers = HEADERS | {"n": unit, "estimate": estimate_header(short, level, self._has_limits)}
        series = [(name, list(self._entries(group))) for group, name in enumerate(groups)]
        if not any(entry.role == "estimate" for _, entries in series for entry in entries):
            # Splines alone squeeze nothing.
            series = [
                (name, [replace(e, role="estimate") if e.role == "text" else e for e in own])
                for name, own in series
            ]
        used = {column for _, entries in series for entry in entries for column in entry.cells}
        shown = {column: text for column, text in headers.items() if column in used}
        return Forest(series, quantity, shown, "Covariate", origin=1, is_log=True)

    @property
    def _has_limits(self) -> bool:
        return not np.isnan(self.ratios["std_error"]).all()

    def _entries(self, group: int) -> Iterator[Entry]:
        owners = self.terms.owners()
        covariates = zip(self.terms.labels, self.terms.main_effects(), strict=True)
        for owner, (label, covariate) in enumerate(covariates):
            own = np.flatnonzero(owners == owner)
            if covariate is not None and covariate.levels is not None:
                yield from self._levels(group, covariate, own)
                continue
            counts = None if covariate is None else self.totals[group]
            for term in own.tolist():
                if (name := self.names[group, term]) is not None:
                    # A spline's terms are its name and a number.
                    is_spline = name.startswith(f"{label}[")
                    name = name.removeprefix(label) if is_spline else name
                    entry = self._entry(group, term, name, label if len(own) > 1 else "", counts)
                    # Its ratios compare no two subjects, and their limits would dwarf the others.
                    yield replace(entry, role="text") if is_spline and len(own) > 1 else entry

    def _levels(self, group: int, covariate: Covariate, own: Ints) -> Iterator[Entry]:
        """The group's first level is its reference, and each later one has a term."""
        assert covariate.present is not None
        texts, heading = covariate.level_texts(), str(covariate.name)
        first, *later = np.flatnonzero(covariate.present[group]).tolist()
        counts = self.counts
        rest = None if counts is None else self.totals[group] - counts[group, own].sum(axis=0)
        cells = self._cells("Reference", rest)
        yield Entry(texts[first], 1.0, cells=cells, heading=heading, role="reference")
        for level in later:
            term = int(own[level - 1])
            mine = None if counts is None else counts[group, term]
            yield self._entry(group, term, texts[level], heading, mine)

    def _entry(self, group: int, term: int, label: str, heading: str, counts: Ints | None) -> Entry:
        names = "hazard_ratio", "conf_low", "conf_high", "p_value"
        value, low, high, p = (float(self.ratios[name][group, term]) for name in names)
        cells = self._cells(estimate_text(value, low, high, is_ratio=True), counts)
        if not np.isnan(p):
            cells["p_value"] = format_p(p)
        # A limit beyond the range of a float is missing.
        return Entry(
            label, value, low, np.inf if low >= 0 and np.isnan(high) else high, cells, heading
        )

    def _cells(self, estimate: str, counts: Ints | None) -> dict[Column, str]:
        cells: dict[Column, str] = {"estimate": estimate}
        if counts is not None and self.counts is not None:
            cells["n"], cells["n_event"] = map(format_count, counts.tolist())
        return cells
