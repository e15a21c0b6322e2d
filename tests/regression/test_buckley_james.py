import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from survframe import SurvError, SurvWarning
from survframe.regression import buckley_james
from tests.contract.case import rows
from tests.support import assert_columns, assert_same, dataset, make, quietly, reference, values
from validation.models import buckley_james_rates

R = reference(__file__, "buckley_james")
NAN = np.nan


def stanford(backend, shortest=0):
    columns = dataset("stanford")
    columns["age2"] = columns["age"] ** 2
    kept = ~np.isnan(columns["t5"]) & (columns["time"] >= shortest)
    return make(backend, {name: column[kept] for name, column in columns.items()})


def test_the_stanford_models_of_doksum_and_yandell(backend):
    linear = stanford(backend).surv.buckley_james("age", scale="log10")
    quadratic = stanford(backend, 10).surv.buckley_james(["age", "age2"], scale="log10")
    assert values(quadratic, "term") == ["intercept", "age", "age2"]
    # rms keeps the first step's imputed value for a row that later has the largest residual.
    assert_columns(linear, R["linear"], rtol=1e-5)
    age, time, event = (values(stanford(backend), name) for name in ("age", "time", "event"))
    assert_columns(linear, {"coef": literal_steps(age, np.log10(time), event == 1, 25)[-1]}, 1e-7)
    assert_columns(quadratic, R["quadratic"], rtol=1e-6)


def test_other_scales_and_categories_match_r(backend):
    columns = dataset("lung")
    lung = make(backend, {name: held[columns["ph_ecog"] >= 0] for name, held in columns.items()})
    table = lung.surv.buckley_james(["age", "sex", "ph_ecog"], reference={"ph_ecog": 0})
    assert_columns(table, R["log"], rtol=1e-6)
    assert_columns(lung.surv.buckley_james(["age", "sex"], scale="time"), R["time"], rtol=1e-6)


def test_without_censoring_it_is_least_squares():
    from scipy.stats import linregress

    frame = stanford("pandas")
    line = linregress(frame["age"], np.log(frame["time"]))
    expected = {
        "coef": [line.intercept, line.slope],
        "std_error": [line.intercept_stderr, line.stderr],
    }
    assert_columns(frame.surv.buckley_james("age", event=None), expected)


def literal_steps(x, y, event, count):
    """The fits of `count` steps, with the residuals' curve built one row at a time."""
    design, imputed, fits = np.column_stack([np.ones(len(y)), x]), y, []
    for _ in range(count):
        fits.append(np.linalg.lstsq(design, imputed, rcond=None)[0])
        residual = y - design @ fits[-1]
        order, mass = np.lexsort((~event, residual)), np.ones(len(y))
        # Efron's (1967) redistribution to the right.
        for place, row in enumerate(order[:-1]):
            if not event[row]:
                mass[order[place + 1 :]] += mass[row] / (len(y) - place - 1)
                mass[row] = 0
        imputed = y.copy()
        for place, row in enumerate(order[:-1]):
            if not event[row]:
                later = order[place + 1 :]
                imputed[row] += np.average(residual[later], weights=mass[later]) - residual[row]
    return np.array(fits)


@pytest.mark.parametrize(("seed", "cycles"), [(0, True), (1, False), (2, False)])
def test_the_result_is_the_fixed_point_or_the_mean_of_the_cycle(seed, cycles):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=30)
    failure, censoring = x + rng.normal(size=30), rng.normal(0.5, 1, 30)
    y, event = np.minimum(failure, censoring), failure <= censoring
    fits = literal_steps(x, y, event, 120)
    period = next(k for k in range(1, 40) if np.allclose(fits[-1], fits[-1 - k], 0, 1e-10))
    assert (period > 1) == cycles
    table = make("pandas", time=np.exp(y), event=event, x=x).surv.buckley_james("x")
    assert_columns(table, {"coef": fits[-period:].mean(axis=0)}, rtol=0, atol=1e-6)


