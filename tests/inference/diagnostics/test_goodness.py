"""The distances between a fit and the nonparametric curve, under censoring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survmix
from survmix.inference.diagnostics.distances import statistics
from survmix.inference.diagnostics.residuals import Bounds


def of_probabilities(low, high):
    with np.errstate(divide="ignore"):
        return statistics(Bounds(*-np.log1p(-np.array([[low], [high]]))))[0]


def integrals(gap, uncensored, n, knots):
    """Return W2 and A2 from their definitions."""
    return [
        n * integrate.quad(f, 0, knots[-1], points=knots[:-1])[0]
        for f in (
            lambda u: uncensored(u) * gap(u) ** 2,
            lambda u: uncensored(u) * gap(u) ** 2 / (u * (1 - u)),
        )
    ]


def test_a_complete_sample_has_the_classical_statistics():
    u, n = np.random.default_rng(0).uniform(size=40).round(2), 40
    u = np.clip(u, 0.01, 0.99)
    ks, w2, _, _, a_star = of_probabilities(u, u)
    assert_allclose(ks, stats.kstest(u, "uniform").statistic)
    assert_allclose(w2, stats.cramervonmises(u, "uniform").statistic)
    scores = np.sort(stats.zscore(stats.norm.ppf(u), ddof=1))
    logs = stats.norm.logcdf(scores) + stats.norm.logsf(scores[::-1])
    assert_allclose(a_star, (-n - logs @ np.arange(1, 80, 2) / n) * (1 + 0.75 / n + 2.25 / n**2))


def test_right_censored_distances_worked_on_paper():
    # Failures at 0.1 and 0.4, and censoring at 0.3 and 0.6: F is 1/4 and then 5/8, and G is 2/3
    # after the first censoring.
    found = of_probabilities([0.1, 0.3, 0.4, 0.6], [0.1, 1, 0.4, 1])
    expected = integrals(
        lambda u: (u > 0.1) / 4 + (u > 0.4) * 3 / 8 - u,
        lambda u: 1 - (u > 0.3) / 3,
        4,
        [0.1, 0.3, 0.4, 0.6],
    )
    assert_allclose(found[:3], [0.225, *expected], rtol=1e-5)


def test_grouped_data_are_compared_only_at_their_inspections():
    low, high = np.repeat([[0, 0.2, 0.5], [0.2, 0.5, 1]], [3, 1, 6], axis=1)
    expected = integrals(
        lambda u: np.interp(u, [0, 0.2, 0.5], [0, 0.1, -0.1]), lambda u: 1, 10, [0.2, 0.5]
    )
    assert_allclose(of_probabilities(low, high)[:3], [0.1, *expected], rtol=1e-5)
    low, high = np.repeat([[0, 0.2, 0.5], [0.2, 0.5, 1]], [2, 3, 5], axis=1)
    assert_allclose(of_probabilities(low, high)[:3], 0, atol=1e-6)


def heavily_censored(time):
    end = np.random.default_rng(1).exponential(0.3, len(time))
    return survmix.AFT(np.minimum(time, end), time < end).fit()


def test_the_seed_does_not_decide_under_heavy_censoring():
    fit = heavily_censored(np.random.default_rng(0).weibull(2, 200))
    first, second = (fit.goodness_of_fit(seed=seed) for seed in (0, 1))
    assert fit.record.facts.events < 30 and first["statistic"].equals(second["statistic"])
    assert_allclose(first["p"], second["p"], atol=0.12)
    assert first["p"].min() > 0.05


def test_a_bathtub_is_told_from_a_weibull_under_heavy_censoring():
    rng = np.random.default_rng(0)
    fit = heavily_censored(np.minimum(30 * rng.weibull(0.6, 600), rng.weibull(4, 600)))
    assert fit.record.facts.events < 90 and fit.goodness_of_fit(59)["p"].max() < 0.05


def test_fractional_weights_are_refused():
    with pytest.raises(survmix.DataError, match="whole numbers"):
        survmix.AFT([1, 2, 3, 5], weights=[1, 1.5, 1, 1]).fit().goodness_of_fit()
