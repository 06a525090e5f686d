import numpy as np
import pytest
from numpy.testing import assert_allclose

from survmix.numerics.condense import combine, condense, count

SIZE = 4000
RNG = np.random.default_rng(0)
X = 2 * RNG.normal(size=SIZE)


def smooth(cases):
    return np.array([np.sin(3 * cases["x"]) + cases["y"], np.exp(cases["x"] * cases["y"])])


def kinked(cases):
    return np.abs(cases["x"] - 0.3)[None] + cases["y"]


def endless(cases):
    return np.where(cases["x"] > 1, np.inf, np.where(cases["x"] < -3, np.nan, cases["x"]))[None]


@pytest.mark.parametrize(
    ("function", "x", "y", "most_nodes"),
    [
        (smooth, X, np.ones(1), SIZE / 8),
        (smooth, X, RNG.choice([0.5, 1.0], SIZE), SIZE / 4),
        (smooth, X.round(), np.ones(SIZE), 20),
        (smooth, np.ones(SIZE), np.ones(1), 1),
        (smooth, X, RNG.random(SIZE), SIZE),
        (kinked, X, np.ones(1), SIZE / 8),
        (endless, X, np.ones(1), SIZE / 4),
    ],
)
def test_every_case_keeps_its_value(function, x, y, most_nodes):
    cases = {"y": y, "x": x}
    nodes, weights = condense(function, cases, SIZE)
    assert_allclose(combine(weights, function(nodes)), function(cases), rtol=1e-11, atol=1e-11)
    assert count(nodes) <= most_nodes
