"""A result frame as labelled series of points."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import methodcaller
from typing import Any

import numpy as np

from survframe.arrays import Floats, Ints, Mask
from survframe.errors import SurvError, show, show_some
from survframe.events import Segments
from survframe.events.sorting import argsort, float_keys
from survframe.frames.libraries.exported_values import as_text
from survframe.frames.libraries.interface import Frame, Key, Labels
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.numbers import as_floats, number_in
from survframe.frames.parsing.text import as_label, with_name
from survframe.plotting.dates import date_format, is_period
from survframe.plotting.forms import AS_GIVEN, Form
from survframe.plotting.kinds import MEASURES, Kind

# Measures that `read` adds: a curve's chance of no event yet, and whether a period has no end.
EVENT_FREE, IS_OPEN = "event free", "is open"


@dataclass(frozen=True, eq=False)
class Points:
    """Rows of a result, with each series in order along x."""

    columns: dict[Hashable, Floats]
    x: Floats
    y: Floats
    is_single_jump: Mask

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def get(self, name: str) -> Floats:
        """A count that a result may lack, and is then 0."""
        return self.columns.get(name, np.zeros(len(self.x)))

    def rest(self) -> "Points":
        """Without the first row."""
        columns = {name: values[1:] for name, values in self.columns.items()}
        return Points(columns, self.x[1:], self.y[1:], self.is_single_jump[1:])


@dataclass(frozen=True, eq=False)
class Result:
    """A series for each combination of `keys`."""

    frame: Frame
    kind: Kind
    keys: list[Hashable]
    x_name: Hashable
    # The labels of an x axis that is not numeric.
    x_ticks: list[str] | None
    series: Segments
    order: Ints
    x: Floats
    measures: dict[Hashable, Floats]
    # For a step curve, the rows that are one jump from the row before.
    is_single_jump: Mask
    # The form that a probability has; None for values that are no linear change of the estimate.
    form: Form | None = AS_GIVEN
    is_own_column: bool = False
    # For some keys, what turns a value into a phrase that needs no column name beside it.
    key_texts: Mapping[Hashable, Callable[[Any], str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, frame: Frame, kind: Kind, by: Sequence[Hashable], along: Hashable = None
    ) -> "Result":
        """`along` is the key for the x axis of a kind that has no column of its own there."""
        if not len(frame):
            raise SurvError("The result has no rows to draw.\nCheck the filters that came before.")
        names, keys = frame.names, key_columns(frame.names, kind, by)
        x_name: Hashable = kind.x
        ticks, x = None, np.zeros(len(frame))
        if kind.x is not None:
            x = as_floats(frame.column(kind.x, "plot"))
        elif kind.shape != "forest":
            if not keys:
                raise SurvError("The result has lost its covariate column.\nKeep it for plot().")
            x_name = keys[-1] if along is None else along
            keys.remove(x_name)
            key = frame.key(x_name, "plot").select(None)
            x, ticks = _axis(_as_listed(key) if kind.shape == "ordered" else key)
        if kind.curves is not None:
            keys.append(kind.curves)
        groups = group_rows(frame, keys)
        order, series = argsort(float_keys(x), groups.codes, groups.count)
        if (x[order] == series.previous(x[order], np.nan)).any():
            others = [name for name in names if name not in MEASURES and name not in keys]
            raise SurvError(
                f"Several rows share a place on the plot, so {show_some(keys) or 'nothing'} does "
                "not tell the curves apart.\nName the columns that do with by="
                + (f", perhaps {show_some(others)}." if others else ".")
                + (f" If you rounded {show(x_name)}, plot it unrounded." if x_name else "")
            )
        measures: dict[Hashable, Floats] = {
            name: as_floats(frame.column(name, "plot"))[order]
            for name in names
            if name in kind.measures and name not in keys and (kind.x or name != x_name)
        }
        no_jumps = np.zeros(len(frame), dtype=bool)
        return cls(frame, kind, keys, x_name, ticks, series, order, x[order], measures, no_jumps)

    @property
    def rows(self) -> Points:
        return Points(self.measures, self.x, self.measures[self.kind.y], self.is_single_jump)

    def points(self, series: int) -> Points:
        rows = slice(self.series.starts[series], self.series.ends[series])
        columns = {name: values[rows] for name, values in self.measures.items()}
        return Points(columns, self.x[rows], columns[self.kind.y], self.is_single_jump[rows])

    def with_rows_named(self, names: Sequence[str] | None, facet: Sequence[Hashable]) -> "Result":
        """Predictions under `names`, or without their `row` if other keys tell them apart."""
        if "row" not in self.keys:
            return self
        if names is not None:
            return replace(self, key_texts={"row": names.__getitem__})
        others = [key for key in self.keys if key != "row"]
        is_told_apart = group_rows(self.frame, others).count == len(self.series.sizes) > 1
        return replace(self, keys=others) if is_told_apart and "row" not in facet else self

    def curves(self) -> Iterator[Points]:
        return map(self.points, range(len(self.series.sizes)))

    def labels(self, groups: Grouping, spelled_out: Collection[Hashable] = ()) -> list[str]:
        """As `label_groups`, but an arm and its reference read 'b vs a'.

        The keys in `spelled_out` are named even where they hold text.
        """
        if "reference" not in self.kind.marks or "reference" not in groups.labels:
            return _label(groups.labels, spelled_out)
        others = {name: labels for name, labels in groups.labels.items() if name != "reference"}
        arm = self.keys[self.keys.index("reference") - 1]
        versus = " vs " if arm in others else ", vs " if others else "vs "
        names = _label(others, spelled_out) if others else [""] * groups.count
        references = _values(groups.labels["reference"])
        return [
            name + versus + as_label(other) for name, other in zip(names, references, strict=True)
        ]

    def classify(self, keys: Sequence[Hashable]) -> tuple[Ints, Grouping]:
        """Each series' group by some of the keys, and those groups."""
        groups = group_rows(self.frame, keys)
        labels = {name: self._readable(name, held) for name, held in groups.labels.items()}
        return groups.codes[self.order[self.series.starts]], replace(groups, labels=labels)

    def _readable(self, name: Hashable, labels: Labels) -> Labels:
        """Dates and periods as short text, and the values of `key_texts` as their phrases."""
        first = labels.take(np.arange(min(len(labels), 1))).to_list()
        write = self.key_texts.get(name)
        if write is None and is_period(first[0]):
            write = str
        elif write is None and date_format(first):
            write = methodcaller("strftime", date_format(labels.to_list()))
        if write is None:
            return labels
        return _Texts([None if value is None else write(value) for value in labels.to_list()])


