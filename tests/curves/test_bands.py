import numpy as np
import pytest
from scipy import stats

import survframe
from survframe import SurvError
from survframe.curves.suprema import bridge_critical_value, standardised_critical_value
from tests.support import A, assert_columns, make, values
from validation.curves import BANDS, band_coverage, samples


@pytest.mark.parametrize("level", [0.3, 0.8, 0.95, 0.999])
def test_the_whole_bridge_has_kolmogorovs_law(level):
    critical = bridge_critical_value(np.array([1.0]), level)
    assert critical == pytest.approx(stats.kstwobign.ppf(level), rel=1e-8)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_critical_values_against_simulated_paths(level):
    rng = np.random.default_rng(8)
    step, count = 1e-3, 6000
    # Looking only at steps misses the peaks between them, by 0.5826 standard deviations of a step.
    walk = np.cumsum(rng.normal(0, np.sqrt(step), (count, 1000)), axis=1)
    bridge = (walk - np.arange(1, 1001) * step * walk[:, -1:])[:, :300]
    peaks = np.abs(bridge).max(axis=1) + 0.5826 * np.sqrt(step)
    inside = peaks <= bridge_critical_value(np.array([0.3]), level)
    assert inside.mean() == pytest.approx(level, abs=0.015)

    state = rng.normal(size=count)
    peaks = np.abs(state)
    for _ in range(1000):
        state = state * np.exp(-step) + rng.normal(0, np.sqrt(1 - np.exp(-2 * step)), count)
        peaks = np.maximum(peaks, np.abs(state))
    inside = peaks + 0.5826 * np.sqrt(2 * step) <= standardised_critical_value(np.exp([2.0]), level)
    assert inside.mean() == pytest.approx(level, abs=0.015)


def test_high_levels_agree_with_miller_and_siegmunds_tail_formula():
    ratio = np.array([13.5, 1e4])
    c = standardised_critical_value(ratio, 0.999)
    tail = stats.norm.pdf(c) * (4 / c + (c - 1 / c) * np.log(ratio))
    np.testing.assert_allclose(tail, 0.001, rtol=0.03)
    assert standardised_critical_value(np.ones(1), 0.95) == pytest.approx(1.959964)


def test_without_censoring_hall_wellner_is_kolmogorovs_band():
    result = make("pandas", time=np.arange(1, 401)).surv.kaplan_meier(
        event=None, band="hall-wellner", conf_type="plain", times=200
    )
    assert_columns(
        result, {"band_high": 0.5 + 1.3581 / 20, "band_low": 0.5 - 1.3581 / 20}, rtol=1e-5
    )


@pytest.mark.parametrize("band", BANDS)
def test_a_band_holds_the_pointwise_interval_and_starts_at_the_first_event(backend, band):
    result = survframe.load("lung", backend).surv.kaplan_meier(band=band, by="sex")
    assert (values(result, "band_low") < values(result, "conf_low")).all()
    assert (values(result, "band_high") > values(result, "conf_high")).all()
    at_times = make(backend, A).surv.kaplan_meier(band=band, times=[1, 2, 11])
    assert np.isnan(values(at_times, "band_low")).tolist() == [True, False, True]


@pytest.mark.parametrize("band", BANDS)
def test_coverage(band):
    frame = samples(np.random.default_rng(0), 2000, 200)
    assert band_coverage(frame, band, conf_type="arcsine") == pytest.approx(0.95, abs=0.015)
    assert band_coverage(frame, band) > 0.935


def test_sampling_weights_are_refused(backend):
    with pytest.raises(SurvError, match="band does not support sampling_weights"):
        make(backend, A).surv.kaplan_meier(band="hall-wellner", sampling_weights="time")
