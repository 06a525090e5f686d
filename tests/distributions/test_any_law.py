"""Every kind of law has every method, in any unit, and goes wherever a law is taken."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import differential_evolution
from support import in_own_unit

import survmix
from survmix import aging, plots
from survmix import distributions as d

X = np.array([0.3, 1.0, 1.7])
#: Each makes the law of c X.
KINDS = {
    "generated": lambda c: d.harmonic_mixture(stats.gamma(2, scale=c), 0.3, 0.1),
    "arithmetic": lambda c: d.arithmetic_mixture(d.rayleigh(c), d.exponential(2 / c), 0.3),
    "power mean": lambda c: d.power_mean_mixture(d.rayleigh(c), d.exponential(2 / c), 0.3, 2),
    "order statistic": lambda c: d.exponential(1 / c).order_statistic(2, 4),
    "weighted": lambda c: aging.weighted_law(d.exponential(1 / c), lambda t: t / c),
    "rao": lambda c: aging.rao_law(d.rayleigh(c), aging.power_weight(1)),
    "series": lambda c: aging.series_system([d.rayleigh(c), d.exponential(1 / c)]),
    "parallel": lambda c: aging.parallel_system([d.rayleigh(c), d.exponential(1 / c)]),
    "mixture": lambda c: aging.mixture([d.rayleigh(c), d.exponential(1 / c)], [0.4, 0.6]),
    "additive": lambda c: aging.additive_weibull(c**-0.5, 0.5, c**-2, 2),
    "kies": lambda c: aging.kies(0, 3 * c, 2, 0.7),
}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("power mean", "mixture")])
def test_every_method_is_free_of_the_unit(kind):
    small, large = (in_own_unit(KINDS[kind](unit), unit) for unit in (1e-5, 1e6))
    for name, value in small.items():
        assert np.isfinite(value).all(), name
        assert_allclose(large[name], value, rtol=1e-7, err_msg=name)


@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_a_normalised_mixture_is_free_of_the_unit(unit):
    law = d.geometric_mixture(d.exponential(1 / unit), stats.gamma(3, scale=unit), 0.5)
    known = stats.gamma(2, scale=unit)
    for name, args in {"mean": (), "entropy": (), "moment": (3,), "sf": (unit,)}.items():
        assert_allclose(getattr(law, name)(*args), getattr(known, name)(*args), rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_every_law_goes_wherever_a_law_is_taken(kind):
    law, other = KINDS[kind](1.0), d.exponential(1)
    cdf, pdf = law.cdf(X), law.pdf(X)
    assert isinstance(law, aging.Law)
    assert_allclose(d.exponentiated(law, 2).cdf(X), cdf**2)
    assert_allclose(d.arithmetic_mixture(law, other, 0.5).pdf(X), (pdf + other.pdf(X)) / 2)
    assert_allclose(aging.mixture([law, other], [0.5, 0.5]).cdf(X), (cdf + other.cdf(X)) / 2)
    assert_allclose(aging.parallel_system([law, other]).cdf(X), cdf * other.cdf(X))
    assert_allclose(aging.failure_rate(law, X), pdf / (1 - cdf))
    assert_allclose(d.stress_strength(other, law), 1 - law.mgf(-1))
    if kind != "power mean":
        assert_allclose(aging.mean_failure_rate(law, X), -np.log1p(-cdf) / X)
        assert_allclose(d.geometric_mixture(law, law, 0.5).pdf(X), pdf)


def test_the_hazard_plot_takes_any_law():
    laws = [KINDS[kind](1.0) for kind in ("kies", "weighted", "additive")]
    ax = plots.hazard(laws, X)
    assert_allclose([line.get_ydata() for line in ax.lines], [law.hazard(X) for law in laws])
    assert len({line.get_label().strip() for line in ax.lines}) == 3


@pytest.mark.parametrize(
    "source",
    [
        stats.weibull_min(2),
        stats.make_distribution(stats.weibull_min)(c=2),
        aging.QuantileFunction(lambda u: np.sqrt(-np.log(1 - u))),
    ],
)
def test_laws_of_other_forms_are_taken_too(source):
    law = d.marshall_olkin(source, 3)
    assert_allclose(
        [law.pdf(X), law.mean() + 0 * X], [d.moew(2, 1, 3).pdf(X), [d.moew(2, 1, 3).mean()] * 3]
    )


def test_a_law_from_a_hazard_answers_as_an_unfrozen_distribution_does():
    law, known = aging.additive_weibull(0.5, 2, 0.5, 2), stats.weibull_min(2, 1, 3)
    assert law() is law.freeze() is law
    assert (law.name, law.a, law.b, law.numargs) == ("additive Weibull", 0, np.inf, 0)
    assert_allclose(law.pdf(2, loc=1, scale=3), known.pdf(2))
    assert_allclose(law.ppf(0.2, 1, 3), known.ppf(0.2))
    assert_allclose(law.expect(np.square, loc=1, scale=3), known.moment(2))
    assert_allclose(law.nnlf((1, 3), X + 1), -known.logpdf(X + 1).sum())
    assert_allclose(law.fit(X, floc=0)[1], np.sqrt(np.mean(X**2)), rtol=1e-3)
    assert_allclose(law.hazard(np.timedelta64(36, "h")), 3)
    assert isinstance(aging.mixture([law], [1]), aging.Mixture)


def test_a_law_over_scipys_can_be_pickled_after_use():
    law = d.harmonic_mixture(stats.pareto(30), 0.05, 0)
    far = law.isf(1e-40)
    assert pickle.loads(pickle.dumps(law)).isf(1e-40) == far


def test_expect_follows_scipy():
    law, known = d.weibull(2, 1, loc=1, scale=3), stats.weibull_min(2, 1, 3)
    for options in ({}, {"lb": 2}, {"lb": 2, "ub": 5, "conditional": True}, {"lb": 5, "ub": 2}):
        assert_allclose(law.expect(np.sin, **options), known.expect(np.sin, **options), rtol=1e-7)
    assert_allclose(d.weibull.expect(args=(2, 1), loc=1, scale=3), known.mean())
    assert_allclose(law.expect(lambda x: 1.0 if x > 2 else 0.0), law.sf(2), rtol=1e-9)
    assert_allclose(d.exponential(1).expect(lambda x: np.exp(0.99 * x)), 100, rtol=1e-9)
    assert_allclose(d.loglogistic(1.1, 1).expect(), stats.fisk(1.1).mean(), rtol=1e-9)
    wave = d.exponential(1).expect(lambda x: np.exp(1j * x), complex_func=True)
    assert_allclose(wave, 1 / (1 - 1j), rtol=1e-7)
    assert np.isnan(d.lhmw(1, 1, 0, 1).expect(np.log))


def test_moments_of_any_order():
    orders = np.array([-1.9, -0.5, 0.5, 2.5, 40])
    assert_allclose(d.weibull(2, 1).moment(orders), special.gamma(1 + orders / 2), rtol=1e-9)
    assert d.weibull(2, 1).moment(-2) == d.loglogistic(2.5, 1).moment(2.5) == np.inf
    assert_allclose(d.exponential(1).central_moment([0, 1, 2, 3]), [1, 0, 1, 2])
    assert_allclose(
        d.exponential(1, loc=2).moment(0.5),
        np.exp(2) * special.gamma(1.5) * special.gammaincc(1.5, 2),
    )
    with pytest.raises(survmix.ParameterError, match="negative values"):
        d.lhmw(1, 1, 0, 1).moment(0.5)


def test_arrays_of_ranks():
    ranks = np.arange(1, 6)
    means = d.exponential([[1], [2]], scale=3).order_statistic(ranks, 5).mean()
    assert_allclose(means, np.outer([3, 1.5], np.cumsum(1 / ranks[::-1])), rtol=1e-9)
    twice = d.exponential(1).order_statistic(1, [2, 3]).order_statistic(1, 2)
    assert_allclose(twice.isf(1e-300), 300 * np.log(10) / np.array([4, 6]), rtol=1e-12)
    for i, n in (([1, 6], 5), (0, 5), (1.5, 5)):
        with pytest.raises(survmix.ParameterError, match="whole number"):
            d.exponential(1).order_statistic(i, n)


def test_scipys_fit():
    glass = survmix.datasets.load_glass()["strength"]
    bounds = {"beta": (0, 10), "lambda_": (0, 1)}

    def optimizer(*args, **options):
        return differential_evolution(*args, rng=0, popsize=5, **options)

    found, best = stats.fit(d.weibull, glass, bounds, optimizer=optimizer), survmix.AFT(glass).fit()
    assert_allclose(found.nllf(), -best.llf, atol=1e-5)


def test_scipys_make_distribution():
    shapes = {"alpha": 0.1, "beta": 2.0, "lambda_": 1.0, "theta": 0.01}
    new, law = stats.make_distribution(d.hmw)(**shapes), d.hmw(**shapes)
    assert_allclose(
        [new.pdf(X), new.ccdf(X), new.icdf(X / 2)], [law.pdf(X), law.sf(X), law.ppf(X / 2)]
    )
    assert_allclose(
        [new.mean(), new.variance(), new.kurtosis(), new.entropy()],
        [law.mean(), law.var(), law.kurtosis(), law.entropy()],
    )
    assert stats.kstest(new.sample(500, rng=0), law.cdf).pvalue > 0.01
