import numpy as np
import pytest

from survframe import SurvError, SurvWarning
from tests.support import B, assert_columns, lung_with_extras, make, reference, values

R = reference(__file__, "reference")
CALLS = {
    "sex": {"group": "sex"},
    "ecog": {"group": "ph_ecog"},
    "weights": {"group": "ph_ecog", "weights": "count"},
    "entry": {"group": "ph_ecog", "entry": "entry"},
}


@pytest.mark.parametrize("name", CALLS)
def test_against_r(backend, name):
    result = lung_with_extras(backend).surv.logrank(**CALLS[name], missing="drop")
    assert_columns(result, R[name], rtol=1e-8, atol=0)


def test_by_hand(backend):
    expected = {"statistic": 0.659512, "df": 1, "n": 10, "n_event": 7}
    assert_columns(make(backend, B).surv.logrank("arm"), expected, rtol=1e-6)


def test_an_arm_never_at_risk_adds_no_degree_of_freedom(backend):
    frame = make(backend, time=[*B["time"], 0.5], event=[*B["event"], 0], arm=[*B["arm"], "c"])
    assert_columns(frame.surv.logrank("arm"), {"statistic": 0.659512, "df": 1}, rtol=1e-6)


def test_a_group_with_one_arm_is_missing(backend):
    frame = make(backend, B, site=[1, 1, 2, 2, 2, 2, 2, 2, 2, 2])
    with pytest.warns(SurvWarning, match="group site=1,"):
        result = frame.surv.logrank("arm", by="site")
    assert np.isnan(values(result, "p_value")).tolist() == [True, False]


def test_durations_in_the_event_column_are_refused(backend):
    with pytest.raises(SurvError, match="looks like a measurement"):
        make(backend, B).surv.logrank("arm", event="time")


def test_thousands_of_arms_are_refused(backend):
    frame = make(backend, time=np.arange(50_000), id=np.arange(50_000))
    with pytest.raises(SurvError, match="limit is 500"):
        frame.surv.logrank("id", event=None)


def test_level():
    rng = np.random.default_rng(3)
    n = 3000 * 120
    columns = {"time": np.ceil(rng.exponential(8, n)), "event": rng.random(n) < 0.7}
    frame = make("polars", columns, arm=rng.integers(0, 3, n), replicate=np.arange(n) % 3000)
    p_value = values(frame.surv.logrank("arm", by="replicate"), "p_value")
    assert np.mean(p_value < 0.05) == pytest.approx(0.05, abs=0.012)
