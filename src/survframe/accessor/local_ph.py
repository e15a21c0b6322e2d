"""Proportional hazards with an effect of any shape."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.accessor.local_ph_checks import flag_splines, flag_windows, refuse_in_windows
from survframe.accessor.local_ph_fit import LocalPHFit
from survframe.accessor.model_input import Names
from survframe.accessor.windowing import check_rule, check_span, wants_smooth
from survframe.errors import SurvError, show
from survframe.frames.families.covariates import Design
from survframe.frames.families.points import (
    At,
    Reference,
    Widths,
    one_for_each,
    read_references,
    read_values,
    read_widths,
    require_width_for_each,
    x_fields,
)
from survframe.frames.families.predictors import Predictors
from survframe.frames.families.strata import Strata
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.parsing.parsers import key_field
from survframe.frames.results.output import FrameT
from survframe.options import check_choice, check_fraction, check_size
from survframe.regression.local.neighbourhood import Neighbors
from survframe.regression.local.proportional import (
    MOST_COVARIATES,
    LocalMethod,
    WindowPlan,
    effects_at,
    fit_local_model,
)
from survframe.regression.smooth.proportional import Request, SplineCohort, fit_splines

Spans = float | Sequence[float] | Mapping[Any, float] | None


@dataclass(frozen=True, eq=False)
class _Call:
    """The arguments of `local_ph`."""

    x: Names
    covariates: Names
    formula: str | None
    strata: Names
    reference: Reference
    at: At
    span: Spans
    k: int | None
    bandwidth: Widths
    neighbors: Neighbors | None
    method: LocalMethod | None
    horizon: Time | None
    smooth: Widths
    conf_level: float
    shared: Shared


class LocalPHMethods(Accessor[FrameT]):
    @public()
    def local_ph(
        self,
        x: Names,
        *,
        covariates: Names = None,
        formula: str | None = None,
        strata: Names = None,
        reference: Reference = None,
        at: At = None,
        span: Spans = None,
        k: int | None = None,
        bandwidth: Widths = None,
        neighbors: Neighbors | None = None,
        method: LocalMethod | None = None,
        horizon: Time | None = None,
        smooth: Widths = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate how a covariate multiplies the hazard, without assuming a shape (Volf, 1989).

        The cumulative hazard is A(t) B(x), where A averages 1 up to the horizon. So the effect B
        is the average cumulative hazard at x, and a ratio of two effects is a hazard ratio.

        By default log B is a penalised spline in Cox's model, and a covariate with up to 10 values
        gets an estimate at each. Naming `k`, `bandwidth`, `neighbors`, `method` or `smooth` gives
        the paper's windows instead, which take no `covariates`, `strata` or `reference`.

        Parameters
        ----------
        x
            A numeric column, or a list of them. Each has a factor of B, and the factors have the
            same geometric mean.
        covariates
            Columns to adjust for, linear or categorical as in `cox`. B is given at their means.
        formula
            In place of `covariates`, a formula of the terms to adjust for, as in `cox`.
        strata
            A column or a list: each combination has its own A.
        reference
            Add hazard ratios against this value of `x`: a number, or 'median'. A mapping gives one
            for each of `x`, the median for those left out, and may name levels of `covariates`.
        at
            The values to report; for several covariates, a mapping from their names to values.
            The default is every second percentile, or the distinct values if there are no more
            than 51. The smooth fit adds some values along a long tail.
        span
            The smoothness, from 0.05 to 1: a curve gets 1/span degrees of freedom, so 1 is Cox's
            straight line. A list or mapping gives one for each of `x`. By default the data choose,
            in each group.
        k
            A window holds k rows, and any tied with the furthest. The default comes from the data,
            for each group, and is at least √n.
        bandwidth
            A window's half-width, instead of `k`, in the covariate's own units. For several
            covariates, a list or mapping with one for each.
        neighbors
            'nearest', or 'balanced' for k/2 rows from each side. The default is 'nearest', except
            that the likelihood method balances the windows whose size it chooses.
        method
            'likelihood' divides a window's events by its total of A, and estimates A given B,
            until both agree. 'integrated' is the paper's estimator, the average of the window's
            Nelson-Aalen curve, which fails for strong effects.
        horizon
            The default is the 60% quantile of each group's observed times.
        smooth
            The half-width of a secondary moving average of the windows' log effect, given like
            `bandwidth`.
        conf_level
            The level of the pointwise intervals, which are symmetric on the log scale.

        Returns
        -------
        frame
            ``covariate, value, effect, std_error, conf_low, conf_high, n``, where ``n`` counts
            the rows near the value. With `reference`, also ``hazard_ratio, ratio_low,
            ratio_high``.

        Examples
        --------
        >>> import survframe
        >>> ratios = survframe.load("stanford").surv.local_ph("age", at=[30, 45, 55], reference=45)
        >>> ratios[["value", "hazard_ratio", "ratio_low", "ratio_high"]].round(2)
           value  hazard_ratio  ratio_low  ratio_high
        0   30.0          0.84       0.46        1.54
        1   45.0          1.00       1.00        1.00
        2   55.0          2.54       1.25        5.17
        """
        model = x, covariates, formula, strata, reference, at, span
        call = _Call(*model, k, bandwidth, neighbors, method, horizon, smooth, conf_level, shared)
        return self._local_ph(call, outlives_call=False).effect()

    @public()
    def local_ph_fit(
        self,
        x: Names,
        *,
        covariates: Names = None,
        formula: str | None = None,
        strata: Names = None,
        reference: Reference = None,
        at: At = None,
        span: Spans = None,
        k: int | None = None,
        bandwidth: Widths = None,
        neighbors: Neighbors | None = None,
        method: LocalMethod | None = None,
        horizon: Time | None = None,
        smooth: Widths = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> LocalPHFit[FrameT]:
        """Fit the model of `local_ph` (Volf, 1989), to test it and predict from it.

        Parameters
        ----------
        x, covariates, formula, strata, reference, at, span, horizon, conf_level
            As in `local_ph`.
        k, bandwidth, neighbors, method, smooth
            The paper's windows, as in `local_ph`.

        Returns
        -------
        LocalPHFit
            With the methods `effect`, `tests`, `coefficients`, `baseline`, `loglinear`, `predict`,
            `augment` and `summary`.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.local_ph_fit("age")
        Proportional hazards with smooth effects
        184 rows, 113 events, horizon 618
        age: 2.9 degrees of freedom (span 0.34)
        covariate  hypothesis  statistic  df   p_value
              age   no effect      17.04   4  0.001898
              age  log-linear      9.062   3   0.02848
        """
        model = x, covariates, formula, strata, reference, at, span
        call = _Call(*model, k, bandwidth, neighbors, method, horizon, smooth, conf_level, shared)
        return self._local_ph(call, outlives_call=True)

    def _local_ph(self, call: _Call, outlives_call: bool) -> LocalPHFit[FrameT]:
        check_fraction("conf_level", call.conf_level)
        names, unit = self._names("x", call.x), Settings(**call.shared).unit
        check_size("The number of covariates", len(names), "Name fewer in x.", MOST_COVARIATES)
        horizon = call.horizon
        end = None if horizon is None else check_time("horizon", horizon, unit, positive=True)
        keywords = ("k", "bandwidth", "neighbors", "method", "smooth")
        if wants_smooth(call.span, **{keyword: getattr(call, keyword) for keyword in keywords}):
            return self._in_splines(call, names, end, outlives_call)
        refuse_in_windows(
            covariates=call.covariates,
            formula=call.formula,
            strata=call.strata,
            reference=call.reference,
        )
        return self._in_windows(call, names, end)

    def _in_splines(
        self, call: _Call, names: list[Hashable], horizon: float | None, outlives_call: bool
    ) -> LocalPHFit[FrameT]:
        settings = Settings(**call.shared)
        terms = self._frame, settings, call.covariates, call.formula
        adjusted = Predictors.of(*terms, None, optional=True).columns
        layers = self._names("strata", call.strata)
        fields = x_fields(self._frame, names, settings.unit)
        for keyword, others in (
            ("formula" if call.formula else "covariates", adjusted),
            ("strata", layers),
        ):
            if twice := [name for name in others if name in names]:
                raise SurvError(
                    f"{show(twice[0])} is in both x and {keyword}.\nLeave it out of {keyword}."
                )
        references, levels = read_references(call.reference, names, adjusted, settings.unit)
        spans = np.array([check_span(span) for span in one_for_each("span", call.span, names)])
        at = read_values(call.at, names, settings.unit)
        linear = Predictors.of(*terms, levels, optional=True)
        keys = [key_field(name, "strata") for name in layers]
        data = self._read_rows(call.shared, *fields, *linear.fields, *keys)
        design, strata = linear.design(data), Strata.of(data, keys)
        columns = [data[field] for field in fields]
        rows = SplineCohort(
            data.sample, strata.divide(data.sample), strata.of_group, columns, design.columns
        )
        model, curves = fit_splines(rows, Request(spans, at, references, horizon, outlives_call))
        flag_splines(data.output, model, names, curves, design.terms)
        data.output.issue_warning()
        parts = design.terms, strata, data.output, call.conf_level
        return LocalPHFit(model, curves, names, "spline", *parts)

    def _in_windows(
        self, call: _Call, names: list[Hashable], horizon: float | None
    ) -> LocalPHFit[FrameT]:
        method, neighbors = "likelihood" if call.method is None else call.method, call.neighbors
        check_choice("method", method, LocalMethod)
        require_width_for_each("bandwidth", call.bandwidth, names)
        require_width_for_each("smooth", call.smooth, names)
        unit = Settings(**call.shared).unit
        fields = x_fields(self._frame, names, unit)
        if neighbors is None:
            chooses_size = method == "likelihood" and call.k is None and call.bandwidth is None
            neighbors = "balanced" if chooses_size else "nearest"
        rule = check_rule(
            names,
            unit,
            k=call.k,
            bandwidth=call.bandwidth,
            neighbors=neighbors,
            is_joint=method == "integrated",
        )
        plan = WindowPlan(rule, method, horizon, read_widths("smooth", call.smooth, names, unit))
        values = read_values(call.at, names, unit)
        data = self._read_rows(call.shared, *fields)
        columns = [data[field] for field in fields]
        model, is_swollen = fit_local_model(data.sample, columns, plan)
        curves = effects_at(model, data.sample, columns, plan, values)
        flag_windows(data.output, model, names, curves, is_swollen)
        data.output.issue_warning()
        parts = Design.of(data, []).terms, Strata.of(data, []), data.output, call.conf_level
        return LocalPHFit(model, curves, names, method, *parts)
