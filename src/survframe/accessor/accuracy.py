"""Judging scores and predicted survival against what happened."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from survframe.accessor.accuracy_checks import (
    HorizonFlags,
    flag_misfit,
    flag_pairs,
    flag_reversed_scores,
    leanings,
)
from survframe.accessor.accuracy_tables import Scorecard, Uncertainty
from survframe.accessor.base import Accessor, public
from survframe.accessor.clusters import cluster_fields
from survframe.accessor.model_input import Names
from survframe.accuracy.calibration import Bins, calibration
from survframe.accuracy.censoring import Censoring
from survframe.accuracy.concordance import Comparisons, Method
from survframe.accuracy.horizon import Outcomes
from survframe.arrays import Floats
from survframe.curves.intervals import Interval
from survframe.errors import SurvError, show
from survframe.events import Sample, tabulate_rows
from survframe.events.levels import Levels
from survframe.frames.families.predictions import Predictions, score_field, survival_field
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, Times, check_time
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.parsing.parsers import Field
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.results.output import FrameT
from survframe.options import check_choice, check_count, check_number, check_size
from survframe.progress import Progress

Judged: TypeAlias = ColumnRef | Sequence[Hashable] | Mapping[Any, ColumnRef]
HigherMeans = Literal["risk", "survival"]


class AccuracyMethods(Accessor[FrameT]):
    @public(refuses=())
    def concordance(
        self,
        score: ColumnRef | Sequence[Hashable],
        *,
        method: Method = "harrell",
        tau: Time | None = None,
        higher_means: HigherMeans | None = None,
        reference: Hashable = None,
        strata: Names = None,
        cluster: Hashable = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Measure how often, of two rows, the one with the higher score has its event first.

        A useless score gives 0.5, a perfect one 1, and a reversed one 1 minus its concordance.

        Parameters
        ----------
        score
            A column or expression of risk scores, from any model. A list of columns gives a row
            for each, judged on the same rows of the frame.
        method
            'harrell' counts every pair whose order is known (Harrell et al., 1982). 'uno' weights
            the pairs so that the result does not depend on the censoring (Uno et al., 2011).
        tau
            Use only the pairs whose first event comes by this time.
        higher_means
            'survival' for a score that rises with the time to the event, such as a chance of
            survival. By default 'risk', with a warning if the data say otherwise.
        reference
            The one among a list of scores that the others are compared with.
        strata
            A column or a list: compare only rows of the same stratum.
        cluster
            A column that marks rows which are not independent, such as a subject's id.
        conf_level
            The level of the intervals.

        Returns
        -------
        frame
            ``concordance, std_error, conf_low, conf_high``. A list of scores puts ``model`` first,
            and `reference` adds ``difference, difference_low, difference_high, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.concordance("age").round(3)
           concordance  std_error  conf_low  conf_high
        0         0.55      0.025     0.501      0.599
        """
        check_choice("method", method, Method)
        sign, settings = _sign_of(higher_means), Settings(**shared)
        if method == "uno" and settings.entry is not None:
            raise SurvError(
                "method='uno' does not support entry=, for which its weights are wrong.\n"
                "Use method='harrell'."
            )
        horizon = None if tau is None else check_time("tau", tau, settings.unit)
        make = partial(score_field, unit=settings.unit)
        predictions = Predictions.timeless(self._frame, "score", score, make)
        data, layers, uncertainty = self._read_judged(
            shared, predictions, ("strata", strata), conf_level, cluster, reference
        )
        comparisons, (fields,) = (
            Comparisons(data.sample, layers, method, horizon),
            predictions.fields,
        )
        measures, pairs = zip(*(comparisons.judge(sign * data[f]) for f in fields), strict=True)
        card, models = Scorecard(data, predictions), uncertainty.columns("concordance", measures)
        flag_pairs(data, comparisons, pairs[0])
        if higher_means is None:
            scores = leanings(data, fields, models, "concordance", pairs[0] > 0)
            flag_reversed_scores(data.output, "concordance", [scores])
        card.add(models)
        return card.frame(with_time=False)

    @public(refuses=("entry",))
    def auc(
        self,
        score: Judged,
        at: Times | None = None,
        *,
        higher_means: HigherMeans | None = None,
        reference: Hashable = None,
        censoring_strata: Names = None,
        cluster: Hashable = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Measure how well a score tells those who have the event by a time from those who do not.

        This is the area under the cumulative/dynamic ROC curve. Rows whose outcome is known are
        weighted to stand in for those censored before that time (Uno et al., 2007).

        Parameters
        ----------
        score
            As in `concordance`. Or, for scores that change with the time, a mapping from times to
            columns in place of `at`.
        at
            The time or times at which to judge.
        higher_means, reference, cluster, conf_level
            As in `concordance`.
        censoring_strata
            A column or a list on which censoring depends, such as the year of joining. The weights
            are then estimated within each combination.

        Returns
        -------
        frame
            ``time, auc, std_error, conf_low, conf_high``, and the further columns of `concordance`.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("mgus2").surv.auc("age", [60, 120]).round(3)
            time    auc  std_error  conf_low  conf_high
        0   60.0  0.674      0.015     0.644      0.703
        1  120.0  0.757      0.014     0.728      0.784
        """
        sign, unit = _sign_of(higher_means), Settings(**shared).unit
        make = partial(score_field, unit=unit)
        predictions = Predictions.over_time(self._frame, "score", score, at, unit, make)
        data, layers, uncertainty = self._read_judged(
            shared,
            predictions,
            ("censoring_strata", censoring_strata),
            conf_level,
            cluster,
            reference,
        )
        card, flags = Scorecard(data, predictions), HorizonFlags(data.output)
        levels = {
            f: Levels.of(sign * data[f], data.sample.group, data.sample.n_groups)
            for f in predictions.distinct_fields
        }
        scores = []
        for outcomes, fields in _horizons(data.sample, layers, predictions):
            models = uncertainty.columns("auc", [outcomes.auc(levels[field]) for field in fields])
            card.add(models)
            flags.note_follow_up(outcomes, censoring_strata is not None)
            flags.note_one_outcome(outcomes, "auc")
            if higher_means is None:
                scores.append(leanings(data, fields, models, "auc", outcomes.censoring.is_case))
        flag_reversed_scores(data.output, "auc", scores)
        flags.issue()
        return card.frame(with_time=True)

    @public(refuses=("entry",))
    def brier(
        self,
        survival: Judged,
        at: Time | None = None,
        *,
        reference: Hashable = None,
        censoring_strata: Names = None,
        cluster: Hashable = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Measure the mean squared error of predicted survival (Graf et al., 1999).

        Lower is better. Rows are weighted for censoring as in `auc`.

        Parameters
        ----------
        survival
            A column or expression with each row's predicted chance of no event by `at`, from any
            model. A list of columns compares models. For several times, a mapping from times to
            columns in place of `at`.
        at
            The time that the predictions are for.
        reference, censoring_strata, cluster, conf_level
            As in `auc`.

        Returns
        -------
        frame
            ``time, brier, std_error, conf_low, conf_high``; then ``null_brier``, the error of
            giving every row its group's observed survival, and ``skill``, the share of that error
            which the model removes, with ``skill_low, skill_high``. Lists and `reference` add the
            columns of `concordance`.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung")
        >>> lung["guess"] = lung["sex"].map({1: 0.35, 2: 0.5})
        >>> lung.surv.brier("guess", 365)[["time", "brier", "null_brier", "skill"]].round(3)
            time  brier  null_brier  skill
        0  365.0  0.236       0.242  0.025
        """
        predictions = self._predicted_survival(survival, at, shared)
        data, layers, uncertainty = self._read_judged(
            shared,
            predictions,
            ("censoring_strata", censoring_strata),
            conf_level,
            cluster,
            reference,
        )
        card, flags = Scorecard(data, predictions), HorizonFlags(data.output)
        for outcomes, fields in _horizons(data.sample, layers, predictions):
            measures = [outcomes.brier(data[field]) for field in fields]
            null = {"null_brier": outcomes.null_brier.value}
            skills = [null | uncertainty.skill(outcomes.relative_to_null(one)) for one in measures]
            card.add(uncertainty.columns("brier", measures, skills))
            flags.note_one_outcome(outcomes, "skill")
            flags.note_follow_up(outcomes, censoring_strata is not None)
            for field in fields:
                flag_misfit(data, field, outcomes)
        flags.issue()
        return card.frame(with_time=True)

    @public(refuses=("entry",))
    def calibration(
        self,
        survival: Judged,
        at: Time | None = None,
        *,
        bins: int | Iterable[float] = 10,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Set predicted survival beside observed survival, among rows with like predictions.

        Parameters
        ----------
        survival, at
            As in `brier`.
        bins
            The number of bins, which hold about equally many rows. Equal predictions share a bin,
            so there may be fewer. Or the predictions at which to cut, each the top of its bin.
        conf_level
            The level of the intervals.

        Returns
        -------
        frame
            ``bin``, counted from the lowest predicted survival; its ``n`` rows; their mean
            ``predicted`` survival; and their ``observed`` Kaplan-Meier survival, with
            ``conf_low, conf_high``. A list puts ``model`` first, and a mapping ``time``.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung")
        >>> lung["guess"] = lung["sex"].map({1: 0.35, 2: 0.5})
        >>> lung.surv.calibration("guess", 365).round(3)
           bin    n  predicted  observed  conf_low  conf_high
        0    1  138       0.35     0.336     0.253      0.421
        1    2   90       0.50     0.526     0.404      0.635
        """
        cuts, predictions = _check_bins(bins), self._predicted_survival(survival, at, shared)
        data, layers, _ = self._read_judged(shared, predictions, ("strata", None), conf_level)
        card, flags, sample = Scorecard(data, predictions), HorizonFlags(data.output), data.sample
        for outcomes, fields in _horizons(sample, layers, predictions):
            time, rows, models = outcomes.censoring.horizon, [], []
            for field in fields:
                binned = Bins.of(data[field], sample, cuts)
                rows.append(binned.groups)
                models.append(calibration(sample, data[field], binned, time, conf_level))
                flags.note(
                    binned.groups.any(np.isnan(models[-1]["observed"])),
                    time,
                    "follow-up in some bins ends before time {}, so their observed survival is "
                    "missing. Use fewer bins, or an earlier time",
                )
                flag_misfit(data, field, outcomes)
            card.add(models, rows)
            flags.note_few_survivors(outcomes)
        flags.issue()
        return card.frame(with_time=isinstance(survival, Mapping))

    def _predicted_survival(self, given: Judged, at: object, shared: Shared) -> Predictions:
        unit = Settings(**shared).unit
        found = Predictions.over_time(self._frame, "survival", given, at, unit, survival_field)
        found.check_one_time_each()
        return found

    def _read_judged(
        self,
        shared: Shared,
        predictions: Predictions,
        strata: tuple[str, Names],
        conf_level: float,
        cluster: Hashable = None,
        reference: Hashable = None,
    ) -> tuple[SurvivalData[FrameT], Sample, Uncertainty]:
        """The data, and its sample in the finer groups of `strata`: a keyword and its value."""
        interval = Interval.for_probability("logit", conf_level)
        place = predictions.place_of(reference)
        keyword, given = strata
        layers = strata_fields(self._frame, given, keyword)
        units = cluster_fields(cluster)
        data = self._read_rows(shared, *predictions.distinct_fields, *layers, *units)
        count = data.groups.count * sum(map(len, predictions.fields))
        check_size("Rows for each group, model and time", count, "Ask for fewer of them.")
        uncertainty = Uncertainty(data, data[units[0]].codes if units else None, interval, place)
        return data, Strata.of(data, layers).divide(data.sample), uncertainty


def _horizons(
    sample: Sample, strata: Sample, predictions: Predictions
) -> Iterator[tuple[Outcomes, list[Field[Floats]]]]:
    table, rows = tabulate_rows(strata)
    with Progress("Judging at each time", len(predictions.times)) as progress:
        for time, fields in zip(predictions.times.tolist(), predictions.fields, strict=True):
            yield Outcomes(sample, Censoring(table, rows, sample.event, time)), fields
            progress.advance()


def _sign_of(higher_means: HigherMeans | None) -> float:
    if higher_means is not None:
        check_choice("higher_means", higher_means, HigherMeans)
    return -1.0 if higher_means == "survival" else 1.0


def _check_bins(bins: int | Iterable[float]) -> int | Floats:
    if isinstance(bins, str) or not isinstance(bins, Iterable):
        count = check_count("bins", bins)
        check_size("The bins", count, "Ask for fewer.")
        return count
    edges = np.unique([check_number("bins", edge) for edge in bins])
    if len(outside := edges[(edges < 0) | (edges > 1)]):
        raise SurvError(
            f"bins cuts at {show(outside[0])}, but a chance of survival lies between 0 and 1.\n"
            "Divide percentages by 100."
        )
    # The ends cut nothing off.
    return np.asarray(edges[(edges > 0) & (edges < 1)])
