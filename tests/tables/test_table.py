"""The table of any result."""

import io
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError
from tests.contract.case import all_cases
from tests.support import make, quietly
from tests.tables.shown import Shown

MONTHS = {"unit": "days", "display_unit": "months"}


@pytest.fixture
def lung(backend):
    return survframe.load("lung", backend)


def stored(result):
    """After a round trip through Parquet, when nothing but its columns is known of a result."""
    file = io.BytesIO()
    is_polars = isinstance(result, pl.DataFrame)
    (result.write_parquet if is_polars else result.to_parquet)(file)
    return (pl if is_polars else pd).read_parquet(io.BytesIO(file.getvalue()))


@pytest.mark.slow
@pytest.mark.parametrize("case", {case.method: case for case in all_cases()}.values(), ids=str)
def test_every_method_has_a_table_with_each_interval_beside_its_estimate(case):
    rng, n = np.random.default_rng(0), 120
    columns = {name: rng.exponential(6, n) for name in ("time", "time2", "x", "z")}
    columns |= {name: rng.integers(0, 2, n) for name in ("event", "event2", "sex")}
    columns |= {name: rng.integers(0, 3, n) for name in ("cause", "stage")}
    columns |= {"count": rng.integers(1, 4, n), "arm": rng.choice(["a", "b"], n)}
    columns |= {"entry": columns["time"] / 3, "propensity": rng.uniform(0.2, 3, n)}
    with quietly():
        results = [case.call(make(kind, columns).surv, 1.0) for kind in ("pandas", "polars")]
    one, other = (Shown(result.surv.table(max_rows=8)) for result in results)
    assert one.body and (one.head, one.body, one.groups) == (other.head, other.body, other.groups)
    assert not [heading for heading in one.headings if "limit" in heading]


def test_the_tables_of_fits():
    lung = survframe.load("lung")
    cox, weibull, new = lung.surv.cox_fit("sex"), lung.surv.parametric_fit("sex"), lung.head(1)
    expected = [
        (cox.coefficients(), "Hazard ratio (95% CI)", "0.59 (0.42, 0.82)"),
        (cox.summary(), "Likelihood ratio χ²", "10.63"),
        (cox.check_ph(), "Term", "sex"),
        (cox.predict(new, times=365), "Survival (95% CI)", "33.5% (25.6, 41.6)"),
        (weibull.ratios(conf_level=0.9), "Time ratio (90% CI)", "1.49 (1.20, 1.83)"),
        (weibull.coefficients(), "Measure", "parameter"),
        (weibull.predict(new, times=2000), "Extrapolated", "yes"),
    ]
    found = [Shown(result.surv.table()).column(heading)[0] for result, heading, _ in expected]
    assert found == [cell for *_, cell in expected]


def test_keys_head_groups_of_rows(lung):
    shown = Shown(lung.surv.kaplan_meier(times=[365, 730], by="sex").surv.table(**MONTHS))
    assert shown.groups == ["sex: 1", "sex: 1", "sex: 2", "sex: 2"]
    assert shown.headings == ["Time, months", "At risk", "Events", "Censored", "Survival (95% CI)"]
    assert shown.body[0] == ["12", "35", "85", "18", "33.6% (25.3, 42.1)"]


def test_single_rows_and_a_chosen_order_get_no_groups():
    lung = survframe.load("lung")
    assert Shown(lung.surv.rmst(365, by="sex").surv.table()).column("sex") == ["1", "2"]
    curves = lung.surv.kaplan_meier(times=[100, 200, 300], by="sex").sort_values("survival")
    assert Shown(curves.surv.table()).column("sex") == list(map(str, curves["sex"]))


def test_by_names_a_key_that_was_added():
    fit = survframe.load("lung").surv.cox(["age", "sex"])
    both = pd.concat([fit.assign(study="first"), fit.assign(study="second")])
    shown = Shown(both.surv.table(by="study", labels={"study": "Study", "age": "Age, years"}))
    assert shown.groups == ["Study: first"] * 2 + ["Study: second"] * 2
    assert shown.column("Term") == ["Age, years", "sex"] * 2


def test_a_comparison_shows_its_direction(lung):
    shown = Shown(lung.surv.rmst_difference("sex", 365).surv.table(**MONTHS))
    assert shown.body[0][:2] == ["sex = 2 vs 1", "1.84 (0.88, 2.80)"]
    assert shown.headings[1] == "Difference in restricted mean, months (95% CI)"


def test_times_and_rates_follow_the_unit(lung):
    years = {"unit": "days", "display_unit": "years"}
    shown = Shown(lung.surv.summary().surv.table(**years))
    # 165 deaths in 69,593 days.
    assert shown.column("Person-time, years") == ["191"]
    assert shown.column("Rate per year") == ["0.866"]
    shown = Shown(lung.surv.rates(per=365_250).surv.table(**years))
    assert shown.column("Rate per 1,000 person-years (95% CI)")[0].startswith("866 (")


def test_a_running_mean_follows_the_unit(lung):
    means = lung.surv.running_mean("age", tau=350, at=60, k=228)
    shown = Shown(means.surv.table(unit="days", display_unit="weeks"))
    weeks = lung.surv.rmst(350)["rmst"][0] / 7
    assert shown.column("Mean, weeks (95% CI)")[0].startswith(f"{weeks:.1f} (")


def test_timedeltas_need_no_unit():
    lung = survframe.load("lung").assign(time=lambda f: pd.to_timedelta(f.time, unit="D"))
    shown = Shown(lung.surv.quantile().surv.table(display_unit="weeks"))
    assert shown.column("Time, weeks (95% CI)") == ["44.3 (40.6, 51.6)"]


