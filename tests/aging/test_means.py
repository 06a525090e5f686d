import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from survmix import ConvergenceWarning, ParameterError, SurvmixWarning, aging
from survmix.aging import mean_failure_rate

MEANS = ("arithmetic", "geometric", "harmonic")
X = np.array([1e-6, 0.3, 1.0, 2.5, 40.0])


def all_means(source, x, weight=None, **options):
    return np.array([mean_failure_rate(source, x, mean, weight, **options) for mean in MEANS])


@mp.workdps(30)
def by_mpmath(h, points, w=lambda t: 1, means=MEANS):
    mass = mp.quad(w, points)
    forms = {
        "arithmetic": lambda: mp.quad(lambda t: w(t) * h(t), points) / mass,
        "geometric": lambda: mp.exp(mp.quad(lambda t: w(t) * mp.log(h(t)), points) / mass),
        "harmonic": lambda: mass / mp.quad(lambda t: w(t) / h(t), points),
    }
    return [float(forms[mean]()) for mean in means]


@pytest.mark.parametrize("shape", [0.02, 0.5, 1.0, 1.5, 1.999, 2.0, 3.0, 60.0])
@pytest.mark.parametrize("power", [0.0, 1.0, -0.01])
@pytest.mark.parametrize("plain", [False, True])
def test_weibull_means_are_proportional_to_the_hazard(shape, power, plain):
    x = X[1:4] if shape > 10 else X
    source = (lambda t: shape * t ** (shape - 1)) if plain else stats.weibull_min(shape)
    p = (shape - 1) / (power + 1)
    expected = np.outer([1 / (1 + p), np.exp(-p), max(1 - p, 0)], shape * x ** (shape - 1))
    assert_allclose(all_means(source, x, aging.power_weight(power)), expected, rtol=1e-9)


def test_exponential_weight_has_incomplete_gamma_forms():
    beta, m = 1.5, 0.7
    mass = -np.expm1(-m * X) / m
    lower = [special.gammainc(a, m * X) * special.gamma(a) / m**a for a in (beta, 2 - beta)]
    found = all_means(stats.weibull_min(beta), X, aging.exponential_weight(-m))
    assert_allclose(found[[0, 2]], [beta * lower[0] / mass, beta * mass / lower[1]], rtol=1e-10)
    exact = by_mpmath(lambda t: beta * mp.sqrt(t), [0, 2.5], lambda t: mp.exp(-m * t))
    assert_allclose(found[:, 3], exact, rtol=1e-10)


def test_a_weight_beyond_the_range_of_floats():
    found = mean_failure_rate(lambda t: t, 5000.0, weight=aging.exponential_weight(1))
    assert found == pytest.approx(4999, rel=1e-10)


def test_divergent_integrals_give_their_limits():
    assert mean_failure_rate(lambda t: 1 / t, 2.0) == np.inf
    assert mean_failure_rate(stats.weibull_min(0.5), 1, weight=aging.power_weight(-0.5)) == np.inf
    assert mean_failure_rate(stats.lognorm(1), 2.0, "harmonic") == 0
    assert mean_failure_rate(stats.gamma(2), 2.0, "harmonic") == 0
    assert mean_failure_rate(lambda t: t * np.log(9 / t), 2.0, "harmonic") == 0


def test_lognormal_hazard_that_underflows_at_the_origin():
    law = stats.lognorm(0.8)

    def h(t):
        z = mp.log(t) / 0.8
        return mp.npdf(z) / (0.8 * t * mp.ncdf(-z))

    exact = by_mpmath(h, [0, 1, 3], means=MEANS[:2])
    for source in (law, lambda t: law.pdf(t) / law.sf(t), stats.exp(stats.Normal(sigma=0.8))):
        assert_allclose(all_means(source, 3.0), [*exact, 0], rtol=1e-9)


def test_a_guess_at_an_underflowing_hazard_is_reported():
    with pytest.warns(ConvergenceWarning, match="underflows"):
        mean_failure_rate(lambda t: np.exp(-(np.log(t) ** 2) * 200), 1.0, "geometric")


