"""The tables of report and subgroups."""

import re

import numpy as np
import pandas as pd
import pytest

import survframe
from tests.support import B, make, quietly
from tests.tables.shown import Shown
from tests.trials.support import R, deaths

YEARS = {"unit": "days", "display_unit": "years"}


def assert_shows(cell, *expected):
    """Each number in the cell is the expected one, to the digits that are shown."""
    words = re.findall(r"not reached|[\d.]+", cell)
    assert len(words) == len(expected), cell
    for word, value in zip(words, expected, strict=True):
        if word == "not reached":
            assert np.isnan(value), cell
        elif cell.startswith("<"):
            assert value < float(word)
        else:
            assert abs(float(word) - value) <= 0.5001 * 10.0 ** -len(word.partition(".")[2]), cell


def test_a_report_reads_back_as_the_numbers_of_r(backend):
    result = deaths(backend).surv.report("rx", times=[365, 1826], reference="Obs")
    shown, r = Shown(result.surv.table(**YEARS)), pd.DataFrame(R["report"]["plain"], dtype=float)
    assert shown.headings == ["", "Lev", "Lev+5FU", "Obs"]

    def with_limits(name):
        return r[[name, f"{name}_low", f"{name}_high"]].to_numpy()

    expected = {
        "Subjects": r[["n"]].to_numpy(),
        "Events": np.column_stack([r.n_event, 100 * r.n_event / r.n]),
        "Median survival, years (95% CI)": with_limits("median") / 365.25,
        "Survival at 1 year (95% CI)": with_limits("survival_365") * 100,
        "Survival at 5 years (95% CI)": with_limits("survival_1826") * 100,
        "Median follow-up, years (95% CI)": with_limits("follow_up") / 365.25,
        "Hazard ratio vs Obs (95% CI)": r[["hazard_ratio", "conf_low", "conf_high"]].to_numpy()[:2],
        "Log-rank p": r[["p_value"]].to_numpy()[:2],
    }
    assert [row[0] for row in shown.body] == list(expected)
    for stub, arms in expected.items():
        for cell, numbers in zip(shown.row(stub), arms, strict=False):
            assert_shows(cell, *numbers)
    assert [row[-1] for row in shown.body[-2:]] == ["Reference", ""]


def test_subgroups_read_back_as_the_numbers_of_r(backend):
    factors = ["sex", "differ", "node4"]
    result = deaths(backend).surv.subgroups("rx", factors, reference="Obs", missing="drop")
    shown = Shown(result.surv.table(labels={"differ": "Grade"}))
    assert shown.groups == ["Lev vs Obs"] * 11 + ["Lev+5FU vs Obs"] * 11
    assert [row[0] for row in shown.body[:7]] == ["Overall", "sex", "0", "1", "Grade", "1", "2"]
    r, interaction = pd.DataFrame(R["subgroups"]["plain"], dtype=float).itertuples(), None
    for stub, arm, reference, ratio, p, p_for_interaction in shown.body:
        if p_for_interaction:
            interaction = p_for_interaction
            continue
        row = next(r)
        assert_shows(arm, row.n_event - row.n_event_reference, row.n - row.n_reference)
        assert_shows(reference, row.n_event_reference, row.n_reference)
        assert_shows(ratio, row.hazard_ratio, row.conf_low, row.conf_high)
        assert_shows(p, row.p_value)
        if stub != "Overall":
            assert_shows(interaction, row.interaction_p_value)
    assert next(r, None) is None


def test_two_arms_are_named_in_the_headings():
    shown = Shown(survframe.load("diabetic").surv.subgroups("trt", "eye").surv.table())
    assert {"trt = 1 vs 0", "trt = 1", "trt = 0"} <= set(shown.headings)
    assert shown.notes == [["A ratio below 1 means a lower hazard in trt = 1 than in trt = 0."]]


def test_groups_with_other_arms_and_references(backend):
    frame = make(
        backend,
        time=B["time"] + [1, 2, 3, 4],
        event=B["event"] + [1, 1, 0, 0],
        arm=B["arm"] + ["b", "b", "c", "c"],
        site=[0] * 10 + [1] * 4,
    )
    with quietly():
        shown = Shown(frame.surv.report("arm", by="site").surv.table())
    rows = {(group, row[0]): row[1:] for group, row in zip(shown.groups, shown.body, strict=True)}
    assert rows["site: 0", "Hazard ratio (95% CI)"][1].endswith(") vs a")
    assert rows["site: 1", "Hazard ratio (95% CI)"] == ["", "Reference", "not estimable vs b"]
    assert rows["site: 1", "Median survival (95% CI)"][2] == "not reached"
    assert rows["site: 1", "Median follow-up (95% CI)"][1] == "not estimable"


def test_many_arms_get_a_row_each():
    frame = deaths("pandas").assign(site=lambda f: f.id % 7)
    shown = Shown(frame.surv.report("site").surv.table())
    assert shown.column("site") == list("0123456")
    assert shown.column("Hazard ratio vs site = 0 (95% CI)")[0] == "Reference"


def test_a_changed_report_keeps_its_layout():
    result = deaths("pandas").surv.report("rx", reference="Obs")
    changed = result.drop(columns=["follow_up", "follow_up_low", "follow_up_high"]).iloc[1:]
    shown = Shown(changed.assign(dose=["high", None]).surv.table())
    assert shown.row("Log-rank p") == ["0.002", ""]
    assert shown.row("dose") == ["high", "–"]


@pytest.mark.parametrize(
    ("level", "decimals", "name"), [(0.975, 3, "97.5% CI"), (0.975, 2, "CI"), (0.95, 1, "CI")]
)
def test_a_rounded_level_is_not_claimed(level, decimals, name):
    result = survframe.load("lung").surv.report("sex", conf_level=level).round(decimals)
    assert Shown(result.surv.table()).body[2][0] == f"Median survival ({name})"


def test_a_count_before_the_reference_is_not_taken_for_the_arm():
    result = survframe.load("lung").surv.report("sex")[["sex", "n", "reference", "median"]]
    assert Shown(result.surv.table()).headings == ["sex", "N", "Reference", "Median"]