@pytest.mark.parametrize("conf_type", ["log-log", "log", "plain", "logit", "arcsine"])
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_standard_errors_prove_the_level(conf_type, level):
    curve = survframe.load("lung").surv.kaplan_meier(conf_type=conf_type, conf_level=level)
    shown = Shown(curve.iloc[::20].surv.table())
    assert shown.headings[-1] == f"Survival ({level:.0%} CI)"


def test_a_level_that_is_not_known_is_not_claimed(lung):
    result = lung.surv.summary(conf_level=0.9)
    assert Shown(result.surv.table()).headings[-1] == "Median (90% CI)"
    assert Shown(stored(result).surv.table()).headings[-1] == "Median (CI)"
    assert Shown(stored(result).surv.table(conf_level=0.9)).headings[-1] == "Median (90% CI)"
    assert (
        "Hazard ratio (CI)"
        in Shown(stored(lung.surv.cox("sex", conf_level=0.951)).surv.table()).headings
    )
    with pytest.raises(SurvError, match="conf_level=0.95 says .* but they are 90% ones"):
        stored(lung.surv.cox("sex", conf_level=0.9)).surv.table(conf_level=0.95)


def test_a_fit_leaves_the_level_to_each_method():
    lung = survframe.load("lung")
    medians = lung.surv.cox_fit("sex").median(lung.head(1), interval=True, conf_level=0.8)
    assert Shown(medians.surv.table()).headings[-1] == "Median (CI)"


def test_not_reached_is_said_only_of_a_curve_that_exists(backend):
    frame = make(
        backend,
        time=[1, 2, 3, 4, 5, 6] * 2,
        event=[1, 0, 1, 0, 0, 0] + [0] * 6,
        x=[0, 1, 1, 0, 0, 1] * 2,
        site=["a"] * 6 + ["b"] * 6,
    )
    with quietly():
        curves = stored(frame.surv.summary(by="site"))
        failed = frame.surv.cox_fit("x", by="site").median(
            frame[[6]] if backend == "polars" else frame[6:7]
        )
        lognormal = frame.surv.parametric_fit(by="site", distribution="lognormal").quantile(q=0.5)
    medians = ["not reached (1, not reached)", "not reached"]
    assert Shown(curves.surv.table()).column("Median (CI)") == medians
    for result in (failed, lognormal):
        shown = Shown(result.surv.table())
        assert shown.body[-1][-1] == "–"
        assert "could not be estimated" in shown.notes[0][0]


def test_fine_gray_is_never_headed_as_a_plain_hazard_ratio():
    mgus = survframe.load("mgus2")
    result = stored(mgus.surv.fine_gray("age", event="cause", cause=1))
    expected = ["Term", "Subdistribution hazard ratio (95% CI)", "p"]
    assert Shown(result.surv.table()).headings == expected
    both = pd.concat([result, mgus.surv.cox("age")])
    assert Shown(both.surv.table()).headings == ["Term", "Ratio (95% CI)", "p", "Measure"]


def test_limits_join_only_the_estimate_that_they_belong_to():
    lung = survframe.load("lung")
    coefficients = lung.surv.cox("sex")[["term", "coef", "conf_low", "conf_high"]]
    apart = ["Term", "Coefficient", "Lower limit", "Upper limit"]
    assert Shown(coefficients.surv.table()).headings == apart
    percent = lung.surv.kaplan_meier(times=365).assign(survival=lambda f: 100 * f.survival)
    assert Shown(percent.surv.table()).column("Survival") == ["40.9"]


def test_keys_may_have_the_names_of_other_results_columns():
    lung = survframe.load("lung").assign(size=lambda f: f.sex, quantile=lambda f: f.sex / 4)
    shown = Shown(lung.surv.kaplan_meier(times=[100, 200], by=["size", "quantile"]).surv.table())
    assert shown.groups[0] == "size: 1"
    assert shown.headings[-1] == "Survival (95% CI)"


def test_a_long_result_is_cut_with_a_note(backend):
    curve = make(backend, time=np.arange(1.0, 2001)).surv.kaplan_meier(event=None)
    shown = Shown(curve.surv.table(max_rows=3))
    assert shown.column("Time") == ["1", "2", "3"]
    assert shown.notes == [["Only the first 3 of the result's 2,000 rows are shown."]]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.iloc[:0], {}, "nothing to show"),
        (lambda f: f.set_index("term"), {}, "'term' is in the index"),
        (lambda f: f[["term", "z", "z"]], {}, "2 columns named 'z'"),
        (lambda f: f, {"display_unit": "years"}, "unit='days', display_unit='years'"),
        (lambda f: f, MONTHS, "display_unit has nothing to convert"),
        (lambda f: f, {"unit": "days", "display_unit": "eons"}, "display_unit"),
        (lambda f: f, {"labels": {"Sex": "Gender"}}, "labels names 'Sex'.*Did you mean 'sex'"),
        (lambda f: f, {"labels": ["Sex"]}, "labels must map names to text"),
        (lambda f: f, {"max_rows": 10**6}, "the limit is 5,000"),
        (lambda f: f, {"by": "site"}, "no column 'site' for by"),
        (lambda f: f, {"by": "conf_low"}, "by cannot take 'conf_low'"),
        (lambda f: f, {"weights": "z"}, "does not support weights"),
    ],
)
def test_mistakes(change, options, message):
    with pytest.raises(SurvError, match=message):
        change(survframe.load("lung").surv.cox("sex")).surv.table(**options)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "survframe.tables.great", raising=False)
    monkeypatch.setitem(sys.modules, "great_tables", None)
    with pytest.raises(ImportError, match=r"survframe\[tables\]"):
        survframe.load("lung").surv.summary().surv.table()
