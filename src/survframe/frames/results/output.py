"""A method's way back to a frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from survframe.errors import SurvError, show, warn
from survframe.events import Segments
from survframe.frames.keywords.current_call import CURRENT, Call
from survframe.frames.libraries.interface import MemoryFrame, ResultColumn
from survframe.frames.parsing.keys import Grouping
from survframe.frames.results.notes import LIMITS, TIMED, remember
from survframe.whole import reported

# The kind of frame that results come in.
FrameT = TypeVar("FrameT")
# Only a result that is short enough to print is worth a note of its confidence level.
_MOST_TABLE_ROWS = 5_000


@dataclass(eq=False)
class Output(Generic[FrameT]):
    """Builds result frames of the caller's kind. It holds no rows, so a fit may keep it."""

    kind: type[MemoryFrame]
    groups: Grouping
    _flags: list[str] = field(default_factory=list)
    # The call that read the data, which may know the unit of their times.
    call: Call | None = field(default_factory=CURRENT.get)

    @property
    def time_unit(self) -> Any:
        """The unit of the data's times, or None if it is not known."""
        return None if self.call is None else self.call.time_unit

    def with_groups(self, groups: Grouping) -> "Output[FrameT]":
        """For a result of the same data by other keys, such as a fit's strata."""
        return Output(self.kind, groups, call=self.call)

    @reported
    def flag(self, groups: Any, problem: str) -> None:
        """Note a mask of degenerate groups, for the one warning that the next result carries."""
        if groups.any():
            self._flags.append(f"In {self.groups.name(groups)}, {problem}.")

    @reported
    def note(self, *sentences: str) -> None:
        """Add to that warning what concerns no group in particular."""
        self._flags += sentences

    def flag_each(self, problems: Mapping[str, Any]) -> None:
        for problem, groups in problems.items():
            self.flag(groups, problem)

    @reported
    def issue_warning(self) -> None:
        flags = self._flags.copy()
        self._flags.clear()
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
        result: FrameT = self.kind.build(columns)
        if (unit := self.time_unit) is not None:
            timed = {n: v for n, v in columns.items() if n in TIMED and isinstance(v, np.ndarray)}
            remember(result, "unit", unit, timed)
        if self.call is not None and sizes.sum() <= _MOST_TABLE_ROWS:
            limits = {n: v for n, v in columns.items() if n in LIMITS and isinstance(v, np.ndarray)}
            remember(result, "conf_level", self.call.conf_level, limits)
        return result
