"""What is settled from the whole frame stays so, though no batch has all of it."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import survframe
from survframe import whole
from survframe.frames.engines import totals
from tests.engines.batches import assert_as_whole, limits, on, sites
from tests.engines.conftest import need
from tests.engines.support import SPARK_NOISE, outcome
from tests.support import assert_same, values

pytestmark = SPARK_NOISE
SIZES = [30, 30, 30]


def cox(covariates="x", **options):
    return lambda surv: surv.cox(covariates, by="site", **options)


def concordance(**options):
    return lambda surv: surv.concordance("z", by="site", higher_means="risk", **options)


def at_sites(*choices):
    """A column that takes turns among each site's own values."""
    return lambda d: [choices[s][n % len(choices[s])] for n, s in enumerate(d.site)]


def case(name, call, says, sizes=SIZES, **changes):
    """`says` is part of the error or of a warning. With None, there must be neither."""
    return pytest.param(sites(sizes, **changes), call, says, id=name)


def gray(**options):
    return lambda surv: surv.fine_gray("x", event="cause", by="site", **options)


def adjusted(**options):
    return lambda surv: surv.adjusted_survival("arm", "z", by="site", times=2, **options)


def long_endpoints(surv):
    return surv.logrank_mv("sex", id="id", endpoint="kind", by="site", covariance="robust")


