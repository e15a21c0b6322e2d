"""A line that shows how far long work has come."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import Self, TypeVar

Item = TypeVar("Item")

# Work that ends sooner shows nothing.
QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_STEPS_AT_ONCE = 1000


class Progress:
    """Call `advance` after each step. The line appears in a terminal or a notebook, not in logs."""

    def __init__(self, task: str, total: int | None = None) -> None:
        self._task, self._total, self._done = task, total, 0
        self._started = time.monotonic()
        self._next_draw = self._started + QUIET_SECONDS
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._draw("")

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        now = time.monotonic()
        if now >= self._next_draw and _is_watched():
            self._next_draw = now + _REDRAW_SECONDS
            state = f"{self._done / self._total:.0%}" if self._total else f"step {self._done}"
            self._draw(f"{self._task}: {state}, {now - self._started:.0f} s")

    def over(self, items: Sequence[Item]) -> Iterator[Item]:
        """The items of a quick loop, each a step."""
        for start in range(0, len(items), _STEPS_AT_ONCE):
            yield from (some := items[start : start + _STEPS_AT_ONCE])
            self.advance(len(some))

    def _draw(self, line: str) -> None:
        # Notebooks paint stderr as an error, so the line goes to their stdout.
        stream = sys.stdout if _in_notebook() else sys.stderr
        print("\r" + line.ljust(self._width), end="" if line else "\r", file=stream, flush=True)
        self._width = len(line)


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith(("ipykernel", "marimo"))


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
