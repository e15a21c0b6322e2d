import _thread
import os
import signal
import threading
import time

import numpy as np
import pytest

import survframe
from survframe import SurvError, blas
from survframe.caching import cached_property
from survframe.progress import Progress
from survframe.threads import run_parts

# A wait this long means that something is stuck.
PATIENCE = 60


@pytest.fixture(autouse=True)
def two_threads():
    survframe.set_threads(2)
    yield
    survframe.set_threads(None)


def run(work, count=4, **options):
    return run_parts("Working", work, range(count), [1] * count, **options)


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("survframe")]


def test_parts_run_side_by_side_and_come_back_in_order():
    meeting = threading.Barrier(2)

    def work(part):
        meeting.wait(PATIENCE)
        return part**2

    assert run(work) == [0, 1, 4, 9]
    assert not workers()


def test_small_jobs_and_single_parts_start_no_threads():
    here = threading.get_ident()
    assert run(lambda _: threading.get_ident(), is_large=False) == [here] * 4
    assert run(lambda _: threading.get_ident(), count=1) == [here]
    survframe.set_threads(1)
    assert run(lambda _: threading.get_ident()) == [here] * 4


def test_a_job_within_another_stays_on_its_thread():
    assert all(run(lambda _: set(run(lambda _: threading.get_ident())) == {threading.get_ident()}))


def test_threads_treat_undefined_arithmetic_as_their_caller_does():
    with np.errstate(all="ignore"):
        assert np.isnan(run(lambda _: np.zeros(1) / 0)).all()


def test_linear_algebra_has_one_thread_until_the_last_of_overlapping_jobs_ends():
    def counts(_=None):
        return {pool["num_threads"] for pool in blas._controller().select(user_api="blas").info()}

    with blas._controller().limit(limits=2, user_api="blas"):
        before = counts()
        first, second = blas.unthreaded(), blas.unthreaded()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert counts() <= {1}
        second.__exit__(None, None, None)
        assert all(found <= {1} for found in run(counts))
        assert counts() == before


def test_the_first_part_that_fails_gives_the_error():
    later_has_failed = threading.Event()

    def work(part):
        if part == 0:
            later_has_failed.wait(PATIENCE)
        later_has_failed.set()
        raise SurvError(f"part {part}")

    with pytest.raises(SurvError, match="part 0"):
        run(work)


@pytest.fixture
def heeding_ctrl_c():
    """A shell's background jobs ignore it."""
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread is interrupted")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_the_parts_under_way_and_starts_no_more(heeding_ctrl_c):
    started, finished, meeting = [], [], threading.Barrier(2)

    def work(part):
        started.append(part)
        meeting.wait(PATIENCE)
        if part == 0:
            _thread.interrupt_main()
        with Progress("Step by step") as progress:
            for _ in range(PATIENCE * 100):
                time.sleep(0.01)
                progress.advance()
        finished.append(part)

    with pytest.raises(KeyboardInterrupt):
        run(work, count=50)
    for thread in workers():
        thread.join(PATIENCE)
    assert (sorted(started), finished) == ([0, 1], [])


def test_cached_properties_of_two_instances_are_computed_side_by_side():
    meeting = threading.Barrier(2)

    class Meets:
        @cached_property
        def place(self):
            return [meeting.wait(PATIENCE)]

    pair = Meets(), Meets()
    places = run(lambda part: pair[part].place, count=2)
    assert sorted(places) == [[0], [1]]
    assert pair[0].place is places[0]


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, 4),
        ({"SURVFRAME_THREADS": " 12"}, 12),
        ({"SURVFRAME_THREADS": "3", "OMP_NUM_THREADS": "1"}, 3),
        ({"OMP_NUM_THREADS": "2,1"}, 2),
        ({"OMP_NUM_THREADS": "64"}, 4),
        ({"OMP_NUM_THREADS": "auto", "SURVFRAME_THREADS": ""}, 4),
    ],
)
def test_the_default_follows_the_environment(monkeypatch, environment, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name in ("SURVFRAME_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert survframe.get_threads() == 2
    survframe.set_threads(None)
    assert survframe.get_threads() == expected


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", True])
def test_a_count_that_is_no_number_of_threads_is_refused(monkeypatch, count):
    with pytest.raises(SurvError, match="count must be"):
        survframe.set_threads(count)
    survframe.set_threads(None)
    monkeypatch.setenv("SURVFRAME_THREADS", repr(count))
    with pytest.raises(SurvError, match="SURVFRAME_THREADS"):
        survframe.get_threads()
