"""Subjects with several endpoints, from wide or long data."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from survframe.arrays import Array, Ints, Mask
from survframe.errors import SurvError, counted, show, show_some
from survframe.events.codes import cross, total
from survframe.events.sample import Endpoint
from survframe.frames.families.survival import Outcome, read_survival
from survframe.frames.keywords.settings import Missing, Settings
from survframe.frames.libraries.interface import Key, Labels, title_of
from survframe.frames.parsing.parsers import Field, key_field
from survframe.frames.reading.checked_data import Data
from survframe.frames.reading.lost_rows import Tally, Toll, report_missing
from survframe.frames.reading.row_selection import Rows, lacking_in, loss_of
from survframe.frames.results.output import FrameT
from survframe.options import check_size
from survframe.whole import reported

MAX_ENDPOINTS = 100
_PAIRED = (
    "If a subject is in both arms by design, as with the two eyes in the diabetic data, use "
    "logrank(group, strata=id) or cox(group, cluster=id)."
)


@dataclass(frozen=True, eq=False)
class Subjects(Generic[FrameT]):
    """`data` has a row per subject."""

    data: Data[FrameT]
    endpoints: list[Endpoint]
    labels: Labels | Array
    names: list[str]


def read_wide(
    native: Any, settings: Settings, endpoints: object, fields: Sequence[Field[Any]]
) -> Subjects[Any]:
    columns = _check_endpoints(endpoints)
    outcomes = [
        Outcome.of(settings, time, event, entry[0] if entry else settings.entry, required=False)
        for time, event, *entry in columns.values()
    ]
    rows = Rows(
        native,
        settings,
        [*(f for outcome in outcomes for f in outcome.fields), *fields],
        needs="combinations",
    )
    lacking, tallies = [], []
    for outcome in outcomes:
        gaps = {field: lacking_in(rows.values[field]) for field in outcome.fields}
        faults = [loss_of(rows.frame, f, gap) for f, gap in gaps.items() if gap is not None]
        faults += outcome.settle(rows)
        # With neither a time nor an event the endpoint does not apply, which is no fault.
        own = [gaps[field] for field in (outcome.time, outcome.event) if field is not None]
        absent = np.False_ if any(gap is None for gap in own) else np.logical_and.reduce(own)  # type: ignore[arg-type]
        losses = [fault._replace(rows=fault.rows & ~absent) for fault in faults]
        tallies.append(Tally.of(rows.frame, losses, outcome.events(rows) if losses else None))
        lacking.append(np.logical_or.reduce([fault.rows for fault in faults]) if faults else None)
    if all(gap is not None for gap in lacking):
        rows.treat_as_missing(np.logical_and.reduce(lacking), "with no endpoint")  # type: ignore[arg-type]
    _report_single_endpoints(settings.missing, tallies)
    data = rows.finish()
    found = [_endpoint(data, outcome, gap) for outcome, gap in zip(outcomes, lacking, strict=True)]
    names = [str(name) for name in columns]
    return Subjects(data, found, np.array(names, dtype=object), names)


@reported
def _report_single_endpoints(policy: Missing, tallies: list[Tally]) -> None:
    if reasons := [reason for tally in tallies for reason in tally.reasons()]:
        biases = "".join(toll.text for toll in map(Tally.toll, tallies) if toll.biases)
        report_missing(policy, "single endpoints of some rows", reasons, Toll(biases, bool(biases)))


def read_long(
    native: Any, settings: Settings, id: Hashable, endpoint: Hashable, fields: Sequence[Field[Any]]
) -> Subjects[Any]:
    id_field, endpoint_field = key_field(id, "id"), key_field(endpoint, "endpoint")
    data = read_survival(
        native, settings, [id_field, endpoint_field, *fields], needs="combinations"
    )
    ids, kinds, sample = data[id_field], data[endpoint_field], data.sample
    remedy = "endpoint= takes the column that says which kind of event a row is about."
    check_size(f"The endpoints in {title_of(endpoint)}", len(kinds.levels), remedy, MAX_ENDPOINTS)
    subject, group, _ = cross(sample.group, sample.n_groups, ids.codes, len(ids.levels))
    example = np.empty(len(group), dtype=np.int64)
    example[subject] = np.arange(len(subject))

    def per_subject(values: Any, title: str, remedy: str) -> Any:
        codes = values.codes if isinstance(values, Key) else values
        if len(differing := np.flatnonzero(codes != codes[example][subject])):
            raise SurvError(
                f"{title} differs between the rows of {_who(ids, differing)}.\n{remedy}"
            )
        return replace(values, codes=codes[example]) if isinstance(values, Key) else codes[example]

    constant = "It must be one value for each subject."
    values = {
        field: per_subject(
            data[field],
            title_of(field.ref),
            f"A subject belongs to one arm. {_PAIRED}" if field.keyword == "group" else constant,
        )
        for field in fields
    }
    found, n_rows = [], data.n_rows
    for code, name in enumerate(kinds.levels.to_list()):
        mine = np.flatnonzero(kinds.codes == code)
        held = total(subject[mine], len(group), None if n_rows is None else n_rows[mine])
        if len(repeats := mine[held[subject[mine]] > 1]):
            raise SurvError(
                f"{title_of(endpoint)} holds {show(name)} more than once for "
                f"{_who(ids, repeats)}.\nKeep one row for each subject and endpoint. Recurrent "
                "events can be numbered as endpoints of their own."
            )
        found.append(Endpoint(sample.take(mine), subject[mine]))
    weight = None if data.weight is None else per_subject(data.weight, "weights", constant)
    output = replace(data.output, groups=replace(data.groups, codes=group))
    by_subject: Data[Any] = Data(data.frame, settings, output, None, values, weight, None)
    return Subjects(by_subject, found, kinds.levels, [str(v) for v in kinds.levels.to_list()])


def _who(ids: Key, rows: Ints) -> str:
    named = ids.levels.take(np.unique(ids.codes[rows])).to_list()
    return f"{counted(len(named), 'subject')} ({ids.name} {show_some(named, 3)})"


def _endpoint(data: Data[Any], outcome: Outcome, lacking: Mask | None) -> Endpoint:
    if lacking is None:
        return Endpoint(outcome.sample(data), slice(None))
    present = np.flatnonzero(~lacking if data.kept is None else ~lacking[data.kept])
    return Endpoint(outcome.sample(data).take(present), present)


def _check_endpoints(endpoints: object) -> Mapping[Any, Sequence[Any]]:
    if (
        not isinstance(endpoints, Mapping)
        or not endpoints
        or not all(isinstance(v, tuple | list) and len(v) in (2, 3) for v in endpoints.values())
    ):
        raise SurvError(
            "endpoints must map each endpoint's name to its (time, event) or (time, event, entry) "
            "columns.\nFor example endpoints={'relapse': ('t1', 'e1'), 'death': ('t2', 'e2')}."
        )
    check_size("The endpoints", len(endpoints), "Test fewer at once.", MAX_ENDPOINTS)
    return endpoints
