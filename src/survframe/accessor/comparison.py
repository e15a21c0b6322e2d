"""Tests between arms."""

from collections.abc import Hashable
from typing import Unpack

from survframe.accessor.base import Accessor, public
from survframe.comparison.logrank import logrank
from survframe.events.split import tabulate_split
from survframe.frames.data import FrameT
from survframe.frames.fields import key_field
from survframe.frames.settings import Shared
from survframe.options import check_size

MAX_ARMS = 500


class ComparisonMethods(Accessor[FrameT]):
    @public()
    def logrank(self, group: Hashable, **shared: Unpack[Shared]) -> FrameT:
        """Test that all arms have the same hazard (Mantel, 1966).

        Parameters
        ----------
        group
            The column that holds the arms.

        Returns
        -------
        frame
            ``statistic, df, p_value, n, n_event``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.logrank("sex").round(4)
           statistic  df  p_value    n  n_event
        0    10.3267   1   0.0013  228      165
        """
        field = key_field(group, "group")
        data = self._read(shared, field)
        arms = data[field]
        remedy = "Cut a continuous column into a few bands, or pass many groups as by=."
        check_size(f"The arms in {group!r}", len(arms.levels), remedy, MAX_ARMS)
        test = logrank(tabulate_split(data.sample, arms.codes, len(arms.levels)))
        data.output.flag(test["df"] == 0, "no event has two arms at risk, so there is no test")
        return data.output.frame(1, test)
