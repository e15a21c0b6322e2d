"""Numbers that sum a survival curve up."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.curves import flag_early_zero
from survframe.curves.fitting import fit_kaplan_meier
from survframe.curves.intervals import ConfType, Interval
from survframe.curves.quantiles import quantiles
from survframe.curves.rmst import fit_restricted_mean
from survframe.curves.summary import FEWEST_SUBJECTS, has_few_subjects, summarise
from survframe.events import EventTable
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.reading.checked_data import SurvivalData
from survframe.frames.results.output import FrameT
from survframe.options import check_fractions, check_size

FEW_SUBJECTS = (
    f"the sampling weights are worth fewer than {FEWEST_SUBJECTS} subjects of equal weight, so the "
    "limits may be too narrow. Merge small groups, or trim the largest weights"
)


class SummaryMethods(Accessor[FrameT]):
    @public(refuses=())
    def summary(
        self, *, conf_type: ConfType = "log-log", conf_level: float = 0.95, **shared: Unpack[Shared]
    ) -> FrameT:
        """Give each group's size, events, event rate and median survival.

        Parameters
        ----------
        conf_type, conf_level
            The interval of the curve from which the median's limits are read, as in `quantile`.

        Returns
        -------
        frame
            ``n, n_event, person_time, rate, median, median_low, median_high``. The rate is events
            per unit of time at risk. A median or limit that is never reached is missing. With
            `sampling_weights`, the first three are weighted sums.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.summary(by="sex").round(4)
           sex    n  n_event  person_time    rate  median  median_low  median_high
        0    1  138      112      39086.0  0.0029   270.0       210.0        306.0
        1    2   90       53      30507.0  0.0017   426.0       345.0        524.0
        """
        interval = Interval.for_probability(conf_type, conf_level)
        data = self._read(shared)
        table, curve = fit_kaplan_meier(data.sample)
        _flag_quantiles(data, table)
        return data.output.frame(1, summarise(table, curve, interval))

    @public(refuses=())
    def quantile(
        self,
        q: float | Iterable[float] = 0.5,
        *,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Find the time by which a fraction has had the event: where survival falls to 1 − q.

        Where the curve rests exactly on that level, this is the midpoint of the flat stretch, or
        its start if the curve never drops again. The limits are where the curve's pointwise
        limits fall to the level (Brookmeyer and Crowley, 1982).

        Parameters
        ----------
        q
            One or several fractions, strictly between 0 and 1.
        conf_type, conf_level
            The curve's interval, as in `kaplan_meier`.

        Returns
        -------
        frame
            ``quantile, time, conf_low, conf_high``; missing where the level is never reached.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.quantile([0.25, 0.5])
           quantile   time  conf_low  conf_high
        0      0.25  170.0     144.0      194.0
        1      0.50  310.0     284.0      361.0
        """
        fractions, interval = (
            check_fractions("q", q),
            Interval.for_probability(conf_type, conf_level),
        )
        data = self._read(shared)
        count = data.groups.count
        check_size("Groups × quantiles", count * len(fractions), "Ask for fewer values of q.")
        table, curve = fit_kaplan_meier(data.sample)
        _flag_quantiles(data, table)
        return data.output.frame(
            len(fractions),
            {"quantile": np.tile(fractions, count)},
            quantiles(table, curve, fractions, interval),
        )

    @public(refuses=())
    def rmst(self, tau: Times, *, conf_level: float = 0.95, **shared: Unpack[Shared]) -> FrameT:
        """Estimate the restricted mean survival time: the area under the curve from 0 to `tau`.

        Parameters
        ----------
        tau
            One or several horizons. Past a group's last time the mean is missing, unless its
            curve has reached 0.
        conf_level
            The level of the interval, which is symmetric.

        Returns
        -------
        frame
            ``tau, rmst, std_error, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.rmst(365, by="sex").round(1)
           sex    tau   rmst  std_error  conf_low  conf_high
        0    1  365.0  241.5       10.4     221.2      261.8
        1    2  365.0  297.5       10.8     276.3      318.6
        """
        interval = Interval.symmetric(conf_level)
        taus = check_times("tau", tau, Settings(**shared).unit, positive=True)
        data = self._read(shared)
        table, estimate = fit_restricted_mean(data.sample, taus)
        flag_early_zero(data.output, table)
        data.output.flag(has_few_subjects(data.sample), FEW_SUBJECTS)
        data.output.flag(
            np.isnan(estimate.value).reshape(-1, len(taus)).any(axis=1),
            "follow-up ends before tau, so the restricted mean is missing. Use a smaller tau",
        )
        return data.output.frame(
            len(taus),
            {"tau": np.tile(taus, data.groups.count), "rmst": estimate.value},
            interval.columns(estimate),
        )


def _flag_quantiles(data: SurvivalData[FrameT], table: EventTable) -> None:
    output = data.output
    output.flag(has_few_subjects(data.sample), FEW_SUBJECTS)
    flag_early_zero(output, table)
    output.flag(table.groups.sum(table.n_event) == 0, "there is no event, so quantiles are missing")
