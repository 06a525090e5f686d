"""Laws that are built on scipy's, beyond the point at which scipy's tails give out."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from survmix import aging
from survmix import distributions as d

P = np.array([0.5, 1e-3, 1e-30])


@pytest.mark.parametrize(
    ("base", "known"),
    [
        (stats.expon(), stats.expon(scale=1000)),
        (stats.weibull_min(2), stats.weibull_min(2, scale=1000**0.5)),
        (stats.pareto(3000), stats.pareto(3)),  # its density underflows too
        (stats.fisk(3000), stats.burr12(3000, 1e-3)),  # its sf is 1 - cdf
    ],
)
def test_a_power_of_the_survival_function(base, known):
    law = d.harmonic_mixture(base, 1e-3, 0)
    x = law.isf(P)
    exact = known.isf(P) if known.dist.name != "burr12" else P ** (-1 / 3)
    assert_allclose(x, exact, rtol=1e-7)
    assert_allclose(law.sf(x), P, rtol=1e-9)
    assert np.isfinite(law.rvs(200, random_state=0)).all()
    assert_allclose(law.mean(), known.mean(), rtol=1e-7)


def test_a_gamma_law_far_into_both_tails():
    late, early = (
        d.harmonic_mixture(stats.gamma(200), 1e-3, 0),
        d.exponentiated(stats.gamma(200), 1e-3),
    )
    for x in (2e3, 1e5, 1e7):
        assert_allclose(
            late.logsf(x), float(mp.log(mp.gammainc(200, x, regularized=True))) / 1e3, rtol=1e-11
        )
    for x in (1.0, 1e-30):
        log_cdf = float(mp.log(mp.gammainc(200, 0, x, regularized=True)))
        assert_allclose(early.logcdf(x), log_cdf / 1e3, rtol=1e-11)
        assert_allclose(early.ppf(np.exp(log_cdf / 1e3)), x, rtol=1e-9)


def test_tails_on_the_whole_line_and_at_a_bound():
    law = d.exponentiated(stats.norm(), 1e-3)
    assert_allclose(law.ppf(P), special.ndtri_exp(1e3 * np.log(P)), rtol=1e-10)
    bounded = d.harmonic_mixture(stats.beta(1, 3000), 1e-3, 0)
    assert_allclose(bounded.stats("mv"), stats.beta(1, 3).stats("mv"), rtol=1e-9)


def test_entropy_of_a_density_with_poles_that_floats_cannot_approach():
    known = stats.beta(0.5, 0.5)
    assert_allclose(d.marshall_olkin(known, 1).entropy(), known.entropy(), rtol=1e-6)


def test_residual_life_at_any_age():
    x = np.array([1.0, 30.0, 1e3, 1e5, 1e100])
    exact = np.sqrt(np.pi) / 2 * special.erfcx(x)
    assert_allclose(d.weibull(2, 1).mean_residual_life(x), exact, rtol=1e-8)


def test_a_density_that_is_really_zero_is_not_continued():
    counts = stats.rv_histogram(([1, 1e-6, 0], [0, 1, 2, 3]), density=False)
    assert d.marshall_olkin(counts, 2).sf(2.5) == 0


@settings(max_examples=10)
@given(st.floats(0.3, 5), st.floats(-8, 0), st.floats(-600, -1e-3))
def test_quantiles_invert_the_tail(shape, log_alpha, log_p):
    law = d.harmonic_mixture(stats.gamma(shape), np.exp(log_alpha), 0)
    assert_allclose(law.logsf(law.isf(np.exp(log_p))), log_p, rtol=1e-9)


def test_a_hazard_whose_density_turns_to_noise():
    source, x = stats.ncf(27, 27, 0.416), np.array([0.5, 3.0, 1e9, 1e20])
    law = aging.weighted_law(source, 2)
    assert law.defective is False
    assert_allclose(law.logsf(x), 2 * np.log(source.sf(x)), rtol=1e-7)


HEAVY = [d.lognormal(0, 0.01), stats.lognorm(0.01), d.weibull(0.999, 50), stats.lomax(500)]


@pytest.mark.parametrize("heavy", HEAVY)
def test_the_mgf_diverges_with_that_of_a_component(heavy):
    light = d.exponential(1)
    for law in (
        d.arithmetic_mixture(light, heavy, 0.999),
        d.power_mean_mixture(light, heavy, 0.5, 2),
        aging.mixture([light, heavy], [0.5, 0.5]),
        aging.parallel_system([light, heavy]),
        d.marshall_olkin(heavy, 2).order_statistic(1, 3),
    ):
        assert law.mgf(0.01) == np.inf
    assert aging.k_out_of_n_system([light, heavy], 2).mgf(0.01) < 1.02


def test_the_mgf_of_a_mixture_ends_where_its_slower_component_does():
    law = d.arithmetic_mixture(stats.expon(), d.exponential(5), 1e-200)
    assert_allclose(law.mgf([0.5, 1, 2]), [5 / 4.5, np.inf, np.inf])
    assert_allclose(
        d.geometric_mixture(stats.expon(), d.exponential(3), 0.5).mgf([1.5, 2.5]), [4, np.inf]
    )
