"""What every public method has in common: the shared keywords and the way to the data."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection, Iterator, KeysView, ValuesView
from typing import Any, Generic, ParamSpec, Self, TypeVar, Unpack

import numpy as np

from survframe.accessor.arguments import Arguments
from survframe.errors import SurvError, show, warn
from survframe.frames.engines.adapters import engine_of
from survframe.frames.families.survival import read_fields, read_survival
from survframe.frames.keywords.current_call import CURRENT, Call
from survframe.frames.keywords.settings import DEFAULTS, Settings, Shared
from survframe.frames.keywords.unknown import check_keywords
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.batch_request import BatchesWantedError
from survframe.frames.reading.checked_data import Data, SurvivalData
from survframe.frames.reading.opening import check_supported
from survframe.frames.reading.selectors import names_in
from survframe.frames.results.notes import recall
from survframe.frames.results.output import FrameT

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_SHARED_DOCS = {
    "time": "Unless said otherwise above, a column or expression of numbers or timedeltas.",
    "event": "Unless said otherwise above, a column or expression: boolean, 0/1, true/false or\n"
    "yes/no. None if nothing is censored.",
    "event_value": "The value or values of `event` that mean an event, for any other coding.",
    "by": "Column, expression, selector or a list of them: one independent analysis per group.",
    "entry": "Delayed entry: a row is at risk on (entry, time].",
    "weights": "Whole-number counts; the same as repeating rows.",
    "sampling_weights": "Survey or propensity weights, with robust standard errors.",
    "unit": "What timedeltas are converted to, in columns and in arguments.",
    "missing": "Rows that lack a needed value: 'warn' (drop and say so), 'drop' or 'raise'.",
    "resolution": "Round times up to multiples of this.",
    "censored": "The value or values of `event` that mean censored. A value that is in neither\n"
    "this nor `event_value` is missing.",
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
        """For a method that needs each row, though equal ones may come as one with a weight."""
        return read_survival(self._frame, Settings(**shared), fields, needs="combinations")

    def _read_fields(self, shared: Shared, *fields: Field[Any]) -> Data[FrameT]:
        """For a method whose columns are not one time and one event."""
        return read_fields(self._frame, Settings(**shared), fields)

    def _names(self, keyword: str, given: object) -> list[Any]:
        """An argument that is no column, one, a list of them, or a polars selector."""
        return names_in(self._frame, keyword, given)


def public(
    refuses: Collection[str] = ("sampling_weights",),
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Make a method that ends in ``**shared`` public.

    It receives the bound keywords merged with its own, never one that it `refuses`, and lists
    the rest in its signature and docstring. Undefined arithmetic inside it quietly gives NaN,
    which results show as missing.

    Refusing `event_value` refuses `censored` too, unless that is a parameter of the method's own.
    """

    def decorate(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        name, signature, arguments = method.__name__, inspect.signature(method), Arguments(method)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        implied = ["censored"] if "event_value" in refuses else []
        others = [keyword for keyword in DEFAULTS if keyword not in arguments.names]
        refused = [keyword for keyword in others if keyword in [*refuses, *implied]]
        honoured = [keyword for keyword in others if keyword not in refused]
        known = arguments.names + honoured

        @functools.wraps(method)
        def checked(self: Any, /, *args: Any, **given: Any) -> Result:
            keywords = self._bound | given
            arguments.check_count(args)
            for keyword in refused:
                if keywords.pop(keyword, None) is not None:
                    raise _refusal(name, keyword, is_bound=keyword not in given)
            check_keywords(f"{name}()", list(keywords), known)
            arguments.check_complete(args, keywords)
            # A method that calls another is still one call to the user.
            outer = CURRENT.get()
            token = CURRENT.set(call := outer or _new_call(self, name, keywords, given))
            if outer is None and "conf_level" in known and not name.endswith("_fit"):
                default = signature.parameters["conf_level"].default
                call.conf_level = keywords.get("conf_level", default)
            try:
                with np.errstate(all="ignore"):
                    result = _run(method, self, args, keywords)
            finally:
                CURRENT.reset(token)
            # A fit keeps its unit for the timedeltas that it is given later.
            if "unit" in given and not (outer or call.used_unit or name.endswith("_fit")):
                _warn_of_idle_unit(given["unit"])
            return result

        shared = [
            inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[keyword])
            for keyword in honoured
        ]
        checked.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        checked.__doc__ = _with_shared_docs(method.__doc__ or "", honoured)
        return checked  # type: ignore[return-value]

    return decorate


