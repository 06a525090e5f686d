"""Both tails and the hazard of Prentice's standard law, with their derivatives, on arrays.

The tails are incomplete gamma functions of shape a = 1 / q**2 at x = a exp(q w). Changing the signs
of w and q swaps them, so each point is reflected until the tail that a method gives directly lies
to its right. There are three methods, each of fixed length and differentiated term by term:

- Temme's uniform expansion, for small |q| and moderate |w|;
- the power series in x, for other q and small x;
- a continued fraction for the hazard, everywhere else.

Jets and the notation are described in `gamma_density`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Array, Ints
from .gamma_density import (
    QQ,
    SMALL_Q,
    VALUE,
    WQ,
    WW,
    Exponent,
    Q,
    W,
    excess,
    exponent,
    log_density,
    powers,
    shape_terms,
    with_derivatives,
)

#: The uniform expansion serves up to this |w|, and the series up to this x.
UNIFORM_REACH, SERIES_REACH = 4.0, 4.0
#: Beyond this q w, the hazard is exp(q w) / q to rounding error.
STEEP = 200.0
_UNIFORM_TERMS = 36
_TERM = np.arange(1.0, 33.0)
_SERIES = (-1) ** _TERM / special.factorial(_TERM)
# Points are taken this many at a time, so that the tables of terms stay in the cache.
_BLOCK = 4096


class Points(NamedTuple):
    """Reflected points, and what every method needs to know of them."""

    w: Array
    q: Array
    parts: Exponent
    stirling: Array
    leading: Array
    density: Array
    slopes: bool


#: A method returns the jets of the log survival function and of the log hazard.
Method = Callable[[Points], tuple[Array, Array]]


def _log_jet(jet: Array) -> Array:
    """Return the jet by q of a logarithm."""
    if len(jet) == 1:
        return np.log(jet)
    slope = jet[Q] / jet[VALUE]
    return np.array([np.log(jet[VALUE]), slope, jet[QQ] / jet[VALUE] - slope * slope])


def _add_slopes_by_w(at: Points, tail: Array, hazard: Array) -> tuple[Array, Array]:
    """Complete jets by q. As (log h)' = h - y, this suits only a hazard of moderate size."""
    if not at.slopes:
        return tail, hazard
    rate, y = np.exp(hazard[VALUE]), at.parts.y
    by_w = rate - y[VALUE]
    hazard = np.array([*hazard, by_w, rate * hazard[Q] - y[Q], rate * by_w - at.parts.growth])
    return _complete_tail(tail, hazard), hazard


def _complete_tail(tail: Array, hazard: Array) -> Array:
    """Add the derivatives by w to a jet by q of log S, from (log S)' = -h."""
    fall = -np.exp(hazard[VALUE])
    return np.array([*tail, fall, fall * hazard[Q], fall * hazard[W]])


def _reciprocal_series(series: Array) -> Array:
    result = np.zeros_like(series)
    result[0] = 1 / series[0]
    for n in range(1, series.size):
        result[n] = -(series[1 : n + 1] @ result[n - 1 :: -1]) / series[0]
    return result


@cache
def _uniform_table() -> Array:
    """Return the coefficients of q**m w**j in Temme's correction, and in its derivatives by q.

    With eta**2 / 2 = exp(u) - 1 - u, repeated integration by parts gives the correction
    sum of q**(2k + 1) b[k], where b[k] = (f[k] - f[k](0)) / eta, f[0] = du/deta and
    f[k + 1] = db[k]/deta. Each is held here as a power series in u.
    """
    size = _UNIFORM_TERMS
    n = np.arange(size + 1)
    square = 2 / special.factorial(n + 2)
    eta_by_u = np.r_[1.0, np.zeros(size)]
    for i in n[1:]:
        eta_by_u[i] = (square[i] - eta_by_u[1:i] @ eta_by_u[i - 1 : 0 : -1]) / 2
    u_by_eta, du_deta = _reciprocal_series(eta_by_u), _reciprocal_series(eta_by_u * (n + 1))
    table, f = np.zeros((size, size)), du_deta
    for lowest in range(1, size, 2):
        j = np.arange(size - lowest)
        b = np.convolve(f[1:], u_by_eta)[: j.size + 1]
        table[lowest + j, j] = b[:-1]
        f = np.convolve(b[1:] * (j + 1), du_deta)[: j.size]
    return with_derivatives(table)


def _uniform_correction(w: Array, q: Array, rows: int) -> Array:
    table, of_w = _uniform_table()[:rows], powers(w, _UNIFORM_TERMS)
    size = np.abs(q)
    if size.min() < size.max():
        return np.asarray(np.einsum("dmi,mi->di", table @ of_w, powers(q, _UNIFORM_TERMS)))
    # One shape for all rows is the usual case. Reflection leaves it two signs.
    of_q = powers(np.array([size[0], -size[0]]), _UNIFORM_TERMS).T
    both = (of_q @ table).reshape(2 * rows, -1) @ of_w
    return np.where(q > 0, both[::2], both[1::2])