EVENTS = [
    case("1 and 2", concordance(), "holds 0, 1 and 2, not", event=at_sites([0, 1], [1, 2], [1])),
    case("only 1", concordance(), "event_value=2", event=at_sites([1], [1, 2], [1])),
    case(
        "event value in one batch",
        concordance(event_value=2),
        "In groups site=0 and site=2, no row has its event",
        event=at_sites([1], [1, 2], [1]),
    ),
    case(
        "absent event value",
        concordance(event_value=[1, 7]),
        "7 matches no row of column 'event', which holds 0, 1 and 2",
        event=at_sites([0, 1], [1, 2], [1]),
    ),
    case(
        "two values beside censored",
        concordance(censored="alive"),
        "holds 'dead' and 'moved'",
        event=at_sites(["alive", "dead"], ["alive", "moved"], ["alive"]),
    ),
    case(
        "strays",
        concordance(event_value=1, censored=0),
        "20 with 'event' missing or in neither event_value nor censored (8 and 9)",
        event=at_sites([0, 1, 8], [0, 1, 9], [0, 1]),
    ),
    case(
        "code for unknown",
        concordance(event_value=1),
        "holds 9, which is counted as censored",
        event=at_sites([0, 1], [1, 9], [1]),
    ),
    case(
        "nullable flags",
        concordance(event_value=False),
        "Dropped 10 of 90",
        event=at_sites([True, False], [True, None, False], [True]),
    ),
    case("cause in one batch", gray(cause=2), "no events", cause=at_sites([0, 1, 2], [1], [0])),
    case("no competing event", gray(cause=1), "No row has a competing", cause=lambda d: d.event),
    case(
        "competing event in one batch",
        gray(cause="ill", censored="no"),
        None,
        cause=at_sites(["no", "ill"], ["ill", "dead", "no"], ["ill"]),
    ),
]
LEVELS = [
    case("first level absent", cox("arm"), None, arm=at_sites("ab", "bc", "abc")),
    case(
        "reference in one batch",
        cox("arm", reference={"arm": "c"}),
        None,
        arm=at_sites("ab", "bc", "ab"),
    ),
    case(
        "reference in no usable row",
        cox(["arm", "x"], reference={"arm": "c"}, missing="drop"),
        "not in column 'arm'",
        x=lambda d: d.x.mask(d.arm == "c"),
    ),
    case(
        "levels that look like numbers",
        cox("arm"),
        None,
        arm=at_sites(["1", "2"], ["x", "y", "z"], ["1", "x"]),
    ),
    case(
        "numbers with one word",
        cox("arm"),
        "mostly numbers, but also 'high'",
        arm=at_sites(["1", "2"], ["high"], ["3"]),
    ),
    case("dots", cox("arm"), "could mark decimals", arm=at_sites(["1.200", "2.500"], "78", "9")),
    case("plain dots", cox("arm"), None, arm=at_sites(["1.200", "2.500"], ["0.5", "1"], "89")),
    case("spellings", cox("arm"), "'A' and 'a'", arm=at_sites("ab", "Ab", "ab")),
    case("spellings of strata", cox(strata="arm"), "'B' and 'b'", arm=at_sites("ab", "B", "a")),
    case(
        "too many levels",
        cox("arm"),
        "The levels of column 'arm' would come to 210",
        sizes=[70, 70, 70],
        arm=lambda d: "level" + d.index.astype(str) + "x",
    ),
    case(
        "terms with problems",
        cox(["arm", "x", "z"]),
        "In groups site=0 and site=2, there is no estimate for 'x' and 'z'",
        z=lambda d: d.z.mask(d.site == 0, 1),
        x=lambda d: d.x.mask(d.site == 2, 1),
    ),
    case(
        "screened",
        cox(["arm", "x", "z"], separately=True),
        "30 with 'arm' missing and 9 with 'z' missing",
        arm=at_sites([None], "ab", "bc"),
        x=lambda d: d.x.mask(d.site == 2, 1),
        z=lambda d: d.z.mask(d.index > 80),
        event=lambda d: d.event.mask(d.site == 1, 0),
    ),
    case(
        "computed levels",
        cox(None, formula="C(stage * 2, Treatment(4)) + I(arm == 'c')"),
        "no estimate for",
        stage=at_sites([0, 1], [1, 2], [0, 1, 2]),
        arm=lambda d: d.arm.mask(d.site == 0, "a"),
    ),
    case(
        "named knots",
        cox(None, formula="ns(z, knots=[5], lower_bound=0, upper_bound=10) + poly(x, 2, raw=True)"),
        None,
    ),
    case(
        "reference arm",
        adjusted(difference=True, reference="c"),
        "the reference arm has no rows",
        arm=at_sites("ab", "bc", "abc"),
    ),
    case(
        "arms that are a measurement",
        adjusted(),
        "looks continuous",
        arm=lambda d: d.index // 2 + 0.5,
    ),
    case(
        "arms that are thin in one batch",
        adjusted(),
        "",
        sizes=[8, 60],
        arm=lambda d: d.index % 6,
    ),
    case(
        "endpoint in one batch",
        long_endpoints,
        None,
        id=lambda d: d.index // 2,
        sex=lambda d: d.index // 2 % 2,
        kind=at_sites("ab", "bc", "ca"),
    ),
    case("tiny in one batch", concordance(), None, z=lambda d: d.z * 1e-120 ** (d.site == 1)),
]
LOSSES = [
    case(
        "a bias that only all rows show",
        concordance(),
        "are all censored, which biases survival downwards",
        z=lambda d: d.z.mask((d.event == 0) & (d.index % 2 == 0)),
    ),
    case(
        "raise",
        concordance(missing="raise"),
        "3 of 90 rows cannot be used: 1 with 'time' missing and 2 with 'z' missing",
        z=lambda d: d.z.mask(d.index.isin([3, 40])),
        time=lambda d: d.time.mask(d.index == 80),
    ),
    case(
        "nothing left",
        concordance(),
        "No usable row is left: 30 with 'time' missing and 60 with 'z' missing",
        z=lambda d: d.z.mask(d.site < 2),
        time=lambda d: d.time.mask(d.site == 2),
    ),
    case("no weight in one batch", concordance(weights="count"), None, count=lambda d: d.site),
    case("idle unit", concordance(unit="weeks"), "converted nothing"),
    case(
        "unit",
        concordance(unit="weeks", tau=1),
        None,
        time=lambda d: pd.to_timedelta(d.time, unit="D"),
    ),
    case("stretches", concordance(), "the columns that split makes", period=lambda d: d.stage),
    case(
        "subjects",
        lambda surv: surv.mean_cumulative("id", by="site", times=5),
        "before the last time of 'id' 0, 1, 2 and 3 more",
        id=lambda d: d.index % 3 + 3 * (d.site == 1),
    ),
    case(
        "events that nobody observed",
        lambda surv: surv.mean_cumulative("id", by="site", entry="entry", times=5),
        "Dropped 2 events: entry equals time, and no stretch of 'id' 4 and 70",
        id=lambda d: d.index,
        event=lambda d: d.event.mask(d.index.isin([4, 70]), 1),
        entry=lambda d: d.entry.mask(d.index.isin([4, 70]), d.time),
    ),
]
POOLED = [
    case(
        "reversed over all groups",
        lambda surv: surv.auc("x", [0.1, 4, 6], by="site"),
        "go with later events",
        sizes=[12] * 8,
        x=lambda d: d.x + d.time / 4,
    ),
    case(
        "reversed in one group",
        lambda surv: surv.concordance("x", by="site"),
        None,
        x=lambda d: np.where(d.site == 0, d.time, -d.time),
    ),
    case(
        "chance of the event",
        lambda surv: surv.brier("x", 4, by="site"),
        "fits the chance of the event",
        x=lambda d: np.where(d.time > 4, 0.2, 0.8),
    ),
    case(
        "times of several batches",
        lambda surv: surv.auc("x", [2, 4, 500], by="site", higher_means="risk"),
        "ends before time 4 and 500",
        time=lambda d: d.time.mask(d.site == 2, d.time.clip(0, 3)),
        event=lambda d: d.event.mask(d.time >= 3, 0),
    ),
    case(
        "an earlier quantile",
        lambda surv: surv.running_median("x", k=20, at=0, by="site"),
        "In groups site=0 and site=2, most medians are missing",
        event=lambda d: (d.time < np.array([1.5, 99, 0.6])[d.site]).astype(int),
    ),
    case(
        "open tails",
        lambda surv: surv.running_mean("x", at=0, by="site"),
        "a time that differs between groups",
        event=lambda d: (d.time < 3).astype(int),
    ),
    case(
        "distributions",
        lambda surv: surv.compare_distributions(distributions=["weibull", "gompertz"], by="site"),
        "rule out 'weibull'",
        time=lambda d: d.time.mask(d.index == 40, 0),
        event=lambda d: d.event.mask(d.index == 40, 1),
    ),
    case(
        "many small p-values",
        lambda surv: surv.logrank_mv("arm", endpoints={"a": ("time", "event")}, by="site"),
        "too large to adjust",
        sizes=[24] * 2 + [6] * 10,
        arm=lambda d: (d.time > 4).where(d.site < 2, d.index % 2 == 0),
        event=lambda d: d.event * 0 + 1,
    ),
]
CASES = [*EVENTS, *LEVELS, *LOSSES, *POOLED]


