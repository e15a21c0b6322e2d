"""What every public method has in common: the shared keywords and the way to the data."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection
from typing import Any, Generic, ParamSpec, Self, TypeVar, Unpack

import numpy as np

from survframe.errors import SurvError, counted
from survframe.frames.data import Data, FrameT, SurvivalData
from survframe.frames.fields import Field
from survframe.frames.keys import as_names
from survframe.frames.settings import DEFAULTS, Settings, Shared, check_keywords
from survframe.frames.sources import check_supported, column_names
from survframe.frames.survival import read_fields, read_survival

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_SHARED_DOCS = {
    "time": "Duration column or expression: numbers or timedeltas.",
    "event": "Column or expression: boolean, 0/1, true/false or yes/no. None if nothing is\n"
    "censored.",
    "event_value": "The value or values of `event` that mean an event, for any other coding.",
    "by": "Column or list of columns: one independent analysis per group.",
    "entry": "Delayed entry: a row is at risk on (entry, time].",
    "weights": "Whole-number counts; the same as repeating rows.",
    "sampling_weights": "Survey or propensity weights, with robust standard errors.",
    "unit": "What timedeltas are converted to, in columns and in arguments.",
    "missing": "Rows that lack a needed value: 'warn' (drop and say so), 'drop' or 'raise'.",
    "resolution": "Round times up to multiples of this.",
}


class Accessor(Generic[FrameT]):
    """A frame with some shared keywords bound."""

    def __init__(self, frame: Any) -> None:
        check_supported(frame)
        self._frame = frame
        self._bound: Shared = {}

    def __call__(self, **shared: Unpack[Shared]) -> Self:
        """Bind shared keywords for the methods that follow. A method's own keyword wins."""
        check_keywords("surv()", list(shared), list(DEFAULTS))
        bound = type(self)(self._frame)
        bound._bound = self._bound | shared
        Settings(**bound._bound)
        return bound

    def __repr__(self) -> str:
        keywords = "".join(f", {keyword}={value!r}" for keyword, value in self._bound.items())
        return f"surv({type(self._frame).__name__}{keywords})"

    def _read(self, shared: Shared, *fields: Field[Any]) -> SurvivalData[FrameT]:
        """For a method that needs only event tables, and so can leave the counting to an engine."""
        return read_survival(self._frame, Settings(**shared), fields, needs="table")

    def _read_rows(self, shared: Shared, *fields: Field[Any]) -> SurvivalData[FrameT]:
        """For a method that needs each row."""
        return read_survival(self._frame, Settings(**shared), fields, needs="rows")

    def _read_fields(self, shared: Shared, *fields: Field[Any]) -> Data[FrameT]:
        """For a method whose columns are not one time and one event."""
        return read_fields(self._frame, Settings(**shared), fields)

    def _names(self, keyword: str, given: object) -> list[Any]:
        """An argument that is no column, one, or a list of them."""
        return as_names(keyword, given, lambda: column_names(self._frame))


def public(
    refuses: Collection[str] = ("sampling_weights",),
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Make a method that ends in ``**shared`` public.

    It receives the bound keywords merged with its own, never one that it `refuses`, and lists
    the rest in its signature and docstring. Undefined arithmetic inside it quietly gives NaN,
    which results show as missing.
    """
    honoured = [keyword for keyword in DEFAULTS if keyword not in refuses]

    def decorate(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(method)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        known = [parameter.name for parameter in own[1:]] + honoured
        n_positional = sum(p.kind is p.POSITIONAL_OR_KEYWORD for p in own[1:])

        @functools.wraps(method)
        def checked(self: Any, /, *args: Any, **given: Any) -> Result:
            if len(args) > n_positional:
                raise TypeError(
                    f"{method.__name__}() takes {counted(n_positional, 'argument')} by position. "
                    "Name the others, as in by='sex'."
                )
            keywords = self._bound | given
            for keyword in refuses:
                if keywords.pop(keyword, None) is not None:
                    raise _refusal(method.__name__, keyword, is_bound=keyword not in given)
            check_keywords(f"{method.__name__}()", list(keywords), known)
            with np.errstate(all="ignore"):
                return method(self, *args, **keywords)

        shared = [
            inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[keyword])
            for keyword in honoured
        ]
        checked.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        checked.__doc__ = _with_shared_docs(method.__doc__ or "", honoured)
        return checked  # type: ignore[return-value]

    return decorate


def _refusal(method: str, keyword: str, is_bound: bool) -> SurvError:
    remedy = f"It was bound by surv(): pass {keyword}=None here." if is_bound else "Leave it out."
    if keyword == "sampling_weights":
        remedy += " If the column counts repeated rows, pass it as weights=."
    return SurvError(f"{method}() does not support {keyword}=.\n{remedy}")


def _with_shared_docs(docstring: str, keywords: list[str]) -> str:
    entries = "".join(
        f"{keyword}\n{textwrap.indent(_SHARED_DOCS[keyword], '    ')}\n" for keyword in keywords
    )
    section = f"Other Parameters\n----------------\n{entries}\n"
    return inspect.cleandoc(docstring).replace("Returns\n-------", section + "Returns\n-------", 1)
