"""Where an engine's rows wait, so that they are read once though a batch may run twice."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, ClassVar

from survframe.frames.batches.census import Plan
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.frames.batches.limits import BatchLimits
from survframe.frames.engines.interface import Engine
from survframe.frames.engines.projection import Projection
from survframe.frames.libraries.interface import MemoryFrame


@dataclass(eq=False)
class Store(ABC):
    # The kind of frame that batches and results come in.
    kind: ClassVar[type[MemoryFrame]]

    engine: Engine
    # The engine's frame of the columns that the call reads.
    projection: Projection
    # The column of each key, by the key's name.
    keys: Mapping[Hashable, str]
    limits: BatchLimits
    # Takes what must be released when the call ends, however it ends.
    cleanup: ExitStack

    @property
    def rows(self) -> Any:
        return self.projection.rows

    def title_of(self, alias: str) -> str:
        field = self.projection.fields[alias]
        return self.engine.title_of(field.ref, field.keyword)

    @abstractmethod
    def fill(self) -> Plan:
        """Read the rows, refuse a group that is too large, and put the groups in batches."""

    @abstractmethod
    def run(self, job: Job, batches: Sequence[int], known: Known) -> Iterator[tuple[int, Outcome]]:
        """The outcomes of some batches, with their numbers."""

    def whole(self, is_needed: bool) -> Any:
        """All the rows in memory, if they are few; or if that `is_needed` and allowed."""
        return None

    def finished(self, result: Any) -> Any:
        """The result in the types that this engine's results have."""
        return result
