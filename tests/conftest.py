import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis mixes in the constants of whichever modules a worker has imported so far, and has no
# setting against it. Its seed alone should decide the examples.
providers.is_local_module_file = lambda path: False

settings.register_profile(
    "quick",
    max_examples=4,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("full", settings.get_profile("quick"), max_examples=25)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500)
usual = "full" if os.environ.get("SURVFRAME_ALL_TESTS") else "quick"
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", usual))


@pytest.fixture(params=["pandas", "polars"])
def backend(request):
    return request.param
