"""What a forest shows, and the order of its rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from survframe.errors import SurvError

MOST_LINES = 80

Column = Literal["n", "n_event", "arm", "reference", "estimate", "p_value", "interaction_p_value"]
Role = Literal["estimate", "overall", "reference", "text"]
# A row's heading, which may be empty, and its label.
Place = tuple[str, str]

_CONTRAST = re.compile(r"(?P<name>[^:(][^:]*): (?P<level>[^:]+) vs (?P<reference>[^:]+)")


@dataclass(frozen=True)
class Entry:
    """One line of numbers. An infinite limit is an open end, and a missing one is not drawn."""

    label: str
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    cells: Mapping[Column, str] = field(default_factory=dict)
    heading: str = ""
    role: Role = "estimate"


@dataclass(frozen=True)
class Forest:
    """The content of one plot on one panel."""

    # Each has a colour, and its name in the legend.
    series: Sequence[tuple[str, Sequence[Entry]]]
    quantity: str
    headers: Mapping[Column, str]
    # What the labels are values of, and what holds for them all.
    stub: str = ""
    common: str = ""
    origin: float | None = None
    is_log: bool = False
    # Whether the labels are a model's terms, whose shared words may become a heading.
    has_terms: bool = False

    @property
    def entries(self) -> list[Entry]:
        return [entry for _, entries in self.series for entry in entries]


class Row(NamedTuple):
    """A heading's row has the `place` of its name and None. `depth` is its lines of numbers."""

    place: tuple[str, str | None]
    text: str
    depth: int
    is_indented: bool = False


def check_lines(count: int, remedy: str = "Filter the result first, or use facet=.") -> None:
    if count > MOST_LINES:
        raise SurvError(
            f"A forest plot of {count:,} lines would be unreadable; the limit is {MOST_LINES}.\n"
            + remedy
        )


def arrange(depths: Mapping[Place, int], terms: set[Place]) -> list[Row]:
    """The rows in order of first mention, with those of one heading together under it."""
    blocks: dict[str | Place, list[Place]] = {}
    for place in depths:
        blocks.setdefault(place[0] or place, []).append(place)
    places = [place for block in blocks.values() for place in block]
    shared = {place: _shared_words(place[1]) for place in terms}
    rows = []
    for heading, members in groupby(places, lambda place: place[0] or shared.get(place, "")):
        run = list(members)
        is_own = bool(run[0][0])
        has_heading = is_own or (bool(heading) and len(run) > 1)
        if has_heading:
            rows.append(Row((heading, None), heading, 0))
        for place in run:
            match = _CONTRAST.fullmatch(place[1]) if has_heading and not is_own else None
            rows.append(
                Row(place, match["level"] if match else place[1], depths[place], has_heading)
            )
    return rows


def _shared_words(term: str) -> str:
    """'rx (vs Obs)' for 'rx: Lev vs Obs', if the term can be read in no other way.

    Only words move. No count or reference row is made of them, so a column that is named like a
    contrast still reads as it was named.
    """
    match = _CONTRAST.fullmatch(term) if term.count(" vs ") == 1 else None
    return f"{match['name']} (vs {match['reference']})" if match else ""
