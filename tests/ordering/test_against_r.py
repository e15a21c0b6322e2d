"""Real data, fitted by R's Iso."""

import numpy as np

from tests.support import assert_columns, dataset, lung_with_extras, make, reference, values

R = reference(__file__, "reference")


def deaths():
    colon = dataset("colon")
    is_death = np.array(colon["endpoint"]) == "death"
    return {name: colon[name][is_death] for name in ("time", "event", "age", "nodes", "extent")}


def test_rates_by_age(backend):
    fit = lung_with_extras(backend).surv.isotonic("event", "age", size="time", family="poisson")
    assert_columns(fit, {"estimate": R["poisson"]})


def test_probabilities_on_a_grid(backend):
    colon = deaths()
    frame = make(
        backend, colon, nodes=colon["nodes"].clip(1, 6), age=(colon["age"] // 10).clip(4, 7)
    )
    fit = frame.surv.isotonic("event", ["nodes", "age"], missing="drop")
    assert_columns(fit, {"estimate": R["grid"]})


def test_current_status(backend):
    curve = lung_with_extras(backend).surv.current_status()
    assert_columns(curve, {"survival": R["current_status"]})


def test_monotone_hazard_with_entry(backend):
    fit = lung_with_extras(backend).surv.monotone_hazard(entry="entry")
    stretch = np.searchsorted(values(fit, "end"), R["hazard"]["time"])
    np.testing.assert_allclose(values(fit, "hazard")[stretch], R["hazard"]["rising"], rtol=1e-9)


def test_ordered_survival(backend):
    curves = make(backend, deaths()).surv.ordered_survival("extent", times=R["ordered"]["time"])
    assert_columns(curves, R["ordered"])
