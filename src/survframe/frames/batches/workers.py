"""Sending work to a cluster's workers, and noticing those that cannot do it."""

import pickle
import threading
from collections.abc import Callable
from typing import Any

import survframe
from survframe.errors import SurvError
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.progress import GIVEN_UP


def remote(work: Callable[[Any], Any]) -> Callable[[Any], bytes]:
    """`work` as a function that a worker can load even without survframe, to say so."""
    version, packed = survframe.__version__, pickle.dumps(work)

    def run(rows: Any) -> bytes:
        try:
            import survframe as theirs

            if theirs.__version__ != version:
                return pickle.dumps((None, f"it has survframe {theirs.__version__}"))
            return pickle.dumps((pickle.loads(packed)(rows), ""))
        except ImportError as error:
            return pickle.dumps((None, str(error)))

    return run


def received(answer: bytes) -> Any:
    value, problem = pickle.loads(answer)
    if problem:
        raise SurvError(
            f"A worker cannot run this method: {problem}.\nInstall survframe "
            f"{survframe.__version__} on every worker, with the versions of numpy and pandas that "
            "are installed here."
        )
    return value


def run_alone(job: Job, rows: Any, known: Known) -> Outcome:
    """As one part of a larger job, which starts no thread and shows no bar: the engine has both."""
    token = GIVEN_UP.set(threading.Event())
    try:
        return job.run(rows, known)
    finally:
        GIVEN_UP.reset(token)
