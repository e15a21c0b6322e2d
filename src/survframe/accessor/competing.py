"""Competing risks."""

from collections.abc import Hashable, Sequence
from typing import Unpack

import numpy as np

from survframe.accessor.arms import read_arms
from survframe.accessor.base import Accessor, public
from survframe.accessor.clusters import cluster_fields, read_clusters
from survframe.accessor.curves import flag_early_zero
from survframe.comparison.gray import gray_test
from survframe.curves.incidence import incidence_table
from survframe.curves.intervals import ConfType, Interval
from survframe.events.tabulate import tabulate_sorted
from survframe.frames.families.causes import read_causes
from survframe.frames.families.strata import Strata, strata_fields
from survframe.frames.keywords.settings import Settings, SharedByCauses
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT, Output


class CompetingMethods(Accessor[FrameT]):
    @public(refuses=("event_value",))
    def cumulative_incidence(
        self,
        *,
        censored: object = 0,
        times: Times | None = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        cluster: Hashable = None,
        **shared: Unpack[SharedByCauses],
    ) -> FrameT:
        """Estimate the chance of having failed from each cause (Aalen and Johansen, 1978).

        Here `event` is the column of causes, as numbers or text. Every group gets a curve for
        every cause in the data.

        Parameters
        ----------
        censored
            The value or values of `event` that mean censored; None if none does.
        times, conf_type, conf_level, cluster
            As in `kaplan_meier`.

        Returns
        -------
        frame
            ``cause, time, n_risk, n_event, incidence, std_error, conf_low, conf_high``, then
            ``n_competing`` (events from the other causes), ``n_censor``, and with `entry`
            ``n_enter``. Rows are ordered by group, cause and time.

        Examples
        --------
        >>> import survframe
        >>> curves = survframe.load("mgus2").surv.cumulative_incidence(event="cause", times=120)
        >>> curves[["cause", "time", "incidence", "std_error"]].round(4)
           cause   time  incidence  std_error
        0      1  120.0     0.0637     0.0068
        1      2  120.0     0.5318     0.0141
        """
        interval, settings = Interval.for_probability(conf_type, conf_level), Settings(**shared)
        at = None if times is None else check_times("times", times, settings.unit)
        fields = cluster_fields(cluster)
        data, causes = read_causes(self._frame, settings, censored, fields)
        clusters = read_clusters(data, fields)
        order, sample, table, rows = tabulate_sorted(data.sample)
        output: Output[FrameT] = data.output
        flag_early_zero(output, table)
        groups, cause, columns = incidence_table(
            table,
            rows,
            sample,
            causes.codes[order],
            len(causes.labels),
            at,
            interval,
            None if clusters is None else clusters[order],
        )
        return output.frame(groups, {"cause": causes.labels.take(cause)}, columns)

    @public(refuses=("event_value", "entry", "sampling_weights"))
    def gray_test(
        self,
        group: Hashable,
        *,
        censored: object = 0,
        strata: Hashable | Sequence[Hashable] = None,
        **shared: Unpack[SharedByCauses],
    ) -> FrameT:
        """Test, cause by cause, that all arms have the same cumulative incidence (Gray, 1988).

        Parameters
        ----------
        group
            The column that holds the arms.
        censored
            As in `cumulative_incidence`; `event` is the column of causes.
        strata
            Column or columns. Arms are compared within strata, and the evidence is added up.

        Returns
        -------
        frame
            ``cause, statistic, df, p_value``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("mgus2").surv.gray_test("sex", event="cause").round(4)
           cause  statistic  df  p_value
        0      1     1.1945   1   0.2744
        1      2    11.6513   1   0.0006
        """
        field = key_field(group, "group")
        layers = strata_fields(self._frame, strata)
        data, causes = read_causes(self._frame, Settings(**shared), censored, [field, *layers])
        arms = read_arms(data, data[field], "use cox on one cause")
        layered, count = Strata.of(data, layers), len(causes.labels)
        tests = gray_test(layered.divide(data.sample), arms, causes.codes, count, layered.of_group)
        output: Output[FrameT] = data.output
        output.flag(
            np.isnan(tests["statistic"]).reshape(-1, count).any(axis=1),
            "some cause has too few events while two arms are at risk, so it has no test",
        )
        cause = np.tile(np.arange(count), data.groups.count)
        return output.frame(count, {"cause": causes.labels.take(cause)}, tests)
