"""A fitted Cox model."""

from typing import Any, Self

import numpy as np

from survframe.accessor.cox_diagnostics import CoxDiagnostics
from survframe.accessor.fit import fit_method
from survframe.accessor.model_checks import (
    cox_problems,
    dependence_problems,
    flag_gaps,
    flag_problems,
    flag_ratios,
)
from survframe.accessor.model_input import Names
from survframe.arrays import Columns
from survframe.curves.intervals import ConfType, normal_quantile
from survframe.frames.keywords.units import Time, Times, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import term_rows, term_table
from survframe.frames.stored.values import State
from survframe.options import check_choice, check_flag, check_size
from survframe.regression.coefficients import hazard_ratio_columns, ratio_is_lost
from survframe.regression.cox.concordance import concordance
from survframe.regression.cox.curves import Curves
from survframe.regression.cox.model import Model
from survframe.regression.cox.proportionality import Transform, check_proportionality
from survframe.regression.cox.residuals import Kind, residuals
from survframe.regression.cox.state import likelihood_state, restore_likelihood
from survframe.regression.prediction import Gaps


class CoxFit(CoxDiagnostics[FrameT]):
    """A Cox model for each group, from `cox_fit`. Results have the `by` columns first.

    ``row`` is a position in a frame, from 0. A new frame needs the covariates and any `by` and
    `strata` columns.

    A fit can be pickled. It holds the rows that it was fitted to, and so does its pickle. Load
    only pickles that you trust.
    """

    _model: Model
    _curves: Curves

    @fit_method
    def coefficients(self, *, conf_level: float | None = None) -> FrameT:
        """Give each term's coefficient and hazard ratio: the table of `cox`.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's, as in the other methods.

        Returns
        -------
        frame
            ``term, coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value``.

        Examples
        --------
        >>> import survframe
        >>> table = survframe.load("lung").surv.cox_fit("sex").coefficients(conf_level=0.9)
        >>> table[["term", "hazard_ratio", "conf_low", "conf_high"]].round(3)
          term  hazard_ratio  conf_low  conf_high
        0  sex         0.588     0.447      0.774
        """
        estimates, z = self._model.estimates, normal_quantile(self._level(conf_level))
        if conf_level is not None:
            was_named = ratio_is_lost(*estimates, normal_quantile(self._conf_level))
            flag_ratios(self._output, self._names, ratio_is_lost(*estimates, z) & ~was_named)
        return term_table(self._output, self._names, hazard_ratio_columns(*estimates, z))

    @fit_method
    def summary(self) -> FrameT:
        """Test that all coefficients are 0, and measure how well the model ranks the subjects.

        Returns
        -------
        frame
            ``n, n_event, log_likelihood, df``; a ``_statistic`` and a ``_p_value`` for each of
            ``lr``, ``wald``, ``score`` and, in a robust fit, ``robust_score``; then Harrell's
            ``concordance`` and ``concordance_std_error``. The likelihood-ratio and plain score
            tests take no account of clusters, and are missing under sampling weights.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.cox_fit(["age", "sex"])
        >>> fit.summary()[["n_event", "df", "lr_statistic", "concordance"]].round(3)
           n_event  df  lr_statistic  concordance
        0      165   2        14.123        0.603
        """
        return super().summary()

    @fit_method
    def baseline(self, *, times: Times | None = None) -> FrameT:
        """Give the cumulative hazard with every numeric covariate at 0, at the reference levels.

        Parameters
        ----------
        times
            Report at these times instead of at every time in the stratum.

        Returns
        -------
        frame
            The `strata` columns, then ``time, cumulative_hazard``.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.cox_fit("ph_ecog", strata="sex", missing="drop")
        >>> fit.baseline(times=365).round(3)
           sex   time  cumulative_hazard
        0    1  365.0              0.687
        1    2  365.0              0.393
        """
        grid = None if times is None else check_times("times", times, self._terms.unit)
        (strata, time), hazard, is_lost = self._curves.baseline(grid)
        output = self._output.with_groups(self._strata.grouping)
        output.flag(
            strata.any(is_lost),
            "the hazard at covariates of 0 is missing or 0: it depends on an infinite coefficient, "
            "or is beyond the range of a float. Use predict() for a subject like those in the data",
        )
        return output.frame(strata, {"time": time, "cumulative_hazard": hazard})

    @fit_method
    def predict(
        self,
        frame: Any,
        *,
        times: Times | None = None,
        given: ColumnRef | Time = None,
        conf_type: ConfType = "log-log",
        conf_level: float | None = None,
        robust: bool | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate the survival curve of each row of a frame.

        The result is a long table with its own order and index. To put a prediction beside each
        row of the frame, use `augment`.

        Parameters
        ----------
        frame
            The subjects. One that lacks a covariate gets missing values.
        times
            Report at these times instead of at every time in the subject's stratum. Past its
            last time the estimate is missing.
        given
            A column, or one time for all, that the subjects have already survived. Each curve is
            conditional on it, and `times` and the result's ``time`` count from it.
        conf_type
            The scale of the interval: 'log-log', 'log', 'plain', 'logit' or 'arcsine'.
        conf_level
            The level of the pointwise interval.
        robust
            Use the jackknife variance of the whole curve, as is always done under sampling
            weights. Otherwise, as in R, only the coefficients' part of it heeds clusters.
        keep
            Columns of `frame` to copy into the result, before ``row``. They name the curves in a
            plot, also after a filter.

        Returns
        -------
        frame
            ``row, time, survival, cumulative_hazard, std_error, conf_low, conf_high``, in order of
            group, row and time. The error and the limits are those of ``survival``. One that an
            infinite coefficient takes to 0 or 1 has neither.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> fit = survframe.load("lung").surv.cox_fit(["age", "sex"])
        >>> curves = fit.predict(pd.DataFrame({"age": 60, "sex": [1, 2]}), times=365)
        >>> curves[["row", "time", "survival", "conf_low", "conf_high"]].round(3)
           row   time  survival  conf_low  conf_high
        0    0  365.0     0.355     0.271      0.440
        1    1  365.0     0.538     0.434      0.631
        """
        how = self._uncertainty(conf_type, conf_level, robust)
        problems = dependence_problems(self._model, robust, "limits")
        return self._predict(frame, times, given, how, keep, problems)

    @fit_method
    def median(
        self,
        frame: Any,
        *,
        interval: bool = False,
        conf_type: ConfType = "log-log",
        conf_level: float | None = None,
        robust: bool | None = None,
    ) -> FrameT:
        """Estimate the median survival time of each row of a frame.

        Parameters
        ----------
        frame
            The subjects. The median is missing for one whose curve stays above a half.
        interval
            Add the times at which the curve's limits fall to a half. This is slower, since it
            needs each row's whole curve.
        conf_type, conf_level, robust
            As in `predict`.

        Returns
        -------
        frame
            ``row, median``; with `interval`, also ``conf_low, conf_high``.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> fit = survframe.load("lung").surv.cox_fit(["age", "sex"])
        >>> fit.median(pd.DataFrame({"age": 60, "sex": [1, 2]}), interval=True)
           row  median  conf_low  conf_high
        0    0   286.0     229.0      345.0
        1    1   428.0     337.0      533.0
        """
        how = self._uncertainty(conf_type, conf_level, robust)
        if has_limits := check_flag("interval", interval):
            self._require_variance("intervals")
        row, subjects = self._read(frame)
        limits: Columns = {}
        gaps = Gaps(*np.zeros((3, len(subjects.groups)), dtype=bool))
        if has_limits:
            limits, gaps = self._curves.median_limits(subjects, how)
            problems = dependence_problems(self._model, robust, "limits")
            flag_problems(self._output, self._names, problems)
        median, is_hidden = self._curves.median(subjects)
        gaps = gaps._replace(infinite=gaps.infinite | subjects.groups.any(is_hidden))
        flag_gaps(self._output, self._names, self._model, gaps)
        return self._output.frame(subjects.groups, {"row": row, "median": median}, limits)

    @fit_method
    def check_ph(self, transform: Transform = "km", *, robust: bool | None = None) -> FrameT:
        """Test that each effect is constant in time (Grambsch and Therneau, 1994).

        Parameters
        ----------
        transform
            The scale of time on which a drift would be linear: 'km' (one minus the pooled
            Kaplan-Meier curve), 'rank', 'identity' or 'log'.
        robust
            Use the robust score test, as is always done under sampling weights. Otherwise, as in
            R, the test takes no account of clusters.

        Returns
        -------
        frame
            ``term, statistic, df, p_value``: a row for each covariate, and a last one, ``global``,
            for all together. A small p-value speaks against proportional hazards.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.cox_fit(["age", "sex"]).check_ph().round(3)
             term  statistic  df  p_value
        0     age      0.209   1    0.647
        1     sex      2.608   1    0.106
        2  global      2.771   2    0.250
        """
        check_choice("transform", transform, Transform)
        self._require_variance("tests")
        owners, is_estimated = self._terms.owners(), self._model.maximum.is_estimated
        test = check_proportionality(self._model, owners, transform, self._is_robust(robust))
        flag_problems(self._output, self._names, dependence_problems(self._model, robust, "tests"))
        has_test = test["df"][:, -1] > 0
        self._output.flag(
            is_estimated.any(axis=1) & ~has_test,
            "the events cannot show a change over time: they are too few, at one time"
            + (", or at time 0, which has no logarithm" if transform == "log" else ""),
        )
        self._output.flag(
            has_test & (test["df"][:, -1] < is_estimated.sum(axis=1)),
            "the events or clusters are too few to show a change in every term, so some tests are "
            "missing or have fewer degrees of freedom",
        )
        names = [*self._terms.labels, "global"]
        by_group = np.broadcast_to(np.array(names, dtype=object), test["df"].shape)
        return term_table(self._output, by_group, test)

    @fit_method
    def residuals(self, kind: Kind = "martingale") -> FrameT:
        """Give the residuals of the rows that the fit used.

        With `weights`, a residual is that of one of the subjects whom the row stands for.

        Parameters
        ----------
        kind
            'martingale': observed less expected events. 'deviance': those, made more symmetric.
            'schoenfeld': a failing row's terms less their mean in its risk set.
            'scaled_schoenfeld': those, as estimates of each coefficient at that time.
            'score': the row's part in the score. 'dfbeta': about how much each coefficient
            would fall without the subject.

        Returns
        -------
        frame
            ``row, residual`` for the first two kinds, ``row, time, term, residual`` for
            Schoenfeld's and ``row, term, residual`` for the last two.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.cox_fit("age").residuals("schoenfeld").head(2).round(2)
           row   time term  residual
        0    0  306.0  age     10.35
        1    1  455.0  age      4.82
        """
        check_choice("kind", kind, Kind)
        self._require_rows("residuals")
        if kind in ("scaled_schoenfeld", "dfbeta"):
            self._require_variance(f"{kind} residuals")
        sample = self._model.likelihood.sample
        if kind not in ("martingale", "deviance"):
            remedy = "Fit fewer rows or covariates, or ask for martingale residuals."
            check_size("The residuals", len(sample) * len(self._terms), remedy)
        groups, rows, values = residuals(self._model, kind)
        columns: dict[str, Any] = {"row": rows if self._kept is None else self._kept[rows]}
        if "schoenfeld" in kind:
            columns["time"] = sample.time[rows] + 0.0
        if values.ndim == 1:
            return self._output.frame(groups, columns, {"residual": values})
        return term_rows(self._output, self._names, groups, columns, {"residual": values})

    def _title(self) -> tuple[str, list[str]]:
        return "Cox model", [f"{self._model.likelihood.ties.capitalize()} ties"]

    def _flag(self) -> None:
        super()._flag()
        z = normal_quantile(self._conf_level)
        flag_problems(self._output, self._names, cox_problems(self._model, z))

    def _measures(self) -> Columns:
        return concordance(self._model)

    @staticmethod
    def _curves_of(model: Model) -> Curves:
        return Curves(model)

    def _model_state(self) -> State:
        return likelihood_state(self._model.likelihood) | self._model.state()

    @staticmethod
    def _restore_model(state: State) -> Model:
        return Model.restore(restore_likelihood(state), state)

    @classmethod
    def _from_version_1(cls, attributes: dict[str, Any]) -> Self:
        names = "_model", "_terms", "_strata", "_output", "_kept", "_conf_level"
        return cls(*(attributes[name] for name in names))
