"""What fit objects have in common."""

import functools
import html
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from survframe.frames.data import FrameT
from survframe.frames.settings import check_keywords

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_SHOWN_ROWS = 12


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
        table: Any = self._table()
        head = table.head(_SHOWN_ROWS)
        columns = [[str(name), *map(_cell, head[name].to_list())] for name in table.columns]
        hidden = len(table) - len(head)
        footer = [f"and {hidden:,} more rows"] if hidden else []
        return [list(row) for row in zip(*columns, strict=True)], footer


def fit_method(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """As `public` does, name an unknown keyword and let undefined arithmetic quietly give NaN."""
    known = list(inspect.signature(method).parameters)[1:]

    @functools.wraps(method)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        check_keywords(f"{method.__name__}()", list(keywords), known)
        with np.errstate(all="ignore"):
            return method(*args, **keywords)

    return checked


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "-"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
