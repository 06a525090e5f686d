"""Simulated responses: their laws, and how they are censored."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import INTERVALS, KIDNEY, mixed

import survmix
from survmix import datasets

kidney = datasets.load_kidney()


def test_simulation_keeps_the_pattern_of_censoring():
    time = np.random.default_rng(0).weibull(2, 400)
    fit = survmix.AFT(np.minimum(time, 1), time < 1).fit()
    new = fit.simulate(50, seed=0)
    assert new["time"].max() == 1 and ((new["time"] == 1) == (new["event"] == 0)).all()
    assert_allclose(new["event"].mean(), fit.distribution().cdf(1), atol=0.01)
    assert (
        stats.kstest(fit.simulate(9, seed=0, censor=False)["time"], fit.distribution().cdf).pvalue
        > 0.01
    )
    assert_allclose(
        survmix.fit(KIDNEY, kidney).simulate(200, seed=0)["event"].mean(), 58 / 76, atol=0.04
    )

    visits = np.array([0, 0.3, 0.5, 1, 1.5, np.inf])
    after = np.searchsorted(visits, time)
    data = {"lower": visits[after - 1], "upper": visits[after]}
    new = survmix.fit(INTERVALS[:-1] + "1", data).simulate(5, seed=0)
    assert set(zip(new["lower"], new["upper"], strict=True)) == set(
        zip(*data.values(), strict=True)
    )

    seen = np.linspace(0.2, 2, 400)
    data = {"lower": np.where(time > seen, seen, 0), "upper": np.where(time > seen, np.inf, seen)}
    new = survmix.fit(INTERVALS[:-1] + "1", data).simulate(seed=0)
    assert_allclose(np.where(new["lower"] > 0, new["lower"], new["upper"]), seen)


def test_simulation_under_mixed_censoring_and_truncation_is_unbiased():
    fit = survmix.fit(INTERVALS, mixed(500), entry="entry", rtrunc="limit")
    new = fit.simulate(3, seed=0)
    is_left, is_right = new["lower"] == 0, new["upper"] == np.inf
    assert (is_left | (new["entry"] <= new["lower"])).all() and (new["lower"] <= new["upper"]).all()
    assert (is_right | (new["upper"] <= new["rtrunc"])).all()
    assert np.all(np.abs(fit.bootstrap(100, seed=0).params.mean() - fit.params) < 0.4 * fit.bse)


def test_censored_rows_stay_censored_under_right_truncation():
    time = 10 * np.random.default_rng(0).weibull(2, 200)
    data = {"t": np.minimum(time, 9), "e": time < 9, "r": np.full(200, 15.0)}
    fit = survmix.fit("Surv(t, e) ~ 1", data, rtrunc="r")
    assert fit.record.facts.events == np.sum(time < 9) and fit.record.facts.interval == 0
    new, law = fit.simulate(50, seed=0), fit.distribution()
    assert (new.loc[new["event"] == 0, "time"] == 9).all()
    assert_allclose(new["event"].mean(), law.cdf(9) / law.cdf(15), atol=0.015)


def switching(n=300):
    """Units whose rate of 1 triples at time 0.5, and which nobody watches from 0.2 to 0.3."""
    time = np.random.default_rng(0).exponential(size=n)
    time = np.where(time > 0.2, time + 0.1, time)
    time = np.where(time > 0.5, 0.5 + (time - 0.5) / 3, time)
    spans = pd.DataFrame({"start": [0, 0.3, 0.5], "end": [0.2, 0.5, np.inf], "x": [0, 0, 1]})
    rows = pd.DataFrame({"unit": range(n), "t": time}).merge(spans, "cross").query("t > start")
    return rows.assign(stop=np.minimum(rows["t"], rows["end"]), event=rows["t"] <= rows["end"])


def test_a_unit_follows_its_path_and_then_keeps_its_last_covariates():
    rows = switching()
    fit = survmix.fit("Surv(start, stop, event) ~ x", rows, "exponential", id="unit")
    before, after = np.exp(-fit.params.cumsum())
    new, pieces = fit.simulate(40, seed=0), rows.groupby("unit").size()
    assert (new.groupby(["sim", "unit"])["event"].sum() == 1).all()
    assert (new["time"] > new["entry"]).all()
    time = new.query("event == 1")["time"]
    whole = time[pieces[time.index] == 3]
    spent = before * (np.minimum(whole, 0.2) + np.clip(whole - 0.3, 0, 0.2))
    assert stats.kstest(spent + after * np.maximum(whole - 0.5, 0), "expon").pvalue > 0.01
    assert stats.kstest(before * time[pieces[time.index] == 1], "expon").pvalue > 0.01


def test_both_bootstraps_of_paths():
    fit = survmix.fit("Surv(start, stop, event) ~ x", switching(), "exponential", id="unit")
    default, parametric = (fit.bootstrap(150, method, seed=0) for method in (None, "parametric"))
    assert default.method == "nonparametric"
    assert_allclose(default.params.std(), fit.bse, rtol=0.2)
    assert (np.abs(parametric.params.mean() - fit.params) < 0.4 * fit.bse).all()
    # The information on a log rate is its number of failures. Paths that stop early add to it.
    failures = fit.simulate(20, seed=0).query("entry < 0.5")["event"].sum() / 20
    assert_allclose(parametric.params["Intercept"].std(), failures**-0.5, rtol=0.2)


def test_the_cured_are_censored_though_the_data_show_no_end_of_follow_up():
    rng = np.random.default_rng(0)
    time = np.where(rng.random(200) < 0.3, np.inf, rng.weibull(2, 200))
    # The longest time is a failure, so the estimate of the censoring times never reaches zero.
    data = {"t": np.r_[np.minimum(time, 2.5), 2.6], "e": np.r_[time < 2.5, True]}
    fit = survmix.fit("Surv(t, e) ~ 1", data, cure=True)
    new = fit.simulate(100, seed=0)
    assert new["time"].max() < 10 and new.loc[200].query("event == 0")["time"].min() >= 2.6
    assert_allclose(1 - new["event"].mean(), fit.distribution().sf(2.5), atol=0.01)
    uncensored = fit.simulate(100, seed=0, censor=False)
    assert ((uncensored["time"] == np.inf) == (uncensored["event"] == 0)).all()
    assert_allclose(1 - uncensored["event"].mean(), fit.params["cure"], atol=0.01)


def test_a_group_shares_one_frailty_given_that_it_lived_to_enter():
    rng = np.random.default_rng(0)
    time = 0.5 + rng.exponential(size=200) / np.repeat(rng.gamma(1, 0.5, 100), 2)
    data = {"a": np.full(200, 0.5), "t": time, "g": np.arange(200) // 2}
    fit = survmix.fit("t ~ frailty(g)", data, "exponential", entry="a")
    rate, variance = np.exp(-fit.params["Intercept"]), fit.params["frailty_variance"]
    pairs = fit.simulate(100, seed=0)["time"].to_numpy().reshape(-1, 2)
    # Clayton's copula, and the Lomax law of a unit whose partner also survived to its entry.
    assert_allclose(stats.kendalltau(*pairs.T).statistic, variance / (variance + 2), atol=0.02)
    law = stats.lomax(1 / variance, 0.5, (1 / variance + 2 * 0.5 * rate) / rate)
    assert stats.kstest(pairs[:, 0], law.cdf).pvalue > 0.01


def test_a_background_leaves_only_net_lifetimes_to_simulate():
    fit = survmix.fit(KIDNEY, kidney.assign(rate=1e-3), background="rate")
    for refused in (fit.simulate, fit.goodness_of_fit, lambda: fit.bootstrap(5, "parametric")):
        with pytest.raises(survmix.DataError, match="population's cumulative hazard"):
            refused()
    assert fit.simulate(censor=False)["event"].all()
    assert fit.bootstrap(5, seed=0).method == "nonparametric"
    assert fit.record.fingerprint != survmix.fit(KIDNEY, kidney).record.fingerprint
