"""A fit's law in its usual terms, and holding parameters by those names."""

from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from support import INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import AFT, HMW, datasets
from survmix.errors import DataError, ParameterError
from survmix.families.family import FAMILIES
from survmix.inference.natural import natural

FANS = "Surv(hours, status) ~ 1"
ROW = {"age": [30], "sex": [2]}
TIMES = np.array([20.0, 100.0, 300.0])
#: Each law's survival function, from its natural parameters.
SURVIVAL = {
    "exponential": lambda t, rate: np.exp(-rate * t),
    "rayleigh": lambda t, lambda_: stats.rayleigh.sf(t, scale=lambda_),
    "weibull": lambda t, shape, scale: stats.weibull_min.sf(t, shape, scale=scale),
    "lognormal": lambda t, meanlog, sdlog: stats.norm.sf(np.log(t), meanlog, sdlog),
    "loglogistic": lambda t, shape, scale: stats.fisk.sf(t, shape, scale=scale),
    "gamma": lambda t, shape, rate: stats.gamma.sf(t * rate, shape),
    "gengamma": lambda t, mu, sigma, q: stats.gengamma.sf(
        t, q**-2, q / sigma, scale=np.exp(mu) * (q**2) ** (sigma / q)
    ),
    "gompertz": lambda t, shape, rate: np.exp(-rate * np.expm1(shape * t) / shape),
    "burr": lambda t, shape, k, scale: stats.burr12.sf(t, shape, k, scale=scale),
    "expweibull": lambda t, shape, alpha, scale: stats.exponweib.sf(t, alpha, shape, scale=scale),
    "frechet": lambda t, shape, scale: stats.invweibull.sf(t, shape, scale=scale),
    "birnbaum_saunders": lambda t, shape, scale: stats.fatiguelife.sf(t, shape, scale=scale),
}


def test_weibull_agrees_with_r():
    # survival 3.5-3: survreg(Surv(hours, status) ~ 1, genfan), then the delta method.
    found = survmix.fit(FANS, datasets.load_genfan()).natural_params()
    assert found.index.tolist() == ["shape", "scale"]
    assert found.columns.tolist() == ["estimate", "se", "ci_lower", "ci_upper"]
    expected = [[1.058446, 0.268251, 0.644082, 1.739386], [26296.85, 12251.43, 10552.07, 65534.45]]
    assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "effects"),
    [
        *((name, None) for name in SURVIVAL),
        *((name, "hazard") for name in ("weibull", "exponential", "rayleigh")),
        ("gompertz", "time"),
        ("loglogistic", "odds"),
        ("lognormal", "probit"),
    ],
)
def test_the_parameters_give_the_rows_own_law(family, effects):
    fit = survmix.fit(KIDNEY, datasets.load_kidney(), family, effects=effects)
    found = fit.natural_params(ROW)
    expected = fit.predict(ROW, kind="survival", times=TIMES).iloc[:, 0]
    names = list(signature(SURVIVAL[family]).parameters)[1:]
    assert found.index.str.lower().tolist() == names
    assert_allclose(SURVIVAL[family](TIMES, *found["estimate"]), expected, rtol=1e-8)

    estimate, row = fit.record.estimate, fit.record.recipe(ROW)[0]
    errors = estimate.delta(lambda x: natural(estimate.spec, x, estimate.root, row).values[0])[1]
    assert_allclose(found["se"], errors, rtol=1e-5)


def test_an_effect_that_leaves_the_family_is_given_as_a_ratio():
    fit = survmix.fit(KIDNEY, datasets.load_kidney(), "lognormal", effects="hazard")
    meanlog, sdlog, ratio = (found := fit.natural_params(ROW))["estimate"]
    assert found.index[-1] == "hazard_ratio"
    expected = fit.predict(ROW, kind="survival", times=TIMES).iloc[:, 0]
    assert_allclose(SURVIVAL["lognormal"](TIMES, meanlog, sdlog) ** ratio, expected)