def check(send, table, call, says):
    result, warned = assert_as_whole(send, table, call, rtol=1e-7)
    said = "\n".join([*warned, result] if isinstance(result, str) else warned)
    assert not said if says is None else says in said, said


@on("lazy")
@pytest.mark.parametrize(("table", "call", "says"), CASES)
def test_as_in_memory(send, table, call, says):
    check(send, table, call, says)


@pytest.mark.slow
@on("dask")
@pytest.mark.parametrize(("table", "call", "says"), CASES)
def test_as_in_pandas(send, table, call, says):
    # Python's filters of warnings are shared between threads. Other tests run on those.
    with need("dask").config.set(scheduler="sync"):
        check(send, table, call, says)


@on("spark")
@pytest.mark.parametrize(("table", "call", "says"), [EVENTS[0], EVENTS[7], LEVELS[1]])
def test_as_in_memory_on_spark(send, table, call, says):
    check(send, table, call, says)


MOMENT = datetime.datetime(2024, 10, 27, 0, 30, tzinfo=datetime.UTC)
KEYS = {
    "long integers": pa.array([2**62 + 1, None, 2**62, -5]),
    "blank text": pa.array(["b", " ", None, "B"]),
    "floats": pa.array([0.0, float("nan"), None, -0.0]),
    "flags": pa.array([True, None, False, True]),
    "dates": pa.array([MOMENT.date(), None, datetime.date(1999, 1, 1), MOMENT.date()]),
    "instants": pa.array([MOMENT + datetime.timedelta(hours=h) for h in (1, 0, 2, 0)]),
}


