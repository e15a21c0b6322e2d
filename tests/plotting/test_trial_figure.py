"""The numbers on a trial's figure, read back from it and compared with R's."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import survframe
from survframe import SurvError
from tests.plotting.drawn import curves, legend, ribbon, risk_table, tagged
from tests.support import make

# Whether `report` doubts a hazard ratio is tested with it.
pytestmark = pytest.mark.filterwarnings("ignore::survframe.SurvWarning")

R = json.loads(Path(__file__).with_name("trial_figure.json").read_text(encoding="utf-8"))
ARMS = ["Lev", "Lev+5FU", "Obs"]
MONTHS = {"unit": "days", "display_unit": "months"}
COUNTS = ["at_risk", "events", "censored"]
COLON, LUNG = survframe.load("colon"), survframe.load("lung")
DEATHS = COLON.query("endpoint == 'death'")


def at_months(line):
    x, y = line.get_data()
    return y[np.searchsorted(x, R["months"], "right") - 1]


def stated(facts, arm):
    ratio, low, high = (f"{value:.2f}" for value in facts["ratio"])
    p = "< 0.001" if facts["p"] < 0.001 else f"= {facts['p']:.{2 if facts['p'] > 0.1 else 3}f}"
    return f"{arm} vs Obs: HR {ratio} (95% CI {low}, {high}), log-rank p {p}"


def notes(ax):
    return tagged(ax.texts, "notes")[0].get_text().replace("\n    ", " ").split("\n")


def test_the_standard_figure_has_the_numbers_of_r(backend):
    colon = survframe.load("colon", backend).surv
    panels = colon.kaplan_meier(by=["endpoint", "rx"]).surv.plot(
        facet="endpoint",
        report=colon.report("rx", by="endpoint", reference="Obs"),
        risk_table=COUNTS,
        median_lines=True,
        complement=True,
        percent=True,
        ticks=24,
        xlim=(0, 96),
        **MONTHS,
    )
    for ax in panels:
        arms = R[ax.get_title()]
        assert (ax.get_xlabel(), ax.get_ylabel()) == (
            "Time (months)",
            "Probability of the event (%)",
        )
        for block in COUNTS:
            assert risk_table(ax, block) == {
                month: [str(arms[arm][block][month // 12]) for arm in ARMS]
                for month in range(0, 97, 24)
            }
        for number, (arm, line) in enumerate(zip(ARMS, curves(ax), strict=True)):
            assert at_months(line) == pytest.approx(100 * (1 - np.array(arms[arm]["survival"])))
            for limit in (arms[arm]["low"][3], arms[arm]["high"][3]):
                assert np.isclose(ribbon(ax, number)[:, 1], 100 * (1 - limit)).any()
        drops = tagged(ax.lines, "median")
        medians = [arms[arm]["median"] for arm in ARMS if arms[arm]["median"]]
        assert [line.get_xdata()[0] for line in drops] == pytest.approx(medians)
        assert {line.get_ydata()[0] for line in drops} == {50}
        assert notes(ax)[3:] == [stated(arms[arm], arm) for arm in ARMS[:2]]
        for arm, note in zip(ARMS, notes(ax), strict=False):
            median = f"{arms[arm]['median']:.1f} months" if arms[arm]["median"] else "not reached"
            assert note.startswith(f"{arm}: median {median}")


def test_medians_are_stated_with_the_limits_that_the_report_has():
    report, result = DEATHS.surv.report("rx", reference="Obs"), DEATHS.surv.kaplan_meier(by="rx")
    assert notes(result.surv.plot(report=report, median_lines=True, risk_table=False))[:3] == [
        "Lev: median 2,152 (95% CI 1,509; not reached)",
        "Lev+5FU: median not reached (95% CI 2,725; not reached)",
        "Obs: median 2,083 (95% CI 1,548; 2,552)",
    ]
    bare = report.drop(columns="median_low")
    ax = result.surv.plot(report=bare, median_lines=True, risk_table=False, **MONTHS)
    assert notes(ax)[2] == "Obs: median 68.4 months"


def test_log_log_is_the_log_of_the_cumulative_hazard():
    ax = DEATHS.surv.kaplan_meier(by="rx").surv.plot(log_log=True, median_lines=True, **MONTHS)
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "log(−log survival)")
    for arm, line in zip(ARMS, curves(ax), strict=True):
        expected = np.log(-np.log(R["death"][arm]["survival"][1:]))
        assert at_months(line)[1:] == pytest.approx(expected)
    assert tagged(ax.lines, "half")[0].get_ydata()[0] == pytest.approx(np.log(np.log(2)))
    hazard = LUNG.surv.nelson_aalen()
    drawn = hazard.surv.plot(log_log=True).lines[0].get_ydata()
    assert drawn == pytest.approx(np.log(hazard["cumulative_hazard"]))


def test_a_column_that_is_already_changed_is_not_changed_twice():
    curve = LUNG.surv.kaplan_meier()
    ax = curve.assign(survival=100 * curve["survival"]).surv.plot(percent=True, complement=True)
    assert ax.lines[0].get_ydata()[1:] == pytest.approx(100 * (1 - curve["survival"]))


def test_a_difference_in_survival_turns_into_one_in_risk():
    result = LUNG.surv.adjusted_survival("sex", "age", times=[180, 365], difference=True)
    ax = result.surv.plot(complement=True, percent=True)
    assert ax.get_ylabel() == "Difference in risk (percentage points)"
    assert curves(ax)[0].get_ydata()[-2:] == pytest.approx(-100 * result["difference"])


def test_the_median_of_a_curve_that_rests_on_a_half_is_the_midpoint():
    frame = make("pandas", time=[1, 2, 3, 6], event=[1, 1, 0, 1])
    ax = frame.surv.kaplan_meier().surv.plot(median_lines=True)
    assert tagged(ax.lines, "median")[0].get_xdata()[0] == 4


def test_events_are_counted_by_cause_and_the_rest_by_group():
    mgus = survframe.load("mgus2")
    result = mgus.surv.cumulative_incidence(event="cause", by="sex")
    ax = result.surv.plot(risk_table=COUNTS, ticks=[0, 120])
    so_far = mgus.query("time <= 120").groupby(["sex", "cause"]).size()
    assert risk_table(ax, "events")[120] == [str(so_far[s, c]) for s in "FM" for c in (1, 2)]
    assert risk_table(ax, "censored")[120] == [str(so_far[sex, 0]) for sex in "FM"]
    assert legend(ax) == [f"sex={sex}, cause={cause}" for sex in "FM" for cause in (1, 2)]
    assert ax.get_legend().get_title().get_text() == ""


def test_counts_stop_where_a_filter_took_the_rows():
    early = LUNG.surv.kaplan_meier().query("time < 500")
    ax = early.surv.plot(risk_table="events", ticks=[365, 730])
    assert risk_table(ax, "events") == {365: ["121"], 730: [""]}


@pytest.mark.parametrize(("decimals", "interval"), [(3, "(97.5% CI "), (2, "(CI ")])
def test_a_rounded_level_is_not_stated(decimals, interval):
    report = DEATHS.surv.report("rx", reference="Obs", conf_level=0.975).round(decimals)
    ax = DEATHS.surv.kaplan_meier(by="rx").surv.plot(report=report, risk_table=False)
    assert [interval in note for note in notes(ax)] == [True, True]


def test_a_report_fits_requested_times_and_one_panel_of_several():
    report = COLON.surv.report("rx", by="endpoint", reference="Obs", times=365)
    result = COLON.surv.kaplan_meier(by=["endpoint", "rx"], times=[365, 730])
    ax = result.query("rx != 'Lev'").surv.plot(report=report)
    arm = "Lev+5FU"
    assert notes(ax) == [f"{e}, {stated(R[e][arm], arm)}" for e in ("death", "recurrence")]


@pytest.mark.parametrize(
    ("report", "message"),
    [
        (
            lambda: COLON.query("endpoint != 'death'").surv.report("rx"),
            "172 events, and the curve 161",
        ),
        (lambda: DEATHS.head(900).surv.report("rx"), "rows, and the curve 310"),
        (lambda: DEATHS.eval("time = time / 2").surv.report("rx"), "other medians"),
        (lambda: DEATHS.surv.report("sex"), "by 'sex', and the curves by 'rx'"),
        (lambda: COLON.surv.report("rx", by="endpoint"), "by 'endpoint' and 'rx'"),
        (lambda: DEATHS.query("rx != 'Lev'").surv.report("rx"), "no row for the curve of 'Lev'"),
        (lambda: DEATHS.surv.cox("rx"), "no column 'reference'"),
        (lambda: True, "must be a frame"),
    ],
)
def test_a_report_of_other_data_is_refused(report, message):
    with pytest.raises(SurvError, match=message):
        DEATHS.surv.kaplan_meier(by="rx").surv.plot(report=report())


RESULTS = {
    "curve": lambda surv: surv.kaplan_meier(),
    "times": lambda surv: surv.kaplan_meier(times=[100, 500]),
    "hazard": lambda surv: surv.nelson_aalen(),
    "cox": lambda surv: surv.cox("age"),
}


@pytest.mark.parametrize(
    ("result", "keywords", "message"),
    [
        ("hazard", {"percent": True}, "percent has no meaning"),
        ("cox", {"complement": True}, "complement has no meaning"),
        ("cox", {"log_log": True}, "log_log has no meaning"),
        ("cox", {"median_lines": True}, "median_lines has no meaning"),
        ("cox", {"risk_table": "events"}, "needs the n_risk"),
        ("cox", MONTHS, "shows no time"),
        ("cox", {"xlim": (0, 2)}, "logarithmic"),
        ("times", {"median_lines": True}, "needs the whole curve"),
        ("times", {"risk_table": "events"}, "adds up every row"),
        ("curve", {"risk_table": "competing"}, "n_competing"),
        ("curve", {"risk_table": ["event"]}, "'events'"),
        ("curve", {"log_log": True, "percent": True}, "neither"),
        ("curve", {"display_unit": "months"}, "unit='days'"),
        ("curve", {"unit": "days", "display_unit": "month"}, "'months'"),
        ("curve", {"ticks": 1}, "1,017 ticks"),
        ("curve", {"ticks": "6"}, "finite number"),
        ("curve", {"xlim": 24}, "a start and a later end"),
        ("curve", {"percent": "yes"}, "True or False"),
        ("curve", {"title": 3}, "must be text"),
    ],
)
def test_a_keyword_without_a_meaning_is_refused_before_drawing(result, keywords, message):
    with pytest.raises(SurvError, match=message):
        RESULTS[result](LUNG.surv).surv.plot(**keywords)
    assert not plt.get_fignums()


@pytest.mark.parametrize("result", ["curve", "cox"])
def test_the_users_words_and_ticks_appear_as_given(result):
    words = {"title": "$5 or $10", "xlabel": "_x", "ylabel": "y^$2$"}
    ax = RESULTS[result](LUNG.surv).surv.plot(ticks=[1, 1.5], xlim=(0.5, 2), **words)
    assert [ax.get_title(), ax.get_xlabel(), ax.get_ylabel()] == list(words.values())
    assert not any(text.get_parse_math() for text in (ax.title, ax.xaxis.label, ax.yaxis.label))
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1", "1.5"]
    assert ax.get_xlim() == (0.5, 2)
