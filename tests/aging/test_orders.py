import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import survmix
from survmix import ParameterError, aging
from survmix import distributions as d

OPPOSITE = {"smaller": "larger", "larger": "smaller"}


@pytest.mark.parametrize(
    ("first", "second", "by_hazard", "by_density"),
    [
        (stats.gamma(2), stats.gamma(3), "smaller", "smaller"),
        (stats.norm(), stats.norm(1), "smaller", "smaller"),
        (stats.uniform(0, 2), stats.uniform(1, 2), "smaller", "smaller"),
        (stats.uniform(0, 1), stats.uniform(2, 1), "smaller", "smaller"),
        (stats.weibull_min(2), d.weibull(2, 1), "equal", "equal"),
        (d.lognormal(0, 1), d.lognormal(0, 2), "unordered", "unordered"),
        # A hazard that is higher throughout need not make the ratio of the densities monotone.
        (d.exponential(2), lambda t: 1 + 0.9 * np.exp(-9 * (t - 2) ** 2), "smaller", "unordered"),
    ],
)
def test_known_orders(first, second, by_hazard, by_density):
    for check, kind in (
        (aging.hazard_rate_order, by_hazard),
        (aging.likelihood_ratio_order, by_density),
    ):
        assert check(first, second).kind == kind
        assert check(second, first).kind == OPPOSITE.get(kind, kind)


@settings(max_examples=10)
@given(st.floats(0.05, 0.95), st.floats(0.3, 4), st.floats(0.05, 0.95))
def test_the_harmonic_mixture_is_ordered_against_its_baseline(alpha, beta, theta):
    baseline = d.weibull(beta, 1)
    assert aging.hazard_rate_order(baseline, d.hmw(alpha, beta, 1, theta)).kind == "smaller"
    assert aging.hazard_rate_order(baseline, d.hmw(1 / alpha, beta, 1, theta)).kind == "larger"


@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_change_points_in_any_unit(unit):
    first, second = d.weibull(2, unit**-2), d.exponential(1 / unit)
    assert aging.hazard_rate_order(first, second).change_points == pytest.approx([unit / 2])
    assert aging.likelihood_ratio_order(first, second).change_points == pytest.approx([unit])
    assert aging.hazard_rate_order(first, second, low=unit).kind == "smaller"


def test_a_quantile_function_is_ordered_as_its_law():
    source = aging.QuantileFunction(lambda u: -np.log1p(-u))
    assert aging.hazard_rate_order(stats.expon(), source).kind == "equal"


def test_rows_of_a_fit_and_kernel_estimates():
    lung = survmix.datasets.load_lung()
    fit = survmix.fit("Surv(time, status) ~ sex", lung, "weibull")
    rows = {"first_row": {"sex": 1}, "second_row": {"sex": 2}}
    assert aging.likelihood_ratio_order(fit, fit, **rows).kind == "smaller"
    estimate = survmix.kernel_hazard(lung["time"], lung["status"], bandwidth=200)
    assert aging.hazard_rate_order(estimate, d.exponential(0.1)).kind == "larger"


@pytest.mark.parametrize(
    ("source", "options", "kind"),
    [
        (d.weibull(2, 1), {}, "star-shaped"),
        (d.weibull(0.5, 1), {"weight": lambda t: t}, "anti-star-shaped"),
        (stats.expon(), {"weight": np.exp}, "both"),
        (d.lognormal(0, 1), {}, "neither"),
        (lambda x: x**2, {"high": 3}, "star-shaped"),
        (lambda x: x**2, {"high": 3, "weight": lambda t: t}, "both"),
        (lambda x: x * np.log(x), {"high": 3}, "star-shaped"),
        (lambda x: -(x**2), {"high": 1e-6}, "anti-star-shaped"),
    ],
)
def test_star_shape(source, options, kind):
    assert aging.star_shape(source, **options).kind == kind


def test_where_star_shape_ends():
    found = aging.star_shape(lambda x: x * np.sin(x), high=4)
    assert found == ("neither", pytest.approx([np.pi / 2], rel=1e-5))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: aging.star_shape(np.sqrt), "Give `high`"),
        (lambda: aging.star_shape(lambda x: np.sqrt(1 - x), 2), "not a number"),
        (lambda: aging.star_shape(np.sqrt, 2, lambda t: 1 / t), "finite integral"),
        (lambda: aging.hazard_rate_order(stats.expon(), stats.expon(), 2, 1), "above 2"),
        (lambda: aging.hazard_rate_order(stats.expon(), [1, 2]), "kernel_hazard"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(ParameterError, match=message):
        ask()
