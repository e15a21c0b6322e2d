import numpy as np
import pytest
from numpy.testing import assert_array_equal

from survframe.events import sorting

N = 40_000
RNG = np.random.default_rng(5)
KEYS = {
    "continuous": sorting.float_keys(RNG.normal(size=N)),
    "heavy ties": RNG.integers(0, 5, N).astype(np.uint32),
    "all zero": np.zeros(N, np.uint64),
    "the whole range": RNG.integers(0, 2**64, N, dtype=np.uint64),
    "one outlier": np.append(RNG.integers(0, 99_999, N - 1), 2**32 - 1).astype(np.uint32),
    "alike but for the last bits": RNG.integers(0, 99, N, dtype=np.uint64) << np.uint64(56)
    | RNG.integers(0, 9, N, dtype=np.uint64),
    "sorted": np.arange(N, dtype=np.uint64),
}


@pytest.fixture(params=[False, True], ids=["direct", "radix"], autouse=True)
def route(request, monkeypatch):
    monkeypatch.setattr(sorting, "long_sorts_are_slow", lambda: request.param)


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize("n_groups", [1, 2, 3, 200, 65_536, 70_000])
def test_both_routes_sort_within_groups(kind, n_groups):
    keys, group = KEYS[kind], np.random.default_rng(0).integers(0, n_groups, N)
    expected = np.lexsort((keys, group))
    ordered, runs = sorting.sort(keys.copy(), group, n_groups)
    assert_array_equal(ordered, keys[expected])
    assert_array_equal(runs.ids, group[expected])
    order, runs = sorting.argsort(keys, group, n_groups)
    assert_array_equal(keys[order], keys[expected])
    assert_array_equal(group[order], runs.ids)


def test_float_keys_keep_the_order():
    values = np.array([-1e300, -2, -5e-324, -0.0, 0.0, 5e-324, 1, np.inf])
    keys = sorting.float_keys(values)
    assert_array_equal(keys[:, None] < keys, values[:, None] < values)
