import numpy as np

from tests.support import dataset, make, reference

R = reference(__file__, "reference")


def deaths(backend, **more):
    """The deaths of `colon`, with the made-up entry times and weights of the R script."""
    colon = dataset("colon")
    row = np.arange(1, len(colon["time"]) + 1)
    colon["entry"] = np.where(row % 3 == 0, np.floor(colon["time"] * (row % 7) / 8), 0)
    colon["propensity"] = 0.5 + (row % 11) / 7
    kept = np.array(colon["endpoint"]) == "death"
    return make(backend, {name: np.array(column)[kept] for name, column in colon.items()} | more)
