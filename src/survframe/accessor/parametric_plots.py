"""The plots that check a fitted distribution against its data."""

from typing import Any

import numpy as np

from survframe.accessor.extras import needing
from survframe.accessor.fit import fit_method
from survframe.accessor.parametric_forecasts import ParametricForecasts
from survframe.curves.intervals import normal_quantile
from survframe.errors import SurvError
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.results.output import FrameT
from survframe.options import check_flag_or
from survframe.plotting.series import label_groups
from survframe.plotting.style import MOST_NAMED, MOST_RIBBONS
from survframe.regression.parametric.agreement import Agreement
from survframe.regression.parametric.distributions import LogLogistic, LogNormal, Weibull

# By default the curves go on for half as long again as the data.
_FURTHER = 1.5
_CENSORS_BY_RISK = (
    "censoring depends on the covariates, which biases the Kaplan-Meier curve of all rows, so a "
    "good fit may stray from it. Judge the fit by probability_plot(), or pass observed=False"
)


class ParametricPlots(ParametricForecasts[FrameT]):
    @fit_method
    def plot(
        self,
        *,
        until: Time | None = None,
        ax: Any = None,
        interval: bool | None = None,
        observed: bool | None = None,
        label: str | None = None,
    ) -> Any:
        """Draw each group's fitted survival over its Kaplan-Meier curve, dashed past follow-up.

        With covariates, the fitted curve is the average of the rows' curves. With intervals, the
        data's curve is Turnbull's. With delayed entry, both start at the first entry.

        Parameters
        ----------
        until
            Where the fitted curves end; by default at 1.5 times the longest follow-up.
        ax
            Axes to draw on, such as those of another distribution's plot.
        interval
            Show pointwise intervals, which a fit without covariates has. By default, for up to 4
            groups on empty axes.
        observed
            Draw the data's own curves. By default, unless the axes hold curves already.
        label
            A name for the legend in place of the distribution's.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung").surv
        >>> ax = lung.parametric_fit().plot(until=2000)
        >>> ax = lung.parametric_fit(distribution="lognormal").plot(until=2000, ax=ax)
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['Weibull', 'Log-normal', 'Kaplan-Meier', 'extrapolated']
        """
        with needing("plot"):
            from survframe.plotting.agreement import Group, draw_over_data
        data, z = self._model.likelihood, normal_quantile(self._conf_level)
        end = _FURTHER * data.last_time.max()
        if until is not None:
            end = check_time("until", until, self._terms.unit, positive=True)
        is_empty = not getattr(ax, "lines", None)
        shows_data = check_flag_or("observed", observed, is_empty)
        fitted = self._groups(shows_data)
        groups = [Group(name, one.observed(), one.average(end, z)) for name, one in fitted]
        return draw_over_data(
            ax,
            groups,
            data.family.title,
            None if label is None else str(label),
            check_flag_or("interval", interval, is_empty and len(groups) <= MOST_RIBBONS),
            shows_data,
            self._output.time_unit,
        )

    @fit_method
    def probability_plot(
        self, *, ax: Any = None, interval: bool | None = None, label: str | None = None
    ) -> Any:
        """Draw the data and the fit on probability paper, where a misfit in the tails shows.

        The paper is log-normal or log-logistic for those models, and otherwise Weibull's. The
        points should follow the line, which is straight on a model's own paper. With covariates,
        each row's time is first adjusted to the group's mean row.

        Parameters
        ----------
        ax
            Axes to draw on.
        interval
            Show the line's pointwise interval. By default, for up to 4 groups.
        label
            A name for the legend.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit(by="sex").probability_plot().get_ylabel()
        'Had the event (%), on Weibull paper'
        """
        with needing("plot"):
            from survframe.plotting.agreement import Group, draw_on_paper
        family, z = self._model.likelihood.family, normal_quantile(self._conf_level)
        paper = next((own for own in (LogNormal, LogLogistic) if family is own), Weibull)
        groups = [Group(name, *one.adjusted(z)) for name, one in self._groups()]
        time = f"Time ({unit})" if (unit := self._output.time_unit) else "Time"
        return draw_on_paper(
            ax,
            groups,
            (paper.title if paper is Weibull else paper.title.lower(), paper.law.inverse),
            f"{time}, adjusted to the mean covariates" if self._terms.columns else time,
            None if label is None else str(label),
            check_flag_or("interval", interval, len(groups) <= MOST_RIBBONS),
        )

    def _groups(self, pools_rows: bool = False) -> list[tuple[str, Agreement]]:
        """The groups that have a fit, with their labels."""
        groups, is_fitted = self._output.groups, self._model.maximum.converged
        if groups.count > MOST_NAMED:
            raise SurvError(
                f"{groups.count:,} groups would be unreadable; the limit is {MOST_NAMED}.\n"
                "Fit the groups of interest alone, or plot the result of predict()."
            )
        if {"log_entry", "log_upper"} <= self._model.likelihood.response.keys():
            raise SurvError(
                "Intervals with delayed entry have no curve of their own to draw the fit over.\n"
                "Plot the result of predict() instead."
            )
        if not is_fitted.any():
            raise SurvError("There is no fit to draw.\nThe warning of parametric_fit() says why.")
        self._output.flag(~is_fitted, "there is no fit, so nothing is drawn")
        fitted = {at: Agreement(self._curves, at) for at in np.flatnonzero(is_fitted).tolist()}
        is_biased = np.zeros(groups.count, dtype=bool)
        is_biased[is_fitted] = [pools_rows and one.censors_by_risk() for one in fitted.values()]
        self._output.flag(is_biased, _CENSORS_BY_RISK)
        self._output.issue_warning()
        labels = label_groups(groups)
        return [(labels[at], one) for at, one in fitted.items()]
