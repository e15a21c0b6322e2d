"""The survival curve of events that are known only to lie in intervals."""

from typing import Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.events import Sample, Segments
from survframe.events.batches import Batch, in_batches
from survframe.frames.families.intervals import IntervalData, read_intervals
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.results.output import FrameT
from survframe.options import check_size
from survframe.turnbull.estimate import Masses, turnbull


class TurnbullMethods(Accessor[FrameT]):
    @public(refuses=("time", "event", "event_value", "entry", "resolution"))
    def turnbull(
        self,
        lower: ColumnRef,
        upper: ColumnRef,
        *,
        times: Times | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate survival when each event is known only to lie in an interval (Turnbull, 1976).

        The curve has the greatest likelihood of any. The data say how far it falls within each of
        a few intervals, but not when it does so.

        Parameters
        ----------
        lower
            The last time at which the row was seen without the event. Missing or 0 if the event
            came before the first look.
        upper
            The first time at which it was seen with the event. Missing or infinite if it never
            was, and equal to `lower` if the time is known exactly.
        times
            Report the range of the curve at these times, instead of its intervals.

        Returns
        -------
        frame
            ``start, end``, the ``probability`` of an event in (start, end], and ``survival`` just
            after it. A last ``end`` that is infinite holds those who outlive the follow-up. With
            `times`: ``time, survival_min, survival_max``, which differ inside an interval and are
            no confidence limits.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> checks = pd.DataFrame({"sound": [0, 2, 4, 8], "cracked": [3, 5, 7, None]})
        >>> checks.surv.turnbull("sound", "cracked")
           start  end  probability  survival
        0    2.0  3.0        0.375     0.625
        1    4.0  5.0        0.375     0.250
        2    8.0  inf        0.250     0.000
        """
        settings = Settings(**shared)
        at = None if times is None else check_times("times", times, settings.unit)
        data: IntervalData[FrameT] = read_intervals(
            self._frame, settings, lower, upper, needs="table"
        )
        count = data.groups.count
        if at is not None:
            what = f"Rows for {count:,} groups at {len(at):,} times"
            check_size(what, count * len(at), "Ask for fewer times, or fewer groups in by.")

        def estimate(part: Sample, batch: Batch) -> Masses:
            bounds = data.lower[batch.rows], data.upper[batch.rows]
            return turnbull(*bounds, part.group, part.n_groups, part.weight)

        masses = in_batches("Turnbull's estimate", estimate, data.sample)
        data.output.flag(
            masses.groups.any(np.isnan(masses.probability)),
            "the likelihood's maximum was not reached, so the curve is missing. Check for weights "
            "of very different sizes, or round the bounds outwards",
        )
        if at is None:
            columns = {"start": masses.start, "end": masses.end, "probability": masses.probability}
            return data.output.frame(masses.groups, columns, {"survival": masses.survival()[1]})
        points, time = Segments.regular(count, len(at)), np.tile(at, count)
        least, most = masses.range_at(points.ids, time)
        columns = {"time": time, "survival_min": least, "survival_max": most}
        return data.output.frame(points, columns)
