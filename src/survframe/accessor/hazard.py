"""Smooth estimates of the hazard."""

from collections.abc import Iterable
from typing import Unpack, get_args

import numpy as np

from survframe.accessor.base import public
from survframe.accessor.hazard_arguments import check_bounds, count_times
from survframe.accessor.hazard_checks import Problems, of_bandwidth, of_choosing, of_heaps
from survframe.accessor.hazard_ratio import HazardRatioMethods
from survframe.arrays import Columns
from survframe.errors import SurvError, join, show
from survframe.events import Sample, tabulate
from survframe.events.batches import Batch, in_batches
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Time, Times, Unit, check_time, check_times
from survframe.frames.results.output import FrameT
from survframe.hazard import smoothing
from survframe.hazard.bounds import Boundary
from survframe.hazard.follow_up import FollowUp
from survframe.hazard.pilots import Pilot
from survframe.hazard.plan import Planner
from survframe.hazard.scores import Method
from survframe.hazard.selection import RULES_WITH_PILOT, Rule, Selection
from survframe.kernels import Kernel
from survframe.options import check_choice, check_flag, check_flag_or, check_fraction, check_size

# Each score of a bandwidth that the caller gives needs a matrix of its own.
_MOST_GIVEN_SCORES = 1_000_000
# A group's search for bandwidths costs as much as so many rows; and the rows in a batch.
_GROUP_COST, _BATCH = 2000, 2**19