def test_scipy_formulas_that_overflow_near_the_origin():
    def burr(t):
        cdf = (1 + t**-10.5) ** -4.3
        return 10.5 * 4.3 * cdf / (t * (1 + t**10.5) * (1 - cdf))

    found = mean_failure_rate(stats.burr(10.5, 4.3), 1.2, "geometric")
    assert found == pytest.approx(by_mpmath(burr, [0, 1, 1.2], means=["geometric"])[0], 1e-8, 0)
    frechet = stats.invweibull(10.5)
    assert mean_failure_rate(frechet, 2.0) == pytest.approx(-frechet.logsf(2) / 2, rel=1e-9)
    with pytest.warns(ConvergenceWarning, match="underflows"):
        assert mean_failure_rate(stats.levy(), 2.0, "geometric") == 0  # log h is -1 / 2t


def test_hazard_that_cancels_at_the_origin():
    exact = by_mpmath(lambda t: -mp.expm1(-t), [0, 2], means=MEANS[:2])
    assert_allclose(all_means(lambda t: 1 - np.exp(-t), 2.0), [*exact, 0], rtol=1e-8)


def test_far_tail_where_scipy_survival_underflows():
    x = np.array([10.0, 720.0, 5e3, 1e7])
    assert_allclose(aging.failure_rate(stats.gamma(2), x), x / (1 + x), rtol=1e-8)
    assert_allclose(aging.failure_rate(stats.weibull_min(3), x), 3 * x**2, rtol=1e-8)
    assert_allclose(aging.failure_rate(stats.fisk(3), x), 3 * x**2 / (1 + x**3), rtol=1e-8)
    assert mean_failure_rate(stats.gamma(2), 2e3) == pytest.approx(1 - np.log(2001) / 2e3, 1e-9)


def test_step_hazard_written_for_scalars():
    found = all_means(lambda t: 1.0 if t < math.e else 4.0, 5.0)
    late = 1 - math.e / 5
    assert_allclose(found, [1 + 3 * late, 4**late, 1 / (1 - 0.75 * late)], rtol=1e-9)


@pytest.mark.parametrize("root", [1.0, math.sqrt(2)])
def test_zeros_and_poles_inside_the_range(root):
    x, rest = [root / 2, root, 3.0], 3 - root
    found = all_means(lambda t: (t - root) ** 2, x)
    mean_log = (root * np.log(root) + rest * np.log(rest)) / 3 - 1
    assert_allclose(found[1, 1:], [(root / math.e) ** 2, np.exp(2 * mean_log)], rtol=1e-8)
    assert_allclose(found[2], [root**2 / 2, 0, 0], rtol=1e-9)
    assert mean_failure_rate(lambda t: (t - root) ** 2, root, "harmonic") == 0
    found = mean_failure_rate(lambda t: abs(t - root) ** -0.5, 3.0)
    assert found == pytest.approx(2 * (root**0.5 + rest**0.5) / 3, rel=1e-8)


@pytest.mark.filterwarnings("ignore:The integral up to")  # 1 + sin(t) cancels, and is told so
def test_zeros_that_rounding_widens():
    found = all_means(lambda t: 1 + np.sin(t), 4 * np.pi)
    assert_allclose(found, [1, 0.5, 0], rtol=1e-8)


def test_stretch_of_zero_hazard():
    found = all_means(lambda t: np.where((t > 1) & (t < 2), 0, 3.0), [0.5, 1.5, 4])
    assert_allclose(found, [[3, 2, 2.25], [3, 0, 0], [3, 0, 0]], rtol=1e-9)


@pytest.mark.parametrize("shape", [0.2, 1.0, 1.7])
def test_support_that_starts_late(shape):
    late, plain = stats.weibull_min(shape, loc=2), stats.weibull_min(shape)
    assert_allclose(all_means(late, 3.5), [1.5**shape / 3.5, 0, 0], rtol=1e-8)
    assert_allclose(all_means(late, 3.5, start=2), all_means(plain, 1.5), rtol=1e-8)


