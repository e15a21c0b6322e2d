"""Running a call on every batch until all agree about the whole frame, and joining the results."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from survframe.errors import SurvError
from survframe.frames.batches.arguments import Columns
from survframe.frames.batches.census import Plan
from survframe.frames.batches.dask_store import DaskStore
from survframe.frames.batches.job import Job, Known, Outcome
from survframe.frames.batches.limits import get_batch_limits
from survframe.frames.batches.local_store import LocalStore
from survframe.frames.batches.merging import replay
from survframe.frames.batches.spark_store import SparkStore
from survframe.frames.batches.store import Store
from survframe.frames.engines.adapters import engine_of
from survframe.frames.engines.dask_engine import DaskEngine
from survframe.frames.engines.pairing import STORE_IT
from survframe.frames.engines.spark_engine import SparkEngine
from survframe.frames.keywords.current_call import CURRENT, note_unit_used
from survframe.frames.libraries.stacking import stack_frames
from survframe.frames.reading.batch_request import BatchesWantedError
from survframe.frames.results.notes import Topic, remember
from survframe.whole import NeedsWholeError, Part, check_shared

_CLUSTERS: dict[type, type[Store]] = {SparkEngine: SparkStore, DaskEngine: DaskStore}
_MOST_ROUNDS = 50


def run_in_batches(
    accessor: type,
    native: Any,
    method: str,
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
    wanted: BatchesWantedError,
) -> Any:
    """The result, warnings and errors of the same call on the same rows in memory."""
    engine, call = engine_of(native), CURRENT.get()
    assert engine is not None and call is not None
    store_type = _CLUSTERS.get(type(engine), LocalStore)
    columns = Columns(engine, native, wanted, store_type.kind)
    keywords = columns.for_batch({**keywords, "by": None}) | {"by": list(columns.keys)}
    arguments = [columns.for_batch(argument) for argument in arguments]
    job = Job(accessor, method, arguments, keywords, replace(call), columns.aliases)
    with ExitStack() as cleanup:
        store = store_type(engine, columns.projection, columns.keys, get_batch_limits(), cleanup)
        with engine.failing_as(remedy=columns.projection.remedy):
            plan = store.fill()
        if not plan.sizes.sum():
            raise SurvError("The frame has no rows.\nCheck the filters that came before.")
        if (rows := store.whole(is_needed=False)) is None:
            try:
                return _joined(store, _settled(store, job, plan), call.conf_level)
            except NeedsWholeError as problem:
                if (rows := store.whole(is_needed=True)) is None:
                    raise SurvError(str(problem)) from None
    return job.call(rows)


def _settled(store: Store, job: Job, plan: Plan) -> list[Outcome]:
    """Each batch's outcome, once it has run with the whole frame's levels and codes.

    What a batch finds depends only on what it was told at earlier steps of the method, so every
    round settles at least one more step. Mostly the first settles all.
    """
    outcomes: dict[int, Outcome] = {}
    known: Known = {}
    pending = list(range(len(plan.sizes)))
    for _ in range(_MOST_ROUNDS):
        with store.engine.failing_as(
            f"Running {job.method}() on the groups of this {store.engine.title} failed",
            "If memory ran out, use smaller batches: survframe.set_batch_limits(batch_rows=).",
        ):
            found = dict(store.run(job, pending, known))
        if any(batch not in found or found[batch].n_rows != plan.sizes[batch] for batch in pending):
            raise SurvError(
                f"This {store.engine.title} lost the rows that it had stored, and gave other rows "
                f"the second time.\n{STORE_IT}"
            )
        outcomes |= found
        known = _whole_values(list(outcomes.values()))
        pending = sorted(batch for batch, own in outcomes.items() if _is_stale(own, known))
        if not pending:
            return [outcomes[batch] for batch in sorted(outcomes)]
    raise NeedsWholeError(
        "The batches of groups keep finding other levels.\n"
        "Check for a term of the formula that is random, and add it to the frame instead."
    )


def _whole_values(outcomes: list[Outcome]) -> dict[Hashable, Any]:
    by_name: dict[Hashable, list[Part]] = {}
    for outcome in outcomes:
        if isinstance(outcome.error, NeedsWholeError):
            raise outcome.error
        for name, part in outcome.parts.items():
            by_name.setdefault(name, []).append(part)
    known = {name: parts[0].merge([part.own for part in parts]) for name, parts in by_name.items()}
    for name, values in known.items():
        check_shared(by_name[name][0].title, values)
    return known


def _is_stale(outcome: Outcome, known: Known) -> bool:
    def held(values: Any) -> set[Any]:
        return set(values if isinstance(values, list) else values.to_list())

    return any(held(part.used) != held(known[name]) for name, part in outcome.parts.items())


def _joined(store: Store, outcomes: list[Outcome], conf_level: float | None) -> Any:
    notes = [outcome.notes for outcome in outcomes]
    if failed := [outcome for outcome in outcomes if outcome.error is not None]:
        # An early failure can cause later ones, by keeping its levels from the other batches.
        first = min(failed, key=lambda outcome: (len(outcome.parts), len(outcome.notes)))
        assert first.error is not None
        replay(notes, only=first.notes)
        if len(outcomes) > 1:
            first.error.add_note("Any counts or examples of rows are from one batch of groups.")
        raise first.error
    replay(notes)
    if any(outcome.used_unit for outcome in outcomes):
        note_unit_used()
    done = [outcome for outcome in outcomes if outcome.result is not None]
    result = store.finished(stack_frames([outcome.result for outcome in done]))
    first = done[0]
    known: list[tuple[Topic, Any, list[Hashable]]] = [
        ("unit", first.unit, first.timed),
        ("logarithms", True, first.logarithms),
        ("conf_level", conf_level, first.limits),
    ]
    for topic, value, names in known:
        remember(result, topic, value, {name: result[name].to_numpy() for name in names})
    return result