@pytest.mark.parametrize(
    ("family", "form", "printed"),
    [
        ("weibull", "paper", {"alpha": (5.780, 0.576), "beta": (1.628, 0.037)}),
        ("loglogistic", "paper", {"alpha": (1.526, 0.040), "beta": (7.924, 0.873)}),
        (
            "moew",
            "usual",
            {"alpha": (16.650, 20.769), "beta": (3.201, 0.946), "lambda_": (0.892, 0.196)},
        ),
        ("rayleigh", "usual", {"lambda_": (1.0883, 0.0686)}),
    ],
)
def test_the_papers_tables_can_be_read_off(family, form, printed):
    found = AFT(glass(), family=family).fit().natural_params(form=form)
    assert found.index.tolist() == list(printed)
    assert_allclose(found[["estimate", "se"]], list(printed.values()), rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("family", [x for x in FAMILIES if x != "spline"])
def test_the_distribution_form_can_be_typed_back(family):
    fit = AFT(glass(), family=family).fit()
    law = getattr(survmix.distributions, family)(
        *fit.natural_params(form="distribution")["estimate"]
    )
    assert_allclose(law.logpdf(glass()).sum(), fit.llf)


def test_the_paper_classes_agree_with_it_at_a_limit():
    fit = HMW.from_formula(KIDNEY, datasets.load_kidney()).fit()
    found = fit.natural_params({"age": [0], "sex": [0]})
    assert fit.limit == "loglogistic"
    assert_allclose(found["estimate"], fit.params[found.index])
    assert_allclose(found["se"], fit.bse[found.index])
    assert_allclose(found[["ci_lower", "ci_upper"]], fit.conf_int().loc[found.index])


def test_cure_frailty_and_splines_are_named():
    kidney = datasets.load_kidney()
    fit = survmix.fit("Surv(time, status) ~ frailty(id)", kidney, "spline", knots=1)
    assert fit.natural_params().index.tolist() == ["gamma0", "gamma1", "gamma2", "frailty_variance"]
    assert_allclose(fit.natural_params()["se"], fit.bse)
    fit = survmix.fit("Surv(time, status) ~ 1", datasets.load_colon(), cure=True)
    assert_allclose(fit.natural_params().loc["cure"][2:], fit.conf_int().loc["cure"])


def test_one_sided_bounds_end_at_the_range():
    fit = survmix.fit(FANS, datasets.load_genfan())
    both, lower, upper = (
        fit.natural_params(alpha=alpha, side=side)
        for alpha, side in ((0.2, "two-sided"), (0.1, "lower"), (0.1, "upper"))
    )
    assert_allclose(lower[["ci_lower", "ci_upper"]].T, [both["ci_lower"], [np.inf] * 2])
    assert_allclose(upper[["ci_lower", "ci_upper"]].T, [[0, 0], both["ci_upper"]])


def test_covariates_need_one_row():
    fit = survmix.fit(KIDNEY, datasets.load_kidney())
    with pytest.raises(DataError, match="Pass one"):
        fit.natural_params()
    with pytest.raises(ParameterError, match="Unknown form"):
        fit.natural_params(ROW, form="minitab")


def test_a_known_shape_agrees_with_r(tmp_path):
    # survival 3.5-3: survreg(Surv(hours, status) ~ 1, genfan, scale = 0.5)
    fit = survmix.fit(FANS, datasets.load_genfan(), fixed={"shape": 2})
    found = fit.natural_params()
    assert found.loc["shape", "estimate"] == 2
    assert found.loc["shape"][1:].isna().all()
    assert_allclose(found.loc["scale"][:2], [13694.1356, 1976.5782], rtol=1e-6)
    assert_allclose(fit.bootstrap(5, seed=0).params["sigma"], 0.5)
    fit.save(tmp_path / "fit.json")
    assert_frame_equal(survmix.load(tmp_path / "fit.json").natural_params(), found)


@pytest.mark.parametrize(
    "family", ["weibull", "rayleigh", "lognormal", "gamma", "moew", "frechet", "spline"]
)
def test_holding_a_parameter_at_its_estimate_keeps_the_fit(family):
    model = AFT.from_formula(
        INTERVALS, mixed(), family=family, weights="w", entry="entry", rtrunc="limit"
    )
    free = model.fit()
    for name, value in free.natural_params({"x": [0]})["estimate"].items():
        if name not in free.params:
            held = model.fit(fixed={name: value})
            assert held.llf == pytest.approx(free.llf, abs=1e-6)
            assert held.aic == pytest.approx(free.aic - 2, abs=1e-5)
            assert np.isnan(held.natural_params({"x": [0]}).loc[name, "se"])


def test_a_lambda_that_is_not_reported_can_be_held(tmp_path):
    kidney = datasets.load_kidney()
    fit = survmix.fit(KIDNEY, kidney, fixed={"lambda_": 0.02})
    twin = HMW.from_formula(KIDNEY, kidney).fit(fixed={"lambda_": 0.02, "alpha": 1, "theta": 1})
    assert_allclose([fit.llf, fit.llnull], [twin.llf, twin.llnull])
    assert_allclose(*(x.conf_int(cols="sex", method="profile") for x in (fit, twin)), rtol=1e-5)
    intercept, sigma = fit.conf_int(cols=["Intercept", "sigma"], method="profile").to_numpy()
    assert_allclose(intercept, -np.log(0.02) * sigma, rtol=1e-5)
    replicates = fit.bootstrap(5, seed=0).params
    assert_allclose(replicates["Intercept"], -np.log(0.02) * replicates["sigma"])
    assert survmix.anova(fit, survmix.fit(KIDNEY, kidney))["df"].iloc[-1] == 1
    assert "lambda_ = 0.02" in str(fit.summary())
    fit.save(tmp_path / "fit.json")
    assert survmix.load(tmp_path / "fit.json").aic == fit.aic


def test_a_reported_name_keeps_its_meaning():
    kidney = datasets.load_kidney().rename(columns={"age": "shape"})
    fit = survmix.fit("Surv(time, status) ~ shape", kidney, fixed={"shape": 0.01, "beta": 2})
    assert fit.params[["shape", "sigma"]].tolist() == [0.01, 0.5]


def test_each_stratum_has_a_shape():
    formula, kidney = "Surv(time, status) ~ strata(sex)", datasets.load_kidney()
    name = survmix.fit(formula, kidney).params.index[-1].replace("sigma", "shape")
    fit = survmix.fit(formula, kidney, fixed={name: 2})
    assert fit.natural_params({"sex": [2]}).loc["shape", "estimate"] == 2


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"shape": 2, "sigma": 0.5}, "one parameter"),
        ({"shape": -1}, "shape is -1"),
        ({"shape": "steep"}, "one number"),
        ({"shap": 2}, "shape"),
        ({"alpha": 2}, "Unknown parameter"),
    ],
)
def test_bad_held_values_are_refused(fixed, message):
    with pytest.raises(ParameterError, match=message):
        AFT(glass()).fit(fixed=fixed)


