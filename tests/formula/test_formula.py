from math import log  # noqa: F401  (a caller's scalar function must not replace the built-in one)

import numpy as np
import patsy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import INTERVALS, KIDNEY, mixed

import survmix
from survmix import datasets

kidney = datasets.load_kidney()
BASE = survmix.fit(KIDNEY, kidney)


@pytest.mark.parametrize(
    "right",
    [
        "age * disease",
        "0 + disease:C(sex)",
        "C(disease, Sum) + I(age ** 2) + np.log(age)",
        "C(disease, Treatment('GN')):center(age) + standardize(frail)",
        "bs(age, df=4) + C(sex, levels=[2, 1])",
        "cr(age, df=3, constraints='center'):C(sex)",
        "(age + sex + frail) ** 2 - age:sex + I(age > 40)",
        "Q('age') + C(disease, Poly) + disease / frail - disease",
    ],
)
def test_designs_are_patsys(right):
    model = survmix.AFT.from_formula(f"Surv(time, status) ~ {right}", kidney)
    expected = patsy.dmatrix(right, kidney, return_type="dataframe")
    assert model.exog_names[:-1] == list(expected.columns)
    assert_allclose(model.exog, expected, atol=1e-12)
    fit = model.fit()
    assert_allclose(fit.predict(kidney[5:7], "linear"), expected[5:7] @ fit.params[:-1])


@pytest.mark.parametrize(
    ("as_in_r", "as_in_python"),
    [
        ("log(age) + sqrt(frail) + exp(sex)", "np.log(age) + np.sqrt(frail) + np.exp(sex)"),
        ("factor(sex) + as.factor(disease)", "C(sex) + disease"),
        ("I(age^2) + (sex + frail)^2", "I(age ** 2) + sex * frail"),
        ("I(age^12) + I(age^-1)", "I((age / 50) ** 12) + I(1 / age)"),
        ("I((sex == 1) + (age > 40))", "I(1.0 * (sex == 1) + 1.0 * (age > 40))"),
        ("exp(sex == 1):age + I(-(age > 40))", "np.exp(2.0 - sex):age + I(age > 40)"),
        ("pmax(age, id, 30) + log(frail, 10)", "np.maximum(np.maximum(age, id), 30) + log(frail)"),
        (
            "I(age %% 10) + I(id %in% 1:9) + as.integer(frail)",
            "I(age % 10) + I(id < 10) + floor(frail)",
        ),
        ("cut(age, c(0, 40, Inf)) + survival::strata(sex)", "I(age > 40) + strata(sex)"),
        ("(. - id - disease)^2", "(age + sex + frail) ** 2"),
        (". - id - frail", "age + sex + disease"),
        ("I(age > 40 & sex == 2)", "I((age > 40) * (sex == 2))"),
        ("I(!disease %in% c('GN', 'AN'))", "disease.isin(['Other', 'PKD'])"),
        ("ifelse(age > 40, TRUE, FALSE) + relevel(disease, ref='GN')", "I(age > 40) + disease"),
    ],
)
def test_rs_habits(as_in_r, as_in_python):
    assert_allclose(
        *(survmix.fit(f"Surv(time, status) ~ {x}", kidney).llf for x in (as_in_r, as_in_python))
    )


@pytest.mark.parametrize(
    "name",
    [
        "ph.ecog",
        "class",
        "lambda",
        "in",
        "None",
        "C",
        "I",
        "log",
        "np",
        "größe",
        "µg",
        ".x",
        "`age (years)`",
        "`a ~ b + 1`",
        "`2nd`",
        "`it's`",
    ],
)
def test_any_column_name(name):
    data = kidney.rename(columns={"age": name.strip("`"), "time": "if", "status": "dead?"})
    fit = survmix.fit(f"Surv(if, `dead?`) ~ {name} + C(sex)", data)
    assert_allclose(
        [fit.params[name], *fit.predict(data)],
        [BASE.params["age"], *BASE.predict(kidney)],
        rtol=1e-7,
    )
    assert f"log({name})" in survmix.fit(f"Surv(if, `dead?`) ~ log({name})", data).params


@pytest.mark.parametrize(
    ("term", "level", "sign"),
    [
        ("relevel(factor(sex), ref='2')", "1", -1),
        ("relevel(factor(3 - sex), ref=2)", "1", 1),
        ("factor(sex, labels=c('m', 'f'))", "f", 1),
        ("C(sex * 2)", "4", 1),
    ],
)
def test_levels_as_in_r(term, level, sign):
    fit = survmix.fit(f"survival::Surv(time, status) ~ age + {term}", kidney)
    assert_allclose(fit.params[f"{term}[T.{level}]"], sign * BASE.params["sex"], rtol=1e-7)
    assert_allclose(fit.predict(kidney[:1]), BASE.predict(kidney[:1]), rtol=1e-7)


def test_whole_numbers_do_not_overflow_in_the_callers_functions():
    fit = survmix.fit(
        "Surv(time, status) ~ np.power(km, 3)", kidney.assign(km=kidney["age"] * 10**5)
    )
    assert_allclose(fit.llf, survmix.fit("Surv(time, status) ~ I(age ** 3)", kidney).llf)


def test_no_test_against_a_null_that_is_not_nested():
    assert "LR" not in str(survmix.fit("Surv(time, status) ~ 0 + age + sex", kidney).summary())
    assert_allclose(
        survmix.fit("Surv(time, status) ~ 0 + age + C(sex)", kidney).llr_pvalue, BASE.llr_pvalue
    )


