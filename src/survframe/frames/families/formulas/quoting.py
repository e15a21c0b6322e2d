"""Keeping column names and quoted text out of the way of both parsers, formulaic's and Python's."""

import re
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from survframe.errors import SurvError
from survframe.frames.libraries.interface import require_column

KEYWORD = "formula"
# Early releases of Python 3.11 can fail when two threads, such as Dask's, parse code at once.
PARSING = threading.Lock()
MODULES = ("np", "pd", "contr")

_TEXT = r"""r?(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_PIECE = re.compile(
    rf"Q\(\s*(?:'(?P<single>[^']*)'|\"(?P<double>[^\"]*)\")\s*\)|`(?P<ticked>[^`]*)`"
    rf"|(?P<text>{_TEXT})|%in%|(?P<word>[\w.]+)(?P<use>(?=\(|\s*=(?!=)))?"
)
_NUMBER = re.compile(r"[\d.]+(e\d*)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Masked:
    """A formula in which a plain symbol stands for each column and each quoted text."""

    code: str
    columns: dict[str, Hashable]
    texts: dict[str, str]

    @classmethod
    def of(cls, formula: str, names: Sequence[Hashable]) -> "Masked":
        # A pandas label that is not text goes by the way it prints.
        known = {str(name): name for name in names} | {n: n for n in names if isinstance(n, str)}
        stem = "_v"
        while stem in formula:
            stem += "v"
        columns: dict[Hashable, str] = {}
        texts: dict[str, str] = {}

        def column(text: str) -> str:
            require_column(names, name := known.get(text, text), KEYWORD)
            return columns.setdefault(name, f"{stem}{len(columns)}_")

        def mask(piece: re.Match[str]) -> str:
            if piece["text"]:
                return texts.setdefault(piece["text"], f"{stem}t{len(texts)}_")
            if (quoted := piece["single"] or piece["double"] or piece["ticked"]) is not None:
                return column(quoted)
            parts = (piece["word"] or "").split(".")
            if not parts[0] or _NUMBER.fullmatch(piece[0]):
                return piece[0]
            # A name may hold dots, as R's do. A last part that is called or assigned is no column.
            for end in range(len(parts) - (piece["use"] is not None), 0, -1):
                start = ".".join(parts[:end])
                if start in known and (start not in MODULES or len(parts) == 1):
                    return ".".join([column(start), *parts[end:]])
            return piece[0]

        code = _PIECE.sub(mask, formula)
        if mark := re.search(r"['\"`]", code):
            raise SurvError(f"{KEYWORD} has a {mark[0]} that is never closed.\nClose it.")
        return cls(code, {s: n for n, s in columns.items()}, {s: t for t, s in texts.items()})

    def with_texts(self, code: str) -> str:
        """A part of the formula as Python, in which only the columns are symbols."""
        return re.sub(r"\w+", lambda word: self.texts.get(word[0], word[0]), code)

    def shown(self, code: str) -> str:
        """A part of the formula as a result or a message names it."""
        originals = self.texts | {symbol: str(name) for symbol, name in self.columns.items()}
        return re.sub(r"\w+", lambda word: originals.get(word[0], word[0]), code)
