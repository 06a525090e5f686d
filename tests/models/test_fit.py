"""Fits against known maxima, R, lifelines and algebra."""

import json

import lifelines
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.base.model import GenericLikelihoodModel
from support import DATA, FAMILIES, INTERVALS, KIDNEY, MGUS, ROOT, glass, mixed

import survmix
from survmix import datasets

R_CASES = json.loads((DATA / "survreg.json").read_text())


def test_glass_hmw():
    model = survmix.HMW(glass())
    fit = model.fit()
    assert isinstance(model, GenericLikelihoodModel)
    assert list(fit.params.index) == ["alpha", "beta", "lambda_", "theta"]
    # By direct maximisation from many starts.
    assert_allclose(fit.params, [0.0370645, 2.307967, 2.01734, 0.00251974], rtol=1e-4)
    assert_allclose([fit.llf, fit.aic, fit.bic], [-10.76276, 29.5255, 38.0981], atol=1e-4)
    assert_allclose(fit.cov_params(), np.linalg.inv(model.information(fit.params)), rtol=1e-5)
    assert_allclose(model.score(fit.params) * fit.params, 0, atol=1e-7)
    assert fit.converged and fit.limit is None


def test_fatigue_moapr_lists_both_maxima():
    fit = survmix.MOAPR(datasets.load_fatigue()["cycles"]).fit()
    assert list(fit.params.index) == ["alpha", "theta", "lambda_"]
    assert_allclose(fit.llf, -455.50131, atol=1e-5)
    assert_allclose(fit.optima["llf"][:2], [-455.501, -455.651], atol=1e-3)
    assert fit.optima["selected"].tolist() == [True] + [False] * (len(fit.optima) - 1)


def test_regressions():
    fit = survmix.LHMW.from_formula(MGUS, datasets.load_mgus2()).fit()
    assert_allclose([fit.llf, fit.llnull], [-5477.47093, -5688.88289], atol=1e-5)
    fit = survmix.LHMW.from_formula(KIDNEY, datasets.load_kidney()).fit()
    simple = survmix.fit(KIDNEY, datasets.load_kidney(), "loglogistic")
    assert fit.limit == "loglogistic"
    assert list(fit.params.index) == ["Intercept", "age", "sex", "sigma", "alpha", "theta"]
    assert_allclose([fit.llf, fit.aic], [-332.71748, simple.aic + 4], atol=1e-5)
    assert_allclose(fit.params, [*simple.params, 0, 0], rtol=1e-7)
    assert_allclose(fit.bse, [*simple.bse, np.nan, np.nan], rtol=1e-6)


# The best regular fits of a Newton search from 48 to 160 starts.
@pytest.mark.parametrize(
    ("path", "family", "llf", "limit"),
    [
        ("datasets/glass.csv", "moapr", -13.001705, "mor"),
        ("datasets/fatigue.csv", "hmw", -455.21172, "moew"),
        ("datasets/leukemia.csv", "hmw", -335.000925, "moew"),
        ("tests/data/sim08.csv", "hmw", 100.786489, "weibull"),
        ("tests/data/sim08.csv", "moapr", 100.615005, None),
        ("tests/data/sim12.csv", "hmw", -105.73212, None),
        ("tests/data/sim47.csv", "hmw", -84.452125, None),
        ("tests/data/sim47.csv", "moapr", -83.787509, None),
    ],
)
def test_best_known_fits(path, family, llf, limit):
    data = pd.read_csv(ROOT / path)
    model = {"hmw": survmix.HMW, "moapr": survmix.MOAPR}[family]
    fit = model.from_formula(
        "Surv(time, status) ~ ." if "status" in data else data.columns[0], data
    ).fit()
    assert (fit.llf, fit.limit) == (pytest.approx(llf, abs=1e-5), limit)
    assert_allclose(fit.model.loglike(fit.params), fit.llf, atol=1e-8)


