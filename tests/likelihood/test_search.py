"""Invariance of the search, and what it says when there is no estimate."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special
from support import KIDNEY, glass

import survmix
from survmix import datasets, distributions
from survmix.likelihood import search

FORMULA = "Surv(t, d) ~ x"
families = st.sampled_from(["hmw", "hmw", "moapr", "moapr", "weibull", "lognormal", "moew", "gr"])
seeds = st.integers(0, 10**6)


def sample(seed, n=60):
    rng = np.random.default_rng(seed)
    x = rng.integers(-3, 4, n) / 2
    time = distributions.hmw(0.08, 1.5, 1, 0.01).rvs(n, random_state=rng) * np.exp(0.3 * x)
    end = rng.uniform(1, 12, n)
    return pd.DataFrame({"t": np.minimum(time, end).round(1) + 0.1, "d": time < end, "x": x})


def assert_same(fit, other, llf_shift=0.0, slope_factor=1.0):
    assert fit.limit == other.limit
    assert_allclose(other.llf + llf_shift, fit.llf, atol=1e-6)
    scale = np.where(fit.params.index[1:] == "x", slope_factor, 1.0)
    assert_allclose(other.params[1:] * scale, fit.params[1:], rtol=1e-4, atol=1e-12)
    assert_allclose(other.bse[1:] * scale, fit.bse[1:], rtol=1e-3)


@given(seeds, families, st.sampled_from([1e-6, 1e9]))
def test_units_of_time(seed, family, factor):
    data = sample(seed)
    scaled = survmix.fit(FORMULA, data.assign(t=data["t"] * factor), family)
    assert_same(survmix.fit(FORMULA, data, family), scaled, data["d"].sum() * np.log(factor))


@given(seeds, families, st.sampled_from([(1e-6, 0), (1e9, 0), (1, 1e9), (1, -1e6)]))
def test_shifting_and_scaling_a_covariate(seed, family, change):
    data = sample(seed)
    moved = data.assign(x=data["x"] * change[0] + change[1])
    fit, other = survmix.fit(FORMULA, data, family), survmix.fit(FORMULA, moved, family)
    assert_same(fit, other, slope_factor=change[0])
    assert_allclose(
        other.get_prediction(moved[:2]).summary_frame(),
        fit.get_prediction(data[:2]).summary_frame(),
        rtol=1e-3,
    )


@given(seeds, families)
def test_row_order_and_weights(seed, family):
    data = sample(seed).assign(w=np.random.default_rng(seed).integers(0, 4, 60))
    repeated = data.loc[data.index.repeat(data["w"])].sample(frac=1, random_state=seed)
    fit, other = (
        survmix.fit(FORMULA, data, family, weights="w"),
        survmix.fit(FORMULA, repeated, family),
    )
    assert_same(fit, other)
    assert_allclose([fit.bic, fit.concordance_index_], [other.bic, other.concordance_index_])


@settings(max_examples=8)
@given(seeds)
def test_a_family_is_at_least_as_good_as_its_limits(seed):
    llf = survmix.compare_families(
        FORMULA, sample(seed), ["weibull", "loglogistic", "hmw", "mor", "moapr"]
    )["log_likelihood"]
    assert llf["hmw"] >= max(llf["weibull"], llf["loglogistic"]) - 1e-5
    assert llf["moapr"] >= llf["mor"] - 1e-4


@pytest.mark.parametrize("family", ["hmw", "moapr"])
def test_the_thinned_search_agrees_with_the_full_one(family, monkeypatch):
    data = sample(3, 6000).assign(x=lambda frame: frame["x"] + np.linspace(0, 0.01, 6000))
    fit = survmix.fit(FORMULA, data, family)
    monkeypatch.setattr(search, "LARGE", 10**9)
    assert_same(fit, survmix.fit(FORMULA, data, family))


def test_a_higher_spike_is_rejected_and_mentioned():
    times = np.random.default_rng(5).weibull(1.5, 30)
    fit = survmix.LHMW(times).fit()
    top = fit.optima.iloc[0]
    assert top["spike"] and not top["selected"] and top["llf"] > fit.llf
    assert_allclose(fit.model.loglike(top[fit.params.index].astype(float)), top["llf"], atol=1e-4)
    u = np.exp((np.log(times) - top["Intercept"]) / top["sigma"])
    assert_allclose(
        special.expit(special.logit(top["theta"]) + (1 - top["alpha"]) * u).sum(),
        top["late_failures"],
    )
    assert sum("spike" in note for note in fit.summary().notes) == 1


def test_weak_identification_is_said():
    assert "weakly identified" in " ".join(survmix.HMW(glass()).fit().summary().notes)
    assert "weakly" not in str(
        survmix.fit("Surv(futime, death) ~ age", datasets.load_mgus2(), "hmw").summary()
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw", "moapr"])
@pytest.mark.parametrize(
    ("times", "event", "message"),
    [
        ([1, 2, 3, 4, 5], [0] * 5, "no events"),
        ([3] * 9, [1] * 9, "All times are equal"),
        ([7798, 7928, 12011, 13467, 13760], [0, 0, 0, 0, 1], "largest time, 13760"),
    ],
)
def test_samples_without_an_estimate(family, times, event, message):
    with pytest.raises(survmix.NoEstimateError, match=message):
        survmix.AFT(times, event, family=family).fit()


def test_too_few_events():
    with pytest.raises(survmix.NoEstimateError, match=r"Too few events: 2.*at least 4"):
        survmix.HMW([1, 2, 3, 4, 5], [1, 1, 0, 0, 0]).fit()
    assert_allclose(survmix.AFT([1, 2, 3], [0, 0, 1], family="exponential").fit().params, np.log(6))
    assert survmix.AFT([1, 2, 3], [1, 0, 0]).fit().converged


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw"])
def test_an_exact_fit_has_no_estimate(family):
    x = np.arange(12.0)
    with pytest.raises(survmix.NoEstimateError, match="match the failure times"):
        survmix.AFT(np.exp(x / 3), exog=x, family=family).fit()


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw", "moapr"])
def test_a_level_without_events(family):
    kidney = datasets.load_kidney()
    kidney["arm"] = np.where((kidney["status"] == 0) & (kidney["id"] < 25), "none", "main")
    with pytest.warns(
        survmix.ConvergenceWarning, match=r"coefficient of arm\[T.none\] \(\+inf\) is infinite"
    ):
        fit = survmix.fit(KIDNEY + " + arm", kidney, family)
    rest = survmix.fit(KIDNEY, kidney, family, subset="arm == 'main'")
    assert not fit.converged and fit.bse["arm[T.none]"] == np.inf
    assert_allclose(
        [fit.llf, fit.params["sex"], fit.bse["sex"]],
        [rest.llf, rest.params["sex"], rest.bse["sex"]],
        rtol=1e-3,
    )
    assert "not converged" in str(fit.summary())


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "moew", "hmw"])
@pytest.mark.parametrize("longest", [10, 40])
def test_a_stratum_of_early_withdrawals(family, longest):
    kidney = datasets.load_kidney().query("status == 1 or time < @longest")
    with pytest.raises(survmix.NoEstimateError, match="stratum has no failures"):
        survmix.fit("Surv(time, status) ~ age + strata(status)", kidney, family)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_stratum_whose_intervals_meet_at_one_time(family):
    low = np.array([0, 0, 5, 0, 0, 0, 10, 55, 60, 0, 0, 5, 15, 15, 25])
    data = {"low": low, "high": low + 5, "g": np.repeat(["a", "b", "c"], [3, 6, 6])}
    assert survmix.fit("Surv(low, high, type='interval2') ~ g", data, family).converged
    with pytest.raises(survmix.NoEstimateError, match="their intervals exactly"):
        survmix.fit("Surv(low, high, type='interval2') ~ g + strata(g)", data, family)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw"])
def test_intervals_that_a_line_passes_through(family):
    x = np.linspace(0, 3, 30)
    data = {"x": x, "low": np.exp(x - 0.2 - x % 0.3), "high": np.exp(x + 0.1 + x % 0.2)}
    with pytest.raises(survmix.NoEstimateError, match="their intervals exactly"):
        survmix.fit("Surv(low, high, type='interval2') ~ x", data, family)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw"])
@pytest.mark.parametrize("power", [1e-5, 1e-9, 30])
def test_any_spread_of_log_time(family, power):
    data = sample(1).assign(w=np.arange(60) % 3 + 1)
    fit = survmix.fit(FORMULA, data, family, weights="w")
    other = survmix.fit(
        FORMULA, data.assign(t=data["t"] ** power * np.exp(data["x"])), family, weights="w"
    )
    assert other.limit == fit.limit
    assert_allclose(
        [(other.params["x"] - 1) / power, other.params["sigma"] / power],
        fit.params[["x", "sigma"]],
        rtol=1e-3,
    )


def test_collinear_columns_are_named():
    kidney = datasets.load_kidney().assign(
        both=lambda frame: frame["age"] - 3 * frame["sex"], one=0.1
    )
    with pytest.raises(survmix.NoEstimateError, match="'both' is collinear with 'age', 'sex'"):
        survmix.fit(KIDNEY + " + frail + both", kidney)
    with pytest.raises(survmix.NoEstimateError, match="'one' is constant"):
        survmix.fit(KIDNEY + " + one", kidney)


def test_a_likelihood_that_keeps_rising_is_not_converged():
    # Inspections that find fewer failures later on say that the law is infinitely wide.
    data = {"lower": [0, 1, 0, 2], "upper": [1, None, 2, None], "n": [6, 4, 4, 6]}
    with pytest.warns(survmix.ConvergenceWarning, match="did not converge"):
        assert not survmix.fit(
            "Surv(lower, upper, type='interval2') ~ 1", data, weights="n"
        ).converged
    narrow = np.random.default_rng(0).normal(1000, 0.5, 50)
    with pytest.warns(survmix.ConvergenceWarning, match="range"):
        assert not survmix.AFT(narrow, family="mor").fit().converged
