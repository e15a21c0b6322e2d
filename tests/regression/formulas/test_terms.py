"""What a formula's terms are, in the fit, in groups and in new frames."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from survframe import SurvError, SurvWarning
from tests.regression.formulas.support import COLON, NEW, colon
from tests.support import as_dict, assert_columns, assert_same, make, quietly, values

LEARNING = [
    "ns(age, 3) + bs(nodes, df=4, extrapolation='clip') + poly(extent, 2)",
    "cr(age, df=3) + cc(nodes, df=2) + I(scale(extent) ** 2) + center(sex)",
    "I((age - age.mean()) ** 2) + I(nodes > np.median(nodes))",
    "ns(np.log(age), knots=np.quantile(np.log(age), [0.3, 0.6]))",
    "pd.cut(age, age.quantile([0, 0.5, 1]), include_lowest=True) * rx",
    "np.where(age > 60, 'old', 'young') + C(nodes > 4) + I(rx == 'Obs') + offset(shift / 2)",
]


def terms(frame, formula, **options):
    return values(frame.surv.cox(formula=formula, **options), "term")


def survival(fit, frame):
    return values(fit.predict(frame, times=1000), "survival")


@pytest.mark.parametrize("method", ["cox", "buckley_james"])
def test_a_sum_of_columns_is_the_list_of_them(backend, method):
    model = getattr(colon(backend).surv(by="sex"), method)
    levels = {"rx": "Obs", "differ": 2}
    expected = model(["rx", "age", "differ"], reference=levels)
    assert_same(model(formula="~ rx + age + differ", reference=levels), expected)
    assert_same(
        model(formula="C(rx, Treatment('Obs')) + age + relevel(factor(differ), 2)"), expected
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("age:sex + age", ["age", "age:sex"]),
        ("C(sex) * age", ["sex: 1 vs 0", "age", "(sex: 1 vs 0):age"]),
        ("as.factor(sex):age", ["(sex: 0):age", "(sex: 1):age"]),
        ("np.log( age ) + ns(nodes,2)", ["np.log(age)", "ns(nodes, 2)[1]", "ns(nodes, 2)[2]"]),
        ("C(sex, contr.treatment(base=1)) - 1", ["sex: 0 vs 1"]),
        ("0 + C(differ, levels=[3, 2, 1])", ["differ: 2 vs 3", "differ: 1 vs 3"]),
        ("C(node4) + node4:age", ["C(node4): 1 vs 0", "node4:age"]),
    ],
)
def test_the_names_of_terms(backend, formula, expected):
    assert terms(colon(backend), formula) == expected


def test_buckley_james_and_local_ph_fit_the_products(backend):
    def extended(columns):
        age, sex, nodes = (np.array(columns[name]) for name in ("age", "sex", "nodes"))
        return make(backend, columns, **{"np.log1p(nodes)": np.log1p(nodes), "sex:age": sex * age})

    surv, new = extended(COLON).surv, extended(NEW)
    formula = "np.log1p(nodes) + sex * age"
    listed = ["np.log1p(nodes)", "sex", "age", "sex:age"]
    assert_same(surv.buckley_james(formula=formula), surv.buckley_james(listed))
    ours, theirs = (
        surv.local_ph_fit("extent", **model)
        for model in ({"formula": formula}, {"covariates": listed})
    )
    assert repr(ours) == repr(theirs)
    assert_same(ours.coefficients(), theirs.coefficients())
    loaded = pickle.loads(pickle.dumps(ours))
    assert_same(loaded.predict(make(backend, NEW), times=900), theirs.predict(new, times=900))


@pytest.mark.parametrize("formula", LEARNING)
def test_a_row_is_predicted_alike_in_any_frame(backend, formula):
    fit = colon(backend).surv.cox_fit(formula=formula)
    every = survival(fit, colon(backend))
    for library in ("pandas", "polars"):
        for rows in (slice(5, 6), slice(40, 50), slice(0, 0)):
            np.testing.assert_allclose(survival(fit, colon(library)[rows]), every[rows], rtol=1e-9)


@pytest.mark.parametrize("formula", LEARNING)
def test_weights_count_in_knots_and_means(backend, formula):
    count = np.where(COLON["age"] > 65, 4, 1)
    repeated = make(backend, {name: np.repeat(column, count) for name, column in COLON.items()})
    weighted = colon(backend, count=count).surv.cox(formula=formula, weights="count")
    assert_same(weighted, repeated.surv.cox(formula=formula), rtol=1e-6)


def test_groups_share_the_knots_of_all_rows(backend):
    knots = np.quantile(COLON["age"], [0, 0.5, 1]).tolist()
    named = f"ns(age, knots={knots[1]}, lower_bound={knots[0]}, upper_bound={knots[2]})"
    women = make(backend, {name: column[COLON["sex"] == 0] for name, column in COLON.items()})
    grouped = colon(backend).surv.cox(formula="ns(age, 2)", by="sex")
    assert_columns(grouped[:2], {"coef": values(women.surv.cox(formula=named), "coef")})


def test_each_group_has_the_levels_it_would_have_alone(backend):
    rows = (COLON["sex"] == 0) | (COLON["rx"] != "Lev")
    frame = make(backend, {name: column[rows] for name, column in COLON.items()})
    men = make(backend, {name: c[rows & (COLON["sex"] == 1)] for name, c in COLON.items()})
    for formula in ("rx * age", "rx + rx:age"):
        fit, alone = (
            frame.surv.cox_fit(formula=formula, by="sex"),
            men.surv.cox_fit(formula=formula),
        )
        for method in ("coefficients", "term_tests"):
            expected = getattr(alone, method)()
            assert_columns(getattr(fit, method)()[-len(expected) :], expected, rtol=1e-7)
        with pytest.warns(SurvWarning, match="In group sex=1, some new rows .* did not see there"):
            assert np.isnan(survival(fit, make(backend, NEW))).tolist() == [False, True, False]


def test_a_missing_value_is_missing_in_any_expression(backend):
    age = np.where(COLON["id"] % 10 == 0, np.nan, COLON["age"])
    rx = [None if row % 13 == 0 else arm for row, arm in enumerate(COLON["rx"].tolist())]
    formula, frame = "I(age > 60) + ns(age, 2) + I(rx != 'Obs')", colon(backend, age=age, rx=rx)
    with pytest.warns(SurvWarning, match=r"\d+ with 'age' missing and \d+ with 'rx' missing\."):
        fit = frame.surv.cox_fit(formula=formula)
    rows = ~np.isnan(age) & np.not_equal(np.array(rx), None)
    complete = make(backend, {name: column[rows] for name, column in COLON.items()})
    assert_same(fit.coefficients(), complete.surv.cox(formula=formula))
    with pytest.warns(SurvWarning, match="lack a covariate"):
        assert (np.isnan(survival(fit, frame)) == ~rows).all()


@pytest.mark.parametrize(
    ("formula", "is_missing"),
    [
        ("np.log(age)", [True, True, False, False]),
        ("bs(age, df=4)", [True, True, False, True]),
        ("bs(age, df=3, degree=0)", [True, True, False, True]),
        ("pd.cut(age, [0, 60, 90])", [True, True, False, True]),
        ("sex + offset(np.log(age))", [True, True, False, False]),
    ],
)
def test_new_rows_where_the_formula_is_undefined_are_missing(backend, formula, is_missing):
    fit = colon(backend).surv.cox_fit(formula=formula)
    with pytest.warns(SurvWarning, match="where the formula is undefined"):
        found = survival(fit, make(backend, age=[-1, 0, 50, 95], sex=[1] * 4))
    assert np.isnan(found).tolist() == is_missing


@pytest.mark.parametrize("spline", ["ns", "cr"])
def test_natural_splines_go_on_in_a_straight_line(backend, spline):
    fit = colon(backend).surv.cox_fit(formula=f"{spline}(age, df=3)")
    slopes = np.diff(np.log(-np.log(survival(fit, make(backend, age=[90, 95, 100])))))
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-8)
    assert abs(slopes[0]) > 0.01


def test_a_new_frame_needs_the_columns_and_known_levels(backend):
    fit = colon(backend).surv.cox_fit(formula="rx * np.log(age)", offset="shift")
    with pytest.raises(SurvError, match="no column 'age' and 'shift'"):
        fit.predict(make(backend, rx=["Obs"]))
    with pytest.raises(SurvError, match="'rx' holds 'Other', which the fit has not seen"):
        fit.predict(make(backend, NEW, rx=["Obs", "Other", "Lev"]))


def test_augment_leaves_out_only_the_rows_that_it_cannot_score(backend):
    fit = colon(backend).surv.cox_fit(
        formula="rx * np.log(age) + C(pmin(nodes // 10, 1) + (nodes > 50))", by="sex"
    )
    new = make(
        backend,
        rx=["Obs", "Other", "Lev", "Lev", "Lev", None],
        age=[50, 50, 0, 50, 70, 50],
        nodes=[1, 1, 1, 90, 12, 1],
        sex=[1, 1, 0, 0, 0, 0],
    )
    with pytest.warns(SurvWarning, match="'Other', which the fit has not seen") as caught:
        scored = values(fit.augment(new, at=1000), "survival")
    assert len(caught) == 1
    first, fifth = (survival(fit, new[row : row + 1])[0] for row in (0, 4))
    np.testing.assert_allclose(scored, [first, np.nan, np.nan, np.nan, fifth, np.nan])


AWKWARD = [
    "ph.ecog",
    "class",
    "2yr",
    "center",
    "np",
    "df",
    "µg",
    "_v0_",
    "`weight (kg)`",
    "`a + b`",
    "`it's ~ 1`",
    "`1`",
    "`__import__('sys').exit()`",
    "Q('back`tick')",
]


@pytest.mark.parametrize("written", AWKWARD)
def test_a_name_is_never_code(backend, written):
    name = "back`tick" if written.startswith("Q") else written.strip("`")
    frame, plain = colon(backend, **{name: COLON["age"]}), "{0} + ns(center(np.log({0})), df=2):sex"
    table = frame.surv.cox(formula=plain.format(written))
    assert values(table, "term")[0] == name
    expected = values(frame.surv.cox(formula=plain.format("age")), "coef")
    assert_columns(table, {"coef": expected})


def test_names_that_differ_only_in_their_signs_stay_apart(backend):
    frame = colon(backend, **{"a b": COLON["nodes"], "a-b": COLON["age"]})
    expected = values(frame.surv.cox(formula="I(nodes / age)"), "coef")
    assert_columns(frame.surv.cox(formula="I(`a b` / `a-b`)"), {"coef": expected})


def test_a_value_is_never_code(backend):
    level = "1/0) + `x`: {y}"
    frame = colon(backend, arm=np.where(COLON["rx"] == "Obs", level, "z"))
    assert terms(frame, "arm") == [f"arm: z vs {level}"]
    assert terms(frame, f"C(arm, Treatment({level!r}))") == [f"arm: z vs {level}"]
    expected = values(frame.surv.cox(formula="I(rx == 'Obs')"), "coef")
    assert_columns(frame.surv.cox(formula=f"I(arm == {level!r})"), {"coef": expected})


def test_a_pandas_label_that_is_a_number():
    frame = colon("pandas").rename(columns={"age": 7}).set_index("id", drop=False)
    expected = colon("pandas").surv.cox(formula="age + log(age)")
    assert_columns(frame.surv.cox(formula="`7` + log(`7`)"), {"coef": values(expected, "coef")})


def test_ordered_categories_compare_in_their_order(backend):
    order = ["well", "moderate", "poor"]
    grade = np.array(order)[COLON["differ"].astype(int) - 1]
    ordered = (
        pd.Categorical(grade, order, ordered=True)
        if backend == "pandas"
        else pl.Series(grade, dtype=pl.Enum(order))
    )
    fit = colon(backend, grade=ordered).surv.cox_fit(formula="I(grade > 'moderate')")
    expected = survival(colon(backend).surv.cox_fit(formula="I(differ > 2)"), make(backend, NEW))
    for model in (fit, pickle.loads(pickle.dumps(fit))):
        found = survival(model, make(backend, grade=["well", "poor", "moderate"]))
        np.testing.assert_allclose(found, expected)


def test_booleans_with_gaps_stay_booleans(backend):
    male = [None if row < 3 else bool(sex) for row, sex in enumerate(COLON["sex"])]
    found = colon(backend, male=male).surv.cox(formula="I(~male & (age > 60))", missing="drop")
    expected = colon(backend)[3:].surv.cox(formula="I((sex == 0) & (age > 60))")
    assert_columns(found, {"coef": values(expected, "coef")})


def test_a_formula_cannot_change_the_frame(backend):
    frame = colon(backend)
    frame.surv.cox(formula="np.multiply(age, 2, out=age.to_numpy(copy=True)) + np.sqrt(nodes, w)")
    assert_same(frame, as_dict(colon(backend)))


def test_a_penalised_fit_takes_the_same_terms(backend):
    def extended(columns):
        log_age = np.log(columns["age"])
        return make(backend, columns, log_age=log_age, product=log_age * columns["sex"])

    frame, options = extended(COLON), {"penalty": 0.01, "l1_ratio": 0.5}
    fit = frame.surv.cox_fit(formula="sex * log(age) + offset(shift)", **options)
    listed = frame.surv.cox_fit(["sex", "log_age", "product"], offset="shift", **options)
    found = survival(pickle.loads(pickle.dumps(fit)), make(backend, NEW))
    np.testing.assert_allclose(found, survival(listed, extended(NEW)), rtol=1e-7)


def test_a_lazy_frame():
    formula, frame = "rx * ns(age, 2) + offset(shift)", colon("polars")
    assert_same(frame.lazy().surv.cox(formula=formula), frame.surv.cox(formula=formula))


def test_an_offset_of_a_fitted_effect_leaves_the_rest_of_the_fit(backend):
    options = {"strata": "sex", "by": "node4", "cluster": "site", "entry": "entry"}
    frame = colon(backend, entry=np.floor(COLON["time"] * (COLON["id"] % 3) / 4))
    full = frame.surv.cox_fit(["age", "extent"], **options)
    slope = values(full.coefficients(), "coef")[::2]

    def with_effect(columns):
        effect = slope[np.array(columns["node4"], dtype=int)] * columns["age"]
        return make(backend, columns, effect=effect)

    fit = with_effect(as_dict(frame)).surv.cox_fit("extent", offset="effect", **options)
    fit, new = pickle.loads(pickle.dumps(fit)), with_effect(NEW)
    assert_columns(fit.coefficients(), {"coef": values(full.coefficients(), "coef")[1::2]}, 1e-6)
    assert_same(fit.residuals(), full.residuals(), rtol=1e-6)
    assert_same(fit.median(new), full.median(new))
    curves = (values(f.predict(new, times=1000, robust=False), "survival") for f in (fit, full))
    np.testing.assert_allclose(*curves, rtol=1e-6)
    scoring = {"at": 500, "tau": 900, "given": 200}
    assert_same(fit.augment(new, **scoring), full.augment(new, **scoring), rtol=1e-5)
    # The baseline is at an offset of 0, as the full model's is at an age of 0.
    assert_same(fit.baseline(), full.baseline(), rtol=1e-6)


def test_an_offset_counts_in_the_search_for_extreme_covariates(backend):
    x = np.array([900, 2, 0, 1, -900])
    frame = make(backend, time=[1, 2, 3, 4, 5], event=[1] * 5, x=x, part=x / 100)
    expected = values(frame.surv.cox("x"), "coef") - 0.01
    assert_columns(frame.surv.cox("x", offset="part"), {"coef": expected}, rtol=1e-6)


def test_an_exposure_passed_as_the_offset_is_noticed(backend):
    with pytest.warns(SurvWarning, match="pass its logarithm"):
        colon(backend).surv.cox("sex", offset="age")


def test_term_tests_of_columns_that_add_nothing(backend):
    frame = colon(backend, twice=2 * COLON["age"], one=np.ones(len(COLON["age"])))
    with quietly():
        fit = frame.surv.cox_fit(["age", "twice", "one", "rx"])
    with pytest.warns(SurvWarning, match="no test of 'age', 'twice' and 'one'"):
        tests = fit.term_tests()
    expected = values(frame.surv.cox_fit(["age", "rx"]).term_tests(), "statistic")[1]
    assert_columns(tests, {"statistic": [np.nan] * 3 + [expected], "df": [0, 0, 0, 2]}, rtol=1e-7)


def test_an_infinite_coefficient_has_a_ratio_test_but_no_wald_test(backend):
    frame = colon(backend, spared=(COLON["event"] == 0) & (COLON["id"] < 50))
    with quietly():
        plain, robust = (frame.surv.cox_fit(["spared", "age"], robust=r) for r in (False, True))
        both, age = (
            values(f.summary(), "lr_statistic") for f in (plain, frame.surv.cox_fit("age"))
        )
    assert values(plain.term_tests(), "statistic")[0] == pytest.approx(both[0] - age[0])
    with pytest.warns(SurvWarning, match="no Wald test of 'spared'"):
        assert np.isnan(values(robust.term_tests(), "p_value")).tolist() == [True, False]


def test_wald_tests_on_few_clusters_get_a_warning(backend):
    frame = colon(backend, site=COLON["id"] % 30)
    with pytest.warns(SurvWarning, match="the p-value of 'rx' is too small"):
        frame.surv.cox_fit(["age", "rx"], cluster="site").term_tests()


@pytest.mark.parametrize("robust", [False, True])
def test_term_tests_do_not_depend_on_reference_levels_or_origins(backend, robust):
    surv = colon(backend, age=COLON["age"] - 60).surv
    moved = surv.cox_fit(formula="rx * age", reference={"rx": "Obs"}, robust=robust)
    plain = colon(backend).surv.cox_fit(formula="rx * age", robust=robust)
    assert_same(moved.term_tests(), plain.term_tests(), rtol=1e-6)