@given(st.floats(0.1, 0.9), st.floats(1.1, 5), st.floats(-2, 2))
def test_means_are_ordered_strictly(theta, gamma, rate):
    law = aging.additive_weibull(1, theta, 0.5, gamma)
    assert (np.diff(all_means(law, X[1:4], aging.exponential_weight(rate)), axis=0) < 0).all()


@pytest.mark.parametrize("rate", [1e-9, 1.0, 3.0])
def test_means_agree_for_the_exponential(rate):
    found = all_means(stats.expon(scale=1 / rate), X, lambda t: 2 + np.sin(t))
    assert_allclose(found, rate, rtol=1e-11)


@given(st.floats(0.2, 1.9).filter(lambda s: abs(s - 1) > 0.01), st.floats(-1, 1))
def test_means_inherit_monotonicity(shape, rate):
    found = all_means(stats.gamma(shape), np.linspace(0.1, 5, 30), aging.exponential_weight(rate))
    assert (np.diff(found) * (shape - 1) > 0).all()


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    found = all_means(stats.fisk(1.5, scale=unit), X * unit) * unit
    assert_allclose(found, all_means(stats.fisk(1.5), X), rtol=1e-10)


def test_repeated_weighting():
    found = all_means(stats.weibull_min(0.5), X, lambda t: t, repeat=2)
    assert_allclose(found, np.outer([4 / 7, np.exp(-0.75), 0.25], X**1.5 / 2), rtol=1e-10)


def test_intensity_of_a_weibull_is_its_shape():
    assert_allclose(aging.aging_intensity(stats.weibull_min(2.5), X), 2.5, rtol=1e-10)
    assert_allclose(aging.aging_intensity(stats.weibull_min(3), X, lambda t: t), 2, rtol=1e-10)


def test_shapes_order_and_age_zero():
    x = np.array([[3.0, 0.0], [1.0, 3.0]])
    assert_allclose(mean_failure_rate(lambda t: 1 + t, x), 1 + x / 2, rtol=1e-12)
    assert mean_failure_rate(lambda t: 2, 0) == 2
    assert mean_failure_rate(stats.weibull_min(0.5), 0) == np.inf
    assert isinstance(mean_failure_rate(stats.expon, 1), float)
    assert mean_failure_rate(stats.expon, []).shape == (0,)


def test_a_weight_that_starts_late():
    with pytest.warns(SurvmixWarning, match="weight is 0 up to 0.5"):
        found = mean_failure_rate(stats.weibull_min(2), [0.5, 2], "harmonic", lambda t: t > 1)
    assert_allclose(found, [np.nan, 2 / np.log(2)], rtol=1e-9)


def test_an_integral_that_does_not_settle_is_reported():
    with pytest.warns(ConvergenceWarning, match="relative error"):
        mean_failure_rate(lambda t: 2 + np.sin(1e9 * t), 1.0)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (stats.expon(), {"mean": "geometic"}, "Did you mean 'geometric'"),
        (stats.expon(), {"x": -1}, "0 or more"),
        (stats.expon(), {"x": np.nan}, "missing"),
        (stats.expon(), {"x": "soon"}, "real numbers"),
        (stats.expon(), {"start": 3}, "before start"),
        (stats.expon(), {"repeat": 0.5}, "whole number"),
        (stats.expon(), {"row": {"age": 3}}, "fitted result"),
        (stats.expon(), {"weight": lambda t: 1 - t}, "weight is negative"),
        (stats.expon(), {"weight": lambda t: 1 / t}, "infinite integral"),
        (stats.expon(), {"weight": [1, 2]}, "must be a function"),
        (lambda t: 1 - t, {}, "hazard is negative"),
        (lambda t: np.exp(900 * t), {}, "too large"),
        (stats.uniform(), {}, "every life has ended"),
        (stats.norm(), {}, "not negative"),
        (stats.poisson(2), {}, "discrete"),
        (stats.gamma, {}, "Freeze"),
        (stats.gamma(-1), {}, "invalid"),
        (stats.gamma([1, 2]), {}, "arrays"),
        ([1.0, 2.0], {}, "kernel_hazard"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(ParameterError, match=message):
        mean_failure_rate(source, **{"x": 2.0, **options})