class HazardMethods(HazardRatioMethods[FrameT]):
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
        pilot_bandwidth: Time | None = None,
        bias_correct: bool = False,
        allow_for_bias: bool | None = None,
        spread_ties: bool | None = None,
        spread_heaps: bool | None = None,
        conf_level: float = 0.95,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Estimate the hazard rate by smoothing the jumps of the Nelson-Aalen curve.

        At time t the estimate is (1/b) Σ K((t − s)/b) d/Y, and never below 0. The sum is over the
        times s at which d of the Y at risk have the event. Near a bound, the kernel K is a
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
        pilot_bandwidth
            The bandwidth of the kernel pilot. By default 'auto' cross-validates it, and the others
            take range / (8 · events^0.2).
        bias_correct
            Subtract the bias that smoothing causes where the hazard bends. This adds noise.
        allow_for_bias
            Widen the limits on the side to which a much narrower estimate departs. By default a
            rule does so and a given bandwidth does not. False gives limits for noise alone, on the
            log scale, which cover less often than stated where the hazard bends.
        spread_ties
            Where times are coarse, such as whole months, spread each time's events over the
            step that it stands for. By default a rule does so and a given bandwidth does not.
        spread_heaps
            Where events are heaped at visits or renewals and the curve would show each heap, spread
            its events over the time since the heap before. By default 'auto' does so for clear
            heaps, and every rule warns of those that it finds. False leaves them, and is silent.
        conf_level
            The level of the pointwise limits.

        Returns
        -------
        frame
            ``time, hazard, std_error, conf_low, conf_high, bandwidth, n_risk``. The hazard is
            in events per unit of time at risk, and `std_error` measures its noise alone.

        Examples
        --------
        >>> import survframe
        >>> curve = survframe.load("lung").surv.kernel_hazard(150, times=[0, 180, 365])
        >>> curve[["time", "hazard", "conf_low", "conf_high", "n_risk"]].round(4)
            time  hazard  conf_low  conf_high  n_risk
        0    0.0  0.0012    0.0006     0.0025     228
        1  180.0  0.0024    0.0019     0.0029     160
        2  365.0  0.0029    0.0022     0.0039      65
        """
        unit = Settings(**shared).unit
        chosen = _check_bandwidth(bandwidth, unit)
        _check_options("bandwidth", chosen, kernel, boundary, pilot)
        pilot_width = _check_pilot_bandwidth("bandwidth", chosen, pilot, pilot_bandwidth, unit)
        check_flag("bias_correct", bias_correct)
        by_rule = isinstance(chosen, str)
        allows = check_flag_or("allow_for_bias", allow_for_bias, by_rule)
        spreads_ties = _check_spreading(spread_ties, spread_heaps, by_rule)
        conf_level = check_fraction("conf_level", conf_level)
        asked = None if times is None else check_times("times", times, unit)
        low, high = check_bounds(bounds, unit)

        data = self._read(shared)
        count = count_times(data.groups.count, asked)

        def smooth(sample: Sample, _: Batch) -> tuple[Columns, Problems]:
            follow_up = FollowUp.of(tabulate(sample), low, high, boundary)
            time = smoothing.grid(follow_up.asked, asked)
            selection = Selection(follow_up, kernel, boundary, pilot, pilot_width)
            plan = Planner(selection, chosen, time, allows, spreads_ties, spread_heaps).plan()
            if isinstance(chosen, str):
                problems = of_choosing(selection)
            else:
                problems = of_bandwidth(follow_up, chosen, allows)
                plan.bandwidth[~smoothing.can_use(follow_up, chosen)] = np.nan
            smoother = smoothing.Smoother(follow_up, kernel, boundary, plan, bias_correct)
            return smoother.columns(time, conf_level), problems | of_heaps(plan)

        columns, problems = in_batches("Smoothing", smooth, data.sample, _GROUP_COST, _BATCH)
        data.output.flag_each(problems)
        return data.output.frame(count, columns)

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
        pilot_bandwidth: Time | None = None,
        **shared: Unpack[Shared],
    ) -> FrameT:
        """Score bandwidths for `kernel_hazard` by their estimated integrated squared error.

        Parameters
        ----------
        method
            'cv' leaves out one event at a time, and omits a constant, so its scores are mostly
            negative. 'plugin' is the large-sample error, from an estimate of the hazard's
            curvature (both in Andersen et al., 1993). 'global' is the error predicted from a pilot
            estimate (Müller and Wang, 1994).
        bandwidths
            The bandwidths to score. By default, those that ``kernel_hazard(method)`` chooses
            from, so that the best is the one it uses.
        kernel, boundary, bounds, pilot, pilot_bandwidth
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
        pilot_width = _check_pilot_bandwidth("method", method, pilot, pilot_bandwidth, unit)
        given = None
        if bandwidths is not None:
            given = check_times("bandwidths", bandwidths, unit, positive=True)
        low, high = check_bounds(bounds, unit)

        data = self._read(shared)
        if given is not None:
            check_size(
                f"Scores for {data.groups.count:,} groups and {len(given):,} bandwidths",
                data.groups.count * len(given),
                "Give fewer bandwidths, or leave bandwidths= out.",
                _MOST_GIVEN_SCORES,
            )
        follow_up = FollowUp.of(tabulate(data.sample), low, high, boundary)
        selection = Selection(follow_up, kernel, boundary, pilot, pilot_width)
        data.output.flag_each(of_choosing(selection))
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
    if pilot != "kernel":
        _require_pilot(f"pilot={show(pilot)}", keyword, rule)


def _check_pilot_bandwidth(
    keyword: str, rule: Rule | float, pilot: Pilot, given: Time | None, unit: Unit
) -> float | None:
    if given is None:
        return None
    _require_pilot("pilot_bandwidth", keyword, rule)
    if pilot != "kernel":
        raise SurvError(f"pilot={show(pilot)} has no bandwidth.\nLeave out pilot_bandwidth.")
    return check_time("pilot_bandwidth", given, unit, positive=True)


def _require_pilot(option: str, keyword: str, rule: Rule | float) -> None:
    if rule not in RULES_WITH_PILOT:
        offered = get_args(Rule if keyword == "bandwidth" else Method)
        rules = join((show(name) for name in RULES_WITH_PILOT if name in offered), last="or")
        raise SurvError(
            f"{option} has no effect with {keyword}={show(rule)}.\n"
            f"Leave it out, or use {keyword}={rules}."
        )


def _check_spreading(ties: bool | None, heaps: bool | None, by_rule: bool) -> bool:
    """Whether ties are spread."""
    asks_heaps = check_flag_or("spread_heaps", heaps, False)
    spreads_ties = check_flag_or("spread_ties", ties, by_rule or asks_heaps)
    if asks_heaps and not spreads_ties:
        raise SurvError("spread_heaps=True spreads ties too.\nLeave out spread_ties=False.")
    return spreads_ties
