"""The fit object of any model that maximises a likelihood."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from survframe.accessor.fit import fit_method
from survframe.accessor.fit_forest import count_levels
from survframe.accessor.fit_lines import quality_lines
from survframe.accessor.model_checks import (
    Problem,
    check_robust,
    flag_fit,
    flag_gaps,
    flag_problems,
    flag_summary,
    flag_term_tests,
)
from survframe.accessor.model_input import ModelInput, Names
from survframe.accessor.scoring_fit import NewRows, ScoringFit
from survframe.arrays import Columns, Ints
from survframe.caching import cached_property
from survframe.curves.intervals import ConfType, Interval, normal_quantile
from survframe.errors import SurvError, counted
from survframe.frames.families.covariates import Terms
from survframe.frames.families.strata import Strata
from survframe.frames.keywords.units import Time, Times, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.reading.new_frames import collected
from survframe.frames.results.output import FrameT, Output
from survframe.frames.results.term_tables import flag_terms, term_table
from survframe.frames.stored import parts
from survframe.frames.stored.values import State
from survframe.regression.coefficients import wald_columns
from survframe.regression.fitted import Fitted
from survframe.regression.prediction import Predictor, Subjects, Uncertainty
from survframe.regression.term_tests import term_tests


class RegressionFit(ScoringFit[FrameT]):
    """A subclass names its model, and says how to draw its curves and how to store it."""

    _level_counts: Ints | None = None

    def __init__(
        self,
        model: Fitted[Any],
        terms: Terms,
        strata: Strata,
        output: Output[FrameT],
        kept: Ints | None,
        conf_level: float,
    ) -> None:
        self._model, self._curves, self._terms = model, self._curves_of(model), terms
        self._strata, self._output, self._kept, self._conf_level = strata, output, kept, conf_level
        data = model.likelihood
        names = np.array([*data.leading, *[None] * len(terms), *data.ancillary], dtype=object)
        self._names = np.tile(names, (terms.n_groups, 1))
        if len(terms):
            self._names[:, data.terms] = terms.names()

    @classmethod
    def _of(cls, model: Fitted[Any], read: ModelInput[FrameT], conf_level: float) -> Self:
        """A new fit, with the one warning of its degenerate groups and terms."""
        output = read.data.output
        fit = cls(model, read.design.terms, read.strata, output, read.kept, conf_level)
        fit._level_counts = count_levels(read)
        fit._flag()
        output.issue_warning()
        return fit

    @abstractmethod
    def _title(self) -> tuple[str, list[str]]:
        """The model's name, and any options to show beside it."""

    @staticmethod
    @abstractmethod
    def _curves_of(model: Any) -> Predictor: ...

    @abstractmethod
    def _model_state(self) -> State: ...

    @staticmethod
    @abstractmethod
    def _restore_model(state: State) -> Fitted[Any]: ...

    def _flag(self) -> None:
        flag_fit(self._output, self._names, self._model)

    def _require_variance(self, what: str) -> None:
        """A fit that has no variance refuses `what`."""

    def _require_rows(self, what: str) -> None:
        if self._kept is not None and not len(self._kept):
            raise SurvError(
                f"This fit was made from an engine's totals, so it has no rows to give {what} of.\n"
                "Bring the rows, or a sample of them, into memory and fit again."
            )

    def _measures(self) -> Columns:
        """Columns to end the summary with."""
        return {}

    @fit_method
    def coefficients(self, *, conf_level: float | None = None) -> FrameT:
        """Give each parameter's estimate, with Wald's interval and test.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's, as in the other methods.

        Returns
        -------
        frame
            ``term, coef, std_error, conf_low, conf_high, z, p_value``.
        """
        (coef, std_error), z = self._model.estimates, normal_quantile(self._level(conf_level))
        return term_table(self._output, self._names, wald_columns(coef, std_error**2, z))

    @fit_method
    def summary(self) -> FrameT:
        """Test that the coefficients of all the covariates are 0.

        Returns
        -------
        frame
            ``n, n_event, log_likelihood, df``; a ``_statistic`` and a ``_p_value`` for each of
            ``lr``, ``wald``, ``score`` and, in a robust fit, ``robust_score``. The first and third
            take no account of clusters, and are missing under sampling weights.
        """
        model = self._model
        columns = {name: values.copy() for name, values in self._summary.items()}
        flag_summary(self._output, model, columns)
        return self._output.frame(1, columns)

    @fit_method
    def term_tests(self) -> FrameT:
        """Test each covariate, or each term of the formula, with all its coefficients together.

        The test is the likelihood ratio for dropping it, or Wald's in a robust fit. A term that
        takes part in interactions is tested in the model without those, so that no result
        depends on a reference level.

        Returns
        -------
        frame
            ``covariate, statistic, df, p_value``.

        Examples
        --------
        >>> import survframe
        >>> deaths = survframe.load("colon").query("endpoint == 'death'")
        >>> deaths.surv.cox_fit(formula="rx * sex").term_tests().round(3)
          covariate  statistic  df  p_value
        0        rx     12.128   2    0.002
        1       sex      0.000   1    0.996
        2    rx:sex      7.685   2    0.021
        """
        self._require_variance("tests")
        terms, model = self._terms, self._model
        tests = term_tests(model, terms.owners(), terms.containers())
        labels = np.broadcast_to(np.array(terms.labels, dtype=object), tests["df"].shape)
        flag_term_tests(self._output, labels, model, tests)
        columns = {"covariate": labels} | tests
        return self._output.frame(labels.shape[1], {n: v.ravel() for n, v in columns.items()})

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
        """Estimate the survival curve of each row of a frame.

        The result is a long table with its own order and index. To put a prediction beside each
        row of the frame, use `augment`.

        Parameters
        ----------
        frame
            The subjects. One that lacks a covariate gets missing values.
        times
            Report at these times instead of at every time in the subject's group.
        given
            A column, or one time for all, that the subjects have already survived. Each curve is
            conditional on it, and `times` and the result's ``time`` count from it.
        conf_type
            The scale of the interval: 'log-log', 'log', 'plain', 'logit' or 'arcsine'.
        conf_level
            The level of the pointwise interval.
        keep
            Columns of `frame` to copy into the result, before ``row``. They name the curves in a
            plot, also after a filter.

        Returns
        -------
        frame
            ``row, time, survival, cumulative_hazard, std_error, conf_low, conf_high``, in order of
            group, row and time. The error and the limits are those of ``survival``.
        """
        return self._predict(
            frame, times, given, self._uncertainty(conf_type, conf_level, None), keep
        )

    def _predict(
        self,
        frame: Any,
        times: Times | None,
        given: ColumnRef | Time,
        how: Uncertainty,
        keep: Names,
        problems: Iterable[Problem] = (),
    ) -> FrameT:
        grid = None if times is None else check_times("times", times, self._terms.unit)
        row, subjects = self._read(frame := collected(frame), given)
        points = self._curves.points(subjects, grid, "Ask for a few times=, or for fewer rows.")
        curves, gaps = self._curves.predict(subjects, points, how)
        flag_gaps(self._output, self._names, self._model, gaps)
        flag_problems(self._output, self._names, problems)
        groups = points.owners.merged(subjects.groups)
        row = points.owners.expand(row)
        return self._curves_frame(frame, keep, groups, row, {"time": points.time}, curves)

    @property
    def _scorer(self) -> Predictor:
        return self._curves

    @cached_property
    def _summary(self) -> Columns:
        with np.errstate(all="ignore"):
            return self._model.counts() | self._model.tests() | self._measures()

    def _level(self, conf_level: float | None) -> float:
        return self._conf_level if conf_level is None else conf_level

    def _is_robust(self, robust: bool | None) -> bool:
        return check_robust(
            robust, "sampling_weights" if self._model.has_sampling_weights else None
        )

    def _uncertainty(
        self, conf_type: ConfType, conf_level: float | None, robust: bool | None
    ) -> Uncertainty:
        interval = Interval.for_probability(conf_type, self._level(conf_level))
        return Uncertainty(conf_type, interval, self._is_robust(robust))

    def _read(self, native: Any, given: ColumnRef | Time = None) -> NewRows:
        row, subjects = self._subjects(self._open(native), given)
        is_lacking = np.isnan(subjects.x.sum(axis=0))
        if subjects.offset is not None:
            is_lacking |= np.isnan(subjects.offset)
        self._output.flag(
            self._model.maximum.converged & subjects.groups.any(is_lacking),
            "some new rows lack a covariate, or have a level that the fit did not see there"
            f"{self._terms.further_gaps}, so their results are missing",
        )
        self._flag_given(subjects)
        return NewRows(row, subjects)

    def _flag_scores(self, subjects: Subjects, scores: Columns) -> None:
        super()._flag_scores(subjects, scores)
        is_scored = subjects.groups.any(~np.isnan(scores["risk_score"]))
        flag_terms(
            self._output,
            self._names,
            self._model.reported.infinite & is_scored[:, None],
            "the coefficient of {} is infinite. Its part in risk_score can only rank the rows, and "
            "a survival that depends on it is its limit, or missing if it has none",
        )

    def _state(self) -> State:
        return {
            "model": self._model_state(),
            "terms": parts.terms_state(self._terms),
            "strata": parts.strata_state(self._strata, self._output.groups),
            "output": parts.output_state(self._output),
            "kept": self._kept,
            "level_counts": self._level_counts,
            "conf_level": float(self._conf_level),
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        model, terms = cls._restore_model(state["model"]), parts.restore_terms(state["terms"])
        output = parts.restore_output(state["output"])
        strata = parts.restore_strata(state["strata"], output.groups)
        fit = cls(model, terms, strata, output, state["kept"], state["conf_level"])
        fit._level_counts = state.get("level_counts")
        return fit

    def _headline(self) -> list[str]:
        model, counts = self._model, self._summary
        facts = [
            counted(int(counts["n"].sum()), "row"),
            counted(int(counts["n_event"].sum()), "event"),
        ]
        if self._output.groups.labels:
            facts.append(counted(self._output.groups.count, "group"))
        if self._strata.grouping is not self._output.groups:
            facts.append(f"{self._strata.grouping.count:,} strata")
        name, options = self._title()
        options = [*options, "robust standard errors"] if model.robust else options
        title = f"{name} ({', '.join(options)})" if options else name
        return [title, ", ".join(facts), *self._quality()]

    def _quality(self) -> list[str]:
        return quality_lines(self._summary, self._model.robust)

    def _table(self) -> FrameT:
        return self.coefficients()
