import numpy as np
from numpy.testing import assert_allclose

from survmix.numerics.quadrature import integrate
from survmix.numerics.running_integral import Integral


def test_many_signed_integrals_beyond_the_range_of_floats():
    tops = np.linspace(0.5, 6, 300)

    def integrand(x, which):
        return np.sign(np.cos(x)), np.log(np.abs(np.cos(x))) + 10.0 * which[:, None]

    sign, logs = integrate(integrand, np.c_[np.zeros(300), tops])
    assert_allclose(sign * np.exp(logs - 10.0 * np.arange(300)), np.sin(tops), atol=1e-11)


def test_a_jump_next_to_an_edge_and_an_empty_range():
    edges = np.array([[-1.0, 0.0], [2.0, 2.0]])
    _, logs = integrate(lambda x, _: (1.0, np.where(x < -1e-4, 0.0, 5.0)), edges)
    assert_allclose(np.exp(logs), [1 + 1e-4 * np.expm1(5), 0], rtol=1e-10)


def test_a_running_integral_from_a_pole():
    x = np.array([1e-9, 0.3, 4.0])
    integral = Integral(lambda t: -0.5 * np.log(t), 0.0, 9.0, x[0], both=True)
    assert_allclose(
        np.exp([integral.log_to(x), integral.log_from(x)]), [2 * x**0.5, 6 - 2 * x**0.5], 1e-11
    )
