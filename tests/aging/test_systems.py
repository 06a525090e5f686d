from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import survmix
from survmix import ParameterError, aging
from survmix import distributions as d

X = np.array([1e-60, 0.2, 1.0, 3.0, 1e6])


@settings(max_examples=15)
@given(st.integers(1, 8), st.integers(0, 8), st.floats(0.3, 3))
def test_like_components_give_an_order_statistic(k, spare, beta):
    law = d.weibull(beta, 1)
    system = aging.k_out_of_n_system([law] * (k + spare), k)
    known = law.order_statistic(spare + 1, k + spare)
    for method in ("logcdf", "logsf", "log_hazard"):
        assert_allclose(getattr(system, method)(X), getattr(known, method)(X), 1e-10, 1e-300)
    assert_allclose(system.ppf([1e-20, 0.5]), known.ppf([1e-20, 0.5]), rtol=1e-10)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_unlike_components_against_a_list_of_their_states(k):
    parts = [stats.gamma(2), d.weibull(0.7, 1), stats.uniform(0.5, 2), stats.lomax(3)]

    def survival(x):
        chances = [[part.cdf(x), part.sf(x)] for part in parts]
        states = [state for state in product((0, 1), repeat=4) if sum(state) >= k]
        return sum(
            np.prod([c[works] for c, works in zip(chances, s, strict=True)], 0) for s in states
        )

    system, x = aging.k_out_of_n_system(parts, k), X[1:4]
    assert_allclose(system.sf(x), survival(x), rtol=1e-12)
    assert_allclose(system.pdf(x), (survival(x - 1e-5) - survival(x + 1e-5)) / 2e-5, rtol=1e-6)
    assert system.support() == (0.5 if k == 1 else 0, 2.5 if k == 4 else np.inf)


def test_a_parallel_system():
    system = aging.parallel_system([d.exponential(1), d.exponential(2)])
    assert_allclose(system.mean(), 1 + 1 / 2 - 1 / 3, rtol=1e-9)
    assert_allclose(system.hazard([0, 1e4]), [0, 1], rtol=1e-9)
    # The textbook case of a system that is IFRA but not IFR, though its parts are.
    assert aging.classify(system, high=20).classes[:2] == ("UBFR", "IFRA")
    assert_allclose(aging.parallel_system([lambda t: 2 * t] * 2).cdf(1), np.expm1(-1) ** 2)
    assert_allclose(aging.parallel_system([d.weibull(0.5, 1)] * 2).hazard(0), 1)


def test_fits_and_kernel_estimates_as_components():
    lung = survmix.datasets.load_lung()
    fit = survmix.fit("Surv(time, status) ~ sex", lung, "weibull")
    estimate = survmix.kernel_hazard(lung["time"], lung["status"], bandwidth=200)
    system = aging.parallel_system([fit, estimate], row={"sex": 2})
    own = aging.weighted_law(estimate, 1)
    assert_allclose(system.cdf(300), fit.distribution({"sex": 2}).cdf(300) * own.cdf(300))
    assert_allclose(system.cdf(system.ppf(0.2)), 0.2)
    assert system.defective is None
    for ask, message in [
        (system.mean, "no moments"),
        (lambda: system.ppf(0.9999), "Ask for less"),
        (lambda: system.sf(5000), "covers only"),
    ]:
        with pytest.raises(ParameterError, match=message):
            ask()


def test_a_component_with_no_share_has_no_weight():
    mixed = aging.mixture([stats.lomax(0.5), d.exponential(1)], [0, 1])
    assert_allclose([mixed.mean(), mixed.weights[0](2), mixed.weights[1](2)], [1, 0, 1])


@pytest.mark.parametrize(("k", "message"), [(0, "at least 1"), (1.5, "whole"), (3, "only 2")])
def test_bad_k(k, message):
    with pytest.raises(ParameterError, match=message):
        aging.k_out_of_n_system([stats.expon()] * 2, k)
