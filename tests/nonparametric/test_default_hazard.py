import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from survmix import DataError, SurvmixWarning, aging, datasets, kernel_hazard
from survmix.data.response import Response
from survmix.nonparametric.curves import survival_curve
from survmix.nonparametric.kernel import smooth_hazard

DAYS = datasets.load_leukemia()["days"].to_numpy(float)
LAWS = {
    "log-logistic": stats.fisk(1),
    "very long tail": stats.fisk(0.3),
    "falling": stats.weibull_min(0.3),
    "steep": stats.weibull_min(20),
    "wide": stats.lognorm(3),
    "narrow": stats.lognorm(0.01),
    "threshold": stats.pareto(1),
    "bounded": stats.uniform(),
}


@pytest.mark.parametrize("n", [200, 100_000])
@pytest.mark.parametrize("name", LAWS)
def test_the_integral_tracks_nelson_aalen(name, n):
    times = np.sort(LAWS[name].rvs(n, random_state=0))
    rows, jumps = (n * np.array([0.05, 0.25, 0.5, 0.75, 0.9])).astype(int), 1 / np.arange(n, 0, -1)
    found = aging.mean_failure_rate(kernel_hazard(times), times[rows]) * times[rows]
    expected, se = np.cumsum(jumps)[rows], np.sqrt(np.cumsum(jumps**2))[rows]
    assert (np.abs(found - expected) < 2 * se + 0.01 * expected).all()


def test_a_long_tail_leaves_the_early_hazard_right():
    times, ages = stats.fisk(1).rvs(5000, random_state=0), np.array([0.2, 1, 5, 50])
    assert_allclose(aging.failure_rate(kernel_hazard(times), ages), 1 / (1 + ages), rtol=0.1)
    with pytest.warns(SurvmixWarning, match="strays far from the Nelson-Aalen"):
        kernel_hazard(times, bandwidth="local")


def test_an_even_grid_keeps_the_area_of_a_hazard_that_is_infinite_at_zero():
    times = stats.weibull_min(0.5).rvs(20_000, random_state=0)
    found = kernel_hazard(times, grid=np.linspace(0, 1, 51))
    assert np.trapezoid(found.hazard, found.grid) == pytest.approx(1, abs=0.03)


def test_leukemia_is_smooth():
    found = kernel_hazard(DAYS)
    slopes = np.diff(found.hazard) / np.diff(found.grid)
    assert np.count_nonzero(np.diff(np.sign(slopes))) <= 1
    assert np.abs(np.diff(slopes)[3:]).max() < 0.1 * np.abs(slopes).max()


def test_every_mean_is_usable_on_glass():
    found, ages = kernel_hazard(datasets.load_glass().iloc[:, 0]), [1.0, 1.5, 1.7]
    a, g, h = (
        aging.mean_failure_rate(found, ages, mean)
        for mean in ("arithmetic", "geometric", "harmonic")
    )
    assert ((a > g) & (g > h) & (h > a / 50)).all()


@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.3}])
def test_the_band_covers_the_truth(options):
    rng, grid, covered = np.random.default_rng(0), np.linspace(0.2, 1.4, 7), []
    for _ in range(40):
        life, limit = rng.weibull(2, 400), rng.exponential(4, 400)
        found = kernel_hazard(np.minimum(life, limit), life < limit, grid=grid, **options)
        band = found.conf_int(0.1)
        covered.append((band["lower"] < 2 * grid) & (2 * grid < band["upper"]))
    assert 0.84 < np.mean(covered) < 0.98


@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.1}])
def test_the_error_of_the_area_is_that_of_nelson_aalen(options):
    times = np.random.default_rng(0).exponential(size=5000)
    found = kernel_hazard(times, grid=np.linspace(0, 1, 101), **options)
    _, se = found.delta_method(lambda k: np.trapezoid(k.hazard, k.grid))
    assert se == pytest.approx(np.sqrt((np.e - 1) / 5000), rel=0.15)


def test_ageing_functions_of_an_estimate_have_bands():
    found = kernel_hazard(np.random.default_rng(0).exponential(size=5000))
    band = aging.confidence_band(found, [1.0], mean="geometric")
    assert band["se"].item() == pytest.approx(np.sqrt(1 / 3160), rel=0.15)  # 3,160 failures
    rate = aging.confidence_band(found, found.grid[10], aging.failure_rate)
    assert_allclose(rate[["lower", "upper"]].iloc[0], found.conf_int().iloc[10], rtol=1e-3)


