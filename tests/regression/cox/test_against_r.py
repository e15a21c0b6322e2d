"""Everything that a fit reports, against R's coxph, survfit, residuals, cox.zph and concordance."""

import functools

import numpy as np
import pytest

from tests.support import (
    B,
    C,
    as_dict,
    assert_columns,
    dataset,
    lung_with_extras,
    make,
    reference,
    values,
)

R = reference(__file__, "reference")
KEYWORDS = {
    "entry": "entry",
    "weights": "count",
    "sampling_weights": "propensity",
    "strata": "sex",
    "cluster": "inst",
    "robust": True,
    "resolution": 30,
}
NEW = {"age": [50, 72], "ph_ecog": [0, 2], "sex": [1, 2]}
each_model = pytest.mark.parametrize("model", R)


@functools.cache
def fit(model, backend="pandas"):
    ties, *options = model.split()
    lung = as_dict(lung_with_extras("pandas"))
    lung["ph_ecog"] = np.where(np.isnan(lung["inst"]), np.nan, np.minimum(lung["ph_ecog"], 2))
    return make(backend, lung).surv.cox_fit(
        ["age", "ph_ecog"] + ([] if "strata" in options else ["sex"]),
        ties=ties,
        reference={"ph_ecog": 0},
        missing="drop",
        **{option: KEYWORDS[option] for option in options},
    )


def as_in_r(model):
    """Without this, a fit whose clusters have several events warns that R's way ignores them."""
    return {} if "sampling_weights" in model else {"robust": False}


def check(result, expected):
    assert_columns(result, expected, rtol=1e-6, atol=1e-9)


@each_model
def test_coefficients(model, backend):
    check(fit(model, backend).coefficients(), R[model]["coefficients"])


@each_model
def test_summary(model):
    check(fit(model).summary(), R[model]["summary"])


@each_model
def test_baseline(model):
    check(fit(model).baseline()[::15], R[model]["baseline"])


@each_model
def test_predictions(model, backend):
    new, options = make(backend, NEW), as_in_r(model)
    check(fit(model, backend).predict(new, times=[2, 60, 365, 700], **options), R[model]["predict"])
    check(fit(model, backend).median(new, interval=True, **options), R[model]["median"])


@each_model
def test_residuals(model):
    for kind, expected in R[model]["residuals"].items():
        check(fit(model).residuals(kind).query("row < 12"), {"residual": expected})


@pytest.mark.parametrize("model", [model for model in R if "check_ph" in R[model]])
def test_proportional_hazards(model):
    for transform, expected in R[model]["check_ph"].items():
        check(fit(model).check_ph(transform, **as_in_r(model)), expected)


def test_the_stanford_models_of_doksum_and_yandell(backend):
    stanford = dataset("stanford")
    stanford["age2"] = stanford["age"] ** 2
    typed = ~np.isnan(stanford["t5"])
    for rows, terms, expected in [
        (typed, ["age"], [0.02984214]),
        (typed & (stanford["time"] >= 10), ["age", "age2"], [-0.1456741, 0.002343534]),
    ]:
        frame = make(backend, {name: column[rows] for name, column in stanford.items()})
        check(frame.surv.cox(terms, ties="breslow"), {"coef": expected})


def test_a_row_is_not_at_risk_when_it_enters(backend):
    check(make(backend, C).surv.cox("x", entry="entry"), {"coef": -np.log(2) / 2})


def test_an_unused_category_is_no_term():
    frame = make("pandas", B).astype({"arm": "category"})
    frame["arm"] = frame["arm"].cat.set_categories(["none", "a", "b", "c"])
    table = frame.surv.cox("arm")
    assert values(table, "term") == ["arm: b vs a"]
    check(table, {"coef": -0.622899})
