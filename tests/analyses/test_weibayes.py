"""The bound on a Weibull scale when the shape is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import survmix

TIMES, COUNTS = np.array([500.0, 1200, 3000, 0]), np.array([4, 1, 7, 20])


@given(st.floats(0.2, 40), st.floats(0.001, 0.9), st.sampled_from([1e-12, 1, 1e12]))
def test_without_failures_all_survive_with_probability_alpha(shape, alpha, unit):
    law = survmix.weibayes(TIMES * unit, shape=shape, weights=COUNTS, alpha=alpha)
    assert_allclose(law.logsf(TIMES * unit) @ COUNTS, np.log(alpha))


def test_failures_and_counts():
    times, failed = np.repeat(TIMES, COUNTS), np.repeat(["S", "F", "S", "S"], COUNTS)
    scale = (2 * np.sum(times**1.5) / stats.chi2.ppf(0.9, 4)) ** (1 / 1.5)
    for law in (
        survmix.weibayes(times, failed, 1.5, alpha=0.1),
        survmix.weibayes(TIMES, [0, 1, 0, 0], 1.5, COUNTS, 0.1),
    ):
        assert_allclose(law.ppf([0.1, 0.5]), stats.weibull_min.ppf([0.1, 0.5], 1.5, scale=scale))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": 0}, "positive"),
        ({"shape": "2"}, "positive"),
        ({"alpha": 95}, "alpha"),
        ({"weights": [0, 0, 0, 1]}, "No unit has run"),
        ({"weights": [1, -1, 1, 1]}, "negative"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(survmix.SurvmixError, match=message):
        survmix.weibayes(TIMES, **options)


def test_a_fit_without_events_points_here():
    with pytest.raises(survmix.NoEstimateError, match="weibayes"):
        survmix.AFT([1, 2, 3], [0, 0, 0]).fit()
