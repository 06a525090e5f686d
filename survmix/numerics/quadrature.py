"""Adaptive quadrature in log space.

`measure` and `refine` are the integrator. `integrate` applies it to many definite integrals at
once, and `running_integral.Integral` to one integral with every upper limit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .arrays import Array, Ints, Numbers, Rows

#: (points with panels down, the integral that each panel belongs to) -> (sign, log of size)
Integrand = Callable[[Array, Ints], tuple[Numbers, Array]]

_TOLERANCE = 1e-11
_ORDER = 14
_BATCH = 256
_MOST_PANELS = 2000


def _rules() -> tuple[Array, Array, Array]:
    """Return nodes on [0, 1], Gauss weights for the first ones and Lobatto weights for the rest.

    Lobatto's end nodes see a jump that lies between Gauss's last node and the panel's edge.
    """
    gauss, weights = legendre.leggauss(_ORDER)
    basis = legendre.Legendre.basis(10)
    lobatto = np.concatenate([[-1 + 1e-13], basis.deriv().roots().real, [1 - 1e-13]])
    check = 1 / basis(np.r_[-1, lobatto[1:-1], 1]) ** 2
    return (np.concatenate([gauss, lobatto]) + 1) / 2, weights / 2, check / check.sum()


_NODES, _GAUSS, _LOBATTO = _rules()


class Panels(NamedTuple):
    """Pieces of one or several integrals, in order. The last four fields are logs."""

    which: Ints
    left: Array
    right: Array
    sign: Array
    value: Array
    #: The integral of the absolute value.
    size: Array
    error: Array
    #: The error that splitting cannot remove.
    noise: Array

    def replacing(self, rows: Rows, others: Panels) -> Panels:
        """Return the panels with some of them exchanged for others."""
        kept = np.ones(len(self.which), dtype=bool)
        kept[rows] = False
        fields = [np.concatenate([a[kept], b]) for a, b in zip(self, others, strict=True)]
        order = np.lexsort((fields[1], fields[0]))
        return Panels._make(field[order] for field in fields)


def _sample(
    integrand: Integrand, which: Ints, left: Array, right: Array, nodes: Array
) -> tuple[Array, Array, Array]:
    """Return the logs at each panel's nodes, the values over the largest, and the log of that."""
    points = np.minimum(left[:, None] + (right - left)[:, None] * nodes, right[:, None])
    sign, logs = integrand(points, which)
    finite = np.where(logs < np.inf, logs, -np.inf)
    shift = finite.max(axis=1)
    shift[shift == -np.inf] = 0.0
    with np.errstate(over="ignore", under="ignore"):
        return logs, sign * np.exp(finite - shift[:, None]), shift


def log_within(integrand: Integrand, left: Array, right: Array) -> Array:
    """Return the log of a positive integral over ranges that each lie within a refined panel."""
    which = np.zeros(len(left), dtype=int)
    logs, terms, shift = _sample(integrand, which, left, right, _NODES[:_ORDER])
    with np.errstate(divide="ignore"):
        value = np.log(terms @ _GAUSS) + np.log(right - left) + shift
    return np.where((logs == np.inf).all(axis=1), np.inf, value)


def measure(integrand: Integrand, which: Ints, left: Array, right: Array) -> Panels:
    """Integrate over each panel by Gauss's rule, and take the error from Lobatto's."""
    logs, terms, shift = _sample(integrand, which, left, right, _NODES)
    width, reach = right - left, np.maximum(np.abs(left), np.abs(right))
    gauss, lobatto = terms[:, :_ORDER] @ _GAUSS, terms[:, _ORDER:] @ _LOBATTO
    absolute = np.abs(terms[:, :_ORDER]) @ _GAUSS
    spread = shift - np.where(np.isfinite(logs), logs, shift[:, None]).min(axis=1)
    rounding = 4 * np.minimum(spread, 50) * np.spacing(reach) / width + 1e-15 * np.abs(shift)
    with np.errstate(divide="ignore"):
        found = np.log(np.abs([gauss, absolute, gauss - lobatto, absolute * rounding]))
    value, size, error, noise = found + np.log(width) + shift
    infinite = logs == np.inf
    error[infinite.any(axis=1)] = np.inf
    solid = infinite[:, :_ORDER].all(axis=1)
    error[solid] = -np.inf
    diverges = solid & (width > 2.0**-22 * reach)  # a narrower one is a rounded pole
    value[diverges] = size[diverges] = np.inf
    return Panels(which, left, right, np.sign(gauss), value, size, error, noise)


