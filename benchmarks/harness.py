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
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from multiprocessing import get_context
from pathlib import Path

PACKAGES = "numpy pandas polars scipy statsmodels lifelines scikit-survival survival osqp duckdb"
# Each contender is repeated until it has used this many seconds, and its best time counts.
BUDGET = 3.0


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
    results = {name: in_new_process(_run_contender, suite, position, name) for name in names}
    results = {name: result for name, result in results.items() if result}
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
        share = f"{result.peak_bytes / result.data_bytes:.1f}" if ours and result.data_bytes else ""
        peak = f"{result.peak_bytes / 1e6:,.0f}"
        print(f"| {name} | {result.seconds * 1e3:,.1f} | {verdict} | {peak} | {share} |", flush=True)


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(job, input_bytes=0, budget=BUDGET):
    """The best time of several runs, and how far the first raised the resident memory."""
    gc.collect()
    before = _reset_peak()
    started = time.perf_counter()
    result = job()
    times = [time.perf_counter() - started]
    peak = _status("VmHWM") - before
    data_bytes = input_bytes + _size(result)
    while sum(times) < budget and len(times) < 500:
        del result
        started = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - started)
    return Measurement(min(times), peak, data_bytes)


def _run_contender(suite, position, name):
    warnings.simplefilter("ignore")
    race = importlib.import_module(suite).RACES[position]
    data = race.data()
    try:
        job = (race.ours | race.peers)[name](data)
    except ImportError:
        return None
    return measure(job, _size(data))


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


def _status(field):
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(field):
                return int(line.split()[1]) * 1024
    return float("nan")
