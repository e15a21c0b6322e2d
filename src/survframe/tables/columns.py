"""A result's columns as headings and text, with each interval beside its estimate."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survframe.arrays import Floats, Mask
from survframe.display import numbers
from survframe.display.levels import interval_name
from survframe.display.numbers import MINUS, MISSING, NOT_ESTIMABLE, NOT_REACHED
from survframe.tables.intervals import BAND, CONF, Intervals
from survframe.tables.measures import WORDS, Measure, has_one_measure, measure_of
from survframe.tables.source import Source

_UNKNOWN_TIME = "A dash marks a time that is not reached, or that could not be estimated."
# Columns whose words are names of the user's columns, for which there may be labels.
NAMING = ("term", "covariate", "factor")


class Column(NamedTuple):
    heading: str
    cells: list[str]
    # Whether it says which row this is, as a key or a time does.
    is_label: bool = False
    is_words: bool = False
    # Whether its values depend on the unit of time.
    is_timed: bool = False
    note: str = ""


def columns_of(source: Source, intervals: Intervals) -> dict[Hashable, Column]:
    """All but the columns that others include or restate."""
    hidden: set[Hashable] = {name for pair in intervals.limits.values() for name in pair}
    if intervals.limits.get(intervals.main) == CONF:
        restated = {"std_error", "coef", "z"} if "coef" in source else {"std_error"}
        hidden |= restated - {intervals.main}
    if len(set(source.values.get("conf_level", []))) == 1:
        hidden.add("conf_level")
    if has_one_measure(source):
        hidden.add("measure")
    writer = _Writer(source, intervals)
    columns: dict[Hashable, Column] = {}
    for name in source.names:
        if name in BAND and intervals.main in intervals.limits and source.has_numbers(*BAND):
            columns[BAND[0]] = writer.band()
        elif name not in hidden:
            columns[name] = writer.column(name)
    return columns


@dataclass(frozen=True, eq=False)
class _Writer:
    source: Source
    intervals: Intervals

    def column(self, name: Hashable) -> Column:
        source, measure = self.source, self._measure(name)
        if measure is None:
            return self._plain(name)
        pair = self.intervals.limits.get(name)
        value, low, high = (self._shown(part, measure) for part in (name, *(pair or (None, None))))
        heading = source.labels.get(name, measure.heading) + self._unit(measure)
        if not np.isnan([low, high]).all() or (pair and measure.style == "quantile"):
            heading += f" ({interval_name(self.intervals.level)})"
        is_timed = bool(measure.power) or heading.startswith("Survival at ")
        if measure.style == "quantile":
            cells = self._quantiles(name, value, low, high)
            note = _UNKNOWN_TIME if MISSING in cells else ""
            return Column(heading, cells, is_timed=is_timed, note=note)
        cells = self._cells(measure, value, low, high)
        return Column(heading, cells, is_label=measure.style == "place", is_timed=is_timed)

    def band(self) -> Column:
        measure = self._measure(self.intervals.main) or Measure("")
        low, high = (self._shown(name, measure) for name in BAND)
        none = np.full(len(low), np.nan)
        ends = zip(*(self._cells(measure, end, none, none) for end in (low, high)), strict=True)
        cells = [MISSING if pair == (MISSING, MISSING) else " to ".join(pair) for pair in ends]
        heading = interval_name(self.intervals.level, "simultaneous band")
        return Column(heading[0].upper() + heading[1:], cells)

    def _measure(self, name: Hashable) -> Measure | None:
        """Limits and errors that stand alone are in the unit of their estimate."""
        source, main = self.source, self.intervals.main
        measure = measure_of(source, name)
        if measure is not None and name in ("std_error", *CONF) and main is not None:
            return measure._replace(power=(measure_of(source, main) or measure).power)
        stem, _, side = str(name).rpartition("_")
        if measure is None and side in ("low", "high") and name in source.numbers:
            owner = measure_of(source, stem)
            limit = "lower limit" if side == "low" else "upper limit"
            return owner and owner._replace(heading=f"{owner.heading}, {limit}")
        return measure

    def _plain(self, name: Hashable) -> Column:
        """Words, keys, and the user's own numbers."""
        source, values = self.source, self.source.values[name]
        is_known = name in WORDS and name not in source.labels
        heading = str(name).capitalize() if is_known else source.title(name)
        cells = source.texts(name)
        if name in NAMING:
            cells = [self._relabelled(text) for text in cells]
        if name in ("best", "extrapolated") and {True, False} >= set(values):
            cells = ["yes" if value else "no" for value in values]
        if self._is_key(name):
            return Column(heading, cells, is_label=True, is_words=True)
        if name in source.numbers and (source.numbers[name] % 1 > 0).any():
            cells = list(map(numbers.format_number, values))
        cells = [MISSING if v is None else text for v, text in zip(values, cells, strict=True)]
        return Column(heading, cells, is_words=name not in source.numbers)

    def _is_key(self, name: Hashable) -> bool:
        """Keys come before a result's first time, estimate or count."""
        names = self.source.names
        before = (measure_of(self.source, other) for other in names[: names.index(name)])
        return all(m is None or (m.style == "place" and not m.power) for m in before)

    def _relabelled(self, text: str) -> str:
        """'arm: b vs a' takes the label of 'arm'."""
        labels, (name, mark, rest) = self.source.labels, text.partition(": ")
        return labels.get(text) or labels.get(name, name) + mark + rest

    def _shown(self, name: Hashable, measure: Measure) -> Floats:
        if name is None:
            return np.full(self.source.n_rows, np.nan)
        return self.source.numbers[name] * self.source.units.factor**measure.power

    def _unit(self, measure: Measure) -> str:
        unit = self.source.units.shown
        if unit is None or not measure.power:
            return ""
        return f", {unit}" if measure.power > 0 else f" per {unit[:-1]}"

    def _cells(self, measure: Measure, value: Floats, low: Floats, high: Floats) -> list[str]:
        rows = np.transpose([value, low, high]).tolist()
        match measure.style:
            case "place":
                is_converted = bool(measure.power) and self.source.units.factor != 1
                return numbers.format_times(value.tolist(), is_converted)
            case "count":
                return list(map(numbers.format_count, value))
            case "p":
                return list(map(numbers.format_p, value))
            case "statistic":
                return [MISSING if np.isnan(x) else f"{x:z,.2f}".replace("-", MINUS) for x in value]
            case "ratio":
                return [numbers.format_ratio(*row) for row in rows]
            case "percent" if not (np.abs(value) > 1 + 1e-9).any():
                return [numbers.format_percent(*row) for row in rows]
        return [numbers.format_estimate(*row) for row in rows]

    def _quantiles(self, name: Hashable, value: Floats, low: Floats, high: Floats) -> list[str]:
        """'Not reached' needs a curve that exists. A model's failed fit is missing too."""
        decimals = numbers.time_decimals(np.ravel([value, low, high]).tolist())
        is_known = ~np.isnan(low)
        has_curve = is_known | self._is_product_limit(value, low, high)
        missing = NOT_ESTIMABLE if name == "follow_up" else NOT_REACHED
        cells = []
        for at, row in enumerate(np.transpose([value, low, high]).tolist()):
            if is_known[at]:
                cells.append(numbers.format_median(*row, decimals=decimals, missing=missing))
            elif np.isnan(row[0]):
                cells.append(missing if has_curve[at] else MISSING)
            else:
                cells.append(numbers.format_estimate(*row, decimals=decimals))
        return cells

    def _is_product_limit(self, value: Floats, low: Floats, high: Floats) -> Mask:
        """The rows that come from a Kaplan-Meier curve, which exists wherever there are rows."""
        source = self.source
        if source.has_numbers("n", "n_event"):
            return np.asarray(source.numbers["n"] > 0)
        # A parametric quantile has the same columns, but never a lower limit alone.
        has_gaps = (~np.isnan(low) & np.isnan(value + high)).any()
        return np.full(len(value), has_gaps and "row" not in source and "n" not in source)
