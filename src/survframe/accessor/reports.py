"""The numbers that a trial reports for each arm."""

from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from survframe.accessor.arms import AN_ARM_DIES_OUT
from survframe.accessor.base import Accessor, public
from survframe.accessor.model_input import Names
from survframe.accessor.summaries import FEW_SUBJECTS
from survframe.accessor.trial_input import TrialInput, read_trial
from survframe.arrays import Columns, Floats
from survframe.curves.estimators import dies_out_early
from survframe.curves.fitting import fit_kaplan_meier
from survframe.curves.follow_up import has_stretches, median_follow_up
from survframe.curves.intervals import ConfType, Interval
from survframe.curves.summary import has_few_subjects, summarise
from survframe.events.grid import TimeGrid
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.results.output import FrameT
from survframe.options import check_size
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.cox.risk import Ties
from survframe.trials.effects import overall

MOST_TIMES = 100
_STRETCHES = (
    "every later row starts where another ends, as in start/stop data. Each row counts as a "
    "subject, so follow-up is too short. To count and follow subjects, give each one row"
)


class ReportMethods(Accessor[FrameT]):
    @public(refuses=())
    def report(
        self,
        group: Hashable,
        *,
        times: Times | None = None,
        reference: object = None,
        strata: Names = None,
        cluster: Hashable = None,
        ties: Ties = "efron",
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Give each arm's size, survival and follow-up, and compare it with a reference arm.

        The hazard ratio and the log-rank test both use only the rows of the arm and the
        reference, so a further arm changes neither. `table` lays the result out for print.

        Parameters
        ----------
        group
            The column that holds the arms.
        times
            The times at which to give survival. Past an arm's last time it is missing.
        reference
            The arm to compare with; by default the first in each group.
        strata
            A column or a list, for a stratified hazard ratio and test. The curves ignore it.
        cluster
            A column that marks rows which are not independent. Every interval is then a robust
            one, and the p-value is that of the robust score test.
        ties
            The Cox model's rule for tied event times: 'efron' or 'breslow'.
        conf_type
            The scale of the curves' intervals, as in `kaplan_meier`.
        conf_level
            The level of every interval.

        Returns
        -------
        frame
            A row for each arm: the arm, ``reference, n, n_event, median, median_low,
            median_high``; for a time of 365, ``survival_365, survival_365_low,
            survival_365_high``; ``follow_up, follow_up_low, follow_up_high``; ``hazard_ratio,
            conf_low, conf_high`` and the log-rank ``p_value``, which are missing in the
            reference's row; and ``conf_level``.

        Examples
        --------
        >>> import survframe
        >>> result = survframe.load("lung").surv.report("sex", times=365)
        >>> result[["sex", "n", "median", "survival_365", "hazard_ratio", "p_value"]].round(3)
           sex    n  median  survival_365  hazard_ratio  p_value
        0    1  138   270.0         0.336           NaN      NaN
        1    2   90   426.0         0.526         0.588    0.001
        """
        interval = Interval.for_probability(conf_type, conf_level)
        marks = (
            np.zeros(0) if times is None else check_times("times", times, Settings(**shared).unit)
        )
        remedy = "Use kaplan_meier(times=) for a row at each."
        check_size("The times of a report", len(marks), remedy, MOST_TIMES)
        trial = read_trial(self, shared, group, reference, strata, cluster, ties)
        arms, levels = trial.arms, trial.key.levels
        return trial.data.output.frame(
            arms.groups,
            {group: levels.take(arms.level)},
            {"reference": levels.take(arms.groups.expand(trial.reference))},
            _describe(trial, marks, interval),
            _compare(trial, interval.z),
            {"conf_level": np.full(arms.groups.length, float(conf_level))},
        )

    @public(refuses=())
    def follow_up(
        self, *, conf_type: ConfType = "log-log", conf_level: float = 0.95, **shared: Unpack[Shared]
    ) -> FrameT:
        """Estimate how long subjects were followed, or would have been but for their event.

        This is the median of the Kaplan-Meier curve with events and censorings exchanged
        (Schemper and Smith, 1996). The plain median of the times is shorter where more die.
        With `entry`, follow-up counts from each subject's entry.

        Parameters
        ----------
        conf_type, conf_level
            The interval of the curve from which the limits are read, as in `quantile`.

        Returns
        -------
        frame
            ``median, median_low, median_high``; missing where too few are censored to tell.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.follow_up()
           median  median_low  median_high
        0   588.0       511.0        821.0
        """
        interval = Interval.for_probability(conf_type, conf_level)
        # An event table would not say which entry belongs to which exit.
        data: SurvivalData[FrameT] = read_survival(
            self._frame, Settings(**shared), [], needs="spells"
        )
        columns = median_follow_up(data.sample, interval)
        data.output.flag(has_few_subjects(data.sample), FEW_SUBJECTS)
        data.output.flag(has_stretches(data.sample), _STRETCHES)
        data.output.flag(
            np.isnan(columns["median"]), "too few rows are censored to give a median follow-up"
        )
        return data.output.frame(1, columns)


def _describe(trial: TrialInput[Any], times: Floats, interval: Interval) -> Columns:
    """The columns that come from each arm's own rows."""
    data, groups = trial.data, trial.arms.groups
    sample = data.sample.regroup(trial.arms.of_row, groups.length)
    table, curve = fit_kaplan_meier(sample, trial.cluster)
    columns = summarise(table, curve, interval)
    del columns["person_time"], columns["rate"]

    if len(times):
        at_times = curve.at(TimeGrid.over(table, times), 1.0)
        limits = interval.columns(at_times)
        parts = {"": at_times.value, "_low": limits["conf_low"], "_high": limits["conf_high"]}
        for place, time in enumerate(times):
            for end, values in parts.items():
                columns[f"survival_{time:.10g}{end}"] = values[place :: len(times)].copy()
        data.output.flag(
            groups.any(np.isnan(at_times.value[len(times) - 1 :: len(times)])),
            "an arm's follow-up ends before one of the times, so its survival there is missing",
        )

    follow_up = median_follow_up(sample, interval, trial.cluster)
    data.output.flag_each(
        {
            f"in an arm {FEW_SUBJECTS}": groups.any(has_few_subjects(sample)),
            AN_ARM_DIES_OUT: groups.any(dies_out_early(table)),
            _STRETCHES: has_stretches(data.sample),
        }
    )
    return columns | {name.replace("median", "follow_up"): v for name, v in follow_up.items()}


def _compare(trial: TrialInput[Any], z: float) -> Columns:
    found = overall(trial.contrasts, with_test=True)
    trial.flag_overall(found)
    by_pair = hazard_ratio_columns(found.effects.coef, found.effects.std_error, z)
    by_pair["p_value"] = found.logrank_p_value
    columns = {}
    for name in ("hazard_ratio", "conf_low", "conf_high", "p_value"):
        columns[name] = np.full(trial.arms.groups.length, np.nan)
        columns[name][trial.pairing.arm] = by_pair[name]
    return columns
