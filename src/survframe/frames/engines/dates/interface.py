"""What `durations` needs from an engine."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.parsing.text import MISSING_MARKS

# A column-to-be. It takes comparisons, -, *, %, &, | and ~, with a plain number on the right.
Value: TypeAlias = Any

# The text that every engine reads as Python does.
ISO_MOMENT = (
    r"^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}"
    r"([ T]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,6})?)?)?$"
)
BLANKS = sorted(MISSING_MARKS | {"none"})
# The zone of a column whose engine keeps one for the whole session.
SESSION_ZONE = "the session's"


class Holds(NamedTuple):
    """What a column's type says of it. `zone` is None for clock times."""

    kind: Literal["days", "moments", "text", "nothing", "other"]
    zone: Any = None


class Sheet(ABC):
    """An engine's frame with scratch columns: at first, the user's `inputs` under our names."""

    # An expression that turns the text in the column 'joined' into dates.
    how_to_parse: str
    # Whether the engine would confuse a new column with one that differs by letter case.
    ignores_case = False

    def __init__(self, native: Any, inputs: Mapping[str, ColumnRef]) -> None:
        self.native, self._n_steps = native, 0

    @abstractmethod
    def holds(self, name: str) -> Holds: ...

    @abstractmethod
    def days(self, name: str, missing: int) -> Value:
        """Days since 1970, or any values that compare and subtract as those would."""

    def day(self, number: int) -> Value:
        """So many days after 1970, in the form that `days` gives."""
        return self.constant(number)

    @abstractmethod
    def microseconds(self, name: str, missing: int) -> Value:
        """Since 1970, in UTC if there is a zone. Text that is no `ISO_MOMENT` is missing."""

    @abstractmethod
    def is_blank(self, name: str) -> Value:
        """Whether text is null, or one of `BLANKS`."""

    @abstractmethod
    def is_midnight(self, name: str) -> Value:
        """Whether a moment starts a day in its zone. False if it is missing."""

    @abstractmethod
    def constant(self, number: int) -> Value: ...

    def in_session_zone(self, clock: str) -> Value:
        """The microseconds of an ISO clock time, for an engine that has `SESSION_ZONE`."""
        raise NotImplementedError

    @abstractmethod
    def choose(self, cases: Sequence[tuple[Value, Any]], otherwise: Any) -> Value:
        """The outcome of the first case that is true. An outcome may be a number or None."""

    def earlier(self, first: Value, second: Value) -> Value:
        return self.choose([(first <= second, first)], second)

    def label(self, code: Value, texts: Sequence[str]) -> Value:
        """The text at each position, counted from 1; null for 0."""
        return self.choose([(code == at, text) for at, text in enumerate(texts, 1)], None)

    @abstractmethod
    def ratio(self, whole: Value, divisor: int) -> Value:
        """The quotient, correctly rounded. Only for a divisor of 1 may it stay an integer."""

    @abstractmethod
    def count(self, is_true: Value) -> Value:
        """1 or 0, in 64 bits."""

    def keep(self, *values: Value) -> list[Value]:
        """The values as columns, so that each is worked out once however often it is used."""
        names = [f"survframe_step_{self._n_steps + at}" for at in range(len(values))]
        self._n_steps += len(values)
        return self._add(dict(zip(names, values, strict=True)))

    @abstractmethod
    def _add(self, columns: Mapping[str, Value]) -> list[Value]: ...

    @abstractmethod
    def finish(self, columns: Mapping[str, Value], kept: Value | None) -> Any:
        """The user's frame with new `columns`, and only the `kept` rows."""
