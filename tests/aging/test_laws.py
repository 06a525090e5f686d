import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from survmix import ParameterError, SurvmixWarning, aging

X = np.array([1e-7, 0.2, 1.0, 3.0, 9.0])
U = np.array([1e-12, 0.01, 0.5, 0.99])


def assert_same_law(found, exact, x=X, rtol=1e-9):
    for method in ("pdf", "cdf", "logsf"):
        assert_allclose(getattr(found, method)(x), getattr(exact, method)(x), rtol=rtol)
    assert_allclose(found.hazard(x), np.exp(exact.logpdf(x) - exact.logsf(x)), rtol=rtol)
    assert_allclose(found.ppf(U), exact.ppf(U), rtol=rtol)
    assert_allclose(found.isf(U), exact.isf(U), rtol=rtol)


@pytest.mark.parametrize("source", [stats.weibull_min(0.5), lambda t: 0.5 / np.sqrt(t)])
def test_size_bias_keeps_the_weibull_form(source):
    law = aging.weighted_law(source, lambda t: t, repeat=2)
    exact = stats.weibull_min(2.5, scale=5**0.4)
    assert_same_law(law, exact)
    assert (law.defective, law.defect, law.hazard(0)) == (False, 0, 0)
    assert_allclose(law.stats("mvsk"), exact.stats("mvsk"), rtol=1e-7)
    assert law.cumulative_hazard(1e6) == pytest.approx(1e15 / 5, rel=1e-8)


def test_draws_follow_the_law_and_leave_global_state_alone():
    law, before = aging.weighted_law(stats.expon(), 2.0), np.random.get_state()[1:3]  # noqa: NPY002
    assert stats.kstest(law.rvs(size=2000, random_state=1), stats.expon(0, 0.5).cdf).pvalue > 0.01
    law.rvs(size=3)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@pytest.mark.parametrize(
    ("source", "weight", "total"),
    [
        (stats.weibull_min(1.5), aging.exponential_weight(-1), special.gamma(2.5)),
        (stats.gamma(2), lambda t: (1 + t) ** -1.5, 4 / 3),
        (stats.expon(), lambda t: (1 + t) ** -1.05, 20),
        (stats.expon(), lambda t: t < 2, 2),
        (stats.uniform(), lambda t: 1 - t, 1),
    ],
)
def test_defective_laws_say_so(source, weight, total):
    with pytest.warns(SurvmixWarning, match="defective"):
        law = aging.weighted_law(source, weight)
    assert law.defective
    assert -np.log(law.defect) == pytest.approx(total, rel=1e-7)
    assert law.mean() == np.inf
    assert law.isf(law.defect / 2) == np.inf
    assert law.sf(law.ppf(0.3)) == pytest.approx(0.7, rel=1e-10)


@pytest.mark.parametrize("weight", [lambda t: 1 / (1 + t), lambda t: 1 / (2 + t) / np.log(2 + t)])
def test_slowly_divergent_hazards_are_proper(weight):
    law = aging.weighted_law(stats.expon(), weight)
    assert law.defective is False
    assert law.mean() == np.inf


@pytest.mark.parametrize("tilt", [0.1, 4.0])
def test_marshall_olkin_weight_multiplies_the_odds(tilt):
    source = stats.fisk(2)
    law = aging.weighted_law(source, aging.marshall_olkin_weight(source, tilt))
    assert_allclose(law.cumulative_hazard(X), np.log1p(X**2 / tilt), rtol=1e-9)


@pytest.mark.parametrize("source", [stats.gamma(0.5), stats.gamma(3)])
def test_rao_length_bias_raises_the_gamma_shape(source):
    law, exact = aging.rao_law(source, lambda t: t), stats.gamma(source.args[0] + 1)
    assert_same_law(law, exact, np.r_[X, 300])
    assert law.mean() == pytest.approx(exact.mean(), rel=1e-9)


