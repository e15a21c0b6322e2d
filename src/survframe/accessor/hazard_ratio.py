"""The ratio of arms' hazards over time."""

from collections.abc import Hashable, Iterable
from typing import Literal, Unpack

import numpy as np

from survframe.accessor.arms import NO_REFERENCE, find_reference, read_arms, reference_levels
from survframe.accessor.base import Accessor, public
from survframe.accessor.hazard_arguments import check_bounds, count_times
from survframe.events import Segments, tabulate
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, Times, check_time, check_times
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT
from survframe.hazard.contrasts import ComparedArms
from survframe.hazard.follow_up import FEWEST_EVENTS, FEWEST_TIMES
from survframe.hazard.ratio import RatioSmoother
from survframe.hazard.smoothing import grid
from survframe.options import check_choice, check_fraction

Auto = Literal["auto"]


class HazardRatioMethods(Accessor[FrameT]):
    @public()
    def kernel_hazard_ratio(
        self,
        group: Hashable,
        *,
        reference: object = None,
        times: Times | None = None,
        bandwidth: Auto | Time = "auto",
        bounds: Iterable[Time | None] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate each arm's hazard over that of a reference arm, as a smooth curve in time.

        At each time, the log ratio is a line fitted by Cox's partial likelihood to the events of
        the two arms, weighted by an Epanechnikov kernel (Cai and Sun, 2003). The baseline hazard
        plays no part, so proportional hazards give a flat curve whatever its shape. If no level
        line fits between the limits, the hazards are not proportional. For a steady trend in a
        small trial, ``cox_fit(group).check_ph()`` is the more sensitive test.

        Parameters
        ----------
        group
            The column that holds the arms.
        reference
            The arm to compare with; by default the first in each group.
        times
            Report at these times, instead of at 101 from a pair's first event to its last.
            Outside the bounds, or where an arm has nobody at risk, the ratio is missing.
        bandwidth
            'auto' narrows the kernel where events are many, and its limits allow for smoothing
            bias. A number is the half-width at all times, and its limits allow for noise alone.
        bounds
            The first and last time whose events are used; either may be None. By default both
            arms have 10 at risk between them (a fifth of an arm under 50).
        conf_level
            The level of the pointwise limits.

        Returns
        -------
        frame
            The arm, ``reference, time, hazard_ratio, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.kernel_hazard_ratio("sex", times=[90, 365]).round(2)
           sex  reference   time  hazard_ratio  conf_low  conf_high
        0    2          1   90.0          0.45      0.24       0.91
        1    2          1  365.0          0.64      0.40       1.09
        """
        unit = Settings(**shared).unit
        width = None
        if isinstance(bandwidth, str):
            check_choice("bandwidth", bandwidth, Auto, "a number or a timedelta")
        else:
            width = check_time("bandwidth", bandwidth, unit, positive=True)
        conf_level = check_fraction("conf_level", conf_level)
        asked = None if times is None else check_times("times", times, unit)
        low, high = check_bounds(bounds, unit)

        field = key_field(group, "group")
        data = self._read(shared, field)
        key = data[field]
        arms = read_arms(data, key, "use cox")
        level = find_reference(key, reference)
        table = tabulate(data.sample.regroup(arms.of_row, arms.groups.length))
        contrasts = ComparedArms.of(table, arms, arms.find(level), low, high)
        pairs = contrasts.pairs
        count = count_times(len(pairs.arm), asked)
        time = grid(contrasts.span(), asked)
        columns = RatioSmoother(contrasts, width).columns(time, conf_level)

        data.output.flag(pairs.groups.any(~contrasts.is_paired), NO_REFERENCE)
        data.output.flag(
            pairs.groups.any(contrasts.is_paired & ~contrasts.can_compare),
            f"a pair of arms has too few events for a ratio over time, which takes {FEWEST_EVENTS} "
            f"in each, at {FEWEST_TIMES} or more times between the bounds. Widen bounds=, "
            "or use cox",
        )
        if width is not None:
            pair = np.repeat(np.arange(len(time)), count)
            is_empty = np.isnan(columns["hazard_ratio"]) & contrasts.is_watched(pair, time.ravel())
            data.output.flag(
                Segments(pairs.groups.offsets * count).any(is_empty),
                "some times have no event within a bandwidth, so their ratio is missing. "
                "Give a wider bandwidth",
            )
        against = reference_levels(arms, pairs.reference, level)
        return data.output.frame(
            Segments(pairs.groups.offsets * count),
            {key.name: key.levels.take(np.repeat(arms.level[pairs.arm], count))},
            {"reference": key.levels.take(np.repeat(against, count))},
            columns,
        )
