"""The log density of Prentice's standard law, with its derivatives, on arrays.

With a = 1 / q**2 and u = q w, the density is exp(-g - stirling) / sqrt(2 pi). Here
g = (exp(u) - 1 - u) / q**2, and `stirling` is the error of Stirling's formula for log Gamma(a).
Both are smooth at q = 0.

A *jet* is an array whose first axis holds a value and its derivatives, in the order of `VALUE` to
`WW`. A jet of a function of q alone ends at `QQ`. Without `slopes`, a jet holds only the value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Array
from .special import LOG_ROOT_2PI

VALUE, Q, QQ, W, WQ, WW = range(6)
#: Up to this |q|, expansions in powers of q are good to rounding error.
SMALL_Q = 0.35


def powers(x: Array, count: int) -> Array:
    """Return x**0 to x**(count - 1) as rows, doubling the rows with each NumPy call."""
    table = np.empty((count, x.size))
    table[0], done = 1.0, 1
    while done < count:
        more = min(done, count - done)
        np.multiply(table[:more], table[done - 1] * x, out=table[done : done + more])
        done += more
    return table


def with_derivatives(series: Array) -> Array:
    """Stack the coefficients of a power series (on the first axis) and of two derivatives."""
    derivative = np.diag(np.arange(1.0, len(series)), 1)
    return np.stack([series, derivative @ series, derivative @ derivative @ series])


def _stirling_series() -> Array:
    even = np.arange(2, 26, 2)
    series = np.zeros(2 * even[-1] - 1)
    series[2 * even - 2] = special.bernoulli(even[-1])[even] / (even * (even - 1))
    return with_derivatives(series)


_STIRLING = _stirling_series()
# (exp(u) - 1 - u) / u**2, for |u| < 1.
_EXCESS = with_derivatives(1 / special.factorial(np.arange(2, 21)))
# log Gamma(1 + a) / a, for a < 0.01, where forming 1 + a would lose digits.
_LOG_FACTORIAL = np.r_[-np.euler_gamma, [(-1) ** n * special.zeta(n) / n for n in range(2, 10)]]


def leading_factor(q: Array, slopes: bool) -> Array:
    """Return the jet of log(a**a / Gamma(1 + a))."""
    a = 1 / (q * q)
    log_a, log_factorial = np.log(a), special.gammaln(1 + a)
    if (tiny := a < 0.01).any():
        log_factorial[tiny] = a[tiny] * (_LOG_FACTORIAL @ powers(a[tiny], _LOG_FACTORIAL.size))
    value = a * log_a - log_factorial
    if not slopes:
        return np.array([value])
    by_a = log_a + 1 - special.digamma(1 + a)
    bend = 6 * by_a + 4 * (1 - a * special.zeta(2, 1 + a))
    return np.array([value, -2 * a / q * by_a, a * a * bend])


def shape_terms(q: Array, slopes: bool) -> tuple[Array, Array]:
    """Return the jets of Stirling's error, and of `leading_factor` (NaN up to `SMALL_Q`)."""
    rows, small = 3 if slopes else 1, np.abs(q) <= SMALL_Q
    leading = np.full((rows, q.size), np.nan)
    leading[:, ~small] = leading_factor(q[~small], slopes)
    a = 1 / (q * q)
    rest = np.array([a + np.log(np.abs(q)) - LOG_ROOT_2PI, (1 - 2 * a) / q, a * (6 * a - 1)])
    stirling = rest[:rows] - leading
    if small.any():
        stirling[:, small] = _STIRLING[:rows] @ powers(q[small], _STIRLING.shape[1])
    return stirling, leading


class Exponent(NamedTuple):
    """The parts of the density's exponent. The jets are by q alone."""

    u: Array
    growth: Array  #: exp(u)
    g: Array  #: the jet of g
    y: Array  #: the jet of dg/dw = expm1(u) / q


def excess(u: Array, slopes: bool) -> Array:
    """Return (exp(u) - 1 - u) / u**2 and its derivatives by u, for |u| up to about 1.5."""
    return np.asarray(_EXCESS[: 3 if slopes else 1] @ powers(u, _EXCESS.shape[1]))


def exponent(w: Array, q: Array, slopes: bool) -> Exponent:
    """Return the exponent's parts for flat arrays."""
    u = np.where(q == 0, 0.0, q * w)
    # Beyond 800 the exponential is 0 or infinite. Capping its cofactors keeps NaN out.
    capped = np.minimum(u, 800.0)
    growth, a = np.exp(u), 1 / (q * q)
    g, y = np.empty((2, 3 if slopes else 1, u.size))
    g[VALUE], y[VALUE] = (growth - 1 - capped) * a, (growth - 1) / q
    if slopes:
        v = np.maximum(capped, -800.0)
        g[Q] = (growth * (v - 2) + capped + 2) * (a / q)
        g[QQ] = (growth * (v * (v - 4) + 6) - 2 * capped - 6) * (a * a)
        y[Q] = (growth * (v - 1) + 1) * a
        y[QQ] = (growth * (v * (v - 2) + 2) - 2) * (a / q)
    near = np.flatnonzero(np.abs(u) < 1)
    if near.size:
        u_near, w_near = u[near], w[near]
        series, square = excess(u_near, slopes), w_near * w_near
        g[VALUE, near] = square * series[0]
        y[VALUE, near] = w_near * (1 + u_near * series[0])
        if slopes:
            g[Q, near] = square * w_near * series[1]
            g[QQ, near] = square * square * series[2]
            y[Q, near] = square * (series[0] + u_near * series[1])
            y[QQ, near] = square * w_near * (2 * series[1] + u_near * series[2])
    return Exponent(u, growth, g, y)


def log_density(parts: Exponent, stirling: Array) -> Array:
    """Return the jet of the log density."""
    by_q = parts.g + stirling
    by_q[VALUE] += LOG_ROOT_2PI
    if len(by_q) == 1:
        return -by_q
    return -np.concatenate([by_q, parts.y[:QQ], parts.growth[None]])