def test_rao_on_bounded_heavy_and_plain_sources():
    length = aging.power_weight(1)
    assert_same_law(aging.rao_law(stats.uniform(), length), stats.beta(2, 1), X[:2])
    assert_same_law(aging.rao_law(stats.pareto(2.5), length), stats.pareto(1.5), X[3:] ** 4)
    law = aging.rao_law(lambda t: 1.0, length)
    assert_same_law(law, stats.gamma(2))
    assert law.hazard(1e3) == pytest.approx(1000 / 1001, rel=1e-7)


def test_series_system_adds_weighted_hazards():
    parts = [stats.weibull_min(0.5), stats.weibull_min(2)]
    assert_same_law(
        aging.series_system(parts, [3, lambda t: t]), aging.additive_weibull(3, 0.5, 2 / 3, 3)
    )
    law = aging.series_system([stats.uniform(0, 2), stats.expon()])
    assert law.support() == (0, 2)
    assert_allclose(law.sf([1, 2.5]), [np.exp(-1) / 2, 0], rtol=1e-9)


def test_a_mixture_is_a_series_system_of_its_hazard_weights():
    parts, shares = [stats.weibull_min(0.7), stats.gamma(4), stats.lognorm(0.5)], [0.2, 0.5, 0.3]
    mixed = aging.mixture(parts, shares)
    assert_allclose(mixed.pdf(X), np.dot(shares, [part.pdf(X) for part in parts]), rtol=1e-11)
    assert_allclose(mixed.cdf(X), np.dot(shares, [part.cdf(X) for part in parts]), rtol=1e-11)
    assert_allclose(sum(weight(X) for weight in mixed.weights), 1, rtol=1e-13)
    assert mixed.mean() == pytest.approx(np.dot(shares, [part.mean() for part in parts]), 1e-9)
    assert_same_law(aging.series_system(parts, mixed.weights), mixed)


def test_mixture_of_bounded_laws():
    parts = [stats.uniform(0, 1), stats.uniform(0, 4)]
    mixed, x = aging.mixture(parts, [0.5, 0.5]), np.array([0.5, 2, 3.5])
    assert_allclose(mixed.hazard(x), [0.625 / 0.6875, 0.5, 2], rtol=1e-12)
    assert_allclose(aging.series_system(parts, mixed.weights).sf(x), mixed.sf(x), rtol=1e-8)


@pytest.mark.parametrize("beta", [0.4, 2.0])
def test_kies_form_is_kept_by_its_weight(beta):
    law, x = aging.kies(1, 3, 0.5, beta), np.array([1.001, 2, 2.9])
    assert integrate.quad(law.pdf, 1.5, 2)[0] == pytest.approx(law.sf(1.5) - np.exp(-0.5))
    weighted = aging.weighted_law(law, lambda t: (t - 1) / (3 - t))
    assert_same_law(weighted, aging.kies(1, 3, 0.5 * beta / (beta + 1), beta + 1), x, 1e-8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: aging.weighted_law(stats.expon(), lambda t: 1 / t), "infinite integral"),
        (lambda: aging.weighted_law(stats.expon(), lambda t: 30 - t), "negative"),
        (lambda: aging.weighted_law(stats.expon(), -1), "not negative"),
        (lambda: aging.rao_law(stats.pareto(1), lambda t: t), "infinite"),
        (lambda: aging.rao_law(stats.expon(), aging.exponential_weight(2)), "infinite"),
        (lambda: aging.rao_law(stats.expon(), 0), "is 0"),
        (lambda: aging.series_system([]), "at least one"),
        (lambda: aging.series_system([stats.expon()], [1, 2]), "one for each"),
        (lambda: aging.mixture([stats.expon()] * 2, [0.5, 0.6]), "sum to 1"),
        (lambda: aging.kies(2, 1, 1, 1), "above 2"),
        (lambda: aging.additive_weibull(1, 0, 1, 1), "theta"),
        (lambda: aging.marshall_olkin_weight(stats.expon(), 0), "tilt"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ParameterError, match=message):
        build()
