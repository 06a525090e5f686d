"""Likelihood-ratio bounds of predictions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from support import INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import datasets

fans, kidney = datasets.load_genfan(), datasets.load_kidney()
FANS, DROP = "Surv(hours, status) ~ 1", stats.chi2.isf(0.05, 1) / 2


def bounds(fit, new=None, alpha=0.05, side="two-sided", **question):
    return fit.get_prediction(new, **question).conf_int(alpha, "profile", side).to_numpy().squeeze()


def test_against_direct_profiles():
    # From profiles of the reparametrised likelihoods, maximised with SciPy.
    fit = survmix.fit(FANS, fans)
    assert_allclose(bounds(fit, kind="quantile", q=0.1), [1420.246577, 5662.484314], rtol=1e-6)
    assert_allclose(bounds(fit, kind="quantile", q=0.1, side="lower"), [1666.834362, np.inf], 1e-6)
    assert_allclose(bounds(fit, kind="survival", times=8000), [0.61414514, 0.86142908], atol=1e-7)
    fit = survmix.fit("Surv(time, status) ~ arrhenius(temp)", datasets.load_imotor(), "lognormal")
    found = bounds(fit, {"temp": [130]}, kind="quantile", q=0.1)
    assert_allclose(found, [11460.13177, 43506.91676], rtol=1e-6)


def test_the_mean_is_held_at_each_bound():
    fit = survmix.fit(FANS, fans)
    for mean in bounds(fit, kind="mean"):
        best = optimize.minimize_scalar(
            lambda s, m=mean: -fit.model.loglike([np.log(m) - special.gammaln(1 + s), s]),
            bounds=(0.2, 5),
        )
        assert_allclose(fit.llf + best.fun, DROP, atol=1e-5)


def test_a_cure_gives_bounds_where_the_estimate_is_infinite():
    fit = survmix.fit(FANS, fans, cure=True)
    low, high = bounds(fit, kind="median")
    assert fit.predict(kind="median").iloc[0] == high == np.inf
    assert_allclose(
        bounds(fit, kind="survival", times=low, side="lower", alpha=0.025)[0], 0.5, 1e-5
    )
    cure = fit.conf_int(cols="cure", method="profile").iloc[0]
    assert_allclose(bounds(fit, kind="cure"), cure, atol=1e-6)
    # Only the limit without a cure has a mean, and it lies part of the way down to the cut-off.
    plain = survmix.fit(FANS, fans)
    alpha = stats.chi2.sf(2 * (DROP - fit.llf + plain.llf), 1)
    expected = [bounds(plain, alpha=alpha, kind="mean")[0], np.inf]
    assert_allclose(bounds(fit, kind="mean"), expected, rtol=1e-5)


def test_a_bound_reaches_a_tail_without_a_mean():
    fit = survmix.fit(FANS, fans, "loglogistic")
    assert fit.params["sigma"] < 1 < fit.profile("sigma", [1]).interval[1]
    assert bounds(fit, kind="mean")[1] == np.inf


def test_a_fit_on_a_limit_looks_inside_too():
    fit = survmix.fit("Surv(time, status) ~ 1", kidney, cure=True)
    highest = fit.conf_int(cols="cure", method="profile").iloc[0, 1]
    assert fit.limit == "weibull" and highest > 0.01
    assert_allclose(bounds(fit, kind="survival", times=1e6)[1], highest, rtol=1e-4)


def test_hmw_agrees_with_the_full_search():
    # With time in units of t, the baseline's cumulative hazard at t is lambda_.
    fit = survmix.HMW(glass()).fit(fixed={"alpha": 0.05, "theta": 0.02})
    low, high = bounds(fit, kind="cumulative_hazard", times=1.0)
    u = fit.conf_int(cols="lambda_", method="profile").iloc[0]
    assert_allclose([low, high], np.log(0.02 * np.exp(u) + 0.98 * np.exp(0.05 * u)), rtol=1e-5)
    fit = survmix.fit(KIDNEY, kidney, "hmw")
    ratio = fit.contrast({"age": 40, "sex": 2}, {"age": 40, "sex": 1}, "median")
    slope = fit.conf_int(cols="sex", method="profile")
    assert_allclose(np.log(ratio.conf_int(method="profile")), slope, rtol=1e-5)


def test_a_spline_stays_a_law_and_its_bounds_invert():
    fit = survmix.fit(FANS, fans, "spline")
    life = bounds(fit, kind="quantile", q=0.4)
    assert_allclose(np.diag(bounds(fit, kind="survival", times=life)), 0.6, atol=1e-4)


def test_units_counts_and_gaps_change_nothing():
    data, new = mixed(60), pd.DataFrame({"x": [0.5, np.nan]})
    options = {"entry": "entry", "rtrunc": "limit"}
    fit = survmix.fit(INTERVALS, data, weights="w", **options)
    found = bounds(fit, new, kind="quantile", q=0.2)
    long = data.loc[data.index.repeat(data["w"])].reset_index(drop=True)
    long[["lower", "upper", "entry", "limit", "x"]] *= 1e6
    again = bounds(survmix.fit(INTERVALS, long, **options), new * 1e6, kind="quantile", q=0.2)
    assert_allclose(again, 1e6 * found, rtol=1e-6)
    assert np.isnan(found[1]).all()
    assert_allclose(bounds(fit, new[:1], kind="survival", times=[0, np.inf]), [[1, 1], [0, 0]])


def test_what_bounds_need(tmp_path):
    fit = survmix.fit(FANS, fans, fixed={"Intercept": 10, "sigma": 1})
    assert_allclose(bounds(fit), np.exp(10) * np.log(2))
    with pytest.warns(survmix.SurvmixWarning, match="robust"):
        bounds(survmix.fit(FANS, fans, robust=True))
    fit.save(tmp_path / "fit.json")
    with pytest.raises(survmix.DataError, match="training rows"):
        bounds(survmix.load(tmp_path / "fit.json"))
