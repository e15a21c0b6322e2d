"""Colours, dashes and text."""

from dataclasses import dataclass
from typing import Any

from survframe.errors import SurvError

# Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too faint.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dashed", "dotted", "dashdot")
# Up to these numbers of curves in a panel, each gets a ribbon, a row of counts, a legend entry.
MOST_RIBBONS, MOST_RISK_ROWS, MOST_NAMED = 4, 7, 14
MOST_PANELS = 24
# Users' text is never mathematics or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# In letters: a longer name of a curve is broken into lines.
LONGEST_NAME = 36


@dataclass(frozen=True)
class Style:
    color: Any
    linestyle: str = "solid"
    alpha: float = 1.0
    linewidth: float = 1.6

    @classmethod
    def numbered(cls, number: int) -> "Style":
        rounds, place = divmod(number, len(PALETTE))
        return cls(PALETTE[place], DASHES[rounds % len(DASHES)])


def check_panels(count: int, remedy: str) -> None:
    if count > MOST_PANELS:
        raise SurvError(
            f"{count:,} panels would be unreadable; the limit is {MOST_PANELS}.\n{remedy}"
        )
