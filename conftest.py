"""Shared by the tests and by the examples in docstrings."""

import os
import sys

import pytest

os.environ["MPLBACKEND"] = "agg"
# Each worker has a core to itself, and threads that wait for another slow them all.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# These modules have no examples, and import engines that may not be installed.
collect_ignore_glob = ["src/survframe/frames/engines/dates/*_sheet.py"]


def pytest_collection_modifyitems(config, items):
    if not os.environ.get("SURVFRAME_ALL_TESTS"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
