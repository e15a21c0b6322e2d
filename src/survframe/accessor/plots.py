"""Plots of results."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Unpack

from survframe.accessor.base import Accessor, public
from survframe.accessor.extras import needing
from survframe.accessor.result_units import unit_of_result
from survframe.errors import SurvError, show
from survframe.frames.keywords.settings import DEFAULTS, Shared
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Frame
from survframe.frames.reading.opening import column_names, open_frame
from survframe.frames.results.notes import recall
from survframe.frames.results.output import FrameT
from survframe.options import check_flag
from survframe.plotting.kinds import recognise
from survframe.plotting.options import Count, Layers, Options, Ruler, Scale, Wording, check_counts
from survframe.plotting.orientation import orient
from survframe.plotting.series import Result


class PlotMethods(Accessor[FrameT]):
    @public(refuses=[keyword for keyword in DEFAULTS if keyword not in ("by", "unit")])
    def plot(
        self,
        *,
        ax: Any = None,
        facet: Hashable | Sequence[Hashable] = None,
        risk_table: bool | Count | Sequence[Count] | None = None,
        interval: bool | None = None,
        censor_marks: bool | None = None,
        rug: bool | None = None,
        x: Hashable = None,
        y: str | None = None,
        label: str | None = None,
        columns: Sequence[str] | bool | None = None,
        median_lines: bool = False,
        report: Any = None,
        heatmap: bool = False,
        complement: bool = False,
        percent: bool | None = None,
        log_log: bool = False,
        display_unit: Unit | None = None,
        ticks: float | Iterable[float] | None = None,
        xlim: tuple[float | None, float | None] | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        **shared: Unpack[Shared],
    ) -> Any:
        """Draw the result of another method, which is recognised by its columns.

        The columns before the result's own tell the curves apart. `by` names further ones, such as
        a column added when results were joined. `unit` says what the result's times are in; it is
        known already if the result comes straight from a call that had timedeltas or a unit.

        Parameters
        ----------
        ax
            Axes to draw on, one for each panel. Colours, the legend, the table and the unit of
            time carry on from an earlier plot there.
        facet
            Key column or columns, for a panel each.
        risk_table
            True for the number at risk under the ticks, or a list from 'at_risk', 'events',
            'competing' and 'censored'. By default True, for up to 7 curves in a new figure.
        interval
            Show intervals and bands. By default, for up to 4 curves.
        censor_marks
            Mark censored times, less those that would touch. By default, up to 400 on a curve.
        rug
            Along a covariate, put a tick at each value, as tall as the number of rows near it. By
            default, for up to 4 groups.
        x
            The covariate for the x axis, where a result has several; by default the last. `beran`
            is drawn along its covariate if it has up to 7 times, and otherwise over 'time'.
        y
            The column to draw where a result has several, such as 'hazard' in a life table. Or a
            column that you computed from the estimate, which is then labelled with its name.
        label
            A name for these curves in the legend, for overlays.
        columns
            The numbers beside a forest: some of 'n', 'n_event', 'estimate', 'p_value' and
            'interaction_p_value', or False for none. `subgroups` also has 'arm' and 'reference',
            for the events and subjects of each. By default, all but those two, if they have room.
        median_lines
            Draw a line down from each curve at its median, if it reaches one.
        report
            The result of `report` for the same data. Each arm's hazard ratio and log-rank p-value
            against the reference are written above its panel, and with `median_lines` its median.
        heatmap
            Draw a grid of numbers in place of curves, with a row for each group and a column for
            each time. Cells beyond a group's follow-up are blank.
        complement
            Draw 1 minus a probability: the chance of the event in place of survival.
        percent
            Draw a probability as a percentage. By default, only in a heat map.
        log_log
            Draw log(−log S) over a logarithmic time axis, on which curves with proportional
            hazards are parallel.
        display_unit
            The unit in which to show times, and per which to show hazards and rates.
        ticks
            The places of the x axis' ticks, or the step between them, in the unit shown.
        xlim
            The start and the end of the x axis, in the unit shown. Either may be None.
        title, xlabel, ylabel
            Text of your own.

        Returns
        -------
        matplotlib.axes.Axes
            Or an array of them, if there are several panels.

        Examples
        --------
        >>> import survframe
        >>> curves = survframe.load("lung").surv.kaplan_meier(by="sex")
        >>> ax = curves.surv.plot(percent=True, unit="days", display_unit="months", ticks=6)
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('Time (months)', 'Survival probability (%)')
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['sex=1', 'sex=2']
        """
        kind = recognise(column_names(self._frame), y)
        counts, reported = check_counts(risk_table), _open_report(report)
        options = Options(
            Layers(interval, censor_marks, rug, median_lines, counts, reported),
            Scale(
                complement,
                percent,
                log_log,
                unit_of_result(self._frame, shared, display_unit),
                display_unit,
                "unit" in shared,
            ),
            Wording(label, title, xlabel, ylabel),
            Ruler.of(ticks, xlim),
            check_flag("heatmap", heatmap),
            columns,
            recall(self._frame, "conf_level"),
        )
        with needing("plot"):
            from survframe.plotting.figure import plot, shows_time
        by, facets = self._names("by", shared.get("by")), self._names("facet", facet)
        frame = open_frame(self._frame)
        kind, along = orient(frame, kind, x, by, facets, options.heatmap or shows_time(ax))
        result = Result.of(frame, kind, by, along)
        return plot(
            result.with_rows_named(recall(self._frame, "row names"), facets), ax, facets, y, options
        )


def _open_report(report: Any) -> Frame | None:
    if report is not None and not hasattr(type(report), "columns"):
        raise SurvError(
            f"report must be a frame, not {show(report)}.\n"
            "Pass the result of df.surv.report(group), made from the same data."
        )
    return None if report is None else open_frame(report)
