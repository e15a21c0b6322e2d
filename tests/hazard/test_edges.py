"""Bounds, degenerate groups and bad input."""

import datetime

import numpy as np
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import A, assert_columns, assert_same, dataset, make, quietly, values

RULES = ("auto", "local", "global", "cv", "plugin")
ESTIMATES = ("hazard", "std_error", "conf_low", "conf_high", "bandwidth")


def missing(fit):
    pattern = np.isnan(values(fit, "hazard"))
    for name in ESTIMATES:
        assert (np.isfinite(values(fit, name)) == ~pattern).all(), name
    return pattern.tolist()


def test_default_bounds_end_with_ten_at_risk(backend):
    lung = dataset("lung")
    fit = make(backend, lung).surv.kernel_hazard()
    assert_columns(fit, {"time": np.linspace(0, np.sort(lung["time"])[-10], 101)})
    assert values(fit, "n_risk")[[0, -1]].tolist() == [228, 10]
    assert not any(missing(fit))


def test_a_small_group_keeps_a_fifth_at_risk(backend):
    fit = make(backend, time=np.arange(1, 16)).surv.kernel_hazard(event=None)
    assert values(fit, "time")[-1] == 13


def test_with_delayed_entry_the_bounds_start_with_ten_at_risk(backend):
    entry = np.arange(40.0, 140)
    frame = make(backend, entry=entry, time=entry + 60.5, event=[1] * 100)
    fit = frame.surv.kernel_hazard(10, entry="entry")
    assert values(fit, "time")[[0, -1]].tolist() == [49, 190.5]
    assert not any(missing(fit))
    early = frame.surv.kernel_hazard(10, entry="entry", bounds=(0, None), times=[39, 40])
    assert missing(early) == [True, False]


def test_delayed_entry_recovers_the_hazard():
    rng = np.random.default_rng(0)
    entry = rng.uniform(1, 2, 20_000)
    frame = make("pandas", entry=entry, time=np.sqrt(entry**2 + rng.exponential(1, 20_000)))
    for pilot in ("kernel", "weibull"):
        fit = frame.surv(entry="entry", event=None).kernel_hazard(times=[1.2, 2, 2.4], pilot=pilot)
        assert_columns(fit, {"hazard": [2.4, 4, 4.8]}, rtol=0.06)


@pytest.mark.parametrize("bandwidth", [100, "auto"])
def test_times_outside_the_bounds_are_missing(backend, bandwidth):
    surv = survframe.load("lung", backend=backend).surv
    times = [0, 50, 300, 600, 601, 5000]
    fit = surv.kernel_hazard(bandwidth, bounds=(50, 600), times=times)
    assert missing(fit) == [True, False, False, False, True, True]
    assert_columns(fit, {"n_risk": values(surv.kaplan_meier(times=times), "n_risk")})


def test_bounds_past_the_data_extrapolate_nothing(backend):
    surv = survframe.load("lung", backend=backend).surv
    times = [900, 1022, 1023]
    fit = surv.kernel_hazard(200, bounds=(0, 2000), times=times)
    assert missing(fit) == [False, False, True]
    assert_same(fit, surv.kernel_hazard(200, bounds=(None, 1022), times=times))


def test_timedeltas(backend):
    lung, day = dataset("lung"), datetime.timedelta(days=1)
    frame = make(backend, lung, time=[int(t) * day for t in lung["time"]])
    fit = frame.surv(unit="weeks").kernel_hazard(140 * day, bounds=(0, 700 * day), times=70 * day)
    days = make(backend, lung).surv.kernel_hazard(140, bounds=(0, 700), times=70)
    assert_columns(fit, {"time": 10, "bandwidth": 20, "hazard": 7 * values(days, "hazard")})


DEGENERATE = {
    "no events": ([1, 2, 3, 4, 5, 6], [0] * 6),
    "one row": ([3], [1]),
    "all tied": ([4] * 20, [1] * 20),
    "time 0": ([0] * 20, [1] * 20),
}


@pytest.mark.parametrize("bandwidth", [2, *RULES])
@pytest.mark.parametrize("kind", DEGENERATE)
def test_a_degenerate_group_is_missing_with_one_warning(backend, kind, bandwidth):
    time, event = DEGENERATE[kind]
    good = {"time": list(range(1, 31)), "event": [1] * 30}
    group = ["bad"] * len(time) + ["good"] * 30
    frame = make(backend, time=time + good["time"], event=event + good["event"], g=group)
    with pytest.warns(SurvWarning, match="'bad'") as caught:
        fit = frame.surv.kernel_hazard(bandwidth, by="g")
    assert len(caught) == 1
    assert missing(fit) == [True] * 101 + [False] * 101
    assert_columns(fit[101:], make(backend, good).surv.kernel_hazard(bandwidth))
    with pytest.warns(SurvWarning):
        assert all(missing(make(backend, time=time, event=event).surv.kernel_hazard(bandwidth)))


@pytest.mark.parametrize("bandwidths", [None, 2])
def test_too_few_events_get_no_score(backend, bandwidths):
    with pytest.warns(SurvWarning, match="too few events to choose a bandwidth"):
        scores = make(backend, A).surv.bandwidth_scores(bandwidths=bandwidths)
    expected = {"bandwidth": bandwidths or np.nan, "score": np.nan, "best": [False]}
    assert_columns(scores, expected)