def _uniform(at: Points) -> tuple[Array, Array]:
    """Use S = Phi(-zeta) + density * correction, where zeta**2 / 2 = g."""
    w, series = at.w, excess(at.parts.u, at.slopes)
    zeta = w * np.sqrt(2 * series[0])
    mills = np.sqrt(np.pi / 2) * special.erfcx(zeta / np.sqrt(2))
    ratio = _uniform_correction(w, at.q, len(series))
    scale = np.exp(at.stirling[VALUE])
    ratio[VALUE] += scale * mills
    if at.slopes:
        spread = w * series[1] / (2 * series[0])
        zeta_q = zeta * spread
        zeta_qq = zeta * (w * w * series[2] / (2 * series[0]) - spread * spread)
        slope = zeta * mills - 1
        mills_q = slope * zeta_q
        mills_qq = (mills + zeta * slope) * zeta_q * zeta_q + slope * zeta_qq
        by_q, by_qq = at.stirling[Q:]
        ratio[Q] += scale * (mills_q + mills * by_q)
        ratio[QQ] += scale * (mills_qq + 2 * mills_q * by_q + mills * (by_qq + by_q * by_q))
    log_ratio = _log_jet(ratio)
    return _add_slopes_by_w(at, at.density[:W] + log_ratio, -log_ratio)


def _series(at: Points) -> tuple[Array, Array]:
    """Use S = x**a (1 + total) / Gamma(1 + a), with total the sum of a (-x)**n / (n! (a + n)).

    Each part of log S is of the order of a, so 1 - S keeps its digits when a is tiny.
    """
    w, q = at.w, at.q
    a = 1 / (q * q)
    x = a * at.parts.growth
    # One shape for all rows is the usual case, and then the weights are worked out once.
    shared = a.min() == a.max()
    share = 1 / (_TERM[:, None] + (a[:1] if shared else a))
    weights = [_SERIES[:, None] * share]
    if at.slopes:
        weights.append(weights[0] * share * _TERM[:, None])
        weights.append(weights[1] * share)
    of_x = powers(x, _TERM.size + 1)[1:]
    if shared:
        sums = np.hstack(weights).T @ of_x
    else:
        sums = np.array([np.einsum("ni,ni->i", weight, of_x) for weight in weights])
    total = a * sums[0]
    log_sum = np.log1p(total)
    tail, hazard = [w / q + log_sum], [-np.log(np.abs(q)) - x - log_sum]
    if at.slopes:
        # The total depends on q through a and through v = log x.
        a_q, v_q = -2 * a / q, w - 2 / q
        gap = np.expm1(-x) - total
        by_a, by_aa, by_v = sums[1], -2 * sums[2], a * gap
        by_av, by_vv = gap - a * by_a, -a * (x * np.exp(-x) + by_v)
        first = (by_a * a_q + by_v * v_q) / (1 + total)
        second = (by_aa * a_q + 2 * by_av * v_q) * a_q + by_vv * v_q * v_q
        second = (second + a * (6 * a * by_a + 2 * by_v)) / (1 + total) - first * first
        tail += [first - w * a, second - w * a_q]
        hazard += [-1 / q - x * v_q - first, a - x * v_q * v_q - 2 * a * x - second]
    return _add_slopes_by_w(at, at.leading + tail, np.array(hazard))


def _fraction_terms(at: Points) -> tuple[list[Array], list[Array]]:
    """Return the jets of N[n] and of y + b[n], with a row for each n.

    For q > 0, N[n] = n (1 - n q**2) and b[n] = (2n + 1) q, which is Legendre's fraction for the
    upper gamma tail. Otherwise N[n] = n exp(u) and b[n] = -n q, for the lower. At q = 0 both are
    Laplace's fraction for the normal law.
    """
    q, y, upper = at.q, at.parts.y, at.q > 0
    n = _TERM[:, None]
    orders = np.hstack([n, n * n])
    growth = np.where(upper, 0.0, at.parts.growth)
    step = np.where(upper, 2.0, -1.0)
    above = [orders @ np.array([growth + upper, -q * q * upper])]
    below = [n * (step * q) + (y[VALUE] + q * upper)]
    if at.slopes:
        above.append(orders @ np.array([growth * at.w, -2 * q * upper]))
        above.append(orders @ np.array([growth * at.w * at.w, -2.0 * upper]))
        below.append(n * step + (y[Q] + upper))
    return above, below


