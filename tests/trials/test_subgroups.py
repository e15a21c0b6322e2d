import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import assert_columns, assert_same, quietly, values
from tests.trials.support import R, deaths

FACTORS = ["sex", "differ", "node4"]
OPTIONS = {
    "plain": {},
    "strata": {"strata": "node4", "entry": "entry"},
    "weighted": {"sampling_weights": "propensity"},
}


def subgroups(frame, factors, **options):
    return frame.surv.subgroups("rx", factors, **{"reference": "Obs", "missing": "drop"} | options)


@pytest.mark.parametrize("case", OPTIONS)
def test_three_arms_match_r(backend, case):
    result = subgroups(deaths(backend), FACTORS, **OPTIONS[case])
    labels = {
        "rx": ["Lev"] * 8 + ["Lev+5FU"] * 8,
        "reference": ["Obs"] * 16,
        "factor": ["Overall", "sex", "sex", "differ", "differ", "differ", "node4", "node4"] * 2,
        "level": ["All", "0", "1", "1", "2", "3", "0", "1"] * 2,
    }
    assert_same(result, labels | R["subgroups"][case] | {"conf_level": [0.95] * 16}, rtol=1e-6)


def test_clusters_that_span_levels_match_r(backend):
    eyes = survframe.load("diabetic", backend)
    result = eyes.surv.subgroups("trt", ["laser", "eye"], cluster="id")
    assert_columns(result, R["subgroups"]["cluster"], rtol=1e-6)


def test_an_engine_gives_the_same():
    frame = deaths("polars")
    assert_same(subgroups(frame.lazy(), FACTORS), subgroups(frame, FACTORS), rtol=1e-6)


def test_rows_that_lack_a_factor_are_reported(backend):
    with pytest.warns(SurvWarning, match="each factor's own subgroups: 23 with 'differ' missing"):
        subgroups(deaths(backend), FACTORS, missing="warn")
    with pytest.raises(SurvError, match="23 with 'differ' missing"):
        subgroups(deaths(backend), FACTORS, missing="raise")


def test_a_group_may_lack_a_factor_altogether():
    frame = deaths("pandas").assign(node4=lambda f: f.node4.where(f.sex == 1))
    result = subgroups(frame, "node4", by="sex")
    assert result["level"].tolist() == ["All"] * 2 + ["All", "0", "1"] * 2
    assert_same(result.iloc[2:, 1:], subgroups(frame.query("sex == 1"), "node4"), rtol=1e-6)


def test_levels_of_any_type_become_text_in_their_own_order():
    frame = deaths("polars").filter(pl.col("rx") != "Lev")
    is_old = pl.col("age") >= 65
    frame = frame.with_columns(
        flag=is_old,
        band=is_old.replace_strict({False: "young", True: "old"}).cast(pl.Enum(["young", "old"])),
        dose=pl.when(is_old).then(10.0).otherwise(2.5),
        day=pl.when(is_old).then(datetime.date(2020, 1, 2)).otherwise(datetime.date(2019, 5, 6)),
    )
    result = subgroups(frame, ["flag", "band", "dose", "day"])
    expected = ["All", "False", "True", "young", "old", "2.5", "10", "2019-05-06", "2020-01-02"]
    assert result["level"].to_list() == expected
    ratios = values(result, "hazard_ratio")
    np.testing.assert_allclose(ratios[1:], np.tile(ratios[1:3], 4))
    cut = frame.to_pandas().assign(age=lambda f: pd.cut(f.age, [9, 64, 100]))
    assert subgroups(cut, "age")["level"].tolist() == ["All", "(9, 64]", "(64, 100]"]


@pytest.mark.parametrize("cluster", [None, "id"])
def test_levels_that_compare_nothing_stay_out_of_the_test(cluster):
    frame = deaths("pandas").query("rx != 'Lev'")
    idle = pd.concat(
        [
            frame.query("event == 0").head(20).assign(sex=-1),
            frame.query("rx == 'Obs'").assign(sex=2),
        ]
    )
    with pytest.warns(SurvWarning, match="for sex='-1' and sex='2', an arm has no event while"):
        result = subgroups(pd.concat([frame, idle]), "sex", cluster=cluster)
    assert result["hazard_ratio"].isna().tolist() == [False, True, False, False, True]
    assert_same(result.iloc[2:4], subgroups(frame, "sex", cluster=cluster).iloc[1:], rtol=1e-6)


def test_an_infinite_ratio_is_evidence_of_interaction():
    frame = deaths("pandas").query("rx != 'Lev'")
    frame = frame.assign(event=frame.event.where((frame.rx == "Obs") | (frame.sex == 0), 0))
    with pytest.warns(SurvWarning, match="for sex='1', an arm has no event"):
        result = subgroups(frame, "sex")
    assert result["interaction_p_value"].iloc[1] < 1e-15


def test_small_levels_and_single_levels_get_a_warning():
    frame = deaths("pandas").assign(site=lambda f: (f.id % 40).astype(str))
    with pytest.warns(SurvWarning) as caught:
        result = subgroups(frame, ["site", "study"])
    (message,) = [str(warning.message) for warning in caught]
    assert "for 'study', fewer than two levels compare the arms" in message
    assert "for 'site', the levels are small" in message
    assert result.query("factor == 'study'")["interaction_p_value"].isna().all()


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ("age", "'age' looks continuous.*\nCut it into bands"),
        ("name", "929 levels; the limit for a factor is 200"),
        ("nothing", "'nothing' is missing in every usable row"),
        (["sex", "rx"], "factors holds 'rx', the column of arms"),
        ([], "factors names no column"),
        ("Sex", "no column 'Sex' for factors"),
    ],
)
def test_mistakes(backend, factors, message):
    frame = deaths(backend, name=np.arange(929).astype(str), nothing=np.full(929, np.nan))
    with quietly(), pytest.raises(SurvError, match=message):
        subgroups(frame, factors)
