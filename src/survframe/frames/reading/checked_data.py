"""What a method gets from the frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic

from survframe.arrays import Array, Floats, Ints, Mask
from survframe.events import Sample
from survframe.events.sample import subjects_behind
from survframe.frames.keywords.settings import Settings
from survframe.frames.libraries.interface import Frame
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.parsers import Field, Values
from survframe.frames.results.output import FrameT, Output


@dataclass(frozen=True, eq=False)
class Data(Generic[FrameT]):
    """The usable rows of a frame: ``data[field]`` gives a field's checked values."""

    frame: Frame
    settings: Settings
    output: Output[FrameT]
    # Which of the frame's rows these are; None for all.
    kept: Mask | None
    values: Mapping[Field[Any], Any]
    # As in a Sample.
    weight: Array | None
    squared_weight: Floats | None

    def __len__(self) -> int:
        return len(self.groups.codes)

    def __getitem__(self, wanted: Field[Values]) -> Values:
        return self.values[wanted]  # type: ignore[no-any-return]

    def count(self, rows: Mask) -> int:
        """How many of the user's rows these stand for."""
        if self.kept is None:
            return self.frame.count(rows)
        among_all = self.kept.copy()
        among_all[self.kept] = rows
        return self.frame.count(among_all)

    @property
    def n_rows(self) -> Ints | None:
        """How many of the user's rows each stands for, if an engine has merged them."""
        if (merged := self.frame.merged) is None:
            return None
        return merged.n_rows if self.kept is None else merged.n_rows[self.kept]

    @property
    def counts(self) -> Ints | None:
        """How many subjects each row stands for, whatever their sampling weights; None for 1."""
        if self.weight is None or self.squared_weight is None:
            return self.weight
        counts = subjects_behind(self.weight, self.squared_weight)
        return None if (counts == 1).all() else counts

    @property
    def groups(self) -> Grouping:
        return self.output.groups


@dataclass(frozen=True, eq=False)
class SurvivalData(Data[FrameT]):
    """Data whose times, events and weights are gathered in a sample."""

    sample: Sample
