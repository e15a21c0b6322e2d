"""Proportional hazards with an effect of any shape."""

from typing import Unpack

from survframe.accessor.base import public
from survframe.accessor.local_ph_fit import LocalPHFit
from survframe.accessor.windowing import Covariates, WindowAccessor, check_rule
from survframe.curves.intervals import Interval
from survframe.errors import show
from survframe.frames.data import FrameT, Output
from survframe.frames.points import At, Widths, read_values, read_widths, require_width_for_each
from survframe.frames.settings import Shared
from survframe.frames.units import Time, check_time
from survframe.options import check_choice
from survframe.regression.local.model import Problems
from survframe.regression.local.neighbourhood import Neighbors
from survframe.regression.local.proportional import LocalMethod, Plan, effects_at, fit_local_model

_PROBLEMS = {
    "no_early_event": "no event comes before the horizon, so the effect is missing. If there are "
    "later events, use a larger horizon",
    "short_follow_up": "follow-up ends before the horizon, so the effect is missing. Use a "
    "smaller horizon",
    "no_convergence": "the data do not determine a finite effect, so it is missing. Widen the "
    "windows, or drop a covariate that repeats another",
    "empty_window": "some windows have no event before the horizon, and so no effect. Widen "
    "them, or use method='likelihood'",
    "exhausted_window": "some windows run out of subjects before the horizon, or get theirs "
    "late, so their effect is too low. Use a smaller horizon, or method='likelihood'",
}


class LocalPHMethods(WindowAccessor[FrameT]):
    @public()
    def local_ph(
        self,
        x: Covariates,
        *,
        at: At = None,
        k: int | None = None,
        bandwidth: Widths = None,
        neighbors: Neighbors | None = None,
        method: LocalMethod = "likelihood",
        horizon: Time | None = None,
        smooth: Widths = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate how a covariate multiplies the hazard, without assuming a shape (Volf, 1989).

        The cumulative hazard is A(t) B(x), where A averages 1 up to the horizon. So the effect B
        is the average cumulative hazard at x, and a ratio of two effects is a hazard ratio.

        Parameters
        ----------
        x
            A numeric column, or a list of them. Each has a factor of B, and the factors have the
            same geometric mean.
        at
            The values to report; for several covariates, a mapping from their names to values.
            The default is every second percentile, or the distinct values if there are no more
            than 51.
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
            The half-width of a secondary moving average of the log effect, given like
            `bandwidth`.
        conf_level
            The level of the pointwise interval, which is symmetric on the log scale.

        Returns
        -------
        frame
            ``covariate, value, effect, std_error, conf_low, conf_high, n``, where ``n`` counts
            the window's rows.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.local_ph("age", at=[30, 45, 55]).round(2)
          covariate  value  effect  std_error  conf_low  conf_high   n
        0       age   30.0    0.42       0.09      0.27       0.64  39
        1       age   45.0    0.45       0.10      0.29       0.69  40
        2       age   55.0    1.01       0.22      0.66       1.55  27
        """
        return self.local_ph_fit(
            x,
            at=at,
            k=k,
            bandwidth=bandwidth,
            neighbors=neighbors,
            method=method,
            horizon=horizon,
            smooth=smooth,
            conf_level=conf_level,
            **shared,
        ).effect()

    @public()
    def local_ph_fit(
        self,
        x: Covariates,
        *,
        at: At = None,
        k: int | None = None,
        bandwidth: Widths = None,
        neighbors: Neighbors | None = None,
        method: LocalMethod = "likelihood",
        horizon: Time | None = None,
        smooth: Widths = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> LocalPHFit[FrameT]:
        """Fit `local_ph`'s model, and keep it for its baseline, its line and predictions.

        Parameters
        ----------
        x, at, k, bandwidth, neighbors, method, horizon, smooth, conf_level
            As in `local_ph`.

        Returns
        -------
        LocalPHFit
            With the methods ``effect``, ``baseline``, ``loglinear``, ``predict`` and ``summary``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.local_ph_fit("age")
        Local proportional hazards, likelihood method
        184 rows, 113 events, horizon 618
        Line through the log effect:
        covariate  intercept    slope  correlation
              age     -1.725  0.02356       0.7516
        """
        interval = Interval.for_positive("log", conf_level)
        check_choice("method", method, LocalMethod)
        names = self._names("x", x)
        require_width_for_each("bandwidth", bandwidth, names)
        require_width_for_each("smooth", smooth, names)
        data, columns = self._read_covariates(names, shared)
        unit = data.settings.unit
        if neighbors is None:
            chooses_size = method == "likelihood" and k is None and bandwidth is None
            neighbors = "balanced" if chooses_size else "nearest"
        rule = check_rule(
            names,
            unit,
            k=k,
            bandwidth=bandwidth,
            neighbors=neighbors,
            is_joint=method == "integrated",
        )
        end = None if horizon is None else check_time("horizon", horizon, unit, positive=True)
        plan = Plan(rule, method, end, read_widths("smooth", smooth, names, unit))
        values = read_values(at, names, unit)
        model = fit_local_model(data.sample, columns, plan)
        curves = effects_at(model, data.sample, columns, plan, values)
        _flag(data.output, model.problems)
        for name, effect, curve in zip(names, model.effects, curves, strict=True):
            data.output.flag(
                model.is_fitted & (effect.knots.count == 1),
                f"{show(name)} has only one value, so its effect has no shape and no slope",
            )
            data.output.flag(
                curve.groups.any(curve.n == 0),
                f"some values of {show(name)} have no rows near them, and so no effect. Keep at= "
                "within the data",
            )
        data.output.issue_warning()
        return LocalPHFit(model, curves, names, method, interval, unit, data.output)


def _flag(output: Output[FrameT], problems: Problems) -> None:
    for name, groups in problems._asdict().items():
        output.flag(groups, _PROBLEMS[name])
