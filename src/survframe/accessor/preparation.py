"""Methods that prepare data: durations from dates, and the event table."""

from typing import Unpack

from survframe.accessor.base import Accessor, public
from survframe.events import tabulate
from survframe.frames.families.durations import LateEnds, Request, add_durations
from survframe.frames.families.lazy_durations import add_lazy_durations, stays_lazy
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.results.output import FrameT
from survframe.options import check_flag


class PreparationMethods(Accessor[FrameT]):
    @public(refuses=("event_value", "sampling_weights", "resolution"))
    def durations(
        self,
        start: ColumnRef,
        end: ColumnRef,
        *,
        censor_at: object = None,
        format: str | None = None,
        late_ends: LateEnds | None = None,
        lazy: bool | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Add a time and an event column, from dates.

        Here `time` and `event` name the new columns, and `entry` is a column of dates, which adds
        a column ``entry``; later methods need ``entry="entry"`` to use it. Each row is converted on
        its own, so `by` and `weights` are checked and change nothing. Rows with no start, or one
        after `censor_at`, count as missing.

        Parameters
        ----------
        start, end
            Columns of dates, datetimes or text. A missing end means that there was no event, so
            an end that is only a last contact must be blanked, and given as `censor_at`.
        censor_at
            The date that follow-up ended, or a column with one for each row. A row with no end,
            or an end after this, is censored here.
        format
            A `strptime` format, for text dates that could be read in more than one way. For dates
            that are counts of days or seconds: 'sas', 'sas-datetime', 'stata', 'spss' or 'excel'.
        late_ends
            What an end after a column `censor_at` is. 'event' keeps it, as suits a death after the
            last contact. 'censor' censors the row, as does the default, with a warning.
        lazy
            Whether to return a lazy frame and read no row. A polars LazyFrame is collected unless
            this is true. DuckDB, Spark, Dask and Ibis frames are never collected.

        Returns
        -------
        frame
            The input, with its index, plus ``time`` (in `unit`) and ``event`` (0 or 1). A lazy
            result also has ``time_surv_note``, which marks the rows that deserve a warning or an
            error. The method that next reads ``time`` gives it.

        Examples
        --------
        >>> import pandas as pd
        >>> users = pd.DataFrame({"joined": "2024-03-01", "left": ["2024-03-04", None]})
        >>> users.surv.durations("joined", "left", censor_at="2024-03-11")[["time", "event"]]
           time  event
        0   3.0      1
        1  10.0      0
        """
        request = Request(start, end, censor_at, format, late_ends)
        is_lazy = stays_lazy(self._frame, None if lazy is None else check_flag("lazy", lazy))
        add = add_lazy_durations if is_lazy else add_durations
        result: FrameT = add(self._frame, Settings(**shared), request)
        return result

    @public()
    def event_table(self, **shared: Unpack[Shared]) -> FrameT:
        """Count who is at risk, fails and is censored at each distinct time.

        Returns
        -------
        frame
            ``time, n_risk, n_event, n_censor``. With `entry`, also ``n_enter`` and rows at the
            entry times; a row that enters at t is not at risk at t.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.event_table().head(2)
           time  n_risk  n_event  n_censor
        0   5.0     228        1         0
        1  11.0     227        3         0
        """
        data = self._read(shared)
        table = tabulate(data.sample)
        return data.output.frame(table.groups, table.columns())
