import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import FAMILIES, INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import datasets
from survmix.inference import intervals, resample

kidney = datasets.load_kidney()


def test_censoring_flags_stay_with_their_rows():
    # Failures all take 1 and censored rows 100, so the exponential mean tells how many of each.
    fit = survmix.AFT([1] * 30 + [100] * 20, [1] * 30 + [0] * 20, family="exponential").fit()
    mean = np.exp(fit.bootstrap(200, "nonparametric", seed=0).params["Intercept"])
    failures = 5000 / (mean + 99)
    assert_allclose(failures, failures.round(), atol=1e-6)
    assert 29 < failures.mean() < 31 and failures.std() > 2


@pytest.mark.parametrize("method", ["parametric", "nonparametric"])
@pytest.mark.parametrize("family", ["hmw", "moapr"])
def test_a_batch_gives_what_single_fits_give(method, family):
    fit = survmix.fit(INTERVALS, mixed(60), family, entry="entry")
    base = resample.prepare(fit.record.data, method)
    data = resample.METHODS[method](fit.record.estimate, base, 5, np.random.default_rng(0))
    batch = resample.refit_like(fit.record.estimate, data)
    for i in range(5):
        columns = {
            name: np.broadcast_to(x, (5, 60))[i] for name, x in data.response.arrays().items()
        }
        frame = pd.DataFrame(
            {"weights": 1, **columns, "x": data.covariates.matrices["location"][:, 1]}
        )
        assert_allclose(
            survmix.fit(INTERVALS, frame, family, entry="entry", weights="weights").llf,
            batch.llf[i],
            atol=1e-6,
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_bootstraps(family):
    fit = survmix.fit(KIDNEY, kidney, family)
    boot = fit.bootstrap(12, seed=0)
    assert boot.limits.sum() == pytest.approx(1) and boot.params.shape == (12, len(fit.params))
    assert abs(boot.params["sex"].median() - fit.params["sex"]) < 1.5 * fit.bse["sex"]


@pytest.mark.parametrize("method", ["parametric", "nonparametric"])
def test_errors_agree_with_the_information_in_a_large_sample(method):
    data = mixed(700).assign(end=lambda frame: np.random.default_rng(1).exponential(2, 700))
    fit = survmix.fit("Surv(pmin(time, end), time < end) ~ x", data)
    boot = fit.bootstrap(300, method, seed=0)
    table = boot.summary()
    assert_allclose(table["se"], fit.bse, rtol=0.15)
    assert_allclose(table["bias_corrected"], 2 * fit.params - boot.params.mean())
    assert_allclose(table[["bca_lower", "bca_upper"]], fit.conf_int(), atol=0.6 * fit.bse.max())
    assert_allclose(boot.conf_int(), boot.params.quantile([0.025, 0.975]).T)
    ours, wald = (x.get_prediction(data[:2], "survival", [0, 1]) for x in (boot, fit))
    assert_allclose(ours.se, wald.se, rtol=0.15)
    assert_allclose(ours.conf_int(method="bca"), wald.conf_int(), atol=0.02)


def test_bca_against_scipy():
    sample = glass().to_numpy() ** 4
    boot = survmix.AFT(sample, family="exponential").fit().bootstrap(4000, "nonparametric", seed=0)
    means = np.exp(boot.params["Intercept"].to_numpy())
    earlier = type("Earlier", (), {"bootstrap_distribution": means})
    known = stats.bootstrap(
        [sample], np.mean, n_resamples=0, bootstrap_result=earlier
    ).confidence_interval
    assert_allclose(
        boot.get_prediction(kind="mean").conf_int(method="bca").iloc[0], known, rtol=1e-6
    )


def test_clusters_are_resampled_whole():
    copies = pd.concat([kidney.assign(row=kidney.index)] * 6)
    boot = survmix.fit(KIDNEY + " + cluster(row)", copies, "lognormal").bootstrap(300, seed=0)
    assert boot.method == "nonparametric"
    assert_allclose(
        boot.summary()["se"], survmix.fit(KIDNEY, kidney, "lognormal", robust=True).bse, rtol=0.15
    )


def test_a_corner_counts_as_infinite():
    boot = survmix.HMW.from_formula(KIDNEY, kidney).fit().bootstrap(30, seed=0)
    corner = boot.params["theta"] == 0
    assert 0 < corner.mean() == boot.limits["loglogistic"]
    assert (boot.params.loc[corner, ["beta", "lambda_"]] == [0, np.inf]).all(axis=None)
    assert (
        boot.conf_int().loc["lambda_", 1] == np.inf
        and np.isfinite(boot.conf_int().loc["sex"]).all()
    )
    plain = survmix.fit(KIDNEY, kidney, "hmw").bootstrap(30, seed=0).params
    assert (plain.loc[corner, ["Intercept", "sigma"]] == [-np.inf, np.inf]).all(axis=None)
    assert intervals.quantile(np.array([1, 2, np.inf, np.inf]), 0.5) == np.inf


def test_failed_replicates_are_counted():
    data = kidney.assign(rare=kidney.index == 0)
    with pytest.warns(survmix.SurvmixWarning, match="of 100 replicates had no estimate"):
        boot = survmix.fit(KIDNEY + " + rare", data).bootstrap(100, "nonparametric", seed=0)
    # The one row of that level is left out with probability 1 / e.
    assert 25 < boot.failed == boot.params["age"].isna().sum() < 50
    assert f"failed {boot.failed}.0%" in boot.summary().columns.name


def resamples(fit, count):
    base = resample.prepare(fit.record.data, "nonparametric")
    data = resample.nonparametric(fit.record.estimate, base, count, np.random.default_rng(0))
    group = data.covariates.matrices["location"][:, 1]
    return data.response, group, resample.usable(resample.refit_like(fit.record.estimate, data))


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_a_replicate_in_two_adjacent_intervals_has_no_sigma(family):
    low = np.r_[np.repeat([5, 10, 15, 20, 25], 8), [5] * 6, [10] * 6, 15]
    data = {"low": low, "high": low + 5, "g": np.repeat(["a", "b"], [40, 13])}
    fit = survmix.fit("Surv(low, high, type='interval2') ~ g + strata(g)", data, family)
    response, group, usable = resamples(fit, 60)
    spread = np.array([np.ptp(response.lower[(w > 0) & (group == 1)]) for w in response.weights])
    assert 10 < usable.sum() < 50 and usable.tolist() == (spread > 5).tolist()


@pytest.mark.parametrize("family", ["exponential", "rayleigh"])
def test_a_replicate_with_a_level_all_left_censored_has_no_slope(family):
    seen = np.r_[np.linspace(5, 15, 20), [8] * 10]
    failed = np.r_[np.arange(20) % 2 == 0, [True] * 9, False]
    data = {
        "low": np.where(failed, 0, seen),
        "high": np.where(failed, seen, np.inf),
        "g": np.repeat(["a", "b"], [20, 10]),
    }
    fit = survmix.fit("Surv(low, high, type='interval2') ~ g", data, family)
    response, group, usable = resamples(fit, 200)
    survivors = response.weights[:, (group == 1) & ~response.failed].sum(axis=1)
    assert usable.tolist() == (survivors > 0).tolist()


def test_the_same_replicates_on_any_number_of_workers():
    fit = survmix.fit("Surv(futime, death) ~ age", datasets.load_mgus2())
    first = fit.bootstrap(40, seed=3).params
    assert first.equals(fit.bootstrap(40, seed=3, n_jobs=2).params)
    assert not first.equals(fit.bootstrap(40, seed=4).params)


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
    assert (
        (new["entry"] <= new["lower"])
        & (new["lower"] <= new["upper"])
        & (new["upper"] <= new["rtrunc"])
    ).all()
    assert np.all(np.abs(fit.bootstrap(100, seed=0).params.mean() - fit.params) < 0.4 * fit.bse)
