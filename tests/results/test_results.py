"""Summaries, tests, comparison and residuals."""

import csv
import inspect
import io

import lifelines
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines.utils import concordance_index
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from support import INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import datasets
from survmix.data.response import Response
from survmix.inference.concordance import concordance
from survmix.inference.diagnostics import goodness

kidney = datasets.load_kidney()


@pytest.fixture(scope="module")
def fit():
    return survmix.fit(KIDNEY + " + disease", kidney, "hmw")


def test_the_summary_says_what_a_reader_needs(capsys):
    fit = survmix.fit(KIDNEY, kidney, "hmw")
    fit.print_summary()
    text = " ".join(capsys.readouterr().out.split())
    for part in (
        "Rows used: 76",
        "(missing): 0",
        "Events: 58",
        "-332.717",
        "AIC: 677.43",
        "16.44 on 2 df",
        "Concordance: 0.662",
        "sex 4.7253",
        "simpler log-logistic",
        "AIC is 673.43",
        "alpha and theta are pinned",
    ):
        assert part in text
    assert fit.pvalues.isna().tolist() == [False] * 3 + [True] * 3
    assert "<table>" in fit.summary()._repr_html_()
    assert (fit.AIC_, fit.BIC_, fit.log_likelihood_) == (fit.aic, fit.bic, fit.llf)


def test_intervals_stay_in_range():
    ends = survmix.HMW(glass()).fit().conf_int(0.001)
    assert (ends > 0).all(axis=None) and (ends.loc[["alpha", "theta"]] < 1).all(axis=None)
    assert (
        survmix.MOAPR(datasets.load_fatigue()["cycles"]).fit().conf_int(1e-6).loc["alpha", 0] >= 1
    )


def test_names_stay_text():
    name = "=1+<b>&50%_"
    data = kidney.assign(**{name: kidney["age"], "g": kidney["disease"].replace("GN", "Z<i>$\\x")})
    summary = survmix.fit(f"Surv(time, status) ~ `{name}` + g", data).summary()
    assert "<b>" not in summary.as_html() and "&lt;i&gt;" in summary.as_html()
    assert r"\&50\%\_" in summary.as_latex() and r"\$\textbackslash{}x" in summary.as_latex()
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert f"`{name}`" in cells and not any(cell.startswith("=") for cell in cells)


def test_wald_tests_work_beside_pinned_parameters(fit):
    assert fit.limit is not None
    assert_allclose(fit.t_test("sex = 0").pvalue, fit.pvalues["sex"])
    assert_allclose(fit.t_test("sex = 0").conf_int()[0], fit.conf_int().loc["sex"])
    names = [name for name in fit.params.index if "disease" in name]
    expected = fit.params[names] @ np.linalg.solve(fit.cov_params(column=names), fit.params[names])
    assert_allclose(fit.wald_test(names).statistic, expected)
    assert_allclose(fit.f_test(names).fvalue, expected / 3)
    assert_allclose(
        fit.wald_test_terms().table.loc["disease"], [expected, stats.chi2.sf(expected, 3), 3]
    )
    assert_allclose(
        fit.t_test_pairwise("disease").result_frame.loc["GN-AN", "coef"],
        fit.params["disease[T.GN]"],
    )
    assert_allclose(
        fit.get_nlfun(lambda p: np.exp(p["sex"])).iloc[0],
        np.exp(fit.params["sex"]) * np.array([1, fit.bse["sex"]]),
    )
    assert "sex" not in str(fit.t_test(np.eye(len(fit.params))[:2])) and "chi2" in str(
        fit.wald_test_terms()
    )
    with pytest.raises(survmix.ParameterError, match="'alpha' has no standard error"):
        fit.t_test("alpha = 1")


def test_every_inherited_name_is_overridden_or_known_to_work(fit):
    def inherited(kind, base):
        return {
            name
            for name in dir(base)
            if name[0] != "_"
            and inspect.getattr_static(kind, name) is inspect.getattr_static(base, name)
        }

    assert inherited(survmix.AFT, GenericLikelihoodModel) == {"endog_names", "exog_names"}
    assert inherited(survmix.Results, GenericLikelihoodModelResults) == {
        "bsejac",
        "bsejhj",
        "f_test",
    }
    assert fit.model.exog_names == list(fit.params.index)
    robust = fit.model.fit(cov_type="HC0")
    assert_allclose(fit.bsejhj, robust.bse, rtol=1e-5)
    assert np.isfinite(fit.bsejac[:6]).all()
    assert_allclose(fit.model.predict(fit.params, kidney, "mean"), fit.predict(kidney, "mean"))


