"""Adaptive quadrature of many integrals at once, in log space."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

# Lobatto's rule sees the ends of a panel, so a sharp knee next to one is not missed.
_LEGENDRE = legendre.Legendre.basis(11)
_NODES = np.r_[-1.0, np.sort(_LEGENDRE.deriv().roots().real), 1.0]
_WEIGHTS = 1 / (12 * 11 * _LEGENDRE(_NODES) ** 2)
_NODES = (_NODES + 1) / 2
_BATCH = 256

#: (points with panels down, the integral that each panel belongs to) -> (sign, log of size)
Integrand = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray | float, np.ndarray]]


def integrate(integrand: Integrand, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Integrate over each row of sorted panel edges. Return the signs and the logs of the sizes.

    Panels are halved until each errs by less than 1e-12 of the integral of the absolute value.
    """
    sign, log_size = np.empty(len(edges)), np.empty(len(edges))
    with np.errstate(all="ignore"):
        for start in range(0, len(edges), _BATCH):
            part = slice(start, start + _BATCH)
            sign[part], log_size[part] = _integrate(integrand, edges[part], start)
    return sign, log_size


def _integrate(
    integrand: Integrand, edges: np.ndarray, first: int
) -> tuple[np.ndarray, np.ndarray]:
    count = len(edges)
    which, panel = np.nonzero(np.diff(edges, axis=1) > 0)
    low, width = edges[which, panel], np.diff(edges, axis=1)[which, panel]
    reference, total, size = np.full(count, -1e300), np.zeros(count), np.zeros(count)
    whole = np.full(len(which), np.inf)
    for depth in range(45):
        if not len(which):
            break
        sign, logs = integrand(low[:, None] + width[:, None] * _NODES, which + first)
        logs = np.where(logs < np.inf, logs, -np.inf)
        # Everything is held relative to the largest value met so far.
        raised = reference.copy()
        np.maximum.at(raised, which, logs.max(axis=1))
        shrink, reference = np.exp(reference - raised), raised
        total, size = total * shrink, size * shrink
        values = np.nan_to_num(sign) * np.exp(logs - reference[which, None])
        sums, sizes = values @ _WEIGHTS * width, np.abs(values) @ _WEIGHTS * width
        done = np.zeros(len(which), dtype=bool)
        if depth:
            error = np.abs(sums[::2] + sums[1::2] - whole * shrink[which[::2]])
            scale = size + np.bincount(which, sizes, count)
            crowded = np.bincount(which, minlength=count) > 2000
            done = np.repeat(
                (error <= 1e-12 * scale[which[::2]]) | crowded[which[::2]] | (depth == 44), 2
            )
            total += np.bincount(which[done], sums[done], count)
            size += np.bincount(which[done], sizes[done], count)
        whole, which, width = (
            sums[~done],
            np.repeat(which[~done], 2),
            np.repeat(width[~done] / 2, 2),
        )
        low = np.repeat(low[~done], 2)
        low[1::2] += width[1::2]
    return np.sign(total), np.log(np.abs(total)) + reference