@pytest.mark.parametrize("case", R_CASES, ids=[case["name"] for case in R_CASES])
def test_against_r(case):
    data = pd.read_csv(
        (DATA if (DATA / case["data"]).exists() else ROOT / "datasets") / case["data"]
    )
    for column, levels in case.get("levels", {}).items():
        data[column] = pd.Categorical(data[column], levels)
    fit = survmix.fit(
        case["formula"], data, case["family"], subset=case.get("rows"), **case["options"]
    )
    assert_allclose(
        [fit.llf, fit.aic], [case["llf"], 2 * case["parameters"] - 2 * case["llf"]], atol=2e-5
    )
    for name, (value, error) in case["estimates"].items():
        assert_allclose(fit.params[name], value, atol=1e-3 * error)
        assert_allclose(fit.bse[name], error, rtol=1e-3)
    if "median" in case:
        assert_allclose(fit.predict(data.loc[case["median_rows"]]), case["median"], rtol=1e-4)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic"])
@pytest.mark.parametrize("entry", [None, "entry"])
def test_against_lifelines(name, entry):
    data = datasets.load_kidney().assign(entry=lambda frame: frame["time"] * (frame["id"] % 3) / 9)
    fit = survmix.fit(KIDNEY, data, name.lower(), entry=entry)
    other = getattr(lifelines, f"{name}AFTFitter")().fit(
        data, "time", "status", formula="age + sex", entry_col=entry
    )
    theirs = other.summary.loc[other._primary_parameter_name]
    assert_allclose(fit.log_likelihood_, other.log_likelihood_, atol=1e-5)
    assert list(fit.summary_frame().columns) == list(theirs.columns)
    assert_allclose(fit.summary_frame().loc[theirs.index], theirs, rtol=0.01, atol=1e-3)


def test_seven_rows_on_paper():
    data = pd.DataFrame(
        {"t": [1, 1, 6, 6, 8, 9, 4], "d": [1, 0, 1, 1, 0, 1, 1], "x": [1, 1, 1, 0, 0, 0, None]}
    )
    fit = survmix.fit("Surv(t, d) ~ x", data, "exponential")
    # Each group's mean is its exposure over its 2 events: 23 / 2 for x = 0 and 8 / 2 for x = 1.
    assert_allclose(fit.params, [np.log(11.5), np.log(4 / 11.5)])
    # A group adds -events (log mean + 1), and its log mean has information = events.
    assert_allclose(fit.llf, -2 * (np.log(11.5) + 1) - 2 * (np.log(4) + 1))
    assert_allclose(fit.cov_params(), [[1 / 2, -1 / 2], [-1 / 2, 1]])
    hazard = np.array([1 / 4, 1 / 4, 6 / 4, 6 / 11.5, 8 / 11.5, 9 / 11.5])
    event = data["d"][:6]
    assert_allclose(fit.residuals("cox_snell"), hazard)
    assert_allclose(fit.resid_martingale, event - hazard)
    assert_allclose(fit.resid_deviance**2, -2 * (event - hazard + event * np.log(hazard)))
    # The score of a row by its log mean is H - event, and it moves that mean by score / 2.
    assert_allclose(
        fit.residuals("dfbeta")["Intercept"], (hazard - event) / 2 * (1 - data["x"][:6]), atol=1e-12
    )
    assert fit.nobs == 6


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_reaches_a_maximum_under_mixed_censoring(family):
    fit = survmix.fit(INTERVALS, mixed(), family, entry="entry", rtrunc="limit", weights="w")
    free = fit.bse.notna()
    assert fit.converged and np.isfinite(fit.params).all()
    assert_allclose(fit.model.loglike(fit.params), fit.llf, atol=1e-8)
    assert_allclose((fit.model.score(fit.params) * fit.bse)[free], 0, atol=1e-4)
    information = fit.model.information(fit.params)[np.ix_(free, free)]
    assert_allclose(np.sqrt(np.diag(np.linalg.inv(information))), fit.bse[free], rtol=1e-4)
    assert_allclose(fit.bic, len(free) * np.log(mixed()["w"].sum()) - 2 * fit.llf)


