"""`lung` by sex, with ties, delayed entry and weights, against reference.R."""

import numpy as np
import pytest

from tests.support import as_dict, assert_columns, lung_with_extras, reference

R = reference(__file__, "reference")
COUNTED = [name for name in R if "sampling" not in name]
COLUMNS = {"entry": "entry", "weights": "count", "sampling_weights": "propensity"}


def bound(backend, name):
    shared = {keyword: COLUMNS[keyword] for keyword in name.split() if keyword in COLUMNS}
    return lung_with_extras(backend).surv(by="sex", **shared)


def at_events(result):
    columns = as_dict(result)
    return {name: column[columns["n_event"] > 0] for name, column in columns.items()}


@pytest.mark.parametrize("name", R)
@pytest.mark.parametrize("method", ["kaplan_meier", "nelson_aalen"])
def test_curves(backend, name, method):
    expected = {key: value for key, value in R[name][method].items() if key != "_row"}
    assert_columns(at_events(getattr(bound(backend, name), method)()), expected, rtol=1e-8)


@pytest.mark.parametrize("name", R)
def test_at_times(backend, name):
    result = bound(backend, name).kaplan_meier(times=[0, 100, 180, 365, 730])
    assert_columns(result, R[name]["at_times"], rtol=1e-8)


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("conf_type", ["log", "plain", "logit", "arcsine"])
def test_interval_types(backend, name, conf_type):
    result = bound(backend, name).kaplan_meier(
        times=[100, 180, 365, 730], conf_type=conf_type, conf_level=0.9
    )
    assert_columns(result, R[name]["conf_types"][conf_type], rtol=1e-8)


@pytest.mark.parametrize("name", COUNTED)
def test_quantiles_and_summary(backend, name):
    expected = R[name]["quantile"]
    assert_columns(bound(backend, name).quantile([0.25, 0.5, 0.75]), expected, rtol=1e-8)
    medians = [np.array(column, dtype=float)[1::3] for column in expected.values()]
    names = ["median", "median_low", "median_high"]
    assert_columns(bound(backend, name).summary(), dict(zip(names, medians, strict=True)))


@pytest.mark.parametrize("name", COUNTED)
def test_rmst(backend, name):
    assert_columns(bound(backend, name).rmst(500), R[name]["rmst"], rtol=1e-8)
