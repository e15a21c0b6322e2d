"""What a fitted distribution forecasts: curves, quantiles and means."""

import math
from typing import Any, NamedTuple

import numpy as np

from survframe.accessor.fit import fit_method
from survframe.accessor.model_checks import flag_gaps
from survframe.accessor.model_input import Names
from survframe.accessor.parametric_checks import (
    flag_drift,
    flag_far_means,
    flag_means,
    flag_open_means,
    flag_unwatched,
)
from survframe.accessor.regression_plots import RegressionPlots
from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves.intervals import ConfType, normal_quantile
from survframe.errors import SurvError, show_some
from survframe.events import Segments
from survframe.frames.keywords.units import Time, Times, check_time, check_times
from survframe.frames.libraries.interface import ColumnRef
from survframe.frames.reading.new_frames import collected
from survframe.frames.results.notes import remember
from survframe.frames.results.output import FrameT
from survframe.options import check_fractions, check_size, is_number
from survframe.regression.coefficients import finite_or_missing
from survframe.regression.parametric.curves import ParametricCurves, Reading
from survframe.regression.parametric.model import ParametricModel
from survframe.regression.prediction import Subjects


class Asked(NamedTuple):
    """Subjects, and their positions in a frame if they came from one."""

    row: Ints | None
    subjects: Subjects
    frame: Any = None


