"""Histories of recurrent events that cannot be right, or are probably not what was meant."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from survframe.accessor.clusters import flag_few
from survframe.arrays import Ints, Mask
from survframe.curves.mean_cumulative import Histories
from survframe.errors import SurvError, counted, join, show
from survframe.events.codes import total
from survframe.frames.families.recurrences import Recurrences
from survframe.frames.keywords.settings import Missing
from survframe.frames.libraries.interface import Labels
from survframe.frames.reading.lost_rows import Toll, report_missing
from survframe.frames.results.output import Output
from survframe.whole import reported

_SHOWN = 3
# Counts are skewed, so a 95% interval needs this many subjects to cover about 90% of the time.
_FEWEST_SUBJECTS = 20


def check_histories(read: Recurrences, histories: Histories) -> None:
    sample, output = histories.sample, read.data.output

    def flag_rows(rows: Mask, problem: str) -> None:
        if rows.any():
            groups = total(sample.group[rows], sample.n_groups) > 0
            _flag_subjects(output, groups, read.subject.name, _subjects(read, rows), problem)

    if sample.entry is None:
        flag_rows(
            ~sample.event & histories.is_followed_further(),
            "a row with no event comes before the last time of {whose}, and each subject is taken "
            "to be observed from 0 to its last time. If rows are stretches, pass their starts as "
            "entry=. If times count from the previous event, add them up first. Otherwise drop "
            "those rows, which change nothing",
        )
    else:
        _refuse_overlaps(read, histories)
        if (lost := sample.event & ~histories.is_observed).any():
            policy, count = read.data.settings.missing, np.array([np.count_nonzero(lost)])
            _report_unobserved(policy, count, read.subject.name, _subjects(read, lost))
    if sample.weight is not None and (varies := histories.has_other_weight()).any():
        raise SurvError(
            f"sampling_weights differs between the rows of {_name(read, varies)}.\nGive each "
            "subject one weight. For weights that change over time, use nelson_aalen(cluster=)."
        )
    if read.cost is not None:
        flag_rows(
            ~sample.event & (np.abs(read.cost) > 0),
            "rows of {whose} have a cost but no event, and that cost is not counted. Mark them as "
            "events, or set their cost to 0",
        )
    output.flag(
        histories.ends_at_events(),
        "no subject is observed past its last event. If observation went on, the mean is too "
        "high: give each subject a row with no event at the time when it ended",
    )
    output.flag(
        histories.has_blind_stretch(),
        "there is a stretch in which nobody is observed, and the mean leaves out its events",
    )
    flag_few(output, histories.subjects.count, "subject", _FEWEST_SUBJECTS)


def _refuse_overlaps(read: Recurrences, histories: Histories) -> None:
    if not histories.overlaps.any():
        return
    own, place = histories.subjects.knots.groups, histories.subjects.place
    knot = int(np.argmax(histories.overlaps))
    start, end = histories.table.time[place[knot - 1 : knot + 1]]
    example = _name(read, histories.subject == own.ids[knot])
    raise SurvError(
        f"The stretches of {_name(read, own.any(histories.overlaps)[histories.subject])} overlap: "
        f"{example} is observed more than once from {show(start)} to {show(end)}.\nStart each "
        "stretch no earlier than the previous one ends. For a further event on the same day, add a "
        "row whose entry equals its time. If all rows count from the start of observation, leave "
        "entry= out."
    )


@reported
def _flag_subjects(
    output: Output[Any], groups: Mask, column: Hashable, subjects: Labels, problem: str
) -> None:
    output.flag(groups, problem.replace("{whose}", _listed(column, subjects)))


@reported
def _report_unobserved(policy: Missing, n_events: Ints, column: Hashable, subjects: Labels) -> None:
    whose = _listed(column, subjects)
    reason = f"entry equals time, and no stretch of {whose} ends at or spans that time"
    toll = " So the mean is too low. To count an event on entry, move the entry a little earlier."
    report_missing(policy, counted(int(n_events.sum()), "event"), [reason], Toll(toll, biases=True))


def _subjects(read: Recurrences, rows: Mask) -> Labels:
    return read.subject.levels.take(np.unique(read.subject.codes[rows]))


def _name(read: Recurrences, rows: Mask) -> str:
    return _listed(read.subject.name, _subjects(read, rows))


def _listed(column: Hashable, subjects: Labels) -> str:
    """As in "'patient' 4, 7, 9 and 2 more"."""
    first = subjects.take(np.arange(min(len(subjects), _SHOWN))).to_list()
    return f"{show(column)} {join(map(show, first), len(subjects))}"
