"""Every route to the event table against the definition, written out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from survframe.events import Sample, tabulate, tabulate_rows
from survframe.events.split import tabulate_split

TIMES = {
    "counted": st.integers(0, 9),
    "sorted in 32 bits": st.sampled_from([0, 3, 4, 50_000]),
    "sorted in 64 bits": st.sampled_from([7, 2**40, 2**40 + 1]),
    "too large for a lattice": st.sampled_from([0, 2**53, 2**53 + 2, 1e30]),
    "continuous": st.sampled_from([-0.0, 5e-324, 0.5]) | st.integers(0, 99).map(lambda k: k / 7),
}


def literal_table(sample):
    weight = np.ones(len(sample)) if sample.weight is None else sample.weight
    entry = np.full(len(sample), -1.0) if sample.entry is None else sample.entry
    table = []
    for group in range(sample.n_groups):
        mine = sample.group == group
        for time in sorted({*sample.time[mine], *entry[mine]} - {-1.0}):
            leaves = mine & (sample.time == time)
            at_risk = mine & (entry < time) & (time <= sample.time)
            counted = at_risk, leaves & sample.event, leaves & ~sample.event, mine & (entry == time)
            table.append([group, time, *(weight[rows].sum() for rows in counted)])
    return np.array(table)


def as_rows(table):
    n_enter = np.zeros(len(table)) if table.n_enter is None else table.n_enter
    return np.column_stack(
        [table.groups.ids, table.time, table.n_risk, table.n_event, table.n_censor, n_enter]
    )


@st.composite
def samples(draw, times):
    row = st.tuples(times, st.booleans(), st.integers(0, 3), times, st.integers(1, 5))
    time, event, group, other, weight = map(
        np.array, zip(*draw(st.lists(row, min_size=1, max_size=40)), strict=True)
    )
    n_groups = draw(st.sampled_from([1, 4]))
    sample = Sample(time.astype(float), event, group % n_groups, n_groups)
    if draw(st.booleans()):
        sample = replace(sample, weight=weight * draw(st.sampled_from([1, 0.1])))
    if draw(st.booleans()) and (other < time).any():
        sample = replace(sample, entry=other.astype(float)).take(other < time)
    return sample


@pytest.mark.parametrize("kind", TIMES)
@settings(max_examples=100)
@given(data=st.data())
def test_every_route_agrees_with_the_definition(kind, data):
    sample = data.draw(samples(TIMES[kind]))
    expected = literal_table(sample)
    table, rows = tabulate_rows(sample)
    for built in (tabulate(sample), table):
        assert_array_equal(built.time, expected[:, 1])
        assert_allclose(as_rows(built), expected, rtol=1e-12)
    assert_array_equal(table.time[rows.exit], sample.time)
    assert_allclose(rows.at_risk(sample.weight), table.n_risk, atol=1e-12)


@pytest.mark.parametrize("kind", TIMES)
@given(data=st.data())
def test_a_split_counts_each_label_at_the_pooled_times(kind, data):
    sample = data.draw(samples(TIMES[kind]))
    label = np.arange(len(sample)) % 3
    split = tabulate_split(sample, label, 3)
    weight = np.ones(len(sample)) if sample.weight is None else sample.weight
    for each in range(3):
        expected = literal_table(replace(sample, weight=weight * (label == each)))
        assert_allclose(split.n_risk[each], expected[:, 2], atol=1e-12)
        assert_allclose(split.n_event[each], expected[:, 3], atol=1e-12)
        n = np.bincount(sample.group, weight * (label == each), sample.n_groups)
        assert_allclose(split.n[each], n, atol=1e-12)


@pytest.mark.parametrize("n_groups", [1, 7, 3000])
@pytest.mark.parametrize("digits", [0, 2, 4, 12])
def test_routes_agree_on_many_rows(n_groups, digits):
    rng = np.random.default_rng(1)
    n = 150_000
    time = rng.exponential(100, n).round(digits)
    sample = Sample(time, rng.random(n) < 0.6, rng.integers(0, n_groups, n), n_groups)
    expected = as_rows(tabulate_rows(sample)[0])
    assert_array_equal(as_rows(tabulate(sample)), expected)
    assert_array_equal(as_rows(tabulate_split(sample, np.arange(n) % 3, 3).pooled), expected)


@pytest.mark.parametrize("build", [tabulate, lambda sample: tabulate_rows(sample)[0]])
@pytest.mark.parametrize(
    ("times", "distinct"),
    [([0.3, 0.1 + 0.2], 1), ([1, 1 + 1e-9], 2), ([1e-30, 2e-30], 2), ([1e12, 1e12 + 1, 0.5], 3)],
)
def test_near_ties(build, times, distinct):
    n = len(times)
    sample = Sample(np.array(times, dtype=float), np.ones(n, bool), np.zeros(n, np.int64), 1)
    assert len(build(sample)) == distinct


def test_another_group_cannot_bridge_two_times():
    time = 1 + np.array([0, 0.8e-10, 1.6e-10])
    table = tabulate(Sample(time, np.ones(3, bool), np.array([0, 1, 0]), 2))
    assert table.groups.sizes.tolist() == [2, 1]
