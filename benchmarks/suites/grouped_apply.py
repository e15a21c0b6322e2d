"""Cox models for 10,000 groups in 50 million rows of Parquet, beside the same call in memory.

SURVFRAME_BENCH_ROWS sets another number of rows, in groups of the same size.
"""

import os
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

import survframe
from benchmarks.harness import peak_bytes

ROWS = int(os.environ.get("SURVFRAME_BENCH_ROWS", 50_000_000))
GROUPS, ROWS_PER_FILE, ROUNDS = ROWS // 5000, 2_500_000, 2
EFFECTS = {"x1": 0.5, "x2": -0.3, "x3": 0.2, "x4": 0.0, "x5": 0.1}


def write(folder):
    """Every file holds every group, in no order, which is the hardest layout."""
    for number, start in enumerate(range(0, ROWS, ROWS_PER_FILE)):
        rng, n = np.random.default_rng(number), min(ROWS_PER_FILE, ROWS - start)
        columns = {name: rng.normal(size=n) for name in EFFECTS}
        risk = np.exp(sum(effect * columns[name] for name, effect in EFFECTS.items()))
        life, watched = rng.exponential(365 / risk), rng.exponential(800, n)
        columns |= {"time": np.minimum(life, watched), "event": life <= watched}
        columns["g"] = rng.integers(0, GROUPS, n)
        pl.DataFrame(columns).write_parquet(Path(folder, f"{number:03}.parquet"))


def through_duckdb(files):
    import duckdb

    duckdb.execute("set enable_progress_bar = false")
    return duckdb.read_parquet(files)


SOURCES = {"in memory": pl.read_parquet, "DuckDB": through_duckdb, "polars scan": pl.scan_parquet}


def measure(name, files):
    """Seconds by the clock and of CPU, the peak of the whole process, and the result."""
    warnings.simplefilter("ignore")
    frame = SOURCES[name](files)
    started, used = time.perf_counter(), time.process_time()
    result = survframe.surv(frame).cox(list(EFFECTS), by="g")
    return time.perf_counter() - started, time.process_time() - used, peak_bytes(), result


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(only):
    names = [name for name in SOURCES if name == "in memory" or only in name]
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write, folder)
        files = str(Path(folder, "*.parquet"))
        rounds = [{n: in_new_process(measure, n, files) for n in names} for _ in range(ROUNDS)]
    best = {name: min((each[name] for each in rounds), key=lambda run: run[0]) for name in names}
    print(f"\n### cox on {len(EFFECTS)} covariates, {ROWS:,} rows, {GROUPS:,} groups\n")
    print(
        "| source | seconds | CPU seconds | against memory (aim: at most 2) "
        "| peak MB of the process (aim: under 2,000) | largest difference in coef |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    fastest, _, _, expected = best["in memory"]
    for name, (seconds, cpu, _, result) in best.items():
        peak = max(each[name][2] for each in rounds)
        difference = np.abs(result["coef"].to_numpy() - expected["coef"].to_numpy()).max()
        print(
            f"| {name} | {seconds:.1f} | {cpu:.1f} | {seconds / fastest:.2f} "
            f"| {peak / 1e6:,.0f} | {difference:.0e} |"
        )
