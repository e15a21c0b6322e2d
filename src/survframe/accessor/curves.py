"""Survival and cumulative hazard curves."""

from typing import Unpack

from survframe.accessor.base import Accessor, public
from survframe.curves import estimators, robust
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import ConfType, Interval, PositiveConfType
from survframe.events import EventTable, tabulate, tabulate_rows
from survframe.events.grid import TimeGrid
from survframe.frames.data import FrameT, Output, SurvivalData
from survframe.frames.settings import Shared
from survframe.frames.units import Times, check_times


class CurveMethods(Accessor[FrameT]):
    @public(refuses=())
    def kaplan_meier(
        self,
        *,
        times: Times | None = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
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
            The level of the pointwise interval.

        Returns
        -------
        frame
            The columns of `event_table`, then ``survival, std_error, conf_low, conf_high``.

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
        data = self._read(shared)
        if data.sample.squared_weight is None:
            table = tabulate(data.sample)
            estimate = estimators.kaplan_meier(table)
        else:
            table, rows = tabulate_rows(data.sample)
            estimate = robust.kaplan_meier(table, rows, data.sample)
        flag_early_zero(data.output, table)
        table, estimate = _at_times(data, table, estimate, times, initial=1.0)
        return data.output.frame(
            table.groups, table.columns(), {"survival": estimate.value}, interval.columns(estimate)
        )

    @public(refuses=())
    def nelson_aalen(
        self,
        *,
        times: Times | None = None,
        conf_type: PositiveConfType = "log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the cumulative hazard, Σ d/Y (Nelson, 1969; Aalen, 1978), with variance Σ d/Y².

        Parameters
        ----------
        times
            Report at these times, as in `kaplan_meier`.
        conf_type
            The scale of the interval: 'log' or 'plain'.
        conf_level
            The level of the pointwise interval.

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
        data = self._read(shared)
        if data.sample.squared_weight is None:
            table = tabulate(data.sample)
            estimate = estimators.nelson_aalen(table)
        else:
            table, rows = tabulate_rows(data.sample)
            estimate = robust.nelson_aalen(table, rows, data.sample)
        table, estimate = _at_times(data, table, estimate, times, initial=0.0)
        return data.output.frame(
            table.groups,
            table.columns(),
            {"cumulative_hazard": estimate.value},
            interval.columns(estimate),
        )


def flag_early_zero(output: Output[FrameT], table: EventTable) -> None:
    output.flag(
        estimators.dies_out_early(table),
        "everyone at risk fails before later rows enter, so survival stays at 0 from there. "
        "To condition on a later start, raise the early entry times to it",
    )


def _at_times(
    data: SurvivalData[FrameT],
    table: EventTable,
    estimate: Estimate,
    times: Times | None,
    initial: float,
) -> tuple[EventTable, Estimate]:
    if times is None:
        return table, estimate
    grid = TimeGrid.over(table, check_times("times", times, data.settings.unit))
    return grid.table(), estimate.at(grid, initial)
