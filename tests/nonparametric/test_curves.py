import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression

from survmix import DataError
from survmix.data.response import Response
from survmix.nonparametric.curves import survival_curve

INF = np.inf
AGES = np.arange(0, 16, 0.5)
seeds, flags = st.integers(0, 10_000), st.booleans()


def rows(*columns, **others):
    arrays = {name: np.array(values, float) for name, values in others.items()}
    return Response(*(np.array(values, float) for values in columns), **arrays)


def mixed(seed, late=False, limited=False, n=60, tied=True):
    """Draw rows of every kind, with weights."""
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 9, n) + (0.0 if tied else rng.random(n))
    width = np.where(lower > 0, rng.choice([0, 1, 2, 4, INF], n), 2.0)
    entry = np.maximum(lower - rng.integers(1, 9, n), 0) if late else None
    upper, limit = lower + width, None
    if limited:
        limit = np.where(width < INF, upper, lower) + rng.integers(1, 9, n)
        upper = np.minimum(upper, limit)
    return Response(lower, upper, entry, limit, rng.integers(1, 4, n).astype(float))


def slopes(data, curve):
    """Return the log-likelihood's slope by a mass at each of many ages, and the masses there."""
    limit = np.full(len(data.lower), INF) if data.rtrunc is None else data.rtrunc
    entry = np.zeros(len(limit)) if data.entry is None else data.entry
    ends = np.unique(np.r_[data.lower, data.upper, entry, limit])
    ends = ends[ends < INF]
    ages = np.unique(np.r_[ends[ends > 0], ends + 1e-9])
    ages = ages[ages <= limit.max()]
    mass = np.zeros(len(ages))
    mass[np.searchsorted(ages, curve.times)] = curve.masses
    mass[-1] += 1 - mass.sum()
    lower, upper = data.lower[:, None], data.upper[:, None]
    inside = ((ages > lower) | (lower == upper) & (ages == upper)) & (ages <= upper)
    seen = (ages > entry[:, None]) & (ages <= limit[:, None])
    gain, loss = (data.counts / (cells @ mass) @ cells for cells in (inside, seen))
    return (gain - loss) / data.counts.sum(), mass


@given(seeds, flags, flags, flags)
def test_no_shift_of_mass_raises_the_likelihood(seed, late, limited, tied):
    data = mixed(seed, late, limited, tied=tied)
    curve = survival_curve(data)
    assert curve.converged
    if not len(curve.unidentified):
        slope, mass = slopes(data, curve)
        assert slope.max() < 1e-7
        assert np.abs(slope[mass > 1e-9]).max() < 1e-7


def test_one_inspection_each_gives_the_isotonic_regression():
    rng = np.random.default_rng(0)
    seen, weights = np.sort(rng.exponential(size=5000)), rng.uniform(0.1, 3, 5000)
    failed = rng.weibull(1.5, 5000) < seen
    data = rows(np.where(failed, 0, seen), np.where(failed, seen, INF), weights=weights)
    expected = isotonic_regression(failed, weights=weights).x
    assert_allclose(1 - survival_curve(data).at(seen), expected, atol=1e-9)


def test_the_record_of_an_example_on_paper():
    # The likelihood is p^2 (p + q) q^3 r^2 on (1, 2], (3, 4] and beyond 5.
    curve = survival_curve(rows([1, 0, 3, 5], [2, 4, 4.5, INF], weights=[2, 1, 3, 2]))
    assert (curve.method, curve.start, curve.end) == ("Turnbull", 0, 5)
    assert_array_equal([curve.left, curve.times], [[1, 3], [2, 4]])
    assert_allclose(curve.masses, [0.75 * 0.4, 0.75 * 0.6])
    assert_array_equal(curve.at_risk([0, 2, 2.5, 5, 6]), [8, 8, 6, 2, 0])
    assert_array_equal(curve.censored, [5])
    assert curve.to_series().to_dict() == pytest.approx({0: 1, 2: 0.7, 4: 0.25, 5: 0.25})


def test_right_truncation_gives_the_product_limit_in_reversed_time():
    rng = np.random.default_rng(1)
    life, limit = rng.integers(1, 12, (2, 400)).astype(float)
    life, limit = life[life <= limit], limit[life <= limit]
    ages = np.unique(life)
    kept = [1 - np.sum(life == t) / np.sum((life <= t) & (t <= limit)) for t in ages[1:]]
    curve = survival_curve(Response(life, life, rtrunc=limit))
    assert curve.method == "Lynden-Bell"
    assert_allclose(1 - curve.at(ages), np.r_[np.cumprod(kept[::-1])[::-1], 1])


