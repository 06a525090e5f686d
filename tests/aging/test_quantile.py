import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survmix import ParameterError
from survmix.aging import (
    QuantileFunction,
    classify,
    hazard_quantile,
    mean_failure_rate,
    quantile_mean_failure_rate,
)

MEANS = ("arithmetic", "geometric", "harmonic")
U = np.array([0.001, 0.3, 0.9, 0.999])


def curves(source, **options):
    means = [quantile_mean_failure_rate(source, U, mean, **options) for mean in MEANS]
    options.pop("from_support", None)
    return np.array([hazard_quantile(source, U, **options), *means])


def weibull(shape, scale=1.0):
    hazard = shape / scale * (-np.log1p(-U)) ** (1 - 1 / shape)
    return np.outer([1, 1 / shape, np.exp(1 - shape), max(2 - shape, 0)], hazard)


@pytest.mark.parametrize("shape", [0.5, 1.0, 1.5, 2.0])
def test_every_source_gives_the_weibull_forms(shape):
    sources = [
        stats.weibull_min(shape),
        lambda t: shape * t ** (shape - 1),
        QuantileFunction(stats.weibull_min(shape).ppf),
        QuantileFunction(lambda u: (-np.log(1 - u)) ** (1 / shape)),
    ]
    for source in sources:
        assert_allclose(curves(source), weibull(shape), rtol=1e-8)


def pareto(u):
    return 3 * (1 - u) ** (-1 / 3)


@pytest.mark.parametrize(
    "source",
    [
        stats.pareto(3, scale=3),
        QuantileFunction(pareto),
        QuantileFunction(pareto, lambda u: (1 - u) ** (-4 / 3)),
    ],
)
def test_published_pareto_forms(source):
    r = (1 - U) ** (1 / 3)
    expected = [r, -r * np.log1p(-U) / 3, r * np.exp(1 - r), 2 * r / (1 - r**2)]
    assert_allclose(curves(source), expected, rtol=1e-8)
    true = curves(source, from_support=True)
    assert_allclose(true[3], 2 * r / (1 + r), rtol=1e-8)
    assert (np.diff(true[1:], axis=0) < 0).all()


@pytest.mark.parametrize("source", [stats.expon(), QuantileFunction(lambda u: -np.log1p(-u))])
def test_transformation_and_proportional_hazards(source):
    assert_allclose(curves(source, transform=lambda x: 2 * x**0.8), weibull(1.25, 2), rtol=1e-8)
    both = curves(source, transform=np.square, hazard_ratio=3)
    assert_allclose(both, weibull(0.5, 1 / 9), rtol=1e-8)
    assert_allclose(curves(source, transform=np.exp), curves(stats.pareto(1)), rtol=1e-8)


def test_transformations_of_a_late_support_and_decreasing_ones():
    assert_allclose(curves(stats.pareto(2), transform=np.log), 2, rtol=1e-8)
    found = curves(stats.invweibull(1.5), transform=lambda x: 1 / x)
    assert_allclose(found, weibull(1.5), rtol=1e-8)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (stats.expon(), {"u": 1.0}, "probabilities"),
        (stats.expon(), {"hazard_ratio": 0}, "above 0"),
        (stats.expon(), {"hazard_ratio": 1e-3}, "too far"),
        (stats.expon(), {"transform": np.log}, "0 or more"),
        (stats.expon(), {"transform": lambda x: x + np.sin(2 * x), "u": 0.9}, "slope"),
        (QuantileFunction(lambda u: 1 - u), {}, "slope"),
        (QuantileFunction(stats.norm.ppf), {}, "0 or more"),
        (lambda t: np.exp(-t), {"u": 0.9}, "defective"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(ParameterError, match=message):
        quantile_mean_failure_rate(source, **{"u": 0.5, **options})


@pytest.mark.parametrize(
    ("function", "known"),
    [
        (lambda u: (-np.log(1 - u)) ** 2, stats.weibull_min(0.5)),
        (lambda u: 1e6 * np.sqrt(-np.log(1 - u)), stats.weibull_min(2, scale=1e6)),
        (lambda u: (u / (1 - u)) ** (1 / 3), stats.fisk(3)),
        (lambda u: 2 * u, stats.uniform(0, 2)),
        (pareto, stats.pareto(3, scale=3)),
    ],
)
def test_a_quantile_function_has_means_by_age(function, known):
    source, x, start = QuantileFunction(function), known.ppf(U), known.support()[0]
    for mean in MEANS:
        found, exact = (
            mean_failure_rate(law, x, mean, np.sqrt, start=start) for law in (source, known)
        )
        assert_allclose(found, exact, rtol=1e-8)


def test_a_quantile_function_is_classified():
    assert classify(QuantileFunction(pareto), start=3).classes == ("DFR", "DFRA", "DGFR", "DHFR")
    found = classify(QuantileFunction(lambda u: (u / (1 - u)) ** (1 / 3)), low=0.5).hazard
    assert found == ("upside-down bathtub", pytest.approx([2 ** (1 / 3)], rel=1e-4))
