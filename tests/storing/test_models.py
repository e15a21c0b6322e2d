"""Stored penalised, Fine-Gray and parametric fits load, and answer as they did."""

import pickle

import pytest

from tests.storing.make_model_fixtures import MODELS, results
from tests.storing.test_storing import named_by, reloaded, stored_fits
from tests.support import assert_same, reference

CLASSES = {
    "penalised": ("survframe.accessor.penalised_fit", "PenalisedCoxFit"),
    "fine-gray": ("survframe.accessor.fine_gray_fit", "FineGrayFit"),
    "parametric": ("survframe.accessor.parametric_fit", "ParametricFit"),
}


@pytest.mark.parametrize("fixture", ["models_version_2_oldest", "models_version_2_newer"])
@pytest.mark.parametrize("model", MODELS)
def test_stored_fits_give_their_recorded_results(fixture, model):
    content, recorded = stored_fits(fixture)[model], reference(__file__, fixture)[model]
    assert named_by(content) == {CLASSES[model.split()[0]]}
    found = results(reloaded(pickle.loads(content)), "pandas")
    assert list(found) == list(recorded)
    for method, frame in found.items():
        assert_same(frame, recorded[method], rtol=1e-6)