def test_robust_weights_count_rows_and_groups_are_aligned():
    data = kidney.assign(w=kidney["id"] % 3)
    weighted = survmix.fit(KIDNEY, data, weights="w", robust=True)
    assert_allclose(
        weighted.bse, survmix.fit(KIDNEY, data.loc[data.index.repeat(data["w"])], robust=True).bse
    )
    clustered = survmix.fit(KIDNEY + " + cluster(id)", kidney)
    assert_allclose(
        survmix.fit(
            KIDNEY, kidney, cov_type="cluster", cov_kwds={"groups": kidney["id"][::-1]}
        ).bse,
        clustered.bse,
    )


def test_results_do_not_change_afterwards():
    data = kidney.astype({"age": float, "time": float})
    fit = survmix.fit(KIDNEY, data)
    before = fit.resid_deviance, fit.standardize(times=[50]).predicted
    data.loc[:, ["age", "time"]] = 1.0
    params = fit.params
    params[:] = 0
    fit.model.fit(fixed={"age": 1})
    assert fit.resid_deviance.equals(before[0]) and fit.standardize(times=[50]).predicted.equals(
        before[1]
    )


def test_concordance_agrees_with_lifelines(fit):
    assert_allclose(
        fit.concordance_index_,
        concordance_index(kidney["time"], fit.predict(kidney), kidney["status"]),
    )


@given(st.integers(0, 10**6))
def test_concordance_against_all_pairs(seed):
    data = mixed(25, seed).round(1).query("upper > entry")
    r = Response(
        *(data[name].to_numpy(float) for name in ("lower", "upper", "entry")),
        None,
        data["w"].to_numpy(float),
    )
    x = data["x"].to_numpy()
    end = r.upper[:, None]
    pairs = ((r.lower > end) | ((r.lower == end) & ~r.exact)) & (r.entry < end)
    pairs = pairs * np.outer(r.weights, r.weights)
    assert_allclose(
        concordance(r, x), np.sum(pairs * (np.sign(x - x[:, None]) + 1) / 2) / pairs.sum()
    )


def test_compare_with_lifelines():
    other = lifelines.WeibullAFTFitter().fit(
        kidney[["time", "status", "age", "sex"]], "time", "status"
    )
    plain = lifelines.LogNormalFitter().fit(kidney["time"], kidney["status"])
    table = survmix.compare(
        survmix.fit(KIDNEY, kidney[::-1]), survmix.fit(KIDNEY, kidney, "hmw"), other, plain
    )
    assert table.index[0] == "hmw" and table.loc["LogNormalFitter", "parameters"] == 2
    assert_allclose(
        *(
            table.loc[name, ["AIC", "AICc", "BIC", "weight"]].astype(float)
            for name in ("weibull", "WeibullAFTFitter")
        ),
        rtol=1e-5,
    )
    assert_allclose(table["AICc"]["hmw"] - table["AIC"]["hmw"], 84 / 69)
    assert_allclose(table["weight"].sum(), 1)


def test_compare_with_lifelines_under_other_censoring():
    data = mixed()
    other = lifelines.WeibullAFTFitter().fit_interval_censoring(
        data[["lower", "upper", "x"]], "lower", "upper"
    )
    assert survmix.compare(survmix.fit(INTERVALS, data), other)["delta_AIC"].max() < 1e-3
    other = lifelines.WeibullFitter().fit_interval_censoring(data["lower"], data["upper"])
    assert survmix.compare(survmix.fit(INTERVALS[:-1] + "1", data), other)["delta_AIC"].max() < 1e-3
    other = lifelines.WeibullFitter().fit_left_censoring(data["time"], data["w"] > 1)
    assert (
        survmix.compare(survmix.fit("Surv(time, w > 1, type='left')", data), other)[
            "delta_AIC"
        ].max()
        < 1e-3
    )


def test_compare_refuses_other_data():
    lung = datasets.load_lung()
    fit = survmix.fit("Surv(time, status) ~ age", lung)
    with pytest.raises(survmix.DataError, match="228 and 227"):
        survmix.compare(fit, survmix.fit("Surv(time, status) ~ ph.ecog", lung))
    with pytest.raises(survmix.DataError, match="other times"):
        survmix.compare(fit, survmix.fit("Surv(time / 7, status) ~ age", lung))
    with pytest.raises(survmix.DataError, match="1/2 status"):
        survmix.compare(fit, lifelines.WeibullFitter().fit(lung["time"], lung["status"] > 0))
    with pytest.raises(survmix.ParameterError, match="partial likelihood"):
        survmix.compare(fit, lifelines.CoxPHFitter())


