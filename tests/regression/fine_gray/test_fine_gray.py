import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import survframe
from survframe import SurvError, SurvWarning
from tests.support import as_dict, assert_columns, assert_same, make, quietly, reference, values
from validation.fine_gray import cohorts

TERMS = ["age", "sex", "hgb"]
NEW = {"age": [60, 80], "sex": ["F", "M"], "hgb": [14, 11]}
TIMES = [1, 12, 60, 120, 300]


def mgus(backend="pandas", untied=False):
    frame = survframe.load("mgus2").dropna(subset="hgb")
    if untied:
        frame = frame.assign(time=frame["time"] + np.arange(1, len(frame) + 1) / 2000)
    return make(backend, as_dict(frame)).surv(event="cause")


def sample(n=60, seed=1, tied=True):
    rng = np.random.default_rng(seed)
    time = rng.exponential(5, n)
    return pd.DataFrame(
        {
            "time": np.ceil(time) if tied else time,
            "event": rng.integers(0, 3, n),
            "x": rng.normal(size=n),
            "z": rng.integers(0, 2, n),
            "shift": rng.normal(size=n) / 3,
            "site": rng.integers(0, 2, n),
            "family": rng.integers(0, 25, n),
            "w": rng.uniform(0.5, 2, n),
        }
    )


@pytest.mark.parametrize(("name", "cause"), [("progression", 1), ("death", 2), ("untied", 1)])
def test_matches_crr(backend, name, cause):
    r = reference(__file__, "reference")[name]
    fit = mgus(backend, name == "untied").fine_gray_fit(TERMS, cause=cause)
    assert_columns(fit.coefficients(), {key: r[key] for key in ("coef", "std_error")}, rtol=1e-6)
    assert_columns(fit.summary(), {"log_likelihood": r["log_likelihood"]})
    curves = fit.predict(make(backend, NEW), times=TIMES)
    assert_columns(curves, {"incidence": r["incidence"]}, rtol=1e-6)


def test_curves_of_censoring_match_crr():
    r = reference(__file__, "reference")["by_sex"]
    fit = mgus().fine_gray_fit(TERMS, cause=1, censoring_by="sex")
    assert_columns(fit.coefficients(), {"coef": r["coef"]}, rtol=1e-6)
    assert_columns(fit.predict(pd.DataFrame(NEW), times=TIMES), {"incidence": r["incidence"]}, 1e-6)


def literal(frame, coef, new, times, strata=None, censoring_by=None, cluster=None, **options):
    """The paper's formulas on full matrices: the score, and errors of coef and of incidence."""
    n, time, cause = len(frame), frame["time"].to_numpy(), frame["event"].to_numpy()
    x = frame[["x", "z"]].to_numpy(float)
    w = frame["w"].to_numpy() if "sampling_weights" in options else np.ones(n)
    layer, curve = (frame[c].to_numpy() if c else np.zeros(n) for c in (strata, censoring_by))
    risk = np.exp(x @ coef + (frame["shift"].to_numpy() if "offset" in options else 0))
    # Rows are subjects, and columns the same subjects' times.
    peers = (layer[:, None] == layer) & (curve[:, None] == curve)
    exposed = peers & (time[:, None] >= time)
    n_risk, is_censored = w @ exposed, cause == 0
    d_censoring = np.diag(is_censored * 1.0) - exposed * (w * is_censored / n_risk)

    def uncensored(i, t):
        lost = peers[i] & is_censored & (time < t)
        return np.prod(
            [
                1 - w[lost & (time == u)].sum() / n_risk[lost & (time == u)][0]
                for u in set(time[lost])
            ]
        )

    weight = (time[:, None] >= time) * 1.0
    for i in np.flatnonzero(cause == 2):
        for j in np.flatnonzero(time > time[i]):
            weight[i, j] = uncensored(i, time[j]) / uncensored(i, time[i])
    weight *= layer[:, None] == layer
    total = (w * risk) @ weight
    mean, jump = (weight.T * w * risk) @ x / total[:, None], w * (cause == 1) / total
    expected = weight * risk[:, None] * jump
    d_event, apart = np.diag((cause == 1) * 1.0) - expected, x[:, None] - mean
    information = np.einsum("i,ij,ijk,ijl->kl", w, expected, apart, apart)

    def influence(integrand):
        lingers = peers & (time[:, None] < time)
        q = np.einsum("i,iu,ij,uj->u", w, lingers, expected * integrand, time[:, None] <= time)
        return w * ((d_event * integrand).sum(axis=1) + d_censoring @ (q / n_risk))

    def error(parts):
        sums = pd.DataFrame(parts).groupby(frame[cluster] if cluster else np.arange(n)).sum()
        return np.sqrt((sums**2).sum().to_numpy())

    on_score = np.column_stack([influence(apart[..., k]) for k in range(2)])
    on_coef, incidence, parts = on_score @ np.linalg.inv(information), [], []
    for t in times:
        counted = (time <= t) & (layer == (new["site"] if strata else 0))
        own = np.array([new["x"], new["z"]])
        ratio, hazard = np.exp(own @ coef + new["shift"] * ("offset" in options)), jump @ counted
        on_hazard = influence(counted / total) + on_coef @ ((jump * counted) @ (own - mean))
        incidence.append(1 - np.exp(-ratio * hazard))
        parts.append((1 - incidence[-1]) * ratio * on_hazard)
    score = (w * (cause == 1)) @ (x - mean)
    return score, error(on_coef), {"incidence": incidence, "std_error": error(np.array(parts).T)}