class _Texts(Labels):
    def __init__(self, native: list[str | None]) -> None:
        self.native = native

    def take(self, positions: Ints) -> Labels:
        return _Texts([None if at < 0 else self.native[at] for at in positions.tolist()])

    def repeat(self, counts: Ints) -> Labels:
        return self.take(np.arange(len(self)).repeat(counts))

    def to_list(self) -> list[Any]:
        return list(self.native)


def key_columns(names: Sequence[Hashable], kind: Kind, by: Sequence[Hashable]) -> list[Hashable]:
    """Those in `by`, those before the result's own columns, and its marks that are no numbers."""
    own = _own_columns(kind, names)
    leading = names[: min(place for place, name in enumerate(names) if name in own)]
    marks = [mark for mark in kind.marks.split() if mark not in kind.measures]
    return [name for name in dict.fromkeys([*by, *leading, *marks]) if name != kind.curves]


def group_rows(frame: Frame, names: Sequence[Hashable]) -> Grouping:
    return Grouping.of([frame.key(name, "by").select(None) for name in names], len(frame))


def label_groups(groups: Grouping) -> list[str]:
    return _label(groups.labels)


def _label(keys: Mapping[Hashable, Labels], spelled_out: Collection[Hashable] = ()) -> list[str]:
    """Text as it is; anything else with its column's name, since '1' alone says nothing."""
    parts = [
        [
            v if isinstance(v, str) and name not in spelled_out else with_name(name, v)
            for v in _values(labels)
        ]
        for name, labels in keys.items()
    ]
    return [", ".join(part) for part in zip(*parts, strict=True)] if parts else [""]


def _values(labels: Labels) -> list[object]:
    return [as_text(value) for value in labels.to_list()]


def _own_columns(kind: Kind, names: Sequence[Hashable]) -> set[Hashable]:
    """The columns at which the keys end. A key may be named like another result's measure."""
    own: set[Hashable] = {
        kind.x,
        kind.y,
        kind.curves,
        *(mark for mark in kind.marks.split() if mark in kind.measures),
    }
    if kind.shape == "ordered":
        own.add("size")
    if kind.y in ("hazard_ratio", "time_ratio"):
        own.add("coef")
    if kind.y == "aic":
        own.add("log_likelihood")
    if "median_low" in names or kind.lines == "level":
        own |= {"n", "n_event", "person_time", "rate"}
    return own


def _as_listed(key: Key) -> Key:
    """Labels with no order of their own, in that of the rows: the one the fit was given."""
    if key.ordering in ("value", "ordered category") or (key.codes < 0).any():
        return key
    codes, first = np.unique(key.codes, return_index=True)
    listed = codes[np.argsort(first)]
    place = np.zeros(len(key.levels), dtype=np.int64)
    place[listed] = np.arange(len(listed))
    return replace(key, codes=place[key.codes], levels=key.levels.take(listed))


def _axis(key: Key) -> tuple[Floats, list[str] | None]:
    """Positions for a key's values: themselves if they are numbers, else 0, 1, 2 with labels."""
    levels = _values(key.levels)
    numbers = [number_in(level) for level in levels]
    if key.ordering == "value" and None not in numbers:
        return np.array([*numbers, np.nan])[key.codes], None
    labels = list(map(as_label, levels))
    return np.where(key.codes < 0, np.nan, key.codes), labels
