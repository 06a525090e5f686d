import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from support import exact_tails

import survmix
from survmix import distributions as d

P = np.array([1e-300, 1e-120, 1e-30, 1e-8, 1e-3, 0.2, 0.5])
HMW = [
    (a, t) for a in (0, 1e-9, 0.1, 1 - 1e-9, 1, 1 + 1e-9, 14) for t in (1e-100, 1e-9, 0.3, 1 - 1e-9)
]
MOAP = [
    (a, t) for a in (1e-12, 0.25, 1 - 1e-10, 1, 1 + 1e-10, 50, 1e12) for t in (1e-100, 1e-4, 1, 1e6)
]


def check_against_mpmath(law, tails):
    with mp.workdps(150):
        for side, points in enumerate((law.ppf(P), law.isf(P))):
            for p, x in zip(P, points, strict=True):
                exact = mp.mpf(float(x))
                cdf, sf = tails(exact)
                step = exact * mp.mpf(10) ** -40
                pdf = abs(tails(exact + step)[side] - tails(exact - step)[side]) / (2 * step)
                log_cdf, log_sf = (
                    (mp.log(cdf), mp.log1p(-cdf)) if side == 0 else (mp.log1p(-sf), mp.log(sf))
                )
                found = [law.cdf(x), law.sf(x), law.pdf(x), law.hazard(x), law.reverse_hazard(x)]
                found += [law.logcdf(x), law.logsf(x), law.cumulative_hazard(x)]
                expected = [cdf, sf, pdf, pdf / sf, pdf / cdf, log_cdf, log_sf, -log_sf]
                assert_allclose(found, np.array(expected, dtype=float), rtol=1e-11, atol=1e-307)
                assert_allclose(law.logpdf(x), float(mp.log(pdf)), rtol=1e-11, atol=1e-11)
                # The quantile's own relative error.
                assert abs(((cdf, sf)[side] - p) / (pdf * exact)) < 1e-11


@pytest.mark.parametrize(("alpha", "theta"), HMW)
def test_hmw_against_mpmath(alpha, theta):
    law = d.hmw(alpha, 2.5, 0.3, theta)
    check_against_mpmath(law, lambda x: exact_tails("harmonic", mp.mpf(0.3) * x**2.5, alpha, theta))


@pytest.mark.parametrize(("alpha", "theta"), MOAP)
def test_moapr_against_mpmath(alpha, theta):
    check_against_mpmath(
        d.moapr(alpha, theta, 1.5), lambda x: exact_tails("moap", x**2 / 4.5, alpha, theta)
    )


@pytest.mark.parametrize(
    ("law", "generator", "u", "shapes"),
    [
        (d.moew(2, 3, 1e-100), "marshall_olkin", lambda x: 3 * x**2, [1e-100]),
        (d.mor(120, 1), "marshall_olkin", lambda x: x**2 / 2, [120]),
        (d.apr(1e-12, 1), "alpha_power", lambda x: x**2 / 2, [1e-12]),
        (d.gr(0.7, 1), "exponentiated", lambda x: x**2 / 2, [0.7]),
        (d.gr(1e9, 1), "exponentiated", lambda x: x**2 / 2, [1e9]),
        (d.moape(9, 0.1, 2), "moap", lambda x: 2 * x, [9, 0.1]),
        (d.moapw(9, 3, 2, 0.1), "moap", lambda x: 2 * x**3, [9, 0.1]),
        (d.loglogistic(3, 2), "none", lambda x: mp.log1p(2 * x**3), []),
    ],
)
def test_other_families_against_mpmath(law, generator, u, shapes):
    check_against_mpmath(law, lambda x: exact_tails(generator, u(x), *shapes))


def test_lognormal_against_mpmath():
    check_against_mpmath(
        d.lognormal(1, 2), lambda x: (mp.ncdf(mp.log(x), 1, 2), mp.ncdf(-mp.log(x), -1, 2))
    )


def test_far_tails_stay_finite_on_the_log_scale():
    law = d.hmw(0.1, 2, 1, 0.01)
    assert_allclose(law.logsf(1e3), -1e6 - np.log(0.01))
    assert_allclose(law.logcdf(1e-250), -500 * np.log(10) + np.log(0.109))
    assert_allclose(law.hazard(1e9), 2e9)