@given(rows((10, 60)))
def test_log10_is_log_in_other_units(columns):
    with quietly():
        log, log10 = (
            make("pandas", columns).surv.buckley_james("z", scale=s) for s in ("log", "log10")
        )
    assert_columns(log, {"coef": log10["coef"] * np.log(10), "z": log10["z"]}, atol=1e-9)


def test_a_row_censored_at_time_0_changes_nothing():
    frame = stanford("pandas")
    more = pd.concat([frame, frame[:3].assign(time=0, event=0)])
    assert_same(more.surv.buckley_james("age"), frame.surv.buckley_james("age"))


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_extreme_times(scale):
    frame = stanford("pandas")
    scaled = frame.assign(time=frame["time"] * scale).surv.buckley_james("age", scale="time")
    assert_columns(scaled, {"z": frame.surv.buckley_james("age", scale="time")["z"]})


@pytest.mark.parametrize(
    ("time", "event", "x", "problem", "coef"),
    [
        ([1, 2, 3], [0, 0, 0], [1, 2, 3], "no more events than terms", [NAN, NAN]),
        ([4], [1], [1], "no more events than terms", [NAN, NAN]),
        ([0, 1, 2, 4], [1, 1, 1, 1], [1, 2, 1, 3], "time 0 has no logarithm", [NAN, NAN]),
        ([1, 2, 4, 9], [1, 1, 1, 0], [0, 0, 0, 1], "leave 'x' constant", [NAN, NAN]),
        ([1, 2, 4], [1, 1, 1], [0.1] * 3, "no estimate for 'x'", [np.log(2), NAN]),
        ([3, 3, 3], [1, 1, 1], [1, 2, 4], "fitted exactly", [np.log(3), 0]),
        ([1, 2, 4], [1, 1, 1], [0, 1, 2], "fitted exactly", [0, np.log(2)]),
    ],
)
def test_a_degenerate_group_is_named_and_spares_the_others(backend, time, event, x, problem, coef):
    fine = {"time": [1, 3, 4, 8, 9], "event": [1, 1, 0, 1, 1], "x": [0.0, 2, 1, 1, 3]}
    both = {name: fine[name] + bad for name, bad in zip(fine, (time, event, x), strict=True)}
    frame = make(backend, both, g=["fine"] * 5 + ["odd"] * len(time))
    with pytest.warns(SurvWarning, match=f"g='odd', .*{problem}") as caught:
        table = frame.surv.buckley_james("x", by="g")
    assert len(caught) == 1
    assert "\n" not in str(caught[0].message)
    assert_columns(table[:2], make(backend, fine).surv.buckley_james("x"))
    assert_columns(table[2:], {"coef": coef})
    assert np.isnan(values(table, "p_value")[3])


def test_a_fit_that_never_settles_is_missing(monkeypatch):
    monkeypatch.setattr(buckley_james, "_WINDOW_ENDS", (2,))
    monkeypatch.setattr(buckley_james, "_SETTLED_AT_LAST", 1e-3)
    with pytest.warns(SurvWarning, match="neither converges nor settles"):
        table = stanford("pandas").surv.buckley_james("age")
    assert_columns(table, {"coef": [NAN, NAN], "std_error": [NAN, NAN]})


@pytest.mark.parametrize(
    ("covariates", "keywords", "message"),
    [
        ("age", {"scale": "ln"}, "scale='ln' is not an option"),
        ("age", {"entry": "age"}, "does not support entry="),
        ("age", {"sampling_weights": "age"}, "does not support sampling_weights="),
        (["age", "intercept"], {}, "a term that the model adds itself"),
        (["age", "time"], {}, "which is the time"),
    ],
)
def test_refusals(backend, covariates, keywords, message):
    with pytest.raises(SurvError, match=message):
        stanford(backend).surv.buckley_james(covariates, **keywords)


def test_the_slope_is_unbiased_and_its_interval_covers():
    rates = buckley_james_rates(100, 400, censoring_mean=0.0)
    # Three standard errors in 400 replicates.
    assert rates["mean slope"] == pytest.approx(0.5, abs=0.02)
    assert rates["slope"] == pytest.approx(0.95, abs=0.033)
