"""What the methods along a covariate share: their arguments, and the way to their estimator."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from survframe.accessor.base import Accessor
from survframe.accessor.model_input import Names
from survframe.arrays import Array, Mask
from survframe.errors import SurvError, join, show
from survframe.events import Sample, Segments
from survframe.frames.families.points import At, Widths, read_points, read_widths, x_fields
from survframe.frames.keywords.settings import Settings, Shared
from survframe.frames.keywords.units import Unit
from survframe.frames.results.notes import TIMED, remember
from survframe.frames.results.output import FrameT, Output
from survframe.kernels import Kernel
from survframe.options import check_choice, check_count, check_number
from survframe.regression.local.neighbourhood import Neighbors, Neighbourhood
from survframe.regression.local.windows import Windows
from survframe.regression.smooth.basis import LEAST_SPAN
from survframe.regression.smooth.conditional import Conditional
from survframe.regression.smooth.layout import MOST_COVARIATES
from survframe.regression.time_scales import TimeScale

SWOLLEN = (
    "ties make some windows more than twice as large as k, so they mix distant values. Leave out "
    "k, kernel, neighbors and method for the default fit, or give a bandwidth"
)


class Smoothing(NamedTuple):
    """The keywords that choose between the smooth default and the papers' windows."""

    span: float | None
    k: int | None
    bandwidth: Widths
    kernel: Kernel | None
    neighbors: Neighbors | None
    method: str | None = None


@dataclass(frozen=True, eq=False)
class Along(Generic[FrameT]):
    """A call's estimator, and the way from its results at each point to a frame."""

    names: list[Hashable]
    sample: Sample
    estimator: Windows | Conditional
    output: Output[FrameT]

    def flag(self, points: Mask, problem: str) -> None:
        self.output.flag(self.estimator.points.groups.any(points), problem)

    def flag_points(self, found: Mapping[str, Array]) -> None:
        """The problems that every method has, from `n` and any `dies_out` and `starts_late`."""
        is_empty, estimator = found["n"] == 0, self.estimator
        if isinstance(estimator, Windows):
            remedy = "Keep at= within the data, or widen the windows"
            emptied, widen = "in some window", "Widen the windows, or raise"
            self.flag(estimator.are_swollen(found["n"]), SWOLLEN)
        else:
            remedy = "Keep at= within the data, or to the values of a covariate that has few"
            emptied, widen = "at some value", "Raise"
            failed = ~estimator.converged
            self.output.flag(failed, "the smooth fit does not converge. Use windows, with k=")
            is_empty &= ~estimator.points.groups.expand(failed)
        self.flag(is_empty, f"some points have no rows near them, and so no estimate. {remedy}")
        for name, problem in {
            "dies_out": f"everyone at risk {emptied} fails before later rows enter, so survival "
            f"there stays at 0. {widen} the early entry times to a later start",
            "starts_late": "the rows near some points enter late, so the early part of their "
            "curves is a guess from other values. Raise the early entry times to a later start, "
            "or compare hazards with local_ph",
        }.items():
            if name in found:
                self.flag(found[name] == 1, problem)

    def frame(
        self, *parts: dict[str, Array], rows: Segments | None = None, scale: TimeScale = "time"
    ) -> FrameT:
        """The covariates and then `parts`, with one row for each point or with `rows`."""
        groups, value = self.estimator.points
        if rows is None:
            value = value.copy()
        else:
            groups, value = rows.merged(groups), rows.expand(value)
        result = self.output.frame(groups, dict(zip(self.names, value, strict=True)), *parts)
        if scale != "time":
            logs: dict[Hashable, Array] = {
                name: part[name] for part in parts for name in TIMED & part.keys()
            }
            remember(result, "logarithms", True, logs)
        return result


class AlongAccessor(Accessor[FrameT]):
    def _along(self, x: Names, at: At, shared: Shared, how: Smoothing) -> Along[FrameT]:
        names, unit = self._names("x", x), Settings(**shared).unit
        fields = x_fields(self._frame, names, unit)
        is_smooth = wants_smooth(**how._asdict())
        if len(names) > MOST_COVARIATES and how.span is not None:
            raise SurvError(
                f"span sets the smooth fit, which takes up to {MOST_COVARIATES} covariates.\n"
                "Name fewer in x, or leave span out for windows in all of them."
            )
        span = check_span(how.span)
        points = read_points(at, names, unit)
        rule = check_rule(
            names,
            unit,
            k=how.k,
            bandwidth=how.bandwidth,
            neighbors="nearest" if how.neighbors is None else how.neighbors,
            kernel="uniform" if how.kernel is None else how.kernel,
            is_joint=True,
        )
        data = self._read_rows(shared, *fields)
        columns = [data[field] for field in fields]
        if is_smooth and len(names) <= MOST_COVARIATES:
            smooth = Conditional(data.sample, columns, points, span)
            return Along(names, data.sample, smooth, data.output)
        if is_smooth:
            data.output.flag(
                np.ones(data.groups.count, dtype=bool),
                f"more than {MOST_COVARIATES} covariates get flat windows, which blur their "
                "effects. Consider local_ph_fit or cox_fit; naming k= accepts the windows",
            )
        windows = Windows.over(data.sample, columns, points, rule)
        return Along(names, data.sample, windows, data.output)


def wants_smooth(span: object, **window_keywords: object) -> bool:
    """Whether no keyword of the papers' windows is named."""
    named = [keyword for keyword, value in window_keywords.items() if value is not None]
    if named and span is not None:
        raise SurvError(
            f"span belongs to the smooth default, and {join(named)} to the paper's windows.\n"
            "Leave out one or the other."
        )
    return not named


def check_span(span: object) -> float:
    """NaN lets the data choose."""
    if span is None:
        return np.nan
    if not LEAST_SPAN <= (number := check_number("span", span)) <= 1:
        raise SurvError(
            f"span must lie between {LEAST_SPAN} and 1, not {show(span)}.\nThe curve gets 1/span "
            "degrees of freedom, so 0.25 is moderate and 1 is straight. For a width in the "
            "covariate's units, use bandwidth=."
        )
    return number


def check_rule(
    names: Sequence[Hashable],
    unit: Unit,
    *,
    k: int | None,
    bandwidth: Widths,
    neighbors: Neighbors,
    is_joint: bool,
    kernel: Kernel = "uniform",
) -> Neighbourhood:
    """`is_joint` says that a window spans all covariates at once."""
    check_choice("kernel", kernel, Kernel)
    check_choice("neighbors", neighbors, Neighbors)
    if k is not None and bandwidth is not None:
        raise SurvError(
            "k and bandwidth both set the size of a window.\n"
            "Give k for a number of rows, or bandwidth for a half-width."
        )
    if neighbors == "balanced":
        conflicts = {
            "a bandwidth": bandwidth is not None,
            f"kernel={show(kernel)}": kernel != "uniform",
            "windows in several covariates": is_joint and len(names) > 1,
        }
        if conflict := next((name for name, holds in conflicts.items() if holds), None):
            raise SurvError(
                f"neighbors='balanced' counts rows on each side of a point, which does not go "
                f"with {conflict}.\nLeave neighbors out."
            )
    return Neighbourhood(
        None if k is None else check_count("k", k),
        read_widths("bandwidth", bandwidth, names, unit),
        len(names) > 1 and not isinstance(bandwidth, Iterable),
        neighbors,
        kernel,
    )
