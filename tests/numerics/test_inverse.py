import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from survmix.numerics.inverse import Inverse


@pytest.mark.parametrize(
    ("function", "low", "high", "points"),
    [
        (np.log, 0.0, np.inf, [1e-280, 1e-3, 0.5, 7.0, 1e280]),
        (np.arcsinh, -np.inf, np.inf, [-1e200, -3.0, 0.1, 1e9]),
        (special.logit, 0.0, 1.0, [1e-200, 0.25, 1 - 1e-12]),
        (lambda x: -np.log(1 - x), -np.inf, 1.0, [-1e100, -2.0, 0.999]),
    ],
)
def test_roots_on_every_kind_of_range(function, low, high, points):
    with np.errstate(all="ignore"):
        found = Inverse(function, np.array([0.25, 0.5]), low, high)(function(np.array(points)))
    assert_allclose(found, points, rtol=1e-11)


def test_a_value_that_is_never_reached_gives_the_end():
    with np.errstate(all="ignore"):
        found = Inverse(np.arctan, np.array([2.0]), 1.0, np.inf)(np.array([0.5, 2.0]))
    assert found.tolist() == [1, np.inf]
