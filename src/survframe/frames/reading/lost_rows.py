"""Rows that are left out, and what losing them does to the result."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, counted, join, warn
from survframe.frames.keywords.settings import Missing
from survframe.frames.libraries.interface import Frame
from survframe.whole import reported

# Rows that agree in their outcome more rarely than this were not lost by chance.
_CHANCE = 0.001


class Loss(NamedTuple):
    """`reason` follows the rows' number: '3 with ...'."""

    rows: Mask
    reason: str
    # Censored rows that have no exposure, or lie outside the study, are no loss to an estimate.
    lacks: Literal["value", "time", "exposure", "nothing"] = "value"
    remedy: str = ""


class Toll(NamedTuple):
    """Sentences on the outcomes of the lost rows, and whether they tell of a bias."""

    text: str = ""
    biases: bool = False


class Cause(NamedTuple):
    """A loss without its rows. `repeat` tells apart losses that read the same."""

    reason: str
    lacks: str
    remedy: str
    repeat: int


class Tally(NamedTuple):
    """Counts of rows, in arrays with a line for each batch of groups."""

    # Each loss's rows, and how many of those end in the event or are censored.
    losses: dict[Cause, Ints]
    # All rows that end in the event or are censored, and the events that are lost.
    outcomes: Ints

    @classmethod
    def of(cls, frame: Frame, losses: Sequence[Loss], events: Array | None) -> "Tally":
        """`events` has 1, 0 or NaN for each row of the frame."""
        known = np.full(len(frame), np.nan) if events is None else events
        ended, censored = known == 1, known == 0
        counts: dict[Cause, Ints] = {}
        costly = np.zeros(len(frame), dtype=bool)
        seen: Counter[str] = Counter()
        for rows, reason, lacks, remedy in losses:
            seen[reason] += 1
            cause = Cause(reason, lacks, remedy, seen[reason])
            parts = (rows, rows & ended, rows & censored) if rows.any() else ()
            counts[cause] = np.array([list(map(frame.count, parts)) or [0, 0, 0]])
            if parts and cause.lacks != "nothing":
                costly |= rows
        return cls(counts, np.array([list(map(frame.count, (ended, censored, costly & ended)))]))

    def reasons(self) -> list[str]:
        rows = {cause: int(counts[:, 0].sum()) for cause, counts in self.losses.items()}
        return [f"{count:,} {cause.reason}" for cause, count in rows.items() if count]

    def toll(self) -> Toll:
        n_ended, n_censored, lost = self.outcomes.sum(axis=0).tolist()
        biases = [
            _bias(cause, *counts[:, 1:].sum(axis=0).tolist(), n_ended, n_censored)  # type: ignore[call-arg]
            for cause, counts in self.losses.items()
            if cause.lacks != "nothing"
        ]
        if any(biases):
            return Toll("".join(f" {text}" for text in dict.fromkeys(biases) if text), True)
        return Toll(f" That leaves out {_share(lost, n_ended)}." if lost else "")


@reported
def report_losses(policy: Missing, tally: Tally, counts: Ints) -> None:
    n_rows, n_unusable, any_kept = counts.sum(axis=0).tolist()
    reasons = tally.reasons()
    if not any_kept:
        cause = join(reasons) or "every weight is 0"
        raise SurvError(f"No usable row is left: {cause}.\nCheck the columns named.")
    if reasons:
        report_missing(policy, f"{n_unusable:,} of {counted(n_rows, 'row')}", reasons, tally.toll())


def report_missing(policy: Missing, what: str, reasons: list[str], toll: Toll) -> None:
    text, biases = toll
    if policy == "raise":
        advice = "" if biases else " or pass missing='drop' to leave them out"
        raise SurvError(
            f"{what} cannot be used: {join(reasons)}.{text}\nCorrect them{advice and ','}{advice}."
        )
    if policy == "warn":
        advice = "" if biases else " Pass missing='drop' to do so silently."
        warn(f"Dropped {what}: {join(reasons)}.{text}{advice}")


def _bias(loss: Cause, lost_ended: int, lost_censored: int, n_ended: int, n_censored: int) -> str:
    """What is wrong with losing these rows, or nothing if they could be any rows."""
    whose = f"The rows {loss.reason}"
    if loss.lacks == "exposure":
        if not lost_ended:
            return ""
        return (
            f"{whose} hold {_share(lost_ended, n_ended)}, so the risk is understated. {loss.remedy}"
        )
    if bool(lost_ended) == bool(lost_censored) or not (n_ended and n_censored):
        return ""
    lost, alike = (lost_ended, n_ended) if lost_ended else (lost_censored, n_censored)
    is_chance = (alike / (n_ended + n_censored)) ** lost > _CHANCE
    if is_chance and lost < alike and loss.lacks != "time":
        return ""
    if lost_ended:
        return (
            f"{whose} all end in the event, and hold {_share(lost, alike)}, which biases survival "
            f"upwards. {loss.remedy or 'Fill in their values, if only roughly.'}"
        )
    which = "are all censored" + (", and every censored row is among them" * (lost == alike))
    remedy = (
        "Give them the time at which they were last seen; durations(censor_at=) does so from dates."
        if loss.lacks == "time"
        else "Check whether the value is recorded only after an event."
    )
    return f"{whose} {which}, which biases survival downwards. {loss.remedy or remedy}"


def _share(lost: int, events: int) -> str:
    if lost == events:
        return "every event"
    return f"{lost:,} of the {events:,} events"


def first_reasons(reasons: list[str], most: int) -> list[str]:
    """Of a reason for each of many columns, the first few and the number of the others."""
    others = len(reasons) - most
    return (
        reasons if others <= 0 else [*reasons[:most], f"some for {counted(others, 'more column')}"]
    )
