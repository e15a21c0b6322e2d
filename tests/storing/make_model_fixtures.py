"""Makes the stored penalised, Fine-Gray and parametric fits, as make_fixtures.py does for Cox.

``python -m tests.storing.make_model_fixtures NAME`` writes NAME.pickle and NAME.json.
``models_version_2_oldest`` comes from pandas frames under the oldest libraries allowed, and
``models_version_2_newer`` from polars frames under newer ones.
"""

import json
import pickle
import sys

import numpy as np

import survframe
from tests.storing.make_fixtures import FOLDER, patients
from tests.support import as_dict, make, quietly

PENALISED = {
    "ridge": {"covariates": ["x", "arm"], "penalty": 0.1, "by": "site", "strata": "sex"},
    "lasso": {"covariates": ["marker", "arm", "id"], "penalty": "cv", "l1_ratio": 1},
    "elastic net": {
        "formula": "ns(x, 2) + arm + offset(np.log(w))",
        "penalty": 0.02,
        "l1_ratio": 0.5,
        "entry": "entry",
        "weights": "count",
        "ties": "breslow",
    },
}
FINE_GRAY = {
    "plain": {"covariates": "x", "cause": 1},
    "grouped": {"covariates": "x", "cause": 2, "by": "site", "weights": "count", "conf_level": 0.9},
    "clustered": {
        "formula": "np.log1p(x) + arm",
        "cause": 1,
        "strata": "sex",
        "censoring_by": "site",
        "cluster": "id",
        "offset": "w",
        "sampling_weights": "w",
    },
}
PARAMETRIC = {
    "exponential": {"by": "site", "weights": "count"},
    "weibull": {"covariates": ["x", "arm"], "conf_level": 0.9},
    "lognormal": {"covariates": "x", "between": ("lower", "upper")},
    "loglogistic": {"covariates": "arm", "cluster": "id", "offset": "w"},
    "gamma": {"formula": "np.log1p(x) * sex", "sampling_weights": "w"},
    "gompertz": {"covariates": "x", "entry": "entry"},
    "generalized-gamma": {"covariates": "x", "time": "spread"},
    "spline": {"covariates": "x", "df": 2, "by": "site"},
}
MODELS = {
    **{f"penalised {name}": ("cox_fit", options) for name, options in PENALISED.items()},
    **{
        f"fine-gray {name}": ("fine_gray_fit", options | {"event": "cause"})
        for name, options in FINE_GRAY.items()
    },
    **{
        f"parametric {name}": ("parametric_fit", options | {"distribution": name})
        for name, options in PARAMETRIC.items()
    },
}


def rows(backend):
    columns = as_dict(patients("pandas").drop(columns="gaps"))
    time, event, x = (np.array(columns[name]) for name in ("time", "event", "x"))
    return make(
        backend,
        **columns,
        cause=event * np.where(np.arange(len(time)) % 7 < 4, 1, 2),
        marker=time + 2 * (np.arange(len(time)) % 4),
        lower=np.where(event, time - 1, time),
        upper=np.where(event, time + 1, np.inf),
        # The generalized gamma has no maximum on the evenly spread `time`.
        spread=np.exp(np.sinh(time / 4 - 1.75) + x / 4),
    )


def model_fit(backend, model):
    method, options = MODELS[model]
    with quietly():
        return getattr(rows(backend).surv, method)(**options)


def results(fit, backend):
    new = rows(backend)[1::8][["x", "arm", "site", "sex", "id", "w", "marker"]]
    with quietly():
        found = {
            "coefficients": fit.coefficients(),
            "summary": fit.summary(),
            "predict": fit.predict(new, times=6),
            "augment": fit.augment(new, at=6, tau=8),
        }
        if not isinstance(fit, survframe.FineGrayFit):
            found["given"] = fit.predict(new, times=3, given=2)
        if isinstance(fit, survframe.CoxFit):
            return found | {"baseline": fit.baseline(times=[3, 8]), "median": fit.median(new)}
        found["term_tests"] = fit.term_tests()
        if isinstance(fit, survframe.ParametricFit):
            found |= {
                "parameters": fit.parameters(new),
                "quantile": fit.quantile(new, 0.25),
                "rmst": fit.rmst(new, 8),
            }
    return found


def main(name):
    backend = "pandas" if name.endswith("oldest") else "polars"
    fits = {model: model_fit(backend, model) for model in MODELS}
    stored = {model: pickle.dumps(fit, protocol=4) for model, fit in fits.items()}
    (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    expected = {
        model: {
            method: {column: list(values) for column, values in as_dict(frame).items()}
            for method, frame in results(fit, backend).items()
        }
        for model, fit in fits.items()
    }
    (FOLDER / f"{name}.json").write_text(json.dumps(expected))


if __name__ == "__main__":
    main(sys.argv[1])
