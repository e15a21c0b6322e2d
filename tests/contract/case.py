"""How a method joins the contract: a `Case` in the `CASES` of a file under cases/."""

import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import survframe

# The column of `rows` that each shared keyword may name.
SHARED_COLUMNS = {
    "entry": "entry",
    "weights": "count",
    "sampling_weights": "propensity",
    "by": "site",
}


@dataclass(frozen=True)
class Case:
    """`call(surv, scale)` runs the method on `rows`, with its time arguments times `scale`."""

    method: str
    call: Callable
    # The power of the time unit in each result column that has one.
    time_powers: dict = field(default_factory=dict)
    variant: str = ""
    # Shared keywords that the method takes, but not in this variant.
    without: tuple = ()
    sizes: tuple = (1, 60)
    # Only iterative fits and binned sums have reason to differ from the default.
    rtol: float = 1e-9
    # A pandas query for the rows that a group also gets alone, if it gets others in company.
    own_rows: str = ""

    def __str__(self):
        return f"{self.method}-{self.variant}" if self.variant else self.method

    def honours(self, keyword):
        parameters = inspect.signature(getattr(survframe.Surv, self.method)).parameters
        return keyword in parameters and keyword not in self.without


def all_cases():
    files = sorted((Path(__file__).parent / "cases").glob("*.py"))
    modules = [importlib.import_module(f"tests.contract.cases.{file.stem}") for file in files]
    return [case for module in modules for case in module.CASES]


@st.composite
def rows(draw, sizes=(1, 60)):
    """Columns for any method. Times lie mostly between 0 and 20."""
    n = draw(st.integers(*sizes))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    step = draw(st.sampled_from([None, 0.25, 1, 3]))
    censored = draw(st.sampled_from([0.3, 0.3, 0, 0.7, 1]))

    def times():
        drawn = rng.exponential(6, n)
        return drawn if step is None else np.ceil(drawn / step) * float(step)

    time, event = times(), (rng.random(n) >= censored).astype(int)
    entry = time * rng.random(n) * (rng.random(n) < 0.5)
    return {
        "time": time,
        "event": event,
        "entry": entry if step is None else np.floor(entry / step) * float(step),
        "time2": times(),
        "event2": (rng.random(n) >= censored).astype(int),
        "cause": event * rng.integers(1, 3, n),
        "count": rng.integers(1, 4, n),
        "propensity": rng.uniform(0.2, 3, n),
        "site": rng.choice(["north", "south", "west"], n, p=[0.6, 0.3, 0.1]),
        "sex": rng.integers(1, 3, n),
        "arm": rng.choice(["a", "b", "c"][: draw(st.integers(2, 3))], n),
        "stage": rng.integers(0, 3, n),
        "x": rng.normal(size=n).round(2),
        "z": rng.uniform(0, 10, n),
    }
