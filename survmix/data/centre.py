"""The mean row of a design matrix."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Ints
from .response import Response


def equal_runs(keys: list[Array]) -> tuple[Ints, Ints]:
    """Return the order that sorts rows, and where in it each run of equal rows begins."""
    order = np.lexsort(keys[::-1])
    new = np.zeros(len(order), dtype=bool)
    new[0] = True
    for key in keys:
        ordered = key[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    return order, np.flatnonzero(new)


def mean_row(matrix: Array, response: Response) -> Array:
    """Return the mean of each column, however the same data are laid out in rows.

    Rows count by their weights. Where one row ends without an event and another with the same
    covariates begins, the two count once.
    """
    response, weights = response.recorded, np.asarray(response.counts)
    total, count = weights @ matrix, weights.sum()
    if response.entry is not None:
        ending, entering = np.flatnonzero(~response.failed), np.flatnonzero(response.entry > 0)
        rows = np.r_[ending, entering]
        times = np.r_[response.lower[ending], response.entry[entering]]
        order, first = equal_runs([times, *matrix[rows].T])
        both = (weights[rows[order]] * side for side in (order < len(ending), order >= len(ending)))
        joined = np.minimum(*(np.add.reduceat(side, first) for side in both))
        total, count = total - joined @ matrix[rows[order[first]]], count - joined.sum()
    return np.asarray(total / count)
