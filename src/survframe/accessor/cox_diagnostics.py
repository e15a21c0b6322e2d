"""The residuals of a Cox model over time and along a covariate, as smooths and as plots."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from survframe.accessor.extras import needing
from survframe.accessor.fit import fit_method
from survframe.accessor.fitted_rows import open_fitted
from survframe.accessor.model_checks import dependence_problems, flag_problems
from survframe.accessor.regression_plots import RegressionPlots
from survframe.accessor.result_units import shown_unit
from survframe.arrays import Columns, Floats
from survframe.curves.intervals import normal_quantile
from survframe.display.numbers import state_p
from survframe.errors import SurvError, counted, show, show_some, suggest
from survframe.events import Segments
from survframe.events.batches import joined
from survframe.frames.families.covariates import Covariate, covariate_field
from survframe.frames.keywords.units import Unit
from survframe.frames.libraries.interface import Key, title_of
from survframe.frames.parsing.keys import as_names
from survframe.frames.results.output import FrameT
from survframe.frames.results.term_tables import flag_terms
from survframe.options import check_choice, check_count, check_size
from survframe.plotting.series import label_groups
from survframe.regression.cox.model import Model
from survframe.regression.cox.proportionality import Transform, check_proportionality
from survframe.regression.diagnostics.martingale import along
from survframe.regression.diagnostics.schoenfeld import N_POINTS, Drift
from survframe.regression.diagnostics.splines import Scatter, Smooth

Dots = Literal["residuals", "means", "none"]

_MOST_DF = _MOST_LEVELS = 20
_SCALES = {
    "km": "Kaplan-Meier scale",
    "rank": "scale of ranks",
    "identity": None,
    "log": "log scale",
}


class _Along(NamedTuple):
    """For a category, `x` holds positions among the `levels`."""

    name: str
    levels: list[str] | None
    scatter: Scatter
    smooth: Smooth


class CoxDiagnostics(RegressionPlots[FrameT]):
    _model: Model
    _has_variance = True

    @fit_method
    def schoenfeld_smooth(
        self,
        transform: Transform = "km",
        *,
        df: int = 4,
        robust: bool | None = None,
        conf_level: float | None = None,
    ) -> FrameT:
        """Estimate each coefficient over time, by a spline through its scaled Schoenfeld residuals.

        Parameters
        ----------
        transform
            The scale of time, as in `check_ph`.
        df
            The number of the spline's parameters, from 2, which gives a straight line, to 20.
        robust
            Use the jackknife for the limits and the test. By default the limits use it in a robust
            fit, and the test is that of `check_ph`.
        conf_level
            The level of the pointwise interval.

        Returns
        -------
        frame
            ``term, time, smooth, std_error, conf_low, conf_high`` at 40 times for each term, on the
            scale of the log hazard ratio; the model's own coefficient, ``constant``; and the
            ``p_value`` of the test that this one term is constant.

        Examples
        --------
        >>> import survframe
        >>> smooth = survframe.load("lung").surv.cox_fit("sex").schoenfeld_smooth()
        >>> smooth[["time", "smooth", "conf_low", "conf_high", "constant"]].iloc[::13].round(2)
              time  smooth  conf_low  conf_high  constant
        0     5.00   -1.05     -2.11       0.00     -0.53
        13  197.28   -0.57     -1.14       0.00     -0.53
        26  419.86   -0.38     -1.02       0.25     -0.53
        39  883.00    0.21     -1.10       1.52     -0.53
        """
        z = normal_quantile(self._level(conf_level))
        check_size("The smooths", self._names.size * N_POINTS, "Fit fewer groups or covariates.")
        drift, smooth = self._drift(transform, df, robust)
        p_value = self._constancy(np.arange(len(self._terms)), transform, robust)
        group, term = (np.repeat(part, N_POINTS) for part in np.nonzero(self._has_terms))
        at = group * N_POINTS + np.arange(len(group)) % N_POINTS
        return self._output.frame(
            Segments.of_sizes(N_POINTS * self._has_terms.sum(axis=1)),
            {"term": self._names[group, term], "time": drift.times(smooth)[at]},
            _with_limits(smooth.value[term, at], smooth.std_error[term, at], z),
            {"constant": self._model.estimates[0][group, term], "p_value": p_value[group, term]},
        )

    @fit_method
    def schoenfeld_plot(
        self,
        transform: Transform = "km",
        *,
        terms: str | Sequence[str] | None = None,
        df: int = 4,
        dots: Dots | None = None,
        robust: bool | None = None,
        conf_level: float | None = None,
        unit: Unit | None = None,
        display_unit: Unit | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw each coefficient over time. If hazards are proportional, its curve is level.

        A panel has the scaled Schoenfeld residuals, `schoenfeld_smooth` with its limits, the
        constant coefficient and the p-value of `check_ph`.

        Parameters
        ----------
        transform, df, robust, conf_level
            As in `schoenfeld_smooth`. The axis is spaced by `transform`, and marked in time.
        terms
            The terms or covariates to draw; by default all.
        dots
            'residuals', 'means' of neighbouring ones, or 'none'. By default, up to 250 residuals.
        unit, display_unit
            The unit of the fitted times, if the fit does not know it, and the one to show.
        ax
            Axes to draw on, one for each group and term.

        Returns
        -------
        matplotlib.axes.Axes
            Or an array of them, if there are several panels.

        Examples
        --------
        >>> import survframe
        >>> axes = survframe.load("lung").surv.cox_fit(["age", "sex"]).schoenfeld_plot()
        >>> axes[1].get_title().splitlines()
        ['sex', 'p = 0.11']
        """
        with needing("plot"):
            from survframe.plotting.residuals import ResidualPanel, draw_residuals
        level, owners = _checked(dots, self._level(conf_level)), self._terms.owners()
        places = self._panels(terms)
        shown, factor = shown_unit(self._output.time_unit, unit, display_unit)
        drift, smooth = self._drift(transform, df, robust)
        own = self._constancy(np.arange(len(owners)), transform, robust)
        is_shared = np.bincount(owners) > 1
        whole = self._constancy(owners, transform, robust) if is_shared.any() else own
        times, event_times, panels = factor * drift.times(smooth), factor * drift.event_times, []
        spacing = ", ".join(filter(None, [shown, _SCALES[transform]]))
        for group, term, title in places:
            owner, test = owners[term], _stated(own[group, term])
            if is_shared[owner]:
                test += f"; all of {self._terms.labels[owner]}: {_stated(whole[group, owner])}"
            events, points = _of(drift.scatter.groups, group), _of(smooth.groups, group)
            _, clock, residuals, weight = drift.scatter
            panels.append(
                ResidualPanel(
                    f"{title}\n{test}",
                    f"Time ({spacing})" if spacing else "Time",
                    (event_times[events], residuals[term, events], weight[events]),
                    (times[points], smooth.value[term, points], smooth.std_error[term, points]),
                    constant=self._model.estimates[0][group, term],
                    clock=None if transform == "identity" else clock[events],
                )
            )
        self._output.issue_warning()
        return draw_residuals(ax, panels, "Log hazard ratio", dots, level)

    @fit_method
    def martingale_smooth(
        self,
        x: Hashable | Sequence[Hashable] = None,
        frame: Any = None,
        *,
        df: int = 6,
        conf_level: float | None = None,
    ) -> FrameT:
        """Estimate the mean martingale residual along a covariate, in the model or not.

        Above 0, more events were seen than the model expects. Rows that are in no risk set have
        no residual to speak of, and are left out.

        Parameters
        ----------
        x
            A column or a list; by default the model's numeric covariates.
        frame
            The frame that was fitted, with its rows in the same order. It is needed for any
            column that is not a numeric term of the model.
        df
            The number of the spline's parameters, from 2 to 20. A category, or a column with no
            more values than this, gets the mean at each value.
        conf_level
            The level of the pointwise interval, which allows for the model's own estimates. A
            penalised fit has none.

        Returns
        -------
        frame
            ``covariate, value, level, smooth, std_error, conf_low, conf_high``. A number has a
            ``value``, and a category a ``level``.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung")
        >>> smooth = lung.surv.cox_fit("age").martingale_smooth("sex", lung)
        >>> smooth[["value", "smooth", "conf_low", "conf_high"]].round(2)
           value  smooth  conf_low  conf_high
        0    1.0    0.14      0.05       0.23
        1    2.0   -0.22     -0.36      -0.08
        """
        z, blocks = normal_quantile(self._level(conf_level)), []
        for name, levels, _, smooth in self._along(x, frame, df):
            blank = np.full(len(smooth.x), None, dtype=object)
            named = blank if levels is None else np.array(levels, object)[smooth.x.astype(int)]
            blocks.append(
                {"group": smooth.groups.ids, "covariate": np.full(len(blank), name, dtype=object)}
                | {"value": smooth.x if levels is None else smooth.x * np.nan, "level": named}
                | _with_limits(smooth.value, smooth.std_error, z)
            )
        columns = joined(blocks)
        order = np.argsort(columns["group"], kind="stable")
        groups = Segments.of_sorted(columns.pop("group")[order], self._output.groups.count)
        return self._output.frame(groups, {name: part[order] for name, part in columns.items()})

    @fit_method
    def martingale_plot(
        self,
        x: Hashable | Sequence[Hashable] = None,
        frame: Any = None,
        *,
        df: int = 6,
        dots: Dots | None = None,
        conf_level: float | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the martingale residuals along a covariate, with `martingale_smooth`.

        For a covariate that the model lacks, the curve suggests the form in which to add it. For
        one that it has, the curve should stay near 0.

        Parameters
        ----------
        x, frame, df, conf_level
            As in `martingale_smooth`.
        dots
            'residuals', 'means' of neighbouring ones, or 'none'. By default, up to 1,000 residuals.
        ax
            Axes to draw on, one for each group and covariate.

        Returns
        -------
        matplotlib.axes.Axes
            Or an array of them, if there are several panels.

        Examples
        --------
        >>> import survframe
        >>> lung = survframe.load("lung")
        >>> lung.surv.cox_fit("sex").martingale_plot("age", lung).get_xlabel()
        'age'
        """
        with needing("plot"):
            from survframe.plotting.residuals import ResidualPanel, draw_residuals
        level, remedy = _checked(dots, self._level(conf_level)), "Name some covariates with x="
        self._check_panels(int(self._model.maximum.converged.sum()), remedy)
        covariates, panels = self._along(x, frame, df), []
        for group, title in enumerate(label_groups(self._output.groups)):
            for name, levels, scatter, smooth in covariates:
                rows, points = _of(scatter.groups, group), _of(smooth.groups, group)
                if smooth.groups.sizes[group]:
                    residuals = scatter.x[rows], scatter.y[rows], scatter.weight[rows]
                    curve = smooth.x[points], smooth.value[points], smooth.std_error[points]
                    is_few = levels is not None or smooth.groups.sizes[group] <= df
                    panels.append(ResidualPanel(title, name, residuals, curve, is_few, levels))
        self._output.issue_warning()
        self._check_panels(len(panels), remedy)
        return draw_residuals(ax, panels, "Observed − expected events", dots, level)

    def _drift(self, transform: Transform, df: int, robust: bool | None) -> tuple[Drift, Smooth]:
        check_choice("transform", transform, Transform)
        self._require_variance("scaled Schoenfeld residuals")
        model = self._model
        cells = len(model.likelihood.sample) * len(self._terms)
        check_size("The residuals", cells, "Fit fewer rows or covariates.")
        drift = Drift(model, transform, _check_df(df))
        smooth = drift.smooth(self._is_robust(robust) or (robust is None and model.robust))
        is_estimated = model.maximum.is_estimated
        problem = "there is no estimate for {}, and so no curve over time"
        flag_terms(self._output, self._names, ~is_estimated, problem)
        self._output.flag(
            (is_estimated & np.isnan(smooth.value[:, ::N_POINTS].T)).any(axis=1),
            f"the events are at too few times for a curve with df={df}"
            + (", or at time 0, which has no logarithm" if transform == "log" else ""),
        )
        flag_problems(self._output, self._names, dependence_problems(model, robust, "tests"))
        return drift, smooth

    def _constancy(self, owners: Any, transform: Transform, robust: bool | None) -> Floats:
        test = check_proportionality(self._model, owners, transform, self._is_robust(robust))
        return np.asarray(test["p_value"])

    def _along(self, x: object, native: Any, df: int) -> list[_Along]:
        model, found, df = self._model, [], _check_df(df)
        problem = "there is no fit, and so no residuals"
        covariates = self._covariates(x, native)
        self._output.flag(~model.maximum.converged, problem)
        for name, (values, levels) in covariates.items():
            if (lacks := ~np.isfinite(values)).any():
                self._output.flag(
                    model.likelihood.rows.any(lacks),
                    f"{show(name)} is missing or infinite in {counted(int(lacks.sum()), 'row')}, "
                    "which its smooth leaves out",
                )
            count = df if levels is None else max(len(levels), 2)
            found.append(_Along(name, levels, *along(model, values, count, self._has_variance)))
        return found

    def _covariates(self, x: object, native: Any) -> dict[str, tuple[Floats, list[str] | None]]:
        """The values in the rows at risk, or their positions among a category's levels."""
        data, terms = self._model.likelihood, self._terms
        firsts = np.searchsorted(terms.owners(), np.arange(len(terms.labels)))
        held = {
            one.name: term
            for one, term in zip(terms.main_effects(), firsts, strict=True)
            if one is not None and one.levels is None
        }
        names = list(held) if x is None else as_names("x", _as_name(x), lambda: list(held))
        if not names:
            raise SurvError(
                "There is no numeric covariate to draw the residuals along.\n"
                "Name a column and pass the frame that was fitted, as in x='age', frame=df."
            )
        if native is not None:
            self._require_rows("the residuals")
            frame, kept = open_fitted(self, native)
        found: dict[str, tuple[Floats, list[str] | None]] = {}
        for name in names:
            if name in held and (native is None or name not in frame.names):
                centres = data.sets.rows.expand(data.centre[held[name]])
                found[str(name)] = _unrounded(data.x[held[name]] + centres), None
            elif native is None:
                raise SurvError(
                    f"The fit holds no numbers of {show(name)}.{suggest(name, held)}\nPass the "
                    f"frame that was fitted too, as in ({show(name)}, df)."
                    + (f" Without it, x can be {show_some(held)}." if held else "")
                )
            else:
                values = covariate_field(name, "x", terms.unit, as_key=False).parse(frame)
                found[str(name)] = _as_positions(values, kept[data.order])
        return found


def _as_name(x: object) -> object:
    if not isinstance(x, Hashable | list) or type(x).__name__ == "Expr":
        raise SurvError(
            f"x must name columns, not be a {type(x).__name__}.\n"
            "Give the name first and then the frame that was fitted, as in ('age', df)."
        )
    return x


def _unrounded(values: Floats) -> Floats:
    """Centring in each stratum leaves equal values a rounding apart."""
    size = np.abs(values).max(initial=0)
    return values.round(12 - int(np.log10(size))) + 0.0 if size else values


def _as_positions(values: Floats | Key, rows: Any) -> tuple[Floats, list[str] | None]:
    if not isinstance(values, Key):
        return values[rows], None
    key = values.select(None)
    remedy = "Merge some, or convert the column to numbers."
    check_size(f"The levels of {title_of(key.name)}", len(key.levels), remedy, _MOST_LEVELS)
    codes = key.codes[rows]
    return np.where(codes < 0, np.nan, codes), Covariate(key.name, key.levels).level_texts()


def _check_df(df: object) -> int:
    count = check_count("df", df)
    if not 2 <= count <= _MOST_DF:
        raise SurvError(
            f"df must lie between 2 and {_MOST_DF}, not {count}.\nUsual ones are 3 to 6."
        )
    return count


def _checked(dots: object, conf_level: float) -> float:
    if dots is not None:
        check_choice("dots", dots, Dots)
    normal_quantile(conf_level)
    return conf_level


def _with_limits(value: Floats, std_error: Floats, z: float) -> Columns:
    limits = {"conf_low": value - z * std_error, "conf_high": value + z * std_error}
    return {"smooth": value, "std_error": std_error} | limits


def _of(groups: Segments, group: int) -> slice:
    return slice(groups.starts[group], groups.ends[group])


def _stated(p: float) -> str:
    return "no test" if np.isnan(p) else state_p(p)
