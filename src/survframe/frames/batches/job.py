"""A call as it travels to a batch, and what comes back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import polars as pl

from survframe.errors import SurvError
from survframe.frames.batches.merging import portable
from survframe.frames.keywords.current_call import CURRENT, Call
from survframe.frames.results.notes import described
from survframe.whole import BATCH, Batch, BatchEndsError, NeedsWholeError, Note, Part

# The whole frame's distinct values, by the names that `in_all_batches` gives them.
Known = Mapping[Hashable, Any]


@dataclass(eq=False)
class Outcome:
    n_rows: int
    # None if the batch failed, or had no usable row.
    result: Any = None
    error: SurvError | NeedsWholeError | None = None
    notes: list[Note] = field(default_factory=list)
    parts: dict[Hashable, Part] = field(default_factory=dict)
    used_unit: bool = False
    # The result's unit of time, if it is known, and the columns that are in it.
    unit: str | None = None
    timed: list[Hashable] = field(default_factory=list)
    # The columns that hold logarithms of times.
    logarithms: list[Hashable] = field(default_factory=list)
    # The columns that hold limits at the call's confidence level.
    limits: list[Hashable] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Job:
    """A public method with its arguments, in which columns stand for the engine's expressions."""

    accessor: type
    method: str
    arguments: Sequence[Any]
    keywords: Mapping[str, Any]
    # What was known of the user's call before any row was read.
    opening: Call
    # The engine's column for each name that the arguments use.
    aliases: Mapping[Hashable, str]

    def call(self, rows: Any) -> Any:
        """The method's result for a pandas or polars frame of the engine's columns."""
        named = rows[list(self.aliases.values())]
        if isinstance(named, pl.DataFrame):
            named.columns = list(map(str, self.aliases))
        else:
            names = pd.Index(list(self.aliases), dtype=object, tupleize_cols=False)
            named = named.set_axis(names, axis=1).reset_index(drop=True)
        return getattr(self.accessor(named), self.method)(*self.arguments, **self.keywords)

    def run(self, rows: Any, known: Known) -> Outcome:
        """`call`, for rows that are only some of the frame's groups."""
        batch, call, outcome = Batch(dict(known)), replace(self.opening), Outcome(len(rows))
        tokens = BATCH.set(batch), CURRENT.set(call)
        try:
            outcome.result = self.call(rows)
        except BatchEndsError:
            pass
        except (SurvError, NeedsWholeError) as error:
            # Its traceback would keep the batch's rows in memory.
            outcome.error = type(error)(*error.args)
        finally:
            BATCH.reset(tokens[0])
            CURRENT.reset(tokens[1])
        outcome.notes, outcome.parts = list(map(portable, batch.notes)), batch.parts
        outcome.used_unit, outcome.unit = call.used_unit, call.time_unit
        outcome.timed = described(outcome.result, "unit")
        outcome.logarithms = described(outcome.result, "logarithms")
        outcome.limits = described(outcome.result, "conf_level")
        return outcome
