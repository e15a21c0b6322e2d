"""The estimate at a given bandwidth."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hazard import literal
from tests.hazard.literal import KERNELS
from tests.support import A, assert_columns, dataset, make, reference, values

# (∫K² / k₂²)^(1/5) is the width at which kernels smooth alike.
CANONICAL = dict(zip(KERNELS, np.array([9 / 2, 15, 35, 9450 / 143]) ** 0.2, strict=True))


def lifetimes(n, seed, delayed=False):
    rng = np.random.default_rng(seed)
    time = rng.weibull(1.3, n)
    columns = {"time": time, "event": rng.random(n) < 0.8}
    return columns | ({"entry": time * rng.random(n) * (rng.random(n) < 0.9)} if delayed else {})


@pytest.mark.parametrize("kernel", KERNELS)
def test_against_muhaz(backend, kernel):
    lung = dataset("lung")
    frame = make(backend, lung, time=lung["time"] + np.arange(1, 229) * 1e-4)
    times = np.linspace(0, 700, 11)
    fit = frame.surv.kernel_hazard(150, kernel=kernel, bounds=(0, 700), times=times)
    assert_columns(fit, {"hazard": reference(__file__, "muhaz")[kernel]}, rtol=1e-7, atol=0)


@pytest.mark.parametrize("q", [0, 0.3, 0.9, 1])
def test_the_literal_kernel_is_the_published_one(q):
    z = np.linspace(-1, q, 9)
    published = 12 / (1 + q) ** 4 * (z + 1) * (z * (1 - 2 * q) + (3 * q**2 - 2 * q + 1) / 2)
    kernel, _ = literal.kernel_at("epanechnikov", q, 1, 0, np.inf)
    np.testing.assert_allclose(kernel(z), published, atol=1e-12)


def test_the_boundary_kernel_keeps_the_hazard_at_zero(backend):
    frame = make(backend, time=-np.log(1 - (np.arange(1, 13) - 0.5) / 12))
    surv = frame.surv(event=None)
    assert_columns(surv.kernel_hazard(1, times=0), {"hazard": 0.968422}, rtol=1e-6)
    assert_columns(surv.kernel_hazard(1, times=0, boundary="none"), {"hazard": 0.468}, rtol=5e-3)


def test_a_negative_estimate_is_zero(backend):
    fit = make(backend, A).surv.kernel_hazard(3, times=0)
    assert_columns(fit, {"hazard": 0, "conf_low": 0, "n_risk": 6, "bandwidth": 3})
    assert 0 < values(fit, "conf_high")[0] < np.inf


def test_by_hand(backend):
    # The events at 5 and 7 have 4 and 3 at risk, and weigh 0.75 (1 − 1/4) / 2 each.
    fit = make(backend, A).surv.kernel_hazard(2, times=6, conf_level=0.9)
    hazard, error = 9 / 32 * (1 / 4 + 1 / 3), 9 / 32 * np.sqrt(1 / 16 + 1 / 9)
    factor = np.exp(1.6448536269514722 * error / hazard)
    expected = {"time": 6, "hazard": hazard, "std_error": error}
    expected |= {"conf_low": hazard / factor, "conf_high": hazard * factor}
    expected |= {"bandwidth": 2, "n_risk": 3}
    assert list(fit.columns) == list(expected)
    assert_columns(fit, expected)


def test_a_window_without_events_has_a_poisson_limit(backend):
    frame = make(backend, time=[1, 2] + [10] * 50, event=[1, 1] + [0] * 50)
    expected = {"hazard": 0, "std_error": 0, "conf_low": 0, "conf_high": np.log(40) / (50 * 2)}
    assert_columns(frame.surv.kernel_hazard(1, times=6), expected)


@pytest.mark.parametrize("kernel", KERNELS)
@given(
    n=st.sampled_from([30, 300, 3000]),
    seed=st.integers(0, 1000),
    bandwidth=st.sampled_from([0.003, 0.05, 0.3, 0.8, 40.0, "auto", "local"]),
    boundary=st.sampled_from(["both", "left", "none"]),
    delayed=st.booleans(),
    bias_correct=st.booleans(),
)
def test_running_sums_equal_the_direct_sum(
    kernel, n, seed, bandwidth, boundary, delayed, bias_correct
):
    columns, times = lifetimes(n, seed, delayed), np.linspace(0.1, 1.2, 23)
    fit = make("pandas", columns).surv.kernel_hazard(
        bandwidth,
        kernel=kernel,
        boundary=boundary,
        bounds=(0.1, 1.2),
        times=times,
        bias_correct=bias_correct,
        entry="entry" if delayed else None,
    )
    low, high = -np.inf if boundary == "none" else 0.1, 1.2 if boundary == "both" else np.inf
    widths = values(fit, "bandwidth")
    wider = 1.5 * CANONICAL["triweight"] / CANONICAL[kernel] * widths if bias_correct else None
    expected = literal.smooth(literal.jumps(**columns), kernel, times, widths, low, high, wider)
    assert np.isfinite(widths).all()
    assert_columns(fit, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
def test_no_digits_are_lost_far_from_the_origin_or_after_huge_jumps(kernel):
    # Three early rows have jumps a million times those of the crowd that enters next.
    crowd = 1e4 + 1 + np.random.default_rng(0).random(400)
    time = np.concatenate([1e4 + np.array([0.97, 0.98, 0.99]), crowd, [1e4 + 3]])
    count = np.append(np.ones(403, int), 10**6)
    entry = np.where(time < 1e4 + 1, 1e4, 1e4 + 1)
    times = 1e4 + np.linspace(0.95, 2, 85)
    frame = make("pandas", time=time, entry=entry, count=count, event=count == 1)
    fit = frame.surv(entry="entry", weights="count").kernel_hazard(
        0.1003, kernel=kernel, times=times, bounds=(1e4, 1e4 + 3)
    )
    y = np.concatenate([[3, 2, 1], 10**6 + np.arange(400.0, 0, -1)])
    expected = literal.smooth((np.sort(time)[:-1], 1, y), kernel, times, 0.1003, 1e4, 1e4 + 3)
    watched = (times <= 1e4 + 0.99) | (times >= 1e4 + 1)
    assert np.isnan(values(fit, "hazard")[~watched]).all()
    for name, column in expected.items():
        np.testing.assert_allclose(fit[name][watched], np.array(column)[watched], rtol=1e-7)


def exact_quantiles(cumulative, n=100_000):
    """A sample without noise from a cumulative hazard, followed up to time 1."""
    knots = np.linspace(0, 1, 20_001)
    time = np.interp(-np.log(1 - (np.arange(n) + 0.5) / n), cumulative(knots), knots)
    return make("pandas", time=time, event=time < 1)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("bandwidth", [0.2, 0.7, 1e6])
def test_a_linear_hazard_has_no_bias_at_any_time(kernel, bandwidth):
    fit = exact_quantiles(lambda t: t + t**2).surv.kernel_hazard(bandwidth, kernel=kernel)
    assert_columns(fit, {"hazard": 1 + 2 * fit["time"]}, rtol=2e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_correction_removes_the_bias_of_a_parabola(kernel):
    surv = exact_quantiles(lambda t: t + t**3).surv
    plain, corrected = (
        surv.kernel_hazard(0.3, kernel=kernel, bias_correct=c) for c in (False, True)
    )
    truth = 1 + 3 * plain["time"] ** 2
    assert abs(plain["hazard"] / truth - 1).max() > 0.02
    assert_columns(corrected, {"hazard": truth}, rtol=2e-3)


def test_memory_is_linear_in_the_rows():
    def peak(n):
        frame = make("pandas", lifetimes(n, 0))
        # The first call builds matrices that later calls share.
        frame.surv.kernel_hazard("local")
        tracemalloc.start()
        frame.surv.kernel_hazard("local")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    small, large = peak(50_000), peak(200_000)
    assert large < 4.5 * small
    assert large < 200 * 200_000
