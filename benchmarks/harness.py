"""Timing and peak memory, each contender in a process of its own."""

import ctypes
import gc
import importlib
import os
import platform
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib import metadata
from multiprocessing import get_context
from pathlib import Path

PACKAGES = "numpy pandas polars scipy statsmodels lifelines scikit-survival survival osqp duckdb"
# Contenders take turns, so that a change in the machine's speed meets them all. Each one's best
# time counts. One that has used its budget of seconds sits out the remaining rounds.
ROUNDS, TURN, BUDGET = 8, 0.3, 12.0
# In a contender's process, the job that it times.
_jobs = []


@dataclass(frozen=True)
class Race:
    """Contenders that do one job on the same data.

    Each is a function of the data that prepares, untimed, and returns the function to time.
    `at_least` is the speed-up over the fastest of `peers` that is aimed for; `at_most` is the
    aim instead when the peer is a yardstick that we should cost only so many times as much as.
    """

    title: str
    data: Callable
    ours: dict[str, Callable]
    peers: dict[str, Callable]
    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: float
    # The size of the columns that went in and the frame that came out.
    data_bytes: float


def describe_machine():
    versions = []
    for package in PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return (
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        + ", ".join(versions)
    )


def report(suite, position, skip):
    race = importlib.import_module(suite).RACES[position]
    names = [name for name in (*race.ours, *race.peers) if name not in skip]
    results = compare({name: (_contender, suite, position, name) for name in names})
    best = min((results[name].seconds for name in race.peers if name in results), default=None)
    print(f"\n### {race.title}\n")
    print("| contender | ms | against the fastest peer | peak MB | peak / (input + output) |")
    print("|---|--:|---|--:|--:|")
    for name in names:
        if name not in results:
            print(f"| {name} | | not installed | | |")
            continue
        result, ours = results[name], name in race.ours
        verdict = _verdict(race, result.seconds, best) if ours and best else ""
        share = (
            f"{result.peak_bytes / result.data_bytes:.1f}"
            if ours and result.data_bytes > 1e6
            else ""
        )
        peak = f"{result.peak_bytes / 1e6:,.0f}"
        print(
            f"| {name} | {result.seconds * 1e3:,.1f} | {verdict} | {peak} | {share} |", flush=True
        )


def compare(contenders, rounds=ROUNDS):
    """A `Measurement` by name, from (function, *arguments) that returns a job and its data.

    A contender whose package is not installed is left out.
    """
    with ExitStack() as stack:
        pools, results = {}, {}
        for name, (function, *arguments) in contenders.items():
            pool = stack.enter_context(ProcessPoolExecutor(1, mp_context=get_context("spawn")))
            with suppress(ImportError):
                results[name] = pool.submit(_first_run, function, *arguments).result()
                pools[name] = pool
        for done in range(1, rounds):
            for name, pool in pools.items():
                if results[name].seconds * done < BUDGET:
                    seconds = min(pool.submit(_take_turn).result(), results[name].seconds)
                    results[name] = replace(results[name], seconds=seconds)
    return results


def _contender(suite, position, name):
    race = importlib.import_module(suite).RACES[position]
    data = race.data()
    return (race.ours | race.peers)[name](data), data


def _first_run(function, *arguments):
    warnings.simplefilter("ignore")
    job, data = function(*arguments)
    _jobs.append(job)
    gc.collect()
    before = _reset_peak()
    started = time.perf_counter()
    result = job()
    seconds = time.perf_counter() - started
    return Measurement(seconds, _status("VmHWM") - before, _size(data) + _size(result))


def _take_turn():
    times = []
    while sum(times) < TURN:
        started = time.perf_counter()
        _jobs[0]()
        times.append(time.perf_counter() - started)
    return min(times)


def _verdict(race, seconds, best):
    if race.at_most:
        missed = "" if seconds / best <= race.at_most else ", MISSED"
        return f"{seconds / best:.2f}× the cost (aim: at most {race.at_most:g}×{missed})"
    if race.at_least:
        missed = "" if best / seconds >= race.at_least else ", MISSED"
        return f"{best / seconds:.1f}× as fast (aim: {race.at_least:g}×{missed})"
    return f"{best / seconds:.1f}× as fast"


def _size(thing):
    if isinstance(thing, dict):
        return sum(getattr(column, "nbytes", 0) for column in thing.values())
    if hasattr(thing, "estimated_size"):
        return thing.estimated_size()
    return thing.memory_usage().sum() if hasattr(thing, "columns") else 0


def _reset_peak():
    # Resident memory sees Rust's and C's allocations too. It is read from Linux's /proc.
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    return _status("VmRSS")


def peak_bytes():
    """The most memory that this process has held."""
    return _status("VmHWM")


def _status(field):
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(field):
                return int(line.split()[1]) * 1024
    return float("nan")