def test_one_familys_failure_does_not_stop_the_rest():
    table = survmix.compare_families("Surv(t, d) ~ 1", {"t": [1, 2, 4, 5], "d": [1, 1, 0, 0]})
    assert table["AIC"].notna().tolist() == [True] * 6 + [False] * 5
    assert "Too few events" in table.loc["hmw", "note"]


def test_residuals_of_interval_and_truncated_rows():
    data = mixed()
    fit = survmix.fit(INTERVALS, data, "moew", entry="entry", rtrunc="limit")
    martingale, deviance = fit.resid_martingale, fit.resid_deviance
    for i, row in data[:25].query("lower < upper < inf").iterrows():
        sf = fit.distribution(row).sf
        high, low = (sf(row[["lower", "upper"]].astype(float)) - sf(row["limit"])) / (
            sf(row["entry"]) - sf(row["limit"])
        )
        assert_allclose(
            martingale[i], 1 + integrate.quad(np.log, low, high)[0] / (high - low), atol=1e-8
        )
        best = optimize.minimize_scalar(
            lambda k, a=high, b=low: -np.log(a**k - b**k),
            bounds=(1e-3, 1e3 if high == 1 else 60),
            options={"xatol": 1e-8},
        )
        assert_allclose(
            deviance[i],
            np.sign(martingale[i]) * np.sqrt(2 * (-best.fun - np.log(high - low))),
            atol=1e-4,
        )


def test_weibull_martingale_residuals_sum_to_zero():
    fit = survmix.fit(INTERVALS, mixed().set_index("time"), entry="entry")
    assert abs(fit.resid_martingale.sum()) < 1e-7
    assert fit.resid_martingale.index.equals(pd.Index(mixed()["time"]))


def test_quantile_residuals_are_normal_under_censoring_and_entry():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": rng.weibull(2, 6000), "entry": rng.uniform(0, 0.8, 6000)}).query(
        "t > entry"
    )
    data = data.assign(
        d=data["t"] < data["entry"] + 0.5, t=np.minimum(data["t"], data["entry"] + 0.5)
    )
    residuals = survmix.fit("Surv(entry, t, d) ~ 1", data).residuals("quantile", seed=1)
    assert stats.kstest(residuals, "norm").pvalue > 0.05


def test_dfbeta_is_the_derivative_by_a_rows_weight():
    fit = survmix.HMW(glass()).fit()
    nudged = survmix.HMW(glass(), weights=1 + 1e-5 * (np.arange(63) == 4)).fit()
    assert_allclose(fit.residuals("dfbeta").iloc[4], (nudged.params - fit.params) / 1e-5, rtol=1e-3)


def test_profile_intervals():
    fit = survmix.HMW(glass()).fit()
    ends = fit.conf_int(method="profile")
    assert (
        ends.loc["alpha", 0] == 0 and (ends[0] < fit.params).all() and (fit.params < ends[1]).all()
    )
    for name, value in [
        ("alpha", ends.loc["alpha", 1]),
        ("beta", ends.loc["beta", 1]),
        ("theta", ends.loc["theta", 1]),
    ]:
        assert_allclose(
            2 * (fit.llf - fit.model.fit(fixed={name: value}).llf),
            stats.chi2.isf(0.05, 1),
            atol=1e-3,
        )
    profile = fit.profile("beta")
    assert_allclose(
        [profile.table["llf"].max(), *profile.interval], [fit.llf, *ends.loc["beta"]], rtol=1e-5
    )


def test_the_exponential_profile_has_a_closed_form():
    times = glass().to_numpy()
    ends = survmix.AFT(times, family="exponential").fit().conf_int(method="profile").iloc[0]
    ratio = times.mean() / np.exp(ends)
    assert_allclose(2 * 63 * (ratio - 1 - np.log(ratio)), stats.chi2.isf(0.05, 1), rtol=1e-5)


def test_profiles_at_a_limit():
    fit = survmix.fit(KIDNEY, kidney, "hmw")
    ends = fit.conf_int(cols=["sigma", "alpha"], method="profile")
    assert ends.loc["alpha", 0] == 0 and 1e-3 < ends.loc["alpha", 1] < 3e-3
    assert fit.llf - 0.1 < fit.profile("alpha", [1e-6, 1e-50]).table["llf"].min() < fit.llf
    assert_allclose(
        ends.loc["sigma"],
        survmix.fit(KIDNEY, kidney, "loglogistic").profile("sigma").interval,
        rtol=1e-5,
    )
    flat = survmix.fit("Surv(time, status) ~ 1", kidney, "hmw")
    assert flat.limit == "weibull" and flat.profile("theta", [0.5]).interval == (0, 1)


