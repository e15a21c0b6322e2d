"""A fitted Fine-Gray model."""

from typing import Any, Self

import numpy as np

from survframe.accessor.fit import Refused, fit_method
from survframe.accessor.model_checks import flag_problems, flag_summary, ratio_problems
from survframe.accessor.model_input import Names
from survframe.accessor.regression_fit import RegressionFit
from survframe.accessor.regression_plots import RegressionPlots
from survframe.arrays import Columns, Floats, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import ConfType, Interval, normal_quantile
from survframe.display.conventions import SUBDISTRIBUTION
from survframe.errors import SurvError, counted
from survframe.frames.keywords.units import Time, Times, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.reading.new_frames import collected
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import flag_terms, term_table
from survframe.frames.stored.values import State
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.fine_gray.curves import Incidence
from survframe.regression.fine_gray.model import FineGray, Subdistribution
from survframe.regression.prediction import Subjects

# With fewer events than this to a term, the sandwich is plainly too small.
FEWEST_EVENTS_PER_TERM = 5
_MEASURE = np.array(SUBDISTRIBUTION, dtype=object)


class FineGrayFit(RegressionPlots[FrameT]):
    """A Fine-Gray model for each group, from `fine_gray_fit`.

    ``row`` is a position in a frame, from 0. A new frame needs the covariates and any `by` and
    `strata` columns.

    A fit can be pickled. It holds the rows that it was fitted to, and so does its pickle. Load
    only pickles that you trust.
    """

    _model: FineGray
    _curves: Incidence
    _cause: str
    _prediction_names = ("incidence", "time_lost")

    schoenfeld_plot = schoenfeld_smooth = martingale_plot = martingale_smooth = Refused(
        "A Fine-Gray fit has no {}(): its risk sets are weighted, so the residuals of a Cox model "
        "and their limits do not hold.\nCompare predict() with cumulative_incidence(by=...), or "
        "check cox_fit(event_value=...) for the cause's own hazard."
    )

    @fit_method
    def coefficients(self, *, conf_level: float | None = None) -> FrameT:
        """Give each term's coefficient and ratio: the table of `fine_gray`.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's, as in the other methods.

        Returns
        -------
        frame
            ``term, coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value, measure``. The
            last says that the ratios are of subdistribution hazards.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> fit.coefficients()[["term", "hazard_ratio", "conf_low", "conf_high"]].round(3)
          term  hazard_ratio  conf_low  conf_high
        0  age         0.983     0.973      0.995
        """
        return self._ratio_table(conf_level, {"measure": np.full(self._names.shape, _MEASURE)})

    def _table(self) -> FrameT:
        return self._ratio_table(None, {})

    def _ratio_table(self, conf_level: float | None, last: Columns) -> FrameT:
        z = normal_quantile(self._level(conf_level))
        columns = hazard_ratio_columns(*self._model.estimates, z)
        return term_table(self._output, self._names, columns | last)

    @fit_method
    def summary(self) -> FrameT:
        """Count the events, and test that all coefficients are 0.

        Returns
        -------
        frame
            ``n, n_event, n_competing, log_likelihood, df``, and a ``_statistic`` and a ``_p_value``
            for each of ``wald`` and ``robust_score``. The likelihood is a weighted one, so its
            ratios are no tests.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> fit.summary()[["n_event", "n_competing", "wald_statistic", "wald_p_value"]].round(3)
           n_event  n_competing  wald_statistic  wald_p_value
        0      115          860           8.451         0.004
        """
        flag_summary(self._output, self._model, self._summary)
        valid = [name for name in self._summary if not name.startswith(("lr_", "score_"))]
        return self._output.frame(1, {name: self._summary[name].copy() for name in valid})

    @fit_method
    def predict(
        self,
        frame: Any,
        *,
        times: Times | None = None,
        given: ColumnRef | Time = None,
        conf_type: ConfType = "log-log",
        conf_level: float | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate the cumulative incidence of the cause for each row of a frame.

        Parameters
        ----------
        frame
            The subjects. One that lacks a covariate gets missing values.
        times
            Report at these times instead of at every time in the subject's stratum. Past its
            last time the estimate is missing.
        given
            Refused: the model does not say who is still free of every cause.
        conf_type, conf_level
            As in `cumulative_incidence`.
        keep
            Columns of `frame` to copy into the result, before ``row``. They name the curves in a
            plot, also after a filter.

        Returns
        -------
        frame
            ``row, time, incidence, std_error, conf_low, conf_high``, in order of group, row and
            time.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> fit.predict(pd.DataFrame({"age": [60, 80]}), times=120).round(3)
           row   time  incidence  std_error  conf_low  conf_high
        0    0  120.0      0.074      0.008     0.059      0.090
        1    1  120.0      0.053      0.007     0.040      0.069
        """
        _refuse_given(given)
        interval = Interval.for_probability(conf_type, self._level(conf_level))
        grid = None if times is None else check_times("times", times, self._terms.unit)
        row, subjects = self._read(frame := collected(frame))
        points = self._curves.points(subjects, grid, "Ask for a few times=, or for fewer rows.")
        log, variance, _, is_drifting = self._curves.hazards(subjects, points, robust=True)
        hazard, groups = np.exp(log), points.owners.merged(subjects.groups)
        incidence = Estimate(-np.expm1(-hazard), np.exp(2 * (log - hazard)) * variance)
        self._flag_infinite(groups.any(is_drifting))
        self._output.flag(
            groups.any(~np.isnan(log) & np.isnan(incidence.variance)),
            "some intervals are missing: there are too few clusters or events for a variance",
        )
        columns = {"time": points.time, "incidence": incidence.value} | interval.columns(incidence)
        return self._curves_frame(frame, keep, groups, points.owners.expand(row), columns)

    @fit_method
    def augment(
        self,
        frame: Any,
        *,
        at: Time | None = None,
        tau: Time | None = None,
        given: ColumnRef | Time = None,
        prefix: str = "",
    ) -> Any:
        """Add each row's predictions to a frame, keeping its rows, their order and its index.

        Parameters
        ----------
        frame
            The subjects, with the covariates and any `by` and `strata` columns. A row that cannot
            be scored gets missing values, and one warning says why.
        at
            Add the chance of having had the event by this time.
        tau
            Add the time that the subject is expected to lose to the cause before this one, which
            is the area under its incidence (Andersen, 2013).
        given
            Refused, as in `predict`.
        prefix
            Text to put before the new columns' names. A column is never overwritten.

        Returns
        -------
        frame
            `frame` with ``risk_score``, the log subdistribution hazard ratio against the group's
            mean row; with `at`, ``incidence``; with `tau`, ``time_lost``.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> fit.augment(pd.DataFrame({"age": [60, 80]}), at=120, tau=120).round(3)
           age  risk_score  incidence  time_lost
        0   60       0.174      0.074      4.733
        1   80      -0.159      0.053      3.417
        """
        _refuse_given(given)
        return super().augment(frame, at=at, tau=tau, prefix=prefix)

    @fit_method
    def plot(self, *, ax: Any = None) -> Any:
        """Draw the subdistribution hazard ratios as a forest. `forest_plot` has more options.

        Parameters
        ----------
        ax
            The axes to draw on; by default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("mgus2").surv.fine_gray_fit("age", event="cause", cause=1)
        >>> [text.get_text() for text in fit.plot().get_yticklabels()]
        ['age']
        """
        return self.forest_plot(ax=ax)

    def _log_ratios(self) -> tuple[str, tuple[Floats, Floats]]:
        return "Subdistribution hazard ratio", self._model.estimates

    def _predictions(self, subjects: Subjects, at: float | None, tau: float | None) -> Columns:
        columns: Columns = {}
        if at is not None:
            columns["incidence"] = 1 - self._curves.survival(subjects, at)
        if tau is not None:
            columns["time_lost"] = tau - self._curves.expected_time(subjects, tau)
        return columns

    def _flag_scores(self, subjects: Subjects, scores: Columns) -> None:
        is_scored = subjects.groups.any(~np.isnan(scores["risk_score"]))
        self._flag_infinite(is_scored)
        # The fit's own wording of an infinite coefficient stands in for that of a survival model.
        super(RegressionFit, self)._flag_scores(subjects, scores)

    def _flag_missing(self, subjects: Subjects, rows: Mask, name: str, horizon: str) -> None:
        has_infinite = subjects.groups.expand(np.asarray(self._model.maximum.infinite.any(axis=1)))
        problem = f"{name} is missing for {{}}, since {horizon} lies past the last time observed"
        self._flag_rows(subjects, rows & ~has_infinite, problem)
        self._flag_rows(subjects, rows & has_infinite, f"{problem} or a coefficient is infinite")

    def _flag_infinite(self, groups: Mask) -> None:
        flag_terms(
            self._output,
            self._names,
            self._model.maximum.infinite & groups[:, None],
            "the coefficient of {} is infinite, and an incidence that depends on it is missing. "
            "Merge any level that has no events with another",
        )

    def _flag(self) -> None:
        super()._flag()
        model, z = self._model, normal_quantile(self._conf_level)
        flag_problems(self._output, self._names, ratio_problems(model, z))
        flag_terms(
            self._output,
            self._names,
            model.bears_on_censoring(),
            "censoring depends strongly on {}, which can bias the ratios. Pass that column, or "
            "bands of it, as censoring_by=",
        )
        n_terms = model.has_variance.sum(axis=1)
        self._output.flag(
            model.counts()["n_event"] < FEWEST_EVENTS_PER_TERM * n_terms,
            f"the cause has fewer than {FEWEST_EVENTS_PER_TERM} events for each term, so the "
            "robust intervals are too narrow. Use fewer terms, or merge groups",
        )

    def _title(self) -> tuple[str, list[str]]:
        return f"Fine-Gray model of cause {self._cause}", ["subdistribution hazard ratios"]

    def _headline(self) -> list[str]:
        title, facts, *rest = super()._headline()
        competing = counted(int(self._summary["n_competing"].sum()), "competing event")
        return [title, f"{facts}, {competing}", *rest]

    @staticmethod
    def _curves_of(model: FineGray) -> Incidence:
        return Incidence(model)

    def _model_state(self) -> State:
        return self._model.likelihood.state() | self._model.state() | {"cause": self._cause}

    @staticmethod
    def _restore_model(state: State) -> FineGray:
        return FineGray.restore(Subdistribution.restore(state), state)

    @classmethod
    def _from_state(cls, state: State) -> Self:
        fit = super()._from_state(state)
        fit._cause = state["model"]["cause"]
        return fit


def _refuse_given(given: object) -> None:
    if given is not None:
        raise SurvError(
            "given= needs the chance of being free of every cause, which a Fine-Gray model does "
            "not give.\nFit the model to the rows that outlast that time, with their times "
            "counted from it."
        )
