"""The theorems of the harmonic mixture and MOAPR papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from survmix import distributions as d

X = np.linspace(0.05, 3, 40)
unit, positive = st.floats(0.01, 0.99), st.floats(0.2, 5)


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (d.hmw(1, 2, 1, 0.3), stats.weibull_min(2)),
        (d.hmw(0.3, 2, 1, 1), stats.weibull_min(2)),
        (d.hmw(0.25, 2, 1, 0), stats.weibull_min(2, scale=2)),
        (d.hmw(0, 2, 1, 0.25), d.moew(2, 1, 4)),
        (d.hmw(0, 3, 1, 0), stats.fisk(3)),
        (d.moapr(1, 3, 2), d.mor(3, 2)),
        (d.moapr(3, 1, 2), d.apr(3, 2)),
        (d.moapr(1, 1, 1), stats.chi(2)),
        (d.moapr(1, 0, 1), stats.fisk(2, scale=2**0.5)),
        (d.moapr(1, 1e-12, 1e6), stats.fisk(2, scale=2**0.5)),
        (d.moapw(3, 1, 2, 0.5), d.moape(3, 0.5, 2)),
        (d.gr(3, 0.5**0.5), stats.exponweib(3, 2)),
    ],
)
def test_special_cases(law, known):
    assert_allclose([law.pdf(X), law.sf(X)], [known.pdf(X), known.sf(X)], rtol=1e-9)


@given(unit, positive, positive, unit)
def test_mirror_identities(alpha, beta, rate, theta):
    assert_allclose(
        d.hmw.logpdf(X, alpha, beta, rate, theta),
        d.hmw.logpdf(X, 1 / alpha, beta, alpha * rate, 1 - theta),
        atol=1e-9,
    )
    assert_allclose(
        d.moapr.logpdf(X, alpha, beta, rate),
        d.moapr.logpdf(X, 1 / alpha, alpha * beta, rate),
        atol=1e-9,
    )


@given(unit, positive, unit)
def test_hazard_ordering(alpha, beta, theta):
    baseline = d.weibull(beta, 1).hazard(X)
    assert np.all(d.hmw.hazard(X, alpha, beta, 1, theta) <= baseline * (1 + 1e-12))
    assert np.all(d.hmw.hazard(X, 1 / alpha, beta, 1, theta) >= baseline * (1 - 1e-12))


@given(st.floats(0.01, 20), st.floats(1, 4), unit)
def test_a_rising_hazard_stays_rising_for_any_alpha(alpha, beta, theta):
    hazard = d.hmw.hazard(X, alpha, beta, 1, theta)
    assert np.all(np.diff(hazard) >= -1e-12 * hazard[1:])


def test_a_falling_hazard_need_not_stay_falling():
    # The paper's lemma says it does for alpha < 1, but the weight on the hazard always rises.
    hazard = d.hmw.hazard(X, 0.1, 0.8, 3, 0.01)
    assert hazard[1] < hazard[0] < hazard[-1]


def tail_mean(law, function, x):
    return integrate.quad(lambda t: function(t) * law.pdf(t), x, 7, epsabs=0)[0] / law.sf(x)


@pytest.mark.parametrize("x", [0.2, 1.1])
def test_characterisations_by_truncated_moments(x):
    alpha, theta = 1.7, 0.3
    law = d.hmw(alpha, 2, 1, theta)

    def q(t):
        tilt = np.exp(-(alpha - 1) * t**2)
        return (1 - theta * (1 - tilt)) ** 2 / (alpha * (1 - theta) + theta * tilt)

    ratio = tail_mean(law, lambda t: q(t) * np.exp(-alpha * t**2), x) / tail_mean(law, q, x)
    assert_allclose(ratio, np.exp(-alpha * x**2) / 2, rtol=1e-7)
    assert_allclose(
        tail_mean(law, lambda t: law.sf(t) ** (1 / alpha), x),
        alpha / (alpha + 1) * law.sf(x) ** (1 / alpha),
        rtol=1e-7,
    )

    law = d.moapr(alpha, theta, 0.5**0.5)

    def h(t):
        power = alpha ** -np.expm1(-(t**2))
        return (theta + (1 - theta) * (power - 1) / (alpha - 1)) ** 2 / power

    ratio = tail_mean(law, lambda t: h(t) * np.exp(-(t**2)), x) / tail_mean(law, h, x)
    assert_allclose(ratio, np.exp(-(x**2)) / 2, rtol=1e-7)


def slope(function):
    return (function(X + 1e-6) - function(X - 1e-6)) / 2e-6


def test_characterisation_by_hazard():
    alpha, beta, rate, theta = 0.4, 1.5, 2, 0.3
    hazard = d.hmw(alpha, beta, rate, theta).hazard

    def weight(t):
        tilt = np.exp(-(alpha - 1) * rate * t**beta)
        return (alpha * (1 - theta) + theta * tilt) / (1 - theta * (1 - tilt))

    assert_allclose(
        slope(hazard) - (beta - 1) / X * hazard(X),
        rate * beta * X ** (beta - 1) * slope(weight),
        atol=1e-7,
    )


def test_characterisation_by_reverse_hazard():
    reverse = d.moapr(3, 1, 1).reverse_hazard
    inner = slope(lambda t: t / -np.expm1(np.log(3) * np.expm1(-(t**2) / 2)))
    assert_allclose(
        slope(reverse) + X * reverse(X), np.log(3) * np.exp(-(X**2) / 2) * inner, rtol=1e-6
    )