@on("lazy", "duckdb", "dask", "ibis")
@pytest.mark.parametrize("kind", KEYS)
def test_keys_keep_their_values_and_order(send, engine, kind):
    table = sites([12] * 4)
    table = table.append_column("key", KEYS[kind].take(table["site"]))
    # DuckDB shows instants in its own zone.
    types = engine in ("lazy", "dask") or kind != "instants"
    call = lambda surv: surv.concordance("z", by=["key", "sex"], higher_means="risk")  # noqa: E731
    assert_as_whole(send, table, call, batch_rows=7, types=types)


@on("spark")
def test_keys_survive_the_trip_through_spark(send):
    table = sites([12] * 4)
    for kind, key in KEYS.items():
        table = table.append_column(kind, key.take(table["site"]))
    by = ["blank text", "floats", "long integers", "flags", "dates", "instants", "sex"]
    result, _ = assert_as_whole(send, table, lambda s: s.concordance("z", by=by), batch_rows=7)
    assert set(result["long integers"].dropna()) == {2**62 + 1, 2**62, -5}
    assert list(map(str, result.dtypes[["long integers", "flags", "sex"]])) == [
        "Int64",
        "boolean",
        "int64",
    ]


@pytest.mark.parametrize("dtype", [pl.Enum(["c", "unused", "b", "a"]), pl.Categorical], ids=repr)
def test_categories_keep_their_order(dtype):
    def send(table):
        return pl.from_arrow(table).cast({"arm": dtype, "key": dtype}).lazy()

    table = sites(SIZES, arm=at_sites("ab", "bc", "ac"), key=at_sites("a", "c", "b"))
    for call in (lambda s: s.cox("arm", by="key"), lambda s: adjusted()(s(missing="drop"))):
        expected, _ = outcome(call, send(table).collect())
        with limits(batch_rows=20):
            result, _ = outcome(call, send(table))
        assert result.schema == expected.schema
        assert result.select(pl.nth(0, 1)).rows() == expected.select(pl.nth(0, 1)).rows()


def test_partitions_with_categories_of_their_own():
    dask = need("dask.dataframe")

    def send(table):
        frame = dask.from_pandas(table.to_pandas(), npartitions=3)
        return frame.astype({"arm": "category", "site": "category"})

    table = sites(SIZES, shuffled=False, arm=at_sites("bc", "ab", "ac"), site=lambda d: 2 - d.site)
    result, _ = assert_as_whole(send, table, cox("arm"))
    assert values(result, "term") == ["arm: c vs b", "arm: a vs b", "arm: a vs c"]


def test_a_column_of_text_and_numbers_is_refused():
    dask = need("dask.dataframe")
    frame = sites(SIZES, shuffled=False).to_pandas()
    frame["arm"] = pd.Series([1.0] * 30 + ["A"] * 60, dtype=object)
    with need("dask").config.set({"dataframe.convert-string": False}):
        error, _ = outcome(cox(strata="arm"), dask.from_pandas(frame, npartitions=3))
    assert error.startswith("column 'arm' mixes text with other values")


