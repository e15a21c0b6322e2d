"""What fit objects have in common."""

import functools
import html
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, Self, TypeVar

import numpy as np

import survframe
from survframe.accessor.arguments import Arguments
from survframe.errors import SurvError, counted, show
from survframe.frames.keywords.unknown import check_keywords
from survframe.frames.reading.opening import open_frame
from survframe.frames.results.output import FrameT
from survframe.frames.stored.values import State, from_plain, to_plain

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Raise this whenever a release would misread, or lack a part of, what the next one stores.
FORMAT_VERSION = 2

# One model's terms print whole. A longer table, as of many groups, shows only its start.
_MOST_ROWS, _FIRST_ROWS = 40, 12


class Fit(ABC, Generic[FrameT]):
    """Prints as a few lines and a short table, in a terminal and in a notebook."""

    @abstractmethod
    def _headline(self) -> list[str]:
        """A title, then any lines of facts."""

    @abstractmethod
    def _table(self) -> FrameT:
        """The result frame to show."""

    def __repr__(self) -> str:
        cells, footer = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
        return "\n".join([*self._headline(), *lines, *footer])

    def _repr_html_(self) -> str:
        cells, footer = self._cells()
        title, *facts = map(html.escape, self._headline())
        header, *body = (
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for row, tag in zip(cells, ["th"] + ["td"] * len(cells), strict=False)
        )
        return (
            f"<div><p>{'<br>'.join([f'<strong>{title}</strong>', *facts])}</p>"
            f"<table><thead>{header}</thead><tbody>{''.join(body)}</tbody></table>"
            f"{''.join(f'<p>{line}</p>' for line in footer)}</div>"
        )

    def _cells(self) -> tuple[list[list[str]], list[str]]:
        table = open_frame(self._table())
        shown = len(table) if len(table) <= _MOST_ROWS else _FIRST_ROWS
        head = {name: table.series(name, "").head(shown).to_list() for name in table.names}
        columns = [[str(name), *map(_cell, values)] for name, values in head.items()]
        hidden = len(table) - shown
        footer = [f"and {counted(hidden, 'more row')}"] if hidden else []
        return [list(row) for row in zip(*columns, strict=True)], footer


class StoredFit(Fit[FrameT]):
    """A fit whose pickle names its class alone, and holds a format version and built-in values."""

    @abstractmethod
    def _state(self) -> State:
        """All that the fit needs, and nothing that it caches."""

    @classmethod
    @abstractmethod
    def _from_state(cls, state: State) -> Self:
        """The fit again, without refitting or warning."""

    @classmethod
    def _from_version_1(cls, attributes: dict[str, Any]) -> Self:
        """A fit that can give its `_state`, from the attributes that release 0.1.0 pickled."""
        raise SurvError(f"This {cls.__name__} is stored without a format version.\nFit it again.")

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "written_by": survframe.__version__,
            "fit": to_plain(self._state()),
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        version = stored.get("format_version", 1)
        if version == 1:
            # By way of a state, which leaves the old objects and their caches behind.
            state = self._from_version_1(stored)._state()
        elif version == FORMAT_VERSION:
            state = from_plain(stored["fit"])
        else:
            writer = stored.get("written_by", "a later release")
            raise SurvError(
                f"This {type(self).__name__} is stored in format version {show(version)}, and "
                f"survframe {survframe.__version__} reads versions up to {FORMAT_VERSION}.\n"
                f"Upgrade survframe to the release that stored it ({writer}), or fit it again."
            )
        with np.errstate(all="ignore"):
            vars(self).update(vars(self._from_state(state)))


class NoSuchMethodError(SurvError, AttributeError):
    """A method that other fits have, and that has no meaning for this one."""


class Refused:
    """Stands in for such methods, and says why. The method's name takes the place of {}."""

    def __init__(self, message: str) -> None:
        self._message = message

    def __set_name__(self, owner: type, name: str) -> None:
        # One refusal may be assigned to several names, and each gets a copy that knows its own.
        setattr(owner, name, Refused(self._message.format(name)))

    def __get__(self, fit: object, owner: type) -> Any:
        if fit is None:
            return self
        raise NoSuchMethodError(self._message)


def fit_method(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """As `public` does, explain a wrong call and let undefined arithmetic quietly give NaN."""
    arguments = Arguments(method)

    @functools.wraps(method)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        check_keywords(f"{method.__name__}()", list(keywords), arguments.names)
        arguments.check_complete(args[1:], keywords)
        with np.errstate(all="ignore"):
            return method(*args, **keywords)

    return checked


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
