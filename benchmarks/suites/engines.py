"""200 million rows of Parquet, summarised by group, beside the engine's own bare group-by."""

import tempfile
from pathlib import Path

import polars as pl

import survframe
from benchmarks.data import lifetimes
from benchmarks.harness import compare

FILES, ROWS_PER_FILE, GROUPS = 40, 5_000_000, 20


def duckdb_job(files, bare):
    import duckdb

    duckdb.execute("set enable_progress_bar = false")
    relation = duckdb.read_parquet(files)
    if bare:
        return lambda: pl.DataFrame(relation.aggregate("g, time, event, count(*)")), None
    return lambda: survframe.surv(relation).summary(by="g"), None


def polars_job(files, bare):
    scan = pl.scan_parquet(files)
    if bare:
        return lambda: scan.group_by("g", "time", "event").len().collect(engine="streaming"), None
    return lambda: scan.surv.summary(by="g"), None


def main():
    print(f"\n### summary of {FILES * ROWS_PER_FILE:,} rows in whole days, {GROUPS} groups\n")
    print("| engine | seconds | bare group-by | ratio (aim: at most 1.5) | peak MB |")
    print("|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for number in range(FILES):
            columns = lifetimes(ROWS_PER_FILE, GROUPS, whole_days=True, seed=number)
            pl.DataFrame(columns).write_parquet(Path(folder, f"{number}.parquet"))
        files = str(Path(folder, "*.parquet"))
        for name, job in (("DuckDB", duckdb_job), ("polars scan", polars_job)):
            contenders = {"ours": (job, files, False), "bare": (job, files, True)}
            ours, bare = compare(contenders, rounds=3).values()
            ratio, peak = ours.seconds / bare.seconds, ours.peak_bytes / 1e6
            print(
                f"| {name} | {ours.seconds:.1f} | {bare.seconds:.1f} | {ratio:.2f} | {peak:,.0f} |"
            )
