"""Groups divided further into strata."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survframe.arrays import Ints
from survframe.events import Sample, Segments
from survframe.frames.libraries.interface import Frame, Key
from survframe.frames.parsing.keys import Grouping
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.new_frames import match_groups
from survframe.frames.reading.selectors import names_in


def strata_fields(native: Any, given: object, keyword: str = "strata") -> list[Field[Key]]:
    return [key_field(name, keyword) for name in names_in(native, keyword, given)]


@dataclass(frozen=True, eq=False)
class Strata:
    """The combinations of the `by` keys and further ones, and which of them each group has."""

    grouping: Grouping
    of_group: Segments

    @classmethod
    def of(cls, data: Data[Any], fields: Sequence[Field[Key]]) -> "Strata":
        groups = data.groups
        if not fields:
            return cls(groups, Segments.regular(groups.count, 1))
        by = [key for field, key in data.values.items() if field.keyword == "by"]
        grouping = Grouping.of([*by, *(data[field] for field in fields)], len(data))
        group = np.empty(grouping.count, dtype=np.int64)
        group[grouping.codes] = groups.codes
        return cls(grouping, Segments.of_sorted(group, groups.count))

    def divide(self, sample: Sample) -> Sample:
        """The sample with a group for each stratum."""
        return sample.regroup(self.grouping.codes, self.grouping.count)

    def match(self, frame: Frame, groups: Grouping) -> tuple[Ints, Ints]:
        """The group and the stratum of each row of a new frame."""
        group = match_groups(frame, groups)
        if self.grouping is groups:
            return group, group
        return group, match_groups(frame, self.grouping, "strata")
