import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from survmix import DataError, ParameterError, SurvmixWarning, aging, datasets, kernel_hazard

DAYS = datasets.load_leukemia()["days"]


def by_definition(times, event, entry, b, boundary, grid):
    found = []
    for t in grid:
        q, sign, total = 1.0, 1, 0.0
        if boundary != "none" and t - grid[0] < b:
            q = (t - grid[0]) / b
        elif boundary == "both" and grid[-1] - t < b:
            q, sign = (grid[-1] - t) / b, -1
        for s in np.unique(times[event]):
            u = sign * (t - s) / b
            if -1 <= u <= q:
                k = 12 * (1 + u) / (1 + q) ** 4 * ((1 - 2 * q) * u + (3 * q * q - 2 * q + 1) / 2)
                total += k * np.sum(event & (times == s)) / np.sum((entry < s) & (times >= s))
        found.append(max(total / b, 0))
    return found


def censored(rng, life):
    limit = rng.exponential(5, len(life))
    return np.minimum(life, limit), life <= limit


# muhaz 1.2.6.4, leukemia data, bandwidth 400, at points 1, 2, 21 and 28 of 28 from 0 to 1534.
MUHAZ = {
    "both": [8.34699985680856e-4, 7.45274303685909e-4, 9.27979841165553e-4, 1.57913942307692e-3],
    "left": [8.34699985680856e-4, 7.45274303685909e-4, 9.27949878154817e-4, 9.97332216611514e-4],
    "none": [3.21704378245377e-4, 3.81628230007477e-4, 9.27949878154817e-4, 9.97332216611514e-4],
}


@pytest.mark.parametrize("boundary", MUHAZ)
def test_fixed_bandwidth_matches_muhaz(boundary):
    found = kernel_hazard(DAYS, bandwidth=400, boundary=boundary, grid=np.linspace(0, 1534, 28))
    assert_allclose(found.hazard[[0, 1, 20, 27]], MUHAZ[boundary], rtol=1e-11)


@given(st.integers(0, 99), st.sampled_from([1e-6, 0.3, 1.0, 7.0]), st.sampled_from(list(MUHAZ)))
def test_ties_censoring_and_entry_match_the_definition(seed, b, boundary):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 60) / 2
    times, event = entry + rng.integers(1, 20, 60) / 4, rng.random(60) < 0.7
    grid = np.linspace(0.5, 4, 15)
    found = kernel_hazard(times, event, entry=entry, bandwidth=b, boundary=boundary, grid=grid)
    expected = by_definition(times, event, entry, b, boundary, grid)
    assert_allclose(found.hazard, expected, rtol=1e-8, atol=1e-12)


def test_default_grid():
    found = kernel_hazard(DAYS)
    assert (found.grid[0], found.grid[-1], found.at_risk[-1]) == (0, 1534, 10)
    assert kernel_hazard(np.arange(1.0, 13)).grid[-1] == 10
    assert kernel_hazard([1, 2, 3, 4, 5, 6], [0, 0, 0, 0, 0, 1]).grid[-1] == 6


@pytest.mark.parametrize("times", [[3.0], [2.0, 2.0, 2.0], [1.0, 5.0], [1e-9, 1.0, 1e9]])
@pytest.mark.parametrize("rule", ["local", "global"])
def test_tiny_samples(times, rule):
    found = kernel_hazard(times, bandwidth=rule)
    assert np.isfinite(found.hazard).all()
    assert found.hazard.min() >= 0 < found.hazard.max()


@pytest.mark.parametrize("rule", ["local", "global"])
@pytest.mark.parametrize("unit", [2.0**-200, 365.25])
def test_units_and_row_order_do_not_matter(rule, unit):
    found, moved = (kernel_hazard(days, bandwidth=rule) for days in (DAYS, DAYS[::-1] * unit))
    assert_allclose(moved.hazard * unit, found.hazard, rtol=1e-8)
    assert (np.ptp(found.bandwidth) == 0) == (rule == "global")