def test_truncation_on_both_sides_matches_efron_and_petrosian():
    # Their fixed point: 1 / mass is the sum of 1 / P(window) over the windows that hold it.
    life = np.array([0.75, 1.25, 1.5, 1.05, 2.4, 2.5, 2.25])
    entry, limit = np.array([[0.4, 0.8, 0, 0.3, 1.1, 2.3, 1.3], [2, 1.8, 2.3, 1.4, 3, 3.4, 2.6]])
    seen, mass = (np.sort(life) > entry[:, None]) & (np.sort(life) <= limit[:, None]), np.ones(7)
    for _ in range(500):
        mass = 1 / (1 / (seen @ mass) @ seen)
    assert_allclose(survival_curve(Response(life, life, entry, limit)).masses, mass / mass.sum())


def test_a_risk_set_that_empties_by_censoring_leaves_the_curve_level():
    curve = survival_curve(rows([1, 5, 6, 7], [INF, 5, 6, INF], [0, 2, 3, 3]))
    assert_allclose(curve.at([1.5, 5, 6]), [1, 2 / 3, 1 / 3])
    assert curve.unidentified.tolist() == [[1, 2]]


def test_a_risk_set_that_empties_by_failure_ends_the_curve_until_it_is_restarted():
    curve = survival_curve(rows([1, 5, 6, 7], [1, 5, 6, INF], [0, 2, 3, 3]))
    assert curve.at(1) == 0
    assert curve.unidentified.tolist() == [[1, 7]]
    assert_allclose(curve.given(2).at([5, 6]), [2 / 3, 1 / 3])
    assert not len(curve.given(2).unidentified)


def test_failures_that_right_truncation_cuts_off_from_the_rest_are_reported():
    curve = survival_curve(rows([1, 4, 5], [1, 4, 5], rtrunc=[2, 6, 7]))
    assert_allclose(curve.at([1, 4, 5]), [1, 0.5, 0])
    assert curve.unidentified.tolist() == [[0, 2]]


def assert_same(found, expected, unit=1.0):
    assert_allclose(found.at(AGES * unit), expected.at(AGES), atol=1e-8)
    assert_allclose(found.at_risk(AGES * unit), expected.at_risk(AGES))
    for name in ("left", "times", "censored", "unidentified", "start", "end"):
        assert_allclose(getattr(found, name), getattr(expected, name) * unit)
    assert found.method == expected.method


@given(seeds, flags, flags)
def test_counts_order_and_units_change_nothing(seed, late, limited):
    data = mixed(seed, late, limited)
    repeated = data.take(np.repeat(np.arange(60), data.weights.astype(int))[::-1]).arrays()
    moved = Response(**{name: x * 1e-7 for name, x in repeated.items() if name != "weights"})
    assert_same(survival_curve(moved), survival_curve(data), 1e-7)


@given(seeds, flags)
def test_splitting_rows_changes_nothing(seed, late):
    data = mixed(seed, late)
    entry = data.entry if late else np.zeros(60)
    cut = entry + (data.lower - entry) * np.random.default_rng(seed).choice([0.25, 0.5], 60)
    has = cut > entry
    split = Response(
        np.r_[cut[has], data.lower],
        np.r_[np.full(has.sum(), INF), data.upper],
        np.r_[entry[has], cut],
        weights=np.r_[data.weights[has], data.weights],
    )
    assert_same(survival_curve(split), survival_curve(data))


@given(seeds, st.sampled_from([20.0, 1e6 * np.arange(1, 61)]))
def test_a_harmless_truncation_changes_nothing(seed, limit):
    data, entry, limit = mixed(seed), 1e-9 * np.arange(60), np.broadcast_to(limit, 60)
    lower, upper = np.maximum(data.lower, entry), np.minimum(data.upper, limit)
    truncated = Response(lower, upper, entry, limit, data.weights)
    assert_same(survival_curve(truncated), survival_curve(data))


def test_samples_with_little_in_them():
    assert survival_curve(rows([2, 3], [INF, INF])).to_series().to_dict() == {0: 1, 3: 1}
    assert survival_curve(rows([2], [2])).to_series().to_dict() == {0: 1, 2: 0}
    assert survival_curve(rows([0, 9], [2, 9], weights=[1, 0])).end == 2
    with pytest.raises(DataError, match="positive weight"):
        survival_curve(rows([2], [2], weights=[0]))