class ParametricForecasts(RegressionPlots[FrameT]):
    _model: ParametricModel
    _curves: ParametricCurves

    @fit_method
    def predict(
        self,
        frame: Any = None,
        *,
        times: Times | None = None,
        given: ColumnRef | Time = None,
        conf_type: ConfType = "log-log",
        conf_level: float | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate survival and the hazard for each row of a frame, at any times.

        To put a prediction beside each row of the frame, use `augment`.

        Parameters
        ----------
        frame
            The subjects. Without covariates it may be left out, for one curve to a group.
        times
            Report at these times instead of at every time in the subject's group.
        given
            A column, or one time for all, that the subjects have already survived. Each curve is
            conditional on it, and `times` and the result's ``time`` count from it.
        conf_type
            The scale of survival's interval: 'log-log', 'log', 'plain', 'logit' or 'arcsine'.
        conf_level
            The level of the pointwise intervals.
        keep
            Columns of `frame` to copy into the result, before ``row``. They name the curves in a
            plot, also after a filter.

        Returns
        -------
        frame
            ``row, time, survival, cumulative_hazard, std_error, conf_low, conf_high, hazard,
            hazard_low, hazard_high, extrapolated``. The error and the first limits are those of
            ``survival``. ``extrapolated`` marks the times past the group's follow-up. A hazard
            that is infinite at time 0 is missing there.

        Examples
        --------
        >>> import survframe
        >>> curve = survframe.load("lung").surv.parametric_fit().predict(times=[365, 1461])
        >>> curve[["time", "survival", "conf_low", "conf_high", "extrapolated"]].round(3)
             time  survival  conf_low  conf_high  extrapolated
        0   365.0     0.433     0.376      0.488         False
        1  1461.0     0.006     0.001      0.017          True
        """
        how = self._uncertainty(conf_type, conf_level, None)
        grid = None if times is None else check_times("times", times, self._terms.unit)
        asked = self._ask_forecast(frame, given)
        subjects, curves = asked.subjects, self._curves
        points = curves.points(subjects, grid, "Ask for a few times=, or for fewer rows.")
        survival, gaps = curves.predict(subjects, points, how)
        flag_gaps(self._output, self._names, self._model, gaps)
        hazard, _, low, high = curves.log_rate(subjects, points).columns(how.interval.z)
        is_beyond = points.time > points.owners.expand(curves.follow_up_left(subjects))
        rates = {"hazard": hazard, "hazard_low": low, "hazard_high": high}
        columns = {"time": points.time} | survival | rates | {"extrapolated": is_beyond}
        return self._answer(asked, points.owners, columns, keep)

    @fit_method
    def quantile(
        self,
        frame: Any = None,
        q: Any = None,
        *,
        given: ColumnRef | Time = None,
        conf_level: float | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate the time by which a share of subjects have had the event.

        Parameters
        ----------
        frame, given, keep
            As in `predict`. With `given`, the time is the further time.
        q
            One share or several, by default 0.5. The B10 life is ``q=0.1``. It may come before
            the frame, or without one.
        conf_level
            The level of the interval, which is symmetric in log time.

        Returns
        -------
        frame
            ``row, quantile, time, conf_low, conf_high``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit().quantile([0.1, 0.5]).round(1)
           quantile   time  conf_low  conf_high
        0       0.1   75.6      59.4       96.3
        1       0.5  316.3     280.1      357.2
        """
        frame, q = _frame_first(frame, q)
        shares = check_fractions("q", 0.5 if q is None else q)
        z, asked = normal_quantile(self._level(conf_level)), self._ask_forecast(frame, given)
        owners = _each(asked, shares)
        reading = self._curves.log_quantiles(asked.subjects, shares)
        time, _, low, high = reading.columns(z)
        self._flag_drift(asked, owners, reading.is_drifting)
        self._output.flag(
            _groups_with(asked, owners, reading.value == np.inf),
            "the fitted curve levels off before some quantiles, which are never reached",
        )
        columns = {"quantile": np.tile(shares, len(owners)), "time": time}
        limits = {"conf_low": low, "conf_high": high}
        result = self._answer(asked, owners, columns | limits, keep)
        # No standard error is here to show a table or a plot the level.
        remember(result, "conf_level", self._level(conf_level), dict(limits.items()))
        return result

    @fit_method
    def mean(
        self,
        frame: Any = None,
        *,
        given: ColumnRef | Time = None,
        conf_level: float | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate the mean time to the event, or with `given` the mean remaining life.

        Parameters
        ----------
        frame, given, keep
            As in `predict`.
        conf_level
            The level of the interval, which is symmetric in the log of the mean.

        Returns
        -------
        frame
            ``row, mean, std_error, conf_low, conf_high, extrapolated_share``. The last is the part
            of the mean that lies past follow-up, and so rests on the distribution alone. A mean
            that is infinite is missing, and a warning says so.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit().mean().round(2)
             mean  std_error  conf_low  conf_high  extrapolated_share
        0  384.85      23.12    342.11     432.94                0.02
        """
        z, asked = normal_quantile(self._level(conf_level)), self._ask_forecast(frame, given)
        owners, columns, reading = self._areas(asked, np.array([np.inf]), "mean", z)
        margin, groups = self._curves.mean_margins(), asked.subjects.groups
        may_lack = (margin.value > 0) & (margin.value < z * margin.std_error) & (groups.sizes > 0)
        columns["conf_high"][groups.expand(may_lack)] = np.nan
        lacks = groups.any(reading.value == np.inf)
        flag_means(self._output, self._model.likelihood.distribution, lacks)
        flag_open_means(self._output, may_lack)
        flag_far_means(self._output, groups, columns["extrapolated_share"])
        return self._answer(asked, owners, columns, keep)

    @fit_method
    def rmst(
        self,
        frame: Any = None,
        tau: Any = None,
        *,
        given: ColumnRef | Time = None,
        conf_level: float | None = None,
        keep: Names = None,
    ) -> FrameT:
        """Estimate the mean time without the event, counting no more than `tau`.

        Parameters
        ----------
        frame, given, keep
            As in `predict`. `tau` counts from `given`.
        tau
            One horizon or several. It may come before the frame, or without one.
        conf_level
            The level of the interval, which stays between 0 and `tau`.

        Returns
        -------
        frame
            ``row, tau, rmst, std_error, conf_low, conf_high, extrapolated_share``, as in `mean`.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("lung").surv.parametric_fit().rmst(365).iloc[:, :5].round(1)
             tau   rmst  std_error  conf_low  conf_high
        0  365.0  262.1        7.6     246.7      276.3
        """
        frame, tau = _frame_first(frame, tau)
        if tau is None:
            raise SurvError("rmst() needs tau.\nGive the horizon, or use mean() for none.")
        horizons = check_times("tau", tau, self._terms.unit, positive=True)
        z, asked = normal_quantile(self._level(conf_level)), self._ask_forecast(frame, given)
        owners, columns, _ = self._areas(asked, horizons, "rmst", z)
        return self._answer(asked, owners, {"tau": np.tile(horizons, len(owners))} | columns, keep)

    def _areas(
        self, asked: Asked, horizons: Floats, name: str, z: float
    ) -> tuple[Segments, Columns, Reading]:
        owners = _each(asked, horizons)
        reading, tau = (
            self._curves.log_means(asked.subjects, horizons),
            np.tile(horizons, len(owners)),
        )
        self._flag_drift(asked, owners, reading.is_drifting)
        area = np.minimum(finite_or_missing(np.exp(reading.value)), tau)
        # On the scale log(area / (tau - area)), which without a horizon is that of the log.
        share = area / tau
        factor = np.exp(z * reading.std_error / np.maximum(1 - share, 1e-9))
        low, high = (area / (share + (1 - share) * f) for f in (factor, 1 / factor))
        left = np.maximum(self._curves.follow_up_left(asked.subjects), 0.0)
        within = owners.expand(self._curves.areas(asked.subjects, np.minimum(left, horizons[-1])))
        beyond = np.where(tau <= owners.expand(left), 0.0 * area, np.maximum(1 - within / area, 0))
        columns = {name: area, "std_error": area * reading.std_error, "conf_low": low}
        columns |= {"conf_high": high, "extrapolated_share": beyond}
        return owners, {key: finite_or_missing(v) for key, v in columns.items()}, reading

    def _check_tau(self, tau: Time) -> float:
        return math.inf if is_number(tau) and tau == math.inf else super()._check_tau(tau)

    def _flag_missing(self, subjects: Subjects, rows: Mask, name: str, horizon: str) -> None:
        lacks = subjects.groups.any(rows) & (self._curves.mean_margins().value <= 0)
        lacks &= name == "expected_time"
        flag_means(self._output, self._model.likelihood.distribution, lacks)
        self._flag_rows(
            subjects,
            rows & ~subjects.groups.expand(lacks),
            f"there is no {name} for {{}}, where the fitted curve rises or is too near 0 to use",
        )

    def _ask_forecast(self, frame: Any, given: ColumnRef | Time) -> Asked:
        asked = self._ask(frame, given)
        self._flag_unwatched(asked.subjects)
        return asked

    def _flag_scores(self, subjects: Subjects, scores: Columns) -> None:
        super()._flag_scores(subjects, scores)
        if scores.keys() != {"risk_score"}:
            self._flag_unwatched(subjects)

    def _flag_unwatched(self, subjects: Subjects) -> None:
        flag_unwatched(self._output, subjects.groups, self._curves.unwatched_chance(subjects))

    def _ask(self, frame: Any, given: ColumnRef | Time = None) -> Asked:
        """The frame's rows; without one, a subject for each group of a fit with no covariates."""
        if frame is not None:
            frame = collected(frame)
            return Asked(*self._read(frame, given), frame)
        if needed := [*self._terms.columns, *([given] if isinstance(given, str) else [])]:
            raise SurvError(
                f"The result depends on {show_some(needed)}, so it needs a frame.\n"
                "Pass one with a row for each subject of interest."
            )
        subjects = self._curves.origins()
        if given is not None:
            age = check_time("given", given, self._terms.unit)
            subjects = subjects._replace(given=np.full(len(subjects.stratum), age))
        return Asked(None, subjects)

    def _answer(
        self, asked: Asked, owners: Segments, columns: Columns, keep: Names = None
    ) -> FrameT:
        groups = owners.merged(asked.subjects.groups)
        if asked.row is not None:
            return self._curves_frame(asked.frame, keep, groups, owners.expand(asked.row), columns)
        if keep is not None:
            raise SurvError("keep names columns of a frame, and there is none.\nLeave keep out.")
        return self._output.frame(groups, columns)

    def _flag_drift(self, asked: Asked, owners: Segments, is_drifting: Mask) -> None:
        groups = _groups_with(asked, owners, is_drifting)
        flag_drift(self._output, self._names, self._model, groups)


def _frame_first(first: Any, second: Any) -> tuple[Any, Any]:
    """A frame and a value, which may have come in either order: frames have columns."""
    is_value = [one is not None and not hasattr(type(one), "columns") for one in (first, second)]
    return (second, first) if is_value == [True, False] else (first, second)


def _each(asked: Asked, values: Floats) -> Segments:
    count = len(asked.subjects.stratum)
    check_size(f"The results for {count:,} rows", count * len(values), "Ask for fewer.")
    return Segments.regular(count, len(values))


def _groups_with(asked: Asked, owners: Segments, points: Mask) -> Mask:
    return owners.merged(asked.subjects.groups).any(points)
