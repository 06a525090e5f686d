"""Gaps, learnt values, Python's spellings, limits and warnings."""

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survmix
from survmix.formula.dataset import read_arrays, read_formula
from survmix.formula.outline import columns_used

lung = survmix.datasets.load_lung().rename(columns=lambda name: name.replace(".", "_"))
SMALL = pd.DataFrame({"t": [1.0, 2, 3, 4], "x": [1, None, 5, 8], "g": ["a", "b", None, "a"]})


def design(right, data, **options):
    found = read_formula(
        f"{data.columns[data.columns.isin(['t', 'time'])][0]} ~ {right}", data, **options
    )
    matrix = found.observations.covariates.matrices["location"]
    return pd.DataFrame(matrix, found.index, found.recipe.columns["location"].names)


def large(x):
    return np.where(x > 2, 1.0, 0.0)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("np.where(x > 2, 1, 0)", {0: 0, 2: 1, 3: 1}),
        ("large(x)", {0: 0, 2: 1, 3: 1}),
        ("x.between(2, 6)", {0: 0, 2: 1, 3: 0}),
        ("I(2 < x < 6)", {0: 0, 2: 1, 3: 0}),
        ("x.astype(int)", {0: 1, 2: 5, 3: 8}),
        ("I(~(x > 2))", {0: 1, 2: 0, 3: 0}),
        ("np.where(t == 2, 0, x)", {0: 1, 1: 0, 2: 5, 3: 8}),
        ("np.select([t < 3, t < 4], [t, x], 7)", {0: 1, 1: 2, 2: 5, 3: 7}),
        ("x.where(t > 2)", {2: 5, 3: 8}),
        ("x.fillna(x.median())", {0: 1, 1: 5, 2: 5, 3: 8}),
        ("x.replace(np.nan, 0)", {0: 1, 1: 0, 2: 5, 3: 8}),
        ("I(x.fillna(0) + (g == 'a'))", {0: 2, 1: 0, 3: 9}),
        ("I(x not in [1, 5])", {0: 0, 1: 1, 2: 0, 3: 1}),
        ("I(10 * t // 4 % 3)", {0: 2, 1: 2, 2: 1, 3: 1}),
        ("I(2 * t in (2, 8))", {0: 1, 1: 0, 2: 0, 3: 1}),
        ("g.map({'a': 2, 'b': 7})", {0: 2, 1: 7, 3: 2}),
        ("I(g.str.upper() + g == 'Aa')", {0: 1, 1: 0, 3: 1}),
        ("x.apply(lambda v: log(v, 2) if v > 5 else max(v, 2))", {0: 2, 2: 5, 3: 3}),
        ("x.apply(lambda v: -1 if pd.isna(v) else v)", {0: 1, 1: -1, 2: 5, 3: 8}),
        ("I([u * v for u, v in zip(t, x)])", {0: 1, 2: 15, 3: 32}),
        ("I(t - t.groupby(g).transform('min'))", {0: 0, 1: 0, 3: 3}),
        ("(x > 2) & (t < 4)", {0: 0, 2: 1, 3: 0}),
    ],
)
def test_pythons_spellings_and_their_gaps(term, expected):
    assert design(term, SMALL).iloc[:, 1].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("I(t^2-1)", "I(t ** 2 - 1)"),
        ("I(t%/%2*2)", "I(t // 2 * 2)"),
        ("I(2*t%/%2)", "I(2 * t %/% 2)"),
        ("I(!t%in%c(1,-2))", "I(not t in c(1, -2))[T.True]"),
        ("cut(t,c(0,2,4))", "cut(t, c(0, 2, 4))[T.(2, 4]]"),
        ("C(ifelse(t>2,2,1))", "C(ifelse(t > 2, 2, 1))[T.2]"),
        ("np.round( t ,decimals = 1 )  # a remark\n", "np.round(t, decimals=1)"),
    ],
)
def test_a_term_is_named_with_pythons_operators_where_they_mean_the_same(typed, name):
    assert design(typed, SMALL).columns[1] == name


