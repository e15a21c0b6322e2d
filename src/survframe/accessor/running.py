"""Curves, medians and means in windows of a covariate."""

from typing import Unpack

import numpy as np

from survframe.accessor.base import public
from survframe.accessor.windowing import Covariates, WindowAccessor, Windowed
from survframe.arrays import Columns, Mask
from survframe.curves.estimate import Estimate
from survframe.curves.intervals import ConfType, Interval
from survframe.errors import SurvError
from survframe.frames.data import FrameT
from survframe.frames.points import At, Widths
from survframe.frames.settings import Settings, Shared
from survframe.frames.units import Times, check_times
from survframe.kernels import Kernel
from survframe.options import check_choice, check_flag
from survframe.regression.local import running
from survframe.regression.local.band import band_columns, critical_values, pooled_error
from survframe.regression.local.beran import beran
from survframe.regression.local.neighbourhood import Neighbors
from survframe.regression.local.running import Method, Scale, Tail


class RunningMethods(WindowAccessor[FrameT]):
    @public()
    def beran(
        self,
        x: Covariates,
        *,
        at: At = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel = "uniform",
        neighbors: Neighbors = "nearest",
        times: Times | None = None,
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate survival given a covariate: Kaplan-Meier in a window of it (Beran, 1981).

        Parameters
        ----------
        x
            A numeric column, or a list of them. Several are standardised within each group, and
            distance is Euclidean.
        at
            The windows' centres; by default every second percentile, or the distinct values if
            there are no more than 51. For several covariates: a list of points, a frame of
            points, or a mapping from each covariate to values, which gives every combination.
        k
            A window holds the k nearest rows, and any tied with the furthest. The default is
            2 n^0.6 for a group of n rows, and at least n/50.
        bandwidth
            A window's half-width, instead of `k`. For several covariates, one number counts
            standard deviations; a list or mapping gives a half-width in each one's own units.
        kernel
            The weight of a row by its distance: 'uniform', 'epanechnikov', 'biweight' or
            'triweight'. With `k`, the kernel reaches 0 at the kth nearest row.
        neighbors
            'nearest', or 'balanced' for k/2 rows from each side.
        times, conf_type, conf_level
            As in `kaplan_meier`.

        Returns
        -------
        frame
            The covariates, then ``time, survival, std_error, conf_low, conf_high,
            cumulative_hazard, n``. The hazard is Nelson and Aalen's, and ``n`` counts the
            window's rows.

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
        local = self._windows(
            x, at, shared, k=k, bandwidth=bandwidth, kernel=kernel, neighbors=neighbors
        )
        curves = beran(local.windows, grid)
        local.flag_empty(curves.n, curves.dies_out_early)
        return local.frame(
            {"time": curves.time, "survival": curves.survival.value},
            interval.columns(curves.survival),
            {"cumulative_hazard": curves.cumulative_hazard, "n": curves.windows.expand(curves.n)},
            rows=curves.windows,
        )

    @public()
    def running_median(
        self,
        x: Covariates,
        *,
        at: At = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel = "uniform",
        neighbors: Neighbors = "nearest",
        method: Method = "product-limit",
        tail: Tail = "open",
        scale: Scale = "time",
        conf_type: ConfType = "log-log",
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Trace median survival along a covariate (Doksum and Yandell, 1982).

        Parameters
        ----------
        x, at, k, bandwidth, kernel, neighbors
            The windows, as in `beran`.
        method
            'product-limit' is the median of `beran`'s curve. 'ipcw' is the median of the window's
            event times, each weighted by 1/G(t−), with G the whole group's censoring curve. It
            assumes that censoring does not depend on `x`, and takes no `entry`.
        tail
            'open' leaves the median missing where the curve stays above one half. 'efron' closes
            the curve at the window's last time, which then is a lower bound.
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
            age  median  conf_low  conf_high   n
        0  35.0  1271.0     731.0     2723.0  49
        1  45.0   550.0     202.0     1318.0  51
        2  55.0   216.0      66.0      623.0  52
        """
        interval = Interval.for_probability(conf_type, conf_level)
        _check_method(method, scale, shared)
        check_choice("tail", tail, Tail)
        if method == "ipcw" and tail == "efron":
            raise SurvError(
                "tail='efron' closes a product-limit curve, and method='ipcw' has no open tail.\n"
                "Leave one of them out."
            )
        local = self._windows(
            x, at, shared, k=k, bandwidth=bandwidth, kernel=kernel, neighbors=neighbors
        )
        found = running.running_median(local.windows, method, tail, interval)
        names = ("median", "conf_low", "conf_high")
        columns = {name: running.on_scale(found[name], scale) for name in names}
        _flag_windows(local, found, np.isnan(columns["median"]) & (found["median"] == 0))
        return local.frame(columns, {"n": found["n"]})

    @public()
    def running_mean(
        self,
        x: Covariates,
        *,
        at: At = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel = "uniform",
        neighbors: Neighbors = "nearest",
        method: Method = "product-limit",
        scale: Scale = "time",
        band: bool = False,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Trace mean survival along a covariate (Doksum and Yandell, 1982).

        Parameters
        ----------
        x, at, k, bandwidth, kernel, neighbors
            The windows, as in `beran`.
        method
            'product-limit' is the mean of `beran`'s curve, closed at the window's last time.
            'ipcw' averages J Y / G(Y−), with J the event flag and G the whole group's censoring
            curve. It assumes that censoring does not depend on `x`, and takes no `entry`.
        scale
            Average the 'time', or its 'log' or 'log10'.
        band
            Add a band that holds for all values of `x` at once. It needs one covariate, uniform
            windows of `k` rows, and groups of more than 2.72 k rows.
        conf_level
            The level of the interval and the band, which are symmetric.

        Returns
        -------
        frame
            The covariates, then ``mean, std_error, conf_low, conf_high, n, tail_mass``, and
            ``band_low, band_high``. ``tail_mass`` is the probability that no event accounts for.
            'product-limit' puts it at the last time and 'ipcw' leaves it out, so where it is
            large the mean is too low.

        Examples
        --------
        >>> import survframe
        >>> means = survframe.load("stanford").surv.running_mean("age", at=[35, 55], scale="log10")
        >>> means[["age", "mean", "std_error", "n", "tail_mass"]].round(2)
            age  mean  std_error   n  tail_mass
        0  35.0  2.78       0.13  49       0.24
        1  55.0  2.34       0.11  52       0.00
        """
        interval = Interval.symmetric(conf_level)
        _check_method(method, scale, shared)
        if check_flag("band", band) and (
            bandwidth is not None or kernel != "uniform" or len(self._names("x", x)) > 1
        ):
            raise SurvError(
                "band=True holds for one covariate and uniform windows of k rows.\n"
                "Name one column in x, and leave bandwidth and kernel out."
            )
        local = self._windows(
            x, at, shared, k=k, bandwidth=bandwidth, kernel=kernel, neighbors=neighbors
        )
        windows = local.windows
        if method == "ipcw":
            weight, response = running.ipcw_responses(windows.space.sample, scale)
            found = running.ipcw_mean(windows, weight, response)
        else:
            found = running.product_limit_mean(windows, scale)
        mean = found["mean"]
        _flag_windows(local, found, np.isnan(mean) & (found["n_event"] > 0))
        columns = {"mean": mean} | interval.columns(Estimate(mean, found["variance"]))
        columns |= {"n": found["n"], "tail_mass": found["tail_mass"]}
        if band:
            critical, error = critical_values(windows, conf_level), columns["std_error"]
            if method == "ipcw":
                error = pooled_error(windows, response, found["n"])
                local.flag(
                    np.isnan(error) & ~np.isnan(columns["std_error"]),
                    "the band is missing, since an event at time 0 has no logarithm",
                )
            local.output.flag(
                np.isnan(critical), "there are too few rows for a band. Use a k below n/2.72"
            )
            columns |= band_columns(windows, mean, error, critical)
        return local.frame(columns)


def _check_method(method: Method, scale: Scale, shared: Shared) -> None:
    check_choice("method", method, Method)
    check_choice("scale", scale, Scale)
    if method == "ipcw" and shared.get("entry") is not None:
        raise SurvError(
            "method='ipcw' corrects for censoring but not for delayed entry.\n"
            "With entry=, use method='product-limit'."
        )


def _flag_windows(local: Windowed[FrameT], found: Columns, has_log_of_zero: Mask) -> None:
    local.flag_empty(found["n"], found.get("dies_out", np.zeros(len(local.windows))) == 1)
    local.flag(
        (found["n"] > 0) & (found["n_event"] == 0),
        "some windows hold no event, and so give no estimate. Widen them with k= or bandwidth=",
    )
    local.flag(
        has_log_of_zero,
        "events at time 0 have no logarithm, so some estimates are missing. Use scale='time'",
    )
