"""Survival and cumulative hazard curves."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.clusters import cluster_fields, read_clusters
from survframe.arrays import Ints
from survframe.curves import estimators
from survframe.curves.bands import Band, band_columns
from survframe.curves.fitting import fit_kaplan_meier, fit_nelson_aalen
from survframe.curves.intervals import ConfType, Interval, PositiveConfType
from survframe.curves.life_table import has_poor_hazard, intervals, life_table, within_steps
from survframe.errors import SurvError
from survframe.events import EventTable, tabulate
from survframe.events.grid import TimeGrid
from survframe.frames.families.survival import read_survival
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_breaks, check_time, check_times
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.results.output import FrameT, Output
from survframe.options import check_choice


class CurveMethods(Accessor[FrameT]):
    @public(refuses=())
    def kaplan_meier(
        self,
        *,
        times: Times | None = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        band: Band | None = None,
        cluster: Hashable = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the survival curve (Kaplan and Meier, 1958), with Greenwood's variance.

        Parameters
        ----------
        times
            Report at these times instead of at every time in the data. ``n_event`` and
            ``n_censor`` then count what happened since the previous one. Past a group's last
            time the estimate is missing, unless the curve has reached 0.
        conf_type
            The scale of the interval: 'log-log', 'log', 'plain', 'logit' or 'arcsine'.
        conf_level
            The level of the pointwise interval, and of the band.
        band
            'hall-wellner' or 'equal-precision' adds a band that holds the whole curve at once,
            from the first event on, on the scale of `conf_type`.
        cluster
            The column that marks rows which are not independent, such as the two eyes of a
            patient. The variance is then the infinitesimal jackknife over clusters.

        Returns
        -------
        frame
            The columns of `event_table`, then ``survival, std_error, conf_low, conf_high``, and
            with a band ``band_low, band_high``.

        Examples
        --------
        >>> import survframe
        >>> curve = survframe.load("lung").surv.kaplan_meier(by="sex", times=365)
        >>> curve[["sex", "n_risk", "survival", "conf_low", "conf_high"]].round(3)
           sex  n_risk  survival  conf_low  conf_high
        0    1      35     0.336     0.253      0.421
        1    2      30     0.526     0.404      0.635
        """
        interval = Interval.for_probability(conf_type, conf_level)
        if band is not None:
            check_choice("band", band, Band)
            robust = {"sampling_weights": shared.get("sampling_weights"), "cluster": cluster}
            for keyword, column in robust.items():
                if column is not None:
                    raise SurvError(f"band does not support {keyword}=.\nLeave one of them out.")
        asked = None if times is None else check_times("times", times, Settings(**shared).unit)
        data, clusters = self._read_clustered(shared, cluster)
        table, estimate = fit_kaplan_meier(data.sample, clusters)
        flag_early_zero(data.output, table)
        limits = {} if band is None else band_columns(table, estimate, band, interval, conf_level)
        if asked is not None:
            grid = TimeGrid.over(table, asked)
            limits = {name: grid.step(values, np.nan) for name, values in limits.items()}
            table, estimate = grid.table(), estimate.at(grid, 1.0)
        curve = {"survival": estimate.value} | interval.columns(estimate)
        return data.output.frame(table.groups, table.columns(), curve, limits)

    @public(refuses=())
    def nelson_aalen(
        self,
        *,
        times: Times | None = None,
        conf_type: PositiveConfType = "log",
        conf_level: float = 0.95,
        cluster: Hashable = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the cumulative hazard (Nelson, 1969; Aalen, 1978).

        It is Σ d/Y, with variance Σ d/Y², where d of the Y at risk have the event at a time.

        Parameters
        ----------
        times
            Report at these times, as in `kaplan_meier`.
        conf_type
            The scale of the interval: 'log' or 'plain'.
        conf_level
            The level of the pointwise interval.
        cluster
            As in `kaplan_meier`. Name the subject here if each may have several events.

        Returns
        -------
        frame
            The columns of `event_table`, then
            ``cumulative_hazard, std_error, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> curve = survframe.load("lung").surv.nelson_aalen(times=[180, 365])
        >>> curve[["time", "cumulative_hazard", "std_error"]].round(3)
            time  cumulative_hazard  std_error
        0  180.0              0.325      0.041
        1  365.0              0.888      0.087
        """
        interval = Interval.for_positive(conf_type, conf_level)
        asked = None if times is None else check_times("times", times, Settings(**shared).unit)
        data, clusters = self._read_clustered(shared, cluster)
        table, estimate = fit_nelson_aalen(data.sample, clusters)
        if asked is not None:
            grid = TimeGrid.over(table, asked)
            table, estimate = grid.table(), estimate.at(grid, 0.0)
        errors = interval.columns(estimate)
        curve = {"cumulative_hazard": estimate.value} | errors
        return data.output.frame(table.groups, table.columns(), curve)

    @public()
    def life_table(
        self,
        breaks: Times,
        *,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Make an actuarial life table, in which the censored are at risk for half an interval.

        Parameters
        ----------
        breaks
            The edges of the intervals [start, end), to which 0 is added; the last may be infinite.
            Or one width, for intervals up to each group's last time.
        conf_type, conf_level
            As in `kaplan_meier`.

        Returns
        -------
        frame
            ``start, end``, ``n_risk`` at the start, ``n_event, n_censor``, ``survival`` to the end
            with ``std_error, conf_low, conf_high``, and the interval's ``hazard``. With `entry`,
            also ``n_enter``.

        Examples
        --------
        >>> import survframe
        >>> years = survframe.load("lung").surv.life_table(365)
        >>> years[["start", "end", "n_risk", "n_event", "survival"]].round(3)
           start     end  n_risk  n_event  survival
        0    0.0   365.0     228      121     0.415
        1  365.0   730.0      65       38     0.143
        2  730.0  1095.0      13        6     0.053
        """
        interval = Interval.for_probability(conf_type, conf_level)
        edges = check_breaks(breaks, Settings(**shared).unit)
        data = self._read(shared)
        table = tabulate(data.sample)
        if data.settings.resolution is not None:
            step = check_time("resolution", data.settings.resolution, data.settings.unit)
            table = within_steps(table, edges, step)
        flag_early_zero(data.output, table)
        groups, start, end = intervals(table, edges)
        columns = life_table(table, groups, start, end, interval)
        data.output.flag(
            has_poor_hazard(table, groups, columns),
            "rows enter or leave far from the middle of an interval, so its hazard is well off "
            "events over person-time. Use rates(breaks) for hazards, and kaplan_meier(times=) "
            "for survival",
        )
        return data.output.frame(groups, columns)

    def _read_clustered(
        self, shared: Shared, cluster: Hashable
    ) -> tuple[SurvivalData[FrameT], Ints | None]:
        fields = cluster_fields(cluster)
        # A cluster's exits must stay with its own entries, which an event table forgets.
        data = read_survival(
            self._frame, Settings(**shared), fields, "spells" if fields else "table"
        )
        return data, read_clusters(data, fields)


def flag_early_zero(output: Output[FrameT], table: EventTable) -> None:
    output.flag(
        estimators.dies_out_early(table),
        "everyone at risk fails before later rows enter, so survival stays at 0 from there. "
        "To condition on a later start, raise the early entry times to it",
    )