def refine(
    integrand: Integrand,
    panels: Panels,
    log_scale: Callable[[Panels], Array],
    tolerance: float = _TOLERANCE,
) -> Panels:
    """Quarter the panels until each errs by less than a share of the scale that it is held to."""
    most = 512 * (1 + int(panels.which.max(initial=0)))
    for _ in range(64):
        scale, width = log_scale(panels), panels.right - panels.left
        rough = (panels.error > scale + np.log(tolerance)) & (panels.error > panels.noise)
        split = np.flatnonzero(rough & (width > 8 * np.spacing(np.abs(panels.right))))
        if not len(split):
            break
        split = split[np.argsort(scale[split] - panels.error[split], kind="stable")[:most]]
        panels = panels.replacing(split, _quarters(integrand, panels, split))
    return panels


def _quarters(integrand: Integrand, panels: Panels, split: Ints) -> Panels:
    left, right = panels.left[split, None], panels.right[split, None]
    cuts = np.hstack([left + (right - left) * np.arange(4) / 4, right])
    which = np.repeat(panels.which[split], 4)
    parts = measure(integrand, which, cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
    # A small error that all four parts inherit is noise, which no splitting removes.
    noisy = parts.error.reshape(-1, 4).min(axis=1) > panels.error[split] - 4
    noisy &= panels.error[split] < panels.size[split] - 9
    parts.noise[np.repeat(noisy, 4)] = np.inf
    return parts


def integrate(
    integrand: Integrand, edges: Array, tolerance: float = _TOLERANCE
) -> tuple[Array, Array]:
    """Integrate over each row of sorted panel edges. Return the signs and the logs of the sizes.

    The error is held to the integral of the absolute value. Points at which the integrand is
    infinite or undefined count as 0, so the caller must decide whether an integral diverges.
    """
    sign, log_size = np.empty(len(edges)), np.empty(len(edges))
    with np.errstate(all="ignore"):
        for start in range(0, len(edges), _BATCH):
            part = slice(start, start + _BATCH)
            sign[part], log_size[part] = _integrate(integrand, edges[part], start, tolerance)
    return sign, log_size


def _integrate(
    integrand: Integrand, edges: Array, first: int, tolerance: float
) -> tuple[Array, Array]:
    def finite(points: Array, which: Ints) -> tuple[Numbers, Array]:
        sign, logs = integrand(points, which + first)
        return np.nan_to_num(sign), np.where(logs < np.inf, logs, -np.inf)

    def log_scale(panels: Panels) -> Array:
        crowded = np.bincount(panels.which, minlength=count) > _MOST_PANELS
        sizes = _totals(panels.which, 1.0, panels.size, count)[1]
        return np.where(crowded, np.inf, sizes)[panels.which]

    count = len(edges)
    which, place = np.nonzero(np.diff(edges, axis=1) > 0)
    if not len(which):
        return np.zeros(count), np.full(count, -np.inf)
    panels = measure(finite, which, edges[which, place], edges[which, place + 1])
    panels = refine(finite, panels, log_scale, tolerance)
    return _totals(panels.which, panels.sign, panels.value, count)


def _totals(which: Ints, sign: Numbers, logs: Array, count: int) -> tuple[Array, Array]:
    """Add up the panels of each integral, relative to the largest."""
    top = np.full(count, -1e300)
    np.maximum.at(top, which, logs)
    total = np.bincount(which, sign * np.exp(logs - top[which]), count)
    return np.sign(total), np.log(np.abs(total)) + top
