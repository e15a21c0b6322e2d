"""How many threads a call may use, and running the independent parts of a job on them."""

import contextvars
import operator
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np

from survframe.blas import unthreaded
from survframe.errors import SurvError, show
from survframe.options import check_count
from survframe.progress import GIVEN_UP, Progress

Part = TypeVar("Part")
Result = TypeVar("Result")
Other = TypeVar("Other")

# Threads take turns at the Python between numpy's calls, so many would mostly wait.
_MOST_BY_DEFAULT = 4
# On Windows, Ctrl-C cannot end a wait for a thread.
_WAKE_SECONDS = 0.1

_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Set how many threads a call may use for its groups. Results do not depend on it.

    Parameters
    ----------
    count
        With 1, no thread is started. None restores the default that `get_threads` describes.

    Examples
    --------
    >>> import survframe
    >>> survframe.set_threads(1)
    >>> survframe.get_threads()
    1
    >>> survframe.set_threads(None)
    """
    global _chosen
    _chosen = None if count is None else check_count("count", count)


def get_threads() -> int:
    """Tell how many threads a call may use for its groups.

    Unless `set_threads` has set the number, it is the environment's ``SURVFRAME_THREADS``.
    Without that it is the number of usable cores, but no more than 4 or ``OMP_NUM_THREADS``,
    which joblib and Dask lower in their workers.

    Returns
    -------
    int
        At least 1.

    Examples
    --------
    >>> import survframe
    >>> survframe.get_threads() >= 1
    True
    """
    if _chosen is not None:
        return _chosen
    if given := os.environ.get("SURVFRAME_THREADS", "").strip():
        if not (count := _as_count(given)):
            raise SurvError(
                f"The environment's SURVFRAME_THREADS is {show(given)}.\n"
                "Make it a whole number of at least 1, or unset it."
            )
        return count
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = _as_count(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip())
    return min(cores or 1, allowed or _MOST_BY_DEFAULT, _MOST_BY_DEFAULT)


def run_parts(
    task: str,
    work: Callable[[Part], Result],
    parts: Sequence[Part],
    sizes: Sequence[int],
    is_large: bool = True,
) -> list[Result]:
    """What `work` makes of each part, in order. `sizes` are their shares of the progress bar.

    Only a job that `is_large` starts threads, and no job within another does. The first part
    that fails gives the error.
    """
    if len(parts) == 1:
        return [work(parts[0])]
    outer = GIVEN_UP.get()
    given_up, arithmetic = outer or threading.Event(), np.geterr()
    is_shared = is_large and outer is None
    count = min(get_threads(), len(parts)) if is_shared else 1

    def run(part: Part) -> Result:
        GIVEN_UP.set(given_up)
        # Before numpy 2, this state belongs to a thread and not to its context.
        with np.errstate(**arithmetic):
            return work(part)

    results = []
    # Also on one thread, since the linear algebra's own threads can change its rounding.
    with Progress(task, sum(sizes)) as progress, unthreaded() if is_shared else nullcontext():
        if count <= 1:
            for part, size in zip(parts, sizes, strict=True):
                results.append(contextvars.copy_context().run(run, part))
                progress.advance(size)
            return results
        pool = ThreadPoolExecutor(count, "survframe")
        try:
            futures = [pool.submit(contextvars.copy_context().run, run, part) for part in parts]
            for future, size in zip(futures, sizes, strict=True):
                while not wait([future], _WAKE_SECONDS).done:
                    progress.advance(0)
                results.append(future.result())
                progress.advance(size)
        finally:
            # After an error or Ctrl-C, parts under way end at their next step, unwaited for.
            given_up.set()
            pool.shutdown(wait=len(results) == len(parts), cancel_futures=True)
    return results


def both(
    task: str, first: Callable[[], Result], second: Callable[[], Other], is_large: bool
) -> tuple[Result, Other]:
    """The results of two independent steps."""
    steps: list[Callable[[], Any]] = [first, second]
    one, other = run_parts(task, operator.call, steps, [1, 1], is_large)
    return one, other


def _as_count(text: str) -> int:
    return int(text) if text.isdecimal() else 0