@pytest.mark.parametrize(
    "bounds",
    [
        (1e-200, 2e-200),
        (30.0, 31.0),
        (1.0, 1 + 1e-13),
        (30.0, 30 + 1e-9),
        (1.0, 1.0001),
        (1.0, 1.00011),
    ],
)
def test_far_and_narrow_intervals(bounds):
    data = {"lower": [bounds[0]], "upper": [bounds[1]]}
    model = survmix.HMW.from_formula("Surv(lower, upper, type='interval2') ~ 1", data)
    with mp.workdps(600):
        low, high = (
            1 / (mp.exp(mp.mpf(x) ** 2) / 4 + 3 * mp.exp(mp.mpf(x) ** 2 / 2) / 4) for x in bounds
        )
        assert_allclose(model.loglike([0.5, 2, 1, 0.25]), float(mp.log(low - high)), rtol=1e-11)


@pytest.mark.parametrize(
    "fixed",
    [{"alpha": 0.2}, {"theta": 0.01}, {"beta": 3}, {"lambda_": 1.0}, {"lambda_": 1.5, "beta": 2.5}],
)
def test_fixed_parameters(fixed):
    model = survmix.HMW(glass())
    fit, full = model.fit(fixed=fixed), model.fit()
    free = full.params.index.difference(list(fixed))

    def loss(x):
        return -model.loglike(
            {
                **fixed,
                **dict(
                    zip(free, np.exp(np.minimum(x, np.where(free == "theta", 0, 9))), strict=True)
                ),
            }
        )

    best = optimize.minimize(
        loss, np.log(full.params[free]), method="Nelder-Mead", options={"fatol": 1e-9}
    )
    assert fit.params[list(fixed)].to_dict() == fixed and fit.bse[list(fixed)].isna().all()
    assert_allclose([fit.llf, model.loglike(fit.params)], -best.fun, atol=1e-6)
    assert_allclose(fit.aic, 2 * len(free) - 2 * fit.llf)
    estimated = fit.bse.notna()
    assert_allclose(
        fit.cov_params().loc[estimated, estimated],
        np.linalg.inv(model.information(fit.params)[np.ix_(estimated, estimated)]),
        rtol=1e-4,
    )


@pytest.mark.parametrize("fixed", [{"alpha": 1e80}, {"theta": 1e-200}, {"alpha": 1e290}])
def test_a_held_shape_far_along_moaps_ridge(fixed):
    # With alpha theta held, MOAPR tends to MOR as alpha grows.
    model = survmix.MOAPR.from_formula(KIDNEY, datasets.load_kidney())
    assert_allclose(model.fit(fixed=fixed).llf, model.fit().llf, atol=0.01)


@pytest.mark.filterwarnings("ignore::survmix.ConvergenceWarning")
def test_a_held_scale_far_toward_the_corner():
    kidney = datasets.load_kidney()
    fit = survmix.MOAPR.from_formula(KIDNEY, kidney).fit(fixed={"lambda_": 1e9})
    assert fit.llf > survmix.fit(KIDNEY, kidney, "loglogistic", fixed={"sigma": 0.5}).llf - 1e-4


def test_fixing_gives_the_simpler_families():
    kidney = datasets.load_kidney()
    for family, fixed, simple in [
        ("weibull", {"sigma": 1}, "exponential"),
        ("hmw", {"alpha": 1}, "weibull"),
        ("hmw", {"theta": 1}, "weibull"),
        ("hmw", {"alpha": 0, "theta": 0}, "loglogistic"),
        ("moapr", {"alpha": 1}, "mor"),
    ]:
        found, known = (
            survmix.fit(KIDNEY, kidney, family, fixed=fixed),
            survmix.fit(KIDNEY, kidney, simple),
        )
        assert_allclose(
            [found.llf, found.params["sex"]], [known.llf, known.params["sex"]], rtol=1e-6
        )
    held = survmix.fit(KIDNEY, kidney, fixed={"Intercept": 4, "age": -0.01})
    known = survmix.fit("Surv(time, status) ~ 0 + sex + offset(4 - 0.01 * age)", kidney)
    assert_allclose([*held.params[2:], *held.bse[2:]], [*known.params, *known.bse], rtol=1e-6)
    assert_allclose(held.predict(kidney), known.predict(kidney), rtol=1e-6)
    assert_allclose(
        survmix.fit(
            KIDNEY, kidney, fixed=known.params.to_dict() | {"Intercept": 4, "age": -0.01}
        ).llf,
        known.llf,
    )


