"""The object that `local_ph_fit` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from survframe.accessor.fit import Refused, fit_method
from survframe.accessor.local_ph_checks import WINDOW_KEYWORDS
from survframe.accessor.model_input import Names
from survframe.accessor.scoring_fit import ScoringFit
from survframe.arrays import Array, Columns, Floats, Ints
from survframe.chi_square import chi_square_columns
from survframe.curves.intervals import Interval
from survframe.errors import SurvError, counted, join
from survframe.events import EventTable
from survframe.events.grid import TimeGrid
from survframe.frames.families.covariates import Terms
from survframe.frames.families.points import x_fields
from survframe.frames.families.strata import Strata
from survframe.frames.keywords.units import Time, Times, check_times
from survframe.frames.libraries.interface import ColumnRef, Frame
from survframe.frames.reading.new_frames import collected
from survframe.frames.results.output import FrameT, Output
from survframe.frames.results.term_tables import term_table
from survframe.frames.stored import parts
from survframe.frames.stored.values import State
from survframe.regression.coefficients import hazard_ratio_columns
from survframe.regression.local import state as stored
from survframe.regression.local.model import Curve, LocalModel, side_by_side
from survframe.regression.local.scores import ProportionalScorer
from survframe.regression.smooth.hypotheses import HYPOTHESES, LEAST_EVENTS
from survframe.regression.smooth.model import SplineEffect, SplineModel


@dataclass(frozen=True, eq=False, repr=False)
class LocalPHFit(ScoringFit[FrameT]):
    """A cumulative hazard A(t) B(x), fitted in each group by `local_ph_fit`.

    A is the baseline, and B the effect of the covariates x. Results have the `by` columns first.

    A fit can be pickled. It holds every time in its rows, and so does its pickle. Load only
    pickles that you trust.
    """

    _model: LocalModel | SplineModel
    _curves: Sequence[Curve]
    _covariates: Sequence[Hashable]
    _method: str
    _terms: Terms
    _strata: Strata
    _output: Output[FrameT]
    _conf_level: float

    forest_plot = influence = influence_plot = Refused(
        "A local_ph fit has no {}(): its effects are curves, and not single coefficients.\n"
        "Plot effect() or coefficients(), or use cox_fit() with a spline in its formula."
    )
    schoenfeld_plot = schoenfeld_smooth = martingale_plot = martingale_smooth = Refused(
        "A local_ph fit has no {}(), since it keeps no residuals.\n"
        "Use cox_fit() with a spline in its formula, such as formula='ns(age, df=4)'."
    )

    @fit_method
    def effect(self, *, conf_level: float | None = None) -> FrameT:
        """Give each covariate's effect on the hazard: the table of `local_ph`.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's.

        Returns
        -------
        frame
            ``covariate, value, effect, std_error, conf_low, conf_high, n``, and with a reference,
            ``hazard_ratio, ratio_low, ratio_high``.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("stanford").surv.local_ph_fit("age", at=[30, 55])
        >>> fit.effect().round(2)
          covariate  value  effect  std_error  conf_low  conf_high   n
        0       age   30.0    0.35       0.09      0.21       0.58  58
        1       age   55.0    1.06       0.31      0.60       1.87  53
        """
        (curve, covariate), interval = side_by_side(self._curves), self._interval(conf_level)
        ratios: Columns = {}
        if curve.ratio is not None:
            low, high = interval.limits(
                curve.ratio.value, interval.z * np.sqrt(curve.ratio.variance)
            )
            ratios = {"hazard_ratio": curve.ratio.value, "ratio_low": low, "ratio_high": high}
        return self._output.frame(
            curve.groups,
            {"covariate": self._labels()[covariate], "value": curve.value},
            {"effect": curve.effect.value},
            interval.columns(curve.effect),
            {"n": curve.n},
            ratios,
        )

    @fit_method
    def tests(self) -> FrameT:
        """Test whether each covariate has any effect, and whether a straight line in it will do.

        These are likelihood-ratio tests against a separate effect for each of a few values, or else
        against a spline of four terms, with a correction for small samples. The other covariates
        are allowed for.

        Returns
        -------
        frame
            ``covariate, hypothesis, statistic, df, p_value``. A small p-value for ``no effect``
            says that the covariate matters. One for ``log-linear`` says that `cox` would miss the
            shape of its effect; with two values there is nothing to test.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.local_ph_fit("age").tests().round(3)
          covariate  hypothesis  statistic  df  p_value
        0       age   no effect     17.041   4    0.002
        1       age  log-linear      9.062   3    0.028
        """
        model = self._smooth("tests")
        is_lost = [
            (np.isnan(each.statistic) & (each.test_df > 0)).any(axis=1) for each in model.splines
        ]
        self._output.flag(
            np.any(is_lost, axis=0),
            f"a curve has too few events to be tested; it takes {LEAST_EVENTS} or more. Use cox",
        )
        return self._tests(model.splines)

    @fit_method
    def coefficients(self, *, conf_level: float | None = None) -> FrameT:
        """Give the hazard ratios of `covariates`, adjusted for the smooth effects.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's.

        Returns
        -------
        frame
            ``term, coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value``, as in `cox`.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.local_ph_fit("age", covariates="sex")
        >>> fit.coefficients()[["term", "hazard_ratio", "conf_low", "conf_high"]].round(2)
          term  hazard_ratio  conf_low  conf_high
        0  sex           0.6      0.43       0.83
        """
        linear = self._smooth("coefficients").linear
        coef = np.where(linear.aliased | linear.infinite, np.nan, linear.coef)
        std_error = np.where(np.isnan(coef), np.nan, np.sqrt(linear.variance))
        columns = hazard_ratio_columns(coef, std_error, self._interval(conf_level).z)
        names = self._terms.names() if len(self._terms) else np.empty(coef.shape, dtype=object)
        return term_table(self._output, names, columns)

    @fit_method
    def baseline(self, *, times: Times | None = None, conf_level: float | None = None) -> FrameT:
        """Give the baseline A(t), which each subject's effect B multiplies.

        It is Breslow's estimator Σ d/S, where d counts the events at a time and S is the total of
        B among those at risk. Its variance, Σ d/S², treats B as known.

        Parameters
        ----------
        times
            Report at these times instead of at every time in the data.
        conf_level
            The level of the interval; by default the fit's.

        Returns
        -------
        frame
            The `strata` columns, then ``time, cumulative_hazard, std_error, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("stanford").surv.local_ph_fit("age")
        >>> fit.baseline(times=[90, 365]).round(2)
            time  cumulative_hazard  std_error  conf_low  conf_high
        0   90.0               0.65       0.09      0.49       0.86
        1  365.0               1.19       0.14      0.94       1.49
        """
        rows: EventTable | TimeGrid = self._model.table
        estimate = self._model.baseline
        if times is not None:
            rows, estimate = self._model.baseline_at(check_times("times", times, self._terms.unit))
        return self._output.with_groups(self._strata.grouping).frame(
            rows.groups,
            {"time": rows.time.copy(), "cumulative_hazard": estimate.value.copy()},
            self._interval(conf_level).columns(estimate),
        )

    @fit_method
    def loglinear(self) -> FrameT:
        """Fit a line to each log effect, over the rows' covariate values.

        If a Cox model holds, the slope estimates its coefficient and the correlation is near ±1.

        Returns
        -------
        frame
            ``covariate, intercept, slope, correlation``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.local_ph_fit("age").loglinear().round(2)
          covariate  intercept  slope  correlation
        0       age      -1.77   0.02         0.74
        """
        lines = self._model.lines()
        return self._output.frame(
            len(lines),
            {"covariate": np.tile(self._labels(), self._output.groups.count)},
            {name: np.column_stack([line[name] for line in lines]).ravel() for name in lines[0]},
        )

    @fit_method
    def summary(self) -> FrameT:
        """Give each group's size, and the horizon up to which its baseline averages 1.

        Returns
        -------
        frame
            ``n, n_event, horizon``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.local_ph_fit("age", by="sex").summary()
           sex    n  n_event  horizon
        0    1  138      112    284.0
        1    2   90       53    348.0
        """
        table = self._model.table
        groups = table.groups.merged(self._strata.of_group)
        return self._output.frame(
            1,
            {
                "n": groups.sum(table.n_event + table.n_censor),
                "n_event": groups.sum(table.n_event),
                "horizon": self._model.horizon.copy(),
            },
        )

    @fit_method
    def predict(
        self,
        frame: Any,
        *,
        times: Times | None = None,
        given: ColumnRef | Time = None,
        keep: Names = None,
    ) -> FrameT:
        """Predict the survival curve exp(−A(t) B(x)) of each row of a frame.

        The result is a long table with its own order and index. To put a prediction beside each
        row of the frame, use `augment`.

        Parameters
        ----------
        frame
            A frame with the covariates and any `by` and `strata` columns. A row whose covariate is
            missing, or well outside the fitted data, gets missing values.
        times
            Report at these times instead of at every time in the row's stratum.
        given
            A column, or one time for all, that the subjects have already survived. Each curve is
            conditional on it, and `times` and the result's ``time`` count from it.
        keep
            Columns of `frame` to copy into the result, before ``row``. They name the curves in a
            plot, also after a filter.

        Returns
        -------
        frame
            ``row, time, survival, cumulative_hazard``, ordered by group, row and time. ``row``
            is the position in `frame`, from 0.

        Examples
        --------
        >>> import pandas as pd
        >>> import survframe
        >>> fit = survframe.load("stanford").surv.local_ph_fit("age")
        >>> fit.predict(pd.DataFrame({"age": [30, 55]}), times=365).round(2)
           row   time  survival  cumulative_hazard
        0    0  365.0      0.66               0.42
        1    1  365.0      0.28               1.26
        """
        frame = collected(frame)
        scorer, (row, subjects) = self._scorer, self._subjects(self._open(frame), given)
        grid = None if times is None else check_times("times", times, self._terms.unit)
        points = scorer.points(
            subjects, grid, "Ask for a few times with times=, or for fewer rows."
        )
        is_lost = np.isnan(scorer.risk_score(subjects)) & self._model.is_fitted[subjects.stratum]
        if unknown := int(np.count_nonzero(is_lost)):
            self._output.note(
                f"There is no prediction for {counted(unknown, 'row')}: a covariate is missing, "
                "or lies where the fit has no effect, such as far outside its data."
            )
        self._flag_given(subjects)
        hazard = scorer.cumulative_hazard(subjects, points)
        return self._curves_frame(
            frame,
            keep,
            points.owners.merged(subjects.groups),
            points.owners.expand(row),
            {"time": points.time, "survival": np.exp(-hazard), "cumulative_hazard": hazard},
        )

    @property
    def _scorer(self) -> ProportionalScorer:
        return ProportionalScorer(self._model)

    def _needed(self) -> list[Hashable]:
        return [*self._covariates, *super()._needed()]

    def _encode(self, frame: Frame, group: Ints) -> Floats:
        fields = x_fields(frame.native, self._covariates, self._terms.unit)
        return np.vstack([*(field.parse(frame) for field in fields), super()._encode(frame, group)])

    def _tests(self, splines: Sequence[SplineEffect]) -> FrameT:
        n_groups = self._output.groups.count
        statistic = np.hstack([spline.statistic for spline in splines]).ravel()
        df = np.hstack([spline.test_df for spline in splines]).ravel()
        return self._output.frame(
            len(splines) * len(HYPOTHESES),
            {
                "covariate": np.tile(np.repeat(self._labels(), len(HYPOTHESES)), n_groups),
                "hypothesis": np.tile(np.array(HYPOTHESES, dtype=object), n_groups * len(splines)),
            },
            chi_square_columns(statistic, df),
        )

    def _smooth(self, method: str) -> SplineModel:
        if not isinstance(self._model, SplineModel):
            raise SurvError(
                f"{method}() needs the default fit, and this one is in the paper's windows.\n"
                f"Fit it again without {WINDOW_KEYWORDS}."
            )
        return self._model

    def _interval(self, conf_level: float | None) -> Interval:
        return Interval.for_positive("log", self._conf_level if conf_level is None else conf_level)

    def _state(self) -> State:
        return {
            "model": stored.model_state(self._model),
            "curves": [stored.curve_state(curve) for curve in self._curves],
            "covariates": list(self._covariates),
            "method": self._method,
            "terms": parts.terms_state(self._terms),
            "strata": parts.strata_state(self._strata, self._output.groups),
            "output": parts.output_state(self._output),
            "conf_level": float(self._conf_level),
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        output = parts.restore_output(state["output"])
        return cls(
            stored.restore_model(state["model"]),
            [stored.restore_curve(curve) for curve in state["curves"]],
            state["covariates"],
            state["method"],
            parts.restore_terms(state["terms"]),
            parts.restore_strata(state["strata"], output.groups),
            output,
            state["conf_level"],
        )

    @classmethod
    def _from_version_1(cls, attributes: dict[str, Any]) -> Self:
        output = attributes["_output"]
        terms = Terms([], output.groups.count, attributes["_unit"])
        conf_level = round(1 - 2 * NormalDist().cdf(-attributes["_interval"].z), 14)
        model, curves, names, method = (
            attributes[name] for name in ("_model", "_curves", "_covariates", "_method")
        )
        strata = parts.restore_strata(None, output.groups)
        return cls(model, curves, names, method, terms, strata, output, conf_level)

    def _labels(self) -> Array:
        return np.array([str(name) for name in self._covariates], dtype=object)

    def _headline(self) -> list[str]:
        table, groups = self._model.table, self._output.groups
        n_event = int(table.n_event.sum())
        facts = [counted(n_event + int(table.n_censor.sum()), "row"), counted(n_event, "event")]
        horizon = f"horizon {self._model.horizon[0]:.4g}"
        facts.append(counted(groups.count, "group") if groups.labels else horizon)
        if self._strata.grouping is not groups:
            facts.append(f"{self._strata.grouping.count:,} strata")
        if isinstance(self._model, LocalModel):
            title = f"Local proportional hazards, {self._method} method"
            return [title, ", ".join(facts), "Line through the log effect:"]
        lines = ["Proportional hazards with smooth effects", ", ".join(facts)]
        if len(self._terms):
            lines.append(f"Adjusted for {join(self._terms.labels)}")
        if not groups.labels:
            each = zip(self._labels(), self._model.splines, strict=True)
            lines += [f"{name}: {_smoothness(spline)}" for name, spline in each]
        return lines

    def _table(self) -> FrameT:
        model = self._model
        return self.loglinear() if isinstance(model, LocalModel) else self._tests(model.splines)


def _smoothness(spline: SplineEffect) -> str:
    if n_levels := int(spline.scale.n_levels[0]):
        return counted(n_levels, "value")
    return f"{spline.df[0]:.1f} degrees of freedom (span {1 / np.maximum(spline.df[0], 1):.2f})"
