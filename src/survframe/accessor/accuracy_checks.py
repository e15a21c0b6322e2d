"""Warnings for predictions that seem to be upside down, and for data that cannot judge them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from survframe.accuracy.concordance import Comparisons
from survframe.accuracy.horizon import Outcomes
from survframe.accuracy.measure import effective_count, group_sums, of_rows
from survframe.arrays import Columns, Floats, Mask
from survframe.errors import join, show, show_some
from survframe.frames.families.predictions import name_suggests
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.reading.row_selection import describe
from survframe.frames.results.output import Output
from survframe.whole import in_batch, reported

# Chance takes a useless prediction this many standard errors the wrong way once in 2,000 times.
_BEYOND_CHANCE = 3.3
# With fewer survivors than this, once a row stands for two, limits are too narrow.
FEW_SURVIVORS = 20
# Uno's weights have run away once they leave less than this share of the events' worth.
_LEAST_WORTH = 0.6


class Leaning(NamedTuple):
    """How far a score's concordance or AUC lies below a half, in each group."""

    title: str
    # The standard errors by which that must hold, over all groups, to be flagged.
    doubt: float
    below: Floats
    variance: Floats
    n_cases: Floats


def leanings(
    data: SurvivalData[Any],
    fields: Sequence[Field[Floats]],
    models: Sequence[Columns],
    name: str,
    is_case: Mask,
) -> list[Leaning]:
    n_cases = effective_count(data.sample, is_case)
    return [
        Leaning(
            describe(field),
            0.0 if name_suggests(field) == "survival" else _BEYOND_CHANCE,
            0.5 - columns[name],
            # A handful of cases can show less spread than even a useless score must have.
            np.fmax(columns["std_error"] ** 2, 1 / (12 * n_cases)),
            n_cases,
        )
        for field, columns in zip(fields, models, strict=True)
    ]


@reported
def flag_reversed_scores(output: Output[Any], name: str, by_time: list[list[Leaning]]) -> None:
    """Flag the scores that are below a half over all groups, at the first time when any is."""
    for scores in by_time:
        if wrong := [s for s in scores if _pooled_z(s.below, s.variance, s.n_cases) > s.doubt]:
            titles = join((score.title for score in wrong[:5]), len(wrong))
            output.flag(
                np.any([score.below > 0 for score in wrong], axis=0),
                f"higher values of {titles} go with later events, so the {name} is below 0.5. For "
                "a chance of survival or a predicted time, pass higher_means='survival'. For a "
                "true risk score, higher_means='risk' ends this warning",
            )
            return


class _Misfit(NamedTuple):
    """What each group shows of a column of predictions."""

    size: Floats
    # The Brier score of p less that of 1 − p, and its variance.
    excess: tuple[Floats, Floats]
    # How predictions rise with survival, and its variance; None where that cannot matter.
    slope: tuple[Floats, Floats] | None
    null_brier: Floats
    # The observed survival, and the mean prediction with its variance.
    observed: Floats
    mean: tuple[Floats, Floats]


def flag_misfit(data: SurvivalData[Any], field: Field[Floats], outcomes: Outcomes) -> None:
    """Flag a column that seems to hold the chance of the event, or survival at another time."""
    predicted, sample, through = data[field], outcomes.sample, outcomes.censoring.is_control
    size = effective_count(data.sample, ~outcomes.censoring.is_lost)
    doubt = 0.0 if name_suggests(field) == "risk" else _BEYOND_CHANCE
    gap = outcomes.mean((1 - 2 * predicted) * (2 * through - 1)).estimate(sample)
    least = outcomes.mean((1 - 2 * predicted) ** 2).value / size
    excess, slope = (gap.value, np.fmax(gap.variance, least)), None
    mean, observed = outcomes.mean(predicted).value, outcomes.survival
    if in_batch() or _pooled_z(*excess, size) > doubt:
        centred = predicted - of_rows(mean, sample.group)
        surplus: Floats = through - of_rows(observed, sample.group)
        slope = outcomes.mean(centred * surplus).estimate(sample)
    known = outcomes.mean(through - predicted).estimate(sample)
    variance = np.fmax(known.variance, mean * (1 - mean) / size)
    found = _Misfit(size, excess, slope, outcomes.null_brier.value, observed, (mean, variance))
    _flag_misfit(data.output, describe(field), show(outcomes.censoring.horizon), doubt, found)


