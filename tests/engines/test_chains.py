"""Frames built by random chains of ordinary steps give the in-memory result of the same chain."""

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.engines.support import SPARK_NOISE, assert_as_in_memory

pytestmark = SPARK_NOISE

JOINS = ["inner", "left", "right", "outer", "semi", "anti"]
STEPS = [*JOINS, "filter", "rename", "derive", "union", "limit", "distinct"]
# How often each step comes last. Spark and Dask take far longer over a query.
ROUNDS = {"lazy": 8, "duckdb": 8, "dask": 2, "spark": 1}


class Polars:
    """The steps, for eager and for lazy frames."""

    def join(self, frame, other, how):
        how = "full" if how == "outer" else how
        if how == "right":
            frame, other, how = other, frame, "left"
        return frame.join(other, on="id", how=how, coalesce=True)

    def filter(self, frame, name, least):
        return frame.filter(pl.col(name) >= least)

    def rename(self, frame, names):
        return frame.select(pl.col(old).alias(new) for old, new in names.items())

    def derive(self, frame, name, a, b):
        return frame.with_columns((pl.col(a) * 1.5 + pl.col(b)).alias(name))

    def union(self, frame, name, least):
        return pl.concat([frame, self.filter(frame, name, least)])

    def limit(self, frame, names, n):
        return frame.sort(names, nulls_last=True).head(n)

    def distinct(self, frame):
        return frame.unique()


class DuckDB:
    def join(self, frame, other, how):
        return frame.join(other, "id", how=how)

    def filter(self, frame, name, least):
        return frame.filter(f'"{name}" >= {least}')

    def rename(self, frame, names):
        return frame.select(", ".join(f'"{old}" as "{new}"' for old, new in names.items()))

    def derive(self, frame, name, a, b):
        others = "".join(f'"{other}", ' for other in frame.columns if other != name)
        return frame.select(f'{others}"{a}" * 1.5::double + "{b}" as "{name}"')

    def union(self, frame, name, least):
        return frame.union(self.filter(frame, name, least))

    def limit(self, frame, names, n):
        return frame.order(", ".join(f'"{name}" nulls last' for name in names)).limit(n)

    def distinct(self, frame):
        # Without a step between them, DuckDB 1.4 takes the distinct rows before a limit.
        return frame.select("*").distinct()


class Dask:
    def join(self, frame, other, how):
        if how in ("semi", "anti"):
            is_there = frame["id"].isin(other["id"].compute().tolist())
            return frame[is_there if how == "semi" else ~is_there]
        return frame.merge(other, on="id", how=how)

    def filter(self, frame, name, least):
        return frame[frame[name] >= least]

    def rename(self, frame, names):
        return frame[list(names)].rename(columns=names)

    def derive(self, frame, name, a, b):
        return frame.assign(**{name: frame[a] * 1.5 + frame[b]})

    def union(self, frame, name, least):
        import dask.dataframe as dd

        return dd.concat([frame, self.filter(frame, name, least)])

    def limit(self, frame, names, n):
        return frame.repartition(npartitions=1).map_partitions(
            lambda rows: rows.sort_values(names).head(n)
        )

    def distinct(self, frame):
        return frame.drop_duplicates()


class Spark:
    def join(self, frame, other, how):
        return frame.join(other, "id", how)

    def filter(self, frame, name, least):
        return frame.filter(f"`{name}` >= {least}")

    def rename(self, frame, names):
        return frame.select(*names).toDF(*names.values())

    def derive(self, frame, name, a, b):
        return frame.withColumn(name, frame[a] * 1.5 + frame[b])

    def union(self, frame, name, least):
        return frame.union(self.filter(frame, name, least))

    def limit(self, frame, names, n):
        return frame.orderBy(*(frame[name].asc_nulls_last() for name in names)).limit(n)

    def distinct(self, frame):
        return frame.distinct()