def _fraction(at: Points) -> tuple[Array, Array]:
    """Use h = y + b[0] + t[1], where t[n] = N[n] / (y + b[n] + t[n + 1])."""
    q, y, upper = at.q, at.parts.y, at.q > 0
    above, below = _fraction_terms(at)
    t = t_q = t_qq = previous = np.zeros_like(q)
    for n in reversed(range(_TERM.size)):
        divisor = below[VALUE][n] + t
        previous, t = t, above[VALUE][n] / divisor
        if at.slopes:
            divisor_q = below[Q][n] + t_q
            t_q = (above[Q][n] - t * divisor_q) / divisor
            t_qq = (above[QQ][n] - (t_q + t_q) * divisor_q - t * (y[QQ] + t_qq)) / divisor
    # h - y is the slope of log h by w, and here it comes with no subtraction.
    surplus = np.array([t + q * upper, t_q + upper, t_qq])[: len(y)]
    hazard = _log_jet(y + surplus)
    if at.slopes:
        hazard = np.array([*hazard, *surplus[:QQ], t * (t - previous - np.abs(q))])
    if (steep := at.parts.u > STEEP).any():
        limit = [at.parts.u - np.log(q), at.w - 1 / q, 1 / (q * q), q, q / q, 0 * q]
        hazard = np.where(steep, limit[: len(hazard)], hazard)
    tail = np.where(np.isinf(at.density[:W]), at.density[:W], at.density[:W] - hazard[:W])
    return (_complete_tail(tail, hazard) if at.slopes else tail), hazard


def _complement(tail: Array) -> Array:
    """Return the jet of log(1 - exp(tail))."""
    share, rest = np.exp(tail[VALUE]), -np.expm1(tail[VALUE])
    other = np.empty_like(tail)
    other[VALUE] = np.where(share < 0.5, np.log1p(-share), np.log(rest))
    if len(tail) > 1:
        other[Q:] = -share / rest * tail[Q:]
        for both, first, second in ((QQ, Q, Q), (WQ, W, Q), (WW, W, W)):
            other[both] += other[first] * (tail[second] - other[second])
        other[Q:, share == 0] = 0.0
    return other


def _reflected_jets(
    method: Method, w: Array, q: Array, shape: Array, side: Array, slopes: bool
) -> Array:
    """Apply a method at (side w, side q), and return the three jets of `log_tails` at (w, q)."""
    w, q, left = side * w, side * q, side < 0
    if slopes:
        shape[:, Q] *= side
    parts = exponent(w, q, slopes)
    density = log_density(parts, shape[0])
    tail, hazard = method(Points(w, q, parts, shape[0], shape[1], density, slopes))
    other = _complement(tail)
    jets = np.where(left, [other, tail, density - other], [tail, other, hazard])
    if slopes:
        jets[:, Q] *= side
        jets[:, W] *= side
    return jets


def _flattened(w: Array, q: Array, slopes: bool) -> tuple[Array, Array, Array, Ints]:
    """Return flat w and q, the terms of each shape as given, and each point's place among them."""
    shapes = np.array(shape_terms(q.ravel(), slopes))
    w, q, which = np.broadcast_arrays(w, q, np.arange(q.size).reshape(q.shape))
    return w.ravel(), q.ravel(), shapes, which.ravel()


def log_tails(w: Array, q: Array, slopes: bool) -> Array:
    """Return the jets of log S, log F and log h, stacked before the axes of w and q."""
    size = np.broadcast_shapes(w.shape, q.shape)
    w, q, shapes, which = _flattened(w, q, slopes)
    small = np.abs(q) <= SMALL_Q
    uniform = small & (np.abs(w) <= UNIFORM_REACH)
    series = ~small & (np.exp(q * w) <= SERIES_REACH * q * q)
    side = np.copysign(1.0, np.where(series, -q, w))
    jets = np.empty((3, 6 if slopes else 1, w.size))
    for method, mask in ((_uniform, uniform), (_series, series), (_fraction, ~(uniform | series))):
        chosen = np.flatnonzero(mask)
        for start in range(0, chosen.size, _BLOCK):
            rows = chosen[start : start + _BLOCK]
            shape = shapes.take(which[rows], axis=2)
            jets[..., rows] = _reflected_jets(method, w[rows], q[rows], shape, side[rows], slopes)
    return jets.reshape(jets.shape[:2] + size)


def log_densities(w: Array, q: Array, slopes: bool) -> Array:
    """Return the jet of the log density, as a stack of one."""
    size = np.broadcast_shapes(w.shape, q.shape)
    w, q, shapes, which = _flattened(w, q, slopes)
    jet = log_density(exponent(w, q, slopes), shapes[0].take(which, axis=1))
    return jet.reshape((1, len(jet), *size))
