"""What the methods that work in windows share: their arguments, and the way to the windows."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias

from survframe.accessor.base import Accessor
from survframe.arrays import Array, Floats, Mask
from survframe.errors import SurvError, show
from survframe.events import Segments
from survframe.frames.data import FrameT, Output, SurvivalData
from survframe.frames.points import At, Widths, covariate_fields, read_points, read_widths
from survframe.frames.settings import Settings, Shared
from survframe.frames.units import Unit
from survframe.kernels import Kernel
from survframe.options import check_choice, check_count
from survframe.regression.local.neighbourhood import Neighbors, Neighbourhood
from survframe.regression.local.windows import Windows

Covariates: TypeAlias = Hashable | Sequence[Hashable]


@dataclass(frozen=True, eq=False)
class Windowed(Generic[FrameT]):
    """A call's windows, and the way from their results to a frame."""

    names: list[Hashable]
    windows: Windows
    output: Output[FrameT]

    def flag(self, windows: Mask, problem: str) -> None:
        self.output.flag(self.windows.points.groups.any(windows), problem)

    def flag_empty(self, n: Array, dies_out_early: Mask) -> None:
        self.flag(
            n == 0,
            "some points have no rows near them, and so no estimate. Keep at= within the data, "
            "or widen the windows",
        )
        self.flag(
            dies_out_early,
            "everyone at risk in some window fails before later rows enter, so its survival "
            "stays at 0. Widen the windows, or raise the early entry times to a later start",
        )

    def frame(self, *parts: dict[str, Array], rows: Segments | None = None) -> FrameT:
        """The covariates and then `parts`, with one row for each window or with `rows`."""
        groups, value = self.windows.points
        if rows is not None:
            groups, value = rows.merged(groups), rows.expand(value)
        covariates = {name: column.copy() for name, column in zip(self.names, value, strict=True)}
        return self.output.frame(groups, covariates, *parts)


class WindowAccessor(Accessor[FrameT]):
    def _read_covariates(
        self, names: Sequence[Hashable], shared: Shared
    ) -> tuple[SurvivalData[FrameT], list[Floats]]:
        fields = covariate_fields(self._frame, names, Settings(**shared).unit)
        data = self._read_rows(shared, *fields)
        return data, [data[field] for field in fields]

    def _windows(
        self, x: Covariates, at: At, shared: Shared, **rule_arguments: Any
    ) -> Windowed[FrameT]:
        names, unit = self._names("x", x), Settings(**shared).unit
        data, columns = self._read_covariates(names, shared)
        rule = check_rule(names, unit, is_joint=True, **rule_arguments)
        windows = Windows.over(data.sample, columns, read_points(at, names, unit), rule)
        return Windowed(names, windows, data.output)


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
