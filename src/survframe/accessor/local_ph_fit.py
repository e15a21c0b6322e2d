"""The object that `local_ph_fit` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survframe.accessor.fit import Fit, fit_method
from survframe.arrays import Array
from survframe.curves.intervals import Interval
from survframe.errors import counted, warn
from survframe.events import EventTable
from survframe.events.grid import TimeGrid
from survframe.frames.data import FrameT, Output
from survframe.frames.matching import match_groups, open_new_frame
from survframe.frames.points import covariate_fields
from survframe.frames.units import Times, Unit, check_times
from survframe.options import check_size
from survframe.regression.local.model import Curve, LocalModel, side_by_side


@dataclass(frozen=True, eq=False, repr=False)
class LocalPHFit(Fit[FrameT]):
    """A cumulative hazard A(t) B(x), fitted in each group by ``df.surv.local_ph_fit``."""

    _model: LocalModel
    _curves: Sequence[Curve]
    _covariates: Sequence[Hashable]
    _method: str
    _interval: Interval
    _unit: Unit
    _output: Output[FrameT]

    @fit_method
    def effect(self, *, conf_level: float | None = None) -> FrameT:
        """Give each covariate's factor of B, as `local_ph` does.

        Parameters
        ----------
        conf_level
            The level of the interval; by default the fit's.

        Returns
        -------
        frame
            ``covariate, value, effect, std_error, conf_low, conf_high, n``.
        """
        curve, covariate = side_by_side(self._curves)
        return self._output.frame(
            curve.groups,
            {"covariate": self._labels()[covariate], "value": curve.value},
            {"effect": curve.effect.value},
            self._interval_at(conf_level).columns(curve.effect),
            {"n": curve.n},
        )

    @fit_method
    def baseline(self, *, times: Times | None = None, conf_level: float | None = None) -> FrameT:
        """Give A, Breslow's estimator Σ d/S, where S is the risk set's total of B.

        Its variance, Σ d/S², treats B as known.

        Parameters
        ----------
        times
            Report at these times instead of at every time in the data.
        conf_level
            The level of the interval; by default the fit's.

        Returns
        -------
        frame
            ``time, cumulative_hazard, std_error, conf_low, conf_high``.
        """
        rows: EventTable | TimeGrid = self._model.table
        estimate = self._model.baseline
        if times is not None:
            rows, estimate = self._model.baseline_at(check_times("times", times, self._unit))
        return self._output.frame(
            rows.groups,
            {"time": rows.time.copy(), "cumulative_hazard": estimate.value.copy()},
            self._interval_at(conf_level).columns(estimate),
        )

    @fit_method
    def loglinear(self) -> FrameT:
        """Fit a line to each log effect, over the rows' covariate values.

        If a Cox model holds, the slope estimates its coefficient and the correlation is near ±1.

        Returns
        -------
        frame
            ``covariate, intercept, slope, correlation``.
        """
        lines = [effect.line() for effect in self._model.effects]
        return self._output.frame(
            len(lines),
            {"covariate": np.tile(self._labels(), self._output.groups.count)},
            {name: np.column_stack([line[name] for line in lines]).ravel() for name in lines[0]},
        )

    @fit_method
    def summary(self) -> FrameT:
        """Give each group's size and horizon.

        Returns
        -------
        frame
            ``n, n_event, horizon``.
        """
        table = self._model.table
        return self._output.frame(
            1,
            {
                "n": table.groups.sum(table.n_event + table.n_censor),
                "n_event": table.groups.sum(table.n_event),
                "horizon": self._model.horizon.copy(),
            },
        )

    @fit_method
    def predict(self, frame: Any, *, times: Times | None = None) -> FrameT:
        """Predict the survival curve exp(−A(t) B(x)) of each row of a frame.

        Parameters
        ----------
        frame
            A frame with the covariates and any `by` columns. A row whose covariate is missing, or
            further outside the fitted data than a window is wide, gets missing values.
        times
            Report at these times instead of at every time in the row's group.

        Returns
        -------
        frame
            ``row, time, survival, cumulative_hazard``, ordered by group, row and time. ``row``
            is the position in `frame`, from 0.

        Examples
        --------
        >>> import pandas as pd, survframe
        >>> fit = survframe.load("stanford").surv.local_ph_fit("age")
        >>> fit.predict(pd.DataFrame({"age": [30, 55]}), times=365).round(2)
           row   time  survival  cumulative_hazard
        0    0  365.0      0.61                0.5
        1    1  365.0      0.30                1.2
        """
        new = open_new_frame(frame, [*self._output.groups.labels, *self._covariates])
        grid = None if times is None else check_times("times", times, self._unit)
        fields = covariate_fields(new.native, self._covariates, self._unit)
        model = self._model
        group = match_groups(new, self._output.groups)
        size = model.table.groups.sizes[group].sum() if grid is None else len(group) * len(grid)
        check_size("Rows × times", size, "Ask for a few times with times=, or for fewer rows.")
        effect = model.effect_of(group, [field.parse(new) for field in fields])
        if unknown := int(np.count_nonzero(np.isnan(effect) & model.is_fitted[group])):
            warn(
                f"There is no prediction for {counted(unknown, 'row')}: a covariate is missing, "
                "or lies where the fit has no effect, such as far outside its data."
            )
        return self._output.frame(*model.predict(group, effect, grid))

    def _interval_at(self, conf_level: float | None) -> Interval:
        return self._interval if conf_level is None else Interval.for_positive("log", conf_level)

    def _labels(self) -> Array:
        return np.array([str(name) for name in self._covariates], dtype=object)

    def _headline(self) -> list[str]:
        table, groups = self._model.table, self._output.groups
        n_event = int(table.n_event.sum())
        facts = [counted(n_event + int(table.n_censor.sum()), "row"), counted(n_event, "event")]
        horizon = f"horizon {self._model.horizon[0]:.4g}"
        facts.append(counted(groups.count, "group") if groups.labels else horizon)
        return [
            f"Local proportional hazards, {self._method} method",
            ", ".join(facts),
            "Line through the log effect:",
        ]

    def _table(self) -> FrameT:
        return self.loglinear()
