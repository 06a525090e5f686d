import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survmix
from survmix import ParameterError, aging
from survmix.plots.aging import mean_failure_rates, weighted_laws

X = np.array([50.0, 300.0, 900.0])
ROW = {"sex": 2}


@pytest.fixture(scope="module")
def lung():
    return survmix.datasets.load_lung()


@pytest.fixture(scope="module")
def weibull(lung):
    return survmix.fit("Surv(time, status) ~ sex", lung, family="weibull")


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("hmw", {"alpha": 0.1, "beta": 0.6, "lambda_": 1, "theta": 0.01}),
        ("hmw", {"alpha": 0.04, "beta": 2.3, "lambda_": 2, "theta": 0.003}),
        ("moapr", {"alpha": 30, "theta": 0.2, "lambda_": 1.5}),
    ],
)
def test_survmix_laws(name, parameters):
    law = getattr(survmix.distributions, name)(**parameters)
    x = np.array([1e-5, 0.7, 2.0, 500.0])
    assert_allclose(aging.mean_failure_rate(law, x), law.cumulative_hazard(x) / x, rtol=1e-10)
    assert (aging.mean_failure_rate(law, 2.0, "harmonic") == 0) == (parameters.get("beta") != 0.6)
    assert_allclose(aging.weighted_law(law, 3).logsf(x), 3 * law.logsf(x), rtol=1e-10)


@pytest.mark.parametrize("mean", ["arithmetic", "geometric", "harmonic"])
def test_exponential_band_has_the_poisson_error(lung, mean):
    result = survmix.fit("Surv(time, status) ~ 1", lung, family="exponential")
    deaths = (lung["status"] == 2).sum()
    rate, factor = deaths / lung["time"].sum(), np.exp(stats.norm.ppf(0.95) / np.sqrt(deaths))
    band = aging.confidence_band(result, X, alpha=0.1, mean=mean, weight=np.sqrt)
    expected = [rate, rate / np.sqrt(deaths), rate / factor, rate * factor]
    assert_allclose(band, np.tile(expected, (3, 1)), rtol=1e-6)


def test_weibull_band_matches_the_analytic_gradient(weibull):
    intercept, slope, sigma = weibull.params
    z = (np.log(X) - intercept - 2 * slope) / sigma
    gradient = -np.c_[np.ones(3), np.full(3, 2), z] / sigma
    se = np.sqrt(np.einsum("ij,jk,ik->i", gradient, weibull.cov_params(), gradient))
    band = aging.confidence_band(weibull, X, row=ROW)
    assert_allclose(band["estimate"], np.exp(z) / X, rtol=1e-10)
    assert_allclose(band["se"] / band["estimate"], se, rtol=1e-6)
    intensity = aging.confidence_band(weibull, X, aging.aging_intensity, row=ROW)
    assert_allclose(intensity["se"], weibull.bse["sigma"] / sigma**2, rtol=1e-6)
    assert aging.classify(weibull, row=ROW).classes[0] == "IFR"


def test_a_mean_of_zero_has_no_band(lung):
    result = survmix.fit("Surv(time, status) ~ 1", lung, family="rayleigh")
    band = aging.confidence_band(result, X, mean="harmonic")
    assert (band["estimate"] == 0).all()
    assert band[["se", "lower", "upper"]].isna().all(axis=None)
    with pytest.raises(ParameterError, match="needs a fitted result"):
        aging.confidence_band(stats.expon(), X)


def test_plot_of_means_draws_the_means_and_bands(weibull):
    ax = mean_failure_rates(weibull, X, np.sqrt, row=ROW)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert list(lines) == ["Failure rate", "w-AFR", "AFR", "w-GFR", "GFR", "w-HFR", "HFR"]
    expected = aging.mean_failure_rate(weibull, X, "geometric", np.sqrt, row=ROW)
    assert_allclose(lines["w-GFR"], expected)
    assert (len(ax.collections), ax.get_xlabel(), ax.get_ylabel()) == (3, "time", "Failure rate")
    assert mean_failure_rates(stats.expon(), ax=ax) is ax


def test_plot_of_weighted_laws():
    x = np.array([0.5, 1.0, 3.0])
    panels = weighted_laws(stats.expon(), x)
    survival = [line.get_ydata() for line in panels[1].lines]
    assert_allclose(survival, [np.exp(-x), np.exp(-(x**2) / 2), (1 + x) * np.exp(-x)], rtol=1e-9)
    estimate = survmix.kernel_hazard(survmix.datasets.load_leukemia()["days"])
    assert weighted_laws(estimate, ax=panels)[2] is panels[2]
    assert [panel.get_ylabel() for panel in panels] == ["Failure rate", "Survival", "Density"]
    with pytest.raises(ParameterError, match="Give the ages"):
        weighted_laws(lambda t: t)


def test_a_kernel_estimate_has_a_band_like_nelson_and_aalens(lung):
    estimate = survmix.kernel_hazard(lung["time"], lung["status"], bandwidth=60)
    band = aging.confidence_band(estimate, [400])
    deaths = lung["time"][(lung["status"] == 2) & (lung["time"] <= 400)]
    at_risk = np.array([(lung["time"] >= time).sum() for time in deaths])
    expected = [np.sum(1 / at_risk), np.sqrt(np.sum(1 / at_risk**2))]
    assert_allclose(400 * band[["estimate", "se"]].iloc[0], expected, rtol=0.08)
