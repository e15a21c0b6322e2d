"""Curves and quantiles along a covariate."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from survframe.accessor.base import public
from survframe.accessor.model_input import Names
from survframe.accessor.running_checks import (
    check_method,
    flag_eventless,
    flag_log_of_zero,
    flag_unreached,
    flag_unseen_tail,
)
from survframe.accessor.windowing import Along, AlongAccessor, Smoothing
from survframe.arrays import Columns, Floats
from survframe.curves.intervals import ConfType, Interval
from survframe.errors import SurvError
from survframe.events import Segments
from survframe.frames.families.points import At, Widths
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Times, check_times
from survframe.frames.results.output import FrameT
from survframe.kernels import Kernel
from survframe.options import check_choice, check_fractions, check_size
from survframe.regression.local.beran import beran
from survframe.regression.local.ipcw import censoring_weights
from survframe.regression.local.neighbourhood import Neighbors
from survframe.regression.local.running import Method, Tail, running_quantiles
from survframe.regression.local.windows import Windows
from survframe.regression.time_scales import TimeScale, on_scale


class RunningMethods(AlongAccessor[FrameT]):
    @public()
    def beran(
        self,
        x: Names,
        *,
        at: At = None,
        span: float | None = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel | None = None,
        neighbors: Neighbors | None = None,
        times: Times | None = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate survival at given values of a covariate, without assuming proportional hazards.

        By default the hazard is a smooth surface over the covariate and time, and a covariate with
        up to 10 values gets Kaplan-Meier at each. Naming `k`, `bandwidth`, `kernel` or `neighbors`
        gives Beran's (1981) estimator instead: Kaplan-Meier in a window around each value.

        Parameters
        ----------
        x
            A numeric column, or a list of them. The smooth fit takes up to three.
        at
            The values to report; by default every second percentile, or the distinct values if
            there are no more than 51. The smooth fit adds some values along a long tail. For
            several covariates: a list of points, a frame of points, or a mapping from each
            covariate to values, which gives every combination.
        span
            The smoothness of the default fit, from 0.05 to 1: the effect of the covariate gets
            1/span degrees of freedom. By default the data choose, in each group.
        k
            A window holds the k nearest rows, and any tied with the furthest. The default is
            2 n^0.6 for a group of n rows, and at least n/50. Several covariates are standardised
            within each group, and distance is Euclidean.
        bandwidth
            A window's half-width, instead of `k`. For several covariates, one number counts
            standard deviations; a list or mapping gives a half-width in each one's own units.
        kernel
            The weight of a window's rows by their distance: 'uniform', 'epanechnikov', 'biweight'
            or 'triweight'. With `k`, the kernel reaches 0 at the kth nearest row.
        neighbors
            'nearest', or 'balanced' for k/2 rows from each side.
        times
            Report at these times. Otherwise a window's curve comes at all its times, and a smooth
            one at the event times, thinned to 100 or more if a group would have over 5,000 rows.
        conf_type, conf_level
            As in `kaplan_meier`.

        Returns
        -------
        frame
            The covariates, then ``time, survival, std_error, conf_low, conf_high,
            cumulative_hazard, n``, where ``n`` counts the rows near the value. In a window the
            hazard is Nelson and Aalen's.

        Examples
        --------
        >>> import survframe
        >>> curves = survframe.load("stanford").surv.beran("age", at=[30, 50], k=40, times=365)
        >>> curves[["age", "time", "survival", "std_error", "n"]].round(3)
            age   time  survival  std_error   n
        0  30.0  365.0     0.680      0.074  43
        1  50.0  365.0     0.502      0.074  47
        """
        interval = Interval.for_probability(conf_type, conf_level)
        grid = None if times is None else check_times("times", times, Settings(**shared).unit)
        along = self._along(x, at, shared, Smoothing(span, k, bandwidth, kernel, neighbors))
        estimator = along.estimator
        curves = (
            beran(estimator, grid) if isinstance(estimator, Windows) else estimator.curves(grid)
        )
        along.flag_points(curves._asdict())
        return along.frame(
            {"time": curves.time, "survival": curves.survival.value},
            interval.columns(curves.survival),
            {"cumulative_hazard": curves.cumulative_hazard, "n": curves.windows.expand(curves.n)},
            rows=curves.windows,
        )

    @public()
    def running_median(
        self,
        x: Names,
        *,
        at: At = None,
        span: float | None = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel | None = None,
        neighbors: Neighbors | None = None,
        method: Method | None = None,
        tail: Tail = "open",
        scale: TimeScale = "time",
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Trace median survival along a covariate: the time at which `beran`'s curve reaches ½.

        Parameters
        ----------
        x, at, span, k, bandwidth, kernel, neighbors
            As in `beran`.
        method
            One of Doksum and Yandell's (1982) estimators, in windows. 'product-limit' is the median
            of the window's curve. 'ipcw' is the median of its event times, each weighted by
            1/G(t−), with G the whole group's censoring curve. It assumes that censoring does not
            depend on `x`, and takes no `entry`.
        tail
            'open' leaves the median missing where the curve stays above one half. 'efron' closes
            the curve at its last time, which then is a lower bound.
        scale
            Report the 'time', or its 'log' or 'log10'.
        conf_type, conf_level
            The curve's interval, from which the limits are read as in `quantile`.

        Returns
        -------
        frame
            The covariates, then ``median, conf_low, conf_high, n``.

        Examples
        --------
        >>> import survframe
        >>> survframe.load("stanford").surv.running_median("age", at=[35, 45, 55])
            age  median  conf_low  conf_high    n
        0  35.0  1271.0     538.0     2474.0   71
        1  45.0   928.0     328.0     1478.0  103
        2  55.0    90.0      47.0      265.0   53
        """
        interval = Interval.for_probability(conf_type, conf_level)
        _check(method, tail, scale, shared)
        along = self._along(x, at, shared, Smoothing(span, k, bandwidth, kernel, neighbors, method))
        found, n = _quantiles(along, np.array([0.5]), method, tail, scale, interval)
        flag_unreached(along, found["time"], n, "medians")
        return along.frame({"median": found.pop("time")}, found, {"n": n}, scale=scale)

    @public()
    def running_quantile(
        self,
        x: Names,
        q: float | Iterable[float],
        *,
        at: At = None,
        span: float | None = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel | None = None,
        neighbors: Neighbors | None = None,
        method: Method | None = None,
        tail: Tail = "open",
        scale: TimeScale = "time",
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Trace, along a covariate, the time by which a share of the subjects have had the event.

        This is `running_median` for any share: the time is read from `beran`'s curve.

        Parameters
        ----------
        x, at, span, k, bandwidth, kernel, neighbors
            As in `beran`.
        q
            The share or shares, as in `quantile`: 0.1 is the time at which survival falls to 0.9.
        method, tail, scale, conf_type, conf_level
            As in `running_median`.

        Returns
        -------
        frame
            The covariates, then ``quantile, time, conf_low, conf_high, n``. The time is missing
            where the curve does not fall so far.

        Examples
        --------
        >>> import survframe
        >>> deaths = survframe.load("mgus2").surv(time="futime", event="death")
        >>> deaths.running_quantile("age", 0.25, at=[60, 70, 80])
            age  quantile  time  conf_low  conf_high    n
        0  60.0      0.25  77.0      60.0       96.0  492
        1  70.0      0.25  50.0      41.0       62.0  750
        2  80.0      0.25  28.0      22.0       33.0  645
        """
        interval, fractions = (
            Interval.for_probability(conf_type, conf_level),
            check_fractions("q", q),
        )
        _check(method, tail, scale, shared)
        along = self._along(x, at, shared, Smoothing(span, k, bandwidth, kernel, neighbors, method))
        rows = Segments.regular(along.estimator.points.groups.length, len(fractions))
        check_size("Points × quantiles", rows.length, "Give fewer values in at= or q=.")
        found, n = _quantiles(along, fractions, method, tail, scale, interval)
        flag_unreached(along, found["time"][fractions.argmin() :: len(fractions)], n, "quantiles")
        shares = {"quantile": np.tile(fractions, len(rows))}
        return along.frame(shares, found, {"n": rows.expand(n)}, rows=rows, scale=scale)


def _check(method: Method | None, tail: Tail, scale: TimeScale, shared: Shared) -> None:
    check_method(method, scale, shared)
    check_choice("tail", tail, Tail)
    if method == "ipcw" and tail == "efron":
        raise SurvError(
            "tail='efron' closes a product-limit curve, and method='ipcw' has no open tail.\n"
            "Leave one of them out."
        )


def _quantiles(
    along: Along[FrameT],
    fractions: Floats,
    method: Method | None,
    tail: Tail,
    scale: TimeScale,
    interval: Interval,
) -> tuple[Columns, Floats]:
    """``time, conf_low, conf_high`` for each point and fraction, and each point's ``n``."""
    estimator = along.estimator
    if isinstance(estimator, Windows):
        weight = censoring_weights(estimator.space.sample) if method == "ipcw" else None
        found = running_quantiles(estimator, fractions, tail, interval, weight)
        if weight is not None:
            remedy = "Use the default method, which leaves a quantile missing if it is not reached"
            flag_unseen_tail(along.output, estimator.space.sample, weight, remedy)
    else:
        found = estimator.quantiles(fractions, tail, interval)
    columns = {name: on_scale(found[name], scale) for name in ("time", "conf_low", "conf_high")}
    along.flag_points(found)
    flag_eventless(along, found)
    flag_log_of_zero(along, (np.isnan(columns["time"]) & (found["time"] == 0)).any(axis=1))
    return {name: values.ravel() for name, values in columns.items()}, found["n"]