def assert_same(found, expected, unit=1.0):
    assert_allclose(found.grid, expected.grid * unit, rtol=1e-8)
    assert_allclose(found.hazard * unit, expected.hazard, rtol=1e-6)
    assert_allclose(found.conf_int() * unit, expected.conf_int(), rtol=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([None, "local"]), st.sampled_from([1e-150, 365.25]))
def test_units_counts_and_split_rows_change_nothing(seed, bandwidth, unit):
    rng = np.random.default_rng(seed)
    times, event, counts = rng.weibull(1.3, 80), rng.random(80) < 0.8, rng.integers(0, 3, 80)
    expected = kernel_hazard(times.repeat(counts), event.repeat(counts), bandwidth=bandwidth)
    cut = times * rng.uniform(0.1, 0.9, 80)
    found = kernel_hazard(
        np.r_[cut, times] * unit,
        np.r_[np.zeros(80, bool), event],
        entry=np.r_[np.full(80, 0.0 if bandwidth else 1e-12), cut] * unit,
        weights=np.r_[counts, counts],
        bandwidth=bandwidth,
    )
    assert_same(found, expected, unit)


def test_fractional_weights_count_only_in_proportion():
    assert_same(kernel_hazard(DAYS, weights=np.full(43, 0.01)), kernel_hazard(DAYS))


def test_delayed_entry_starts_the_grid():
    rng = np.random.default_rng(0)
    life, entry = rng.weibull(2, 20_000), rng.uniform(0.5, 1, 20_000)
    life, entry = life[life > entry], entry[life > entry]
    found, ages = kernel_hazard(life, entry=entry), np.array([0.6, 1.0, 1.5])
    assert found.grid[0] == entry.min()
    starts, ends = ages[:, None] - 0.1, ages[:, None] + 0.1
    exposure = np.maximum(np.minimum(life, ends) - np.maximum(entry, starts), 0).sum(1)
    rates = ((starts < life) & (life <= ends)).sum(1) / exposure
    assert_allclose(aging.failure_rate(found, ages), rates, rtol=0.06)


@pytest.mark.parametrize("kind", ["one inspection", "grouped", "overlapping", "right truncation"])
def test_intervals_and_right_truncation(kind):
    rng, grid = np.random.default_rng(0), np.linspace(0.4, 1.4, 6)
    life, seen = rng.weibull(1.5, 5000), rng.uniform(0, 3, 5000)
    shift, early = rng.random(5000) * (kind == "overlapping"), life < seen
    place = np.floor(life / 0.25 + shift) - shift
    rows = {
        "one inspection": Response(np.where(early, 0, seen), np.where(early, seen, np.inf)),
        "right truncation": Response(life, life, rtrunc=seen).take(early),
    }.get(kind, Response(np.maximum(place, 0) / 4, (place + 1) / 4))
    assert_allclose(smooth_hazard(rows, grid).hazard, 1.5 * np.sqrt(grid), rtol=0.15)


@settings(max_examples=40)
@given(st.integers(0, 9999), st.integers(1, 8), st.booleans(), st.booleans())
@pytest.mark.filterwarnings("ignore:Nobody is at risk", "ignore:The nonparametric curve")
def test_any_tiny_sample_has_a_positive_hazard(seed, n, late, limited):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 5, n).astype(float)
    upper = lower + np.where(lower > 0, rng.choice([0, 1, 3, np.inf], n), 2)
    upper[0] = min(upper[0], lower[0] + 1)
    entry = np.maximum(lower - rng.integers(1, 4, n), 0) if late else None
    rows = Response(lower, upper, entry, upper + 1 if limited else None)
    if not len(survival_curve(rows).times):
        with pytest.raises(DataError, match="do not place any failure"):
            smooth_hazard(rows)
        return
    found = smooth_hazard(rows)
    assert (np.diff(found.grid) > 0).all()
    assert ((found.hazard > 0) & (found.hazard < np.inf)).all()


def test_bad_weights_are_refused():
    with pytest.raises(DataError, match="negative or infinite weight"):
        kernel_hazard(DAYS, weights=-DAYS)
