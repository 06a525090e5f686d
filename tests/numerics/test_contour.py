"""The furthest value of a quantity above a contour, on heights whose answer is known."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose

from survmix.numerics.contour import furthest, land
from survmix.numerics.newton import Box

WAYS, START = np.array([-1.0, 1.0]), np.zeros((2, 2))


@dataclass
class Valley:
    """The height 1 - a^2 - 100 (b - bend a^2)^2, which is regular where a is below `edge`."""

    bend: float = 0.0
    edge: float = np.inf
    box: Box = Box(np.full(2, -np.inf), np.full(2, np.inf))  # noqa: RUF009

    def height(self, x):
        a, gap = x[:, 0], x[:, 1] - self.bend * x[:, 0] ** 2
        slope = np.column_stack([-2 * self.bend * a, np.ones(len(x))])
        score, hessian = -200 * gap[:, None] * slope, -200 * slope[:, None] * slope[:, :, None]
        score[:, 0] -= 2 * a
        hessian[:, 0, 0] += 400 * self.bend * gap - 2
        return 1 - a * a - 100 * gap * gap, score, hessian

    def restraint(self, x):
        return np.zeros(len(x)), np.zeros(x.shape), np.zeros((len(x), 2, 2))

    def unit(self, x):
        return np.ones_like(x)

    def is_regular(self, x):
        return x[:, 0] < self.edge


def test_newton_steps_land_on_an_ellipse():
    reach = land(Valley(), lambda x: x @ [1.0, 5.0], START, WAYS)
    assert_allclose(reach.value, np.hypot(1, 0.5), rtol=1e-9)


def test_the_barrier_follows_a_curved_valley():
    assert_allclose(furthest(Valley(8), lambda x: x[:, 0], START, WAYS, 1.0).value, 1, rtol=1e-6)


def test_an_extreme_may_lie_inside_or_be_infinite():
    def quantity(x):
        return np.where(x[:, 0] < 0.9, (x[:, 0] + 0.5) ** 2, np.inf)

    assert_allclose(furthest(Valley(), quantity, START, WAYS, 1.0).value, [0, np.inf], atol=1e-6)


def test_a_run_stops_where_its_path_ceases_to_be_regular():
    low, high = furthest(Valley(edge=0.7), lambda x: x[:, 0], START, WAYS, 1.0).value
    assert_allclose(low, 1, rtol=1e-6)
    assert 0.67 < high < 0.7