@pytest.mark.parametrize(
    ("inverse", "truth", "end"),
    [
        (np.sqrt, lambda t: 2 * t, 1.5),
        (lambda e: np.cbrt(np.expm1(e)), lambda t: 3 * t**2 / (1 + t**3), 2.5),
        (lambda e: np.expm1(e) / 2, lambda t: 2 / (1 + 2 * t), 3.0),
    ],
)
def test_default_rivals_the_best_fixed_bandwidth(inverse, truth, end):
    rng, grid = np.random.default_rng(0), np.linspace(0, end, 101)
    samples = [censored(rng, inverse(rng.exponential(size=300))) for _ in range(12)]

    def error(b):
        fits = [kernel_hazard(*sample, bandwidth=b, grid=grid).hazard for sample in samples]
        return np.mean((fits - truth(grid)) ** 2)

    assert error("local") < 1.25 * min(error(end * share) for share in (0.1, 0.2, 0.3, 0.5))


def test_large_samples_with_delayed_entry_or_coarse_times():
    rng, grid = np.random.default_rng(1), np.linspace(0.3, 1.5, 25)
    life, entry = rng.weibull(2, 200_000), rng.uniform(0, 1, 200_000)
    found = kernel_hazard(life[life > entry], entry=entry[life > entry], grid=grid)
    assert_allclose(found.hazard, 2 * grid, rtol=0.05)
    months = rng.geometric(0.05, 100_000)
    assert_allclose(kernel_hazard(months, grid=np.linspace(0.5, 24.5, 97)).hazard, 0.05, rtol=0.1)


def test_input_is_read_like_a_model_and_left_alone():
    lung = datasets.load_lung()
    before, grid = lung.copy(), np.linspace(0, 700, 8)
    found = kernel_hazard(pd.to_timedelta(lung["time"], "D"), lung["status"][::-1], grid=grid)
    plain = kernel_hazard(lung["time"].to_numpy(), lung["status"].to_numpy() == 2, grid=grid)
    assert_array_equal(found.to_frame(), plain.to_frame())
    assert not np.shares_memory(found.grid, grid)
    pd.testing.assert_frame_equal(lung, before)


def test_means_of_an_estimate_integrate_its_line():
    found = kernel_hazard(DAYS, bandwidth=400)
    h, end = found.hazard, found.grid[-1]
    assert aging.mean_failure_rate(found, end) == pytest.approx(np.trapezoid(h) / 100, 1e-11)
    inverse = np.mean(np.diff(np.log(h)) / np.diff(h))
    assert aging.mean_failure_rate(found, end, "harmonic") == pytest.approx(1 / inverse, 1e-10)
    law = aging.weighted_law(found, 1)
    assert law.defective is None
    assert aging.hazard_quantile(found, law.cdf(found.grid[40])) == pytest.approx(h[40], 1e-10)
    assert aging.rao_law(found, 1).cdf(700) == pytest.approx(law.cdf(700) / law.cdf(end), 1e-9)
    for beyond in (lambda: aging.mean_failure_rate(found, 1600), lambda: law.sf(1600)):
        with pytest.raises(ParameterError, match="wider `grid`"):
            beyond()
    with pytest.raises(ParameterError, match="wider `grid`"):
        law.ppf(0.9)


def test_zero_estimates_are_explained():
    found = aging.KernelHazard(*np.array([range(6), [1, 1, 0, 0, 1, 1], [1] * 6, [9] * 6]), "none")
    with pytest.warns(SurvmixWarning, match="geometric mean is 0 from age 2.5"):
        geometric = aging.mean_failure_rate(found, [1, 2, 2.5, 5], "geometric")
    with pytest.warns(SurvmixWarning, match="harmonic mean is 0 from age 2 "):
        harmonic = aging.mean_failure_rate(found, [1, 2, 2.5, 5], "harmonic")
    assert_allclose([geometric, harmonic], [[1, np.exp(-0.5), 0, 0], [1, 0, 0, 0]], rtol=1e-8)
    assert aging.mean_failure_rate(found, 5) == pytest.approx(0.6)


def test_a_grid_past_the_data_is_reported():
    with pytest.warns(SurvmixWarning, match="Nobody is at risk"):
        assert kernel_hazard(DAYS, grid=[5000, 6000]).hazard.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"bandwidth": 0}, ParameterError, "above 0"),
        ({"bandwidth": "locl"}, ParameterError, "Did you mean 'local'"),
        ({"boundary": "right"}, ParameterError, "Unknown boundary"),
        ({"grid": [3, 1]}, ParameterError, "increasing"),
        ({"grid": 100}, ParameterError, "two or more"),
        ({"event": np.zeros(43)}, DataError, "Every row is censored"),
        ({"entry": np.full(43, 100)}, DataError, "never at risk"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        kernel_hazard(DAYS, **options)
