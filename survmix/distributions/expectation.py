"""Expectations as integrals over the log of the cumulative hazard.

That variable has the same law under every distribution and in every unit, so one set of panels
serves them all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Ints, Mask, Numbers
from ..numerics.quadrature import Integrand, integrate

#: (sign of x, log |x|, the integral that each row belongs to) -> (sign, log of size)
Function = Callable[[Array, Array, Ints], tuple[Numbers, Array]]

_EDGES = np.r_[-700, -350, -120, -60, -35, -20, -12, -7, -4, -2:4, 4:7:0.5, 8:29:2].astype(float)
_FINE = np.r_[-40:-4:0.5, -4:7:0.125]
# Most integrands have died out within this range, and the far tails cost the most to reach.
_USUAL = (-60.0, 4.5)
# Here a function must be a number. Further out it may be undefined because a step overflows.
_BULK = (-20.0, 3.0)
_NEGLIGIBLE = 45.0


class _Reach(NamedTuple):
    """For each integral: the edges to integrate between, and what lies beyond either end."""

    edges: Array
    tail_signs: Array
    log_tails: Array
    is_undefined: Mask
    #: Whether an integrand still matters at an end of the ladder, or where it stops being a float.
    runs_on: bool
    is_cut: bool


def expectation(integrand: Integrand, top: Array, far: float) -> tuple[Array, Array]:
    """Integrate over v from -inf to each `top`, where exp(v) is a standard exponential variable.

    `integrand` gives the function at v, without the density, and can be computed up to `far`.
    Where the function does not decay the result is infinite.
    """

    def weighted(v: Array, which: Ints) -> tuple[Array, Array]:
        sign, logs = integrand(v, which)
        return sign + np.zeros_like(v), logs + v - np.exp(v)

    is_empty = ~(top > -np.inf)
    top = np.where(is_empty, 0.0, top)
    edges = np.r_[_EDGES[far - 0.25 > _EDGES], far]
    reach = _reach(weighted, edges[(edges >= _USUAL[0]) & (edges <= _USUAL[1])], top, is_empty)
    if reach.runs_on:
        reach = _reach(weighted, edges, top, is_empty)
    if reach.is_cut:  # finer steps leave less to extrapolate
        reach = _reach(weighted, np.union1d(edges, _FINE[far - 0.1 > _FINE]), top, is_empty)
    sign, log_size = integrate(weighted, np.where(is_empty[:, None], 0.0, reach.edges))
    sign, log_size = signed_sum([sign, *reach.tail_signs], [log_size, *reach.log_tails])
    return np.where(reach.is_undefined & ~is_empty, np.nan, sign), log_size


def _reach(
    weighted: Callable[[Array, Ints], tuple[Array, Array]], ladder: Array, top: Array, skip: Mask
) -> _Reach:
    """Follow the integrand outward along a ladder of edges for as long as it is a float."""
    rows, middle = np.arange(len(top)), int(np.searchsorted(ladder, -1.0))
    edges = ladder + np.minimum(top, 0.0)[:, None]
    wanted = edges < top[:, None] - 1e-6
    signs, logs = weighted(np.where(wanted, edges, edges[:, [middle]]), rows)
    undefined = wanted & (np.isnan(logs) | np.isnan(signs))
    sound = ~(undefined | (wanted & (logs == np.inf)))
    first = middle + 1 - np.cumprod(sound[:, middle::-1], axis=1).sum(axis=1)
    last = middle - 1 + np.cumprod(sound[:, middle:], axis=1).sum(axis=1)
    is_infinite = last <= first
    first, last = np.where(is_infinite, middle - 1, first), np.where(is_infinite, middle, last)

    floor = np.where(sound & wanted, logs, -np.inf).max(axis=1) - _NEGLIGIBLE
    matters = np.array([logs[rows, first], logs[rows, last]]) >= floor
    matters[1] &= wanted[rows, last]
    matters &= ~skip
    # Beyond the panels a tail is taken as exponential: in log H on the left, in H on the right.
    left = _log_tail(logs, edges, first, first + 1)
    right = _log_tail(logs - edges, np.exp(edges), last, last - 1)
    tails = np.where(matters, [left, right], -np.inf)
    tails[1, is_infinite & ~skip] = np.inf
    at_end = np.array([first == 0, last == len(ladder) - 1])
    return _Reach(
        np.minimum(np.clip(edges, edges[rows, first, None], edges[rows, last, None]), top[:, None]),
        np.nan_to_num([signs[rows, first], signs[rows, last]]),
        tails,
        undefined @ ((ladder >= _BULK[0]) & (ladder <= _BULK[1])),
        bool((matters & at_end).any()),
        bool((matters & ~at_end).any()),
    )


def _log_tail(logs: Array, places: Array, end: Ints, before: Ints) -> Array:
    """Return the log of the integral past `end`, at the rate of decay since `before`."""
    rows = np.arange(len(logs))
    level = logs[rows, end]
    rate = (logs[rows, before] - level) / np.abs(places[rows, end] - places[rows, before])
    return np.where(level > -np.inf, np.where(rate > 1e-11, level - np.log(rate), np.inf), -np.inf)


def signed_sum(signs: Sequence[Array], logs: Sequence[Array]) -> tuple[Array, Array]:
    """Add numbers that are held as signs and logs. Opposite infinities give NaN."""
    sizes = np.array(logs)
    top = sizes.max(axis=0)
    terms = np.array(signs) * np.where(sizes == top, 1.0, np.exp(sizes - top))
    total = terms.sum(axis=0)
    return np.sign(total), np.log(np.abs(total)) + top


def shifted(sign: Array, log_size: Array, by: float) -> tuple[Array, Array]:
    """Add a float to numbers that are held as signs and logs."""
    if not by:
        return sign, log_size
    # Far out, adding it changes nothing and exp would overflow.
    moved = sign * np.exp(log_size) + by
    return np.sign(moved), np.where(log_size < 700, np.log(np.abs(moved)), log_size)
