import numpy as np
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import B, assert_columns, make, values

# survRM2's rmst2 on lung, women against men, to 365 days.
SURVRM2 = {
    "difference": 55.97032433998,
    "conf_low": 26.65293637733,
    "conf_high": 85.28771230263,
    "p_value": 0.0001827064613112,
}


def test_against_survrm2(backend):
    result = survframe.load("lung", backend).surv.rmst_difference("sex", 365)
    assert_columns(result, SURVRM2 | {"sex": 2, "reference": 1}, rtol=1e-8)


def test_the_ratio_from_each_arms_mean(backend):
    surv = survframe.load("lung", backend).surv
    mean, error = (values(surv.rmst(365, by="sex"), name) for name in ("rmst", "std_error"))
    ratio, margin = mean[0] / mean[1], 1.6448536269514722 * np.hypot(*(error / mean))
    expected = {
        "ratio": ratio,
        "ratio_low": ratio / np.exp(margin),
        "ratio_high": ratio * np.exp(margin),
    }
    result = surv.rmst_difference("sex", 365, reference=2, conf_level=0.9)
    assert_columns(result, expected | {"sex": 1, "difference": -SURVRM2["difference"]})


def test_what_cannot_be_compared_is_missing(backend):
    frame = make(backend, B, site=[1, 1, 1, 1, 2, 1, 1, 1, 1, 1])
    with pytest.warns(SurvWarning, match="site=2, the reference.*\n.*site=1, an arm's follow-up"):
        result = frame.surv.rmst_difference("arm", 7, reference="b", by="site")
    assert_columns(result, {"arm": ["a", "a"], "reference": ["b", "b"], "ratio": [np.nan] * 2})


def test_an_unknown_reference(backend):
    with pytest.raises(SurvError, match="names 'obs'.*Did you mean 'Obs'"):
        survframe.load("colon", backend).surv.rmst_difference("rx", 365, reference="obs")


def test_coverage():
    rng = np.random.default_rng(11)
    n = 2000 * 200
    arm = rng.integers(0, 2, n)
    failure, censoring = rng.exponential(1 + arm), rng.exponential(3, n)
    columns = {"time": np.minimum(failure, censoring), "event": failure <= censoring, "arm": arm}
    result = make("polars", columns, run=np.arange(n) % 2000).surv.rmst_difference(
        "arm", 1, by="run"
    )
    treated, control = 2 * (1 - np.exp(-0.5)), 1 - np.exp(-1)
    for name, truth in (("conf", treated - control), ("ratio", treated / control)):
        covered = (values(result, f"{name}_low") < truth) & (truth < values(result, f"{name}_high"))
        assert covered.mean() == pytest.approx(0.95, abs=0.015)
