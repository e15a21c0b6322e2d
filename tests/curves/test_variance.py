"""Standard errors against their definition, and intervals by simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.contract.case import rows
from tests.support import make, quietly, values


@pytest.mark.parametrize(
    ("method", "name"), [("kaplan_meier", "survival"), ("nelson_aalen", "cumulative_hazard")]
)
@given(columns=rows((2, 15)), entry=st.sampled_from([None, "entry"]))
def test_robust_variance_is_the_infinitesimal_jackknife(method, name, columns, entry):
    def fit(weight):
        surv = make("pandas", columns, propensity=weight).surv(entry=entry)
        with quietly():
            return getattr(surv, method)(sampling_weights="propensity")

    weight, step = columns["propensity"], 1e-5
    influences = [
        (values(fit(weight * (1 + nudge)), name) - values(fit(weight * (1 - nudge)), name)) / step
        for nudge in np.eye(len(weight)) * step / 2
    ]
    result = fit(weight)
    known = values(result, name) > 0
    expected = np.sqrt(np.sum(np.square(influences), axis=0))
    np.testing.assert_allclose(values(result, "std_error")[known], expected[known], atol=1e-7)


@pytest.fixture(scope="module")
def replicates():
    """2,000 samples of 150 unit exponentials, a third of them censored."""
    rng = np.random.default_rng(7)
    n = 2000 * 150
    failure, censoring = rng.exponential(1, n), rng.exponential(2, n)
    time, event = np.minimum(failure, censoring), failure <= censoring
    columns = {"time": time, "event": event, "w": rng.uniform(0.2, 3, n)}
    return make("polars", columns, replicate=np.arange(n) % 2000).surv(by="replicate")


@pytest.mark.parametrize(
    ("call", "truth"),
    [
        (lambda surv: surv.kaplan_meier(times=1), np.exp(-1)),
        (lambda surv: surv.kaplan_meier(times=1, sampling_weights="w"), np.exp(-1)),
        (lambda surv: surv.nelson_aalen(times=1), 1),
        (lambda surv: surv.nelson_aalen(times=1, sampling_weights="w"), 1),
        (lambda surv: surv.quantile(0.5), np.log(2)),
        (lambda surv: surv.rmst(1.5), 1 - np.exp(-1.5)),
    ],
)
def test_coverage(replicates, call, truth):
    result = call(replicates)
    covered = (values(result, "conf_low") <= truth) & (truth <= values(result, "conf_high"))
    assert covered.mean() == pytest.approx(0.95, abs=0.015)
