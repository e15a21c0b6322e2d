"""200 million rows of Parquet, beside the engine's own bare group-by for the same counts.

Set SURVFRAME_BENCH_FILES to fewer than 40 files of 5 million rows for a quick run.
"""

import datetime
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import survframe
from benchmarks.data import lifetimes
from benchmarks.harness import compare

FILES, ROWS_PER_FILE, GROUPS = int(os.environ.get("SURVFRAME_BENCH_FILES", "40")), 5_000_000, 20
FIRST_DAY, LAST_DAY = datetime.date(2022, 1, 1), datetime.date(2024, 12, 31)
COHORT_COUNTS = f"""
    date_trunc('month', joined) as cohort,
    least(cancelled, date '{LAST_DAY}') - joined as time,
    coalesce(cancelled <= date '{LAST_DAY}', false) as event,
    count(*)
"""


def duckdb_rows(files):
    import duckdb

    duckdb.execute("set enable_progress_bar = false")
    return duckdb.read_parquet(files)


def duckdb_times(files, bare, entry=None):
    rows = duckdb_rows(files)
    if bare:
        counts = [", ".join([*keys, "count(*)"]) for keys in bare_keys(entry)]
        return lambda: [pl.DataFrame(rows.aggregate(count)) for count in counts], None
    return lambda: survframe.surv(rows).summary(by="g", entry=entry), None


def polars_times(files, bare, entry=None):
    scan = pl.scan_parquet(files)
    if bare:
        counts = [scan.group_by(keys).len() for keys in bare_keys(entry)]
        return lambda: [count.collect(engine="streaming") for count in counts], None
    return lambda: scan.surv.summary(by="g", entry=entry), None


def duckdb_cox(files, bare):
    rows = duckdb_rows(files)
    if bare:
        return duckdb_times(files, bare)
    return lambda: survframe.surv(rows).cox(formula="C(g)"), None


def bare_keys(entry):
    """The least that an event table needs."""
    return [["g", "time", "event"]] + ([["g", entry]] if entry else [])


def duckdb_dates(files, bare):
    import duckdb

    rows = duckdb_rows(files)
    if bare:
        return lambda: rows.aggregate(COHORT_COUNTS).pl(), None
    cohort = duckdb.SQLExpression("date_trunc('month', joined)").alias("cohort")
    return lambda: cohort_curves(rows, cohort), None


def polars_dates(files, bare):
    scan, cancelled = pl.scan_parquet(files), pl.col("cancelled")
    cohort = pl.col("joined").dt.truncate("1mo").alias("cohort")
    if bare:
        last_seen = pl.min_horizontal(cancelled, pl.lit(LAST_DAY))
        time = last_seen.to_physical() - pl.col("joined").to_physical()
        counts = scan.group_by(cohort, time=time, event=(cancelled <= LAST_DAY).fill_null(False))
        return lambda: counts.len().collect(engine="streaming"), None
    return lambda: cohort_curves(scan, cohort), None


def cohort_curves(rows, cohort):
    timed = survframe.surv(rows).durations("joined", "cancelled", censor_at=LAST_DAY, lazy=True)
    return survframe.surv(timed).kaplan_meier(by=cohort)


def times(seed):
    columns = lifetimes(ROWS_PER_FILE, GROUPS, whole_days=True, seed=seed)
    columns["entry"] = np.random.default_rng([seed, 1]).integers(0, columns["time"])
    return pl.DataFrame(columns)


def dates(seed):
    """Three years of sign-ups, who stay for a year on average, exported a month after the end."""
    rng, span = np.random.default_rng(seed), (LAST_DAY - FIRST_DAY).days
    joined = np.datetime64(FIRST_DAY) + rng.integers(0, span, ROWS_PER_FILE)
    cancelled = joined + rng.exponential(365, ROWS_PER_FILE).astype(np.int64)
    cancelled[cancelled > np.datetime64(LAST_DAY) + 31] = np.datetime64("NaT", "D")
    return pl.DataFrame({"joined": joined, "cancelled": cancelled})


TABLES = {
    f"summary of rows in whole days, {GROUPS} groups": (
        times,
        {
            "DuckDB": duckdb_times,
            "polars scan": polars_times,
            "DuckDB, cox of the groups instead": duckdb_cox,
            "DuckDB, with entry": partial(duckdb_times, entry="entry"),
            "polars scan, with entry": partial(polars_times, entry="entry"),
        },
    ),
    "from dates to curves by monthly cohort": (
        dates,
        {"DuckDB": duckdb_dates, "polars scan": polars_dates},
    ),
}


def main(only):
    for title, (make, jobs) in TABLES.items():
        if chosen := {name: job for name, job in jobs.items() if only in f"{title}: {name}"}:
            print(f"\n### {title}, {FILES * ROWS_PER_FILE:,} rows\n")
            with tempfile.TemporaryDirectory() as folder:
                for number in range(FILES):
                    make(number).write_parquet(Path(folder, f"{number}.parquet"))
                race(chosen, str(Path(folder, "*.parquet")))


def race(jobs, files):
    print("| engine | seconds | bare group-by | ratio (aim: at most 1.5) | peak MB |")
    print("|---|--:|--:|--:|--:|")
    for name, job in jobs.items():
        contenders = {"ours": (job, files, False), "bare": (job, files, True)}
        ours, bare = compare(contenders, rounds=3).values()
        print(
            f"| {name} | {ours.seconds:.1f} | {bare.seconds:.1f} "
            f"| {ours.seconds / bare.seconds:.2f} | {ours.peak_bytes / 1e6:,.0f} |",
            flush=True,
        )
