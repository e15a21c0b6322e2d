"""The code blocks of the README and the manual, and how they run."""

import doctest
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(
    r"^ *```(?P<language>python|pycon)\n(?P<code>.*?)^ *```"
    r"(?:\s*!\[[^\]]*\]\((?P<figure>[^)]+\.png)\))?",
    re.MULTILINE | re.DOTALL,
)


class Block(NamedTuple):
    """A block that has run. `figure` is the image that follows it on the page."""

    n_wrong_outputs: int
    figure: Path | None


def run_blocks(page: Path) -> Iterator[Block]:
    """Run a page's blocks in turn, as one program."""
    names: dict[str, object] = {}
    with pd.option_context("display.width", 200, "display.max_columns", 30):
        for block in _BLOCK.finditer(page.read_text(encoding="utf-8")):
            code, n_wrong = textwrap.dedent(block["code"]), 0
            if block["language"] == "python":
                exec(code, names)
            else:
                test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
                runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
                n_wrong = runner.run(test, clear_globs=False).failed
                names = test.globs
            yield Block(n_wrong, block["figure"] and page.parent / block["figure"])
