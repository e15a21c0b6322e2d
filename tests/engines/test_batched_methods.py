"""Every method that needs rows gives, in batches of groups, what it gives in memory."""

from contextlib import suppress
from unittest import mock

import numpy as np
import polars as pl
import pytest

from survframe.frames.batches import running
from survframe.frames.reading import row_selection
from tests.contract.case import SHARED_COLUMNS, all_cases
from tests.engines.batches import assert_as_whole, on, sites
from tests.engines.conftest import need
from tests.engines.support import SPARK_NOISE

pytestmark = SPARK_NOISE

# Site 1 has no event, 2 lacks the first arm and the first cause, 3 has no usable row, 4 has one
# row, and the last has no name.
AWKWARD = sites(
    [40, 12, 30, 9, 1, 25, 30],
    site=lambda d: d.site.astype("Int64").mask(d.site == 6),
    event=lambda d: d.event.mask(d.site == 1, 0).astype("Int64").mask(d.index % 37 == 5),
    event2=lambda d: d.event2.mask(d.site == 1, 0),
    cause=lambda d: d.cause.mask(d.site == 1, 0).mask((d.site == 2) & (d.cause == 1), 2),
    arm=lambda d: d.arm.mask((d.site == 2) & (d.arm == "a"), "b").mask(d.index == 7),
    time=lambda d: d.time.mask(d.site == 3),
    time2=lambda d: d.time2.mask(d.site == 3),
    x=lambda d: d.x.mask(d.index % 29 == 3),
    count=lambda d: d["count"].mask(d.index % 11 == 0, 0),
)


def runs_in_batches(case):
    # These return a row for each of the frame's, and their cases take that frame apart.
    if case.method in ("split", "pseudo_values"):
        return False
    nothing = pl.from_arrow(AWKWARD).clear().lazy()
    # The call stops at the first thing that it does with the frame.
    with (
        mock.patch.object(running, "Columns", side_effect=LookupError) as asked,
        mock.patch.object(row_selection, "open_merged", side_effect=LookupError),
        suppress(LookupError),
    ):
        case.call(nothing.surv(by="site"), 1.0)
    return asked.called


CASES = list(filter(runs_in_batches, all_cases()))
ONE_OF_EACH = list({case.method: case for case in reversed(CASES)}.values())


def check(send, case, batch_rows, keywords=()):
    shared = {word: SHARED_COLUMNS[word] for word in keywords if case.honours(word)}
    result, warned = assert_as_whole(
        send, AWKWARD, lambda surv: case.call(surv(by="site", **shared), 1.0), batch_rows, case.rtol
    )
    assert not isinstance(result, str) or keywords
    assert any("Dropped" in message for message in warned)


def test_the_methods_that_run_in_batches():
    assert {case.method for case in CASES} >= {
        *("cox", "fine_gray", "buckley_james", "parametric", "compare_distributions"),
        *("beran", "running_median", "running_quantile", "running_mean", "local_ph"),
        *("logrank_mv", "logrank_mv_power", "mean_cumulative", "adjusted_survival"),
        *("concordance", "auc", "brier", "calibration"),
    }


@on("lazy")
@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_each_method(send, case):
    check(send, case, 45)


@pytest.mark.slow
@on("duckdb")
@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_case_with_a_batch_for_each_group(send, case):
    check(send, case, 1)


@pytest.mark.slow
@on("ibis", "dask")
@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_each_method_with_entries_and_weights(send, case):
    check(send, case, 45, ["entry", "weights", "sampling_weights"])


@on("spark")
@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_each_method_on_spark(send, case):
    check(send, case, 80)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = need("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    options |= {"local_directory": str(tmp_path_factory.mktemp("workers"))}
    # With no address for the dashboard, the scheduler would still serve HTTP on every interface.
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(processes=True, **options, **quiet) as processes,
        distributed.Client(processes, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
@pytest.mark.xdist_group("distributed")
@on("dask")
@pytest.mark.parametrize("case", ONE_OF_EACH, ids=str)
def test_each_method_on_worker_processes(send, cluster, case):
    with need("dask").config.set(scheduler=cluster):
        check(send, case, 45)


@pytest.mark.slow
@pytest.mark.xdist_group("distributed")
@on("dask")
def test_an_error_comes_back_from_a_worker_process(send, cluster):
    table = sites([20, 20], time=lambda d: np.where(d.index == 33, -4.0, d.time))
    with need("dask").config.set(scheduler=cluster):
        error, _ = assert_as_whole(send, table, lambda surv: surv.cox("x", by="site"))
    assert "holds negative times: -4." in error
