"""The kernel estimate of the hazard, its variance and its limits."""

from dataclasses import dataclass, replace

import numpy as np

from survframe.arrays import Columns, Floats, Ints, Mask
from survframe.curves.estimate import Estimate
from survframe.events import EventTable
from survframe.events.ties import RELATIVE_TOLERANCE
from survframe.hazard import kernels, limits, polynomials
from survframe.hazard.bounds import Boundary, Bounds
from survframe.hazard.follow_up import FollowUp
from survframe.hazard.jumps import Jumps
from survframe.hazard.kernels import KernelWindows
from survframe.hazard.plan import Plan
from survframe.hazard.sums import kernel_sums
from survframe.kernels import Kernel
from survframe.progress import Progress

_GRID_POINTS = 101
_POINTS_AT_ONCE = 2**15
# The bandwidth for α″, against that for α, were both for the triweight kernel.
_CURVATURE_WIDENING = 1.5


def grid(bounds: Bounds, times: Floats | None) -> Floats:
    """Each group's times, shaped (groups, times): those given, or an even grid over its bounds."""
    low, high = (bound[:, None] for bound in bounds)
    if times is not None:
        return np.tile(times, (len(low), 1))
    share = np.linspace(0, 1, _GRID_POINTS)
    time = low + np.maximum(high - low, 0) * share
    time[:, -1:] = np.maximum(low, high)
    return time


def grid_size(times: Floats | None) -> int:
    return _GRID_POINTS if times is None else len(times)


@dataclass(frozen=True, eq=False)
class Smoother:
    follow_up: FollowUp
    kernel: Kernel
    boundary: Boundary
    plan: Plan
    bias_correct: bool

    def columns(self, time: Floats, conf_level: float) -> Columns:
        """The result, at times shaped (groups, times). A bandwidth of NaN gives no estimate."""
        table, count = self.follow_up.table, time.shape[1]
        group = np.repeat(np.arange(len(time)), count)
        time, bandwidth = time.ravel(), self.plan.bandwidth.flatten()
        n_risk = table.n_risk_at(group, time)
        watched = most_at_risk_around(table, group, time, n_risk)
        is_estimable = self.follow_up.bounds.take(group).contains(time) & (watched > 0)
        bandwidth[~is_estimable] = np.nan

        hazard, variance, width = np.full((3, len(time)), np.nan)
        # Whole groups at a time, so that a group's sums are batched as they would be alone.
        at_once = max(_POINTS_AT_ONCE // count, 1) * count
        with Progress("Smoothing", len(time)) as progress:
            for start in range(0, len(time), at_once):
                points = start + np.flatnonzero(~np.isnan(bandwidth[start : start + at_once]))
                (hazard[points], variance[points]), width[points] = self._estimate(
                    group[points], time[points], bandwidth[points]
                )
                progress.advance(at_once)
        np.maximum(hazard, 0, out=hazard)
        estimate, exposure = Estimate(hazard, variance), watched * width
        if self.plan.bias is None:
            spread = limits.for_noise(estimate, exposure, conf_level)
        elif self.boundary == "both":
            bias = self.plan.bias.reshape(2, -1)
            spread = limits.for_noise_and_bias(estimate, bias, exposure, conf_level)
        else:
            # Only an estimate with both boundary kernels shows what their lack does to this one.
            corrected = replace(self, boundary="both").columns(time.reshape(-1, count), conf_level)
            spread = limits.stretched(estimate, corrected)
        return {"time": time, "hazard": hazard, **spread, "bandwidth": bandwidth, "n_risk": n_risk}

    def _estimate(self, group: Ints, time: Floats, bandwidth: Floats) -> tuple[Floats, Floats]:
        """The estimate stacked on its variance, and the length of each window."""
        jumps = self.plan.jumps
        ends = self.follow_up.bounds.corrected(self.boundary).take(group)
        windows = kernels.smoothing_windows(self.kernel, time, bandwidth, *ends)
        if self.bias_correct:
            sums = self._corrected(jumps, group, time, bandwidth, windows, ends)
        else:
            sums = kernel_sums(jumps, windows, *_rows(jumps, group, windows))
        return sums, 2 * windows.half

    def _corrected(
        self,
        jumps: Jumps,
        group: Ints,
        time: Floats,
        bandwidth: Floats,
        windows: KernelWindows,
        ends: Bounds,
    ) -> Floats:
        """The estimate less ½ b² k₂ α″, taken as one kernel so that the variance covers both."""
        widening = kernels.canonical_width("triweight") / kernels.canonical_width(self.kernel)
        wide = kernels.curvature_windows(time, _CURVATURE_WIDENING * widening * bandwidth, *ends)
        ratio = windows.half / wide.half
        # The second moment about the time of the estimate, which a bound changes.
        position = (time - windows.middle) / windows.half
        k2 = polynomials.moment(windows.polynomial, 2) - position**2
        outer = wide._replace(polynomial=-k2 * ratio**2 / 2 * wide.polynomial)
        shift = (windows.middle - wide.middle) / wide.half
        overlap = ratio * polynomials.substitute(outer.polynomial, ratio, shift)
        inner = windows._replace(polynomial=polynomials.add(windows.polynomial, overlap))

        (first, end), (wide_first, wide_end) = (_rows(jumps, group, w) for w in (inner, outer))
        sums = kernel_sums(jumps, inner, first, end)
        sums += kernel_sums(jumps, outer, np.minimum(wide_first, first), first)
        sums += kernel_sums(jumps, outer, end, np.maximum(wide_end, end))
        return sums


def can_use(follow_up: FollowUp, bandwidth: float) -> Mask:
    """Groups that can be smoothed, and in which times a bandwidth apart do not count as tied."""
    return follow_up.can_smooth() & (bandwidth > RELATIVE_TOLERANCE * follow_up.bounds.high)


def _rows(jumps: Jumps, group: Ints, windows: KernelWindows) -> tuple[Ints, Ints]:
    return jumps.between(group, windows.middle - windows.half, windows.middle + windows.half)


def most_at_risk_around(table: EventTable, group: Ints, time: Floats, n_risk: Ints) -> Ints:
    """The number at risk at each time or, where rows enter then, just after it."""
    if table.n_enter is None:
        return n_risk
    row = table.first_after(group, time)
    after = np.where(row < table.groups.ends[group], table.n_risk.take(row, mode="clip"), 0)
    return np.maximum(n_risk, after)
