import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import FAMILIES, INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import datasets
from survmix.inference import intervals
from survmix.inference.resampling import resample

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


def test_a_corner_counts_as_infinite_where_the_estimate_is_elsewhere():
    formula = "Surv(time, status) ~ sex + disease"
    fit = survmix.HMW.from_formula(formula, kidney).fit()
    boot = fit.bootstrap(30, seed=0)
    corner = boot.params["theta"] == 0
    assert fit.limit != "loglogistic" and 0 < corner.mean() == boot.limits["loglogistic"]
    assert (boot.params.loc[corner, ["beta", "lambda_"]] == [0, np.inf]).all(axis=None)
    assert boot.conf_int().loc["lambda_", 1] == np.inf
    assert np.isfinite(boot.conf_int().loc["sex"]).all()
    plain = survmix.fit(formula, kidney, "hmw").bootstrap(30, seed=0).params
    assert (plain.loc[corner, ["Intercept", "sigma"]] == [-np.inf, np.inf]).all(axis=None)
    assert intervals.quantile(np.array([1, 2, np.inf, np.inf]), 0.5) == np.inf


def test_at_a_corner_the_intercept_and_sigma_are_the_corner_laws():
    fit, law = (survmix.fit(KIDNEY, kidney, family) for family in ("hmw", "loglogistic"))
    boot, plain = (x.bootstrap(30, "nonparametric", seed=0) for x in (fit, law))
    table, own = boot.summary(), ["Intercept", "sigma"]
    assert fit.limit == "loglogistic" and table["estimate"].equals(fit.params)
    assert_allclose(table.loc[own], plain.summary().loc[own], rtol=1e-5)
    moved = np.abs(boot.params["sex"] - plain.params["sex"]) > 1e-6
    assert moved.any() and moved.equals(boot.params["theta"] > 0)
    # The bias of a parameter at the end of its range would correct it to beyond that end.
    assert table["bias_corrected"].isna().tolist() == [False] * 4 + [True] * 2
    assert max(map(len, str(table).splitlines())) <= 100


@pytest.mark.parametrize("method", ["percentile", "bca"])
def test_one_sided_bounds(method):
    boot = survmix.fit(KIDNEY, kidney).bootstrap(100, seed=0)
    both, lower, upper = (
        boot.conf_int(*x) for x in [(0.2, method), (0.1, method, "lower"), (0.1, method, "upper")]
    )
    assert_allclose([lower[0], upper[1]], both.T)
    assert (lower[1] == np.inf).all() and upper[0].tolist() == [-np.inf] * 3 + [0]
    survival = boot.get_prediction(kidney[:1], "survival", [50])
    low, high = survival.conf_int(0.2, method=method).iloc[0]
    assert_allclose(survival.conf_int(0.1, method=method, side="lower"), [[low, 1]])
    assert_allclose(survival.conf_int(0.1, method=method, side="upper"), [[0, high]])
    with pytest.raises(survmix.ParameterError, match="side"):
        boot.conf_int(side="left")


def test_groups_that_share_a_frailty_are_resampled_whole():
    fit = survmix.fit(KIDNEY + " + frailty(id)", kidney)
    data = resample.nonparametric(fit.record.estimate, fit.record.data, 1, np.random.default_rng(0))
    rows = kidney.loc[kidney.index.repeat(data.response.weights[0].astype(int))]
    drawn = rows.assign(id=rows["id"] * 100 + rows.groupby(level=0).cumcount())
    refit = resample.refit_like(fit.record.estimate, data)
    assert (drawn.groupby("id").size() == 2).all()
    assert_allclose(refit.llf, survmix.fit(fit.formula, drawn).llf, atol=1e-6)


def test_failed_replicates_are_counted():
    data = kidney.assign(rare=kidney.index == 0)
    with pytest.warns(survmix.SurvmixWarning, match="of 100 replicates had no estimate"):
        boot = survmix.fit(KIDNEY + " + rare", data).bootstrap(100, "nonparametric", seed=0)
    # The one row of that level is left out with probability 1 / e.
    assert 25 < boot.failed == boot.params["age"].isna().sum() < 50
    table = boot.summary()
    assert f"failed {boot.failed}.0%" in str(table) and table.columns.name is None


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