def test_a_profile_runs_to_infinity_toward_a_corner_that_fits_as_well():
    fit = survmix.fit(KIDNEY + " + disease", kidney, "hmw")
    assert fit.limit == "moew"
    ends = fit.conf_int(cols=["Intercept", "sigma"], method="profile")
    assert (ends.loc["Intercept", 0], ends.loc["sigma", 1]) == (-np.inf, np.inf)


def test_anova_by_term_and_between_fits():
    fits = [
        survmix.fit(f"Surv(time, status) ~ {terms}", kidney)
        for terms in ("1", "age", "age + disease")
    ]
    by_term, between = survmix.anova(fits[-1]), survmix.anova(*fits[::-1])
    assert list(by_term.index) == ["NULL", "age", "disease"]
    assert_allclose(by_term.iloc[:, :5], between.iloc[:, :5], rtol=1e-6)
    assert_allclose(between["p"].iloc[2], stats.chi2.sf(2 * (fits[2].llf - fits[1].llf), 3))
    assert (
        survmix.anova(survmix.fit(KIDNEY, kidney, "exponential"), survmix.fit(KIDNEY, kidney))[
            "method"
        ].iloc[1]
        == "chi-square"
    )
    for other in (
        survmix.fit("Surv(time, status) ~ sex + frail", kidney),
        survmix.fit(KIDNEY, kidney, "lognormal"),
    ):
        with pytest.raises(survmix.ParameterError, match="not nested"):
            survmix.anova(fits[1], other)


def test_anova_on_an_edge_uses_the_bootstrap():
    line = survmix.anova(
        survmix.AFT(glass()).fit(), survmix.HMW(glass()).fit(), bootstrap=199
    ).iloc[1]
    assert "parametric bootstrap" in line["method"] and 1 / 200 <= line["p"] < 0.05
    line = survmix.anova(
        *(survmix.fit("Surv(time, status) ~ 1", kidney, x) for x in ("weibull", "hmw")),
        bootstrap=19,
    ).iloc[1]
    assert line["p"] == 1


def test_goodness_of_fit_of_a_complete_sample():
    fit = survmix.AFT(glass()).fit()
    table = fit.goodness_of_fit()
    # By direct computation at the Weibull maximum.
    assert_allclose(table["statistic"], [0.1522, 0.2151, 1.2408, 0.2372, 1.3037], atol=2e-4)
    assert_allclose(table["p"]["KS"], stats.kstest(glass(), fit.distribution().cdf).pvalue)
    assert "ignores" in table.columns.name
    honest = fit.goodness_of_fit(300)
    assert "bootstrap" in honest.columns.name and (honest["p"] < 0.02).all()
    assert_allclose(
        survmix.compare(fit, goodness_of_fit=True).loc["weibull", "A*"], 1.3037, atol=2e-4
    )


@pytest.mark.filterwarnings("ignore::survmix.SurvmixWarning")
def test_no_p_value_without_replicates():
    data = kidney.assign(g=(kidney["status"] == 0) & (kidney.index < 20))
    with pytest.raises(survmix.NoEstimateError, match="no p-value"):
        survmix.fit("Surv(time, status) ~ g", data).goodness_of_fit(5)


def test_textbook_p_values_at_tabled_points():
    # Stephens (1986): the upper 10%, 5% and 1% points.
    assert_allclose(
        [goodness._anderson_darling_sf(x) for x in (1.933, 2.492, 3.878)],
        [0.1, 0.05, 0.01],
        rtol=2e-3,
    )
    assert_allclose(
        [goodness._stephens(x, *goodness._A_STAR) for x in (0.631, 0.752, 1.035)],
        [0.1, 0.05, 0.01],
        rtol=0.02,
    )
    assert_allclose(
        [goodness._stephens(x, *goodness._W_STAR) for x in (0.104, 0.126, 0.179)],
        [0.1, 0.05, 0.01],
        rtol=0.02,
    )


def test_goodness_of_fit_of_a_censored_regression():
    def p_values(family, seed):
        rng = np.random.default_rng(seed)
        x, end = rng.normal(size=200), rng.exponential(5, 200)
        time = rng.weibull(1.5, 200) * np.exp(x / 2)
        return (
            survmix.AFT(np.minimum(time, end), time < end, x, family=family)
            .fit()
            .goodness_of_fit(59)["p"]["A2"]
        )

    assert stats.kstest([p_values("weibull", seed) for seed in range(20)], "uniform").pvalue > 0.02
    assert p_values("lognormal", 0) < 0.05
