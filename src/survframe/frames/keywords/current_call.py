"""What is known of the public call that is under way, in this thread."""

from contextvars import ContextVar
from dataclasses import dataclass

from survframe.whole import NeedsWholeError, in_batch


@dataclass(eq=False)
class Call:
    """`keywords` are those that the user gave or bound, which a default cannot show."""

    keywords: frozenset[str]
    # Timedeltas are met in columns, arguments and queries, too far apart to pass this back.
    used_unit: bool = False
    # If an engine's rows cannot be analysed in batches of groups: the cause and the remedy.
    needs_whole: str = ""
    # The unit that timedeltas become, and whether a column of times held them.
    unit: str = "days"
    read_timedeltas: bool = False
    # The unit of plain times, where the user or an earlier call has said what it is.
    stated_unit: str | None = None
    # The level of the result's intervals. A fit has none, since its methods may differ.
    conf_level: float | None = None

    @property
    def time_unit(self) -> str | None:
        """That of the result's times, if it is known. Those of `scale` may be logarithms."""
        if "scale" in self.keywords:
            return None
        is_converted = self.read_timedeltas or (self.used_unit and "unit" in self.keywords)
        return self.unit if is_converted else self.stated_unit


CURRENT: ContextVar[Call | None] = ContextVar("survframe call", default=None)


def was_given(keyword: str) -> bool:
    call = CURRENT.get()
    return call is not None and keyword in call.keywords


def note_needs_whole(problem: str) -> None:
    """The call cannot run in batches. `problem` is a cause and a remedy, as in a SurvError."""
    if in_batch():
        raise NeedsWholeError(problem)
    if (call := CURRENT.get()) is not None:
        call.needs_whole = call.needs_whole or problem


def note_timedeltas_read() -> None:
    if (call := CURRENT.get()) is not None:
        call.read_timedeltas = True


def note_unit_used() -> None:
    if (call := CURRENT.get()) is not None:
        call.used_unit = True
