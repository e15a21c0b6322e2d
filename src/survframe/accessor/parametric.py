"""Models that give survival times a distribution."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.model_input import ModelInput, Names, read_model
from survframe.accessor.parametric_checks import (
    check_df,
    check_distributions,
    check_names,
    check_offset_scale,
    flag_comparison,
)
from survframe.accessor.parametric_fit import ParametricFit
from survframe.curves.intervals import normal_quantile
from survframe.frames.families.intervals import IntervalData
from survframe.frames.keywords.settings import Shared
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.results.output import FrameT
from survframe.options import check_choice
from survframe.regression.parametric import choice
from survframe.regression.parametric.distributions import Name
from survframe.regression.parametric.likelihood import ParametricLikelihood
from survframe.regression.parametric.model import ParametricModel


class ParametricMethods(Accessor[FrameT]):
    @public(refuses=())
    def parametric(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        distribution: Name = "weibull",
        between: tuple[ColumnRef, ColumnRef] | None = None,
        df: int | None = None,
        offset: Hashable = None,
        cluster: Hashable = None,
        robust: bool | None = None,
        reference: Mapping[Any, object] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Fit a distribution to the times by maximum likelihood, with or without covariates.

        `parametric_fit` also gives the usual parameters, curves, quantiles and means.

        Parameters
        ----------
        covariates, formula, cluster, robust, reference
            As in `cox`. Without covariates, each group gets one distribution.
        distribution
            In 'weibull', 'exponential', 'lognormal', 'loglogistic', 'gamma' and
            'generalized-gamma', a coefficient is a log time ratio: a positive one means a longer
            life. In 'gompertz' and 'spline' (Royston and Parmar, 2002) it is a log hazard ratio:
            a positive one means a shorter life.
        between
            In place of `time` and `event`, two columns: each event lies in (lower, upper]. A row
            with no upper is right-censored, one with no lower or 0 is left-censored, and one with
            equal values is exact.
        df
            The number of a spline's terms, by default 3. With 1 it is the Weibull model.
        offset
            A column that is added to the linear predictor, with a coefficient of 1.
        conf_level
            The level of the interval.

        Returns
        -------
        frame
            ``term, coef, std_error, conf_low, conf_high, z, p_value, measure``: the ``intercept``,
            the covariates' terms, and the distribution's own parameters, such as ``log_scale``.
            ``measure`` is 'log time ratio' or 'log hazard ratio' for a covariate, and 'parameter'
            for the rest. A group that cannot be fitted has missing values, and a warning says
            why.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric(["age", "sex"]).iloc[:, :3].round(3)
                term   coef  std_error
        0  intercept  6.275      0.481
        1        age -0.012      0.007
        2        sex  0.382      0.127
        3  log_scale -0.282      0.062
        """
        terms = {"formula": formula, "offset": offset, "reference": reference}
        rows = {"between": between, "cluster": cluster, "robust": robust}
        fit = self._parametric(covariates, distribution, df, conf_level, shared, terms | rows)
        return fit.coefficients()

    @public(refuses=())
    def parametric_fit(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        distribution: Name = "weibull",
        between: tuple[ColumnRef, ColumnRef] | None = None,
        df: int | None = None,
        offset: Hashable = None,
        cluster: Hashable = None,
        robust: bool | None = None,
        reference: Mapping[Any, object] | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> ParametricFit[FrameT]:
        """Fit a distribution to the times, to predict from it within follow-up and beyond.

        Parameters
        ----------
        covariates, formula, distribution, between, df, offset, cluster, robust, reference
            As in `parametric`.
        conf_level
            The level of the fit's intervals, unless a method is given another.

        Returns
        -------
        ParametricFit
            With the methods `coefficients`, `parameters`, `ratios`, `summary`, `term_tests`,
            `predict`, `quantile`, `mean`, `rmst`, `augment`, `influence`, `plot`,
            `probability_plot`, `forest_plot` and `influence_plot`.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit(by="sex").mean().iloc[:, :3].round(1)
           sex   mean  std_error
        0    1  332.3       25.5
        1    2  467.4       42.1
        """
        terms = {"formula": formula, "offset": offset, "reference": reference}
        rows = {"between": between, "cluster": cluster, "robust": robust, "outlives_call": True}
        return self._parametric(covariates, distribution, df, conf_level, shared, terms | rows)

    @public()
    def compare_distributions(
        self,
        covariates: Names = None,
        *,
        formula: str | None = None,
        distributions: Sequence[Name] | None = None,
        between: tuple[ColumnRef, ColumnRef] | None = None,
        df: int | None = None,
        offset: Hashable = None,
        reference: Mapping[Any, object] | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Fit several distributions to the same rows, and rank them by Akaike's criterion.

        The ranking speaks only of the time observed. Distributions within about 2 of the lowest
        ``aic`` fit about as well, and may still differ widely beyond follow-up.

        Parameters
        ----------
        covariates, formula, between, df, offset, reference
            As in `parametric`.
        distributions
            Those to compare; by default all eight, or with an offset the six of log time ratios.

        Returns
        -------
        frame
            ``distribution, log_likelihood, df, aic, bic, best``, where ``df`` counts the
            parameters and ``best`` marks the lowest ``aic``. ``bic`` counts subjects, not events.

        Examples
        --------
        >>> import survframe
        >>> table = survframe.load("lung").surv.compare_distributions()
        >>> table.nsmallest(3, "aic").round(1)
                distribution  log_likelihood  df     aic     bic   best
        1            weibull         -1153.9   2  2311.7  2318.6   True
        6  generalized-gamma         -1153.7   3  2313.4  2323.7  False
        4              gamma         -1154.7   2  2313.5  2320.3  False
        """
        names = check_distributions("distributions", distributions)
        n_terms = check_df(df, names)
        options: dict[str, Any] = {"formula": formula, "offset": offset, "reference": reference}
        read = read_model(self, shared, covariates, intercept=True, between=between, **options)
        if read.design.offset is not None:
            names = check_offset_scale(names, is_default=distributions is None)
        measures, obstacles, is_fitted = [], {}, {}
        for name in names:
            model = ParametricModel.of(_likelihood(read, name, n_terms))
            measures.append(choice.measures(model))
            obstacles[name], is_fitted[name] = model.likelihood.obstacles, model.maximum.converged
        output = read.data.output
        flag_comparison(output, obstacles, is_fitted)
        columns = choice.compare(measures, model.counts()["n"])
        labels = np.tile(np.array(names, dtype=object), output.groups.count)
        flat = {name: values.ravel() for name, values in columns.items()}
        return output.frame(len(names), {"distribution": labels}, flat)

    def _parametric(
        self,
        covariates: Names,
        distribution: Name,
        df: int | None,
        conf_level: float,
        shared: Shared,
        options: Mapping[str, Any],
    ) -> ParametricFit[FrameT]:
        check_choice("distribution", distribution, Name)
        normal_quantile(conf_level)
        n_terms = check_df(df, [distribution])
        read = read_model(self, shared, covariates, intercept=True, **options)
        likelihood = _likelihood(read, distribution, n_terms)
        if read.design.columns:
            check_names(read.design.terms.names(), likelihood.ancillary)
        model = ParametricModel.of(likelihood, read.robust, read.cluster)
        return ParametricFit._of(model, read, conf_level)


def _likelihood(read: ModelInput[Any], distribution: str, df: int) -> ParametricLikelihood:
    data, design = read.data, read.design
    bounds = (data.lower, data.upper) if isinstance(data, IntervalData) else None
    return ParametricLikelihood.of_intervals(
        read.sample, bounds, design.columns, design.offset, distribution, df
    )