def test_scipys_conventions():
    law = d.hmw(alpha=0.1, beta=2, lambda_=1, theta=0.01)
    sample = law.rvs(3000, random_state=1)
    assert stats.kstest(sample, law.cdf).pvalue > 0.01
    assert stats.probplot(sample, dist=law)[1][2] > 0.998
    assert stats.probplot(sample, sparams=(0.1, 2, 1, 0.01), dist=d.hmw)[1][2] > 0.998
    assert d.hmw.pdf([[1.0], [2.0]], [0.1, 0.2, 0.3], 2, 1, 0.01).shape == (2, 3)
    assert d.moapr([2, 3], 1, 1).rvs((4, 2), random_state=0).shape == (4, 2)
    assert_allclose(d.hmw.hazard(7, 0.1, 2, 1, 0.01, loc=1, scale=3), law.hazard(2) / 3)
    assert_allclose(d.hmw(0.1, 2, 1, 0.01, loc=1, scale=3).truncated_moment(1), 1 + 3 * law.mean())
    assert (law.pdf(-1), law.hazard(-1), law.ppf(0), law.isf(0)) == (0, 0, 0, np.inf)
    assert pickle.loads(pickle.dumps(law)).cdf(1.0) == law.cdf(1.0)


def test_draws_leave_the_global_generator_alone():
    state = stats.norm.random_state.get_state()
    assert d.hmw(0.1, 2, 1, 0.01).rvs() != d.hmw.rvs(0.1, 2, 1, 0.01)
    assert all(
        np.array_equal(a, b)
        for a, b in zip(state, stats.norm.random_state.get_state(), strict=True)
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: d.hmw(0.1, 2, 1, 1.5), r"theta is 1.5.*\[0, 1\]"),
        (lambda: d.hmw.pdf(1.0, -1, 2, 1, 0.5), r"alpha.*\[0, inf\)"),
        (lambda: d.moapr(0, 1, 1), r"alpha.*\(0, inf\)"),
        (lambda: d.weibull(np.nan, 1), "beta"),
        (lambda: d.weibull(1), "lambda_"),
        (lambda: d.moap(stats.gamma, 2, 1), "frozen"),
        (lambda: d.arithmetic_mixture(stats.norm(), stats.norm(), 2), r"\[0, 1\]"),
        (lambda: d.geometric_mixture(stats.uniform(), stats.uniform(2), 0.5), "overlap"),
    ],
)
def test_invalid_parameters_name_the_range(make, message):
    with pytest.raises(survmix.ParameterError, match=message):
        make()


def test_hazard_at_zero():
    assert d.hmw(0.2, [0.5, 1, 2], 3, 0.5).hazard(0) == pytest.approx([np.inf, 1.8, 0])
    assert d.gr(0.5, 1).pdf(0) == pytest.approx(0.5**0.5)


def test_lhmw_is_the_law_of_log_time():
    y, time = np.array([-3.0, 0.5, 2.0]), d.hmw(0.2, 2, np.exp(-2), 0.1)
    law = d.lhmw(alpha=0.2, theta=0.1, mu=1, sigma=0.5)
    assert_allclose(law.pdf(y), time.pdf(np.exp(y)) * np.exp(y))
    assert_allclose(law.ppf(0.3), np.log(time.ppf(0.3)))
    assert_allclose(law.mgf(2), time.moment(2))


def test_generators_on_any_scipy_baseline():
    x, gamma = np.array([0.1, 2.0, 9.0]), stats.gamma(2)
    assert_allclose(
        d.harmonic_mixture(stats.weibull_min(2), 0.2, 0.1).pdf(x), d.hmw(0.2, 2, 1, 0.1).pdf(x)
    )
    assert_allclose(d.moap(stats.rayleigh(), 5, 0.3).ppf(P), d.moapr(5, 0.3, 1).ppf(P))
    assert_allclose(d.alpha_power(gamma, 3).cdf(x), (3 ** gamma.cdf(x) - 1) / 2)
    assert_allclose(d.exponentiated(gamma, 3).cdf(x), gamma.cdf(x) ** 3)
    assert_allclose(
        d.marshall_olkin(stats.logistic(), np.e).stats("mv"), stats.logistic(1).stats("mv")
    )
    assert_allclose(
        d.exponentiated(stats.uniform(), 3).stats("mvsk"), stats.beta(3, 1).stats("mvsk")
    )


def test_moments():
    law, known = d.weibull(0.4, 1), stats.weibull_min(0.4)
    assert_allclose(law.stats("mvsk"), known.stats("mvsk"), rtol=1e-10)
    assert_allclose(
        [law.moment(6), law.central_moment(2), law.cv()],
        [known.moment(6), known.var(), known.std() / known.mean()],
        rtol=1e-10,
    )
    assert_allclose(d.exponential(3).galton_skewness(), np.log(4 / 3) / np.log(3))
    # By mpmath quadrature.
    law = d.moapr(0.25, 0.5, 0.5)
    assert_allclose(
        [law.mean(), law.skewness(), law.kurtosis()], [0.40036979, 1.2926584, 5.1744982], rtol=1e-7
    )
    sharp = d.hmw(0.0074, 0.7, 7.3, 3e-74)
    assert_allclose(
        sharp.mean(), integrate.quad(sharp.sf, 0, 150, points=[85, 90, 95], limit=200)[0], rtol=1e-8
    )