def subjects(rng, n=120):
    entry = rng.integers(0, 5, n)
    return pl.DataFrame(
        {
            "id": rng.integers(0, 60, n),
            "time": (entry + rng.integers(1, 30, n)) * rng.choice([1, 1.25]).item(),
            "event": rng.integers(0, 2, n),
            "entry": entry,
            "count": rng.integers(1, 4, n),
            "arm": rng.choice(["a", "b", None], n).tolist(),
        }
    )


def lookup(rng, number, n=50):
    """A table to join, which repeats some ids, lacks some and has some of its own."""
    return pl.DataFrame(
        {
            f"size_{number}": rng.integers(1, 4, n),
            "id": rng.integers(10, 80, n),
            f"plan_{number}": rng.choice(["free", "pro"], n).tolist(),
        }
    )


def draw_step(kind, number, frame, roles, rng):
    """A step's name and arguments. `roles` follows the columns through renaming."""
    names = frame.columns
    numbers = [name for name in names if frame[name].dtype.is_numeric()]
    if kind in JOINS:
        return "join", lookup(rng, number), kind
    if kind in ("filter", "union"):
        name = str(rng.choice(numbers))
        return kind, name, frame[name].quantile(0.3, "lower") or 0
    if kind == "rename":
        # Columns are reordered, two trade names, and one gets a name that needs quoting.
        renamed = {name: name for name in rng.permutation(names).tolist()}
        a, b, c = [name for name in renamed if name != "id"][:3]
        renamed |= {a: b, b: a, c: f"Column {number}"}
        roles |= {role: renamed[name] for role, name in roles.items()}
        return kind, renamed
    if kind == "derive":
        time = roles["time"]
        roles["time"] = str(rng.choice([time, f"derived_{number}"]))
        return kind, roles["time"], time, str(rng.choice(numbers))
    if kind == "limit":
        return kind, rng.permutation(names).tolist(), 1 + len(frame) * 2 // 3
    return (kind,)


def draw_keywords(frame, roles, rng):
    # The result has a column named time, so no key may be.
    keys = [name for name in frame.columns if name not in ("id", "time", *roles.values())]
    keywords = {"time": roles["time"], "event": roles["event"]}
    keywords["by"] = rng.permutation(keys)[: rng.integers(1, 3)].tolist()
    optional = {
        "entry": roles["entry"],
        str(rng.choice(["weights", "sampling_weights"])): roles["count"],
        "resolution": 2,
    }
    return keywords | {keyword: value for keyword, value in optional.items() if rng.random() < 0.4}


def check_chain(send, steps, last, seed):
    rng = np.random.default_rng([seed, STEPS.index(last)])
    expected = subjects(rng)
    frame = send(expected.to_arrow())
    roles = {name: name for name in ("time", "event", "entry", "count")}
    kinds = [*rng.choice(STEPS, rng.integers(1, 4)).tolist(), last]
    for number, kind in enumerate(kinds):
        step, *arguments = draw_step(kind, number, expected, roles, rng)
        expected = getattr(Polars(), step)(expected, *arguments)
        if step == "join":
            arguments[0] = send(arguments[0].to_arrow())
            if isinstance(frame, duckdb.DuckDBPyRelation):
                arguments[0] = arguments[0].set_alias(f"joined_{number}")
        frame = getattr(steps, step)(frame, *arguments)
    keywords = draw_keywords(expected, roles, rng)
    print(seed, kinds, keywords)
    return assert_as_in_memory(
        lambda _: frame, expected.to_arrow(), lambda surv: surv.nelson_aalen(**keywords)
    )


@pytest.mark.slow
@pytest.mark.parametrize("last", STEPS)
def test_a_chain_gives_the_in_memory_result(send, engine, last):
    steps = {"lazy": Polars, "duckdb": DuckDB, "dask": Dask, "spark": Spark}[engine]()
    for seed in range(ROUNDS[engine]):
        result = check_chain(send, steps, last, seed)
        assert not isinstance(result, str), "only errors were compared"