OPTIONS = [
    {},
    {"strata": "site"},
    {"censoring_by": "z"},
    {"cluster": "family"},
    {"sampling_weights": "w", "offset": "shift"},
    {"strata": "site", "censoring_by": "z", "cluster": "family", "sampling_weights": "w"},
]


@pytest.mark.parametrize("tied", [True, False])
@pytest.mark.parametrize("options", OPTIONS, ids=" ".join)
def test_matches_the_formulas_written_out(options, tied):
    frame, new, times = sample(tied=tied), {"x": 0.4, "z": 1, "site": 1, "shift": 0.2}, [0, 1, 3, 8]
    fit = frame.surv.fine_gray_fit(["x", "z"], cause=1, **options)
    table = fit.coefficients()
    score, std_error, curve = literal(frame, table["coef"].to_numpy(), new, times, **options)
    np.testing.assert_allclose(score, 0, atol=1e-8)
    assert_columns(table, {"std_error": std_error}, rtol=1e-6)
    assert_columns(fit.predict(pd.DataFrame([new]), times=times), curve, rtol=1e-6)


def test_without_competing_events_it_is_a_robust_cox_model():
    lung, new = survframe.load("lung"), pd.DataFrame({"age": [60], "sex": [2]})
    with pytest.warns(SurvWarning, match="No row has a competing event"):
        ours = lung.surv.fine_gray_fit(formula="age * sex", cause=1)
    cox = lung.surv.cox_fit(formula="age * sex", ties="breslow", robust=True)
    assert_same(ours.coefficients().drop(columns="measure"), cox.coefficients(), rtol=1e-6)
    assert_same(ours.term_tests(), cox.term_tests(), rtol=1e-6)
    assert_columns(cox.summary(), ours.summary().drop(columns="n_competing"), rtol=1e-6)
    curve = cox.predict(new, robust=True)
    expected = {"incidence": 1 - curve["survival"].to_numpy(), "std_error": curve["std_error"]}
    assert_columns(ours.predict(new), expected, rtol=1e-6)
    assert_columns(ours.augment(new), cox.augment(new), rtol=1e-6)


def test_a_thinned_start_reaches_the_same_maximum(monkeypatch):
    frame = sample(900).assign(site=lambda rows: np.where(rows.index == 5, 2, rows["site"]))
    options = {"cause": 1, "strata": "site", "censoring_by": "z"}
    expected = frame.surv.fine_gray(["x", "z", "shift"], **options)
    monkeypatch.setattr("survframe.regression.cox.start.MANY_EVENTS", 50)
    assert_same(frame.surv.fine_gray(["x", "z", "shift"], **options), expected, rtol=1e-6)


def test_augment_reads_the_predicted_curve(backend):
    fit, new = mgus(backend).fine_gray_fit(TERMS, cause=2), make(backend, NEW)
    scored, curves = fit.augment(new, at=60, tau=100), fit.predict(new, times=np.arange(100))
    assert list(scored.columns) == [*NEW, "risk_score", "incidence", "time_lost"]
    monthly = values(curves, "incidence").reshape(2, 100)
    assert_columns(scored, {"incidence": monthly[:, 60], "time_lost": monthly.sum(axis=1)}, 1e-6)
    with pytest.warns(SurvWarning, match="incidence is missing for 2 rows, since at lies past"):
        assert np.isnan(values(fit.augment(new, at=1000), "incidence")).all()
    with pytest.raises(SurvError, match="already has 'incidence'"):
        fit.augment(make(backend, NEW, incidence=[0, 1]), at=60)
    for method in (fit.predict, fit.augment):
        with pytest.raises(SurvError, match="free of every cause"):
            method(new, given=12)


