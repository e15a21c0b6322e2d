"""The package's error and warning, and the phrases their messages share."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from itertools import islice

import numpy as np

from survframe.whole import reported

_SHOWN = 5
_LONGEST_VALUE = 60


class SurvError(ValueError):
    """Input that survframe refuses. The message gives the cause and the remedy."""


class CallError(SurvError, TypeError):
    """Too many or too few arguments, for which Python itself raises a TypeError."""


class SurvWarning(UserWarning):
    """Something to know about a result, such as dropped rows or a degenerate group."""


@reported
def warn(message: str) -> None:
    """Issue a SurvWarning that points at the caller's line, however deep we are."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "survframe":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SurvWarning, stacklevel=level)


def show(value: object) -> str:
    """A value as the user would type it."""
    if isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"


def join(phrases: Iterable[str], total: int | None = None, last: str = "and") -> str:
    """'a, b and c', ending in 'and 7 more' when there are `total` in all."""
    words = list(phrases)
    if total is not None and total > len(words):
        words.append(f"{total - len(words):,} more")
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def show_some(values: Iterable[object], most: int = _SHOWN) -> str:
    """The first few of `values`, and how many are left out."""
    listed = values if isinstance(values, np.ndarray) else list(values)
    return join(map(show, islice(listed, most)), len(listed))


def counted(count: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(given: object, choices: Iterable[object]) -> str:
    """' Did you mean ...?' for the nearest choice and any that are as near, or nothing."""
    by_text = {str(choice).strip().casefold(): choice for choice in choices}
    text = str(given).strip().casefold()
    close = difflib.get_close_matches(text, by_text, n=_SHOWN)
    nearness = {one: difflib.SequenceMatcher(None, one, text).ratio() for one in close}
    nearest = [by_text[one] for one in by_text if close and nearness.get(one) == nearness[close[0]]]
    return f" Did you mean {join(map(show, nearest), last='or')}?" if nearest else ""
