"""The law of a sum of binomial counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from survmix.numerics.counts import Counts


@given(st.lists(st.tuples(st.integers(1, 300), st.floats(0, 1)), min_size=1, max_size=5))
def test_the_law_is_the_convolution_of_the_binomials(groups):
    masses = np.ones(1)
    for trials, chance in groups:
        masses = np.convolve(masses, stats.binom.pmf(range(trials + 1), trials, round(chance, 6)))
    trials, chances = np.transpose(groups)
    law = Counts(trials, chances.round(6)[None], np.ones(1))
    assert_allclose([law.cdf(k) for k in range(len(masses))], np.cumsum(masses), atol=1e-8)


@pytest.mark.parametrize(("trials", "chance"), [(10**8, 1e-8), (10**8, 0.3), (1, 0.5), (7, 1.0)])
def test_quantiles_of_any_size(trials, chance):
    law, levels = Counts(np.array([trials]), np.array([[chance]]), np.ones(1)), [0.025, 0.975]
    assert [law.quantile(x) for x in levels] == stats.binom.ppf(levels, trials, chance).tolist()


def test_a_mixture_and_a_fraction_of_a_trial():
    law = Counts(np.array([2.5]), np.array([[0.2], [0.6]]), np.array([0.25, 0.75]))
    assert_allclose(law.cdf(0), 0.25 * 0.8**2 * 0.9 + 0.75 * 0.4**2 * 0.7)
