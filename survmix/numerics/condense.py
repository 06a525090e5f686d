"""A smooth function of many cases, from its values at a few.

Equal cases are merged. Cases that differ in one variable only are interpolated by Chebyshev
polynomials, on panels that are halved until the last coefficients are negligible. A case that no
such panel serves stands for itself, so a function that is not smooth costs time but no accuracy.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from .arrays import Array, Ints, Mask, Numbers, Rows

#: Variables by name. Each has a value for every case, or one value for all.
Cases: TypeAlias = dict[str, Array]
#: cases -> values, with the function's outputs down and the cases across
Function: TypeAlias = Callable[[Cases], Array]

_TOLERANCE = 1e-11
_ORDER = 16
#: Interpolating fewer cases than this would save less than the failed attempts cost.
_FEWEST = 3 * _ORDER
_MOST_HALVINGS = 30
#: The panels that are tried at once.
_BATCH = 128
_NODES = chebyshev.chebpts2(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))


class Condensed(NamedTuple):
    """The `nodes` to evaluate, and the `weights` that give each case (down) from them (across)."""

    nodes: Cases
    weights: sparse.csr_array


def pick(cases: Cases, rows: Rows) -> Cases:
    """Return some of the cases."""
    return {name: x if len(x) == 1 else x[rows] for name, x in cases.items()}


def count(cases: Cases) -> int:
    """Return the number of cases."""
    return max(map(len, cases.values()))


def combine(weights: sparse.sparray, values: Array) -> Array:
    """Return weighted sums of the values of nodes, which run across. An infinite one is kept."""
    is_finite = np.isfinite(values)
    found: Array = (weights @ np.where(is_finite, values, 0.0).T).T
    if not is_finite.all():
        for special, where in (
            (-np.inf, values == -np.inf),
            (np.inf, values == np.inf),
            (np.nan, np.isnan(values)),
        ):
            found[(abs(weights) @ (1.0 * where.T)).T > 0] = special
    return found


def condense(function: Function, cases: Cases, size: int, floor: Numbers = 1.0) -> Condensed:
    """Find nodes for `size` cases, which give each output to 1e-11 of itself or of its `floor`."""
    cases = {name: x[:1] if (x == x[0]).all() else x for name, x in cases.items()}
    # The variable with the most values is interpolated, within each combination of the others.
    names = sorted(
        (name for name, x in cases.items() if len(x) > 1),
        key=lambda name: -len(np.unique(cases[name][:1000])),
    )
    if not names:
        return Condensed(cases, _selection(np.zeros(size, dtype=int), 1))
    order = np.lexsort([cases[name] for name in names])
    changes = np.array([_changes(cases[name][order]) for name in names])
    is_new = changes.any(axis=0)
    distinct = np.empty(size, dtype=int)
    distinct[order] = np.cumsum(is_new) - 1
    starts_group = np.asarray(changes[1:].any(axis=0))[is_new]
    starts_group[0] = True
    cases = pick(cases, order[is_new])
    first, last = _panels(function, cases, names[0], starts_group, floor)
    nodes, weights = _interpolation(cases, names[0], first, last)
    return Condensed(nodes, weights[distinct])


def _changes(x: Array) -> Mask:
    return np.append(True, x[1:] != x[:-1])


def _selection(chosen: Ints, width: int) -> sparse.csr_array:
    size = len(chosen)
    return sparse.csr_array((np.ones(size), chosen, np.arange(size + 1)), shape=(size, width))


def _nodes(cases: Cases, name: str, first: Ints, last: Ints) -> Cases:
    """Return the nodes of the panels that run from some sorted cases to others."""
    low, high = cases[name][first, None], cases[name][last, None]
    along = (low * (1 - _NODES) + high * (1 + _NODES)) / 2
    return {**pick(cases, np.repeat(first, _ORDER)), name: along.ravel()}


def _panels(
    function: Function, cases: Cases, name: str, starts_group: Mask, floor: Numbers
) -> tuple[Ints, Ints]:
    """Return the first and the last of the sorted cases in each panel that is accurate."""
    x, first = cases[name], np.flatnonzero(starts_group)
    last = np.append(first[1:], len(x)) - 1
    kept = [np.empty((2, 0), dtype=int)]
    for _ in range(_MOST_HALVINGS):
        is_worthwhile = (last - first >= _FEWEST) & np.isfinite(x[first]) & np.isfinite(x[last])
        first, last = first[is_worthwhile], last[is_worthwhile]
        if not len(first):
            break
        is_good = np.zeros(len(first), dtype=bool)
        for some in np.array_split(np.arange(len(first)), 1 + len(first) // _BATCH):
            values = function(_nodes(cases, name, first[some], last[some]))
            is_good[some] = _is_resolved(values.reshape(-1, len(some), _ORDER), floor)
        kept.append(np.array([first[is_good], last[is_good]]))
        first, last = first[~is_good], last[~is_good]
        middle = np.array(
            [a + x[a:b].searchsorted((x[a] + x[b]) / 2) for a, b in zip(first, last, strict=True)],
            dtype=int,
        )
        first, last = np.append(first, middle), np.append(middle - 1, last)
    first, last = np.hstack(kept)
    return first, last


def _is_resolved(values: Array, floor: Numbers) -> Mask:
    """Return the panels whose series have converged, from values by output, panel and node."""
    with np.errstate(invalid="ignore", over="ignore"):
        tail = np.abs(values @ _TO_COEFFICIENTS[-3:].T).max(axis=-1)
        is_small = tail <= _TOLERANCE * np.maximum(np.abs(values).min(axis=-1), floor)
    is_constant = (values == values[..., :1]).all(axis=-1)
    return np.asarray((is_small & np.isfinite(tail) | is_constant).all(axis=0))


def _interpolation(cases: Cases, name: str, first: Ints, last: Ints) -> Condensed:
    """Return the nodes of the panels followed by the cases outside them, with their weights."""
    x, sizes = cases[name], last - first + 1
    panel = np.repeat(np.arange(len(first)), sizes)
    inside = np.arange(len(panel)) + (first - np.cumsum(sizes) + sizes)[panel]
    alone = np.setdiff1d(np.arange(len(x)), inside, assume_unique=True)
    low, high = x[first][panel], x[last][panel]
    along = 2 * (x[inside] - low) / (high - low) - 1
    shares = chebyshev.chebvander(along, _ORDER - 1) @ _TO_COEFFICIENTS
    taken = _ORDER * len(first)
    columns = _ORDER * panel[:, None] + np.arange(_ORDER)
    weights = sparse.csr_array(
        (
            np.append(shares, np.ones(len(alone))),
            np.append(columns, taken + np.arange(len(alone))),
            np.append(_ORDER * np.arange(len(inside)), shares.size + np.arange(len(alone) + 1)),
        ),
        shape=(len(x), taken + len(alone)),
    )
    nodes = pick(cases, np.append(np.repeat(first, _ORDER), alone))
    nodes[name][:taken] = _nodes(cases, name, first, last)[name]
    return Condensed(nodes, weights[np.argsort(np.append(inside, alone), kind="stable")])