@reported
def _flag_misfit(output: Output[Any], title: str, time: str, doubt: float, found: _Misfit) -> None:
    if (groups := _fits_as_risk(found, doubt)).any():
        problem = (
            f"fits the chance of the event by time {time} better than that of survival. If that "
            "is what it holds, pass 1 minus it"
        )
    else:
        groups = _is_far_off(found)
        problem = (
            f"is far from the observed survival at time {time}, and much worse than no model. "
            "Check that it predicts survival at that time, in the unit of the time column"
        )
    output.flag(groups, f"{title} {problem}")


def _fits_as_risk(found: _Misfit, doubt: float) -> Mask:
    """Where the complement fits better, unless predictions do rise with survival."""
    is_suspect = (
        found.slope is not None
        and _pooled_z(*found.excess, found.size) > doubt
        and _pooled_z(*found.slope, found.size) <= 1
        and bool(np.nanmax(found.null_brier))
    )
    return np.asarray((found.excess[0] > 0) & is_suspect)


def _is_far_off(found: _Misfit) -> Mask:
    """Where the mean prediction misses by so much that this alone adds half to the null error."""
    (mean, variance), observed = found.mean, found.observed
    miss, null = np.abs(mean - observed), observed * (1 - observed)
    # Some among many groups are further out by chance.
    beyond = _BEYOND_CHANCE**2 + 2 * np.log(len(found.size))
    return np.asarray(miss**2 > np.maximum(null / 2, beyond * variance))


def _pooled_z(value: Floats, variance: Floats, size: Floats) -> float:
    known = np.isfinite(value + variance)
    spread = np.sqrt(size[known] ** 2 @ variance[known])
    return float(size[known] @ value[known] / spread) if spread > 1e-12 else 0.0


def flag_pairs(data: SurvivalData[Any], comparisons: Comparisons, pairs: Floats) -> None:
    """`pairs` is the weight of those in which each row's subjects are the cases."""
    sample, output, tau = data.sample, data.output, comparisons.tau
    by_tau = "" if tau is None else f" by tau={show(tau)}"
    output.flag(
        group_sums(sample, pairs) == 0,
        f"no row has its event{by_tau} while another is still followed, so nothing can be compared",
    )
    if comparisons.method == "uno":
        plain = np.where(pairs > 0, pairs / comparisons.censoring.weight**2, 0.0)
        output.flag(
            effective_count(sample, pairs) < _LEAST_WORTH * effective_count(sample, plain),
            "a few late events carry much of Uno's weight, so the estimate is unstable and its "
            f"limits are too narrow. Give {'a' if tau is None else 'an earlier'} tau at which "
            "more rows are still followed",
        )


class HorizonFlags:
    """Gathers the problems of each time in `at`, to name each problem once."""

    def __init__(self, output: Output[Any]) -> None:
        self._output = output
        self._found: list[tuple[Mask, float, str]] = []

    def note(self, groups: Mask, time: float, problem: str) -> None:
        """The times take the place of {} in `problem`."""
        self._found.append((groups, time, problem))

    def note_follow_up(self, outcomes: Outcomes, has_strata: bool) -> None:
        self.note(
            outcomes.is_unobserved,
            outcomes.censoring.horizon,
            f"follow-up{' in some censoring stratum' * has_strata} ends before time {{}}, so the "
            "result there is missing. Judge at an earlier time, in the unit of the time column",
        )
        self.note_few_survivors(outcomes)

    def note_few_survivors(self, outcomes: Outcomes) -> None:
        sample, censoring = outcomes.sample, outcomes.censoring
        is_heavy = group_sums(sample, censoring.weight >= 2) > 0
        n_through = effective_count(sample, censoring.weight * censoring.is_control)
        self.note(
            is_heavy & (n_through < FEW_SURVIVORS) & ~outcomes.is_unobserved,
            censoring.horizon,
            f"fewer than {FEW_SURVIVORS} rows are followed to time {{}}, and the last ones stand "
            "for many who were censored. The result is unstable and its limits are too narrow, so "
            "judge at an earlier time",
        )

    def note_one_outcome(self, outcomes: Outcomes, name: str) -> None:
        for share, who in ((1, "no"), (0, "every")):
            self.note(
                outcomes.survival == share,
                outcomes.censoring.horizon,
                f"{who} row whose outcome is known has the event by time {{}}, so the {name} is "
                "missing",
            )

    def issue(self) -> None:
        _flag_with_times(self._output, self._found)


@reported
def _flag_with_times(output: Output[Any], notes: list[tuple[Mask, float, str]]) -> None:
    found: dict[str, tuple[Mask, list[float]]] = {}
    for groups, time, problem in notes:
        if groups.any():
            earlier, times = found.get(problem, (groups, []))
            found[problem] = earlier | groups, list(dict.fromkeys([*times, time]))
    for problem, (groups, times) in found.items():
        output.flag(groups, problem.format(show_some(times)))
