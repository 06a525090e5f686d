"""Prentice's standard generalised gamma law, on arrays and on the nodes of `derivatives`.

W has shape q of either sign when exp(q W) / q**2 is gamma with shape 1 / q**2. At q = 0 it is
standard normal, and every function here is smooth through that point. The log of a gamma variable
with shape k is log k + q W, with q = k**-0.5.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from .arrays import Array, Numbers
from .derivatives import RULES, SHORTCUTS, Function, Node, Value, apply
from .gamma_density import QQ, VALUE, WQ, WW, Q, W, leading_factor
from .gamma_tails import log_densities, log_tails
from .special import log_cdf_from

Source = Callable[[Array, Array, bool], Array]
# The entries of a jet that are the derivatives of each entry by w and by q.
_SLOPES = {VALUE: (W, Q), W: (WW, WQ), Q: (WQ, QQ)}
_LOG_SF, _LOG_CDF, _LOG_HAZARD = range(3)
_NEWTON_STEPS = 50


def _all_jets(source: Source, w: Numbers, q: Numbers, slopes: bool) -> Array:
    # Formulas are worked out beyond their ranges too, and those results are then discarded.
    with np.errstate(all="ignore"):
        return source(np.asarray(w, dtype=float), np.asarray(q, dtype=float), slopes)


def _tail_jets(w: Numbers, q: Numbers) -> Array:
    return _all_jets(log_tails, w, q, slopes=True)


def _density_jets(w: Numbers, q: Numbers) -> Array:
    return _all_jets(log_densities, w, q, slopes=True)


def _entry(jets: Array, quantity: float, entry: float, w: Value, q: Value) -> Array:
    """Pick from the shared pass. The derivative flows through `w` and `q`, which are unused."""
    return np.asarray(jets[int(quantity), int(entry)])


def _entry_rule(
    out: Node, jets: Node, quantity: float, entry: float, w: Value, q: Value, *slopes: Value
) -> Value:
    if entry not in _SLOPES:
        return np.nan  # third derivatives are never taken
    by_w, by_q = (apply(_entry, jets, quantity, i, w, q) for i in _SLOPES[int(entry)])
    total: Value = by_w * slopes[-2] + by_q * slopes[-1]
    return total


RULES.update({_tail_jets: lambda *_: 0.0, _density_jets: lambda *_: 0.0, _entry: _entry_rule})


def _pass_for(source: Source, users: list[Node]) -> Function:
    """Return a pass that leaves out the derivatives, unless one of these entries is one."""
    return partial(_all_jets, source, slopes=any(entry.args[2] != VALUE for entry in users))


SHORTCUTS[_tail_jets] = partial(_pass_for, log_tails)
SHORTCUTS[_density_jets] = partial(_pass_for, log_densities)


def _quantity(
    source: Source, jets: Callable[..., Array], quantity: int, w: Value, q: Value
) -> Value:
    """Record a pick from one pass with derivatives, or on arrays work out the value alone."""
    if isinstance(w, Node) or isinstance(q, Node):
        picked: Value = apply(_entry, apply(jets, w, q), quantity, VALUE, w, q)
        return picked
    return np.asarray(_all_jets(source, w, q, slopes=False)[quantity, VALUE])


def gengamma_log_sf(w: Value, q: Value) -> Value:
    """Return log P(W > w)."""
    return _quantity(log_tails, _tail_jets, _LOG_SF, w, q)


def gengamma_log_cdf(w: Value, q: Value) -> Value:
    """Return log P(W <= w)."""
    return _quantity(log_tails, _tail_jets, _LOG_CDF, w, q)


def gengamma_log_hazard(w: Value, q: Value) -> Value:
    """Return the log hazard of W, which keeps its digits where the cumulative hazard is huge."""
    return _quantity(log_tails, _tail_jets, _LOG_HAZARD, w, q)


def gengamma_log_density(w: Value, q: Value) -> Value:
    """Return the log density of W."""
    return _quantity(log_densities, _density_jets, 0, w, q)


def _first_guess(log_sf: Array, log_cdf: Array, q: Array) -> Array:
    """Return a start for the w with these tails, where S is the smaller of them."""
    sign, size = np.where(q < 0, -1.0, 1.0), np.abs(q)
    log_lower, log_upper = np.where(q < 0, [log_sf, log_cdf], [log_cdf, log_sf])
    # Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
    shift = -sign * special.ndtri_exp(log_sf) - size / 3
    guess = np.where(size < 1e-100, shift, 3 * np.log1p(size * shift / 3) / size)
    # For a small shape a, the upper tail is near x**(a - 1) exp(-x) / Gamma(a).
    a = 1 / (q * q)
    depth = -log_upper - special.gammaln(a)
    x = np.where(depth > 1, depth - (1 - a) * np.log(depth), 0.0)
    guess = np.where(a < 0.5, np.log(x / a) / size, guess)
    # The lower tail is below x**a / Gamma(1 + a), and tends to it.
    leading = np.where(a < 1e6, leading_factor(size, slopes=False)[VALUE], a)
    return np.asarray(sign * np.fmax(guess, size * (log_lower - leading)))


def _solve(log_sf: Array, log_cdf: Array, q: Array) -> Array:
    """Return the w with these tails by Newton's method, where S is the smaller of them."""
    w = np.where(np.isfinite(log_sf), _first_guess(log_sf, log_cdf, q), -log_sf)
    active = np.flatnonzero(np.isfinite(w))
    for _ in range(_NEWTON_STEPS):
        if not active.size:
            break
        shape, target = q[active], log_sf[active]
        shared = shape[:1] if shape.min() == shape.max() else shape
        now, _, log_hazard = log_tails(w[active], shared, slopes=False)[:, VALUE]
        miss = np.log(now / target)
        # H is nearly exponential in w for q > 0, so there the step is taken on log H.
        step = np.where(shape > 0, now * miss, now - target) * np.exp(-log_hazard)
        w[active] += np.where(np.isfinite(step), step, 0.0)
        # Convergence is quadratic, so the step just taken squared this error.
        active = active[np.abs(miss) > 1e-8]
    return w


def gengamma_invert(log_cumhaz: Numbers, q: Numbers) -> Array:
    """Return the w at which the log cumulative hazard of W has this value. Arrays only."""
    log_cumhaz, q = np.broadcast_arrays(np.asarray(log_cumhaz, float), np.asarray(q, float))
    w = np.empty(q.shape)
    with np.errstate(all="ignore"):
        log_sf, log_cdf = np.asarray(-np.exp(log_cumhaz)), np.asarray(log_cdf_from(log_cumhaz))
        right = log_sf < log_cdf
        w[right] = _solve(log_sf[right], log_cdf[right], q[right])
        w[~right] = -_solve(log_cdf[~right], log_sf[~right], -q[~right])
    return w