TERMS = st.recursive(
    st.sampled_from(["age", "inst", "C(sex)", "C(age % 3)", "C(inst > 9, Sum)", "bs(age, 3)"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*:/"), part)
        | st.builds("({}) ** 2".format, part)
    ),
    max_leaves=5,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(TERMS, st.sampled_from(["{}", "0 + {}", "{} - 1"]))
def test_terms_are_expanded_and_coded_as_patsy_does(terms, form):
    data = lung[["time", "age", "inst", "sex"]].dropna().astype(int)[:30]
    expected = patsy.dmatrix(form.format(terms), data, return_type="dataframe")
    found = design(form.format(terms), data)
    assert list(found) == list(expected)
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    "term",
    [
        "wt_loss.fillna(wt_loss.mean())",
        "I(age / age.std() - np.percentile(age, 30))",
        "cut(age, np.quantile(age, [0, 0.5, 1]) + c(-1, 0, 0))",
        "I(age %in% age[sex == 2])",
        "I(age %in% pat_karno)",
        "scale(age) + center(meal_cal)",
        "as.numeric(grade) + relevel(grade, 3)",
        "te(cr(age, df=3), cc(inst, df=3))",
    ],
)
def test_a_row_does_not_depend_on_the_others(term):
    data = lung.assign(grade=pd.Categorical(lung["sex"], [9, 2, 1]))
    found = read_formula(f"time ~ {term}", data)
    matrix, plain = found.observations.covariates.matrices["location"], data.astype({"grade": int})
    for row in (0, 7, 40):
        alone = found.recipe(plain.loc[found.index[[row]]])[0].matrices["location"]
        assert_allclose(alone[0], matrix[row], atol=1e-12)


@pytest.mark.parametrize(
    "term", ["pd.cut(age, 2, labels=['a', 'b'])", "age.cumsum()", "I(age * w)"]
)
def test_code_that_mixes_rows_is_found_out(term):
    w = list(range(len(lung)))  # noqa: F841
    with pytest.raises(survmix.FormulaError, match="depends on the other rows"):
        read_formula(f"time ~ {term}", lung).recipe(lung[:2])


def test_empty_levels_count_as_in_r():
    data = SMALL.assign(g=pd.Categorical(list("bcdb"), list("abcd")))
    assert list(design("relevel(g, 3)", data))[1:] == [f"relevel(g, 3)[T.{x}]" for x in "bd"]
    assert design("as.numeric(g)", data).iloc[:, 1].tolist() == [2, 3, 4, 2]


@pytest.mark.parametrize(
    "right", ["{}", "{} * C(sex)", "C(sex) + {}:C(sex)", "{} + cc(inst, df=4)"]
)
def test_a_basis_that_holds_a_constant_fits_beside_the_intercept(right):
    free, centred = (
        survmix.fit(f"Surv(time, status) ~ {right.format(x)}", lung)
        for x in ("cr(age, df=4)", "cr(age, df=3, constraints='center')")
    )
    assert (len(free.params), free.llf) == (len(centred.params), pytest.approx(centred.llf))
    assert_allclose(free.predict(lung[:3]), centred.predict(lung[:3]), rtol=1e-6)


@pytest.mark.parametrize(
    "term", ["bs(age, df=4)", "cut(age, 2)", "factor(age, levels=39:82) == 60"]
)
def test_rows_out_of_range_are_missing_and_the_others_are_predicted(term):
    fit = survmix.fit(f"Surv(time, status) ~ {term}", lung)
    with pytest.warns(survmix.SurvmixWarning, match=r"missing in 1 row \(index 1\)"):
        found = fit.predict({"age": [60, 99, None]})
    assert_allclose(found, [fit.predict({"age": 60})[0], np.nan, np.nan])


def test_natural_splines_go_on_straight():
    line = survmix.fit("Surv(time, status) ~ ns(age, 3)", lung).predict(
        {"age": [82, 90, 98]}, "linear"
    )
    assert line[1] == pytest.approx((line[0] + line[2]) / 2) and line[0] != line[1]


def test_rows_outside_the_subset_need_no_value():
    for term in ("log(t - 1)", "arrhenius(100 * t - 400)", "factor(t, labels=c('b', 'c', 'd'))"):
        assert len(design(term, SMALL, subset="t > 1")) == 3
    assert design("t", SMALL, subset="x > 6 | t == 2").index.tolist() == [1, 3]
    with pytest.raises(survmix.DataError, match="no value in 1 row"):
        design("I(log(t - 1.5) > 0)", SMALL)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (" * ".join(f"x{i}" for i in range(25)), "more than 2,000 terms"),
        (".^6", "more than 2,000 terms"),
        (" + ".join(f"I(x0 + {i})" for i in range(3000)), "more than 2,000 terms"),
        (":".join(f"I(x{i} > 0)" for i in range(25)), "limit of 2,000 columns"),
        ("(" * 500 + "x0" + ")" * 500, "100 deep"),
        ("abs(" * 500 + "x0" + ")" * 500, "100 deep"),
        ("I(" + "-" * 5000 + "x0)", "100 deep"),
        ("x0" + ".abs()" * 500, "100 deep"),
        ("poly(x0, 99999)", "degree"),
        ("I(x0 %in% 1:1e12)", "sequence"),
    ],
    ids=lambda text: text[:12],
)
def test_oversized_formulas_are_refused(right, message):
    data = {f"x{i}": [-1.0, 1.0] for i in range(40)}
    with pytest.raises(survmix.SurvmixError, match=message):
        read_formula(f"t ~ {right}", {"t": [1, 2], **data})


