"""Small cases with known answers, most of them faults met in other libraries."""

import numpy as np
import pytest

from survframe import SurvError, SurvWarning
from tests.support import A, C, assert_columns, make, values

NAN = np.nan


def test_events_come_before_censorings_and_near_ties_are_ties(backend):
    frame = make(backend, time=[0.3, 0.1 + 0.2, 0.5, 0.7], event=[0, 1, 1, 0])
    assert_columns(frame.surv.kaplan_meier(times=0.4), {"survival": 0.75})


def test_a_requested_time_is_tied_like_any_other(backend):
    frame = make(backend, time=[0.1 + 0.2, 0.7 - 0.2, 1], event=[1, 1, 0])
    result = frame.surv.kaplan_meier(times=[0.3, 0.5])
    assert_columns(result, {"survival": [2 / 3, 1 / 3], "n_risk": [3, 2]})


def test_events_at_time_zero_count(backend):
    frame = make(backend, time=[0, 0, 1, 2], event=[1, 0, 1, 1])
    assert_columns(frame.surv.kaplan_meier(times=0), {"survival": 0.75, "n_risk": 4, "n_event": 1})
    assert_columns(frame.surv.rmst(1), {"rmst": 0.75})


def test_counts_at_requested_times(backend):
    result = make(backend, A).surv.kaplan_meier(times=[8, 0, 2, 5, 5])
    expected = {"n_risk": [6, 6, 4, 2], "n_event": [0, 1, 1, 1], "n_censor": [0, 0, 1, 1]}
    assert_columns(result, expected | {"time": [0, 2, 5, 8]})


def test_an_entrant_is_not_at_risk_at_its_entry(backend):
    surv = make(backend, C).surv(entry="entry")
    result = surv.kaplan_meier(times=[0, 1, 2, 2.5, 4, 4.5])
    assert_columns(result, {"n_risk": [0, 3, 3, 4, 3, 3], "n_enter": [3, 0, 2, 0, 1, 0]})
    assert values(result, "survival")[2] == pytest.approx(2 / 3)
    table = surv.event_table()
    assert list(table.columns) == ["time", "n_risk", "n_event", "n_censor", "n_enter"]
    assert_columns(table, {"time": [0, 2, 3, 4, 6, 7, 8], "n_risk": [0, 3, 4, 3, 3, 2, 1]})
    assert_columns(surv.summary(), {"n": 6, "person_time": 22, "rate": 4 / 22})


def test_a_curve_that_dies_out_before_others_enter_is_flagged(backend):
    frame = make(backend, entry=[0, 5, 5], time=[1, 8, 9], event=[1, 1, 0])
    with pytest.warns(SurvWarning, match="before later rows enter"):
        assert_columns(frame.surv.kaplan_meier(entry="entry", times=8), {"survival": 0})


@pytest.mark.parametrize(
    ("event", "median"),
    [([1] * 6, 3.5), ([1, 1, 1, 0, 0, 0], 3), ([1, 1, 1, 0, 1, 0], 4), ([1, 1, 0, 0, 0, 0], NAN)],
)
def test_median_on_a_flat_stretch(backend, event, median):
    frame = make(backend, time=[1, 2, 3, 4, 5, 6], event=event)
    assert_columns(frame.surv.summary(), {"median": median})


@pytest.mark.parametrize("n", [10, 98, 100_000])
def test_uncensored_median_is_the_ordinary_one_despite_rounding(n):
    frame = make("pandas", time=np.arange(1, n + 1))
    assert_columns(frame.surv.quantile(0.5, event=None), {"time": (n + 1) / 2})


def test_rmst(backend):
    assert_columns(make(backend, A).surv.rmst(10), {"rmst": 7, "std_error": 1.270663}, rtol=1e-6)
    assert_columns(make(backend, A).surv.rmst(1), {"rmst": 1, "std_error": 0})


def test_nothing_is_extrapolated(backend):
    surv = make(backend, A).head(5).surv
    with pytest.warns(SurvWarning, match="follow-up ends before tau"):
        assert_columns(surv.rmst([8, 20]), {"rmst": [5.733333, NAN]}, rtol=1e-6)
    assert_columns(surv.kaplan_meier(times=20), {"survival": NAN, "conf_low": NAN, "n_risk": 0})
    assert_columns(surv.nelson_aalen(times=20), {"cumulative_hazard": NAN})


def test_a_curve_at_zero_stays_known(backend):
    surv = make(backend, A).surv
    assert_columns(surv.kaplan_meier(times=20), {"survival": 0, "std_error": NAN})
    assert_columns(surv.rmst([11, 20]), {"rmst": [7 + 5 / 12] * 2})


@pytest.mark.parametrize("conf_type", ["log-log", "log", "plain", "logit", "arcsine"])
def test_nothing_but_censoring(backend, conf_type):
    result = make(backend, A, event=[0] * 6).surv.kaplan_meier(conf_type=conf_type)
    assert_columns(result, dict.fromkeys(["survival", "conf_low", "conf_high"], [1] * 6))


def test_one_warning_names_the_degenerate_groups(backend):
    frame = make(backend, A, g=["x", "y", "x", "x", "z", "x"])
    with pytest.warns(SurvWarning, match="groups g='y' and g='z', there is no event") as caught:
        assert_columns(frame.surv.summary(by="g"), {"median": [6, NAN, NAN]})
    assert [warning.filename for warning in caught] == [__file__]


def test_nelson_aalen_intervals(backend):
    hazard, error = 1 / 6 + 1 / 4, np.sqrt(1 / 36 + 1 / 16)
    margin = 1.959963984540054 * error
    surv = make(backend, A).surv
    expected = {"std_error": [0, error], "conf_low": [0, hazard * np.exp(-margin / hazard)]}
    assert_columns(surv.nelson_aalen(times=[1, 5]), expected)
    plain = surv.nelson_aalen(times=5, conf_type="plain")
    assert_columns(plain, {"conf_low": 0, "conf_high": hazard + margin})


def test_huge_counts_do_not_overflow(backend):
    frame = make(backend, A, count=np.full(6, 4_000_000_000, dtype=np.uint32))
    ordinary = values(frame.surv.kaplan_meier(), "std_error")
    result = frame.surv.kaplan_meier(weights="count")
    assert_columns(result, {"std_error": ordinary / np.sqrt(4e9)})
    assert values(result, "n_risk")[0] == 24e9


def test_an_absurd_grid_is_refused(backend):
    frame = make(backend, time=np.arange(10_000), g=np.arange(10_000))
    with pytest.raises(SurvError, match="limit is 50,000,000"):
        frame.surv.kaplan_meier(event=None, by="g", times=np.arange(1_000_000))


@pytest.mark.parametrize("method", ["kaplan_meier", "nelson_aalen"])
def test_a_long_curve_is_the_same_at_every_time_as_at_a_few(backend, method):
    rng = np.random.default_rng(0)
    frame = make(backend, time=rng.random(40_000), event=rng.random(40_000) < 0.7)
    curve = getattr(frame.surv, method)()
    few = getattr(frame.surv, method)(times=values(curve, "time")[::3000])
    assert_columns(few, {name: values(curve, name)[::3000] for name in curve.columns[-4:]})
