"""What a method gets from the frame, and its way back to one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, show, warn
from survframe.events import Sample, Segments
from survframe.frames.base import Frame, MemoryFrame, ResultColumn
from survframe.frames.fields import Field, Values
from survframe.frames.keys import Grouping
from survframe.frames.settings import Settings

# The kind of frame that results come in.
FrameT = TypeVar("FrameT")


@dataclass(eq=False)
class Output(Generic[FrameT]):
    """Builds result frames of the caller's kind. It holds no rows, so a fit may keep it."""

    kind: type[MemoryFrame]
    groups: Grouping
    _flags: list[str] = field(default_factory=list)

    def flag(self, groups: Any, problem: str) -> None:
        """Note a mask of degenerate groups, for the one warning that the next result carries."""
        if groups.any():
            self._flags.append(f"In {self.groups.name(groups)}, {problem}.")

    def issue_warning(self) -> None:
        flags, self._flags = self._flags, []
        if flags:
            warn("\n".join(flags))

    def frame(self, rows: Segments | int, *parts: Mapping[Any, ResultColumn]) -> FrameT:
        """The `by` columns and then `parts`. `rows` is each group's rows, or their number."""
        sizes = rows.sizes if isinstance(rows, Segments) else np.full(self.groups.count, rows)
        columns: dict[Any, ResultColumn] = {
            name: labels.repeat(sizes) for name, labels in self.groups.labels.items()
        }
        for part in parts:
            if clashes := [name for name in part if name in columns]:
                raise SurvError(
                    f"The result would have two columns named {show(clashes[0])}.\n"
                    "Rename that column in the frame first."
                )
            columns.update(part)
        self.issue_warning()
        return self.kind.build(columns)  # type: ignore[no-any-return]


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
    def groups(self) -> Grouping:
        return self.output.groups


@dataclass(frozen=True, eq=False)
class SurvivalData(Data[FrameT]):
    """Data whose times, events and weights are gathered in a sample."""

    sample: Sample
