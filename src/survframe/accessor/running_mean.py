"""Mean survival along a covariate."""

from typing import Any, Unpack

import numpy as np

from survframe.accessor.base import public
from survframe.accessor.model_input import Names
from survframe.accessor.running_checks import (
    check_method,
    flag_eventless,
    flag_log_of_zero,
    flag_unseen_tail,
)
from survframe.accessor.windowing import Along, AlongAccessor, Smoothing
from survframe.arrays import Columns, Floats, Mask
from survframe.curves.intervals import Interval, normal_quantile
from survframe.errors import SurvError
from survframe.frames.families.points import At, Widths
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, check_time
from survframe.frames.results.output import FrameT, Output
from survframe.kernels import Kernel
from survframe.options import check_flag
from survframe.regression.local import ipcw
from survframe.regression.local.band import critical_values, pooled_error
from survframe.regression.local.neighbourhood import Neighbors
from survframe.regression.local.running import Method, product_limit_mean
from survframe.regression.local.windows import Windows
from survframe.regression.smooth.surface import OPEN_TAIL
from survframe.regression.time_scales import TimeScale
from survframe.whole import reported

_NAME_TAU = "Name a horizon with tau=, for the mean survival up to that time"


class RunningMeanMethods(AlongAccessor[FrameT]):
    @public()
    def running_mean(
        self,
        x: Names,
        *,
        tau: Time | None = None,
        at: At = None,
        span: float | None = None,
        k: int | None = None,
        bandwidth: Widths = None,
        kernel: Kernel | None = None,
        neighbors: Neighbors | None = None,
        method: Method | None = None,
        scale: TimeScale = "time",
        band: bool = False,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Trace mean survival along a covariate: the area under `beran`'s curve.

        Parameters
        ----------
        x, at, span, k, bandwidth, kernel, neighbors
            As in `beran`.
        tau
            Restrict the mean to this horizon, as in `rmst`. Without it, the default fit stops at
            the last time that all of a group's curves reach, and a window at its own last time.
            A warning says when that leaves out more than a tenth of some curve.
        method
            One of Doksum and Yandell's (1982) estimators, in windows. 'product-limit' is the mean
            of the window's curve. 'ipcw' weights each event time t by 1/G(t−), with G the whole
            group's censoring curve, and counts censored rows as 0. It assumes that censoring does
            not depend on `x`, and takes no `entry`.
        scale
            Average the 'time', or its 'log' or 'log10'.
        band
            Add a band that holds for all values of one covariate at once. Windows must be uniform,
            of `k` rows, in groups of more than 2.72 k rows.
        conf_level
            The level of the interval and the band.

        Returns
        -------
        frame
            The covariates, then ``mean, std_error, conf_low, conf_high, n, tail_mass``, and
            ``band_low, band_high``. ``tail_mass`` is the share that survives past the time at
            which the mean stops.

        Examples
        --------
        >>> import survframe
        >>> means = survframe.load("stanford").surv.running_mean("age", tau=1000, at=[35, 55])
        >>> means.round(2)
            age    mean  std_error  conf_low  conf_high   n  tail_mass
        0  35.0  662.58      61.55    526.97     767.61  71       0.55
        1  55.0  280.03      82.80    134.41     446.06  53       0.14
        """
        z = normal_quantile(conf_level)
        check_method(method, scale, shared)
        end = (
            None if tau is None else check_time("tau", tau, Settings(**shared).unit, positive=True)
        )
        if check_flag("band", band) and (
            bandwidth is not None or kernel not in (None, "uniform") or len(self._names("x", x)) > 1
        ):
            raise SurvError(
                "band=True holds for one covariate, in the default fit or in uniform windows of k "
                "rows.\nName one column in x, and leave bandwidth and kernel out."
            )
        along = self._along(x, at, shared, Smoothing(span, k, bandwidth, kernel, neighbors, method))
        band_level = conf_level if band else None
        if isinstance(along.estimator, Windows):
            found = _in_windows(along, along.estimator, method, scale, end, band_level)
        else:
            found = along.estimator.means(scale, end, band_level)
        _flag(along, found, end, warns_of_tail=method != "ipcw")

        is_short = found["is_short"] == 1
        mean, variance, tail = (
            np.where(is_short, np.nan, found[name]) for name in ("mean", "variance", "tail_mass")
        )
        error, top = np.sqrt(variance), found.get("ceiling") if scale == "time" else None
        columns: Columns = {"mean": mean, "std_error": error}
        columns["conf_low"], columns["conf_high"] = _limits(mean, z * error, top)
        columns |= {"n": found["n"], "tail_mass": tail}
        if band:
            margin = found["critical"] * found.get("band_error", error)
            columns["band_low"], columns["band_high"] = _limits(mean, margin, top)
        return along.frame(columns, scale=scale)


def _in_windows(
    along: Along[FrameT],
    windows: Windows,
    method: Method | None,
    scale: TimeScale,
    tau: float | None,
    band_level: float | None,
) -> Columns:
    sample = windows.space.sample
    if method != "ipcw":
        found = product_limit_mean(
            windows, scale, None if tau is None else np.full(sample.n_groups, tau)
        )
    else:
        responses = ipcw.responses(sample, scale, tau)
        found = ipcw.ipcw_mean(windows, responses, tau is not None)
        if tau is None:
            flag_unseen_tail(along.output, sample, responses.weight, _NAME_TAU)
        if band_level is not None:
            found["band_error"] = pooled_error(windows, responses, found)
            along.flag(
                np.isnan(found["band_error"]) & ~np.isnan(found["variance"]),
                "the band is missing, since an event at time 0 has no logarithm",
            )
    if band_level is not None:
        critical = critical_values(windows, band_level)
        along.output.flag(
            np.isnan(critical), "there are too few rows for a band. Use a k below n/2.72"
        )
        found["critical"] = windows.points.groups.expand(critical)
    return found


def _flag(along: Along[FrameT], found: Columns, tau: float | None, warns_of_tail: bool) -> None:
    along.flag_points(found)
    is_short, has_events = found["is_short"] == 1, (found["n"] > 0) & (found["n_event"] > 0)
    along.flag(
        is_short,
        "follow-up at some values ends before the horizon, so their means are missing. "
        + ("Name an early horizon with tau=" if tau is None else "Use a smaller tau"),
    )
    flag_log_of_zero(along, np.isnan(found["mean"]) & has_events & ~is_short)
    if tau is not None:
        return
    flag_eventless(along, found)
    is_open = has_events & ~is_short & (found["tail_mass"] > OPEN_TAIL)
    if warns_of_tail and is_open.any():
        ends = np.unique(found["horizon"][is_open]) if "horizon" in found else None
        groups = along.estimator.points.groups.any(is_open)
        _flag_open_tails(along.output, groups, found["tail_mass"][is_open].max(keepdims=True), ends)


@reported
def _flag_open_tails(output: Output[Any], groups: Mask, tail: Floats, ends: Floats | None) -> None:
    most = f"up to {tail.max():.0%} survive"
    if ends is None:
        problem = f"{most} past their window's last time, so the means follow the follow-up too"
    else:
        when = f"time {ends[0]:.6g}" if np.ptp(ends) == 0 else "a time that differs between groups"
        problem = f"the means stop at {when}, where follow-up ends, and {most} longer"
    output.flag(groups, f"{problem}. {_NAME_TAU}")


def _limits(mean: Floats, margin: Floats, ceiling: Floats | None) -> tuple[Floats, Floats]:
    """Symmetric, or where there is a ceiling, on the log-log scale between it and 0."""
    if ceiling is None:
        return mean - margin, mean + margin
    low, high = Interval.for_probability("log-log", 0.95).limits(mean / ceiling, margin / ceiling)
    is_smooth = ~np.isnan(ceiling)
    return (
        np.where(is_smooth, low * ceiling, mean - margin),
        np.where(is_smooth, high * ceiling, mean + margin),
    )