def _new_call(
    accessor: Accessor[Any], name: str, keywords: dict[str, Any], given: Collection[str]
) -> Call:
    unit, time = keywords.get("unit", DEFAULTS["unit"]), keywords.get("time", DEFAULTS["time"])
    # Another unit than days on a method may be a request to convert, which converts nothing.
    is_doubtful = "unit" in given and unit != DEFAULTS["unit"] and not name.endswith("_fit")
    stated = unit if "unit" in keywords and not is_doubtful else None
    if "unit" not in keywords and isinstance(time, str):
        stated = recall(accessor._frame, "unit", time)
    call = Call(frozenset(keywords), unit=unit, stated_unit=stated)
    if name.endswith("_fit"):
        call.needs_whole = (
            f"{name}() keeps its rows, so its groups cannot be run a batch at a time.\n"
            f"For the table of results alone, call {name.removesuffix('_fit')}()."
        )
    return call


def _run(
    method: Callable[..., Result], accessor: Accessor[Any], args: Any, keywords: dict[str, Any]
) -> Result:
    """The method as it is, unless its reading asks for an engine's groups in batches."""
    frame = accessor._frame
    if engine_of(frame) is None:
        return method(accessor, *args, **keywords)
    args, keywords = _repeatable(args), _repeatable(keywords)
    try:
        return method(accessor, *args, **keywords)
    except BatchesWantedError as request:
        wanted = request
    from survframe.frames.batches.running import run_in_batches

    result: Result = run_in_batches(type(accessor), frame, method.__name__, args, keywords, wanted)
    return result


def _repeatable(given: Any) -> Any:
    """An argument that can be read once for each batch, and sent to a worker."""
    if isinstance(given, Iterator | KeysView | ValuesView):
        given = list(given)
    if type(given) is dict:
        return {name: _repeatable(value) for name, value in given.items()}
    return type(given)(map(_repeatable, given)) if type(given) in (list, tuple) else given


def _warn_of_idle_unit(unit: object) -> None:
    if unit != DEFAULTS["unit"]:
        warn(
            f"unit={show(unit)} converted nothing: it applies to timedeltas, and this call has "
            "only plain numbers. Arguments and results are in the time column's own unit. To work "
            f"in {unit}, rescale that column first. If it is in {unit} already, leave unit out or "
            "bind it with surv()."
        )


def _refusal(method: str, keyword: str, is_bound: bool) -> SurvError:
    remedy = f"It was bound by surv(): pass {keyword}=None here." if is_bound else "Leave it out."
    if keyword == "entry":
        remedy = (
            "Without it every row counts from time 0, which biases the result if rows enter late. "
            "Count time from each row's entry instead, or use a method that takes entry=, such as "
            "kaplan_meier, cumulative_incidence, logrank or cox."
        )
        if is_bound:
            remedy += " It was bound by surv(): if no row enters late, pass entry=None here."
    if keyword == "sampling_weights":
        remedy += " If the column counts repeated rows, pass it as weights=."
    return SurvError(f"{method}() does not support {keyword}=.\n{remedy}")


def _with_shared_docs(docstring: str, keywords: list[str]) -> str:
    entries = "".join(
        f"{keyword}\n{textwrap.indent(_SHARED_DOCS[keyword], '    ')}\n" for keyword in keywords
    )
    section = f"Other Parameters\n----------------\n{entries}\n"
    return inspect.cleandoc(docstring).replace("Returns\n-------", section + "Returns\n-------", 1)
