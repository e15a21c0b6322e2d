"""What the running quantiles and means refuse, and how they word their doubts."""

from typing import Any

import numpy as np

from survframe.accessor.windowing import Along
from survframe.arrays import Columns, Floats, Mask
from survframe.curves.estimators import survival
from survframe.errors import SurvError
from survframe.events import Sample, tabulate
from survframe.events.codes import total
from survframe.frames.keywords.settings import Shared
from survframe.frames.results.output import Output
from survframe.options import check_choice
from survframe.regression.local.running import Method
from survframe.regression.local.windows import Windows
from survframe.regression.smooth.surface import OPEN_TAIL
from survframe.regression.time_scales import TimeScale
from survframe.whole import reported

_EARLIER_SHARES = 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001


def check_method(method: Method | None, scale: TimeScale, shared: Shared) -> None:
    if method is not None:
        check_choice("method", method, Method)
    check_choice("scale", scale, TimeScale)
    if method == "ipcw" and shared.get("entry") is not None:
        raise SurvError(
            "method='ipcw' corrects for censoring but not for delayed entry.\n"
            "With entry=, leave method out or use method='product-limit'."
        )


def flag_eventless(along: Along[Any], found: Columns) -> None:
    problem = "there is no event at some values, and so no estimate"
    if isinstance(along.estimator, Windows):
        problem = (
            "some windows hold no event, and so give no estimate. Widen them with k= or bandwidth="
        )
    along.flag((found["n"] > 0) & (found["n_event"] == 0), problem)


def flag_unreached(along: Along[Any], time: Floats, n: Floats, noun: str) -> None:
    """Name a quantile that the curves do reach, in the groups that lack most of this one."""
    groups, has_rows = along.estimator.points.groups, n > 0
    n_missing = groups.sum((has_rows & np.isnan(time)).astype(np.int64))
    if not (lacks := 2 * n_missing > groups.sum(has_rows.astype(np.int64))).any():
        return
    table = tabulate(along.sample)
    fallen = 1 - survival(table)[table.groups.ends - 1]
    if (lacks := lacks & (fallen > 0)).any():
        _flag_earlier_share(along.output, lacks, fallen, noun)


@reported
def _flag_earlier_share(output: Output[Any], lacks: Mask, fallen: Floats, noun: str) -> None:
    share = next((q for q in _EARLIER_SHARES if q <= fallen[lacks].min() / 2), _EARLIER_SHARES[-1])
    output.flag(
        lacks,
        f"most {noun} are missing, since survival does not fall so far. Trace an earlier "
        f"quantile with running_quantile(x, q={share}), or use running_mean(x, tau=)",
    )


def flag_log_of_zero(along: Along[Any], points: Mask) -> None:
    along.flag(
        points,
        "events at time 0 have no logarithm, so some estimates are missing. Use scale='time'",
    )


def flag_unseen_tail(output: Output[Any], sample: Sample, weight: Floats, remedy: str) -> None:
    """Inverse censoring weights describe only those who fail within the follow-up."""
    repeats = sample.weights()
    seen, n = (total(sample.group, sample.n_groups, repeats * w) for w in (weight, 1.0))
    _flag_unseen_share(output, np.where(seen > 0, 1 - seen / n, 0.0), remedy)


@reported
def _flag_unseen_share(output: Output[Any], unseen: Floats, remedy: str) -> None:
    share = f"{'up to ' * (len(unseen) > 1)}{unseen.max():.0%}"
    output.flag(
        unseen > OPEN_TAIL,
        f"{share} outlive the follow-up, and method='ipcw' leaves them out, which can "
        f"even reverse the trend. {remedy}",
    )
