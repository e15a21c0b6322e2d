"""The Cox and Buckley-James models."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.cox_fit import CoxFit
from survframe.accessor.cox_table import cox_table
from survframe.accessor.model_checks import flag_buckley_james
from survframe.accessor.model_input import Names, read_model
from survframe.accessor.penalised_fit import check_penalty, penalised_fit
from survframe.accessor.screening import screen_covariates
from survframe.curves.intervals import normal_quantile
from survframe.errors import SurvError
from survframe.frames.families.predictors import Predictors
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import term_table
from survframe.options import check_choice, check_flag
from survframe.regression.buckley_james import buckley_james
from survframe.regression.coefficients import wald_columns
from survframe.regression.cox.likelihood import Likelihood
from survframe.regression.cox.model import Model
from survframe.regression.cox.risk import Ties
from survframe.regression.penalties.model import Penalty
from survframe.regression.time_scales import TimeScale


class _CoxCall(NamedTuple):
    """The arguments that say what a Cox model reads."""

    covariates: Names
    formula: str | None
    offset: Hashable
    reference: Mapping[Any, object] | None
    strata: Names
    cluster: Hashable
    robust: bool | None


class ModelMethods(Accessor[FrameT]):
    @public(refuses=())
    def cox(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        offset: Hashable = None,
        separately: bool = False,
        strata: Names = None,
        ties: Ties = "efron",
        cluster: Hashable = None,
        robust: bool | None = None,
        reference: Mapping[Any, object] | None = None,
        penalty: float | Literal["cv"] | None = None,
        l1_ratio: float | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate hazard ratios by the proportional hazards model (Cox, 1972).

        For covariates that change over time, give each subject a row for each stretch, from
        `entry` to `time`. `cox_fit` also gives tests, curves and residuals.

        Parameters
        ----------
        covariates
            A column or a list. Numbers, booleans and timedeltas are one term each. Categories
            and words have a term for each level after the first, named like ``arm: b vs a``.
        formula
            In place of `covariates`, the right-hand side of a model formula, such as
            ``"arm * sex + np.log(bili) + ns(age, df=4)"``. It is run as code.
        offset
            A column that is added to the log hazard as it is, with no coefficient.
        separately
            Fit each of `covariates` alone, on the rows that have it, as separate calls would.
        strata
            A column or a list: each combination has its own baseline hazard.
        ties
            The rule for tied event times: 'efron' or 'breslow'.
        cluster
            A column that marks rows which are not independent, such as a subject's id.
        robust
            Use the sandwich variance. By default, when there is `cluster` or `sampling_weights`.
        reference
            The level that a covariate's others are compared with, as ``{"arm": "placebo"}``. A
            column of numbers that is named here is taken as categories.
        penalty
            Shrink the coefficients of the standardised terms, to predict better from many of them.
            It is glmnet's lambda, or 'cv' to choose that in each group by cross-validation.
            Standard errors, limits and p-values are then missing.
        l1_ratio
            The lasso's share of the penalty, from 0 (ridge, the default) to 1 (lasso).
        conf_level
            The level of the interval.

        Returns
        -------
        frame
            ``term, coef, std_error, hazard_ratio, conf_low, conf_high, z, p_value``. The limits
            are those of the hazard ratio. A constant or collinear term, or one whose coefficient
            is infinite, has missing values and is named in a warning.

        Examples
        --------
        >>> import survframe
        >>> table = survframe.load("lung").surv.cox(["age", "sex"])
        >>> table[["term", "coef", "std_error", "hazard_ratio", "p_value"]].round(3)
          term   coef  std_error  hazard_ratio  p_value
        0  age  0.017      0.009         1.017    0.065
        1  sex -0.513      0.167         0.599    0.002
        """
        call = _CoxCall(covariates, formula, offset, reference, strata, cluster, robust)
        shrinkage = check_penalty(penalty, l1_ratio, robust)
        check_flag("separately", separately)
        if shrinkage is not None:
            if not separately:
                return self._cox(call, ties, shrinkage, conf_level, shared).coefficients()
            raise SurvError(
                "separately=True fits each covariate alone, and penalty= weighs them together.\n"
                "Leave one of them out."
            )
        check_choice("ties", ties, Ties)
        z = normal_quantile(conf_level)
        read = read_model(self, shared, **call._asdict(), separately=separately)
        return (
            screen_covariates(read, reference, ties, z) if separately else cox_table(read, ties, z)
        )

    @public(refuses=())
    def cox_fit(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        offset: Hashable = None,
        strata: Names = None,
        ties: Ties = "efron",
        cluster: Hashable = None,
        robust: bool | None = None,
        reference: Mapping[Any, object] | None = None,
        penalty: float | Literal["cv"] | None = None,
        l1_ratio: float | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> CoxFit[FrameT]:
        """Fit the proportional hazards model (Cox, 1972), to test it and predict from it.

        Parameters
        ----------
        covariates, formula, offset, strata, ties, cluster, robust, reference, penalty, l1_ratio
            As in `cox`.
        conf_level
            The level of the fit's intervals, unless a method is given another.

        Returns
        -------
        CoxFit
            With the methods `coefficients`, `summary`, `term_tests`, `baseline`, `augment`,
            `predict`, `median` and `forest_plot`. To check the model, it has `check_ph`,
            `residuals`, `schoenfeld_smooth`, `martingale_smooth`, `influence` and their plots.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("diabetic").surv.cox_fit("trt", cluster="id")
        Cox model (Efron ties, robust standard errors)
        394 rows, 155 events
        Concordance 0.590 (standard error 0.017)
        Wald test 27.74 on 1 df, p = 1.4e-07
        term     coef  std_error  hazard_ratio  conf_low  conf_high       z    p_value
         trt  -0.7766     0.1475          0.46    0.3445     0.6141  -5.267  1.389e-07
        """
        call = _CoxCall(covariates, formula, offset, reference, strata, cluster, robust)
        shrinkage = check_penalty(penalty, l1_ratio, robust)
        return self._cox(call, ties, shrinkage, conf_level, shared, outlives_call=True)

    @public(refuses=("entry", "sampling_weights"))
    def buckley_james(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        scale: TimeScale = "log",
        reference: Mapping[Any, object] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Regress censored times on covariates by least squares (Buckley and James, 1979).

        Each censored response is replaced by its expected value under the Kaplan-Meier curve of
        the residuals, until the fit repeats. If it ends in a cycle, the result is its average.

        Parameters
        ----------
        covariates, formula, reference
            As in `cox`.
        scale
            The response: 'log' or 'log10' of the time, or the 'time' itself.
        conf_level
            The level of the interval.

        Returns
        -------
        frame
            ``term, coef, std_error, conf_low, conf_high, z, p_value``, with an ``intercept``
            term first. A positive coefficient means longer survival.

        Examples
        --------
        >>> import survframe
        >>> typed = survframe.load("stanford").dropna(subset="t5")
        >>> typed.surv.buckley_james("age", scale="log10").iloc[:, :3].round(3)
                term   coef  std_error
        0  intercept  3.224      0.339
        1        age -0.015      0.008
        """
        check_choice("scale", scale, TimeScale)
        z = normal_quantile(conf_level)
        settings = Settings(**shared)
        wanted = Predictors.of(
            self._frame, settings, covariates, formula, reference, intercept=True
        )
        data = self._read_rows(shared, *wanted.fields)
        design = wanted.design(data)
        fit = buckley_james(data.sample, design.columns, scale)
        output, terms = data.output, design.terms.names()
        flag_buckley_james(output, terms, fit)
        terms = np.insert(terms, 0, "intercept", axis=1)
        return term_table(output, terms, wald_columns(fit.coef, fit.variance, z))

    def _cox(
        self,
        call: _CoxCall,
        ties: Ties,
        penalty: Penalty | None,
        conf_level: float,
        shared: Shared,
        outlives_call: bool = False,
    ) -> CoxFit[FrameT]:
        check_choice("ties", ties, Ties)
        normal_quantile(conf_level)
        read = read_model(self, shared, **call._asdict(), outlives_call=outlives_call)
        if penalty is not None:
            return penalised_fit(read, ties, penalty, conf_level)
        design = read.design
        likelihood = Likelihood.of(
            read.sample, read.strata.of_group, design.columns, ties, design.offset
        )
        return CoxFit._of(Model.of(likelihood, read.robust, read.cluster), read, conf_level)
