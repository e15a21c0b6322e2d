"""How batches read their source, what they refuse, and what they leave behind."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import SurvError
from survframe.frames.batches import census, dask_store, local_store, spark_store, workers
from survframe.frames.batches.job import Job
from survframe.frames.results.notes import recall
from tests.engines.batches import assert_as_whole, limits, on, sites
from tests.engines.conftest import need
from tests.engines.support import SPARK_NOISE, outcome
from tests.support import assert_same, quietly, values

pytestmark = SPARK_NOISE
TABLE = sites([20, 70, 20, 70, 20])


def concordance(surv):
    return surv.concordance("z", by="site", higher_means="risk")


@pytest.fixture
def runs(monkeypatch):
    """The number of rows in each run of a batch in this process."""
    sizes, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda *given: sizes.append(len(given[1])) or run(*given))
    return sizes


@pytest.fixture
def connection():
    with duckdb.connect() as opened:
        yield opened


def stream_of(connection, table, pulled):
    def parts():
        for part in table.to_batches(max_chunksize=5000):
            pulled.append(len(part))
            yield part

    return connection.from_arrow(pa.RecordBatchReader.from_batches(table.schema, parts()))


@on("lazy", "duckdb", "dask")
def test_small_groups_share_a_batch_and_each_runs_once(send, runs):
    assert_as_whole(send, sites([10] * 30), concordance, batch_rows=100)
    assert runs == [100, 100, 100]


@on("lazy", "duckdb")
def test_only_batches_that_missed_a_level_run_again(send, runs):
    table = sites([20, 30, 40], arm=lambda d: d.arm.mask((d.site != 1) & (d.arm == "c"), "a"))
    assert_as_whole(send, table, lambda surv: surv.cox("arm", by="site"))
    assert runs == [20, 30, 40, 20]


@on("lazy", "duckdb")
def test_rows_keep_their_order_through_many_runs_and_pieces(send):
    table = sites([700, 3, 1500, 40, 900], time=lambda d: d.time + d.z)
    assert_as_whole(send, table, concordance, batch_rows=300, rtol=1e-13)


@on("lazy", "duckdb", "dask", "spark")
def test_a_group_that_is_too_large_is_refused_by_name(send, runs):
    with limits(group_rows=69):
        error, _ = outcome(concordance, send(TABLE))
    assert error.startswith("The groups site=1 and site=3 each have more than 69 rows")
    assert "survframe.set_batch_limits(group_rows=)" in error
    assert not runs


@on("lazy", "duckdb", "dask")
def test_the_default_limit_spares_a_lazy_frame(send, engine, monkeypatch):
    for module in (local_store, dask_store, spark_store):
        monkeypatch.setattr(module, "GROUP_ROWS", 69)
    with limits(batch_rows=30):
        result, _ = outcome(concordance, send(TABLE))
    assert isinstance(result, str) == (engine != "lazy")
    with limits(batch_rows=30, group_rows=70):
        assert len(outcome(concordance, send(TABLE))[0]) == 5


def test_the_refusal_comes_before_the_source_is_used_up(connection):
    pulled, n = [], 3_000_000
    table = pa.table({"site": np.zeros(n, np.int8), "time": np.ones(n), "z": np.ones(n)})
    with limits(batch_rows=1000, group_rows=5000):
        error, _ = outcome(
            lambda surv: concordance(surv(event=None)), stream_of(connection, table, pulled)
        )
    assert error.startswith("The group site=0 has more than 5,000 rows")
    assert sum(pulled) < n


@on("duckdb")
def test_too_many_groups(send, monkeypatch):
    monkeypatch.setattr(census, "MAX_GROUPS", 4)
    with limits(batch_rows=30):
        assert outcome(concordance, send(TABLE))[0].startswith("by makes more than 4 groups")


@pytest.mark.parametrize("wrong", [{"batch_rows": 0}, {"group_rows": 1.5}, {"group_rows": "9"}])
def test_limits_are_whole_numbers(wrong):
    with pytest.raises(SurvError, match=next(iter(wrong))):
        survframe.set_batch_limits(**wrong)


def test_a_stream_is_read_once_though_a_batch_runs_twice(connection):
    table = sites([20, 30, 40], arm=lambda d: d.arm.mask(d.site == 0, "a"))
    assert_as_whole(
        lambda t: stream_of(connection, t, []), table, lambda surv: surv.cox("arm", by="site")
    )


@on("dask", "spark")
def test_a_random_sample_is_drawn_once(send, engine):
    frame = send(sites([60] * 5))
    if engine == "dask":
        frame = frame.map_partitions(lambda rows: rows.sample(frac=0.5))
    else:
        chance = need("pyspark.sql.functions").expr("java_method('java.lang.Math', 'random')")
        frame = frame.where(chance.cast("double") < 0.5)
    with limits(batch_rows=50), quietly():
        result = survframe.surv(frame).running_median("x", k=500, at=0, by="site")
    assert values(result, "site").tolist() == [0, 1, 2, 3, 4]
    assert 0 < result["n"].sum() < 300
    if engine == "spark":
        assert frame.sparkSession._jsparkSession.sharedState().cacheManager().isEmpty()


MISTAKES = [
    (lambda s: s.cox("age"), "no column 'age'"),
    (lambda s: s.cox("x", by="sight"), "Did you mean 'site'"),
    (lambda s: s.cox("x", time="day"), "holds dates"),
    (lambda s: s.cox("x", ties="exact"), "ties='exact' is not an option"),
    (lambda s: s.cox(formula="x + nope(z)"), "no function nope"),
    (lambda s: s.beran("x", kernel="round"), "kernel='round' is not an option"),
    (lambda s: s.running_mean("x", at="middle"), "at must be"),
    (lambda s: s.local_ph("x", bandwidth=-1), "bandwidth must be above 0"),
    (lambda s: s.logrank_mv("arm", id="sex", endpoint="stage", tau=-1), "tau must be"),
    (lambda s: s.logrank_mv_power("arm", id="sex", endpoint="stage", weighting="x"), "weighting"),
    (lambda s: s.fine_gray("x", event="cause"), "cause= must name"),
    (lambda s: s.mean_cumulative(duckdb.ColumnExpression("sex")), "id must name a column"),
]


@pytest.mark.parametrize(("call", "says"), MISTAKES, ids=[says for _, says in MISTAKES])
def test_a_first_mistake_costs_no_query(connection, call, says):
    pulled = []
    table = TABLE.append_column("day", TABLE["stage"].cast(pa.int32()).cast(pa.date32()))
    with pytest.raises(SurvError, match=says):
        call(survframe.surv(stream_of(connection, table, pulled), by="site"))
    assert not pulled


@on("lazy", "duckdb", "dask", "spark")
def test_a_batch_gives_its_own_error(send):
    table = sites([20, 20], entry=lambda d: d.entry.mask(d.index == 33, 999))
    with limits(batch_rows=1), pytest.raises(SurvError) as caught:
        survframe.surv(send(table)).cox("x", entry="entry", by="site", missing="drop")
    assert str(caught.value).startswith("'entry' is after 'time' in 1 row, such as 999 > ")
    assert "from one batch" in caught.value.__notes__[0]


@on("lazy", "duckdb", "dask", "spark")
def test_no_rows(send):
    frame = send(TABLE)
    nothing = frame.limit(0) if hasattr(frame, "limit") else frame[frame["site"] < 0]
    assert outcome(concordance, nothing)[0].startswith("The frame has no rows.")


@on("lazy", "duckdb", "dask")
def test_the_result_knows_its_unit(send):
    with limits(batch_rows=50), quietly():
        result = survframe.surv(send(TABLE), unit="weeks").running_median("x", k=9, by="site")
    assert recall(result, "unit", "median") == "weeks"


def test_a_warning_points_at_the_callers_line():
    frame = pl.from_arrow(sites([9, 9], event=lambda d: d.event * d.site)).lazy()
    with limits(batch_rows=1), pytest.warns(survframe.SurvWarning) as caught:
        concordance(frame.surv)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_lazy_frame_of_python_objects_is_collected():
    frame = pl.from_arrow(TABLE)
    frame = frame.with_columns(pl.Series("site", frame["site"].to_list(), dtype=pl.Object))
    with limits(batch_rows=30):
        assert_same(concordance(frame.lazy().surv), concordance(frame.surv))


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the open files in /proc")
@on("lazy", "duckdb")
def test_the_temporary_file_has_no_name_and_ends_with_ctrl_c(send, monkeypatch, tmp_path):
    def open_files():
        return [p for p in Path("/proc/self/fd").iterdir() if str(tmp_path) in os.path.realpath(p)]

    def interrupted(*_):
        (file,) = open_files()
        assert file.stat().st_mode & 0o077 == 0
        assert not list(tmp_path.iterdir())
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(Job, "run", interrupted)
    with limits(batch_rows=30), pytest.raises(KeyboardInterrupt) as caught:
        concordance(survframe.surv(send(TABLE)))
    assert caught.traceback and not open_files()


@on("lazy", "duckdb")
def test_a_full_disk(send, engine, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    if engine == "lazy":
        assert_as_whole(send, TABLE, concordance, batch_rows=30)
        return
    with limits(batch_rows=30), pytest.raises(SurvError, match="No space left(.|\n)*TMPDIR"):
        concordance(survframe.surv(send(TABLE)))


def test_a_worker_that_lacks_survframe_says_so(monkeypatch):
    work = workers.remote(len)
    assert workers.received(work("abc")) == 3
    with monkeypatch.context() as patch:
        patch.setattr(survframe, "__version__", "0.0.1")
        older = work("abc")
        patch.setitem(sys.modules, "survframe", None)
        absent = work("abc")
    with pytest.raises(SurvError, match="it has survframe 0.0.1.\nInstall survframe"):
        workers.received(older)
    with pytest.raises(SurvError, match="A worker cannot run this method: .*survframe"):
        workers.received(absent)


def test_what_a_worker_loads_first_names_nothing_of_survframe():
    pickled = need("cloudpickle").dumps(spark_store._task(workers.remote(len)))
    script = "import pickle, sys; sys.modules['survframe'] = None; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", script], input=pickled, check=True)


@on("lazy", "duckdb")
@pytest.mark.parametrize("method", ["split", "pseudo_values"])
def test_methods_that_return_each_row_are_not_batched(send, engine, method):
    def call(surv):
        return getattr(surv, method)(3, by="site", entry="entry" if method == "split" else None)

    if engine == "lazy":
        assert_as_whole(send, TABLE, call)
    else:
        assert ".select(...).pl()" in outcome(call, send(TABLE))[0]


def test_an_ibis_table_that_no_database_holds_yet():
    assert_as_whole(need("ibis").memtable, TABLE, concordance, batch_rows=30)