def test_bounds_that_miss_the_data(backend):
    with pytest.warns(SurvWarning, match="no follow-up lies between the bounds"):
        assert all(missing(make(backend, A).surv.kernel_hazard(2, bounds=(20, 30))))


def test_bandwidths_too_small_to_mean_anything(backend):
    surv = survframe.load("lung", backend=backend).surv
    with pytest.warns(SurvWarning, match="lost in the rounding"):
        assert all(missing(surv.kernel_hazard(1e-200)))
    with pytest.warns(SurvWarning, match="too small a share of the range"):
        scores = surv.bandwidth_scores(bandwidths=[1, 100])
    assert np.isnan(values(scores, "score")).tolist() == [True, False]
    assert values(scores, "best") == [False, True]


@pytest.mark.parametrize("scale", [1e-90, 1e90])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", ["lung", "mgus2"])
def test_extreme_units(name, rule, scale):
    frame = survframe.load(name)
    fit = frame.assign(time=frame["time"] * scale).surv.kernel_hazard(rule, bias_correct=True)
    expected = frame.surv.kernel_hazard(rule, bias_correct=True)
    assert_columns(fit, expected[["hazard", "conf_high"]] / scale, rtol=1e-8, atol=0)


@pytest.mark.parametrize("rule", [0.7, *RULES])
def test_awkward_groups_give_numbers_in_order_or_nothing(rule):
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(600), rng.integers(1, 50, 600))
    step = rng.choice([1e-9, 0.3, 1, 4], 600)[group]
    time = np.floor(rng.weibull(rng.uniform(0.2, 4, 600)[group]) * 3 / step + group % 2) * step
    frame = make("pandas", g=group, time=time, event=rng.random(len(time)) < 0.7)
    frame["n"] = 10 ** rng.integers(0, 1 + group % 7)
    frame["entry"] = time * rng.random(len(time)) * (group % 3 == 0)
    for shared in ({}, {"weights": "n"}, {"weights": "n", "entry": "entry"}):
        with quietly():
            fit = frame.surv(by="g", **shared).kernel_hazard(rule, bias_correct=bool(shared))
        fit = fit[~np.array(missing(fit))]
        assert len(fit) > 20_000
        assert fit["hazard"].between(fit["conf_low"], fit["conf_high"]).all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bandwidth": 0}, "bandwidth must be above 0"),
        ({"bandwidth": -1}, "bandwidth must be above 0"),
        ({"bandwidth": np.inf}, "bandwidth must be above 0 and finite"),
        ({"bandwidth": np.nan}, "bandwidth takes numbers or timedeltas"),
        ({"bandwidth": True}, "bandwidth takes numbers or timedeltas"),
        ({"bandwidth": [1, 2]}, "bandwidth takes one number or timedelta"),
        ({"bandwidth": "locale"}, "Did you mean 'local'"),
        ({"bandwidth": "30"}, "or a number or a timedelta"),
        ({"kernel": "gaussian"}, "kernel='gaussian' is not an option"),
        ({"boundary": "right"}, "boundary='right' is not an option"),
        ({"pilot": "gamma"}, "pilot='gamma' is not an option"),
        ({"pilot": "weibull", "bandwidth": 2}, "no effect with bandwidth=2"),
        ({"bounds": 5}, "bounds takes two times"),
        ({"bounds": (1, 2, 3)}, "bounds takes two times"),
        ({"bounds": (5, 5)}, "second bound must be above the first"),
        ({"bounds": (None, 0)}, "second bound must be above the first"),
        ({"bounds": (-1, 5)}, "bounds must be at least 0"),
        ({"bounds": (0, np.inf)}, "bounds must be at least 0 and finite"),
        ({"times": [-1]}, "times must be at least 0"),
        ({"bias_correct": "no"}, "bias_correct must be True or False"),
        ({"spread_ties": 1}, "spread_ties must be True or False"),
        ({"conf_level": 95}, "write 0.95"),
        ({"sampling_weights": "time"}, "does not support sampling_weights"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(SurvError, match=message):
        make("pandas", A).surv.kernel_hazard(**keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "local"}, "method='local' is not an option"),
        ({"bandwidths": [0, 1]}, "bandwidths must be above 0"),
        ({"bandwidths": []}, "bandwidths is empty"),
        ({"pilot": "weibull"}, "use method='global'"),
    ],
)
def test_bad_arguments_for_scores(keywords, message):
    with pytest.raises(SurvError, match=message):
        make("pandas", A).surv.bandwidth_scores(**keywords)


def test_absurd_work_is_refused():
    surv = make("pandas", time=np.ones(10_000), g=np.arange(10_000)).surv(by="g", event=None)
    with pytest.raises(SurvError, match="Ask for fewer times"):
        surv.kernel_hazard(times=np.arange(10_000))
    with pytest.raises(SurvError, match="Give fewer bandwidths"):
        surv.bandwidth_scores(bandwidths=np.arange(1, 1000))
    many = make("pandas", time=np.ones(1_500_000), g=np.arange(1_500_000))
    with pytest.raises(SurvError, match="fewer groups"):
        many.surv.bandwidth_scores(by="g", event=None)


def test_an_event_at_the_default_lower_bound_belongs_to_the_thin_risk_set(backend):
    def hazard(first):
        columns = {"time": [first, 400, *range(102, 1102, 2)], "entry": [0, 0] + [100] * 500}
        return make(backend, columns).surv.kernel_hazard(100, event=None, entry="entry")

    assert_columns(hazard(100), {"hazard": values(hazard(99), "hazard")})
