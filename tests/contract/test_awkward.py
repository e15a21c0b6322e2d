"""Awkward frames end in a valid result or a SurvError, whatever the method."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survframe import SurvError
from tests.contract.case import SHARED_COLUMNS, all_cases, rows
from tests.support import as_dict, make, quietly

TIMES = ("time", "time2", "entry")
PROBABILITIES = {"survival", "incidence", "p_value", "p_adjusted", "power", "tail_mass"}
NEVER_NEGATIVE = {"n", "n_risk", "n_event", "std_error", "statistic", "hazard", "cumulative_hazard"}


def each(names, change):
    return lambda columns: columns | {name: change(columns[name]) for name in names}


def with_gaps(column):
    return np.where(np.arange(len(column)) % 3 == 1, np.nan, column)


TWISTS = {
    "empty": lambda columns: {name: column[:0] for name, column in columns.items()},
    "one row": lambda columns: {name: column[:1] for name, column in columns.items()},
    "two rows": lambda columns: {name: column[:2] for name, column in columns.items()},
    "all censored": each(["event", "event2", "cause"], np.zeros_like),
    "all events": each(["event", "event2", "cause"], np.ones_like),
    "all tied": lambda columns: each(["entry"], np.zeros_like)(each(TIMES, np.ones_like)(columns)),
    "all at zero": each(TIMES, np.zeros_like),
    "some at zero": each(TIMES, lambda time: time * (np.arange(len(time)) % 2)),
    "all missing": each(["time"], lambda time: np.full(len(time), np.nan)),
    "gaps": each(["time", "event2", "x", "count", "stage"], with_gaps),
    "huge times": each(TIMES, lambda time: time * 1e90),
    "absurd times": each(TIMES, lambda time: time * 1e200),
    "tiny times": each(TIMES, lambda time: time * 1e-90),
    "denormal times": each(TIMES, lambda time: time * 1e-320),
    "far from zero": each(TIMES, lambda time: time + 1e9),
    "one outlier": each(["time", "x"], lambda v: np.where(np.arange(len(v)) == 0, 1e15, v)),
    "constant covariates": each(["x", "z", "stage", "sex"], np.ones_like),
    "huge covariates": each(["x", "z"], lambda x: x * 1e90),
    "tiny covariates": each(["x", "z"], lambda x: x * 1e-200),
    "one arm": each(["arm"], lambda arm: np.full(len(arm), "a")),
    "heavy rows": each(["count"], lambda count: count * 10**12),
    "uneven weights": each(["propensity"], lambda weight: weight**40),
    "narrow types": lambda columns: each(["event", "sex"], np.uint8)(
        each(["z"], np.float32)(columns)
    ),
    "bytes": each(["arm", "site", "event"], lambda column: column.astype(bytes).astype(object)),
    "false zeros": each(["entry", "event", "cause", "stage"], lambda v: v + 2.0**-260),
    "text": each(["time", "event", "x", "count"], lambda column: column.astype(str)),
}


def assert_valid(result):
    columns = {k: v for k, v in as_dict(result).items() if isinstance(v, np.ndarray)}
    for name, column in columns.items():
        # Only a last interval may be open.
        assert name == "end" or not np.isinf(column).any(), name
        assert name not in PROBABILITIES | NEVER_NEGATIVE or not (column < 0).any(), name
        assert name not in PROBABILITIES or not (column > 1).any(), name
    if "conf_low" in columns:
        assert not (columns["conf_low"] > columns["conf_high"]).any()


@pytest.mark.slow
@pytest.mark.parametrize("case", all_cases(), ids=str)
@settings(max_examples=max(settings().max_examples // 12, 2))
@given(data=st.data())
def test_every_twist(case, data):
    columns, backend = data.draw(rows((30, 60))), data.draw(st.sampled_from(["pandas", "polars"]))
    offered = [keyword for keyword in SHARED_COLUMNS if case.honours(keyword)]
    shared = {key: SHARED_COLUMNS[key] for key in offered if data.draw(st.booleans())}
    for name, twist in TWISTS.items():
        surv = make(backend, twist(columns)).surv(**shared)
        try:
            with quietly(), contextlib.suppress(SurvError):
                assert_valid(case.call(surv, 1.0))
        except Exception as error:
            error.add_note(f"twist: {name}; shared: {list(shared)}")
            raise


@pytest.mark.slow
@pytest.mark.parametrize("twist", TWISTS)
@settings(max_examples=2)
@given(rows((5, 30)))
def test_plots_and_durations(twist, columns):
    surv = make("polars", TWISTS[twist](columns)).surv
    with quietly(), contextlib.suppress(SurvError):
        ax = surv.kaplan_meier(by="sex").surv.plot()
        ax.figure.canvas.draw()
        assert ax.lines
    with pytest.raises(SurvError, match="not dates|no rows"):
        surv.durations("z", "time2", time="days", event="ended")