def test_a_summary_without_covariates_gives_the_lives(tmp_path):
    fit = survmix.fit(FANS, datasets.load_genfan())
    fit.save(tmp_path / "fit.json")
    summary = survmix.load(tmp_path / "fit.json").summary(alpha=0.1)
    usual, lives = summary.tables[-2:]
    law = stats.weibull_min(1.058446, scale=26296.85)
    assert usual.index.tolist() == ["shape", "scale"]
    assert lives.index.tolist() == ["mean life", "B1 life", "B10 life", "B50 life"]
    assert_allclose(lives["estimate"], [law.mean(), *law.ppf([0.01, 0.1, 0.5])], rtol=1e-5)
    bounds = fit.get_prediction(kind="quantile", q=0.1).conf_int(0.1).iloc[0]
    assert lives.loc["B10 life"][2:].tolist() == pytest.approx(bounds.tolist())
    assert "B10" not in str(survmix.fit(KIDNEY, datasets.load_kidney()).summary())


def test_a_summary_explains_what_is_held_infinite_or_named_twice():
    held = survmix.fit(FANS, datasets.load_genfan(), fixed={"shape": 2}).summary()
    assert held.tables[-2].loc["shape", "std err"] == "fixed"
    assert "sigma = 0.5 (shape = 2)" in str(held)
    summary = survmix.fit(FANS, datasets.load_genfan(), "gompertz").summary()
    assert sum("shape" in table.index for table in summary.tables) == 2
    assert summary.tables[-1].loc["mean life", "estimate"] == np.inf
    assert all(x in " ".join(summary.notes) for x in ("per unit of time", "life is infinite"))


@pytest.mark.parametrize(("side", "tail"), [("two-sided", 5e-21), ("upper", 1e-20)])
def test_a_tiny_alpha_keeps_a_finite_upper_limit(side, tail):
    fit = survmix.fit(FANS, datasets.load_genfan())
    # The scale is exp(Intercept), and the time by which 1 - 1/e have failed.
    expected = np.exp(fit.params["Intercept"] + stats.norm.isf(tail) * fit.bse["Intercept"])
    life = fit.get_prediction(kind="quantile", q=-np.expm1(-1))
    assert_allclose(fit.natural_params(alpha=1e-20, side=side).loc["scale", "ci_upper"], expected)
    assert_allclose(life.conf_int(1e-20, side=side)["ci_upper"], expected)
