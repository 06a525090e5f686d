"""A law's repr is the call that makes it."""

import numpy as np
import pytest
from scipy import stats

import survmix
from survmix import aging
from survmix import distributions as d

NAMES = {**vars(aging), **vars(d), "stats": stats, "np": np}


@pytest.mark.parametrize(
    "text",
    [
        "hmw(alpha=0.1, beta=2, lambda_=1, theta=0.01)",
        "weibull([1.0, 2.5], 1, loc=1, scale=3)",
        "harmonic_mixture(stats.gamma(2, scale=0.1), alpha=0.2, theta=0.1)",
        "exponentiated(moap(rayleigh(1), alpha=5, theta=0.5), alpha=2)",
        "power_mean_mixture(rayleigh(1), stats.expon(), theta=0.3, alpha=2)",
        "arithmetic_mixture(rayleigh(1), stats.expon(), theta=0.3).order_statistic([1, 2], 5)",
        "weighted_law(rayleigh(1), power_weight(0.5), repeat=2)",
        "weighted_law(rayleigh(1), marshall_olkin_weight(rayleigh(1), 2.0))",
        "rao_law(stats.expon(), np.sqrt)",
        "series_system([rayleigh(1), stats.expon()], weights=[2, exponential_weight(0.1)])",
        "k_out_of_n_system([rayleigh(1), rayleigh(2), rayleigh(3)], k=2)",
        "mixture([rayleigh(1), stats.expon()], [0.25, 0.75])",
        "parallel_system([QuantileFunction(np.sqrt), rayleigh(1)])",
        "kies(a=0, b=3, lambda_=2, beta=0.7)(loc=1, scale=2)",
        "additive_weibull(alpha=1, theta=0.5, beta=1, gamma=2)",
    ],
)
def test_the_repr_is_what_was_typed(text):
    assert repr(eval(text, NAMES)) == text


@pytest.mark.parametrize(
    ("formula", "family", "options"),
    [
        ("node4", "weibull", {}),
        ("1", "rayleigh", {}),
        ("1", "hmw", {}),
        ("1", "burr", {}),
        ("node4", "gompertz", {}),
        ("node4", "lognormal", {"effects": "odds", "cure": True}),
        ("1", "weibull", {"cure": True, "cure_type": "nonmixture"}),
        ("node4", "spline", {"effects": "odds"}),
        ("node4 + frailty(rx)", "weibull", {}),
        ("1", survmix.families.make_family("marshall_olkin", "lognormal"), {}),
    ],
)
def test_a_fitted_law_can_be_typed_back(formula, family, options):
    data = survmix.datasets.load_colon().head(200)
    fit = survmix.fit(f"Surv(time, status) ~ {formula}", data, family, **options)
    law = fit.distribution({"node4": 1})
    again = eval(repr(law), NAMES)
    assert (again.cdf(900), repr(again)) == (law.cdf(900), repr(law))


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("spline", {}, "increasing log times"),
        ("spline", {"effects": "time"}, "Unknown effects"),
        ("weibull", {"log_knots": [0, 1]}, "no knots"),
        ("weibull", {"cure": 2}, "valid range"),
        ("gengamma", {}, "'Q'"),
    ],
)
def test_a_law_that_no_model_has(family, options, message):
    with pytest.raises(survmix.ParameterError, match=message):
        d.family_law(family, mu=0, sigma=1, **options)


def test_a_fixed_sigma_and_no_effect_need_not_be_given():
    assert d.family_law("gompertz", mu=0, shape=-0.5).defect == pytest.approx(np.exp(-2))
    with pytest.raises(survmix.ParameterError, match="falls"):
        d.family_law("spline", log_knots=[0, 1], mu=0, gamma1=-1)


def test_numpy_numbers_are_written_plainly_and_can_be_rounded():
    law = d.marshall_olkin(stats.gamma(np.float64(1 / 3)), np.int64(2))
    assert repr(law) == "marshall_olkin(stats.gamma(0.3333333333333333), theta=2)"
    assert f"{law:.2g}" == "marshall_olkin(stats.gamma(0.33), theta=2)"


def test_laws_with_nameless_functions_are_told_apart():
    laws = [aging.weighted_law(d.rayleigh(1), w) for w in (lambda t: t, lambda t: t * t)]
    assert repr(laws[0]) != repr(laws[1])
