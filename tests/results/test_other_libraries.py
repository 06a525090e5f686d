"""Fits in the hands of statsmodels, and beside those of lifelines."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.imputation import mice
from support import INTERVALS, KIDNEY, mixed

import survmix

kidney = survmix.datasets.load_kidney()
fit = survmix.fit(KIDNEY, kidney)


def their_fits(data, censoring):
    """Return lifelines' Weibull fits with delayed entry, without and with a covariate."""
    names = ["time", "seen"] if censoring == "left" else ["lower", "upper"]
    method, columns = f"fit_{censoring}_censoring", [data[x] for x in names]
    return [
        getattr(lifelines.WeibullFitter(), method)(*columns, entry=data["entry"]),
        getattr(lifelines.WeibullAFTFitter(), method)(data, *names, entry_col="entry", formula="x"),
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("censoring", ["left", "interval"])
def test_compare_refuses_rows_that_begin_before_their_entry(censoring):
    data = mixed(60).eval("seen = w > 1").eval("entry = 0.01 * time * (index % 2)")
    for theirs in their_fits(data, censoring):
        with pytest.raises(survmix.ParameterError, match="another likelihood"):
            survmix.compare(theirs)


@pytest.mark.filterwarnings("ignore")
def test_compare_takes_intervals_that_begin_after_their_entry():
    data = mixed(60)
    formulas = INTERVALS[:-1] + "1", INTERVALS
    for formula, theirs in zip(formulas, their_fits(data, "interval"), strict=True):
        table = survmix.compare(survmix.fit(formula, data, entry="entry"), theirs)
        assert table["delta_AIC"].max() < 1e-3


@pytest.mark.parametrize("kind", [survmix.AFT, survmix.LHMW])
def test_mice_pools_by_rubins_rules(kind):
    data = kidney[["time", "status", "age", "sex"]].astype(float)
    data.loc[::7, "age"] = np.nan
    imputations = mice.MICE(KIDNEY, kind, mice.MICEData(data), n_skip=0)
    pooled = imputations.fit(1, 3)
    slopes = np.array([(x.params["age"], x.bse["age"]) for x in imputations.results_list])
    variance = np.mean(slopes[:, 1] ** 2) + (1 + 1 / 3) * np.var(slopes[:, 0], ddof=1)
    assert_allclose([pooled.params[1], pooled.bse[1] ** 2], [slopes[:, 0].mean(), variance])
    assert "sigma" in str(pooled.summary())


def test_exog_is_another_name_for_the_new_rows():
    rows = kidney[:3]
    assert fit.predict(exog=rows).equals(fit.predict(rows))
    assert fit.get_prediction(exog=rows).se.equals(fit.get_prediction(rows).se)
    with pytest.raises(survmix.ParameterError, match="not both"):
        fit.predict(rows, exog=rows)


def test_a_summary_takes_the_callers_labels():
    summary = fit.summary(yname="<days>", xname=["one", "years", "sex", "spread"], title="Kidneys")
    assert str(summary).splitlines()[:3] == ["Kidneys", KIDNEY, "Response: <days>"]
    assert [x.index[0] for x in summary.tables] == ["one", "years", "spread"]
    assert "&lt;days&gt;" in summary.as_html()
    with pytest.raises(survmix.ParameterError, match="a label for each"):
        fit.summary(xname=["one"])


def test_k_constant(tmp_path):
    survmix.fit(KIDNEY + " - 1", kidney).save(tmp_path / "m")
    assert (fit.k_constant, survmix.load(tmp_path / "m").k_constant) == (1, 0)


@pytest.mark.parametrize(
    ("term", "first"),
    [
        ("disease", "GN-AN"),
        ("ordered_disease", "Other-PKD"),
        ("C(disease, Sum)", "GN-AN"),
        ("relevel(factor(disease), ref='PKD')", "AN-PKD"),
        ("factor(sex, labels=c('male', 'female'))", "female-male"),
    ],
)
def test_pairwise_tests_name_the_levels_that_they_compare(term, first):
    order = ["PKD", "Other", "GN", "AN"]
    data = kidney.assign(ordered_disease=pd.Categorical(kidney["disease"], order))
    found = survmix.fit(f"Surv(time, status) ~ {term}", data)
    table = found.t_test_pairwise(term).result_frame
    level = data["sex"].map({1: "male", 2: "female"}) if "sex" in term else data["disease"]
    means = found.fittedvalues.groupby(level, observed=True).mean()
    pairs = [name.split("-") for name in table.index]
    assert table.index[0] == first
    assert_allclose(table["coef"], [means[a] - means[b] for a, b in pairs])


# The conversions of docs/from-r-and-lifelines.md. Each side's log-likelihood is taken at lifelines'
# estimate, so the tests do not depend on how near to the maximum lifelines stops.

colon = survmix.datasets.load_colon().eval("time = time / 365.25")[["time", "status", "node4"]]


def assert_same_model(theirs, params, covariates, **options):
    model = survmix.AFT.from_formula(f"Surv(time, status) ~ {covariates}", colon, **options)
    assert model.loglike(params) == pytest.approx(theirs.log_likelihood_, abs=1e-5)
    assert model.fit().llf >= theirs.log_likelihood_ - 1e-6


def test_the_generalised_gamma_of_lifelines():
    plain = lifelines.GeneralizedGammaFitter().fit(colon["time"], colon["status"])
    params = [plain.mu_, np.exp(plain.ln_sigma_), plain.lambda_]
    assert_same_model(plain, params, "1", family="gengamma")

    formulas = {"mu_": "node4", "sigma_": "1", "lambda_": "1"}
    theirs = lifelines.GeneralizedGammaRegressionFitter()
    found = theirs.fit(colon, "time", "status", regressors=formulas).params_
    params = [*found["mu_"][["Intercept", "node4"]], *np.exp(found["sigma_"]), *found["lambda_"]]
    assert_same_model(theirs, params, "node4", family="gengamma")


def test_the_cure_model_of_lifelines():
    theirs = lifelines.MixtureCureFitter(lifelines.WeibullFitter())
    theirs.fit(colon["time"], colon["status"])
    params = [np.log(theirs.lambda_), 1 / theirs.rho_, theirs.cured_fraction_]
    assert_same_model(theirs, params, "1", cure=True)


@pytest.mark.filterwarnings("ignore:The Hessian was not invertible")  # it has an idle parameter
def test_the_spline_of_lifelines():
    first, last = colon.query("status == 1")["time"].agg(["min", "max"])
    theirs = lifelines.CoxPHFitter(baseline_estimation_method="spline", knots=[first, 1, 2, last])
    found = theirs.fit(colon, "time", "status").params_
    gammas = [found[f"phi{i}_"].item() for i in (1, 2, 3)]
    params = [*found["beta_"][["Intercept", "node4"]], *gammas]
    assert_same_model(theirs, params, "node4", family="spline", knots=[1, 2])