def test_a_covariate_named_like_a_parameter():
    fit = survmix.fit("Surv(time, status) ~ sigma + sex", kidney.rename(columns={"age": "sigma"}))
    assert_allclose(fit.params[["`sigma`", "sigma"]], BASE.params[["age", "sigma"]])
    fit = survmix.fit(
        "Surv(time, status) ~ Intercept + sex", kidney.assign(Intercept=kidney["age"])
    )
    assert_allclose(fit.params[["Intercept", "`Intercept`"]], BASE.params[:2])


def test_the_callers_names():
    C, I, age, cut = 1, 2, None, [40]  # noqa: E741, F841
    years = kidney["age"][::-1]  # noqa: F841

    def decades(x):
        return x / 10

    fit = survmix.fit("Surv(time, status) ~ decades(age) + C(sex) + I(age > cut[0])", kidney)
    expected = fit.predict(kidney)
    cut[0] = 0
    assert fit.predict(kidney).equals(expected)
    assert_allclose(survmix.fit("Surv(time, status) ~ years + sex", kidney).params, BASE.params)


def test_a_term_that_depends_on_other_rows_does_not_predict():
    fit = survmix.fit("Surv(time, status) ~ age.rank() + sex", kidney)
    ranked = kidney.assign(age=kidney["age"].rank())
    assert_allclose(fit.predict(), survmix.fit(KIDNEY, ranked).predict())
    with pytest.raises(survmix.FormulaError, match="depends on the other rows"):
        fit.predict(kidney[:3])


def test_forms_of_surv():
    data = mixed()
    known = survmix.fit(INTERVALS, data).llf
    assert_allclose(survmix.fit(INTERVALS, data.replace([0, np.inf], np.nan)).llf, known)
    assert_allclose(
        survmix.fit(INTERVALS, data.replace({"lower": {0: -np.inf}, "upper": {np.inf: 0}})).llf,
        known,
    )
    data["code"] = np.select(
        [data["upper"] == np.inf, data["lower"] == data["upper"], data["lower"] == 0], [0, 1, 2], 3
    )
    assert_allclose(
        survmix.fit(
            "Surv(ifelse(code == 2, upper, lower), upper, code, type='interval') ~ x", data
        ).llf,
        known,
    )
    assert_allclose(
        survmix.fit("Surv(event=status == 1, time=time) ~ age + sex", kidney).llf, BASE.llf
    )
    assert_allclose(survmix.fit("Surv(time * 0, time, status) ~ age + sex", kidney).llf, BASE.llf)


@pytest.mark.parametrize(
    "subset",
    [
        "age > 30",
        kidney["age"][::-1] > 30,
        (kidney["age"] > 30).to_numpy(),
        kidney.index[kidney["age"] > 30],
    ],
)
def test_subset(subset):
    weights = (1 + kidney["id"] % 2)[::-1]
    fit = survmix.fit(KIDNEY, kidney, subset=subset, weights=weights)
    assert_allclose(
        fit.params,
        survmix.fit(KIDNEY, kidney.assign(w=weights).query("age > 30"), weights="w").params,
    )
    assert fit.resid_deviance.index.equals(kidney.index[kidney["age"] > 30])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(time, status) ~ agee", "no column 'agee'. Did you mean 'age'"),
        ("Surv(Time, status) ~ age", "Did you mean 'time'"),
        ("Surv(time, status) ~ log(age.yr)", "no column 'age.yr'"),
        ("Surv(time, status) ~ I(age + fraill)", "Did you mean 'frail'"),
        ("Surv(time, status) ~ class", "no column 'class'"),
        ("Surv(time, status) ~ lg(age)", "calls 'lg'.*'log'"),
        ("Surv(time, status) ~ age +", "Cannot read"),
        ("Surv(time, status ~ age", "parentheses"),
        ("Surv(time, status, type='lefty') ~ age", "Did you mean 'left'"),
        ("time + status ~ age", "Surv"),
        ("~ age", "no lifetimes"),
        ("Surv(time, status) ~ age:strata(sex)", "interaction"),
        ("Surv(time, status) ~ log(age - 10)", "infinite or undefined value in 4 rows"),
    ],
)
def test_faulty_formulas(formula, message):
    with pytest.raises(survmix.SurvmixError, match=message):
        survmix.fit(formula, kidney)


def test_faulty_options():
    for options, message in [
        ({"family": "wiebull"}, "Did you mean 'weibull'"),
        ({"weight": "id"}, "Did you mean 'weights'"),
        ({"fixed": {"sigm": 1}}, "Did you mean 'sigma'"),
        ({"fixed": {"sigma": -1}}, "valid range"),
        ({"ancillary": {"theta": "~ sex"}}, "does not estimate"),
        ({"cov_type": "HC3"}, "Unknown cov_type"),
    ]:
        with pytest.raises(survmix.ParameterError, match=message):
            survmix.fit(KIDNEY, kidney, **options)


@given(st.text(min_size=1, max_size=8).filter(lambda name: name not in kidney))
def test_the_dot_takes_any_name(name):
    data = kidney[["time", "status", "age", "sex"]].rename(columns={"age": name})
    assert_allclose(
        survmix.fit("Surv(time, status) ~ .", data).predict(data), BASE.predict(), rtol=1e-7
    )
