"""On random orders, the fit is the one that slow and literal methods find."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, minimize

import survframe
from tests.ordering.literal import (
    KINDS,
    best_partition,
    max_min,
    max_min_of_chain,
    problems,
    random_counts,
)
from tests.support import assert_columns, make, values

every_kind = pytest.mark.parametrize("kind", KINDS)
BOUNDS = {"lower": "lower", "upper": "upper"}
SIDES = {"chain": 80, "plane": 9, "space": 4, "pairs": None}


def larger(kind, **keywords):
    return problems(kind, 80, SIDES[kind], **keywords)


def assert_close(got, wanted, atol=1e-12):
    np.testing.assert_allclose(got, wanted, rtol=0, atol=atol)


@every_kind
@given(data=st.data())
def test_the_fit_is_the_max_min_formula(kind, data):
    problem = data.draw(problems(kind))
    wanted = max_min(problem.precedes, problem.columns["y"], problem.columns["n"])
    assert_close(problem.estimate(), wanted)


@every_kind
@given(data=st.data(), spread=st.sampled_from([0, 5, 60]), scale=st.sampled_from([1e-30, 1, 1e30]))
def test_measurements_with_sizes_of_any_magnitude(kind, data, spread, scale):
    problem = data.draw(problems(kind))
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    size = 10.0 ** rng.uniform(-spread, spread, len(problem))
    total = size * rng.normal(size=len(problem)) * scale
    problem.columns |= {"y": total, "n": size}
    wanted = max_min(problem.precedes, total, size)
    assert_close(problem.estimate(family="normal"), wanted, 1e-12 * scale)


@every_kind
@given(data=st.data())
def test_the_bounded_fit_is_the_best_of_all_poolings(kind, data):
    problem = data.draw(problems(kind, most=6))
    assert_close(problem.estimate(**BOUNDS), best_partition(problem))


@every_kind
@given(data=st.data())
def test_the_bounded_fit_is_a_general_optimisers(kind, data):
    problem = data.draw(problems(kind, most=14, styles=["tied", "plain"]))
    columns, identity = problem.columns, np.eye(len(problem))
    weight, observed = columns["n"] / columns["n"].sum(), columns["y"] / columns["n"]
    early, late = np.nonzero(problem.precedes)
    rows = np.vstack([identity[late] - identity[early], identity, -identity])
    least = np.concatenate(
        [0 * early, np.nan_to_num(columns["lower"], nan=0), -np.nan_to_num(columns["upper"], nan=1)]
    )
    found = minimize(
        lambda x: (weight @ (x - observed) ** 2, 2 * weight * (x - observed)),
        observed,
        jac=True,
        method="SLSQP",
        # The slack keeps equal bounds from looking contradictory to the optimiser.
        constraints={
            "type": "ineq",
            "fun": lambda x: rows @ x - least + 1e-10,
            "jac": lambda _: rows,
        },
        options={"ftol": 1e-15, "maxiter": 500},
    )
    assert_close(problem.estimate(**BOUNDS), found.x, 1e-5)


@every_kind
@given(data=st.data())
def test_the_constraints_hold_without_any_tolerance(kind, data):
    problem = data.draw(larger(kind))
    bounded = problem.estimate(**BOUNDS)
    assert problem.is_in_order(problem.estimate())
    assert problem.is_in_order(bounded)
    assert not ((bounded < problem.columns["lower"]) | (bounded > problem.columns["upper"])).any()


@every_kind
@given(data=st.data())
def test_blocks_keep_their_totals(kind, data):
    problem = data.draw(larger(kind))
    blocks = problem.solve().assign(y=problem.columns["y"]).groupby("block", sort=False)
    totals = blocks[["y", "size"]].sum()
    assert totals.index.tolist() == list(range(len(totals)))
    for estimate in (blocks["estimate"].min(), blocks["estimate"].max()):
        np.testing.assert_allclose(estimate * totals["size"], totals["y"], rtol=1e-12)
    assert blocks["estimate"].first().is_unique


@every_kind
@given(data=st.data())
def test_data_in_order_comes_back_unchanged(kind, data):
    problem = data.draw(larger(kind))
    y, n = problem.columns["y"], problem.columns["n"]
    highest = np.where(problem.precedes, (y / n)[:, None], -1).argmax(axis=0)
    problem.columns |= {"y": y[highest], "n": n[highest]}
    np.testing.assert_array_equal(problem.estimate(), y[highest] / n[highest])


@pytest.mark.parametrize("kind", KINDS[:3])
@given(data=st.data(), bounds=st.sampled_from([{}, BOUNDS]))
def test_a_product_order_equals_its_pairs(kind, data, bounds):
    problem = data.draw(larger(kind))
    problem.columns["cell"] = np.arange(len(problem))
    pairs = {"along": "cell", "order": np.argwhere(problem.precedes), "increasing": True}
    assert_close(problem.estimate(**bounds), problem.estimate(**bounds, **pairs))


@every_kind
@given(data=st.data(), bounds=st.sampled_from([{}, BOUNDS]))
def test_a_group_gets_the_fit_it_would_get_alone(kind, data, bounds):
    problem = data.draw(larger(kind))
    rng = np.random.default_rng(0)
    frames = [
        pd.DataFrame(problem.columns | random_counts(rng, len(problem), style)).assign(g=g)
        for g, style in enumerate(["tied", "billions", "plain", "large"])
    ]
    keywords = problem.keywords | bounds | {"y": "y", "size": "n", "by": "g"}
    alone = pd.concat([frame.surv.isotonic(**keywords) for frame in frames])
    assert_columns(pd.concat(frames).surv.isotonic(**keywords), alone, rtol=0, atol=1e-12)


@every_kind
@given(data=st.data())
def test_empty_cells_pass_the_order_on_and_get_only_forced_values(kind, data):
    problem = data.draw(problems(kind))
    full = np.array(data.draw(st.lists(st.booleans(), min_size=8, max_size=8)))[: len(problem)]
    y, n = (problem.columns[name] * full for name in ("y", "n"))
    problem.columns |= {"y": y, "n": n}
    got = problem.estimate()
    assert_close(got[full], max_min(problem.precedes[full][:, full], y[full], n[full]))
    least = np.where(problem.precedes, np.where(full, got, 0)[:, None], 0).max(axis=0)
    most = np.where(problem.precedes, np.where(full, got, 1), 1).min(axis=1)
    assert_close(got, np.where(most - least < 1e-14, least, np.nan))


@every_kind
@given(data=st.data())
def test_bounds_are_refused_exactly_when_they_cannot_be_met(kind, data):
    problem = data.draw(problems(kind))
    rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    lower, upper = np.sort(rng.integers(0, 6, (2, len(problem))), axis=0) / 5
    problem.columns |= {"lower": lower, "upper": upper}
    if (problem.precedes & (lower[:, None] > upper)).any():
        with pytest.raises(survframe.SurvError, match="cannot be met"):
            problem.solve(**BOUNDS)
    else:
        assert problem.is_in_order(problem.estimate(**BOUNDS))


@pytest.mark.parametrize("along", ["a", ["a", "b"], ["a", "b", "c"]], ids=str)
def test_one_trial_pair_is_not_lost_beside_billions(backend, along):
    """The small cell is 1e-11 above the pooled large ones, and a float sum cannot see that."""
    size = np.array([10**11, 10**11, 2])
    successes = size // 2 + [10**10, -(10**10) - 2, 0]
    frame = make(backend, dict.fromkeys("abc", np.arange(3)), y=successes, n=size)
    fit = frame.surv.isotonic("y", along, size="n")
    pooled = (10**11 - 2) / (2 * 10**11)
    assert_columns(fit, {"estimate": [pooled, pooled, 0.5], "block": [0, 0, 1]}, rtol=0, atol=0)


@pytest.mark.parametrize("along", ["a", ["a", "b"], ["a", "b", "c"]], ids=str)
def test_a_rate_just_above_a_bound_is_not_lost_beside_a_rate_in_the_billions(along):
    columns = {"y": [0, 1, 10**11], "least": [1 - 1e-8, None, None]}
    frame = make("pandas", dict.fromkeys("abc", np.arange(3)) | columns)
    fit = frame.surv.isotonic("y", along, family="poisson", lower="least")
    assert_columns(fit, {"estimate": [1 - 1e-8, 1, 10**11]}, rtol=0, atol=0)


@given(seed=st.integers(0, 2**32))
def test_long_and_short_chains_together(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.choice([1, 2, 30, 399, 400, 900], 6)
    x = np.concatenate([np.arange(length) for length in lengths])
    y, n = rng.normal(x / 50, 2), rng.uniform(0.1, 5, len(x))
    g = np.repeat(np.arange(6), lengths)
    frame = make("polars", g=g, x=x, y=y * n, n=n)
    fit = frame.surv.isotonic("y", "x", size="n", family="normal", by="g")
    wanted = [isotonic_regression(y[g == k], weights=n[g == k]).x for k in range(6)]
    assert_close(values(fit, "estimate"), np.concatenate(wanted))


def test_a_last_cell_that_pulls_a_whole_chain_down():
    y = np.append(np.arange(1.0, 200), -15_000)
    fit = make("pandas", x=np.arange(200), y=y).surv.isotonic("y", "x", family="normal")
    assert_close(fit["estimate"], max_min_of_chain(y, np.ones(200)))


@given(seed=st.integers(0, 2**32), style=st.sampled_from(["tied", "plain", "large", "billions"]))
def test_many_full_grids_equal_scattered_points(seed, style):
    """Giving each group levels of its own leaves the common grid too empty to be filled."""
    rng = np.random.default_rng(seed)
    g, a, b = np.indices((40, *rng.integers(1, 12, 2))).reshape(3, -1)
    counts = random_counts(rng, len(g), style)
    frame = make("polars", counts, g=g, a=a, b=b, own=a + 100 * g).sample(fraction=0.9, seed=seed)
    full, scattered = (
        values(frame.surv.isotonic("y", [first, "b"], size="n", by="g"), "estimate")
        for first in ("a", "own")
    )
    assert_close(full, scattered)


def test_many_scattered_cells_in_three_columns():
    """A constant column adds no restriction, but takes the fit from the sweep to the flow."""
    rng = np.random.default_rng(1)
    a, b = rng.random((2, 1600))
    frame = make("pandas", a=a, b=b, c=np.zeros(1600), y=rng.random(1600) < (a + b) / 2)
    wanted = frame.surv.isotonic("y", ["a", "b"])
    assert_columns(frame.surv.isotonic("y", ["a", "b", "c"]), wanted, rtol=0, atol=1e-15)
