"""Prentice's generalised gamma law against mpmath."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from survmix.numerics.derivatives import Node, Program, derive
from survmix.numerics.gamma_density import SMALL_Q
from survmix.numerics.gamma_tails import SERIES_REACH, STEEP, UNIFORM_REACH
from survmix.numerics.incomplete_gamma import (
    gengamma_invert,
    gengamma_log_cdf,
    gengamma_log_density,
    gengamma_log_hazard,
    gengamma_log_sf,
)

FUNCTIONS = (gengamma_log_sf, gengamma_log_cdf, gengamma_log_hazard, gengamma_log_density)
SIZES = [1e-8, 1e-3, 0.1, 0.3, 0.36, 0.5, 0.7, 1.0, 2.5, 50.0, 1e4]
SHAPES = np.array([0.0, *SIZES, *(-size for size in SIZES)])


def prentice(w, q):
    return w, q


def gamma(z, log_k):
    exp = mp.exp if isinstance(log_k, mp.mpf) else np.exp
    return (z - log_k) * exp(0.5 * log_k), exp(-0.5 * log_k)


@cache
def program(chart):
    x, y = Node(), Node()
    outputs = []
    for function in FUNCTIONS:
        value = function(*chart(x, y))
        by_x, by_y = derive(value, x), derive(value, y)
        outputs += [value, by_x, by_y, derive(by_x, x), derive(by_x, y), derive(by_y, y)]
    return Program([x, y], outputs)


def jets(x, y, chart=prentice):
    flat = np.array(program(chart)(np.asarray(x, float), np.asarray(y, float)))
    return flat.reshape(4, 6, *flat.shape[1:])


def exact_tail_by_taylor(w, q):
    """Return S / f for w >= 0 and tiny q, by integrating exp(-t**2 / 2 - w t) times a series."""
    growth, terms = mp.exp(q * w), 90
    y = mp.expm1(q * w) / q if q else w
    # The exponent is y t + growth (t**2 / 2 + q t**3 / 6 + ...). Expand its cubic and higher part.
    rest = [0, 0, 0] + [-growth * q ** (n - 2) / mp.factorial(n - 1) for n in range(3, terms)]
    root = mp.sqrt(2 * growth)
    moments = [mp.sqrt(mp.pi) / root * mp.exp((y / root) ** 2) * mp.erfc(y / root)]
    moments.append((1 - y * moments[0]) / growth)
    series = [mp.mpf(1)]
    for n in range(1, terms):
        series.append(mp.fdot(rest[1 : n + 1], series[::-1]) / n)
        moments.append((n * moments[-2] - y * moments[-1]) / growth)
    return mp.fdot(series, moments[:terms])


def exact_values(w, q):
    if q:
        a = 1 / q**2
        x = a * mp.exp(q * w)
        density = mp.log(abs(q)) + a * mp.log(x) - x - mp.loggamma(a)
    else:
        density = -w * w / 2 - mp.log(2 * mp.pi) / 2
    if abs(q) < 2e-3:
        right = w > 0
        tail = mp.exp(density) * (
            exact_tail_by_taylor(w, q) if right else exact_tail_by_taylor(-w, -q)
        )
    elif x < a + 30:
        right = q < 0
        tail = mp.exp(density) * abs(q) * mp.hyp1f1(1, a + 1, x, maxterms=10**5)
    else:
        right, tail = q > 0, mp.gammainc(a, x, mp.inf, regularized=True)
    near, far = mp.log(tail), mp.log1p(-tail)
    sf, cdf = (near, far) if right else (far, near)
    return np.array([sf, cdf, density - sf, density])


def exact_jets(x, y, chart=prentice):
    """Take central differences with so many digits that they are exact in double precision."""
    with mp.workdps(130):
        h = mp.mpf(10) ** -18
        steps = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]
        mid, east, west, north, south, up, down = (
            exact_values(*chart(mp.mpf(x) + i * h, mp.mpf(y) + j * h)) for i, j in steps
        )
        xx, yy = (east + west - 2 * mid) / h**2, (north + south - 2 * mid) / h**2
        xy = ((up + down - 2 * mid) / h**2 - xx - yy) / 2
        rows = [mid, (east - west) / (2 * h), (north - south) / (2 * h), xx, xy, yy]
        return np.array(rows).astype(float).T


def errors(found, exact):
    """Return errors that are relative, but absolute for small entries unless log S or F is tiny."""
    floor = np.ones((4, 1))
    floor[:2] = np.clip(np.abs(exact[:2, :1]), 1e-290, 1.0)
    return np.abs(found - exact) / np.maximum(np.abs(exact), floor)


def check(x, y, chart=prentice):
    error = errors(jets(x, y, chart), exact_jets(x, y, chart))
    assert error[:, 0].max() < 1e-11, (x, y)
    assert error.max() < 1e-10, (x, y)


@pytest.mark.parametrize("q", SHAPES)
def test_values_and_derivatives_match_mpmath(q):
    for w in gengamma_invert(np.array([-300.0, -7.0, -0.4, 1.5, 3.0, 5.5]), q):
        check(w, q)


@pytest.mark.parametrize("q", [-30.0, -1.3, -0.2, 0.2, 1.3, 30.0])
def test_hazard_keeps_its_digits_when_the_cumulative_hazard_is_huge(q):
    check(float(gengamma_invert(28.0, q)), q)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.floats(-12, 4), st.floats(-3.5, 5), st.sampled_from([-1, 1]))
def test_random_points_match_mpmath(log_cumhaz, log_size, sign):
    q = sign * np.exp(log_size)
    check(float(gengamma_invert(log_cumhaz, q)), q)


def switches():
    for w in (-9.0, -3.9, -0.5, 0.0, 1.0, 3.9, 9.0):
        yield w, SMALL_Q
    for q in (0.0, 0.05, 0.2, 0.349):
        yield from ((UNIFORM_REACH, q), (-UNIFORM_REACH, q))
    for q in (0.351, 0.45, 0.6, 3.0, 10.0, 1e3):
        yield np.log(SERIES_REACH * q * q) / q, q
        yield from ((1 / q, q), (-1 / q, q), (STEEP / q, q))


def test_nothing_jumps_where_the_method_changes():
    for w, q in [*switches(), (0.0, 0.2), (0.0, 0.4), (5.0, 0.0), (-5.0, 0.0)]:
        below, above = (
            jets(w * (1 + d) + d * (w == 0), q * (1 + d) + d * (q == 0)) for d in (-1e-15, 1e-15)
        )
        assert errors(below, above).max() < 1e-9, (w, q)


@pytest.mark.parametrize("k", [1e-8, 0.02, 1.0, 7.0, 300.0, 1e10])
def test_gamma_law_follows_by_a_change_of_variables(k):
    for w in gengamma_invert(np.array([-6.0, 0.0, 3.2]), k**-0.5):
        check(np.log(k) + w * k**-0.5, np.log(k), gamma)


def test_normal_and_extreme_value_laws_are_special_cases():
    w = np.linspace(-30, 30, 121)
    assert_allclose(gengamma_log_sf(w, 0.0), special.log_ndtr(-w), rtol=1e-12)
    assert_allclose(gengamma_log_sf(w, 1.0), -np.exp(w), rtol=1e-12)
    assert_allclose(gengamma_log_hazard(w, 1.0), w, atol=1e-12)


def test_no_value_is_nan_however_far_out():
    far = np.array([1e3, 1e10, 1e160, 1e307, np.inf])
    w = np.r_[-far, far][:, None]
    for function in FUNCTIONS:
        assert not np.isnan(function(w[np.isfinite(w)][:, None], SHAPES)).any()
    assert (gengamma_log_sf(np.inf, SHAPES) == -np.inf).all()
    assert (gengamma_log_sf(-np.inf, SHAPES) == 0).all()
    assert_allclose(gengamma_log_hazard(1e3, 2.0), 2e3 - np.log(2), rtol=1e-15)
    found = jets(w[np.abs(w) <= 1e10][:, None], SHAPES)
    assert not (np.isnan(found) & np.isfinite(found[:, :1])).any()


def test_a_point_does_not_depend_on_its_company():
    w = np.random.default_rng(0).normal(0, 3, 400)
    together = jets(w, SHAPES[:, None])
    for i, q in enumerate(SHAPES):
        assert_allclose(jets(w, q), together[:, :, i], rtol=1e-9, atol=1e-10)
    for function, jet in zip(FUNCTIONS, together, strict=True):
        assert_allclose(function(w, SHAPES[:, None]), jet[0], rtol=1e-11, atol=1e-12)
    assert gengamma_log_sf(np.empty((2, 0)), np.ones((2, 1))).shape == (2, 0)


def test_inverse_returns_to_the_cumulative_hazard():
    log_cumhaz = np.r_[np.linspace(-700, -20, 35), np.linspace(-20, 28, 193)][:, None]
    sizes = np.geomspace(1e-9, 1e4, 80)
    q = np.r_[0.0, sizes, -sizes]
    back = np.log(-gengamma_log_sf(gengamma_invert(log_cumhaz, q), q))
    assert_allclose(back, np.broadcast_to(log_cumhaz, back.shape), rtol=1e-12, atol=1e-11)
    ends = gengamma_invert(np.array([[-np.inf], [np.inf], [np.nan]]), SHAPES)
    assert_allclose(ends, np.broadcast_to([[-np.inf], [np.inf], [np.nan]], ends.shape))