def test_what_is_within_the_limits_is_read():
    assert design(f"I({' + '.join(['t'] * 3000)})", SMALL).iloc[0, 1] == 3000
    assert design("abs(" * 95 + "t" + ")" * 95, SMALL).iloc[1, 1] == 2


def test_rows_dropped_for_a_blank_event_are_told_of():
    with pytest.warns(survmix.SurvmixWarning, match=r"1 row.*Surv\(t, g %in% c\('a'\)\)"):
        read_formula("Surv(t, g == 'a') ~ 1", SMALL)
    with pytest.warns(survmix.SurvmixWarning, match=r"event %in% c\(VALUE\)"):
        read_arrays([1, 2], [1, None], None, None)
    assert read_formula("Surv(t, g %in% c('a')) ~ 1", SMALL).dropped == 0
    assert read_formula("Surv(x, x > 2) ~ 1", SMALL).dropped == 1


@pytest.mark.parametrize("name", ["censored", "Suspended", "is_censored", "isCensored", "CNSR"])
def test_a_flag_named_for_censoring_is_questioned(name):
    data = {"t": [1, 2], name: [0, 1], "not_censored": [0, 1], "Censor": ["failed", "censored"]}
    with pytest.warns(survmix.SurvmixWarning, match=f"{name} == 0"):
        read_formula(f"Surv(t, {name}) ~ 1", data)
    for event in (f"{name} == 1", "not_censored", "Censor"):
        assert read_formula(f"Surv(t, {event}) ~ 1", data).observations.response.failed.sum() == 1


def test_open_bounds_drop_a_row_only_together():
    data = {
        "a": ["*", "2", "*", "4"],
        "b": ["3", "*", "*", "6"],
        "k": ["left", "right", "left", "interval"],
    }
    for left in ("a, b, type='interval2'", "a, b, k, type='interval'"):
        found = read_formula(f"Surv({left}) ~ 1", data).observations.response
        assert (found.lower.tolist(), found.upper.tolist()) == ([0, 2, 4], [3, np.inf, 6])


def test_polars_masks_and_names():
    frame = pl.from_pandas(SMALL)
    assert read_formula("t ~ 1", frame, subset=frame["x"] > 2).index.tolist() == [2, 3]
    for exog in (frame.select("x"), frame["x"]):
        assert read_arrays(frame["t"], None, exog, None).recipe.variables == ["x"]


def test_the_columns_used_are_those_of_the_parser():
    names = ["km", "mode", "hgb", "log", "df", "w x", "site", "other"]
    formula = "Surv(km, mode.notna()) ~ log(hgb.fillna(13)) + bs(km, df=3)"
    options = {"weights": "w x", "subset": "site == 'other'"}
    assert columns_used(formula, names, **options) == ["km", "mode", "hgb", "w x", "site"]
    assert columns_used("km ~ .", names) == names


@pytest.mark.parametrize(
    ("term", "remedy"),
    [("pspline(age)", r"ns\(x"), ("shape(sex)", "ancillary"), ("lg(age)", "log")],
)
def test_a_function_that_is_missing_gets_a_remedy(term, remedy):
    with pytest.raises(survmix.FormulaError, match=f"not defined.*{remedy}"):
        survmix.fit(f"Surv(time, status) ~ {term}", survmix.datasets.load_kidney())
