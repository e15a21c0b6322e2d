"""Smooth estimates of the hazard."""

from collections.abc import Iterable
from typing import Unpack, get_args

import numpy as np

from survframe.accessor.base import Accessor, public
from survframe.arrays import Mask
from survframe.errors import SurvError, join, show
from survframe.events import tabulate
from survframe.frames.data import FrameT, Output, SurvivalData
from survframe.frames.settings import Settings, Shared
from survframe.frames.units import Time, Times, Unit, check_time, check_times
from survframe.hazard import smoothing
from survframe.hazard.bounds import Boundary
from survframe.hazard.follow_up import FEWEST_EVENTS, FEWEST_TIMES, FollowUp
from survframe.hazard.pilots import Pilot
from survframe.hazard.scores import Method
from survframe.hazard.selection import RULES_WITH_PILOT, Rule, Selection
from survframe.kernels import Kernel
from survframe.options import check_choice, check_flag, check_fraction, check_size, one_or_many

# Each score of a bandwidth that the caller gives needs a matrix of its own.
_MOST_GIVEN_SCORES = 1_000_000


class HazardMethods(Accessor[FrameT]):
    @public()
    def kernel_hazard(
        self,
        bandwidth: Rule | Time = "auto",
        *,
        kernel: Kernel = "epanechnikov",
        boundary: Boundary = "both",
        bounds: Iterable[Time | None] | None = None,
        times: Times | None = None,
        pilot: Pilot = "kernel",
        bias_correct: bool = False,
        spread_ties: bool | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the hazard rate by smoothing the jumps of the Nelson-Aalen curve.

        The estimate is (1/b) Σ K((t − s)/b) d/Y, and never below 0. Near a bound, K is a
        boundary kernel of Müller and Wang (1994).

        Parameters
        ----------
        bandwidth
            The half-width b of the kernel, or a rule that chooses it for each group. 'auto' and
            'local' (Müller and Wang's) vary over time; 'auto' is the most accurate. 'global'
            (Müller and Wang's), 'cv' and 'plugin' choose one value: see `bandwidth_scores`.
        kernel
            'uniform', 'epanechnikov', 'biweight' or 'triweight'.
        boundary
            The bounds that get boundary kernels: 'both', 'left' or 'none'. Events beyond such a
            bound are not used.
        bounds
            The first and last time to estimate at; either may be None. By default they are the
            start of follow-up and the last time with 10 at risk (a fifth of a group under 50).
        times
            Report at these times, instead of at 101 between the bounds. Outside the bounds or a
            group's follow-up, the estimate is missing.
        pilot
            The first estimate behind 'auto', 'local' and 'global': 'kernel' or 'weibull'.
        bias_correct
            Subtract the estimated bias, ½ b² k₂ α″. The intervals widen to allow for it.
            Without this they cover less often than stated where the hazard bends.
        spread_ties
            Where times are coarse, such as whole months, spread each time's events over the
            step that it stands for. By default a rule does so and a given bandwidth does not.
        conf_level
            The level of the pointwise interval, which is on the log scale.

        Returns
        -------
        frame
            ``time, hazard, std_error, conf_low, conf_high, bandwidth, n_risk``. The hazard is
            in events per unit of time at risk.

        Examples
        --------
        >>> import survframe
        >>> fit = survframe.load("lung").surv.kernel_hazard(150, times=[0, 180, 365])
        >>> fit[["time", "hazard", "conf_low", "conf_high", "n_risk"]].round(4)
            time  hazard  conf_low  conf_high  n_risk
        0    0.0  0.0012    0.0006     0.0025     228
        1  180.0  0.0024    0.0019     0.0029     160
        2  365.0  0.0029    0.0022     0.0039      65
        """
        unit = Settings(**shared).unit
        chosen = _check_bandwidth(bandwidth, unit)
        _check_options("bandwidth", chosen, kernel, boundary, pilot)
        check_flag("bias_correct", bias_correct)
        if spread_ties is None:
            spread_ties = isinstance(chosen, str)
        check_flag("spread_ties", spread_ties)
        conf_level = check_fraction("conf_level", conf_level)
        asked = None if times is None else check_times("times", times, unit)
        low, high = _check_bounds(bounds, unit)

        data = self._read(shared)
        count = smoothing.grid_size(asked)
        check_size(
            f"Rows for {data.groups.count:,} groups at {count:,} times",
            data.groups.count * count,
            "Ask for fewer times, or fewer groups in by.",
        )
        follow_up = _follow_up(data, low, high, boundary)
        time = smoothing.grid(follow_up, asked)
        if isinstance(chosen, str):
            _flag_too_few(data.output, follow_up)
            widths = Selection(follow_up, kernel, boundary, pilot).bandwidths(chosen, time)
        else:
            widths = np.full(time.shape, chosen)
            widths[_flag_unsmoothable(data.output, follow_up, chosen)] = np.nan
        smoother = smoothing.Smoother(follow_up, kernel, boundary, spread_ties, bias_correct)
        return data.output.frame(count, smoother.columns(time, widths, conf_level))

    @public()
    def bandwidth_scores(
        self,
        method: Method = "cv",
        *,
        bandwidths: Times | None = None,
        kernel: Kernel = "epanechnikov",
        boundary: Boundary = "both",
        bounds: Iterable[Time | None] | None = None,
        pilot: Pilot = "kernel",
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Score bandwidths for `kernel_hazard` by their estimated integrated squared error.

        Parameters
        ----------
        method
            'cv' leaves out one event at a time, and omits the constant ∫α², so its scores are
            mostly negative. 'plugin' is the asymptotic error, with an estimate of α″ (both in
            Andersen et al., 1993). 'global' is the error predicted from a pilot estimate
            (Müller and Wang, 1994).
        bandwidths
            The bandwidths to score. By default, those that ``kernel_hazard(method)`` chooses
            from, so that the best is the one it uses.
        kernel, boundary, bounds, pilot
            As in `kernel_hazard`.

        Returns
        -------
        frame
            ``bandwidth, score, best``. Lower is better, and `best` marks each group's lowest.

        Examples
        --------
        >>> import survframe
        >>> scores = survframe.load("lung").surv.bandwidth_scores(bandwidths=[50, 100, 200])
        >>> scores.round(5)
           bandwidth    score   best
        0       50.0 -0.00599  False
        1      100.0 -0.00678  False
        2      200.0 -0.00733   True
        """
        unit = Settings(**shared).unit
        check_choice("method", method, Method)
        _check_options("method", method, kernel, boundary, pilot)
        given = None
        if bandwidths is not None:
            given = check_times("bandwidths", bandwidths, unit, positive=True)
        low, high = _check_bounds(bounds, unit)

        data = self._read(shared)
        if given is not None:
            check_size(
                f"Scores for {data.groups.count:,} groups and {len(given):,} bandwidths",
                data.groups.count * len(given),
                "Give fewer bandwidths, or leave bandwidths= out.",
                _MOST_GIVEN_SCORES,
            )
        follow_up = _follow_up(data, low, high, boundary)
        _flag_too_few(data.output, follow_up)
        selection = Selection(follow_up, kernel, boundary, pilot)
        if given is None:
            return data.output.frame(*selection.score_candidates(method).rows())
        table = selection.score(method, given)
        data.output.flag(
            follow_up.can_choose() & np.isnan(table.score).any(axis=1),
            "some bandwidths are too small a share of the range to be scored. "
            "Narrow the range with bounds=",
        )
        return data.output.frame(*table.rows())


def _check_bandwidth(bandwidth: Rule | Time, unit: Unit) -> Rule | float:
    if not isinstance(bandwidth, str):
        return check_time("bandwidth", bandwidth, unit, positive=True)
    check_choice("bandwidth", bandwidth, Rule, "a number or a timedelta")
    return bandwidth


def _check_options(
    keyword: str, rule: Rule | float, kernel: Kernel, boundary: Boundary, pilot: Pilot
) -> None:
    check_choice("kernel", kernel, Kernel)
    check_choice("boundary", boundary, Boundary)
    check_choice("pilot", pilot, Pilot)
    if pilot != "kernel" and rule not in RULES_WITH_PILOT:
        offered = get_args(Rule if keyword == "bandwidth" else Method)
        rules = join((show(name) for name in RULES_WITH_PILOT if name in offered), last="or")
        raise SurvError(
            f"pilot={show(pilot)} has no effect with {keyword}={show(rule)}.\n"
            f"Leave it out, or use {keyword}={rules}."
        )


def _check_bounds(bounds: object, unit: Unit) -> tuple[float | None, float | None]:
    pair = [None, None] if bounds is None else one_or_many("bounds", bounds)
    if len(pair) != 2:
        raise SurvError(
            f"bounds takes two times, not {show(bounds)}.\n"
            "Write bounds=(low, high), with None for an end that keeps its default."
        )
    low, high = (None if end is None else check_time("bounds", end, unit) for end in pair)
    if high is not None and high <= (low or 0):
        raise SurvError(
            f"bounds={show(bounds)} holds no time.\nThe second bound must be above the first."
        )
    return low, high


def _follow_up(
    data: SurvivalData[FrameT], low: float | None, high: float | None, boundary: Boundary
) -> FollowUp:
    follow_up = FollowUp.of(tabulate(data.sample), low, high, boundary)
    data.output.flag(
        ~follow_up.has_range, "no follow-up lies between the bounds. Set them with bounds="
    )
    return follow_up


def _flag_too_few(output: Output[FrameT], follow_up: FollowUp) -> None:
    output.flag(
        follow_up.has_range & ~follow_up.can_choose(),
        f"there are too few events to choose a bandwidth, which takes {FEWEST_EVENTS} at "
        f"{FEWEST_TIMES} or more times between the bounds. Widen bounds=, or give kernel_hazard "
        "a number as its bandwidth",
    )


def _flag_unsmoothable(output: Output[FrameT], follow_up: FollowUp, bandwidth: float) -> Mask:
    can_smooth, is_resolved = follow_up.can_smooth(), smoothing.is_resolved(follow_up, bandwidth)
    output.flag(
        follow_up.has_range & ~can_smooth,
        "there are too few events to smooth: none, or every row ends at the same time",
    )
    output.flag(
        can_smooth & ~is_resolved,
        f"bandwidth={show(bandwidth)} is lost in the rounding of the times. Give it in their unit",
    )
    return ~(can_smooth & is_resolved)