@on("lazy", "duckdb", "dask", "spark")
def test_an_expression_sees_every_row(send, engine):
    if engine == "lazy":
        share, half = pl.col("z") / pl.col("z").mean(), (pl.col("site") // 2).alias("half")
    elif engine == "duckdb":
        sql = need("duckdb").SQLExpression
        share, half = sql("z / avg(z) over ()"), sql("site // 2").alias("half")
    elif engine == "dask":
        share, half = (lambda d: d.z / d.z.mean()), (lambda d: (d.site // 2).rename("half"))
    else:
        sql = need("pyspark.sql.functions").expr
        share, half = sql("z / avg(z) over ()"), sql("site div 2").alias("half")
    table = sites([30] * 4, z=lambda d: d.z + 20 * d.site)
    with limits(batch_rows=1):
        result, _ = outcome(lambda s: s.auc("x", 1, time=share, by=half), send(table))
    frame = table.to_pandas().assign(time=lambda d: d.z / d.z.mean(), half=lambda d: d.site // 2)
    assert_same(result, outcome(lambda s: s.auc("x", 1, by="half"), frame)[0])


def test_a_selector_picks_among_all_the_columns():
    def call(surv):
        return surv.cox([pl.nth(-2), "sex"], by=pl.nth(0), weights=pl.col("count") * 2)

    result, _ = assert_as_whole(lambda table: pl.from_arrow(table).lazy(), sites(SIZES), call)
    assert values(result, "term") == ["x", "sex"] * 3


@on("lazy", "dask")
def test_an_argument_that_can_be_read_only_once(send):
    def call(surv):
        return surv.beran("x", k=9, at={"x": iter([0, 1])}, times={2: 0}.keys(), by="site")

    assert len(assert_as_whole(send, sites(SIZES), call)[0]) == 6


LEARNED = ["ns(z, df=2)", "I(z - z.mean())", "scale(z)", "I(z / z.max())"]


@on("lazy")
@pytest.mark.parametrize("formula", LEARNED)
def test_a_lazy_frame_takes_knots_and_means_from_all_groups(send, formula):
    assert_as_whole(send, sites(SIZES, z=lambda d: d.z + d.site), cox(None, formula=formula))


@on("duckdb")
def test_knots_come_from_totals_or_are_refused(send, monkeypatch):
    table = sites(SIZES, z=lambda d: d.z + d.site)
    assert_as_whole(send, table, cox(None, formula="ns(z, df=2)"), rtol=1e-7)
    monkeypatch.setattr(totals, "MAX_TOTALS", 50)
    error, _ = outcome(cox(None, formula="ns(z, df=2)"), send(table))
    assert "ns(z, df=2) in formula takes knots from the rows of all groups" in error
    assert "knots=[50, 60]" in error
    error, _ = outcome(lambda surv: surv.cox_fit("z", by="site"), send(table))
    assert "cox_fit() keeps its rows" in error and "cox()" in error
    with limits(batch_rows=30):
        error, _ = outcome(cox(None, formula="I(z / z.max())"), send(table))
    assert error.startswith("I(z / z.max()) in formula takes numbers from the rows of all groups")


@on("lazy", "duckdb")
def test_text_with_too_many_values(send, engine, monkeypatch):
    monkeypatch.setattr(whole, "MAX_SHARED_VALUES", 40)
    table = sites(SIZES, z=lambda d: d.z.astype(str))
    if engine == "lazy":
        assert_as_whole(send, table, concordance())
        return
    with limits(batch_rows=30):
        error, _ = outcome(concordance(), send(table))
    assert error.startswith("column 'z' holds more than 40 distinct values")


@on("lazy", "duckdb", "dask")
def test_what_durations_put_off_is_counted_over_all_batches(send, engine):
    day = pd.Timestamp("2020-01-01")
    table = sites(
        SIZES,
        start=lambda d: pd.Series(day, d.index).mask(d.index % 40 == 1),
        end=lambda d: (day + pd.to_timedelta(np.ceil(d.time), unit="D")).mask(d.event == 0),
    ).drop_columns(["time", "event", "entry"])

    def call(surv):
        is_lazy = isinstance(surv._frame, pl.LazyFrame)
        rows = surv.durations(
            "start", "end", censor_at="2020-03-01", **{"lazy": True} if is_lazy else {}
        )
        return cox()(survframe.surv(rows))

    assert "3 of 90 rows" in assert_as_whole(send, table, call)[1][0]


def test_a_table_of_the_joined_result_names_its_confidence_level():
    rows = pl.from_arrow(sites(SIZES)).lazy()
    with limits(batch_rows=1):
        medians = rows.surv.running_median("z", at=5, by="site", conf_level=0.9)
    assert "90% CI" in medians.surv.table().as_raw_html()