def test_a_pickle_gives_the_same_results():
    frame = sample()
    fit = frame.surv.fine_gray_fit(formula="x + z + offset(shift)", cause=1, **OPTIONS[-1])
    new = frame.copy()
    frame.loc[:, ["time", "w"]] = 1.0
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == repr(fit)
    assert_same(copy.predict(new), fit.predict(new), rtol=0, atol=0)


def test_causes_may_be_words(backend):
    frame = sample()
    words = np.array(["alive", "relapse", "death"])[frame["event"]].tolist()
    surv = make(backend, as_dict(frame), fate=words).surv(event="fate", censored="alive")
    assert_same(surv.fine_gray("x", cause="relapse"), frame.surv.fine_gray("x", cause=1))
    with pytest.raises(SurvError, match="Did you mean 'relapse'"):
        surv.fine_gray("x", cause="relaps")


def test_a_lazy_frame_is_read_by_rows():
    frame = pl.DataFrame(as_dict(sample()))
    assert_same(frame.lazy().surv.fine_gray("x", cause=1), frame.surv.fine_gray("x", cause=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "must name the one cause"),
        ({"cause": [1, 2]}, "must name the one cause"),
        ({"cause": 0}, "means censored"),
        ({"cause": 1, "entry": "z"}, "does not support entry"),
        ({"cause": 1, "censoring_by": "w"}, "limit for censoring_by"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(SurvError, match=message):
        sample().surv.fine_gray("x", **options)


def test_a_group_without_the_cause_spoils_no_other():
    frame = sample()
    frame.loc[(frame["site"] == 0) & (frame["event"] == 1), "event"] = 2
    with pytest.warns(SurvWarning, match="there are no events"):
        table = frame.surv.fine_gray("x", cause=1, by="site")
    alone = frame.query("site == 1").surv.fine_gray("x", cause=1)
    assert_columns(table, {"coef": [np.nan, alone["coef"][0]]})


def test_uneven_censoring_is_warned_of_and_mended():
    surv = cohorts(30_000, 1, share=0.3, uneven=True).surv
    with pytest.warns(SurvWarning, match="censoring depends strongly on 'arm',"):
        assert surv.fine_gray(["x", "arm"], cause=1)["coef"][1] < -0.6
    table = surv.fine_gray(["x", "arm"], cause=1, censoring_by="arm")
    assert_columns(table, {"coef": [0.5, -0.5]}, atol=0.1)


def test_a_forgotten_column_of_causes_is_warned_of(backend):
    # The column `event` marks either cause, and reverses the effect of age.
    with pytest.warns(SurvWarning, match="Name the column of causes with event="):
        survframe.load("mgus2", backend).surv.fine_gray("age", cause=1)


def test_few_events_are_warned_of():
    with pytest.warns(SurvWarning, match="fewer than 5 events for each term"):
        sample(25).surv.fine_gray(["x", "z", "shift"], cause=1)


def test_a_level_without_events_leaves_the_others_their_incidence():
    frame = sample(120)
    frame.loc[(frame["z"] == 1) & (frame["event"] == 1), "event"] = 2
    with quietly():
        fit = frame.surv.fine_gray_fit(["x", "z"], cause=1, censoring_by="z")
    with pytest.warns(SurvWarning, match="is infinite"):
        curves = fit.predict(pd.DataFrame({"x": 0.0, "z": [0, 1]}), times=4)
    alone = frame.query("z == 0").surv.fine_gray_fit("x", cause=1)
    expected = alone.predict(pd.DataFrame({"x": [0.0]}), times=4)["incidence"][0]
    assert_columns(curves, {"incidence": [expected, np.nan]}, rtol=1e-6)


def test_plots_say_what_they_show():
    from matplotlib.figure import Figure

    fit = mgus().fine_gray_fit(TERMS, cause=1)
    left, right = Figure().subplots(1, 2)
    assert fit.plot(ax=left).get_xlabel().split() == ["Subdistribution", "hazard", "ratio"]
    assert fit.predict(pd.DataFrame(NEW)).surv.plot(ax=right).get_ylabel() == "Cumulative incidence"