def test_heavy_tails():
    assert_allclose(d.loglogistic(1.01, 1).mean(), stats.fisk(1.01).mean(), rtol=1e-9)
    assert d.loglogistic(1, 1).mean() == d.hmw(0, 1.5, 1, 0).var() == np.inf
    assert d.weibull(0.95, 1).mgf(1e-3) == d.lognormal(0, 0.1).mgf(0.01) == np.inf
    assert_allclose(d.exponential(2).mgf([-1, 0, 1.9, 2, 3]), [2 / 3, 1, 20, np.inf, np.inf])
    assert_allclose(d.lhmw(1, 1, 0, 1).mgf([-1.5, -0.5, 3]), [np.inf, special.gamma(0.5), 6])


def test_truncated_moments_and_residual_life():
    assert_allclose(d.exponential(2).mean_residual_life([0, 1, 500]), 0.5, rtol=1e-9)
    assert_allclose(
        d.weibull(2, 1).truncated_moment(2, 0.5, 1.5),
        1 + (0.25 * np.exp(-0.25) - 2.25 * np.exp(-2.25)) / (np.exp(-0.25) - np.exp(-2.25)),
    )


def test_order_statistics():
    third = d.exponential(1).order_statistic(3, 5)
    assert_allclose(third.stats("mv"), [1 / 5 + 1 / 4 + 1 / 3, 1 / 25 + 1 / 16 + 1 / 9], rtol=1e-9)
    law, x = d.hmw(0.1, 2, 1, 0.01), np.array([1e-100, 1.0, 3.0, 40.0])
    first = law.order_statistic(1, 4)
    assert_allclose(first.logsf(x), 4 * law.logsf(x))
    assert_allclose(first.hazard(x), 4 * law.hazard(x))
    assert_allclose(law.order_statistic(4, 4).logcdf(x), 4 * law.logcdf(x))


def test_stress_strength():
    assert_allclose(d.stress_strength(d.rayleigh(1), d.rayleigh(3)), 0.9)
    assert_allclose(
        d.stress_strength(stats.norm(), stats.norm(-9)), stats.norm.cdf(-9 / 2**0.5), rtol=1e-8
    )
    a, b = d.moapr(2, 3, 1), stats.uniform(0.5, 2)
    assert_allclose(d.stress_strength(a, b) + d.stress_strength(b, a), 1)


def test_mixtures():
    f, g, x = stats.norm(0, 1), stats.norm(3, 1), np.array([-2.0, 1.0, 9.0])
    geometric = d.geometric_mixture(f, g, 1 / 3)
    assert_allclose(
        [geometric.pdf(x), geometric.sf(x)], [stats.norm(2).pdf(x), stats.norm(2).sf(x)], rtol=1e-9
    )
    assert_allclose([geometric.ppf(0.9), geometric.mean()], [stats.norm(2).ppf(0.9), 2], rtol=1e-9)
    assert_allclose(d.arithmetic_mixture(f, g, 0.3).cdf(x), 0.3 * f.cdf(x) + 0.7 * g.cdf(x))
    assert_allclose(d.power_mean_mixture(f, g, 1 / 3, 1e-9).pdf(x), geometric.pdf(x), rtol=1e-6)
    first, second = d.weibull(0.6, 1), stats.gamma(3)
    power = d.power_mean_mixture(first, second, 0.4, 2)

    def shape(t):
        return np.sqrt(0.4 * first.pdf(t) ** 2 + 0.6 * second.pdf(t) ** 2)

    assert_allclose(power.pdf(1.0), shape(1.0) / integrate.quad(shape, 0, np.inf)[0], rtol=1e-7)
    assert stats.kstest(power.rvs(300, random_state=0), power.cdf).pvalue > 0.01


@given(st.floats(0, 30), st.floats(0.2, 8), st.floats(-200, -1e-3), st.floats(-30, -1e-3))
def test_the_quantile_inverts_the_cdf(alpha, beta, log_theta, log_p):
    law = d.hmw(alpha, beta, 1, np.exp(log_theta))
    assert_allclose(law.logcdf(law.ppf(np.exp(log_p))), log_p, rtol=1e-9)
