"""The public methods, a file to a topic."""

from typing import TYPE_CHECKING, Any, Unpack, overload

from survframe.accessor.accuracy import AccuracyMethods
from survframe.accessor.adjustment import AdjustmentMethods
from survframe.accessor.cohorts import CohortMethods
from survframe.accessor.comparison import ComparisonMethods
from survframe.accessor.competing import CompetingMethods
from survframe.accessor.curves import CurveMethods
from survframe.accessor.fine_gray import FineGrayMethods
from survframe.accessor.hazard import HazardMethods
from survframe.accessor.local_ph import LocalPHMethods
from survframe.accessor.max_combo import MaxComboMethods
from survframe.accessor.models import ModelMethods
from survframe.accessor.multivariate import MultivariateMethods
from survframe.accessor.order_tests import OrderTestMethods
from survframe.accessor.ordering import OrderingMethods
from survframe.accessor.parametric import ParametricMethods
from survframe.accessor.plots import PlotMethods
from survframe.accessor.preparation import PreparationMethods
from survframe.accessor.pseudo_values import PseudoValueMethods
from survframe.accessor.recurrent import RecurrentMethods
from survframe.accessor.reports import ReportMethods
from survframe.accessor.running import RunningMethods
from survframe.accessor.running_mean import RunningMeanMethods
from survframe.accessor.subgroups import SubgroupMethods
from survframe.accessor.summaries import SummaryMethods
from survframe.accessor.tables import TableMethods
from survframe.accessor.turnbull import TurnbullMethods
from survframe.frames.keywords.settings import Shared
from survframe.frames.reading.opening import register
from survframe.frames.results.output import FrameT

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


class Surv(
    PreparationMethods[FrameT],
    CurveMethods[FrameT],
    TurnbullMethods[FrameT],
    RecurrentMethods[FrameT],
    PseudoValueMethods[FrameT],
    SummaryMethods[FrameT],
    CohortMethods[FrameT],
    ComparisonMethods[FrameT],
    MaxComboMethods[FrameT],
    ReportMethods[FrameT],
    SubgroupMethods[FrameT],
    OrderingMethods[FrameT],
    OrderTestMethods[FrameT],
    PlotMethods[FrameT],
    TableMethods[FrameT],
    ModelMethods[FrameT],
    ParametricMethods[FrameT],
    AccuracyMethods[FrameT],
    RunningMethods[FrameT],
    RunningMeanMethods[FrameT],
    LocalPHMethods[FrameT],
    MultivariateMethods[FrameT],
    CompetingMethods[FrameT],
    FineGrayMethods[FrameT],
    AdjustmentMethods[FrameT],
    HazardMethods[FrameT],
):
    """Survival methods of a frame: ``df.surv``. Call it to bind shared keywords."""


@overload
def surv(frame: "pd.DataFrame", **shared: Unpack[Shared]) -> "Surv[pd.DataFrame]": ...
@overload
def surv(
    frame: "pl.DataFrame | pl.LazyFrame", **shared: Unpack[Shared]
) -> "Surv[pl.DataFrame]": ...
@overload
def surv(frame: object, **shared: Unpack[Shared]) -> Surv[Any]: ...
def surv(frame: Any, **shared: Unpack[Shared]) -> Surv[Any]:
    """``frame.surv(**shared)``, for type checkers and for engines that have no accessor.

    A pyarrow Table gives Tables. A DuckDB relation or an Ibis table gives polars results, and a
    Spark or Dask frame gives pandas results.

    Parameters
    ----------
    frame
        The data: a pandas or polars frame, or one of an engine.
    **shared
        Shared keywords, such as ``time=``, ``event=`` and ``by=``, for the methods that follow.

    Returns
    -------
    Surv
        The object whose methods analyse the frame.

    Examples
    --------
    >>> import survframe
    >>> survframe.surv(survframe.load("lung"), by="sex").quantile(0.5)["time"].tolist()
    [270.0, 426.0]
    """
    return Surv(frame)(**shared)


register("surv", Surv)