@pytest.mark.parametrize(
    "start",
    [
        [0.9, 1, 1, 0.9],
        [27, 2.3, 0.075, 0.9975],
        {"theta": 1, "alpha": 1, "beta": 50, "lambda_": 9},
    ],
)
def test_starting_values_do_no_harm(start):
    assert_allclose(survmix.HMW(glass()).fit(start, disp=0).llf, -10.76276, atol=1e-5)


def test_arrays_give_the_formulas_fit():
    kidney = datasets.load_kidney()
    known = survmix.fit(KIDNEY, kidney, "hmw")
    matrix = np.column_stack([np.ones(76), kidney["age"], kidney["sex"]])
    for exog in (kidney[["age", "sex"]], matrix, matrix[:, 1:]):
        fit = survmix.LHMW(kidney["time"].to_list(), kidney["status"].to_numpy(), exog).fit()
        assert_allclose(fit.params, known.params)
        assert_allclose(fit.predict(exog), known.predict(kidney))


@pytest.mark.parametrize("kind", [survmix.HMW, survmix.MOAPR])
def test_the_papers_layout_is_the_same_model(kind):
    data = datasets.load_mgus2()[:400]
    paper = kind.from_formula(MGUS, data).fit()
    plain = survmix.fit(MGUS, data, paper.family)
    assert list(paper.params.index[-2:]) == ["sex[T.M]", "age"]
    assert_allclose(
        [paper.llf, paper.bse["age"], paper.model.loglike(paper.params)],
        [plain.llf, plain.bse["age"], plain.llf],
    )


@pytest.mark.parametrize("name", ["sigma", "alpha", "theta"])
def test_ancillary_formulas_extend_the_plain_fit(name):
    data = datasets.load_mgus2()[:500]
    fit = survmix.fit(MGUS, data, "hmw", ancillary={name: "~ sex"})
    assert fit.converged and fit.llf >= survmix.fit(MGUS, data, "hmw").llf - 1e-6
    assert_allclose(fit.model.loglike(fit.params), fit.llf, atol=1e-7)
    assert_allclose(fit.model.score(fit.params) * fit.bse, 0, atol=1e-4)


def test_ancillary_shapes_at_a_limit_stay_finite():
    fit = survmix.fit(KIDNEY, datasets.load_kidney(), "hmw", ancillary={"alpha": "~ age"})
    assert fit.limit == "loglogistic" and fit.params["logit(alpha):age"] == 0
    assert_allclose(fit.model.loglike(fit.params), fit.llf)


def test_strata_without_shared_terms_are_separate_fits():
    kidney = datasets.load_kidney()
    fit = survmix.fit("Surv(time, status) ~ 0 + factor(sex) + strata(sex)", kidney)
    for sex, rows in kidney.groupby("sex"):
        alone, names = (
            survmix.fit("Surv(time, status) ~ 1", rows),
            [f"factor(sex)[{sex}]", f"sigma[{sex}]"],
        )
        assert_allclose([fit.params[names], fit.bse[names]], [alone.params, alone.bse], rtol=1e-6)


def test_right_truncation_removes_the_bias():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"t": rng.weibull(2, 9000), "limit": rng.uniform(0.3, 2, 9000)}).query(
        "t <= limit"
    )
    fit = survmix.fit("t ~ 1", data, rtrunc="limit")
    assert np.all(np.abs(fit.params - [0, 0.5]) < 3 * fit.bse)
    assert survmix.fit("t ~ 1", data).params["Intercept"] < -0.15
