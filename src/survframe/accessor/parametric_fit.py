"""A fitted parametric model."""

from typing import Any, Literal

import numpy as np

from survframe.accessor.fit import Refused, fit_method
from survframe.accessor.fit_lines import quality_lines
from survframe.accessor.model_checks import flag_summary
from survframe.accessor.parametric_checks import flag_parametric
from survframe.accessor.parametric_forecasts import Asked
from survframe.accessor.parametric_plots import ParametricPlots
from survframe.arrays import Columns, Floats
from survframe.curves.intervals import normal_quantile
from survframe.errors import SurvError, show
from survframe.events import Segments
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import term_table
from survframe.frames.stored.values import State
from survframe.options import check_choice
from survframe.regression.coefficients import hazard_ratio_columns, ratio_is_lost, wald_columns
from survframe.regression.parametric import choice
from survframe.regression.parametric.curves import ParametricCurves
from survframe.regression.parametric.likelihood import ParametricLikelihood
from survframe.regression.parametric.model import ParametricModel

RatioKind = Literal["time", "hazard"]


class ParametricFit(ParametricPlots[FrameT]):
    """A distribution for each group, from `parametric_fit`. Results have the `by` columns first.

    A new frame needs the covariates and any `by` columns, and ``row`` is a position in it, from 0.
    A fit without covariates needs no frame, and its results then have no ``row``.

    A fit can be pickled. It holds the rows that it was fitted to, and so does its pickle. Load
    only pickles that you trust.
    """

    schoenfeld_plot = schoenfeld_smooth = martingale_plot = martingale_smooth = Refused(
        "A parametric fit has no {}(), which rests on the risk sets of a Cox model.\n"
        "Check it with plot() and probability_plot(), or use cox_fit()."
    )

    @fit_method
    def coefficients(self, *, conf_level: float | None = None) -> FrameT:
        """Give each term's coefficient: the table of `parametric`.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's, as in the other methods.

        Returns
        -------
        frame
            ``term, coef, std_error, conf_low, conf_high, z, p_value, measure``. The last is
            'log time ratio' or 'log hazard ratio' for a covariate, and 'parameter' for the rest.

        Examples
        --------
        >>> import survframe
        >>> table = survframe.load("lung").surv.parametric_fit("sex").coefficients()
        >>> table[["term", "coef", "std_error", "measure"]].round(3)
                term   coef  std_error         measure
        0  intercept  5.489      0.179       parameter
        1        sex  0.396      0.128  log time ratio
        2  log_scale -0.281      0.062       parameter
        """
        (coef, std_error), z = self._model.estimates, normal_quantile(self._level(conf_level))
        measure = np.full(coef.shape, "parameter", dtype=object)
        measure[:, self._model.is_term] = f"log {self._model.likelihood.family.acts_on} ratio"
        columns = wald_columns(coef, std_error**2, z) | {"measure": measure}
        return term_table(self._output, self._names, columns)

    @fit_method
    def parameters(self, frame: Any = None, *, conf_level: float | None = None) -> FrameT:
        """Give the parameters in their usual form, such as Weibull's shape and scale.

        Parameters
        ----------
        frame
            The subjects whose distributions are wanted. Without it, the parameters are those of a
            subject with every numeric covariate at 0, at the reference levels.
        conf_level
            The level of the interval, which for a positive parameter is symmetric in its log.

        Returns
        -------
        frame
            ``row, parameter, estimate, std_error, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit().parameters().round(2)
          parameter  estimate  std_error  conf_low  conf_high
        0     shape      1.32       0.08      1.17       1.49
        1     scale    417.76      24.70    372.04     469.10
        """
        z = normal_quantile(self._level(conf_level))
        asked = Asked(None, self._curves.origins()) if frame is None else self._ask(frame)
        names, columns, is_drifting = self._curves.parameter_table(asked.subjects, z)
        count = len(asked.subjects.stratum)
        self._flag_drift(asked, Segments.regular(count, 1), is_drifting)
        labels = {"parameter": np.tile(np.array(names, dtype=object), count)}
        return self._answer(asked, Segments.regular(count, len(names)), labels | columns)

    @fit_method
    def ratios(self, kind: RatioKind | None = None, *, conf_level: float | None = None) -> FrameT:
        """Give the covariates' effects as ratios of times or of hazards.

        Parameters
        ----------
        kind
            'time': the factor by which a term stretches life. 'hazard': the factor by which it
            multiplies the hazard. Weibull and exponential models have both, and the others only
            the one that is their default.
        conf_level
            The level of the interval.

        Returns
        -------
        frame
            ``term, coef, std_error``, then ``time_ratio`` or ``hazard_ratio``, and ``conf_low,
            conf_high, z, p_value``. ``coef`` is the ratio's log, and the limits are the ratio's.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.parametric_fit(["age", "sex"])
        >>> fit.ratios("hazard")[["term", "hazard_ratio", "conf_low", "conf_high"]].round(3)
          term  hazard_ratio  conf_low  conf_high
        0  age         1.016     0.998      1.035
        1  sex         0.602     0.434      0.836
        """
        data, z = self._model.likelihood, normal_quantile(self._level(conf_level))
        kind = data.family.acts_on if kind is None else kind
        check_choice("kind", kind, RatioKind)
        if not len(self._terms):
            raise SurvError("The fit has no covariates, and so no ratios.\nSee its parameters().")
        if kind != data.family.acts_on and data.distribution not in ("weibull", "exponential"):
            raise SurvError(
                f"In the {data.family.title} model the {kind} ratio changes over time.\nUse "
                f"kind={show(data.family.acts_on)}, or the distribution 'weibull', which has both."
            )
        names, estimates = self._names[:, data.terms], self._model.log_ratios(kind)
        self._output.flag(
            ratio_is_lost(*estimates, z).any(axis=1),
            "some ratios are beyond the range of a float. Rescale those columns, so that 1 is a "
            "usual difference in them",
        )
        columns = hazard_ratio_columns(*estimates, z)
        named = {key.replace("hazard", kind): values for key, values in columns.items()}
        return term_table(self._output, names, named)

    @fit_method
    def summary(self) -> FrameT:
        """Test that the coefficients of all the covariates are 0, and measure the fit.

        Returns
        -------
        frame
            ``n, n_event, log_likelihood, df``, where ``df`` counts the covariates' terms; a
            ``_statistic`` and a ``_p_value`` for ``lr`` and ``wald``; and ``aic, bic``. Only Wald's
            test heeds clusters. The other, and the criteria, are missing under sampling weights.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.parametric_fit(["age", "sex"])
        >>> fit.summary()[["n_event", "log_likelihood", "df", "lr_statistic", "aic"]].round(1)
           n_event  log_likelihood  df  lr_statistic     aic
        0      165         -1147.1   2          13.6  2302.1
        """
        # Far from its maximum the likelihood is not concave, which leaves a score test no meaning.
        columns = {name: v.copy() for name, v in self._summary.items() if "score" not in name}
        flag_summary(self._output, self._model, columns)
        return self._output.frame(1, columns)

    def _log_ratios(self) -> tuple[str, tuple[Floats, Floats]]:
        kind = self._model.likelihood.family.acts_on
        return f"{kind.capitalize()} ratio", self._model.log_ratios(kind)

    def _flag(self) -> None:
        flag_parametric(self._output, self._names, self._model)

    def _measures(self) -> Columns:
        log_likelihood, df = choice.measures(self._model)
        if self._model.has_sampling_weights:
            # The likelihood grows with the weights' scale, which is arbitrary.
            log_likelihood = np.full(len(df), np.nan)
        return choice.criteria(log_likelihood, df, self._model.counts()["n"])

    def _title(self) -> tuple[str, list[str]]:
        family = self._model.likelihood.family
        meaning = [f"coefficients are log {family.acts_on} ratios"] if len(self._terms) else []
        return f"{family.title} model", meaning

    def _quality(self) -> list[str]:
        summary = self._summary
        # Times that are known only to lie in intervals have no order to agree with.
        if len(self._terms) and "log_upper" not in self._model.likelihood.response:
            with np.errstate(all="ignore"):
                summary = summary | self._curves.concordance()
        return quality_lines(summary, self._model.robust)

    def _table(self) -> FrameT:
        # The title names the measure.
        return super().coefficients() if len(self._terms) else self.parameters()

    @staticmethod
    def _curves_of(model: ParametricModel) -> ParametricCurves:
        return ParametricCurves(model)

    def _model_state(self) -> State:
        return self._model.state() | {"likelihood": self._model.likelihood.state()}

    @staticmethod
    def _restore_model(state: State) -> ParametricModel:
        return ParametricModel.restore(ParametricLikelihood.restore(state["likelihood"]), state)
